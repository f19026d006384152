"""Few ticks, with short labels."""

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import (
    Locator,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
    ScalarFormatter,
)

from targetstate.arrays import FloatArray
from targetstate.plotting.labels import number


class _Ticks(ScalarFormatter):
    """Typesets only the power of ten as mathematics, which is slow."""

    def __init__(self) -> None:
        super().__init__(useOffset=False, useMathText=False)
        self.set_powerlimits((-3, 4))

    def get_offset(self) -> str:
        power = super().get_offset().partition("e")[2].replace("−", "-")
        return rf"$\times10^{{{power}}}$" if power else ""


class _Few(MaxNLocator):
    """At most five intervals, and fewer where the labels would touch."""

    def __init__(self) -> None:
        super().__init__(5, steps=[1, 2, 5, 10])

    def __call__(self) -> list[float]:
        assert isinstance(self.axis, Axis)
        intervals = int(np.clip(self.axis.get_tick_space() + 1, 2, 5))
        self.set_params(nbins=intervals, min_n_ticks=3 if intervals == 5 else 2)
        return list(super().__call__())


class LevelTicks(Locator):
    """The levels of a colour bar, or as many of them as have room, counted from 0."""

    def __init__(self, levels: FloatArray) -> None:
        self.levels = levels

    def __call__(self) -> list[float]:
        assert isinstance(self.axis, Axis)
        # Matplotlib allows a label twice its height.
        step = -(-len(self.levels) // max(2, int(1.6 * self.axis.get_tick_space()) + 1))
        above = self.levels[self.levels >= 0][::step]
        below = self.levels[self.levels < 0][::-1][(step - 1) * (0 in self.levels) :: step]
        return [*below[::-1], *above]


def few_ticks(axis: Axis) -> None:
    axis.set_major_locator(_Few())
    axis.set_major_formatter(_Ticks())


def log_ticks(axis: Axis) -> None:
    """Once the limits are set. Matplotlib's labels between powers of ten are too wide."""
    low, high = sorted(axis.get_view_interval())
    axis.set_minor_formatter(NullFormatter())
    if high < 10 * low:
        few_ticks(axis)
        axis.set_minor_locator(NullLocator())
    elif high < 30 * low:
        axis.set_major_locator(LogLocator(subs=(1, 3)))
    if 10 * low <= high and low > 5e-4 and high < 5e3:
        axis.set_major_formatter(lambda value, _: number(float(value)))
