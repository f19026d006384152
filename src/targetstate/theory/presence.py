"""Which reverse paths still belong to the ensemble: those that have yet to visit their start."""

import math
from itertools import accumulate

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.distributions import Parameter
from targetstate.theory.averages import bulk, share_above, stretches
from targetstate.theory.frames import Frames
from targetstate.theory.reverse import Reverse
from targetstate.theory.spectral import Lobatto, gauss_legendre


def presence(process: Reverse, start: Parameter, frames: Frames, basis: Lobatto) -> FloatArray:
    """For each time, the weights with which the grid's points count.

    The share of the paths at x that count is the mean of min(1, s(start) / s(x)). It has a kink,
    and at weak noise nearly a jump, so it is integrated piece by piece against the polynomials.
    """
    weights = np.zeros((len(frames.low), basis.size))
    if bulk(start)[0] == math.inf:
        return weights + 1
    nodes, node_weights = gauss_legendre(basis.size)
    for low, high, probability in stretches(start):
        x, share = _share_present(process, start, low, high, 100 * basis.size)
        breaks = (x[0], x[-1], process.point_of_no_return(x[-1], depth=30))
        first, last, end = (frames.point_of(np.array(each)) for each in breaks)
        weights += probability * basis.project_step(first[:, 0])
        for left, right in [(first, last), (last, end)] if low < high else [(last, end)]:
            points = left + (right - left) * (nodes + 1) / 2
            here = frames.positions(points)[0]
            values = np.interp(here, x, share) * process.return_probability(here, x[-1])
            values *= probability * (right - left) / 2 * node_weights
            weights += basis.project(points, values)
    return weights


def _share_present(
    process: Reverse, start: Parameter, low: float, high: float, size: int
) -> tuple[FloatArray, FloatArray]:
    """x and the share that counts, over the range of the start."""
    if low == high:
        return process.coordinate(np.array([low])), np.ones(1)
    low = low or 1e-10 * high
    distance = np.union1d(np.linspace(low, high, size), np.geomspace(low, high, size))
    x, above = process.coordinate(distance), share_above(start, distance)
    # Paths that have passed their start count as far as they will return to it.
    back = np.clip(process.return_probability(x[1:], x[:-1]), 1e-300, 1 - 1e-12)
    passing = np.diff(above) * (1 - back) / np.log(back)
    cells = zip(back.tolist(), passing.tolist(), strict=True)
    passed = accumulate(cells, lambda total, cell: total * cell[0] + cell[1], initial=0.0)
    return x, above + np.fromiter(passed, float)
