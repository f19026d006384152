"""Where a law has narrow features, which no step may skip.

They are sought along v, which is ln L, or ln(L / (escape - L)).
"""

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.model import Law

# The search goes in steps of this length, and holds a force against those so many steps away.
SEARCH_STEP, _CONTEXT = 0.001, 100


@np.errstate(all="ignore")
def bending(L: FloatArray, force: FloatArray, noise: FloatArray) -> FloatArray:
    """At each inner point, the share of a feature's width that one step of the search covers."""
    around = np.pad(abs(force), _CONTEXT, mode="edge")
    size = np.max([abs(force), around[: len(L)], around[-len(L) :]], axis=0) + noise / L
    bends = abs(np.diff(force, 2)) / size[1:-1], abs(np.diff(noise, 2)) / noise[1:-1]
    return np.asarray(np.nan_to_num(np.sqrt(np.fmax(*bends)), posinf=0))


@np.errstate(divide="ignore")
def v_of(law: Law, distance: FloatArray) -> FloatArray:
    return np.log(distance / (law.escape - distance) if law.escape else distance)


def distance_at(law: Law, v: FloatArray) -> tuple[FloatArray, FloatArray]:
    """L and dL/dv."""
    ratio = np.exp(v)
    if not law.escape:
        return ratio, ratio
    distance = law.escape * ratio / (1 + ratio)
    return distance, distance / (1 + ratio)
