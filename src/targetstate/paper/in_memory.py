"""What a notebook holds, with the tables that the workflow would store of it.

Each table is made once a figure or a test asks for it.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from targetstate.arrays import Columns, FloatArray
from targetstate.errors import InputError
from targetstate.estimation import sample_moments
from targetstate.estimation.blocks import estimate, numbered
from targetstate.estimation.stored import (
    ALL_TABLES,
    MEASURED_TABLES,
    THEORY_TABLES,
    StoredEnsemble,
)
from targetstate.model import Law
from targetstate.model.distributions import Parameter, to_plain
from targetstate.theory.prediction import Prediction
from targetstate.theory.tables import tables_of, theory_tables
from targetstate.tracks.simulated import align_on_grid
from targetstate.tracks.types import Alignment, Simulation


def _columns(table: pd.DataFrame) -> Columns:
    return {str(name): column.to_numpy() for name, column in table.items()}


def _in_memory(
    settings: dict[str, Any], table: Callable[[str], Columns], names: Collection[str]
) -> StoredEnsemble:
    return StoredEnsemble(settings, table, lambda name: iter([table(name)]), names)


def of_tracks(aligned: Alignment | pd.DataFrame, name: str) -> StoredEnsemble:
    @cache
    def table(which: str) -> Columns:
        if which == "lifetimes":
            return _survival_curve(aligned)
        if which == "aligned":
            return _columns(aligned.samples if isinstance(aligned, Alignment) else aligned)
        return _columns(getattr(sample_moments, which)(aligned))

    settings: dict[str, Any] = {"name": name}
    if isinstance(aligned, Alignment):
        settings["never_arrived"] = aligned.counts["never_arrived"] + aligned.counts.get(
            "escaped", 0
        )
        settings["has_frames"] = aligned.forward is not None
    return _in_memory(settings, table, MEASURED_TABLES)


def common_start(aligned: Columns) -> float:
    """The distance at which all of several tracks begin, or else inf."""
    table = pd.DataFrame({name: aligned[name] for name in ("track", "tau", "distance")})
    first = table["distance"].to_numpy()[table.groupby("track")["tau"].idxmax()]
    return float(first[0]) if len(first) > 1 and np.allclose(first, first[0], 1e-6, 0) else math.inf


def _survival_curve(aligned: Alignment | pd.DataFrame) -> Columns:
    """That of `analyze`, or else the `reason` why there is none."""
    from targetstate.inference.data.records import records_of
    from targetstate.inference.lifetimes import enter_late, groups_of, survival_of

    if not isinstance(aligned, Alignment):
        raise InputError(
            "An aligned table does not say when its tracks began, so it has no lifetimes. Give "
            "what align returns for whole tracks."
        )
    records = records_of(aligned)
    found = survival_of(records, enter_late([records]), groups_of([records]), "ends")
    return {"reason": np.array([found])} if isinstance(found, str) else found.table


def _settings(law: Law, start: Parameter, tau: FloatArray, name: str) -> dict[str, Any]:
    grid = {"tau_max": float(tau[-1]), "tau_points": len(tau)}
    return law.plain() | {"name": name, "start": to_plain(start), **grid}


def of_law(law: Law, start: Parameter, tau: FloatArray, name: str) -> StoredEnsemble:
    """Both theories at the ascending `tau`."""
    settings = _settings(law, start, tau, name) | {"tau": tau.tolist()}
    solved = cache(lambda: theory_tables(settings))
    return _in_memory(settings, lambda which: solved()[THEORY_TABLES.index(which)], THEORY_TABLES)


def of_prediction(prediction: Prediction, name: str) -> StoredEnsemble:
    """Its one theory, with its times in ascending order."""
    if prediction.origin is None:
        raise InputError("This Prediction does not know its law. Give what exact or paper returns.")
    (theory, law, start), (tau, kept) = (
        prediction.origin,
        np.unique(prediction.tau, return_index=True),
    )
    arrays = {
        key: value[np.ix_(*[kept] * value.ndim)]
        for key, value in vars(prediction).items()
        if isinstance(value, np.ndarray)
    }
    tables = tables_of({theory: replace(prediction, **arrays)})  # type: ignore[arg-type]
    settings = _settings(law, math.inf if start is None else start, tau, name) | {
        "tau": tau.tolist(),
        "is_prediction": True,
    }
    return _in_memory(settings, lambda which: tables[THEORY_TABLES.index(which)], THEORY_TABLES)


def of_simulation(simulation: Simulation, name: str) -> StoredEnsemble:
    assert simulation.origin
    (law, start, camera), tau = simulation.origin, simulation.tau
    settings = _settings(law, start, tau, name) | camera | {"trajectories": len(simulation.paths)}

    @cache
    def theory() -> tuple[Columns, Columns]:
        return theory_tables(settings)

    @cache
    def estimates() -> tuple[Columns, Columns]:
        return estimate([numbered(table("aligned"), tau)], tau)

    def table(which: str) -> Columns:
        if which in THEORY_TABLES:
            return theory()[THEORY_TABLES.index(which)]
        if which in ("moments", "covariance"):
            moments, covariance = estimates()
            return moments if which == "moments" else covariance
        rows = _columns(simulation.paths if which == "paths" else simulation.samples)
        return align_on_grid(rows, tau) if which == "aligned" else rows

    return _in_memory(settings, table, ALL_TABLES)
