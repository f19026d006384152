"""The look that all figures share, and what a user's `style:` makes of it.

Checking a configuration imports this module, so only the functions that need Matplotlib import it.
"""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import wraps
from itertools import cycle, product
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The checked keys of `style:` in a configuration. docs/guides/figures.md lists them.
Style = Mapping[str, Any]
# Matplotlib's keywords for the colour, the marker and perhaps the line style of one curve.
Look = dict[str, Any]

# The width of two journal columns, in inches.
PAGE = 7.0

# Okabe and Ito's palette for colour-blind readers, without its faint yellow.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#666666"
MISSING = "#D0D0D0"
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"
_MARKERS = "os^D"
# The keys of a style that have a value for each curve, with Matplotlib's keywords for them.
_OF_LOOK = {"colors": "color", "markers": "marker", "linestyles": "linestyle"}
BY_CURVE = ("labels", *_OF_LOOK)
# A single value of these holds for every curve.
ONE_FOR_ALL = ("markers", "linestyles")

# About so many points of a curve get a circle, unless the style asks for another number.
SYMBOLS = 20
# A panel resolves no more, and 24 ensembles of full matrices would take a gigabyte.
_MOST_TAU_POINTS = 250

FONTS = {
    "serif": {"font.family": ["STIXGeneral", "DejaVu Sans"], "mathtext.fontset": "stix"},
    "sans": {"font.family": ["DejaVu Sans", "STIXGeneral"], "mathtext.fontset": "dejavusans"},
}
_SETTINGS: dict[Any, Any] = {
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 5),
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.2,
    "lines.markeredgewidth": 0.7,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    # Without it, the ids in an SVG are random.
    "svg.hashsalt": "targetstate",
}

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@contextmanager
def using(style: Style) -> Iterator[None]:
    """Matplotlib's settings for this style, whatever the user's own matplotlibrc says."""
    import matplotlib as mpl
    from matplotlib.rcsetup import cycler

    size, small = style.get("font_size", 9), style.get("font_size", 8)
    own: dict[Any, Any] = {
        **FONTS[style.get("font", "serif")],
        **dict.fromkeys(("font.size", "axes.titlesize"), size),
        **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), small),
        **dict.fromkeys(("xtick.major.size", "ytick.major.size"), 2.5 * small / 8),
        **dict.fromkeys(("xtick.major.pad", "ytick.major.pad"), 3.5 * small / 8),
        "axes.prop_cycle": cycler(color=PALETTE),
        "image.cmap": style.get("colormap", SEQUENTIAL),
        "savefig.dpi": style.get("dpi", 200),
        "svg.fonttype": "none" if style.get("editable_text") else "path",
    }
    with mpl.rc_context(), warnings.catch_warnings():
        # Matplotlib would warn each time that it measures such a letter. `literal` warns once.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from")
        mpl.rcdefaults()
        mpl.rcParams.update(_SETTINGS | own)
        yield


def styled(draw: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Run a drawing function in the default style."""

    @wraps(draw)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with using({}):
            return draw(*args, **kwargs)

    return in_style


@contextmanager
def visiting(style: Style) -> Iterator[None]:
    """What one panel sets for itself. The fonts and the frame stay those of its figure."""
    import matplotlib as mpl

    own = {key: value for key, value in _SETTINGS.items() if key.startswith("lines.")}
    with mpl.rc_context(own | {"image.cmap": style.get("colormap", SEQUENTIAL)}):
        yield


def small() -> float:
    """The size of small text in the style that is in use."""
    from matplotlib import rcParams
    from matplotlib.font_manager import FontProperties

    return FontProperties(size=rcParams["legend.fontsize"]).get_size_in_points()


def looks(places: Mapping[str, int], style: Style) -> dict[str, Look]:
    """Each curve's colour and marker, from its place in the palette, and what the style sets.

    Past the palette's end the marker changes, and a colour repeats only if none is left.
    """
    found: dict[str, Look] = {}
    for name in sorted(places, key=places.__getitem__):
        lap, place = divmod(places[name], len(PALETTE))
        wanted = product(_MARKERS[lap % len(_MARKERS) :] + _MARKERS, (PALETTE[place], *PALETTE))
        options = [{"marker": marker, "color": colour} for marker, colour in wanted]
        used = [look["color"] for look in found.values()]
        unused = [look for look in options if look not in found.values()]
        found[name] = min(unused, key=lambda look: look["color"] in used)
    for name, look in found.items():
        look |= own_look(name, style)
    return found


def own_look(name: str, style: Style) -> Look:
    """What the style sets for the curve of this name."""
    return {word: style[key][name] for key, word in _OF_LOOK.items() if name in style.get(key, {})}


def symbols(style: Style, default: int = SYMBOLS) -> float:
    """How many points of a curve get a circle in this style."""
    asked = style.get("symbols") or default
    return math.inf if asked == "all" else asked


def most_tau_points(style: Style) -> float:
    """How many tau a figure in this style draws."""
    return max(_MOST_TAU_POINTS, symbols(style))


def by_names(style: Style, names: Sequence[str]) -> Style:
    """With each list of the keys `BY_CURVE` turned into a mapping from the `names`, in order.

    A list for all figures may be longer or shorter. The names that it leaves keep their own.
    """
    found = dict(style)
    for key in (key for key in BY_CURVE if isinstance(style.get(key), list)):
        is_for_all = key in ONE_FOR_ALL and len(style[key]) == 1
        found[key] = dict(zip(names, cycle(style[key]) if is_for_all else style[key], strict=False))
    return found


def colour_code(value: Any) -> str | None:
    """A colour as #rrggbb, with its opacity if it has one. None if the value is no colour."""
    from matplotlib.colors import is_color_like, to_hex

    # Matplotlib would take a bare number for a shade of grey.
    if not is_color_like(value) or str(value).replace(".", "").isdigit():
        return None
    return to_hex(value, keep_alpha=True).removesuffix("ff")


def colour_maps() -> list[str]:
    """The names that `colormap` can take."""
    from matplotlib import colormaps

    return list(colormaps)


def can_be_typeset(text: str) -> bool:
    from matplotlib.mathtext import MathTextParser

    try:
        MathTextParser("path").parse(text)
    except (ValueError, RecursionError):
        return False
    return True


def new_figure(width: float, height: float) -> "Figure":
    """For a figure that is no `Page`, and leaves its layout to Matplotlib."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def letter_panels(panels: Iterable["Axes"]) -> None:
    """Put (a), (b), ... above the left corners of the panels of a `new_figure`."""
    for letter, panel in zip(ascii_lowercase, panels, strict=False):
        panel.set_title(f"({letter})", loc="left", fontweight="bold")
