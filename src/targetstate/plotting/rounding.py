"""Rounds what is drawn to far below a pixel, so that the last bits of a number change no byte.

Another processor gives a theory other last bits. That shows wherever a value lies on a threshold,
such as a contour's level or the edge of a pixel, and formulas with round parameters often do.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PathCollection, PolyCollection
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from targetstate.arrays import FloatArray

_DIGITS = 4
# These two move the rounding's own thresholds away from round numbers. Any unround pair would do.
_UPWARDS, _STRETCH = 0.51234567, 1.1234567


@np.errstate(all="ignore")
def rounded(values: ArrayLike, scale: ArrayLike | None = None) -> FloatArray:
    """To about 1e-4 of the `scale`, which by default is each value's own size."""
    values = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    size = np.abs(values if scale is None else scale)
    step = 10.0 ** (np.floor(np.log10(_STRETCH * size)) - _DIGITS)
    found = np.floor(values / step + _UPWARDS) * step
    return np.where(np.isfinite(found), found, values)


def _on_axis(panel: Axes, axis: str, values: ArrayLike) -> FloatArray:
    low, high = getattr(panel, f"get_{axis}lim")()
    if getattr(panel, f"get_{axis}scale")() == "linear":
        return rounded(values, high - low)
    return rounded(values, np.minimum(np.abs(np.asarray(values, float)), abs(high - low)))


def _points(panel: Axes, points: ArrayLike) -> FloatArray:
    pairs: FloatArray = np.ma.filled(np.ma.asarray(points, dtype=float), np.nan).reshape(-1, 2)
    return np.column_stack([_on_axis(panel, "x", pairs[:, 0]), _on_axis(panel, "y", pairs[:, 1])])


def round_limits(panel: Axes) -> None:
    """Before the ticks are chosen."""
    # Those of a colour bar follow its levels.
    if panel.get_navigate():
        panel.set_xlim(*_on_axis(panel, "x", panel.get_xlim()))
        panel.set_ylim(*_on_axis(panel, "y", panel.get_ylim()))


def round_drawn_values(figure: Figure) -> None:
    """Lines, points, bands and contours. Colours are rounded where their levels are chosen."""
    for panel in figure.axes:
        round_limits(panel)
        for line in panel.lines:
            if line.get_transform() is panel.transData:
                line.set_data(*_points(panel, line.get_xydata()).T)
        for collection in panel.collections if panel.get_navigate() else ():
            _round_collection(panel, collection)


def _round_collection(panel: Axes, collection: Collection) -> None:
    if isinstance(collection, PathCollection):
        collection.set_offsets(_points(panel, collection.get_offsets()))
    elif isinstance(collection, LineCollection | PolyCollection | ContourSet):
        for path in collection.get_paths() if collection.get_transform() is panel.transData else ():
            path.vertices = _points(panel, path.vertices)
