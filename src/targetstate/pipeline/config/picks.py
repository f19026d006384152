"""A sweep's points, picked by their values.

A `sweep` here is the settings that its table stores: `name`, `axes` and `points`.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from targetstate import limits
from targetstate.errors import InputError
from targetstate.keys import PARAMETER, axis_keys, curve_names, grid, written
from targetstate.paper.sweep_values import AT_TWO_TIMES, QUANTITIES, places_on_grid
from targetstate.pipeline.config.ensembles import Settings
from targetstate.pipeline.config.sweeps import read_value
from targetstate.pipeline.config.values import suggestion

# A point's name, and its varied values by key.
Point = tuple[str, dict[str, Any]]

# A value of a geomspace can be picked by its first six digits.
_SAME = 1e-5
_MOST_VALUES_LISTED = 20


def named(sweeps: Mapping[str, Settings], name: Any) -> Settings:
    if not isinstance(name, str) or name not in sweeps:
        problem = "sweep is missing" if name is None else f"{name} is no sweep"
        cure = suggestion(name or "", sweeps) if sweeps else "Add one under sweeps."
        raise InputError(f"{problem}. {cure}")
    return sweeps[name]


def picked(sweep: Settings, wanted: Mapping[str, Any]) -> list[Point]:
    """The points with these values. Lists of values order them, and after those the table does."""
    points, orders = list(zip(sweep["points"], grid(sweep["axes"]), strict=True)), {}
    for index, (key, given) in enumerate(wanted.items()):
        _check_varied(sweep, key)
        present, kept = _different([row[key] for _, row in points]), []
        for one in given if isinstance(given, list | tuple) and given else [given]:
            try:
                kept.append(_match(read_value(key, one), present))
            except InputError as error:
                raise InputError(f"{key}: {error} {_choice(present)}") from None
            if kept[-1] is None:
                asked = {name: wanted[name] for name in list(wanted)[:index]} | {key: one}
                raise InputError(
                    f"The sweep {sweep['name']} has no point with {written(asked)[1:-1]}. "
                    f"{_choice(present)}"
                )
        points = [(name, row) for name, row in points if row[key] in kept]
        orders[key] = kept
    return sorted(points, key=lambda one: [kept.index(one[1][key]) for key, kept in orders.items()])


def curve_named(name: str, names: Sequence[str]) -> str:
    """The curve of a sweep that a style means. A number needs six digits, as in a pick."""
    numbers = {}
    for one in (*names, name):
        with suppress(ValueError):
            numbers[one] = float(one)
    present = {numbers[one]: one for one in names if one in numbers}
    return name if name in names else present.get(_match(numbers.get(name), [*present]), name)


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
    for name in names if settings_of and y != "arrival" else ():
        places_on_grid(times, settings_of(name))  # type: ignore[misc]
    checked = {"x": x, "by": by, "times": times, "points": [list(point) for point in points]}
    return {**options, **checked, "simulate": sweep.get("simulate", True)}, names


def _times(options: Mapping[str, Any]) -> dict[str, float | str]:
    if (y := options.get("y")) not in QUANTITIES:
        problem = "y is missing" if y is None else f"y cannot be {y}"
        raise InputError(f"{problem}. {suggestion(y or '', QUANTITIES)}")
    needed = ("tau", "tau_prime") if y in AT_TWO_TIMES else ("tau",) * (y != "arrival")
    times = {}
    for key in ("tau", "tau_prime"):
        given = options.get(key)
        given = given if isinstance(given, list | tuple) else [given] * (given is not None)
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
    x, by = (axis_keys(given) if given else [] for given in (x_given, by_given))
    for key in x + by:
        _check_varied(sweep, key)
        if (x + by).count(key) > 1:
            raise InputError(f"x and by name {key} twice. Keep one.")
    values = {key: _different([row[key] for _, row in points]) for key in points[0][1]}
    left = []
    for axis, _ in sweep["axes"]:
        keys = axis_keys(axis)
        moving = [key for key in keys if len(values[key]) > 1 and key not in x + by]
        if role := next((role for role in (x, by) if {*role} & {*keys}), None):
            role += moving
        elif moving and moving != ["seed"]:
            left.append(moving)
    if not x and len(left) != 1:
        raise InputError(f"x is missing. Choose from {', '.join(values)}.")
    x = x or left.pop()
    if left:
        key = left[0][0]
        more = f'add it to by, as in by: "{by_given}, {key}"' if by else f"write by: {key}"
        raise InputError(
            f"The sweep {sweep['name']} also varies {key}. For a curve for each value, {more}. "
            f"To fix it, write at: {{{key}: {written(values[key][0])}}}."
        )
    return x, by


def _check_varied(sweep: Settings, key: str) -> None:
    keys = [one for axis, _ in sweep["axes"] for one in axis_keys(axis)]
    if key not in keys:
        close = [one for one in keys if one == PARAMETER + key]
        cure = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(keys)}."
        raise InputError(f"The sweep {sweep['name']} does not vary {key}. {cure}")


def _match(value: Any, present: Sequence[Any]) -> Any:
    if value in present or not isinstance(value, float):
        return value if value in present else None
    numbers = [one for one in present if isinstance(one, float)]
    near = [one for one in numbers if math.isclose(one, value, rel_tol=_SAME)]
    return near[0] if len(near) == 1 else None


def _different(values: Sequence[Any]) -> list[Any]:
    return list({written(value): value for value in values}.values())


def _choice(present: Sequence[Any]) -> str:
    texts, half = list(map(written, present)), _MOST_VALUES_LISTED // 2
    if len(texts) > _MOST_VALUES_LISTED:
        texts[half:-half] = ["…"]
    return f"Choose from {', '.join(texts)}."
