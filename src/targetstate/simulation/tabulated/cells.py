"""A table's cells as the kernel reads them, and the way between L and X.

`table` gives the drift and the distance at the nodes of each cell. Here they become the
coefficients of polynomials in X, by Newton's divided differences.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from targetstate.arrays import FloatArray
from targetstate.simulation.tabulated.ends import ESCAPE, TARGET, Ends
from targetstate.simulation.tabulated.step_length import ROOM_PER_WIDTH
from targetstate.simulation.tabulated.table import NODES, LawTable
from targetstate.simulation.variates import compiled, inlined

# A cell is X = centre + half t, for t from -1 to 1. `drift` and `distance` are polynomials in t.
# `drift` and `room` take `half` as their unit of X. From the boundary at `side` up to well beyond
# the cell, mu changes by `variation`.
CELL = np.dtype(
    [(name, float) for name in ("low", "high", "centre", "half", "per_half")]
    + [("drift", float, NODES), ("room", float), ("room_slope", float)]
    + [("variation", float), ("side", int), ("distance", float, NODES)],
    align=True,
)
Cells = NDArray[Any]
# The drift b and its first six derivatives.
Drift = tuple[float, float, float, float, float, float, float]

# A Bessel step may get this many times as far from its boundary.
BESSEL_REACH = 3.0
# Only the hit may read as 0, even where a distance underflows.
_SMALLEST_DISTANCE = 1e-300


@compiled
def fill_cells(table: LawTable, row: int, cells: Cells) -> None:
    """Fill the row's `cells`, and place them and its ends on the axis of X."""
    first, ends, count = table.first[row], table.ends[row], len(cells)
    widths = table.X[-1, first : first + count]
    # X is 0 at the narrowest cell that all paths pass, which needs the most digits.
    passed = max(1, np.searchsorted(table.distance[0, first : first + count], table.start))
    anchor = np.argmin(widths[:passed])
    edges = np.zeros(count + 1)
    for i in range(anchor, count):
        edges[i + 1] = edges[i] + widths[i]
    for i in range(anchor - 1, -1, -1):
        edges[i] = edges[i + 1] - widths[i]
    ends[TARGET].edge, ends[TARGET].origin = edges[0], edges[0] - ends[TARGET].scale
    ends[ESCAPE].edge = edges[-1]
    ends[ESCAPE].origin = edges[-1] + ends[ESCAPE].scale if ends[ESCAPE].boundary else math.inf

    room, t = _room(ends, edges, widths), np.empty(NODES)
    for i in range(count):
        cell, half = cells[i], widths[i] / 2
        cell.low, cell.high, cell.centre = edges[i], edges[i + 1], edges[i] + half
        cell.half, cell.per_half, cell.variation, cell.side = half, 1 / half, math.inf, TARGET
        cell.room = (room[i + 1] + room[i]) / (2 * half)
        cell.room_slope = (room[i + 1] - room[i]) / (2 * half)
        for node in range(NODES):
            t[node] = table.X[node, first + i] / half - 1
            cell.drift[node] = table.drift[node, first + i] * half
            cell.distance[node] = table.distance[node, first + i]
        _to_coefficients(t, cell.drift, cell.distance)
    for side in range(2 if ends[ESCAPE].boundary else 1):
        _note_variation(table, row, side, cells)


@compiled
def _room(ends: Ends, edges: FloatArray, widths: FloatArray) -> FloatArray:
    """The room for a step at each edge. It shrinks towards a narrow cell, lest a step skip it."""
    room = np.minimum(edges - ends[TARGET].origin, ends[ESCAPE].origin - edges)
    for i in range(len(widths)):
        room[i] = min(room[i], ROOM_PER_WIDTH * widths[i])
        room[i + 1] = min(room[i + 1], room[i] + widths[i])
    for i in range(len(widths) - 1, -1, -1):
        room[i] = min(room[i], room[i + 1] + widths[i])
    return room


@inlined
def _to_coefficients(t: FloatArray, first: FloatArray, second: FloatArray) -> None:
    """Turn two sets of values at t into coefficients (Björck and Pereyra 1970)."""
    for order in range(1, NODES):
        for i in range(NODES - 1, order - 1, -1):
            per_gap = 1 / (t[i] - t[i - order])
            first[i] = (first[i] - first[i - 1]) * per_gap
            second[i] = (second[i] - second[i - 1]) * per_gap
    for order in range(NODES - 2, -1, -1):
        for i in range(order, NODES - 1):
            first[i] -= t[order] * first[i + 1]
            second[i] -= t[order] * second[i + 1]


@inlined
def _note_variation(table: LawTable, row: int, side: int, cells: Cells) -> None:
    """Note in each cell how far mu varies within a Bessel step's reach, if this side is better."""
    end, count = table.ends[row, side], len(cells)
    variation, ahead, end_mu = 0.0, 0, end.p + end.force
    for place in range(count):
        cell = cells[count - 1 - place if side == ESCAPE else place]
        while ahead < count:
            i = count - 1 - ahead if side == ESCAPE else ahead
            if abs(cells[i].centre - end.origin) > BESSEL_REACH * abs(cell.centre - end.origin):
                break
            for node in range(NODES):
                X = cells[i].low + table.X[node, table.first[row] + i]
                mu = 0.5 - table.drift[node, table.first[row] + i] * (X - end.origin)
                variation = max(variation, abs(mu - end_mu))
            ahead += 1
        # No step may reach the other end, or mistake whether its own end can be hit.
        weighted = variation * sensitivity(end.p, end_mu)
        if ahead < count and variation < abs(end_mu) / 2 and weighted < cell.variation:
            cell.variation, cell.side = weighted, side


@inlined
def sensitivity(p: float, mu: float) -> float:
    """How much an error in mu matters.

    L grows as the power p of Z = R², and under a small mu paths pass each place many times.
    """
    return max(1.0, p, (0.3 / mu) ** 4)


@inlined
def away_from(side: int) -> int:
    """The sign of a change in X that leads away from this boundary."""
    return 1 if side == TARGET else -1


@inlined
def find_cell(cells: Cells, index: int, X: float) -> int:
    """The cell that holds X, searched from a nearby one."""
    while cells[index].high <= X and index < len(cells) - 1:
        index += 1
    while cells[index].low > X and index > 0:
        index -= 1
    return index


@inlined
def drift_in(cell: Any, t: float) -> Drift:
    """The drift and its derivatives by t, at this place in the cell."""
    c = cell.drift
    return (
        _polynomial(c, t),
        c[1] + t * (2 * c[2] + t * (3 * c[3] + t * (4 * c[4] + t * (5 * c[5] + t * (6 * c[6]))))),
        2 * c[2] + t * (6 * c[3] + t * (12 * c[4] + t * (20 * c[5] + t * (30 * c[6])))),
        6 * c[3] + t * (24 * c[4] + t * (60 * c[5] + t * (120 * c[6]))),
        24 * c[4] + t * (120 * c[5] + t * (360 * c[6])),
        120 * c[5] + t * (720 * c[6]),
        720 * c[6],
    )


@inlined
def _polynomial(c: FloatArray, t: float) -> float:
    square = t * t
    return c[0] + t * c[1] + square * (c[2] + t * c[3] + square * (c[4] + t * c[5] + square * c[6]))


@inlined
def _power(base: float, exponent: float) -> float:
    """beta = 0 and 1 need no call of pow."""
    if exponent == 1:
        return base
    if exponent == 2:
        return base * base
    return math.sqrt(base) if exponent == 0.5 else base**exponent


@inlined
def coordinate_of(ends: Ends, cells: Cells, distance: float) -> float:
    """X at a distance."""
    for side, end in enumerate(ends):
        gap = abs(distance - end.boundary)
        if gap <= end.length or not len(cells):
            return end.origin + away_from(side) * end.scale * _power(
                gap / end.length, 1 / end.power
            )
    index, last = 0, len(cells) - 1
    while index < last:
        middle = (index + last) // 2
        if _polynomial(cells[middle].distance, 1.0) < distance:
            index = middle + 1
        else:
            last = middle
    c, t = cells[index].distance, 0.0
    # Newton's method. Within a cell, L is nearly linear in X.
    for _ in range(6):
        slope = c[1] + t * (2 * c[2] + t * (3 * c[3] + t * (4 * c[4] + t * 5 * c[5])))
        t -= (_polynomial(c, t) - distance) / slope
    return cells[index].centre + t * cells[index].half


@compiled
def to_distances(ends: Ends, cells: Cells, values: FloatArray) -> None:
    """Turn values of X into distances."""
    near, index = ends[TARGET], len(cells) // 2
    if not len(cells) and near.power in (1.0, 2.0):  # beta = 0 and 1 need no call of pow.
        per_scale, is_square = 1 / near.scale, near.power == 2
        for i in range(len(values)):
            root = abs(values[i]) * per_scale
            values[i] = max(root * root if is_square else root, _SMALLEST_DISTANCE)
        return
    for i, X in enumerate(values):
        values[i], index = distance_of(ends, cells, X, index)


@inlined
def distance_of(ends: Ends, cells: Cells, X: float, index: int) -> tuple[float, int]:
    """The distance at X, and its cell, which is searched from the one at `index`."""
    near = ends[TARGET]
    if near.edge <= X < ends[ESCAPE].edge or (near.edge <= X and not ends[ESCAPE].boundary):
        index = find_cell(cells, index, X)
        cell = cells[index]
        return _polynomial(cell.distance, (X - cell.centre) * cell.per_half), index
    end = near if near.edge > X else ends[ESCAPE]
    gap = end.length * _power(abs(X - end.origin) / end.scale, end.power)
    return max(abs(end.boundary - gap), _SMALLEST_DISTANCE), index
