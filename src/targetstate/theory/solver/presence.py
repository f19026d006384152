"""Which reverse paths still belong to the ensemble: those that have yet to visit their start."""

import math
from itertools import accumulate

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.model.distributions import Distribution
from targetstate.polynomials import Lobatto, gauss_legendre
from targetstate.theory.reverse import ReverseProcess
from targetstate.theory.solver.grid import MovingGrid

# Paths count until their chance to return to the start has fallen to exp(-_DEPTH).
_DEPTH = 30
# A continuous start is tabulated at this many points for each of the grid's, so that it is refined
# along with the grid. A range that begins at 0 is tabulated from this share of its upper end.
_START_POINTS, _NEAREST_START = 100, 1e-10


def presence(
    process: ReverseProcess, start: Distribution, grid: MovingGrid, basis: Lobatto
) -> FloatArray:
    """For each time, the weights with which the grid's points count.

    The share of the paths at x that count is the mean of min(1, s(start) / s(x)). It has a kink,
    and at weak noise nearly a jump, so it is integrated piece by piece against the polynomials.
    """
    weights = np.zeros((len(grid.low), basis.size))
    if start.bulk[0] == math.inf:
        return weights + 1
    for low, high, probability in start.intervals():
        x, share = _share_present(process, start, low, high, _START_POINTS * basis.size)
        end = np.array(process.point_of_no_return(x[-1], _DEPTH))
        weights += probability * basis.project_step(grid.point_of(x[0])[:, 0])
        for left, right in [(x[0], x[-1]), (x[-1], end)] if low < high else [(x[-1], end)]:
            points, widths, here = _gauss_points(left, right, grid, basis.size)
            values = np.interp(here, x, share) * process.return_probability(here, x[-1])
            weights += probability * basis.project(points, widths * values)
    return weights


def presence_for_each_time(
    process: ReverseProcess, x_starts: FloatArray, grid: MovingGrid, basis: Lobatto
) -> FloatArray:
    """`presence` at weak noise, for rows of starts that each have a value for each time."""
    weights = np.ones((*x_starts.shape, basis.size))
    for row, x_start in zip(weights, x_starts[:, :, None], strict=True):
        edge = grid.point_of(x_start)[:, 0]
        if np.any(edge < 1):
            end = x_start + _DEPTH / process.shape(x_start)
            points, widths, here = _gauss_points(x_start, end, grid, basis.size)
            layer = basis.project(points, widths * process.return_probability(here, x_start))
            row[:] = basis.project_step(edge) + layer
    return weights


def _gauss_points(
    left: FloatArray, right: FloatArray, grid: MovingGrid, size: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Points in [-1, 1] for the part of each window between two x, their weights, and their x."""
    left, right = grid.point_of(left), grid.point_of(right)
    nodes, weights = gauss_legendre(size)
    points = left + (right - left) * (nodes + 1) / 2
    return points, (right - left) / 2 * weights, grid.positions(points)[0]


def _share_present(
    process: ReverseProcess, start: Distribution, low: float, high: float, size: int
) -> tuple[FloatArray, FloatArray]:
    """x and the share that counts, over the range of the start."""
    if low == high:
        return process.coordinate(np.array([low])), np.ones(1)
    low = low or _NEAREST_START * high
    distance = np.union1d(np.linspace(low, high, size), np.geomspace(low, high, size))
    x, above = process.coordinate(distance), start.share_above(distance)
    # Paths that have passed their start count as far as they will return to it.
    back = np.clip(process.return_probability(x[1:], x[:-1]), 1e-300, 1 - 1e-12)
    passing = np.diff(above) * (1 - back) / np.log(back)
    cells = zip(back.tolist(), passing.tolist(), strict=True)
    passed = accumulate(cells, lambda total, cell: total * cell[0] + cell[1], initial=0.0)
    return x, above + np.fromiter(passed, float)
