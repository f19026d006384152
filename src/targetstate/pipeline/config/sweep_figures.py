"""Figures of a sweep: which key runs along which axis, and where the values come from."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from targetstate import limits
from targetstate.errors import InputError
from targetstate.keys import axis_keys, curve_names, grid, moving_keys, written
from targetstate.paper.sweep_values import (
    AT_TWO_TIMES,
    OVER_TAU,
    QUANTITIES,
    TIMELESS,
    numeric_columns,
    places_on_grid,
    theory_of_column,
)
from targetstate.pipeline.config import styles
from targetstate.pipeline.config.ensembles import Settings
from targetstate.pipeline.config.sweeps import Point, check_varied, different, picked
from targetstate.plotting.style import BY_CURVE
from targetstate.wording import suggestion

# The columns of a sweep's table that end so hold text.
_TEXT = ("ensemble", "regime", "_verdict", "_reason")


def sweep_style(sweep: Settings, own: Mapping[str, Any], for_all: Mapping[str, Any]) -> Settings:
    """The style of a sweep's own figure. With one axis, each of its values is a curve."""
    axes = moving_keys(sweep["axes"])
    if len(axes) == 1:
        names = curve_names(axes[0], grid(sweep["axes"]))
        return styles.for_curves(for_all, own, names, "figure's curves")
    if key := next((key for key in BY_CURVE if own.get(key)), None):
        raise InputError(f"{key} is for curves, and several axes give maps. Remove it.")
    return styles.merged(for_all, own)


def curves_in(options: Mapping[str, Any]) -> list[str]:
    """The names that a style gives the curves of a figure with these checked options."""
    if options["show"] == ["map"]:
        return []
    keys = options["by"] if options["show"] == ["curves"] else options["x"] + options["by"]
    return curve_names(keys, [values for _, values in options["points"]])


def sweep_figure(
    sweep: Settings,
    options: Mapping[str, Any],
    settings_of: Callable[[str], Settings] | None = None,
) -> tuple[dict[str, Any], list[str]]:
    """The options of a figure of the kind sweep as it is drawn with them, and the points shown.

    `x` and `by` become lists of keys, with those that move along, and `points` is added. The values
    are from the sweep's table if y `is_stored`, and otherwise from the points' own. Given each
    point's settings, the times are checked here, and otherwise when the figure is drawn.
    """
    if len(options["show"]) > 1:
        raise InputError("show takes one panel here. For several, use the kind composite.")
    [show], is_stored = options["show"], _is_stored(sweep, options)
    times, points = {} if is_stored else _times(options), picked(sweep, options.get("at") or {})
    x, by = _roles(sweep, points, options.get("x"), options.get("by"), show)
    checked = {**options, "x": x, "by": by, "times": times, "is_stored": is_stored}
    checked["points"] = [list(point) for point in points]
    checked["simulate"] = sweep.get("simulate", True)
    if show == "map":
        checked["sides"] = _sides(sweep, x, by)
    elif show == "curves" and (count := len(curves_in(checked))) > limits.MAX_ENSEMBLES_IN_FIGURE:
        raise InputError(
            f"by gives {count} curves, past the limit of {limits.MAX_ENSEMBLES_IN_FIGURE}. Set "
            f"show: map, or choose some: at: {{{by[0]}: [{written(points[0][1][by[0]])}, …]}}."
        )
    _check_theory(checked)
    names = list(dict.fromkeys(name for name, _ in points))
    for name in names if settings_of and times else ():
        places_on_grid(times, settings_of(name))  # type: ignore[misc]
    return checked, names


def _is_stored(sweep: Settings, options: Mapping[str, Any]) -> bool:
    y, columns = options.get("y") or "", numeric_columns(sweep["axes"])
    if options["show"] == ["over_tau"] and y not in OVER_TAU:
        raise InputError(f"y has no curve over tau here. Choose from {', '.join(OVER_TAU)}.")
    has_times = bool(options.get("tau") or options.get("tau_prime"))
    if y in QUANTITIES:
        # The table's correlation has times of its own.
        return y == "correlation" and not has_times and options["show"] != ["over_tau"]
    if y.endswith(_TEXT):
        raise InputError(f"y: {y} is text. Show a column of numbers, such as exact_z or paper_z.")
    if y not in columns:
        problem = f"y cannot be {y}" if y else "y is missing"
        raise InputError(f"{problem}. {suggestion(y, [*dict.fromkeys([*QUANTITIES, *columns])])}")
    if has_times:
        raise InputError(
            f"y: {y} is a column of the sweep's table, which has its own times. Remove tau and "
            f"tau_prime, or choose y from {', '.join(QUANTITIES)}."
        )
    return True


def _check_theory(options: Mapping[str, Any]) -> None:
    y, theory = options["y"], options.get("theory")
    if theory == "none" and not options["simulate"]:
        raise InputError("The sweep has only its theory, so theory: none leaves nothing.")
    if theory == "both" and options["show"] == ["map"]:
        raise InputError("A map has one value in each cell. Set theory to exact, paper or none.")
    if (
        y not in QUANTITIES
        and not (options["simulate"] or theory_of_column(y))
        and y.endswith(("_se", "_z", "_p_value", "_deviation"))
    ):
        raise InputError(f"y: {y} needs a simulation. Give the sweep simulate: true.")


def _times(options: Mapping[str, Any]) -> dict[str, float | str]:
    y = options["y"]
    needed = [] if y in TIMELESS or options["show"] == ["over_tau"] else ["tau"]
    if y in AT_TWO_TIMES:
        needed.append("tau_prime")
    times: dict[str, float | str] = {}
    for key in ("tau", "tau_prime"):
        given = options.get(key)
        if not isinstance(given, list | tuple):
            given = [] if given is None else [given]
        if given and key not in needed:
            raise InputError(f"{key} has no effect on y: {y} in this panel. Remove it.")
        if len(given) > 1:
            raise InputError(f"{key} takes one time here. Make a figure for each.")
        if key == "tau_prime" and key in needed and not given:
            raise InputError(f"y: {y} is between two times. Give the second as tau_prime.")
        if key in needed:
            times[key] = given[0] if given else "100%"
    return times


def _roles(
    sweep: Settings, points: Sequence[Point], x_given: str | None, by_given: str | None, show: str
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
    if show == "map" and len(without_role) == (not x) + (not by):
        x, by = x or without_role.pop(0), by or without_role.pop(0)
    if not x and len(without_role) != 1 and not (show == "over_tau" and by):
        cure = " With two axes, a map needs none: set show: map." if len(without_role) == 2 else ""
        raise InputError(f"x is missing. Choose from {', '.join(values)}.{cure}")
    x = x or (without_role.pop() if without_role else [])
    if without_role:
        key = without_role[0][0]
        more = f'add it to by, as in by: "{by_given}, {key}"' if by else f"write by: {key}"
        raise InputError(
            f"The sweep {sweep['name']} also varies {key}. For a curve for each value, {more}. "
            f"To fix it, write at: {{{key}: {written(values[key][0])}}}."
        )
    return x, by


def _sides(sweep: Settings, x: list[str], by: list[str]) -> list[list[list[str]]]:
    """Across a map and upwards, the keys of each of the sweep's axes."""
    axes = [axis_keys(axis) for axis, _ in sweep["axes"]]
    if not by or any({*keys} & {*x} and {*keys} & {*by} for keys in axes):
        raise InputError("A map needs two axes of the sweep, one as x and another as by.")
    sides = [[[key for key in side if key in keys] for keys in axes] for side in (x, by)]
    return [[keys for keys in side if keys] for side in sides]
