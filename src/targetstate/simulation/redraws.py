"""Parameters that are drawn anew: the pool that they come from, and where no draw is needed.

Tabulating the law for each draw would take far longer than the steps. So draws come from a pool,
which is a Gauss rule of the parameters' joint distribution, and has its moments.

Without a force, lifetimes have no mean, and neither has the number of draws. But where a path takes
far longer than the persistence T to move, it feels only the mean force and the mean noise. What
that leaves out is, as a share of the noise,

    T (Var f / D + Var D / (D² theta)),

where theta is the time in which the path's distance changes by itself.
"""

import math
from typing import NamedTuple

import numpy as np

from targetstate.arrays import Columns, FloatArray
from targetstate.model import Law

# The pool has about so many sets of parameters, and at most so many values of one.
_POOL, _VALUES_OF_ONE = 4096, 256
# The mean law stands in where it is off by less than this share, and for this share of theta at a
# time, if that is at least so many times the persistence.
_TOLERANCE, _LEAP, _LEAST_DRAWS = 1e-3, 0.02, 2
# That is surveyed in these steps of ln L, so far from L = 1, and must hold so many steps around.
LEAP_STEP, LEAP_REACH, _AROUND = 0.05, 115.0, 8
# So many subpopulations stand for all in that survey.
_SURVEYED = 27


class Redraws(NamedTuple):
    """When a path's law changes. Without a persistence or a duration, that is inf.

    `totals` is the running sum of the pool's probabilities. `leaps` has, over ln L, the time for
    which the mean law may stand in, or 0.
    """

    persistence: float
    duration: float
    totals: FloatArray
    leaps: FloatArray


def pool_of(law: Law) -> tuple[Columns, Redraws]:
    """The parameters that paths draw from under a persistence, and when they do."""
    duration = law.duration or math.inf
    if not law.persistence:
        return {}, Redraws(math.inf, duration, np.ones(1), np.zeros(1))
    values, weights = law.joint_rule(_POOL, _VALUES_OF_ONE)
    totals = np.append(np.cumsum(weights[:-1]), 1)
    return values, Redraws(law.persistence, duration, totals, leaps_of(law))


@np.errstate(all="ignore")
def leaps_of(law: Law) -> FloatArray:
    L = np.exp(np.arange(-LEAP_REACH, LEAP_REACH, LEAP_STEP))
    if not (law.persistence and law.each_arrives):
        return np.zeros(len(L))
    values, weights = law.joint_rule(_SURVEYED, most=9)
    forces, noises = law.force_and_noise(L, {name: values[name][:, None] for name in values})
    forces, noises = (np.broadcast_to(part, (len(weights), len(L))) for part in (forces, noises))
    force, noise = weights @ forces, weights @ noises
    room = np.minimum(L, (law.escape or np.inf) - L).clip(min=0)
    steepness = np.maximum(np.abs(np.gradient(np.log(noise), LEAP_STEP)) / L, 1 / room)
    rate = noise * steepness**2 + np.abs(force) / room + np.abs(np.gradient(force, LEAP_STEP)) / L
    of_force, of_noise = weights @ (forces - force) ** 2, weights @ (noises / noise - 1) ** 2
    is_close = law.persistence * (of_force / noise + of_noise * rate) < _TOLERANCE
    leaps = np.where(is_close & (_LEAP / rate > _LEAST_DRAWS * law.persistence), _LEAP / rate, 0)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(leaps, _AROUND), 2 * _AROUND + 1)
    return np.asarray(windows.min(axis=1))
