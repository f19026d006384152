"""What is drawn in a panel, and how a legend shows it: circles for estimates, lines for theory."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.path import Path

from targetstate.arrays import FloatArray, IntArray
from targetstate.plotting.style import GREY, SYMBOLS, Look, small

# A dashed line is the exact theory, and nothing else is.
DASHES: dict[str, Any] = {"paper": "solid", "exact": (0, (3.5, 1.5))}
# Matplotlib's keywords for a band about a curve, and for a line that only guides the eye.
BAND: dict[str, Any] = {"alpha": 0.2, "linewidth": 0}
GUIDE: dict[str, Any] = {"color": GREY, "linewidth": 0.5, "linestyle": ":", "zorder": 0}
# The paper's theory where it must not be taken for a curve of the same colour.
WIDE: dict[str, Any] = {"linestyle": "solid", "linewidth": 3, "alpha": 0.3, "zorder": 0}

# A marker that looks like a short piece of a dashed line.
_BROKEN_STUB = Path([(x, 0) for x in (-4, -2, -1, 1, 2, 4)], [Path.MOVETO, Path.LINETO] * 3)


def circles(panel: Axes, x: FloatArray, y: FloatArray, error: FloatArray, **style: Any) -> None:
    """Estimates with their standard errors."""
    style = {"marker": "o", "mfc": "none"} | style | {"linestyle": "none"}
    panel.plot(x, y, **style)
    gap = np.full(len(x), np.nan)
    bars = (np.column_stack(ends).ravel() for ends in ((x, x, gap), (y - error, y + error, gap)))
    panel.plot(*bars, color=style["color"], linewidth=0.6, linestyle="solid", marker="none")


def theory_line(panel: Axes, x: FloatArray, y: FloatArray, look: Look, joined: bool = True) -> None:
    """A value that no line would run through gets a short level one."""
    alone = np.isfinite(y)
    if joined:
        panel.plot(x, y, marker="none", **look)
        known = np.pad(alone, 1)
        alone &= ~(known[:-2] | known[2:])
    if alone.any():
        stub = "_" if look["linestyle"] == "solid" else _BROKEN_STUB
        panel.plot(x[alone], y[alone], color=look["color"], ls="none", marker=stub, ms=12)


def say_empty(panel: Axes, text: str = "no values", *, with_ticks: bool = True) -> None:
    panel.text(0.5, 0.5, text, ha="center", va="center", size=small(), transform=panel.transAxes)
    if not with_ticks:
        panel.set(xticks=[], yticks=[])


def thinned(
    values: FloatArray,
    shift: float = 0,
    most: float = SYMBOLS,
    evenly_in_log: bool = False,
    cut: int | None = None,
) -> IntArray:
    """Which values get a circle: about `most`. Different shifts below 1 keep equal curves visible.

    The first value always gets one, and so does that at the `cut`. Measurement error shows there:
    it is most of the first variance, and adds to a covariance at tau = tau' alone.
    """
    present = np.flatnonzero(np.isfinite(values))
    if len(present) <= most:
        return present
    if evenly_in_log:
        places = len(present) ** (1 - (np.arange(most + 1) + shift).clip(max=most) / most)
        spaced = present[places.round().astype(int) - 1]
    else:
        step = math.ceil(len(present) / most)
        spaced = present[::-1][int(shift * step) :: step]
    return np.union1d(spaced, [present[0], *present[present == cut]])


def entry(label: str = "", **style: Any) -> Line2D:
    """A legend entry. It has a circle on a line, unless `marker` or `linestyle` is "none"."""
    style = {"marker": "o", "mfc": "white"} | style
    return Line2D([], [], label=label, **style)


def line_entry(label: str = "", **style: Any) -> Line2D:
    return entry(label, marker="none", **style)


def area_entry(**style: Any) -> Rectangle:
    return Rectangle((math.nan, math.nan), 0, 0, **style)
