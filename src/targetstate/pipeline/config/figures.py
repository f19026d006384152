"""Figures, with every key filled in and checked."""

from collections.abc import Callable, Collection, Mapping
from itertools import count
from typing import Any

from targetstate import limits
from targetstate.errors import InputError
from targetstate.estimation.stored import MOMENT_TABLES, THEORY_TABLES
from targetstate.keys import curve_names, grid, moving_keys, split_key, written
from targetstate.pipeline.config import picks, styles
from targetstate.pipeline.config.ensembles import Settings
from targetstate.pipeline.config.schema import KINDS
from targetstate.pipeline.config.values import suggestion
from targetstate.plotting.style import by_names

# By name, the tables of each ensemble, point and dataset.
Known = Mapping[str, Collection[str]]


def complete(
    keys: dict[str, Any],
    known: Known,
    for_all: Mapping[str, Any],
    sweeps: Mapping[str, Settings] | None = None,
    settings_of: Callable[[str], Settings] | None = None,
) -> dict[str, Any]:
    """Checked settings: the `kind`, its `rows` of ensembles, its `options` and its `style`.

    `sweeps` has the settings that each one's table stores, and `settings_of` gives a point's.
    """
    sweeps = sweeps or {}
    if (name := keys.get("kind")) is None:
        raise InputError(f"kind is missing. Choose from {', '.join(KINDS)}.")
    kind, rows = KINDS[name], rows_of(keys, sweeps)
    for key, value in keys.items():
        if value and key not in ("kind", "ensembles", "caption", "style", *kind.options):
            raise InputError(f"{key} has no effect on the kind {name}. Remove it.")
    if name == "sweep":
        if rows:
            raise InputError("The kind sweep takes no ensembles. Choose its points with at.")
        return _of_sweep(keys, for_all, picks.named(sweeps, keys.get("sweep")), settings_of)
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
    if options.get("matrix"):
        options["matrix"] = _matrices(options["matrix"], sweeps)
    options = kind.complete(rows, options) if kind.complete else options
    found = {"kind": name, "rows": rows, "options": options, "style": style}
    varied = {
        point: [split_key(key)[0] for key in grid(sweeps[sweep]["axes"])[0]]
        for sweep in sweeps_in(keys)
        for point in {*sweeps[sweep]["points"]} & {*names_in(rows)}
    }
    return found | {"varied": dict(sorted(varied.items()))} if varied else found


def _matrices(given: Any, sweeps: Mapping[str, Settings]) -> list[str]:
    found = []
    for one in given if isinstance(given, list) else [given]:
        if len(names := _names(one, sweeps, "matrix")) > 1:
            raise InputError(f"matrix has {written(one)}, which is {len(names)} points. Pick one.")
        found += names
    return found


def _of_sweep(
    keys: dict[str, Any],
    for_all: Mapping[str, Any],
    sweep: Settings,
    settings_of: Callable[[str], Settings] | None = None,
) -> dict[str, Any]:
    given = {key: keys.get(key) for key in KINDS["sweep"].options}
    options, names = picks.sweep_figure(sweep, given, settings_of)
    style = _with_curves(keys.get("style") or {}, for_all, options["by"], options["points"])
    return {"kind": "sweep", "rows": [names], "options": options, "style": style}


def sweep_style(sweep: Settings, own: Mapping[str, Any], for_all: Mapping[str, Any]) -> Settings:
    """That of the figure which every sweep has. With one axis, each of its values is a curve."""
    axes = moving_keys(sweep["axes"])
    if len(axes) == 1:
        return _with_curves(own, for_all, axes[0], [("", one) for one in grid(sweep["axes"])])
    if key := next((key for key in ("labels", "colors") if own.get(key)), None):
        raise InputError(f"{key} is for curves, and several axes give maps. Remove it.")
    return styles.merged(for_all, own)


def _with_curves(
    own: Mapping[str, Any], for_all: Mapping[str, Any], by: list[str], points: list[picks.Point]
) -> Settings:
    names = curve_names(by, [values for _, values in points])
    own = dict(own)
    for key in ("labels", "colors"):
        if isinstance(own.get(key), dict):
            own[key] = {picks.curve_named(name, names): one for name, one in own[key].items()}
    styles.check_names(own, names, "figure's curves")
    return dict(by_names(styles.merged(for_all, own), names))


def _listed(keys: dict[str, Any]) -> list[list[Any]]:
    listed = keys.get("ensembles") or []
    return listed if not listed or isinstance(listed[0], list) else [listed]


def sweeps_in(keys: dict[str, Any]) -> list[str]:
    """Those that the figure draws, or picks points from."""
    entries = [keys, *(one for row in _listed(keys) for one in row if isinstance(one, dict))]
    return [str(one["sweep"]) for one in entries if one.get("sweep")]


def rows_of(keys: dict[str, Any], sweeps: Mapping[str, Settings]) -> list[list[str]]:
    """The names in each row, with those of the points that are picked by their values."""
    return [[name for one in row for name in _names(one, sweeps)] for row in _listed(keys)]


def _names(
    shown: str | dict[str, Any], sweeps: Mapping[str, Settings], key: str = "ensembles"
) -> list[str]:
    if isinstance(shown, str):
        return [shown]
    wanted = dict(shown)
    try:
        sweep = picks.named(sweeps, wanted.pop("sweep", None))
        return list(dict.fromkeys(name for name, _ in picks.picked(sweep, wanted)))
    except InputError as error:
        raise InputError(f"{key} has {written(shown)}: {error}") from None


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
            "Split the figure, pick fewer points, or use the kind sweep."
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
    elif missing and not kind.draws_theory_alone:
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
