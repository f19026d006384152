"""tracks.parquet: what became of each track, with its own force and noise."""

import numpy as np
import pandas as pd

from targetstate.inference.each_track.factors import intervals, own_factors
from targetstate.inference.each_track.misfits import worst_misfit
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.forecast_results import FORECAST_COLUMNS
from targetstate.inference.results import TRACK_COLUMNS, Dynamics
from targetstate.tracks.covariates import column_of, names_in


def track_table(outcomes: pd.DataFrame, fit: Fit | None, dynamics: Dynamics) -> pd.DataFrame:
    """A factor is given only where the curve that it multiplies is known."""
    fitted = pd.DataFrame(index=outcomes.index)
    if fit is not None and np.isfinite(dynamics.table["noise"]).any():
        is_known = bool(np.isfinite(dynamics.table["force"]).any())
        has_force = is_known and dynamics.direction not in ("none", "undetermined")
        own = own_factors(fit, has_force, dynamics.table["distance"])
        columns = {"steps": own["steps"]}
        # A drift that no factor takes up would pass for noise.
        if has_force or not dynamics.own_drifts:
            columns |= intervals(own) | worst_misfit(own)
        fitted = pd.DataFrame(columns, index=own["row"])
    table = outcomes.join(fitted.reindex(columns=list(TRACK_COLUMNS)))
    table["steps"] = table["steps"].fillna(0)
    # A covariate has its own name, unless that is taken.
    free = [
        name for name in names_in(table) if name not in (*table, *FORECAST_COLUMNS, "no_forecast")
    ]
    table = table.rename(columns={column_of(name): name for name in free})
    texts = table.columns.intersection(["condition", "group", "outcome"])
    return table.astype(TRACK_COLUMNS | dict.fromkeys(texts, "string")).infer_objects()


def joined(tables: list[pd.DataFrame], of_all: pd.DataFrame) -> pd.DataFrame:
    """The conditions' tables, and the tracks that have no samples to tell their condition by."""
    table = pd.concat(tables, ignore_index=True)
    rest = of_all[~of_all["track"].isin(table["track"])]
    return pd.concat([table, rest], ignore_index=True) if len(rest) else table
