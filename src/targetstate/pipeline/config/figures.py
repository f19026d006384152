"""Figures, with every key filled in and checked."""

from collections.abc import Collection, Mapping
from itertools import count
from typing import Any

from targetstate import limits
from targetstate.errors import InputError
from targetstate.estimation.stored import MOMENT_TABLES, THEORY_TABLES
from targetstate.pipeline.config import styles
from targetstate.pipeline.config.schema import KINDS
from targetstate.pipeline.config.values import suggestion

# By name, the tables of each ensemble, point and dataset.
Known = Mapping[str, Collection[str]]


def complete(keys: dict[str, Any], known: Known, for_all: Mapping[str, Any]) -> dict[str, Any]:
    """Checked settings: the `kind`, its `rows` of ensembles, its `options` and its `style`."""
    if (name := keys.get("kind")) is None:
        raise InputError(f"kind is missing. Choose from {', '.join(KINDS)}.")
    kind, rows = KINDS[name], rows_of(keys)
    for key, value in keys.items():
        if value and key not in ("kind", "ensembles", "caption", "style", *kind.options):
            raise InputError(f"{key} has no effect on the kind {name}. Remove it.")
    if rows and not kind.tables:
        raise InputError(f"The kind {name} shows no ensembles. Remove them.")
    if len(rows) > 1 and not kind.has_rows:
        raise InputError(f"The kind {name} takes one list of ensembles. Join the lists.")
    check_rows(rows or ([[]] if kind.tables else []), known)
    for one in names_in(rows):
        _check_tables(name, one, known[one])
    styles.check_names(keys.get("style") or {}, names_in(rows), "figure's ensembles")
    style = styles.merged(for_all, keys.get("style") or {})
    # The style may set an option for all figures.
    given = style | {key: value for key, value in keys.items() if value is not None}
    options = {key: given.get(key, option.default) for key, option in kind.options.items()}
    options = kind.complete(rows, options) if kind.complete else options
    return {"kind": name, "rows": rows, "options": options, "style": style}


def rows_of(keys: dict[str, Any]) -> list[list[str]]:
    listed = keys.get("ensembles") or []
    return listed if not listed or isinstance(listed[0], list) else [listed]


def names_in(rows: list[list[str]]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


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


def _check_tables(kind_name: str, name: str, tables: Collection[str]) -> None:
    kind = KINDS[kind_name]
    missing = [table for table in kind.tables if table not in tables]
    if THEORY_TABLES[0] not in tables:
        if not kind.draws_datasets:
            able = " or ".join(one for one in KINDS if KINDS[one].draws_datasets)
            raise InputError(f"{name} is measured, and only the kind {able} can show it.")
    elif MOMENT_TABLES[0] not in tables:
        if missing and not kind.draws_theory_alone:
            raise InputError(
                f"The kind {kind_name} needs a simulation of {name}. Give that simulate: true, "
                "or set the figure to null."
            )
    elif missing:
        raise InputError(
            f"The kind {kind_name} needs the paths of {name}. Give that keep_paths: true, or set "
            "the figure to null."
        )


def assign_colours(rows: list[list[str]], taken: dict[str, int]) -> dict[str, int]:
    """A place in the palette for each ensemble, different within the figure.

    An ensemble keeps the place that earlier figures recorded in `taken`, unless two would clash.
    """
    names = names_in(rows)
    colours: dict[str, int] = {}
    for name in names:
        if name in taken and taken[name] not in colours.values():
            colours[name] = taken[name]
    for name in names:
        if name not in colours:
            colours[name] = next(place for place in count() if place not in colours.values())
            taken.setdefault(name, colours[name])
    return colours
