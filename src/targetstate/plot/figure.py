"""From a call in a notebook to a figure, checked and drawn as an entry of `figures:` is."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from pydantic import ValidationError

from targetstate.errors import InputError
from targetstate.estimation.stored import StoredEnsemble
from targetstate.pipeline.config import figures
from targetstate.pipeline.config.schema import KINDS, FigureEntry
from targetstate.pipeline.storage import read_columns
from targetstate.plot.ensembles import as_ensemble, renamed
from targetstate.plotting.kinds import draw_figure


def figure_of(kind: str, listed: Any, results: Path, keys: Mapping[str, Any]) -> Figure:
    ensembles = _Ensembles(results)
    is_nested = isinstance(listed, list | tuple) and any(
        isinstance(row, list | tuple) for row in listed
    )
    rows = [ensembles.row(row) for row in (listed if is_nested else [listed])]
    entry = _checked(keys) | {"kind": kind, "ensembles": rows if any(rows) else []}
    if ensembles.labels:
        style = entry.get("style") or {}
        entry["style"] = {"labels": ensembles.labels} | style
    known = {name: one.tables for name, one in ensembles.by_name.items()}
    settings = figures.complete(entry, known, {})
    settings["colours"] = figures.assign_colours(settings["rows"], {})
    shared = {
        name: read_columns(_built(results / f"{name}.parquet")) for name in KINDS[kind].shared
    }
    return draw_figure(settings, ensembles.by_name.values(), shared)


def _built(path: Path) -> Path:
    if not path.is_file():
        raise InputError(f"{path} does not exist. Build it with snakemake first, or set results.")
    return path


def _checked(keys: Mapping[str, Any]) -> dict[str, Any]:
    plain = {key: one.tolist() if hasattr(one, "tolist") else one for key, one in keys.items()}
    try:
        entry = FigureEntry.model_validate(plain)
    except ValidationError as invalid:
        error = invalid.errors()[0]
        reason = error.get("ctx", {}).get("error", f"{error['msg']}.")
        raise InputError(f"{error['loc'][0]}: {reason}") from None
    return {key: getattr(entry, key) for key in keys}


class _Ensembles:
    """Those of one figure. One that stands in several rows is read once."""

    def __init__(self, results: Path) -> None:
        self.results = results
        self.by_name: dict[str, StoredEnsemble] = {}
        self.labels: dict[str, str] = {}
        self._names: dict[tuple[Any, str | None], str] = {}

    def row(self, listed: Any) -> list[str]:
        if isinstance(listed, Mapping):
            return [self._added(one, str(label)) for label, one in listed.items()]
        if isinstance(listed, list | tuple):
            return [name for one in listed for name in self.row(one)]
        return [self._added(listed, None)]

    def _added(self, given: Any, label: str | None) -> str:
        key = (given if isinstance(given, str | Path) else id(given), label)
        if key not in self._names:
            found = as_ensemble(given, label, self.results)
            if found.name in self.by_name:
                found = renamed(found, f"{found.name} {len(self.by_name) + 1}")
            self.by_name[found.name], self._names[key] = found, found.name
            self.labels |= {} if label is None else {found.name: label}
        return self._names[key]
