"""Where the reverse paths are at each time, estimated before the solver runs.

The edges come from large deviations of the time that a path takes to reach y, in the WKB form of
its Laplace transform. With the mean passage time T as the coordinate, and w as half the variance
that the passage time t gains per unit of T,

    -ln <exp(-r t)> = r * integral of 2 dT / (1 + sqrt(1 + 4 r w)).

Chernoff's bound turns this into the earliest time at which paths pass. The edges need not be exact:
a poor window costs accuracy, which refinement shows.
"""

import math

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.errors import NotApplicable
from targetstate.theory.solver.elements import flatten
from targetstate.theory.solver.reverse_process import (
    LAST_EVALUATED,
    NEVER,
    Line,
    ReverseProcess,
    weak_noise_error,
)

# The table serves windows up to this depth.
DEEPEST = 28
# It begins where passage times are this many e-folds below their spread at the first tau, and so
# far before any barrier that its first values are forgotten to exp(-_HEAD_START). That is no round
# number, since round exponents would meet one exactly, and rounding would then choose the grid.
_EARLIEST, _HEAD_START = 24, 44.98765
# Its first guess ends where a drift, or noise alone, needs this many times the last tau.
_DRIFT_MARGIN, _NOISE_MARGIN = 3, 300
# With an escape it goes this far into the power law that continues the law there.
_CONTINUED = 25
# Rates of the Laplace transform are tried this far apart in their logarithm, and up to this
# multiple of the inverse spread.
_RATE_STEP, _FASTEST = 0.7, 300
# The number of ways in which a straggler's depth is split between being late and falling back.
_DELAYS = 8
# A rise of the potential that no path ever overcomes. Larger ones are cut to it, to keep digits.
_WALL = 1e3
# Relative to the passage time. A narrower density is lost in the rounding of the grid's points.
_LEAST_SPREAD = 1e-11


class Window:
    """Edges that each leave out a share of about exp(-depth) of the paths.

    Arrays hold a value for each point `y` of the table, up to where no path counts any more, and
    times are in units of the last tau. `beginning` is so early that the paths forget it.
    """

    def __init__(
        self, process: ReverseProcess, tau: FloatArray, y_start: float, depth: float
    ) -> None:
        self.process, self.y_start, self.depth, self.unit = process, y_start, depth, tau[-1]
        log_time = np.fmax.accumulate(flatten(process.log_time)) - math.log(self.unit)
        cap = _point_of_no_return(process, tau[0], y_start, depth)
        size = min(cap, int(np.searchsorted(log_time, NEVER))) + 1
        self.y, self.log_diffusion, self.pull, self.log_time_slope = (
            flatten(values)[:size]
            for values in (
                process.table.points,
                process.log_diffusion,
                process.pull,
                process.log_time_slope,
            )
        )
        self.log_time = np.minimum(log_time[:size], 2 * NEVER)
        self.time = np.exp(self.log_time)
        # Half the variance that the passage time gains per unit of time.
        log_wait = self.log_diffusion + 2 * self.log_time_slope - math.log(self.unit)
        self.wait = np.exp(np.minimum(log_wait, 4 * NEVER))
        self.spread = np.minimum(np.sqrt(self.time_integral(2 * self.wait)), self.time)
        rises = np.diff(self.y) * (self.pull[1:] + self.pull[:-1]) / 2
        self.potential = np.append(0, np.cumsum(np.clip(rises, -_WALL, _WALL)))

        self.first = tau[0] / self.unit
        self.first_spread = np.exp(
            np.interp(math.log(self.first), self.log_time, np.log(self.spread))
        )
        self.beginning = self.log_time_with_spread(self.first_spread * math.exp(-depth / 2.5))
        self._log_earliest = self._earliest_passage()
        self.last = int(np.searchsorted(self._log_earliest, 0))
        self.is_complete = self.last < len(self.y) or cap < len(self.y)
        self.last = min(self.last, len(self.y) - 1)
        self.ends_at_cap = self.last == cap

    def time_integral(self, values: FloatArray) -> FloatArray:
        """The integral over the passage time, along the last axis."""
        means = np.append(values[..., :1], (values[..., 1:] + values[..., :-1]) / 2, axis=-1)
        return np.cumsum(means * np.diff(self.time, prepend=0), axis=-1)

    def rates(self, spread: float) -> FloatArray:
        """A column of rates, from slower than the last tau to faster than this spread."""
        return np.exp(np.arange(-1, max(math.log(_FASTEST / spread), 0), _RATE_STEP))[:, None]

    def log_time_with_spread(self, spread: float) -> float:
        return float(np.interp(math.log(spread), np.log(self.spread), self.log_time))

    def front(self, log_tau: FloatArray) -> FloatArray:
        """The ln T that paths can have reached."""
        return np.interp(log_tau, self._log_earliest, self.log_time)

    def place(self, log_time: FloatArray) -> FloatArray:
        return self.process.place_at(log_time + math.log(self.unit))

    def front_place(self, log_tau: FloatArray) -> FloatArray:
        """The y of the front. Behind a high barrier, ln T is too flat to give it alone."""
        passed = np.searchsorted(self._log_earliest, log_tau)
        y = np.maximum(self.place(self.front(log_tau)), self.y[np.maximum(passed - 1, 0)])
        return np.where(passed < len(self.y), y, np.inf)

    def rear(self, log_tau: FloatArray) -> FloatArray:
        """The ln T of a path that spends part of the depth on being late, and the rest on falling.

        Being late has a Gaussian tail, and then that of being held where the noise was strongest.
        """
        delays = self.depth * np.linspace(0, 1, _DELAYS + 1)[1:, None]
        lags = 2 * np.sqrt(delays * self.time_integral(self.wait))
        lags += 4 * delays * np.maximum.accumulate(self.wait)
        late = np.array(
            [np.interp(log_tau, np.log(self.time + lag), self.log_time) for lag in lags]
        )
        potential = (np.interp(late, self.log_time, self.potential).T - delays[::-1, 0]).T
        fallen = np.interp(potential, np.maximum.accumulate(self.potential), self.log_time)
        # Against a wall, the fall is part of the lag.
        at_wall = np.diff(self.potential)[np.searchsorted(self.log_time[1:-1], late)] > 0.99 * _WALL
        return np.where(at_wall, late, np.minimum(late, fallen)).min(axis=0)

    def _earliest_passage(self) -> FloatArray:
        """Chernoff's bound. Behind a barrier the time is exponential, and can be very short."""
        rates = self.rates(self.first_spread * math.exp(-self.depth / 2.5))
        time = self.time_integral(2 / (1 + np.sqrt(1 + 4 * rates * self.wait)))
        log_distance, depth = self.process.line.log_distance(self.y), np.float64(self.depth)
        log_width = np.minimum(np.log(self.spread * self.unit) - self.log_time_slope, 0)
        for _ in range(3):
            bound = np.log(np.maximum(np.max(time - depth / rates, axis=0), 0))
            log_earliest = np.maximum(bound, self.log_time - depth)
            # The variance weighs a path by its squared lead, so the window must reach deeper.
            typical, width = (
                np.interp(log_earliest, self.log_time, log) for log in (log_distance, log_width)
            )
            lead = np.maximum(log_distance - typical, 0)
            depth = self.depth + 2 * np.maximum(lead + np.log(-np.expm1(-lead)) - width, 0)
        return np.minimum.accumulate(log_earliest[::-1])[::-1]


def _point_of_no_return(process: ReverseProcess, tau: float, y_start: float, depth: float) -> int:
    """The point of the table beyond which paths that will return add nothing to a moment."""
    y, line = flatten(process.table.points), process.line
    if y_start >= y[-1]:
        return len(y)
    log_stay = -flatten(process.log_diffusion + np.log(process.scale_slope))
    log_share = process.log_scale(y) - process.log_scale(np.array(y_start))
    log_share = (
        process.order * (line.log_distance(y) - line.log_distance(np.array(y_start))) - log_share
    )
    log_share += np.minimum(log_stay - math.log(tau), 0)
    if log_share[-1] > log_share[-process.table.basis.size]:
        # From a very near start the share is tiny at first, but grows beyond the table.
        return len(y)
    return int(np.flatnonzero((y <= y_start) | (log_share > -depth)).max()) + 1


def tabulate_process(line: Line, tau: FloatArray, starts: FloatArray) -> ReverseProcess:
    """The reverse process, as far as paths count that start in this range of y."""
    y, growth, log_tau = line.survey, line.growth, np.log(tau)
    strength = np.log1p(np.abs(growth))
    # About the time in which a path moves by 1 in y.
    log_time = -line.log_diffusion - strength

    def first(condition: FloatArray) -> int:
        """The first point of the survey at which it holds, or else the last."""
        return int(np.argmax(np.append(condition[:-1], True)))

    at_first_tau = first((log_time > log_tau[0]) | (y > starts[1]))
    log_spread = max(-strength[at_first_tau] / 2, math.log(_LEAST_SPREAD))
    log_earliest = min(log_tau[0], log_time[at_first_tau]) + log_spread - _EARLIEST
    needed = first((log_time > log_earliest) | (growth <= 0) | (y > starts[0]))
    if not needed:
        raise NotApplicable(
            "At the first tau, paths are so close to the target that force against noise is beyond "
            "floating point. Use a larger tau."
        )
    forgetting = np.diff(y) * np.minimum(growth[1:], 2) + np.abs(np.diff(log_time))
    head = int(np.searchsorted(np.cumsum(forgetting[:needed][::-1]), _HEAD_START))
    low = y[max(needed - 1 - head, 0)]

    margin = np.log(_DRIFT_MARGIN + _NOISE_MARGIN * np.exp(-strength))
    high, step = y[first((log_time > log_tau[-1] + margin) | (y > starts[1] + 1))], 0.5
    if line.escape:
        high = min(LAST_EVALUATED + _CONTINUED, y[-1])
    # The table is lengthened until it holds the whole window.
    while True:
        process = ReverseProcess(line, low, high, (log_earliest, log_tau[-1]), min(starts[1], high))
        window = Window(process, tau, starts[1], DEEPEST)
        if window.first_spread < _LEAST_SPREAD * min(window.first, window.time[-1]):
            raise weak_noise_error()
        if window.is_complete:
            return process
        if high == y[-1]:
            # The variance is infinite, but the mean may not be.
            process.order = 1
            if Window(process, tau, starts[1], DEEPEST).is_complete:
                return process
            raise NotApplicable(
                "The exact moments overflow, or are infinite: paths that count go beyond "
                f"L = {np.exp(line.log_distance(high)):.0e}. Use a smaller tau, a finite and "
                "nearer start, or a larger unit of length. Or end paths far out with an escape."
            )
        high, step = min(high + step, y[-1]), 2 * step
