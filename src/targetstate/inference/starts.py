"""Tracks that are shorter than the window.

If a track is short because its record happens to begin late, its steps are those of the reverse
process like any others. If it is short because the process itself began there, the tracks that go
on are a selection. Of paths that start at L0, a share min(1, s(L0) / s(L)) reaches back to the
distance L, where s is the scale function. w(L) is the mean of that over the starts.
"""

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.inference.parameters import Theta
from targetstate.inference.steps import Steps
from targetstate.inference.transition import scale_slope

# Chi-squared with two degrees of freedom exceeds this once in a hundred times.
_CRITICAL = 9.21
# In ln L. The grid resolves no sharper distribution of starts, and the fit hardly depends on it.
_BLUR = 0.07
_LEAST_FAR_SHARE = 1e-4


def begin_with_the_process(steps: Steps) -> bool:
    """Whether where a track is tells whether it is about to end, as it does for true starts."""
    ending = np.flatnonzero(steps.is_short)
    if not len(ending):
        return False
    when = steps.farthest_tau[ending]
    track, tau, distance = steps.samples()
    order = np.argsort(track, kind="stable")
    present, balance = np.zeros(len(ending)), np.zeros(len(ending))
    for rows in np.split(order, np.cumsum(np.bincount(track))[:-1]):
        there = np.interp(when, tau[rows], distance[rows], left=np.nan, right=np.nan)
        present += ~np.isnan(there)
        balance += np.nan_to_num(np.sign(steps.farthest[ending] - there))
    # Each ending track's rank among those present is otherwise uniform between -1 and 1. True
    # starts rank high at first, and lower as the other tracks move out past them.
    rank = balance / present
    trend = present - present.mean()
    statistic = 3 * (rank.sum() ** 2 / len(rank) + (trend @ rank) ** 2 / max(trend @ trend, 1))
    return bool(statistic > _CRITICAL)


def reaching(u: FloatArray, h: FloatArray, starts: FloatArray) -> FloatArray:
    """w, from the share of paths that start at each point of the grid. The last is far away."""
    log_s = _log_scale(u, h)
    nearer = np.exp(np.logaddexp.accumulate(np.log(starts) + log_s) - log_s)
    return np.minimum(nearer + np.append(np.cumsum(starts[::-1])[-2::-1], 0), 1)


def estimate_starts(steps: Steps, u: FloatArray, theta: Theta) -> FloatArray:
    """The most likely share of starts at each point of the grid, given the process."""
    log_s = _log_scale(u, scale_slope(u, theta.n, theta.log_z))
    reaches = np.exp(np.minimum(0, log_s[None, :] - log_s[:, None]))

    def counts(distance: FloatArray) -> FloatArray:
        place = (np.log(np.maximum(distance, np.exp(u[0]))) - u[0]) / (u[1] - u[0])
        return np.bincount(np.rint(place).astype(int), minlength=len(u)).astype(float)

    began, go_on = (counts(steps.farthest[which]) for which in (steps.is_short, ~steps.is_short))
    seen = counts(steps.nearest)
    starts = began + go_on
    starts[-1] += 1 + go_on.sum()
    for _ in range(300):
        starts = starts / starts.sum() + 1e-12
        w = reaches @ starts
        starts = began + starts * ((go_on / w) @ reaches)
        starts /= np.maximum((seen / w) @ reaches, 1e-3)

    blur = np.exp(-np.abs(u[:-1, None] - u[:-1]) / _BLUR)
    starts[:-1] = blur / blur.sum(axis=0) @ starts[:-1]
    starts[-1] += _LEAST_FAR_SHARE * starts.sum()
    return starts / starts.sum() + 1e-100


def _log_scale(u: FloatArray, h: FloatArray) -> FloatArray:
    # A rise of 50 in one cell is as good as any larger one, and keeps the sum precise.
    return np.append(0, np.cumsum(np.minimum((h[1:] + h[:-1]) / 2 * (u[1] - u[0]), 50)))
