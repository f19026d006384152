"""The time in which a law may change: that of the movie, or the age of each track."""

from typing import Literal, NamedTuple

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.inference.data.steps import Steps

# Beyond these quantiles of the steps' times, a trend goes no further. A few long tracks would
# otherwise decide its shape.
_SPAN = 0.005, 0.995

# For a rival, the distance at which each track starts takes the place of time.
Clock = Literal["age", "movie", "start"]


class Timescale(NamedTuple):
    """In the user's units. The scaled time is s = (t - median) / width, from `first` to `last`.

    A law may also change at once, at the time of a `switch`. It `is_sharp` if the mean step plainly
    jumps there.
    """

    clock: Clock
    first: float
    median: float
    last: float
    width: float
    switch: float | None = None
    is_sharp: bool = False

    @classmethod
    def of(cls, steps: Steps, clock: Clock) -> "Timescale":
        time = times_of(steps, clock)
        first, median, last = np.quantile(time, [_SPAN[0], 0.5, _SPAN[1]]).tolist()
        return cls(clock, first, median, last, float(time.std()) or steps.time_unit)

    def powers(self, time: FloatArray) -> FloatArray:
        """A row for each time: 1, s, s² and s³, or else 1, the switch, s and s²."""
        s = (np.clip(time, self.first, self.last) - self.median) / self.width
        if self.switch is None:
            return np.vander(s, 4, increasing=True)
        after = 1.0 * (time > self.switch) - (self.median > self.switch)
        return np.column_stack([np.ones(len(s)), after, s, s**2])


def times_of(steps: Steps, clock: Clock) -> FloatArray:
    """The middle of each step."""
    if clock == "start":
        return steps.to_user(steps.first)[steps.track]
    age, start = (steps.time - steps.duration / 2) * steps.time_unit, steps.source.start
    return age if clock == "age" or start is None else age + start[steps.track]
