"""The look that all figures share."""

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, wraps
from string import ascii_lowercase
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.mathtext import MathTextParser
from matplotlib.rcsetup import cycler

log = logging.getLogger(__name__)

# Widths of one and of two journal columns, in inches.
COLUMN = 3.4
PAGE = 7.0

# Okabe and Ito's palette for colour-blind readers, without its faint yellow.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#666666"
MISSING = "#D0D0D0"
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"
COLOUR_MAPS = list(mpl.colormaps)

TAU = r"time to target $\tau$"
DISTANCE = r"distance to target $L$"

# The checked keys of `style:` in a configuration. pipeline/config/styles.py lists them.
Style = Mapping[str, Any]

_FONTS = {
    "serif": {"font.family": ["STIXGeneral", "DejaVu Sans"], "mathtext.fontset": "stix"},
    "sans": {"font.family": ["DejaVu Sans", "STIXGeneral"], "mathtext.fontset": "dejavusans"},
}
_SETTINGS: dict[Any, Any] = {
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=PALETTE),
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
    size, small = style.get("font_size", 9), style.get("font_size", 8)
    own: dict[Any, Any] = {
        **_FONTS[style.get("font", "serif")],
        **dict.fromkeys(("font.size", "axes.titlesize"), size),
        **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), small),
        **dict.fromkeys(("xtick.major.size", "ytick.major.size"), 2.5 * small / 8),
        **dict.fromkeys(("xtick.major.pad", "ytick.major.pad"), 3.5 * small / 8),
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


def by_names(style: Style, names: Sequence[str]) -> Style:
    """With each list of labels or colours turned into a mapping from the `names`, in their order.

    A list for all figures may be longer or shorter. The names that it leaves keep their own.
    """
    lists = [key for key in ("labels", "colors") if isinstance(style.get(key), list)]
    return {**style, **{key: dict(zip(names, style[key], strict=False)) for key in lists}}


def colour_code(value: Any) -> str | None:
    """A colour as #rrggbb, with its opacity if it has one. None if the value is no colour."""
    # Matplotlib would take a bare number for a shade of grey.
    if not mpl.colors.is_color_like(value) or str(value).replace(".", "").isdigit():
        return None
    return mpl.colors.to_hex(value, keep_alpha=True).removesuffix("ff")


def can_be_typeset(text: str) -> bool:
    try:
        MathTextParser("path").parse(text)
    except (ValueError, RecursionError):
        return False
    return True


def small() -> float:
    """The size of small text in the style that is in use."""
    return mpl.rcParams["legend.fontsize"]


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def letter_panels(panels: Iterable[Axes], suffix: str = "") -> None:
    """Put (a), (b), ... above the panels' left corners."""
    for letter, panel in zip(ascii_lowercase, panels, strict=False):
        panel.set_title(f"({letter}{suffix})", loc="left", fontweight="bold")


def literal(text: str) -> str:
    """A user's text, safe from being read as mathematics."""
    _warn_of_missing_letters(text)
    return text.replace("$", r"\$")


@cache
def _warn_of_missing_letters(text: str) -> None:
    if text.isascii():
        return
    fonts = [get_font(findfont(name)) for name in _FONTS["serif"]["font.family"]]
    missing = [one for one in text if not any(font.get_char_index(ord(one)) for font in fonts)]
    if missing := [one for one in dict.fromkeys(missing) if not one.isspace()]:
        log.warning(
            "The fonts of the figures lack %s, so %r has boxes. Give another label, or use an SVG "
            "with editable_text: true in the style.",
            "".join(missing),
            text,
        )


def own_text(text: str, style: Style) -> str:
    """A label from the style, which is mathematics only if the style says so."""
    safe = literal(text)
    return text if style.get("math") else safe
