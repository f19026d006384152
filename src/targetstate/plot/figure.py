"""From a call in a notebook to a figure, checked and drawn as an entry of `figures:` is."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from targetstate.errors import InputError
from targetstate.estimation.stored import (
    LEAN_TABLES,
    MEASURED_TABLES,
    THEORY_TABLES,
    StoredEnsemble,
)
from targetstate.model import Law
from targetstate.parallel import one_matrix_thread
from targetstate.pipeline.config import figures
from targetstate.pipeline.config.figures import KINDS, FigureEntry
from targetstate.pipeline.config.shown import names_in, rows_of
from targetstate.pipeline.config.styles import OF_PAGE
from targetstate.pipeline.records import refuse_if_changed
from targetstate.pipeline.storage import read_columns, read_provenance
from targetstate.plot.ensembles import as_ensemble, law_as_ensemble, renamed
from targetstate.plotting.drawing import Figure
from targetstate.plotting.kind import cut_times
from targetstate.plotting.kinds import draw_figure, parts_of
from targetstate.validation import checked
from targetstate.wording import suggestion

# What a law needs to be an ensemble.
OF_LAWS = ("start", "tau_max", "tau_points")


@one_matrix_thread
def figure_of(kind: str, keys: Mapping[str, Any]) -> Figure:
    """`keys` are the keywords of the kind's function."""
    entry = {"kind": kind, **keys}
    results, axes = Path(entry.pop("results", "results")), entry.pop("ax", None)
    parts = entry.get("parts") if isinstance(entry.get("parts"), Mapping) else {}
    parts = {name: part for name, part in parts.items() if isinstance(part, Mapping)}  # type: ignore[union-attr]
    kinds = [KINDS.get(str(each.get("kind"))) for each in (entry, *parts.values())]
    read = [table for each in kinds if each for table in each.tables]
    shown = _Listed(results, read, _times_in([entry, *parts.values()]))
    # A law follows the others, so it is read last.
    for each in (entry, *parts.values()):
        shown.add_all_but_laws(each.get("ensembles"))
    of_laws = _of_laws(entry)
    entry = shown.as_written(entry, {})
    if parts:
        entry["parts"] = entry["parts"] | {x: shown.as_written(parts[x], of_laws) for x in parts}
    if of_laws and not shown.has_law:
        raise InputError(f"{next(iter(of_laws))} is only for a law, and none is drawn. Remove it.")
    entry = checked(FigureEntry, entry).given()
    if axes is not None and (idle := {*OF_PAGE} & {*(entry.get("style") or ())} - {"panels"}):
        raise InputError(f"{min(idle)} has no effect with ax, whose figure is yours. Remove it.")
    drawable = figures.Drawable(shown.known(), shown.sweeps, lambda x: shown.ensemble(x).settings)
    settings = figures.complete(entry, drawable, {"labels": shown.labels}, axes is not None)
    shared = {
        table: read_columns(_built(results / f"{table}.parquet"))
        for table in figures.shared_names(settings)
    }
    ensembles = {name: shown.ensemble(name) for name in names_in(settings["rows"])}
    for part in parts_of(settings):
        for name in names_in(part["rows"]):
            _check_tables(ensembles[name], part["kind"])
    return draw_figure(settings, ensembles.values(), shared, axes)


def _of_laws(entry: Mapping[str, Any]) -> dict[str, Any]:
    """Those of its keys that are for laws. A kind of the user's may have an option of that name."""
    own = KINDS[kind].options if (kind := str(entry.get("kind"))) in KINDS else {}
    return {key: entry[key] for key in OF_LAWS if entry.get(key) is not None and key not in own}


def _times_in(entries: Iterable[Mapping[str, Any]]) -> list[float]:
    """Those of their `cuts` and `times` that are numbers. Faulty ones are refused later."""
    found = []
    for entry, key in product(entries, ("cuts", "times")):
        with suppress(InputError):
            given = entry.get(key)
            found += cut_times(given.tolist() if isinstance(given, np.ndarray) else given)
    return [time for time in found if not isinstance(time, str)]


def _leaves(listed: Any) -> Iterator[tuple[str | None, Any]]:
    """Each ensemble or pick of points in what the user listed, with its label."""
    if isinstance(listed, list | tuple):
        for item in listed:
            yield from _leaves(item)
    elif isinstance(listed, Mapping) and "sweep" not in listed:
        yield from ((str(label), item) for label, item in listed.items())
    elif listed is not None:
        yield None, listed


def _expected(ensemble: StoredEnsemble) -> tuple[str, ...]:
    """The tables that its configuration gives it, as far as those that are built tell."""
    if ensemble.is_measured:
        return MEASURED_TABLES
    if ensemble.is_theory_alone:
        return THEORY_TABLES
    return (*LEAN_TABLES, *filter(ensemble.has, ("trajectories", "aligned")))


def _check_tables(ensemble: StoredEnsemble, kind: str) -> None:
    read = KINDS[kind].tables_of(ensemble.is_measured)
    wanted = [table for table in _expected(ensemble) if table in read]
    if missing := [f"{table}.parquet" for table in wanted if not ensemble.has(table)]:
        cure = "targetstate analyze or snakemake" if ensemble.is_measured else "snakemake"
        raise InputError(
            f"{ensemble.name} lacks {', '.join(missing)}. Build that with {cure} first."
        )
    if kind == "lifetimes" and ensemble.settings.get("start") == math.inf:
        raise InputError(f"The lifetimes of {ensemble.name} need a finite start. Give start.")


def _built(path: Path) -> Path:
    if not path.is_file():
        others = sorted(other.stem for other in path.parent.glob("*.parquet"))
        hint = (
            f" {suggestion(path.stem, others)}" if others and path.parent.name == "sweeps" else ""
        )
        raise InputError(f"{path} does not exist. Ask snakemake for it, or set results.{hint}")
    refuse_if_changed(path)
    return path


class _Listed:
    """The ensembles and sweeps that one call names."""

    def __init__(self, results: Path, read: Collection[str], times: Collection[float]) -> None:
        self._results, self._read, self._times = results, read, times
        self._by_name: dict[str, StoredEnsemble] = {}
        self._names: dict[tuple[Any, ...], str] = {}
        self.labels: dict[str, str] = {}
        self.sweeps: dict[str, dict[str, Any]] = {}
        self.has_law = False

    def add_all_but_laws(self, listed: Any) -> None:
        for label, item in _leaves(listed):
            if not isinstance(item, Law):
                self._written(item, label, {})

    def as_written(self, entry: Mapping[str, Any], of_laws: Mapping[str, Any]) -> dict[str, Any]:
        """The keys of a figure or a part as a configuration would have them."""
        of_laws = {**of_laws, **_of_laws(entry)}
        listed = entry.get("ensembles")
        # pydantic takes lists, and no NumPy arrays.
        found = {
            key: value.tolist() if hasattr(value, "tolist") else value
            for key, value in entry.items()
            if key not in (*_of_laws(entry), "ensembles") and not (key in OF_LAWS and value is None)
        }
        is_nested = isinstance(listed, list | tuple) and any(
            isinstance(row, list | tuple) for row in listed
        )
        rows = [
            [self._written(item, label, of_laws) for label, item in _leaves(row)]
            for row in (listed if is_nested else [listed])  # type: ignore[union-attr]
        ]
        if isinstance(found.get("sweep"), str):
            self.add_sweep(found["sweep"])
        return found | {"ensembles": rows} if any(rows) else found

    def _written(self, item: Any, label: str | None, of_laws: Mapping[str, Any]) -> Any:
        """Its name, or the pick of a sweep's points that it is."""
        if not isinstance(item, Mapping):
            return self._added(item, label, of_laws)
        self.add_sweep(item.get("sweep", ""))
        names = names_in(rows_of({"ensembles": [dict(item)]}, self.sweeps))
        if label is not None and len(names) > 1:
            raise InputError(f"The label {label} stands for {len(names)} points. Pick one.")
        for name in names:
            self._added(name, None, {})
            if label is not None:
                self.labels[name] = label
        return dict(item)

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

    def _added(self, given: Any, label: str | None, of_laws: Mapping[str, Any]) -> str:
        """One that stands in several rows or parts is read once."""
        key: tuple[Any, ...] = (given if isinstance(given, str | Path) else id(given), label)
        if is_law := isinstance(given, Law):
            key, self.has_law = (*key, repr(sorted(of_laws.items()))), True
        if key not in self._names:
            if is_law:
                others = [*self._by_name.values()]
                found = law_as_ensemble(given, label or "theory", of_laws, others, self._times)
            else:
                found = as_ensemble(given, label, self._results, self._read)
            if found.name in self._by_name:
                found = renamed(found, f"{found.name} {len(self._by_name) + 1}")
            self._by_name[found.name], self._names[key] = found, found.name
            if label is not None:
                self.labels[found.name] = label
        return self._names[key]
