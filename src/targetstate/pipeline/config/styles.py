"""The keys of `style`, which stands at the top of a configuration or in one figure."""

import reprlib
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from targetstate.errors import InputError
from targetstate.pipeline.config import values
from targetstate.plotting.kind import cut_times
from targetstate.plotting.style import COLOUR_MAPS, can_be_typeset, colour_code

Shape = dict[str, Any]


class _StyleKey(NamedTuple):
    read: Callable[[Any], Any]
    shape: Shape
    help: str


def _between(low: float, high: float, help: str) -> _StyleKey:
    def read(value: Any) -> float:
        if not low <= (found := values.number(value)) <= high:
            raise InputError(f"{found:g} cannot be used. Use a number from {low} to {high}.")
        return found

    return _StyleKey(read, {"type": "number", "minimum": low, "maximum": high}, help)


def _one_of(words: Sequence[str], help: str) -> _StyleKey:
    def read(value: Any) -> str:
        if value not in words:
            raise InputError(f"{value} is not known. {values.suggestion(value, words)}")
        return value

    return _StyleKey(read, {"enum": [*words]}, help)


def _switch(help: str) -> _StyleKey:
    return _StyleKey(values.switch, {"type": "boolean"}, help)


def _text(value: Any) -> str:
    if isinstance(value, Mapping | list | tuple) or value is None:
        raise InputError(f"{reprlib.repr(value)} is not text. Put it in quotes.")
    return str(value)


def _heading(value: Any) -> bool | str:
    return values.SWITCHES.get(str(value).lower(), _text(value))


def _symbols(value: Any) -> int | str:
    if str(value).lower() == "all":
        return "all"
    with suppress(InputError):
        return values.whole(2, sys.maxsize)(value)
    raise InputError(f"{reprlib.repr(value)} cannot be used. Use a whole number from 2 up, or all.")


def _limits(value: Any) -> list[float | None]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"{reprlib.repr(value)} is no range. Write [low, high]; one may be null.")
    low, high = (None if end is None else values.number(end) for end in value)
    if low is not None and high is not None and low >= high:
        raise InputError(f"The range [{low:g}, {high:g}] is empty. Put the lower end first.")
    return [low, high]


def _colour(value: Any) -> str:
    if (code := colour_code(value)) is None:
        raise InputError(
            f"{reprlib.repr(value)} is not a colour. Write a name such as black, or a code in "
            'quotes such as "#0072B2". Without the quotes, # begins a comment.'
        )
    return code


def _for_each(read: Callable[[Any], str], help: str) -> _StyleKey:
    def read_all(value: Any) -> list[str] | dict[str, str]:
        if isinstance(value, Mapping):
            return {str(name): read(one) for name, one in value.items()}
        return list(map(read, value if isinstance(value, list | tuple) else [value]))

    return _StyleKey(read_all, {"type": ["array", "object", "string"]}, help)


def _panels(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError("Give each panel's letter its keys, as in {b: {yscale: log}}.")
    return {str(name).replace("'", "′"): _read(one, _AXES) for name, one in value.items()}


_RANGE = {"type": "array", "minItems": 2, "maxItems": 2}
_AXES = {
    f"{axis}{name}": key
    for axis in "xy"
    for name, key in {
        "scale": _one_of(("linear", "log"), f"The scale of the {axis} axes."),
        "lim": _StyleKey(_limits, _RANGE, f"The ends of the {axis} axes. One may be null."),
        "label": _StyleKey(_text, {"type": "string"}, f"Replaces the labels of the {axis} axes."),
    }.items()
}
KEYS = {
    "width_mm": _between(40, 1000, "The figure's width. Default 177.8."),
    "panel_height_mm": _between(10, 500, "The height of each row of panels."),
    "font_size": _between(4, 40, "Of all text, in points. Default 9, and 8 for small text."),
    "font": _one_of(("serif", "sans"), "STIX, which is the default, or DejaVu Sans."),
    "dpi": _between(50, 1200, "Of the PNG. Default 200."),
    **_AXES,
    "panels": _StyleKey(_panels, {"type": "object"}, "The keys of the axes, by a panel's letter."),
    "labels": _for_each(_text, "Names for the curves: a list, or by ensemble."),
    "colors": _for_each(_colour, "Colours for the curves: a list, or by ensemble."),
    "colormap": _one_of(COLOUR_MAPS, "Matplotlib's name of the colours for matrices."),
    "cuts": _StyleKey(cut_times, {}, "The cuts of each figure that names none itself."),
    "symbols": _StyleKey(
        _symbols,
        {"anyOf": [{"type": "integer", "minimum": 2}, {"const": "all"}]},
        "About how many points of a curve over tau get a symbol, or all.",
    ),
    "heading": _StyleKey(_heading, {"type": ["boolean", "string"]}, "false, or your own text."),
    "footnotes": _switch("false leaves out the notes below the panels."),
    "legend": _switch("false leaves out the legends."),
    "math": _switch("true typesets what your labels have between $ signs."),
    "editable_text": _switch("true keeps an SVG's text as text, and not as outlines."),
}
SHAPE = {
    "type": ["object", "null"],
    "additionalProperties": False,
    "properties": {
        name: {"anyOf": [key.shape or {"type": ["array", "number", "string"]}, {"type": "null"}]}
        | {"description": key.help}
        for name, key in (KEYS | {"colours": KEYS["colors"]}).items()
    },
}
# The list of colour maps depends on which libraries are loaded.
SHAPE["properties"]["colormap"]["anyOf"][0] = {"type": "string"}  # type: ignore[index]


def _read(given: Any, keys: Mapping[str, _StyleKey]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError("It must hold keys with values, such as {yscale: log}.")
    found: dict[str, Any] = {}
    for spelling, value in given.items():
        if (name := "colors" if spelling == "colours" else spelling) not in keys:
            raise InputError(f"{name} is not a setting. {values.suggestion(name, keys)}")
        if name in found:
            raise InputError("colors and colours are one setting. Keep one.")
        try:
            found[name] = None if value is None else keys[name].read(value)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return found


def read(given: Any) -> dict[str, Any]:
    """A style's checked values. A null stays, to undo the key of the style for all."""
    return {} if given is None else _read(given, KEYS)


def read_for_all(given: Any) -> dict[str, Any]:
    style = read(given)
    if isinstance(style.get("labels"), list):
        raise InputError("labels for all figures go by name, as in {force_beta_0: model}.")
    return style


def merged(for_all: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """What holds for one figure. `own_panels` and `own_axes` are what it is known to need."""
    style = {**for_all, **own}
    for key in ("labels", "colors", "panels"):
        if isinstance(for_all.get(key), dict) and isinstance(own.get(key), dict):
            style[key] = for_all[key] | own[key]
    style["own_panels"] = [*(own.get("panels") or ())] or None
    style["own_axes"] = [key for key in _AXES if own.get(key) is not None] or None
    style = {key: value for key, value in style.items() if value is not None}
    for axes in (style, *(style | one for one in style.get("panels", {}).values())):
        for axis in "xy":
            ends = [end for end in axes.get(f"{axis}lim") or () if end is not None]
            if axes.get(f"{axis}scale") == "log" and min(ends, default=1) <= 0:
                raise InputError(f"A logarithmic axis cannot reach {min(ends):g}. Raise {axis}lim.")
    if style.get("math"):
        _check_mathematics(style)
    return style


def _check_mathematics(value: Any) -> None:
    if isinstance(value, dict | list):
        for one in value.values() if isinstance(value, dict) else value:
            _check_mathematics(one)
    elif isinstance(value, str) and "$" in value and not can_be_typeset(value):
        raise InputError(
            f"{value} cannot be typeset. Correct what stands between the $ signs, and put it "
            "in single quotes, or remove math."
        )


def check_names(
    style: Mapping[str, Any], names: Sequence[str], what: str = "ensembles", *, lists: bool = True
) -> None:
    """That `labels` and `colors` suit the `names`. Without `lists`, only mappings are checked."""
    for key in ("labels", "colors"):
        given = style.get(key)
        if isinstance(given, dict) and (unknown := [one for one in given if one not in names]):
            cure = values.suggestion(unknown[0], names) if names else "Remove it."
            raise InputError(f"{key} names {unknown[0]}, which is not among the {what}. {cure}")
        if lists and isinstance(given, list) and len(given) != len(names):
            raise InputError(
                f"{key} lists {len(given)}, and the {what} are {len(names)}"
                + (f": {', '.join(names)}. Give one for each." if names else ". Remove it.")
            )
