"""An entry of `figures:`: its keys, and the settings that its kind draws from."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from itertools import count
from typing import Any, Literal

from pydantic import Field

from targetstate import limits
from targetstate.errors import InputError
from targetstate.estimation.stored import MOMENT_TABLES, THEORY_TABLES
from targetstate.keys import axis_keys, curve_names, grid, moving_keys, split_key, written
from targetstate.paper.sweep_values import AT_TWO_TIMES, QUANTITIES, places_on_grid
from targetstate.pipeline.config import styles
from targetstate.pipeline.config.ensembles import Settings, without_nulls
from targetstate.pipeline.config.sweeps import (
    Point,
    check_varied,
    different,
    matching,
    named,
    picked,
)
from targetstate.plotting.kinds import all_kinds
from targetstate.plotting.style import by_names
from targetstate.validation import StrictModel, model_with
from targetstate.wording import suggestion

# By name, the tables of each ensemble, point and dataset.
Known = Mapping[str, Collection[str]]

KINDS = all_kinds()
_KindName: Any = Literal[tuple(KINDS)]
# A name, or a pick of a sweep's points.
_Shown = str | dict[str, Any]


class FigureKeys(StrictModel):
    """Those that all kinds share."""

    kind: _KindName | None = None
    """What to draw."""
    ensembles: list[_Shown] | list[list[_Shown]] | None = None
    """Names of ensembles or datasets, or picks of a sweep's points as in `{sweep: NAME, D: 0.1}`.
    For some kinds, a list of lists gives each list its own panels."""
    caption: str | None = None
    """Text for the figure in Snakemake's report."""
    style: styles.OwnStyle | None = None
    """How this figure looks. It is written over the style for all, whose keys `null` undoes."""


def _options_of_all_kinds() -> dict[str, Any]:
    """As fields of one model, because an overlay may set an option without naming the kind."""
    found: dict[str, Any] = {}
    for name in dict.fromkeys(name for kind in KINDS.values() for name in kind.options):
        owners = {key: kind.options[name] for key, kind in KINDS.items() if name in kind.options}
        first, *others = owners.values()
        if name in FigureKeys.model_fields or any(other.type != first.type for other in others):
            raise InputError(
                f"The option {name} of the figure kind {' and '.join(owners)} has another meaning "
                "elsewhere. Rename it."
            )
        meaning = f"Kind {' or '.join(owners)}. {first.help}"
        found[name] = first.type | None, Field(None, description=meaning)
    return found


FigureEntry: Any = model_with("Figure", _options_of_all_kinds(), FigureKeys)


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
        if value and key not in (*FigureKeys.model_fields, *kind.options):
            raise InputError(f"{key} has no effect on the kind {name}. Remove it.")
    if name == "sweep":
        if rows:
            raise InputError("The kind sweep takes no ensembles. Choose its points with at.")
        return _of_sweep(keys, for_all, named(sweeps, keys.get("sweep")), settings_of)
    if rows and not kind.tables:
        raise InputError(f"The kind {name} shows no ensembles. Remove them.")
    if len(rows) > 1 and not kind.has_rows:
        raise InputError(f"The kind {name} takes one list of ensembles. Join the lists.")
    if kind.tables:
        check_rows(rows or [[]], known)
    for ensemble in names_in(rows):
        _check_tables(name, ensemble, known[ensemble])
    styles.check_names(keys.get("style") or {}, names_in(rows), "figure's ensembles")
    style = styles.merged(for_all, keys.get("style") or {})
    # The style may set an option for all figures.
    given = style | without_nulls(keys)
    options = {key: given.get(key, option.default) for key, option in kind.options.items()}
    if options.get("matrix"):
        options["matrix"] = _matrices(options["matrix"], sweeps)
    if kind.complete:
        options = kind.complete(rows, options)
    if kind.check and settings_of:
        for row in rows:
            kind.check(list(map(settings_of, row)), options)
    found = {"kind": name, "rows": rows, "options": options, "style": style}
    # The legend names a picked point by the keys that its sweep varies.
    varied = {
        point: [split_key(key)[0] for key in grid(sweeps[sweep]["axes"])[0]]
        for sweep in sweeps_in(keys)
        for point in {*sweeps[sweep]["points"]} & {*names_in(rows)}
    }
    return found | {"varied": dict(sorted(varied.items()))} if varied else found


def _matrices(given: Any, sweeps: Mapping[str, Settings]) -> list[str]:
    found = []
    for shown in given if isinstance(given, list) else [given]:
        if len(names := _names(shown, sweeps, "matrix")) > 1:
            raise InputError(
                f"matrix has {written(shown)}, which is {len(names)} points. Pick one."
            )
        found += names
    return found


def _listed(keys: dict[str, Any]) -> list[list[Any]]:
    listed = keys.get("ensembles") or []
    return listed if not listed or isinstance(listed[0], list) else [listed]


def sweeps_in(keys: dict[str, Any]) -> list[str]:
    """Those that the figure draws, or picks points from."""
    picks = [shown for row in _listed(keys) for shown in row if isinstance(shown, dict)]
    return [str(entry["sweep"]) for entry in [keys, *picks] if entry.get("sweep")]


def rows_of(keys: dict[str, Any], sweeps: Mapping[str, Settings]) -> list[list[str]]:
    """The names in each row, with those of the points that are picked by their values."""
    return [[name for shown in row for name in _names(shown, sweeps)] for row in _listed(keys)]


def _names(
    shown: str | dict[str, Any], sweeps: Mapping[str, Settings], key: str = "ensembles"
) -> list[str]:
    if isinstance(shown, str):
        return [shown]
    wanted = dict(shown)
    try:
        sweep = named(sweeps, wanted.pop("sweep", None))
        return list(dict.fromkeys(name for name, _ in picked(sweep, wanted)))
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
    is_measured, is_simulated = THEORY_TABLES[0] not in tables, MOMENT_TABLES[0] in tables
    if is_measured:
        if not kind.draws_datasets:
            able = " or ".join(other for other in KINDS if KINDS[other].draws_datasets)
            raise InputError(f"{name} is measured, and only the kind {able} can show it.")
    elif missing and not kind.draws_theory_alone:
        if not is_simulated:
            raise InputError(
                f"The kind {kind_name} needs a simulation of {name}. Give that simulate: true, "
                "or set the figure to null."
            )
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


# Figures of a sweep


def _of_sweep(
    keys: dict[str, Any],
    for_all: Mapping[str, Any],
    sweep: Settings,
    settings_of: Callable[[str], Settings] | None = None,
) -> dict[str, Any]:
    given = {key: keys.get(key) for key in KINDS["sweep"].options}
    options, names = sweep_figure(sweep, given, settings_of)
    values = [values for _, values in options["points"]]
    style = _with_curves(keys.get("style") or {}, for_all, options["by"], values)
    return {"kind": "sweep", "rows": [names], "options": options, "style": style}


def sweep_style(sweep: Settings, own: Mapping[str, Any], for_all: Mapping[str, Any]) -> Settings:
    """The style of a sweep's own figure. With one axis, each of its values is a curve."""
    axes = moving_keys(sweep["axes"])
    if len(axes) == 1:
        return _with_curves(own, for_all, axes[0], grid(sweep["axes"]))
    if key := next((key for key in ("labels", "colors") if own.get(key)), None):
        raise InputError(f"{key} is for curves, and several axes give maps. Remove it.")
    return styles.merged(for_all, own)


def _with_curves(
    own: Mapping[str, Any], for_all: Mapping[str, Any], by: list[str], points: list[Settings]
) -> Settings:
    names = curve_names(by, points)
    own = dict(own)
    for key in ("labels", "colors"):
        if isinstance(own.get(key), dict):
            own[key] = {_curve_named(name, names): value for name, value in own[key].items()}
    styles.check_names(own, names, "figure's curves")
    return dict(by_names(styles.merged(for_all, own), names))


def _curve_named(name: str, names: Sequence[str]) -> str:
    """The curve of a sweep that a style means. A number needs six digits, as in a pick."""
    if name in names:
        return name
    numbers = {}
    for text in (*names, name):
        with suppress(ValueError):
            numbers[text] = float(text)
    present = {numbers[curve]: curve for curve in names if curve in numbers}
    return present.get(matching(numbers.get(name), [*present]), name)


def sweep_figure(
    sweep: Settings,
    options: Mapping[str, Any],
    settings_of: Callable[[str], Settings] | None = None,
) -> tuple[dict[str, Any], list[str]]:
    """The options of a figure of the kind sweep as it is drawn with them, and the points shown.

    `x` and `by` become lists of keys, with those that move along, and `points` is added. Given each
    point's settings, the times are checked here, and otherwise when the figure is drawn.
    """
    y, times = options.get("y"), _times(options)
    points = picked(sweep, options.get("at") or {})
    x, by = _roles(sweep, points, options.get("x"), options.get("by"))
    if (count := len(curve_names(by, [row for _, row in points]))) > limits.MAX_ENSEMBLES_IN_FIGURE:
        raise InputError(
            f"by gives {count} curves, past the limit of {limits.MAX_ENSEMBLES_IN_FIGURE}. Choose "
            f"some, as in at: {{{by[0]}: [{written(points[0][1][by[0]])}, …]}}."
        )
    names = list(dict.fromkeys(name for name, _ in points))
    if settings_of and y != "arrival":
        for name in names:
            places_on_grid(times, settings_of(name))
    checked = {"x": x, "by": by, "times": times, "points": [list(point) for point in points]}
    return {**options, **checked, "simulate": sweep.get("simulate", True)}, names


def _times(options: Mapping[str, Any]) -> dict[str, float | str]:
    if (y := options.get("y")) not in QUANTITIES:
        problem = "y is missing" if y is None else f"y cannot be {y}"
        raise InputError(f"{problem}. {suggestion(y or '', QUANTITIES)}")
    needed = [] if y == "arrival" else ["tau"]
    if y in AT_TWO_TIMES:
        needed.append("tau_prime")
    times: dict[str, float | str] = {}
    for key in ("tau", "tau_prime"):
        given = options.get(key)
        if not isinstance(given, list | tuple):
            given = [] if given is None else [given]
        if given and key not in needed:
            raise InputError(f"{key} has no effect on y: {y}. Remove it.")
        if len(given) > 1:
            raise InputError(f"{key} takes one time here. Make a figure for each.")
        if key == "tau_prime" and key in needed and not given:
            raise InputError(f"y: {y} is between two times. Give the second as tau_prime.")
        if key in needed:
            times[key] = given[0] if given else "100%"
    return times


def _roles(
    sweep: Settings, points: Sequence[Point], x_given: str | None, by_given: str | None
) -> tuple[list[str], list[str]]:
    """The keys along the horizontal axis, and those that tell the curves apart."""
    x, by = (axis_keys(given) if given else [] for given in (x_given, by_given))
    for key in x + by:
        check_varied(sweep, key)
        if (x + by).count(key) > 1:
            raise InputError(f"x and by name {key} twice. Keep one.")
    values = {key: different([row[key] for _, row in points]) for key in points[0][1]}
    without_role = []
    for axis, _ in sweep["axes"]:
        keys = axis_keys(axis)
        moving = [key for key in keys if len(values[key]) > 1 and key not in x + by]
        if role := next((role for role in (x, by) if {*role} & {*keys}), None):
            role += moving
        elif moving and moving != ["seed"]:
            without_role.append(moving)
    if not x and len(without_role) != 1:
        raise InputError(f"x is missing. Choose from {', '.join(values)}.")
    x = x or without_role.pop()
    if without_role:
        key = without_role[0][0]
        more = f'add it to by, as in by: "{by_given}, {key}"' if by else f"write by: {key}"
        raise InputError(
            f"The sweep {sweep['name']} also varies {key}. For a curve for each value, {more}. "
            f"To fix it, write at: {{{key}: {written(values[key][0])}}}."
        )
    return x, by
