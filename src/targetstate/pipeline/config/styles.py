"""The keys of `style`, which stands at the top of a configuration, in a figure or in a sweep."""

import math
import re
import reprlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from string import ascii_lowercase
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from targetstate.errors import InputError
from targetstate.paper.sweep_values import THEORIES
from targetstate.plotting import style as plot_style
from targetstate.plotting.kind import TIMES
from targetstate.plotting.style import BY_CURVE, ONE_FOR_ALL, by_names
from targetstate.validation import FINITE, StrictModel, Text, as_float, as_int, as_text
from targetstate.wording import suggestion

_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "triangle_down": "v", "diamond": "D"}
_MARKERS |= {"triangle_left": "<", "triangle_right": ">", "thin_diamond": "d", "pentagon": "p"}
_MARKERS |= {"hexagon": "h", "star": "*", "plus": "+", "cross": "x", "dot": ".", "none": "none"}
_LINES = {"solid": "-", "dashed": "--", "dotted": ":", "dashdot": "-."}
# These hold for a whole figure, and not for one of its parts.
OF_PAGE = (
    "width_mm",
    "font_size",
    "font",
    "dpi",
    "editable_text",
    "letters",
    "panels",
    "footnotes",
)


def _heading(value: Any) -> bool | str:
    return _SWITCHES.get(str(value).lower(), as_text(value))


def _symbols(value: Any) -> int | str:
    if str(value).lower() == "all":
        return "all"
    with suppress(InputError):
        if (count := as_int(value)) >= 2:
            return count
    raise InputError(f"{reprlib.repr(value)} cannot be used. Use a whole number from 2 up, or all.")


def _limits(value: Any) -> list[float | None]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"{reprlib.repr(value)} is no range. Write [low, high]; one may be null.")
    low, high = (None if end is None else as_float(end) for end in value)
    if low is not None and high is not None and low >= high:
        raise InputError(f"The range [{low:g}, {high:g}] is empty. Put the lower end first.")
    return [low, high]


def _colour(value: Any) -> str:
    if (code := plot_style.colour_code(value)) is None:
        raise InputError(
            f"{reprlib.repr(value)} is not a colour. Write a name such as black, or a code in "
            'quotes such as "#0072B2". Without the quotes, # begins a comment.'
        )
    return code


def _colour_map(name: str) -> str:
    if name not in (known := plot_style.colour_maps()):
        raise InputError(f"{name} is not known. {suggestion(name, known)}")
    return name


def _one_of(words: Mapping[str, str], what: str) -> Callable[[Any], str]:
    """Reads one of the words, or Matplotlib's code for it."""

    def read(value: Any) -> str:
        if (code := words.get(str(value).lower(), value)) not in words.values():
            raise InputError(f"{reprlib.repr(value)} is no {what}. Choose from {', '.join(words)}.")
        return code

    return read


def _letters(value: Any) -> bool | str | dict[str, str]:
    if isinstance(value, list | tuple):
        value = dict(zip(ascii_lowercase, value, strict=False))
    if isinstance(value, Mapping):
        return {str(name).replace("'", "′"): as_text(text) for name, text in value.items()}
    if (switch := _SWITCHES.get(str(value).lower())) is not None:
        return switch and "(a)"
    if not re.fullmatch(r"[^\w$]{0,2}[aA][^\w$]{0,2}", str(value)):
        raise InputError(
            f"{reprlib.repr(value)} cannot be used. Write the first letter as you want it, such as "
            "A, a) or (a), or false."
        )
    return value


def _for_each_curve(read: Callable[[Any], str]) -> PlainValidator:
    """The validator of one value, a list of them, or a mapping by the curves' names."""

    def read_all(given: Any) -> list[str] | dict[str, str]:
        if isinstance(given, Mapping):
            return {str(name): read(value) for name, value in given.items()}
        return list(map(read, given if isinstance(given, list | tuple) else [given]))

    return PlainValidator(read_all, json_schema_input_type=str | list[Any] | dict[str, Any])


_Scale = Literal["linear", "log"]
_Limits = Annotated[
    Any, PlainValidator(_limits, json_schema_input_type=tuple[float | None, float | None])
]
_Symbols = Annotated[Any, PlainValidator(_symbols, json_schema_input_type=int | Literal["all"])]
_Heading = Annotated[Any, PlainValidator(_heading, json_schema_input_type=bool | str)]
_Letters = Annotated[
    Any, PlainValidator(_letters, json_schema_input_type=bool | str | list[str] | dict[str, str])
]
_Colours = Annotated[Any, _for_each_curve(_colour)]


class PanelStyle(StrictModel):
    xscale: _Scale | None = None
    """The scale of the x axes: `linear` or `log`. By default it suits the values."""
    xlim: _Limits | None = None
    """The ends of the x axes, as `[low, high]`. One may be `null`. By default they suit the
    values."""
    xlabel: Text | None = None
    """Your own text for the x axes."""
    yscale: _Scale | None = None
    """As `xscale`, for the y axes."""
    ylim: _Limits | None = None
    """As `xlim`, for the y axes."""
    ylabel: Text | None = None
    """Your own text for the y axes."""
    title: Annotated[str, BeforeValidator(str)] | None = None
    """Your own text above the panels, or `""` for none."""


class FigureStyle(PanelStyle):
    panels: dict[str, Annotated[PanelStyle, AfterValidator(PanelStyle.given)]] | None = None
    """The seven keys above for single panels, as in `{b: {yscale: log}}`. A panel goes by its
    letter, or by [its name in the CSV](../guides/figures.md#letters), such as `c2` or `b'`."""
    letters: _Letters | None = None
    """The first panel's letter as you want it, such as `A`, `a)` or the default `(a)`. `false`
    prints none, and a list or a mapping such as `{c: iii}` gives your own."""
    width_mm: Annotated[float, Field(ge=40, le=1000), FINITE] | None = None
    """The exact width of the file, from 40 to 1000. Panels move to a new row where they would get
    too narrow, and the height follows. Default: 177.8."""
    panel_height_mm: Annotated[float, Field(ge=10, le=500), FINITE] | None = None
    """The height of each panel, from 10 to 500. By default it suits the figure."""
    font_size: Annotated[float, Field(ge=4, le=40), FINITE] | None = None
    """The size of all text, from 4 to 40 points. Default: 9, and 8 for small text."""
    font: Literal["serif", "sans"] | None = None
    """`serif` (STIX), which is the default, or `sans` (DejaVu Sans)."""
    dpi: Annotated[float, Field(ge=50, le=1200), FINITE] | None = None
    """The resolution of the PNG, and of matrices in the other formats, from 50 to 1200.
    Default: 200."""
    labels: Annotated[Any, _for_each_curve(as_text)] | None = None
    """Names for the curves: a list in the order of the figure's ensembles, or a mapping by name.
    For all figures they go by name. The curves of a sweep are in the order of their values in `at`,
    or else in `vary`, and go by their value, as in `{0.1: weak noise}`."""
    colors: _Colours | None = None
    """Colours for the curves, as a list or a mapping like `labels`. Each is a name such as `black`,
    or a code in quotes such as `"#0072B2"`."""
    colours: _Colours | None = None
    """Another spelling of `colors`."""
    markers: Annotated[Any, _for_each_curve(_one_of(_MARKERS, "marker"))] | None = None
    """Symbols for the curves, given like `labels`: `circle`, `square`, `triangle`, `triangle_down`,
    `diamond`, `star`, `plus`, `cross`, `dot` or `none`, or Matplotlib's codes such as `s`."""
    linestyles: Annotated[Any, _for_each_curve(_one_of(_LINES, "line style"))] | None = None
    """Styles for the curves' lines, given like `labels`: `solid`, `dashed`, `dotted` or `dashdot`.
    A mapping may also name a theory, as in `{exact: solid}`."""
    bands: bool | None = None
    """`false` leaves out the 95% bands of cuts."""
    colormap: Annotated[str, AfterValidator(_colour_map)] | None = None
    """Matplotlib's name of the colours for matrices and maps. Default: `viridis`."""
    cuts: TIMES | None = None
    """The `cuts` of each figure that has none of its own."""
    symbols: _Symbols | None = None
    """About how many points of a curve over tau get a symbol: a whole number from 2 up, or `all`.
    Default: 8 to 20, by the panel's width and kind."""
    heading: _Heading | None = None
    """`false`, or your own text in place of the parameters. Default: `true`."""
    legend: bool | None = None
    """`false` leaves out the legends."""
    footnotes: bool | None = None
    """`false` leaves out the notes below the panels. They then go to the figure's log, for your
    caption."""
    math: bool | None = None
    r"""`true` typesets what your own text has between `$` signs, as in `'$\gamma$ fixed'`. By
    default `$` is a dollar sign."""
    editable_text: bool | None = None
    """`true` keeps an SVG's text as text, whose reader then needs the font. By default it becomes
    outlines."""


def _as_settings(style: FigureStyle) -> dict[str, Any]:
    """The keys that are set. A null stays, to undo the key of the style for all."""
    keys = style.given()
    if "colours" in keys:
        if "colors" in keys:
            raise InputError("colors and colours are one setting. Keep one.")
        keys["colors"] = keys.pop("colours")
    if style.panels:
        keys["panels"] = {name.replace("'", "′"): axes for name, axes in style.panels.items()}
    return keys


def _labels_by_name(style: dict[str, Any]) -> dict[str, Any]:
    if isinstance(style.get("labels"), list):
        raise InputError("labels for all figures go by name, as in {force_beta_0: model}.")
    return style


OwnStyle = Annotated[FigureStyle, AfterValidator(_as_settings)]
StyleForAll = Annotated[OwnStyle, AfterValidator(_labels_by_name)]


def merged(for_all: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """What holds for one figure.

    `own_panels` and `own_axes` name what the figure itself sets, and so must be able to show.
    """
    style = {**for_all, **own}
    for key in (*BY_CURVE, "panels"):
        if isinstance(for_all.get(key), dict) and isinstance(own.get(key), dict):
            style[key] = for_all[key] | own[key]
    style["own_panels"] = [*(own.get("panels") or ())] or None
    axes_keys = [key for key in PanelStyle.model_fields if key != "title"]
    style["own_axes"] = [key for key in axes_keys if own.get(key) is not None] or None
    style = {key: value for key, value in style.items() if value is not None}
    for axes in (style, *(style | panel for panel in style.get("panels", {}).values())):
        for axis in "xy":
            ends = [end for end in axes.get(f"{axis}lim") or () if end is not None]
            if axes.get(f"{axis}scale") == "log" and min(ends, default=1) <= 0:
                raise InputError(f"A logarithmic axis cannot reach {min(ends):g}. Raise {axis}lim.")
    if style.get("math"):
        _check_mathematics(style)
    return style


def for_curves(
    for_all: Mapping[str, Any], own: Mapping[str, Any], names: Sequence[str], what: str
) -> dict[str, Any]:
    """As `merged`, with what is given for each curve by the curves' `names`."""
    own = dict(own)
    for key in BY_CURVE:
        if isinstance(own.get(key), dict):
            own[key] = {_curve_named(name, names): value for name, value in own[key].items()}
    check_names(own, names, what)
    return merged(by_names(for_all, names), by_names(own, names))


def of_part(
    composite: Mapping[str, Any], own: Mapping[str, Any], names: Sequence[str]
) -> dict[str, Any]:
    """The style of one part. A heading of its own is its title."""
    if key := next((key for key in OF_PAGE if own.get(key) is not None), None):
        raise InputError(f"{key} holds for the whole figure. Move it to the composite's style.")
    if isinstance(own.get("heading"), str):
        own = {"title": own["heading"], **own, "heading": False}
    return for_curves(composite, own, names, "part's curves")


def _curve_named(name: str, names: Sequence[str]) -> str:
    """The curve that a style means. The number of a sweep's needs six digits, as in a pick."""
    numbers = {}
    for text in (*names, name):
        with suppress(ValueError):
            numbers[text] = float(text)
    if name in names or name not in numbers:
        return name
    alike = (
        x for x in names if x in numbers and math.isclose(numbers[x], numbers[name], rel_tol=1e-5)
    )
    return min(alike, key=lambda curve: abs(numbers[curve] - numbers[name]), default=name)


def _check_mathematics(value: Any) -> None:
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            _check_mathematics(inner)
    elif isinstance(value, str) and "$" in value and not plot_style.can_be_typeset(value):
        raise InputError(
            f"{value} cannot be typeset. Correct what stands between the $ signs, and put it "
            "in single quotes, or remove math."
        )


def check_names(
    style: Mapping[str, Any], names: Sequence[str], what: str = "ensembles", *, lists: bool = True
) -> None:
    """That the keys `BY_CURVE` suit the `names`. Without `lists`, only mappings are checked."""
    for key in BY_CURVE:
        given, known = style.get(key), [*names, *(THEORIES if key == "linestyles" else ())]
        if isinstance(given, dict) and (unknown := [name for name in given if name not in known]):
            cure = suggestion(unknown[0], names) if names else "Remove it."
            raise InputError(f"{key} names {unknown[0]}, which is not among the {what}. {cure}")
        is_for_all = key in ONE_FOR_ALL and len(given or ()) == 1
        if lists and isinstance(given, list) and len(given) != len(names) and not is_for_all:
            raise InputError(
                f"{key} lists {len(given)}, and the {what} are {len(names)}"
                + (f": {', '.join(names)}. Give one for each." if names else ". Remove it.")
            )
