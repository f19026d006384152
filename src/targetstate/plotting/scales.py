"""The scales, limits and ticks of a panel's axes: as its values call for, and as a style asks."""

import math
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.ticker import (
    FuncFormatter,
    Locator,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
    ScalarFormatter,
)
from numpy.typing import ArrayLike

from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.plotting.labels import number, own_text
from targetstate.plotting.layout import Role
from targetstate.plotting.rounding import rounded
from targetstate.plotting.style import Style

# Round numbers begin with these digits.
ROUND_STEPS = [1, 2, 5, 10]
# Chosen by eye. Past the first ratio a linear axis loses the smaller of two curves, and past the
# second the shape of one curve.
_WIDEST_BETWEEN_CURVES, _WIDEST_WITHIN_CURVE = 50, 30
_STYLE_KEYS = [axis + name for axis in "xy" for name in ("scale", "lim", "label")]


def finite(arrays: Iterable[ArrayLike]) -> FloatArray:
    """All finite values of the arrays, in one row."""
    values = np.concatenate([np.empty(0), *map(np.ravel, arrays)])
    return values[np.isfinite(values)]


def common_range(arrays: Iterable[FloatArray]) -> tuple[float, float]:
    """Limits that take in 0 and every value."""
    values = finite(arrays)
    ends = np.array([values.min(initial=0), values.max(initial=0)])
    low, high = rounded(ends, np.ptp(ends))
    return (low, high) if high > low else (0, 1)


def needs_log(curves: Iterable[ArrayLike]) -> bool:
    """Whether the peaks of the curves are too far apart for a linear axis. A number is its peak."""
    peaks = [peak for curve in curves if (peak := finite([curve]).max(initial=0)) > 0]
    return bool(peaks) and max(peaks) / _WIDEST_BETWEEN_CURVES > min(peaks)


def spans_decades(values: FloatArray) -> bool:
    """Whether one curve's values need a logarithmic axis, and it would leave none of them out."""
    values = finite([values])
    return bool(len(values) and 0 < _WIDEST_WITHIN_CURVE * values.min() < values.max())


def scale_x(panel: Axes, values: FloatArray) -> None:
    """An axis that covers these values of x, also where no curve has a value."""
    if spans_decades(values):
        panel.set_xscale("log")
    panel.update_datalim([(value, 0) for value in values], updatey=False)
    panel.autoscale_view(scaley=False)


def scale_y(panel: Axes, logarithmic: bool) -> None:
    """After drawing. A linear axis takes in 0, so that small differences look small."""
    if logarithmic:
        panel.set_yscale("log")
    elif rounded(panel.dataLim.y0, panel.dataLim.height) >= 0:
        panel.update_datalim([(0, 0)], updatex=False)
        panel.autoscale_view()
        panel.set_ylim(bottom=0 if panel.dataLim.y1 > 0 else None)


def scale_signed_y(panel: Axes, sizes: FloatArray) -> None:
    """If the sizes span decades, a y axis that is logarithmic on either side of 0."""
    sizes = finite([sizes])
    # The smallest are left out: a straight line through 0 has some, and must stay straight.
    sizes = np.sort(sizes)[len(sizes) // 5 :]
    if spans_decades(sizes):
        panel.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(sizes[0])))
        panel.autoscale_view()


class _ShortFormatter(ScalarFormatter):
    """Typesets only the power of ten as mathematics, which is slow."""

    def __init__(self) -> None:
        super().__init__(useOffset=False, useMathText=False)
        self.set_powerlimits((-3, 4))

    def get_offset(self) -> str:
        power = super().get_offset().partition("e")[2].replace("−", "-")
        return rf"$\times10^{{{power}}}$" if power else ""


class _SparseLocator(MaxNLocator):
    """At most five intervals, and fewer where the labels would touch."""

    def __init__(self) -> None:
        super().__init__(5, steps=ROUND_STEPS)

    def __call__(self) -> list[float]:
        assert isinstance(self.axis, Axis)
        intervals = int(np.clip(self.axis.get_tick_space() + 1, 2, 5))
        self.set_params(nbins=intervals, min_n_ticks=3 if intervals == 5 else 2)
        return list(super().__call__())


class LevelLocator(Locator):
    """The levels of a colour bar, or as many of them as have room, counted from 0."""

    def __init__(self, levels: FloatArray) -> None:
        self.levels = levels

    def __call__(self) -> list[float]:
        assert isinstance(self.axis, Axis)
        # Matplotlib allows a label twice its height.
        room = max(2, int(1.6 * self.axis.get_tick_space()) + 1)
        step = math.ceil(len(self.levels) / room)
        # Without a level at 0, the first on each side are neighbours.
        first = step // 2 if self.levels[0] < 0 and 0 not in self.levels else 0
        above = self.levels[self.levels >= 0][first::step]
        first_below = step - 1 if 0 in self.levels else first
        below = self.levels[self.levels < 0][::-1][first_below::step]
        return [*below[::-1], *above]


def few_ticks(axis: Axis) -> None:
    axis.set_major_locator(_SparseLocator())
    axis.set_major_formatter(_ShortFormatter())


def in_full(unit: str = "", factor: float = 1) -> FuncFormatter:
    """Labels of ticks without a power of ten that all of them share."""
    return FuncFormatter(lambda value, _: number(float(factor * value)) + unit)


def write_ticks_in_full(axis: Axis) -> None:
    axis.set_major_formatter(in_full())


def _log_ticks(axis: Axis) -> None:
    """Once the limits are set. Matplotlib's labels between powers of ten are too wide."""
    low, high = sorted(axis.get_view_interval())
    axis.set_minor_formatter(NullFormatter())
    if high < 10 * low:
        few_ticks(axis)
        axis.set_minor_locator(NullLocator())
        return
    has_two_powers = np.floor(np.log10(high)) > np.ceil(np.log10(low))
    if high < 30 * low or not has_two_powers:
        axis.set_major_locator(LogLocator(subs=(1, 3)))
    if low > 5e-4 and high < 5e3:
        write_ticks_in_full(axis)


def finish_axes(panel: Axes, role: Role, style: Style) -> list[str]:
    """Give a drawn panel the style's scales, limits and labels, and say what that hides.

    The keys for the whole figure come first, and over them those under `panel`.
    """
    keys = {key: style[key] for key in _STYLE_KEYS if key in style}
    if role == "map":
        keys = {key: keys[key] for key in style.get("own_axes", ())}
        if idle := [key for key in keys if not key.endswith("label")]:
            raise InputError(
                f"{idle[0]} has no effect on maps and strips. Remove it from the style."
            )
    if role == "matrix":
        times = {key: value for key, value in keys.items() if key[0] == "x"}
        keys = times | {f"y{key[1:]}": times[key] for key in times if key != "xlabel"}
    keys |= style.get("panel", {})
    name: Literal["x", "y"]
    for name, axis in (("x", panel.xaxis), ("y", panel.yaxis)):
        if (label := keys.get(f"{name}label")) is not None:
            axis.set_label_text(own_text(label, style))
        if role == "curves" and name == "y" and keys.get("xlim"):
            _forget_values_outside(panel)
        if (scale := keys.get(f"{name}scale")) not in (None, axis.get_scale()):
            _set_scale(panel, name, scale, role)
        if limits := keys.get(f"{name}lim"):
            _set_limits(panel, name, limits)
        # A figure that has chosen its own ticks keeps them.
        if isinstance(axis.get_major_locator(), LogLocator):
            _log_ticks(axis)
    lowest = zip((panel.get_xscale(), panel.get_yscale()), panel.dataLim.p0, strict=True)
    if role == "curves" and any(scale == "log" and low <= 0 for scale, low in lowest):
        return ["Logarithmic axes leave out values of 0 and below."]
    return []


def _forget_values_outside(panel: Axes) -> None:
    """So that the y axis suits the part that is left."""
    low, high = panel.get_xlim()
    lines = [line for line in panel.lines if line.get_transform() is panel.transData]
    points = np.vstack([np.empty((0, 2)), *(line.get_xydata() for line in lines)])
    points = points[(low <= points[:, 0]) & (points[:, 0] <= high) & np.isfinite(points[:, 1])]
    if len(points) and not any(isinstance(drawn, LineCollection) for drawn in panel.collections):
        from_zero = panel.get_ylim()[0] == 0
        panel.dataLim.update_from_data_xy(points, ignore=True)
        panel.autoscale(axis="y")
        panel.set_ylim(bottom=0 if from_zero else None)


def _set_scale(panel: Axes, name: Literal["x", "y"], scale: Any, role: Role) -> None:
    axis, letter = getattr(panel, f"{name}axis"), panel.get_label() or "a"
    top = axis.get_data_interval()[1]
    if scale == "log" and np.isfinite(top) and top <= 0:
        raise InputError(
            f"The {name} axis of panel ({letter}) has no value above 0, and cannot be logarithmic. "
            f"Add panels: {{{letter}: {{{name}scale: linear}}}} to the figure's style."
        )
    # Matplotlib would run a level line from x = 0 to the first point.
    hidden = {"nonpositive": "mask"} if (name, scale, role) == ("x", "log", "curves") else {}
    getattr(panel, f"set_{name}scale")(scale, **hidden)
    if role == "curves" or (scale == "log" and axis.get_view_interval()[0] <= 0):
        panel.autoscale(axis=name, tight=role != "curves")
    if scale == "linear":
        few_ticks(axis)


def _set_limits(panel: Axes, name: str, limits: Iterable[float | None]) -> None:
    axis, where = getattr(panel, f"{name}axis"), f"panel ({panel.get_label() or 'a'})"
    ends = zip(limits, axis.get_view_interval(), strict=True)
    low, high = (drawn if given is None else given for given, drawn in ends)
    if axis.get_scale() == "log" and low <= 0:
        raise InputError(
            f"The {name} axis of {where} is logarithmic, and cannot reach {low:g}. Raise "
            f"{name}lim, or set {name}scale: linear."
        )
    if low >= high:
        raise InputError(
            f"{name}lim leaves {where} the range from {low:g} to {high:g}. Give both ends."
        )
    panel.set(**{f"{name}lim": (low, high)})
