"""Tracks that are shorter than the window.

If a track is short because its record happens to begin late, its steps are those of the reverse
process like any others. If it is short because the process itself began there, the tracks that go
on are a selection. Of paths that start at L0, a share min(1, s(L0) / s(L)) reaches back to the
distance L, where s is the scale function. w(L) is the mean of that over the starts.
"""

import numpy as np
from scipy.special import xlogy

from targetstate.arrays import FloatArray
from targetstate.inference.data.steps import Steps
from targetstate.inference.fit.transition import GridLaw

# The starts are smoothed over this width in ln L. The grid resolves no sharper distribution, and
# the fit hardly depends on it.
_SMOOTHING = 0.07
# So many paths always count as starting far away, so that no distance is out of reach.
_LEAST_FAR_SHARE = 1e-4
# Rounds of the fixed-point iteration for the starts, and the least exposure that it divides by.
# Tuned on the cells of the calibration study whose tracks start inside the window.
_ROUNDS, _LEAST_EXPOSURE = 300, 1e-3
# The chance that a record ends is fitted in so many bins of tau. A length gets a bin of its own if
# more records share it than this number, and than one in this many.
_BINS, _SHARED_COUNT, _SHARED_ONE_IN = 8, 5, 10
# A rise of ln s by this much in one cell is as good as any larger one, and keeps the sum precise.
_LARGEST_RISE = 50


def log_likelihood_of_late_records(steps: Steps) -> float:
    """The log-likelihood of the tracks' lengths, if a record's chance to end depends on tau."""
    ends = np.rint(steps.last_time[steps.is_short])
    times, counts = np.unique(ends, return_counts=True)
    shared = times[counts > max(_SHARED_COUNT, len(ends) / _SHARED_ONE_IN)]
    edges = np.unique(
        [*np.quantile(ends, np.arange(_BINS) / _BINS, method="lower"), *shared, *shared + 1]
    )
    ended = np.bincount(np.searchsorted(edges, ends, "right"), minlength=len(edges) + 1)
    bins = np.searchsorted(edges, np.rint(steps.time - steps.duration), "right")
    lasted = np.bincount(bins, steps.duration, len(edges) + 1)
    chance = ended / np.maximum(ended + lasted, 1e-9)
    return float(np.sum(xlogy(ended, chance) + xlogy(lasted, 1 - chance)))


def reaching(law: GridLaw, starts: FloatArray) -> FloatArray:
    """w, from the share of paths that start at each point of the grid. The last is far away."""
    log_s = _log_scale(law)
    nearer = np.exp(np.logaddexp.accumulate(np.log(starts)[:, None] + log_s) - log_s)
    return np.minimum(nearer + np.append(np.cumsum(starts[::-1])[-2::-1], 0)[:, None], 1)


def ending_early(law: GridLaw, distance: float) -> GridLaw:
    """The reverse process of tracks that end at this distance, for those well beyond it.

    A negative one lies past the target. A constant force has s(-d) = -s'(0) d / h(d) there.
    """
    log_s, index = _log_scale(law), np.searchsorted(law.u, np.log(abs(distance)))
    past = np.log(law.h[0] / law.h[index] * abs(distance)) - law.u[0]
    ratio = np.exp(np.minimum((log_s[index] if distance > 0 else past) - log_s, _LARGEST_RISE))
    return law._replace(h=law.h / (1 - np.minimum(np.sign(distance) * ratio, 0.5)))


def estimate_starts(steps: Steps, law: GridLaw) -> FloatArray:
    """The most likely share of starts at each point of the grid, given the process."""
    u, log_s = law.u, _log_scale(law)[:, 0]
    reaches = np.exp(np.minimum(0, log_s[None, :] - log_s[:, None]))

    def counts(distance: FloatArray) -> FloatArray:
        place = (np.log(np.maximum(distance, np.exp(u[0]))) - u[0]) / (u[1] - u[0])
        return np.bincount(np.rint(place).astype(int), minlength=len(u)).astype(float)

    began, go_on = (counts(steps.last[which]) for which in (steps.is_short, ~steps.is_short))
    seen = counts(steps.first)
    starts = began + go_on
    starts[-1] += 1 + go_on.sum()
    for _ in range(_ROUNDS):
        starts = starts / starts.sum() + 1e-12
        w = reaches @ starts
        starts = began + starts * ((go_on / w) @ reaches)
        starts /= np.maximum((seen / w) @ reaches, _LEAST_EXPOSURE)

    kernel = np.exp(-np.abs(u[:-1, None] - u[:-1]) / _SMOOTHING)
    starts[:-1] = kernel / kernel.sum(axis=0) @ starts[:-1]
    starts[-1] += _LEAST_FAR_SHARE * starts.sum()
    return starts / starts.sum() + 1e-100


def _log_scale(law: GridLaw) -> FloatArray:
    rises = (law.h[1:] + law.h[:-1]) / 2 * (law.u[1] - law.u[0])
    return np.cumsum(np.vstack([0 * rises[0], np.minimum(rises, _LARGEST_RISE)]), axis=0)
