"""What a notebook holds, or the workflow stored, as the ensembles that a kind of figure reads."""

import logging
import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from targetstate.arguments import positive_number
from targetstate.arrays import FloatArray
from targetstate.errors import InputError, NotApplicable
from targetstate.estimation.curves import MomentCurves
from targetstate.estimation.stored import ALL_TABLES, MEASURED_TABLES, StoredEnsemble
from targetstate.limits import MAX_TAU_POINTS
from targetstate.model import Law
from targetstate.model.ensemble import start_of, tau_grid
from targetstate.paper.in_memory import (
    common_start,
    of_law,
    of_prediction,
    of_simulation,
    of_tracks,
)
from targetstate.pipeline.ensemble_tables import stored_ensembles
from targetstate.pipeline.records import refuse_if_changed
from targetstate.pipeline.storage import read_provenance
from targetstate.plotting.style import most_tau_points
from targetstate.theory import Prediction, lifetime_quantile
from targetstate.theory.solver.refinement import solvable_start
from targetstate.tracks.alignment import align
from targetstate.tracks.types import Alignment, Simulation, Tracks
from targetstate.wording import printable, suggestion

log = logging.getLogger(__name__)

_TAU_POINTS = 100
# By default, a law is drawn up to about the time that this share of its paths do not live.
_ENDED = 0.1


def as_ensemble(
    given: Any, name: str | None, results: Path, read: Collection[str]
) -> StoredEnsemble:
    """Without a `name`, one in memory is called simulation, theory or data.

    The figure will `read` some of its tables.
    """
    if isinstance(given, Simulation) and given.origin:
        return of_simulation(given, name or "simulation")
    if isinstance(given, Prediction):
        return of_prediction(given, name or "theory")
    if isinstance(given, Simulation):
        return of_tracks(align(given), name or "data")
    is_table = isinstance(given, pd.DataFrame)
    if isinstance(given, Alignment) or (is_table and "tau" in given):
        return of_tracks(given, name or "data")
    if is_table or isinstance(given, Tracks):
        raise InputError("These tracks are not aligned yet. Give align(tracks, target=…).")
    if not isinstance(given, str | Path):
        raise InputError(
            f"A {type(given).__name__} cannot be drawn. Give the name of an ensemble, a folder of "
            "results, a law, a Prediction, what simulate returns, or what align returns."
        )
    found = _stored(_folder(given, results), read)
    return renamed(found, printable(found.name if name is None else name))


def law_as_ensemble(
    law: Law,
    name: str,
    keys: Mapping[str, Any],
    others: Collection[StoredEnsemble],
    asked: Collection[float],
) -> StoredEnsemble:
    """Its `start`, `tau_max` and `tau_points` are in `keys`, or follow the `others` beside it.

    The figure will show it at the `asked` times.
    """
    beside = next((other.settings for other in others if not other.is_measured), {})
    tracks = [other for other in others if other.is_measured]
    drawn = [each.curves().without_sparse_tau().simulation for each in tracks]
    start = keys.get("start", start_of(beside) if beside else None)
    try:
        start = solvable_start(law, _start_of_tracks(tracks) if start is None else start)
    except NotApplicable as reason:
        raise InputError(f"{name} cannot be drawn as it is. {reason}") from None
    tau_max = keys.get("tau_max", beside.get("tau_max"))
    points = keys.get("tau_points", beside.get("tau_points"))
    if points is None and len(frames := _frames(drawn, tau_max, asked)):
        return of_law(law, start, frames, name)
    if tau_max is None:
        early = 1.0 if start == math.inf else float(lifetime_quantile(law, _ENDED, start))
        tau_max = max([float(f"{early:.1g}") if early > 0 else 1.0, *asked])
    if isinstance(points, int | float) and points > MAX_TAU_POINTS:
        raise InputError(f"tau_points is past the limit of {MAX_TAU_POINTS:,}. Use fewer.")
    tau = tau_grid(tau_max, _TAU_POINTS if points is None else points)
    if not beside:
        tau = np.union1d(
            tau, [x for x in asked if x < tau[-1] and not np.isclose(x / tau, 1).any()]
        )
    return of_law(law, start, tau, name)


def _start_of_tracks(tracks: Collection[StoredEnsemble]) -> float:
    starts = {common_start(each.table("aligned")) for each in tracks if each.has("aligned")}
    return starts.pop() if len(starts) == 1 else math.inf


def _frames(drawn: Collection[MomentCurves], tau_max: Any, asked: Collection[float]) -> FloatArray:
    """The times at which the longest of the tracks are drawn, cut off or continued to `tau_max`."""
    if not any(len(curves.tau) for curves in drawn):
        return np.empty(0)
    longest = max(drawn, key=lambda curves: curves.tau.max(initial=0))
    end = longest.tau[-1] if tau_max is None else positive_number("tau_max", tau_max)
    within = longest.at(np.flatnonzero(longest.tau <= end * (1 + 1e-9)))
    tau = within.thinned(most_tau_points({}), asked).tau
    beyond = tau_grid(end, _TAU_POINTS)
    return np.concatenate([tau, beyond[beyond > tau.max(initial=0) * (1 + 1e-9)]])


def renamed(ensemble: StoredEnsemble, name: str) -> StoredEnsemble:
    return replace(ensemble, settings=ensemble.settings | {"name": name})


def _tables_in(folder: Path) -> list[Path]:
    names = dict.fromkeys([*MEASURED_TABLES[:1], *ALL_TABLES])
    return [path for name in names if (path := folder / f"{name}.parquet").is_file()]


def _folder(given: str | Path, results: Path) -> Path:
    homes = [results / "ensembles", results / "datasets"]
    named = [home / given for home in homes] if isinstance(given, str) else []
    for folder in [*named, Path(given)]:
        if _tables_in(folder):
            return folder
    built = sorted(path.name for home in homes for path in home.glob("*") if _tables_in(path))
    raise InputError(
        f"{given} has no tables in {results.absolute()}, and is no folder of tables. Build it with "
        f"snakemake first, or set results. {suggestion(given, built) if built else ''}".strip()
    )


def _stored(folder: Path, read: Collection[str]) -> StoredEnsemble:
    """A folder may hold tables of earlier settings, which only the workflow would have noticed.

    An ensemble that keeps less stops building its first tables. So the last that is read decides.
    """
    settings = {path: read_provenance(path)["parameters"] for path in _tables_in(folder)}
    deciding = ([path for path in settings if path.stem in read] or [*settings])[-1]
    if stale := [path for path in settings if settings[path] != settings[deciding]]:
        log.warning(
            "In %s, %s are left out, since their settings are not those of %s.",
            folder,
            ", ".join(path.name for path in stale),
            deciding.name,
        )
    return stored_ensembles(
        [path for path in settings if path not in stale], cache(refuse_if_changed)
    )[0]
