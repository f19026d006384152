"""The grid that moves with the reverse paths, and the times at which it is laid out."""

import math
from dataclasses import dataclass

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.theory.window import Window

# The thinnest window, in x, whose points rounding can still tell apart.
_THINNEST = 1e-11


@dataclass(frozen=True, eq=False)
class Frames:
    """For each time, a map from [-1, 1] to the window: x = focus + width sinh(y), y even.

    The points gather on the steep outer flank of the density, and thin out in its tails.
    Each field has a row for each time, and one column. `centre`, `tilt` and `saturation` are the
    place, the slope and the end of `log_magnification`.
    """

    low: FloatArray
    high: FloatArray
    focus: FloatArray
    width: FloatArray
    centre: FloatArray
    tilt: FloatArray
    saturation: FloatArray

    @classmethod
    def at(cls, window: Window, log_tau: FloatArray) -> "Frames":
        log_tau, process = log_tau[:, None], window.process
        centre, front = window.centre(log_tau), window.front(log_tau)
        upper = np.minimum(front, window.cap)
        lower = np.minimum(window.lower(log_tau[:, 0])[:, None], upper - _THINNEST)
        tilt = 0.7 / (1 / (2 * process.p) + window.variance(log_tau))
        saturation = np.full_like(centre, np.inf)
        if process.steepness > 1:
            # Escaping paths outrun the bulk, and leave a tail that is too long to lift in full.
            escape = process.where_log_z(math.log(process.n)) + 1 / (process.steepness - 1)
            centre = np.minimum(centre, escape)
            farthest = np.minimum(escape + 3 / process.steepness, centre + 3.5)
            front = np.where(front < window.cap, np.minimum(front, farthest), farthest)
            saturation = np.minimum(escape, centre + np.log((10 + 4 * process.p) / tilt))
        flank = np.maximum(front - centre, _THINNEST)
        focus, width = np.minimum(centre + 0.4 * flank, upper), 0.8 * flank
        low, high = (np.arcsinh((edge - focus) / width) for edge in (lower, upper))
        return cls(low, high, focus, width, centre, tilt, saturation)

    def positions(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """x at the points, and its derivative."""
        half = (self.high - self.low) / 2
        y = self.low + half * (points + 1)
        return self.focus + self.width * np.sinh(y), self.width * half * np.cosh(y)

    def point_of(self, x: FloatArray) -> FloatArray:
        """The inverse of `positions`, stopping at the edges."""
        y = np.arcsinh((x - self.focus) / self.width)
        return np.clip(2 * (y - self.low) / (self.high - self.low) - 1, -1, 1)

    def log_magnification(self, x: FloatArray) -> FloatArray:
        """The logarithm of the factor by which the density is multiplied while it is solved for.

        Errors of a polynomial are alike all over the window, and L² multiplies those in the outer
        tail, by ten orders of magnitude at beta = 1.9. The factor lifts that tail out of them.
        """
        here, centre = (each - np.logaddexp(0, each - self.saturation) for each in (x, self.centre))
        return self.tilt * np.expm1(here - centre)


def step_times(
    window: Window, log_tau: FloatArray, step: float, splits: int
) -> tuple[FloatArray, FloatArray, IntArray]:
    """The ends of all steps, how much the window changes in each, and the indices of `log_tau`."""
    fine = np.union1d(np.arange(window.beginning, log_tau[-1], 0.02), log_tau)
    frames = Frames.at(window, fine)
    reshaping = np.diff(np.log(frames.high - frames.low)[:, 0])
    # Escaping paths cross the window quickly, even though it stands still.
    pace = np.where((window.front(fine[1:]) >= window.cap) & (window.process.steepness > 1), 3, 1)
    change = np.max(
        [pace * np.diff(fine), np.diff(window.front(fine)) / 2, 3 * abs(reshaping)], axis=0
    )
    progress = np.concatenate([[0], np.cumsum(change)])

    ends = np.interp(np.concatenate([fine[:1], log_tau]), fine, progress)
    outputs = np.cumsum(np.maximum(np.ceil(np.diff(ends) / step), 1).astype(np.int64))
    wanted = np.interp(np.arange(outputs[-1] + 1), np.concatenate([[0], outputs]), ends)
    # The column that is added at each tau relaxes quickly at first.
    after = outputs[:-1, None]
    extra = wanted[after] + np.diff(wanted)[after] / 2.0 ** np.arange(splits, 0, -1)
    wanted = np.insert(wanted, np.repeat(after + 1, splits), extra.ravel())
    outputs += splits * np.arange(len(outputs))
    times = np.interp(wanted, progress, fine)
    times[outputs] = log_tau
    return times, np.diff(wanted), outputs
