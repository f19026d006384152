"""What a notebook holds, or the workflow stored, as the ensembles that a kind of figure reads."""

import logging
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from targetstate.arrays import Columns
from targetstate.errors import InputError
from targetstate.estimation import sample_moments
from targetstate.estimation.blocks import estimate, numbered
from targetstate.estimation.stored import (
    ALL_TABLES,
    MEASURED_TABLES,
    THEORY_TABLES,
    StoredEnsemble,
)
from targetstate.model.distributions import to_plain
from targetstate.pipeline.ensemble_tables import stored_ensembles
from targetstate.pipeline.records import refuse_if_changed
from targetstate.pipeline.storage import read_provenance
from targetstate.theory.tables import theory_tables
from targetstate.tracks.alignment import align
from targetstate.tracks.simulated import align_on_grid
from targetstate.tracks.types import Alignment, Simulation
from targetstate.wording import printable, suggestion

log = logging.getLogger(__name__)


def as_ensemble(
    given: Any, name: str | None, results: Path, read: Collection[str]
) -> StoredEnsemble:
    """Without a `name`, one in memory is called simulation or data. The figure will `read` some
    of its tables.
    """
    if isinstance(given, Simulation) and given.origin:
        return _simulated(given, name or "simulation")
    if isinstance(given, Simulation | Alignment):
        aligned = given if isinstance(given, Alignment) else align(given)
        return _measured(aligned, name or "data")
    if not isinstance(given, str | Path):
        raise InputError(
            f"A {type(given).__name__} cannot be drawn. Give the name of an ensemble, a folder of "
            "results, what simulate returns, or what align returns."
        )
    found = _stored(_folder(given, results), read)
    return renamed(found, printable(found.name if name is None else name))


def renamed(ensemble: StoredEnsemble, name: str) -> StoredEnsemble:
    return replace(ensemble, settings=ensemble.settings | {"name": name})


def _tables_in(folder: Path) -> list[Path]:
    return [path for name in ALL_TABLES if (path := folder / f"{name}.parquet").is_file()]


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


def _columns(table: pd.DataFrame) -> Columns:
    return {str(name): column.to_numpy() for name, column in table.items()}


def _in_memory(
    settings: dict[str, Any], table: Callable[[str], Columns], names: Collection[str]
) -> StoredEnsemble:
    return StoredEnsemble(settings, table, lambda name: iter([table(name)]), names)


def _measured(aligned: Alignment, name: str) -> StoredEnsemble:
    def table(which: str) -> Columns:
        rows = aligned.samples if which == "aligned" else getattr(sample_moments, which)(aligned)
        return _columns(rows)

    return _in_memory({"name": name}, table, MEASURED_TABLES)


def _simulated(simulation: Simulation, name: str) -> StoredEnsemble:
    """Each table is made as the workflow makes it, once a figure asks for it."""
    assert simulation.origin
    (law, start, camera), tau = simulation.origin, simulation.tau
    settings = law.plain() | camera | {"name": name, "start": to_plain(start)}
    settings |= {
        "trajectories": len(simulation.paths),
        "tau_max": float(tau[-1]),
        "tau_points": len(tau),
    }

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
