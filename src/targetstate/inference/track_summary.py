"""What the report says of the table of tracks."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from targetstate.arrays import Columns
from targetstate.inference.sentences import HINT_LEVEL

# A histogram spans at least these quantiles.
_SHOWN = 0.01, 0.99
# What tracks.parquet calls each kind of misfit, and how the report describes it.
MISFITS = {
    "jump": "One step is far larger than its others.",
    "memory": "Its steps follow or undo one another.",
    "change": "Its noise differs between its two halves.",
    "drift": "It drifts, and the others do not.",
    "force": "Its force is unlike that of the others.",
    "noise": "Its noise is unlike that of the others.",
}


def distribution(tracks: pd.DataFrame, name: str) -> Columns:
    """A histogram of the "force" or "noise" factors, and what tracks that are all alike would give.

    It has the `edges` of the bins, and the counts `found` and `alike`. The outer bins take in all
    that lies beyond them.
    """
    scale, back = (np.log, np.exp) if name == "noise" else (np.positive, np.positive)
    columns = [f"{name}_factor{end}" for end in ("", "_low", "_high")]
    value, low, high = scale(tracks[columns].dropna().to_numpy().T)
    if not len(value):
        return {}
    reach = stdtrit(tracks["steps"][tracks[columns[0]].notna()].to_numpy() - 2, 0.975)
    error, centre = (high - low) / (2 * reach), scale(1.0)
    ends = np.append(np.quantile(value, _SHOWN), centre + np.median(error) * np.array([-3, 3]))
    edges = np.linspace(ends.min(), ends.max(), int(np.clip(2 * np.sqrt(len(value)), 8, 40)) + 1)
    below = [ndtr((edge - centre) / error).sum() for edge in edges[1:-1]]
    return {
        "edges": back(edges),
        "found": np.histogram(np.clip(value, edges[0], edges[-1]), edges)[0],
        "alike": np.diff([0, *below, len(value)]),
    }


def worst_fitting(tracks: pd.DataFrame, count: int) -> pd.DataFrame:
    """With `is_clear`: whether so bad a fit is beyond chance even for the worst of all tracks."""
    tested = tracks[tracks["fit_p_value"].notna()]
    worst = tested[tested["misfit"].notna()].sort_values("fit_p_value", kind="stable")[:count]
    return worst.assign(is_clear=worst["fit_p_value"] * len(tested) < HINT_LEVEL)
