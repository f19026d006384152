"""Figures, with every key filled in and checked."""

from collections.abc import Collection
from itertools import count
from typing import Any

from targetstate import limits
from targetstate.errors import InputError
from targetstate.pipeline.config.schema import KINDS
from targetstate.pipeline.config.values import suggestion


def complete(keys: dict[str, Any], known: Collection[str]) -> dict[str, Any]:
    """Checked settings: the `kind`, its `rows` of ensembles, and each of its `options`."""
    if (name := keys.get("kind")) is None:
        raise InputError(f"kind is missing. Choose from {', '.join(KINDS)}.")
    kind, rows = KINDS[name], rows_of(keys)
    for key, value in keys.items():
        if value and key not in ("kind", "ensembles", "caption", *kind.options):
            raise InputError(f"{key} has no effect on the kind {name}. Remove it.")
    if rows and not kind.tables:
        raise InputError(f"The kind {name} shows no ensembles. Remove them.")
    if len(rows) > 1 and not kind.has_rows:
        raise InputError(f"The kind {name} takes one list of ensembles. Join the lists.")
    check_rows(rows or ([[]] if kind.tables else []), known)
    options = {
        key: option.default if keys.get(key) is None else keys[key]
        for key, option in kind.options.items()
    }
    options = kind.complete(rows, options) if kind.complete else options
    return {"kind": name, "rows": rows, "options": options}


def rows_of(keys: dict[str, Any]) -> list[list[str]]:
    listed = keys.get("ensembles") or []
    return listed if not listed or isinstance(listed[0], list) else [listed]


def check_rows(rows: list[list[str]], known: Collection[str]) -> None:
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
