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

# Paths count until their chance to return to the start has fallen to exp(-_DEPTH).
_DEPTH = 30


def presence(process: Reverse, start: Parameter, frames: Frames, basis: Lobatto) -> FloatArray:
    """For each time, the weights with which the grid's points count.

    The share of the paths at x that count is the mean of min(1, s(start) / s(x)). It has a kink,
    and at weak noise nearly a jump, so it is integrated piece by piece against the polynomials.
    """
    weights = np.zeros((len(frames.low), basis.size))
    if bulk(start)[0] == math.inf:
        return weights + 1
    for low, high, probability in stretches(start):
        x, share = _share_present(process, start, low, high, 100 * basis.size)
        end = np.array(process.point_of_no_return(x[-1], _DEPTH))
        weights += probability * basis.project_step(frames.point_of(x[0])[:, 0])
        for left, right in [(x[0], x[-1]), (x[-1], end)] if low < high else [(x[-1], end)]:
            points, widths, here = _gauss_points(left, right, frames, basis.size)
            values = np.interp(here, x, share) * process.return_probability(here, x[-1])
            weights += probability * basis.project(points, widths * values)
    return weights


def presence_for_each_time(
    process: Reverse, x_starts: FloatArray, frames: Frames, basis: Lobatto
) -> FloatArray:
    """`presence` at weak noise, for rows of starts that each have a value for each time."""
    weights = np.ones((*x_starts.shape, basis.size))
    for row, x_start in zip(weights, x_starts[:, :, None], strict=True):
        edge = frames.point_of(x_start)[:, 0]
        if np.any(edge < 1):
            end = x_start + _DEPTH / process.shape(x_start)
            points, widths, here = _gauss_points(x_start, end, frames, basis.size)
            layer = basis.project(points, widths * process.return_probability(here, x_start))
            row[:] = basis.project_step(edge) + layer
    return weights


def _gauss_points(
    left: FloatArray, right: FloatArray, frames: Frames, size: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Points in [-1, 1] for the part of each window between two x, their weights, and their x."""
    left, right = frames.point_of(left), frames.point_of(right)
    nodes, weights = gauss_legendre(size)
    points = left + (right - left) * (nodes + 1) / 2
    return points, (right - left) / 2 * weights, frames.positions(points)[0]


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
