"""Which reverse paths still belong to the ensemble: those that have yet to visit their start.

Read backwards, a path ends at its last visit to the start. A reverse path at y comes back to there
with the probability

    min(1, S(start) / S(y)),

where S is the scale function s, or s / (s(escape) - s) with an `escape`. This weight, averaged over
the starts of the paths that arrive, is all that a finite start changes.
"""

from collections.abc import Callable
from functools import partial
from itertools import accumulate

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.model.distributions import Distribution
from targetstate.theory.solver.grid import Grid
from targetstate.theory.solver.reverse_process import ReverseProcess

# A continuous start is tabulated at this many points for each of an element's, so that it is
# refined along with the grid. A range that begins at 0 is tabulated from this share of its end.
_START_POINTS, _NEAREST_START = 400, 1e-10
# Beyond a start the share that counts falls within a layer, which weak noise makes very thin. So
# integrals are split at these shares of the element's width.
_LAYERS = np.append(0, 8.0 ** -np.arange(1, 7))
# The range of a continuous start is split into this many pieces.
_START_PIECES = 16


def start_range(start: Distribution) -> FloatArray:
    """The nearest and the farthest start that count."""
    low, high = start.bulk
    return np.array([low or _NEAREST_START * high, high])


def arriving_starts(
    process: ReverseProcess, start: Distribution, size: int = _START_POINTS * 10
) -> tuple[FloatArray, FloatArray, float]:
    """The y of the starts, their shares among the paths that arrive, and ln of the arrival.

    A continuous start has its shares between the values of y.
    """
    if (atoms := start.atoms()) is None:
        low, high = start_range(start)
        distance = np.union1d(np.linspace(low, high, size), np.geomspace(low, high, size))
        middle, shares = (distance[1:] + distance[:-1]) / 2, -np.diff(start.share_above(distance))
    else:
        distance, middle, shares = atoms[0], *atoms
    log_shares = np.log(np.maximum(shares, 0) / shares.sum())
    log_shares += process.log_arrival(process.line.coordinate(middle))
    log_arrival = float(np.logaddexp.reduce(log_shares))
    return process.line.coordinate(distance), np.exp(log_shares - log_arrival), log_arrival


def presence_weights(
    process: ReverseProcess, start: Distribution, grids: list[Grid]
) -> tuple[list[FloatArray], float]:
    """For each grid a row of the weights with which its points count, and ln of the arrival."""
    if start.is_continuous:
        share, breaks, log_arrival = share_present(process, start, grids[0].elements.basis.size)
        weights = {grid: _weights(grid, breaks, share) for grid in set(grids)}
    else:
        y, shares, log_arrival = arriving_starts(process, start)
        weights = {grid: shares[None] @ presence_of_starts(process, y, grid) for grid in set(grids)}
    return [weights[grid] for grid in grids], log_arrival


def share_present(
    process: ReverseProcess, start: Distribution, points: int
) -> tuple[Callable[[FloatArray], FloatArray], FloatArray, float]:
    """The weight as a function of y, rows of the y where it has kinks, and ln of the arrival."""
    y, shares, log_arrival = arriving_starts(process, start, _START_POINTS * points)
    if start.is_continuous:
        inner = np.searchsorted(np.cumsum(shares), np.linspace(0, 1, _START_PIECES)[1:-1])
        return _share_of_range(process, y, shares), y[None, [0, *inner, -1]], log_arrival
    return lambda at: shares @ process.return_probability(at, y[:, None]), y[:, None], log_arrival


def breaks_with_layers(grid: Grid, breaks: FloatArray) -> FloatArray:
    """Rows of breaks in the grid's coordinate, with the layers beyond the last of each row."""
    elements, breaks = grid.elements, grid.coordinate(breaks)
    last = np.maximum(breaks[:, -1:], elements.edges[0])
    layers = last + _LAYERS * np.diff(elements.edges)[elements.locate(last)[0]]
    return np.append(breaks, layers, axis=1)


def presence_of_starts(process: ReverseProcess, y_starts: FloatArray, grid: Grid) -> FloatArray:
    """A row of weights for each of these starts."""
    weights = np.ones((len(y_starts), grid.y.size))
    is_passed = y_starts < grid.y[-1, -1]
    if is_passed.any():
        starts = y_starts[is_passed, None]
        share = partial(process.return_probability, y_start=starts)
        weights[is_passed] = _weights(grid, starts, share)
    return weights


def _weights(
    grid: Grid, breaks: FloatArray, share: Callable[[FloatArray], FloatArray]
) -> FloatArray:
    """The share as weights of the grid's points. It is integrated piecewise between its kinks."""
    elements = grid.elements
    x, weights = elements.rule(breaks_with_layers(grid, breaks))
    amounts = weights * share(elements.interpolant(grid.y)(x))
    return elements.deposit(x, amounts) / elements.weights.ravel()


def _share_of_range(
    process: ReverseProcess, y: FloatArray, shares: FloatArray
) -> Callable[[FloatArray], FloatArray]:
    """The weight as a function of y, for starts with these `shares` between the points y."""
    # Paths that have passed their start count as far as they will return to it.
    back = np.clip(process.return_probability(y[1:], y[:-1]), 1e-300, 1 - 1e-12)
    cells = zip(back.tolist(), (shares * (back - 1) / np.log(back)).tolist(), strict=True)
    passed = accumulate(cells, lambda total, cell: total * cell[0] + cell[1], initial=0.0)
    share = np.append(np.cumsum(shares[::-1])[::-1], 0) + np.fromiter(passed, float)
    return lambda here: np.interp(here, y, share) * process.return_probability(here, y[-1])
