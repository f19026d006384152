"""What the report says of the table of tracks."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from targetstate.arrays import Columns
from targetstate.inference.sentences import HINT_LEVEL

# A histogram spans at least these quantiles.
_SHOWN = 0.01, 0.99
# It shows factors on the noise down to this, and errors up to this multiple of the median error.
_LEAST_NOISE, _WIDEST_ERROR = 0.02, 3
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
    that lies beyond them. Tracks that are too short for a noise of their own are left out.
    """
    scale, back = (np.log, np.exp) if name == "noise" else (np.positive, np.positive)
    known = tracks[tracks["noise_factor"].notna() & tracks[f"{name}_factor"].notna()]
    if known.empty:
        return {}
    value, high = scale(known[[f"{name}_factor", f"{name}_factor_high"]].to_numpy().T)
    error, centre = (high - value) / stdtrit(known["steps"].to_numpy() - 2, 0.975), scale(1.0)
    # A noise that the measurement error hides has no lower bound on this scale.
    error = np.minimum(error, _WIDEST_ERROR * np.median(error))
    ends = np.append(np.quantile(value, _SHOWN), centre + np.median(error) * np.array([-3, 3]))
    ends = ends.clip(min=np.log(_LEAST_NOISE)) if name == "noise" else ends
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
