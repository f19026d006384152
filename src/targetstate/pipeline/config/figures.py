"""Figures, with every key filled in and checked."""

from collections.abc import Collection
from itertools import count
from typing import Any, get_args

from targetstate import limits
from targetstate.errors import InputError
from targetstate.pipeline.config.schema import FigureKind
from targetstate.pipeline.config.values import suggestion

_OPTIONS = {"matrix": {"moments"}, "exact": {"moments", "covariance_matrices"}}


def complete(keys: dict[str, Any], known: Collection[str]) -> dict[str, Any]:
    """Checked settings: `rows` of ensembles, and for each row the one whose `matrix` is shown."""
    if (kind := keys.get("kind")) is None:
        raise InputError(f"kind is missing. Choose from {', '.join(get_args(FigureKind))}.")
    for option, kinds in _OPTIONS.items():
        if keys.get(option) and kind not in kinds:
            raise InputError(f"{option} has no effect on the kind {kind}. Remove it.")
    rows = _rows(kind, keys.get("ensembles") or [], known)
    matrix = keys.get("matrix") or [row[0] for row in rows]
    matrix = [matrix] if isinstance(matrix, str) else matrix
    if len(matrix) != len(rows) or any(m not in row for m, row in zip(matrix, rows, strict=True)):
        raise InputError(
            f"matrix is {', '.join(matrix)}. It must name one of the figure's ensembles for each "
            "row. Change it, or set it to null for the first."
        )
    return {"kind": kind, "rows": rows, "matrix": matrix, "exact": bool(keys.get("exact"))}


def _rows(kind: str, listed: list[Any], known: Collection[str]) -> list[list[str]]:
    if kind == "validity_map":
        if listed:
            raise InputError("The kind validity_map shows no ensembles. Remove them.")
        return []
    rows = listed if listed and isinstance(listed[0], list) else [listed]
    if len(rows) > 1 and kind != "moments":
        raise InputError(f"The kind {kind} takes one list of ensembles. Join the lists.")
    for row in rows:
        if not row:
            raise InputError("ensembles is empty or missing. List those to show.")
        for name in row:
            if name not in known:
                raise InputError(
                    f"ensembles names {name}, which is no ensemble. {suggestion(name, known)} "
                    "To remove the figure, set it to null."
                )
            if row.count(name) > 1:
                raise InputError(f"ensembles names {name} twice. Keep one.")
    if sum(map(len, rows)) > limits.MAX_ENSEMBLES_IN_FIGURE:
        raise InputError(
            f"ensembles is past the limit of {limits.MAX_ENSEMBLES_IN_FIGURE} in one figure. "
            "Split the figure, or use a sweep."
        )
    return rows


def assign_colours(rows: list[list[str]], taken: dict[str, int]) -> dict[str, int]:
    """A place in the palette for each ensemble, different within the figure.

    An ensemble keeps the place that earlier figures recorded in `taken`, unless two would clash.
    """
    names = list(dict.fromkeys(name for row in rows for name in row))
    colours: dict[str, int] = {}
    for name in names:
        if name in taken and taken[name] not in colours.values():
            colours[name] = taken[name]
    for name in names:
        if name not in colours:
            colours[name] = next(place for place in count() if place not in colours.values())
            taken.setdefault(name, colours[name])
    return colours
