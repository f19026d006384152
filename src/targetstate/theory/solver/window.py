"""Where the reverse paths are at each time, estimated before the solver runs.

The solver keeps its points inside this window, so weak noise needs no more of them than strong
noise. The edges come from large deviations of the time that a path takes to reach x. They need not
be exact: a poor window costs accuracy, which refinement shows.
"""

import math

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.theory.reverse import ReverseProcess

# All constants here are tuned for quick convergence in the survey of benchmarks/exact_solver.py.

# When paths escape, the upper edge runs to its end at this speed, in x per log tau.
_ESCAPE_SPEED = 20
# The window ends at least this far beyond the start, in the fastest of ln Z, ln L and ln z.
_START_MARGIN = 0.3
# Passage times are kept for this many e-folds of tau before and after those that are needed.
_EARLIER_FOLDS, _LATER_FOLDS = 5, 8
# The number of ways in which a straggler's depth is split between being late and falling back.
_DELAY_SPLITS = 16
# Chernoff's bound is tried at rates this far apart in their logarithm, and up to this many e-folds
# beyond the fastest time scale.
_RATE_STEP, _FASTER_FOLDS = 0.5, 8
# The table of passage times has this step in x, from this far below the first ln tau to this far
# above the last. It goes on in widening steps, to _FARTHEST above.
_FINE_STEP, _FINE_BELOW, _FINE_ABOVE = 0.25, 80, 50
_COARSE_OFFSET, _COARSE_POINTS, _FARTHEST = 20, 300, 5000
# The range of ln z in which a steep force gets points of its own.
_CROSSOVER_RANGE = (-15, 40)
# The table reaches this far below the crossover, but at most this far below its fine part.
_BELOW_CROSSOVER, _MOST_EXTENSION = 70, 200


class Window:
    """Edges in x that each leave out a share of about exp(-depth) of the paths.

    Times are held as logarithms, as is everything that grows as a power of Z.
    """

    def __init__(
        self, process: ReverseProcess, log_tau: FloatArray, x_start: float, depth: float
    ) -> None:
        self.process, self._depth = process, depth
        # Paths beyond the cap have left the ensemble for good. It keeps clear of a narrow window.
        margin = _START_MARGIN / max(process.steepness, process.p, 1)
        self.cap = max(process.point_of_no_return(x_start, depth), x_start + margin)
        x = _grid(process, log_tau)
        if process.steepness > 1:
            x = x[: np.searchsorted(x, self.cap) + 1]
        # Before a steep force, k dips below its noise-dominated value and can turn negative.
        log_k = process.log_shape(x, least=1.0)
        log_mean = _log_integral(x, x - log_k)
        log_variance = _log_integral(x, math.log(2) + 2 * x - 3 * log_k)

        # Paths at the first tau hardly depend on where they were at this earlier time.
        first_variance = np.interp(log_tau[0], log_mean, log_variance)
        narrow = np.interp(first_variance - depth / 2, log_variance, log_mean)
        # A guess at the density there is late or early by about tau / k.
        log_timing_error = np.maximum.accumulate(log_mean - log_k)
        well_timed = np.interp((first_variance - depth) / 2, log_timing_error, log_mean)
        self.beginning = float(min(narrow, well_timed, log_tau[0] - depth / 3))

        ends = [self.beginning - depth - _EARLIER_FOLDS, log_tau[-1] + _LATER_FOLDS]
        first, last = np.searchsorted(log_mean, ends)
        needed = slice(max(first - 1, 0), last + 1)
        self._x, self._log_k = x[needed], log_k[needed]
        self._log_mean, self._log_variance = log_mean[needed], log_variance[needed]
        self._earliest = self._earliest_arrival(log_tau[-1])
        self._delays = depth * np.linspace(0, 1, _DELAY_SPLITS + 1)[1:, None]
        self._latest = self._latest_arrival(self._delays)

    def centre(self, log_tau: FloatArray) -> FloatArray:
        return np.interp(log_tau, self._log_mean, self._x)

    def variance(self, log_tau: FloatArray) -> FloatArray:
        """The variance of x."""
        log_variance = self._log_variance + 2 * (self._log_k - self._x)
        return np.exp(np.minimum(np.interp(log_tau, self._log_mean, log_variance), 50))

    def front(self, log_tau: FloatArray) -> FloatArray:
        return np.interp(log_tau, self._earliest, self._x)

    def lower(self, log_tau: FloatArray) -> FloatArray:
        """A straggler spends part of the depth on being late, and the rest on falling back."""
        x, fall = self._x, self._depth - self._delays
        late = np.array([np.interp(log_tau, latest, x) for latest in self._latest])
        # Falling back costs the integral of k, which is summed from the end where k is small.
        if self.process.steepness < 0:
            log_cost = _log_integral(-x[::-1], self._log_k[::-1])[::-1]
            cost = np.exp(np.interp(late, x, log_cost)) + fall
            return np.interp(-np.log(cost), -log_cost, x).min(axis=0)
        log_cost = _log_integral(x, self._log_k)
        remaining = 1 - fall * np.exp(-np.interp(late, x, log_cost))
        target = np.interp(late, x, log_cost) + np.log(np.maximum(remaining, 1e-100))
        return np.interp(target, log_cost, x).min(axis=0)

    def _earliest_arrival(self, last: float) -> FloatArray:
        """Chernoff's bound, from the WKB form of the passage time's Laplace transform."""
        x, log_k, process = self._x, self._log_k, self.process
        # The variance weighs the far tail by L² = Z^(2p), so the window must reach deeper there.
        tilt = math.sqrt(2) * process.p * np.exp(self._log_variance / 2 + log_k - x)
        depth = (math.sqrt(self._depth) + tilt) ** 2
        least_sd = np.interp(self.beginning, self._log_mean, self._log_variance) / 2
        fastest = _FASTER_FOLDS - min(least_sd, self.beginning)
        log_rate = np.arange(-last, fastest, _RATE_STEP)[:, None]

        log_k = process.log_shape(x, least=1 + process.p)
        speed_ratio = (1 + np.sqrt(1 + 4 * np.exp(log_rate + x - 2 * log_k))) / 2
        time = np.cumsum(np.exp(_log_pieces(x, x - log_k - np.log(speed_ratio))), axis=-1)
        bound = np.max(time - depth * np.exp(-log_rate), axis=0)
        earliest = np.maximum.accumulate(np.log(np.maximum(bound, 1e-300)))
        if process.steepness > 1:
            ramp = x / _ESCAPE_SPEED
            earliest = np.minimum.accumulate((earliest - ramp)[::-1])[::-1] + ramp
        return earliest

    def _latest_arrival(self, depth: FloatArray) -> FloatArray:
        """An inverse Gaussian tail. Its rate is that of being held where the drift is weakest."""
        wait = depth * np.exp(np.maximum.accumulate(math.log(4) + self._x - 2 * self._log_k))
        lag = wait / 2 + np.sqrt(wait**2 / 4 + 2 * depth * np.exp(self._log_variance))
        return np.log(np.exp(self._log_mean) + lag)


def _grid(process: ReverseProcess, log_tau: FloatArray) -> FloatArray:
    """Fine around the crossover, and coarse far out, where everything is a power law."""
    low, high, top = log_tau[0] - _FINE_BELOW, log_tau[-1] + _FINE_ABOVE, log_tau[-1] + _FARTHEST
    coarse = np.geomspace(_COARSE_OFFSET, top - high + _COARSE_OFFSET, _COARSE_POINTS)
    parts = [np.arange(low, high, _FINE_STEP), high - _COARSE_OFFSET + coarse]
    if abs(process.steepness) > 1:
        parts.append(process.where_log_z(np.arange(*_CROSSOVER_RANGE, _FINE_STEP)))
    if process.steepness > 0:
        # Paths can keep the spread that they gained at the crossover, however long ago that was.
        early = max(float(process.where_log_z(0.0)) - _BELOW_CROSSOVER, low - _MOST_EXTENSION)
        parts.append(np.arange(low, early, -_FINE_STEP))
        low = min(low, early)
    x = np.unique(np.concatenate([*parts, [top]]).round(6))
    return x[(x >= low) & (x <= top + 1e-6)]


def _log_integral(x: FloatArray, log_f: FloatArray) -> FloatArray:
    """The logarithm of the running integral of f."""
    return np.logaddexp.accumulate(_log_pieces(x, log_f))


def _log_pieces(x: FloatArray, log_f: FloatArray) -> FloatArray:
    """Logarithms of the integral up to each x from the one before. Exact for a power of Z."""
    rise = np.maximum(np.abs(np.diff(log_f)), 1e-100)
    larger = np.maximum(log_f[..., 1:], log_f[..., :-1])
    pieces = larger + np.log(np.diff(x) * -np.expm1(-rise) / rise)
    return np.concatenate([pieces[..., :1], pieces], axis=-1)
