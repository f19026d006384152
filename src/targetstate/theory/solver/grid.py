"""The grid that moves with the reverse paths, and the times at which it is laid out."""

import math
from dataclasses import dataclass

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.theory.solver.window import Window

# The thinnest window, in x, whose points rounding can still tell apart.
_THINNEST = 1e-11

# The constants below shape the grid and the steps. A poor value costs refinement, not accuracy.
# All are tuned for quick convergence in the survey of benchmarks/exact_solver.py.

# The points gather this far up the density's outer flank, over this share of the flank.
_FOCUS, _FOCUS_WIDTH = 0.4, 0.8
# The share of the outer tail's decay that the magnification takes out.
_TAIL_LIFT = 0.7
# When paths escape, the flank ends this many e-folds of z beyond the escape, or this far in x from
# the centre. The magnification ends at a logarithm of _MOST_LIFT + _MOST_LIFT_PER_P p.
_ESCAPE_FOLDS, _LONGEST_FLANK = 3, 3.5
_MOST_LIFT, _MOST_LIFT_PER_P = 10, 4
# The spacing, in log tau, at which the window's change is measured.
_SURVEY_STEP = 0.02
# How much each kind of change counts towards a step, against 1 for log tau: log tau while paths
# escape, the front's motion in x, and the logarithm of the window's width.
_ESCAPE_WEIGHT, _FRONT_WEIGHT, _WIDTH_WEIGHT = 3, 0.5, 3


@dataclass(frozen=True, eq=False)
class MovingGrid:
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
    def at(cls, window: Window, log_tau: FloatArray) -> "MovingGrid":
        log_tau, process = log_tau[:, None], window.process
        centre, front = window.centre(log_tau), window.front(log_tau)
        upper = np.minimum(front, window.cap)
        lower = np.minimum(window.lower(log_tau[:, 0])[:, None], upper - _THINNEST)
        tilt = _TAIL_LIFT / (1 / (2 * process.p) + window.variance(log_tau))
        saturation = np.full_like(centre, np.inf)
        if process.steepness > 1:
            # Escaping paths outrun the bulk, and leave a tail that is too long to lift in full.
            escape = process.where_log_z(math.log(process.n)) + 1 / (process.steepness - 1)
            centre = np.minimum(centre, escape)
            farthest = np.minimum(
                escape + _ESCAPE_FOLDS / process.steepness, centre + _LONGEST_FLANK
            )
            front = np.where(front < window.cap, np.minimum(front, farthest), farthest)
            most_lift = _MOST_LIFT + _MOST_LIFT_PER_P * process.p
            saturation = np.minimum(escape, centre + np.log(most_lift / tilt))
        flank = np.maximum(front - centre, _THINNEST)
        focus, width = np.minimum(centre + _FOCUS * flank, upper), _FOCUS_WIDTH * flank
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
    fine = np.union1d(np.arange(window.beginning, log_tau[-1], _SURVEY_STEP), log_tau)
    grid = MovingGrid.at(window, fine)
    reshaping = np.diff(np.log(grid.high - grid.low)[:, 0])
    # Escaping paths cross the window quickly, even though it stands still.
    escaping = (window.front(fine[1:]) >= window.cap) & (window.process.steepness > 1)
    in_time = np.where(escaping, _ESCAPE_WEIGHT, 1) * np.diff(fine)
    of_front = _FRONT_WEIGHT * np.diff(window.front(fine))
    change = np.max([in_time, of_front, _WIDTH_WEIGHT * abs(reshaping)], axis=0)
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
