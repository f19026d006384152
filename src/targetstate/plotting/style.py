"""The look that all figures share."""

import io
from collections.abc import Callable, Iterable
from functools import wraps
from string import ascii_lowercase
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Widths of one and of two journal columns, in inches.
COLUMN = 3.4
PAGE = 7.0

# Okabe and Ito's palette for colour-blind readers, without its faint yellow.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#666666"
MISSING = "#D0D0D0"
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"

TAU = r"time to target $\tau$"
DISTANCE = r"distance to target $L$"

# Named in the properties of a PDF of several pages.
CREATOR = "targetstate"

_SETTINGS: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 5),
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.2,
    "lines.markeredgewidth": 0.7,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "image.cmap": SEQUENTIAL,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def styled(draw: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Run a drawing function in the shared style, whatever the user's own matplotlibrc says."""

    @wraps(draw)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with mpl.rc_context():
            mpl.rcdefaults()
            mpl.rcParams.update(_SETTINGS)
            return draw(*args, **kwargs)

    return in_style


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def letter_panels(panels: Iterable[Axes], suffix: str = "") -> None:
    """Put (a), (b), ... above the panels' left corners."""
    for letter, panel in zip(ascii_lowercase, panels, strict=False):
        panel.set_title(f"({letter}{suffix})", loc="left", fontweight="bold")


def literal(text: str) -> str:
    """A user's text, safe from being read as mathematics."""
    return text.replace("$", r"\$")


@styled
def render(figure: Figure, file_format: str) -> bytes:
    """The figure as "pdf" or "png", without a timestamp."""
    metadata = {"CreationDate": None} if file_format == "pdf" else {"Software": None}
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, metadata=metadata)
    # The layout is settled now. Solving it again for the next format would only cost time.
    figure.set_layout_engine(None)
    return buffer.getvalue()


@styled
def render_pages(figures: Iterable[Figure]) -> bytes:
    """One PDF with a page for each figure, without a timestamp."""
    # Most jobs write no such file, and are spared the import.
    from matplotlib.backends.backend_pdf import PdfPages

    buffer = io.BytesIO()
    with PdfPages(buffer, metadata={"Creator": CREATOR, "CreationDate": None}) as pages:
        for figure in figures:
            pages.savefig(figure)
    return buffer.getvalue()
