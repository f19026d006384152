"""From a call in a notebook to a figure, checked and drawn as an entry of `figures:` is."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from targetstate.errors import InputError
from targetstate.estimation.stored import (
    LEAN_TABLES,
    MEASURED_TABLES,
    THEORY_TABLES,
    StoredEnsemble,
)
from targetstate.parallel import one_matrix_thread
from targetstate.pipeline.config import figures
from targetstate.pipeline.config.figures import KINDS, FigureEntry
from targetstate.pipeline.records import refuse_if_changed
from targetstate.pipeline.storage import read_columns, read_provenance
from targetstate.plot.ensembles import as_ensemble, renamed
from targetstate.plotting.drawing import Figure
from targetstate.plotting.kinds import draw_figure
from targetstate.validation import checked
from targetstate.wording import suggestion


@one_matrix_thread
def figure_of(kind: str, listed: Any, results: Path, keys: Mapping[str, Any]) -> Figure:
    shown = _Shown(results, KINDS[kind].tables)
    is_nested = isinstance(listed, list | tuple) and any(
        isinstance(row, list | tuple) for row in listed
    )
    rows = [shown.row(row) for row in (listed if is_nested else [listed])]
    # pydantic takes lists, and no NumPy arrays.
    plain = {
        key: value.tolist() if hasattr(value, "tolist") else value for key, value in keys.items()
    }
    entry = checked(FigureEntry, plain).given()
    entry |= {"kind": kind, "ensembles": rows if any(rows) else []}
    if shown.labels:
        entry["style"] = {"labels": shown.labels} | (entry.get("style") or {})
    if name := entry.get("sweep"):
        shown.add_sweep(name)
    settings = figures.complete(
        entry, shown.known(), {}, shown.sweeps, lambda name: shown.ensemble(name).settings
    )
    settings["colours"] = figures.assign_colours(settings["rows"], {})
    names = figures.names_in(settings["rows"])
    shared = {
        table: read_columns(_built(results / f"{table}.parquet")) for table in KINDS[kind].shared
    }
    ensembles = [_with_tables(shown.ensemble(name), KINDS[kind].tables) for name in names]
    return draw_figure(settings, ensembles, shared)


def _expected(ensemble: StoredEnsemble) -> tuple[str, ...]:
    """The tables that its configuration gives it, as far as those that are built tell."""
    if ensemble.is_measured:
        return MEASURED_TABLES
    if ensemble.is_theory_alone:
        return THEORY_TABLES
    return (*LEAN_TABLES, *filter(ensemble.has, ("trajectories", "aligned")))


def _with_tables(ensemble: StoredEnsemble, read: Collection[str]) -> StoredEnsemble:
    wanted = [table for table in _expected(ensemble) if table in read]
    if missing := [f"{table}.parquet" for table in wanted if not ensemble.has(table)]:
        raise InputError(
            f"{ensemble.name} lacks {', '.join(missing)}. Build that with snakemake first."
        )
    return ensemble


def _built(path: Path) -> Path:
    if not path.is_file():
        others = sorted(other.stem for other in path.parent.glob("*.parquet"))
        hint = (
            f" {suggestion(path.stem, others)}" if others and path.parent.name == "sweeps" else ""
        )
        raise InputError(f"{path} does not exist. Ask snakemake for it, or set results.{hint}")
    refuse_if_changed(path)
    return path


class _Shown:
    """The ensembles and sweeps that one call names."""

    def __init__(self, results: Path, read: Collection[str]) -> None:
        self._results, self._read = results, read
        self._by_name: dict[str, StoredEnsemble] = {}
        self._names: dict[tuple[Any, str | None], str] = {}
        self.labels: dict[str, str] = {}
        self.sweeps: dict[str, dict[str, Any]] = {}

    def row(self, listed: Any) -> list[Any]:
        """As a configuration would write it: names, and picks of a sweep's points."""
        if isinstance(listed, list | tuple):
            return [name for item in listed for name in self.row(item)]
        if not isinstance(listed, Mapping):
            return [self._added(listed, None)]
        if "sweep" not in listed:
            return [self._added(item, str(label)) for label, item in listed.items()]
        self.add_sweep(listed["sweep"])
        for name in figures.names_in(figures.rows_of({"ensembles": [dict(listed)]}, self.sweeps)):
            self._added(name, None)
        return [dict(listed)]

    def add_sweep(self, name: str) -> None:
        table = _built(self._results / "sweeps" / f"{name}.parquet")
        self.sweeps[name] = read_provenance(table)["parameters"]

    def known(self) -> figures.Known:
        return {name: _expected(self.ensemble(name)) for name in self._by_name}

    def ensemble(self, name: str) -> StoredEnsemble:
        """A sweep of theory alone stays so, whatever an earlier build left of its points."""
        found = self._by_name.get(name) or as_ensemble(name, None, self._results, self._read)
        sweeps = [sweep for sweep in self.sweeps.values() if name in sweep["points"]]
        if sweeps and not any(sweep.get("simulate", True) for sweep in sweeps):
            return replace(found, tables=[*filter(found.has, THEORY_TABLES)])
        return found

    def _added(self, given: Any, label: str | None) -> str:
        """One that stands in several rows is read once."""
        key = (given if isinstance(given, str | Path) else id(given), label)
        if key not in self._names:
            found = as_ensemble(given, label, self._results, self._read)
            if found.name in self._by_name:
                found = renamed(found, f"{found.name} {len(self._by_name) + 1}")
            self._by_name[found.name], self._names[key] = found, found.name
            if label is not None:
                self.labels[found.name] = label
        return self._names[key]
