"""Tracks that are shorter than the window.

If a track is short because the record happens to begin late, its steps are those of the reverse
process like any others. If it is short because the process itself began there, the longer tracks
are a selection, and the likelihood gains a factor for how each track ends in reverse time:

    nu(L) / G(L)  if it began at L,    w(L) = sum of nu(L0) min(1, s(L0) / s(L))  if it goes on.

nu is the distribution of starts, s the scale function, and G = 2 s / (D L^beta s') the time that
a path from far away spends at L.
"""

from dataclasses import dataclass

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.inference.parameters import Theta
from targetstate.inference.steps import Steps
from targetstate.inference.transition import scale_slope

# Chi-squared with two degrees of freedom exceeds this once in a hundred times.
_CRITICAL = 9.21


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


@dataclass(frozen=True, eq=False)
class Starts:
    """The share `nu` of paths that start at each point of the grid `u`. The last is far away."""

    steps: Steps
    u: FloatArray
    nu: FloatArray

    def correct(
        self, theta: Theta, log_z: FloatArray, tables: FloatArray, z_place: FloatArray
    ) -> FloatArray:
        """Each track's log factor without its D, at fractional indices into the values `log_z`.

        The factor holds for the exact density of a step, which is skewed. Selecting by w narrows
        a skewed step, and the Gaussian misses that, so the variances in `tables` are changed too.
        """
        nearest, farthest = _log_ends(self.steps, self.u)
        total = np.zeros(z_place.shape)
        for index, (value, table) in enumerate(zip(log_z, tables, strict=True)):
            h = scale_slope(self.u, theta.n, value)
            log_s = _log_scale(self.u, h)
            # Sums over the starts below each point and over the rest.
            below = np.logaddexp.accumulate(np.log(self.nu) + log_s) - log_s
            log_w = np.log(np.exp(below) + np.append(np.cumsum(self.nu[::-1])[-2::-1], 0))
            began = np.interp(farthest, self.u, np.log(h)) + (theta.beta - 1) * farthest
            factor = np.where(self.steps.is_short, began, np.interp(farthest, self.u, log_w))
            factor -= np.interp(nearest, self.u, log_w)
            total += factor * np.maximum(0, 1 - np.abs(z_place - index))

            relative = np.exp(table[..., 1] - 2 * np.logaddexp(self.u, table[..., 0]))
            table[..., 1] += np.tanh(1.5 * theta.beta * relative * np.gradient(log_w, self.u))
        return total


def estimate_starts(steps: Steps, u: FloatArray, theta: Theta) -> Starts:
    """The most likely distribution of starts, given the process."""
    log_s = _log_scale(u, scale_slope(u, theta.n, theta.log_z))
    reaches = np.exp(np.minimum(0, log_s[None, :] - log_s[:, None]))
    nearest, farthest = _log_ends(steps, u)

    def counts(places: FloatArray) -> FloatArray:
        return np.bincount(np.rint((places - u[0]) / (u[1] - u[0])).astype(int), None, len(u))

    began, go_on = counts(farthest[steps.is_short]), counts(farthest[~steps.is_short])
    seen = counts(nearest)
    nu = began + go_on
    nu[-1] += 1 + go_on.sum()
    for _ in range(300):
        nu = nu / nu.sum() + 1e-12
        w = reaches @ nu
        nu = (began + nu * ((go_on / w) @ reaches)) / np.maximum((seen / w) @ reaches, 1e-3)
    return Starts(steps, u, nu / nu.sum() + 1e-12)


def _log_scale(u: FloatArray, h: FloatArray) -> FloatArray:
    # A rise of 50 in one cell is as good as any larger one, and keeps the sum precise.
    return np.append(0, np.cumsum(np.minimum((h[1:] + h[:-1]) / 2 * (u[1] - u[0]), 50)))


def _log_ends(steps: Steps, u: FloatArray) -> FloatArray:
    return np.log(np.maximum([steps.nearest, steps.farthest], np.exp(u[0])))
