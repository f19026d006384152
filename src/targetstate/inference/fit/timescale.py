"""The time in which a law may change: that of the movie, or the age of each track."""

from typing import NamedTuple

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.inference.data.steps import Steps

# Beyond these quantiles of the steps' times, a trend goes no further. A few long tracks would
# otherwise decide its shape.
_SPAN = 0.005, 0.995


class Timescale(NamedTuple):
    """In the user's units. The scaled time is s = (t - median) / width, from `first` to `last`.

    A law may also change at once, at the time of a `switch`.
    """

    is_age: bool
    first: float
    median: float
    last: float
    width: float
    switch: float | None = None

    @classmethod
    def of(cls, steps: Steps, is_age: bool) -> "Timescale":
        time = times_of(steps, is_age)
        first, median, last = np.quantile(time, [_SPAN[0], 0.5, _SPAN[1]]).tolist()
        return cls(is_age, first, median, last, float(time.std()) or steps.time_unit)

    def powers(self, time: FloatArray) -> FloatArray:
        """A row for each time: 1, s, s² and s³, or else 1, the switch, s and s²."""
        s = (np.clip(time, self.first, self.last) - self.median) / self.width
        if self.switch is None:
            return np.vander(s, 4, increasing=True)
        after = 1.0 * (time > self.switch) - (self.median > self.switch)
        return np.column_stack([np.ones(len(s)), after, s, s**2])


def times_of(steps: Steps, is_age: bool) -> FloatArray:
    """The middle of each step."""
    age = (steps.time - steps.duration / 2) * steps.time_unit
    return age if is_age or steps.source.start is None else age + steps.source.start[steps.track]
