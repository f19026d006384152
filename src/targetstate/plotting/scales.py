"""Linear or logarithmic axes, as the values of an analysis call for."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from targetstate.arrays import FloatArray
from targetstate.plotting.marks import finite, scale_y

# Chosen by eye: past this ratio, the small values are lost on a linear axis.
_WIDEST_LINEAR = 30


def spans_decades(values: FloatArray) -> bool:
    values = finite([values])
    return bool(len(values) and 0 < _WIDEST_LINEAR * values.min() < values.max())


def scale_to_suit(panel: Axes, axis: str, values: FloatArray, from_zero: bool = False) -> None:
    """After drawing. `axis` is "x" or "y", and `from_zero` makes a linear y axis take in 0."""
    if spans_decades(values):
        log_axis(panel, axis, values)
    elif from_zero:
        scale_y(panel, False)


def log_axis(panel: Axes, axis: str, values: FloatArray) -> None:
    values = finite([values])
    panel.set(**{f"{axis}scale": "log"})
    ticks = panel.xaxis if axis == "x" else panel.yaxis
    ticks.set_minor_formatter(NullFormatter())
    if 0 < values.min() > values.max() / 200:
        ticks.set_major_locator(LogLocator(subs=(1, 3)))
        ticks.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.6g}"))


def signed_scale_to_suit(panel: Axes, sizes: FloatArray) -> None:
    """If the sizes span decades, a y axis that is logarithmic on either side of 0."""
    sizes = finite([sizes])
    # The smallest are left out: a straight line through 0 has some, and must stay straight.
    sizes = np.sort(sizes)[len(sizes) // 5 :]
    if spans_decades(sizes):
        panel.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(sizes[0])))
        panel.autoscale_view()
