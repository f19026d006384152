"""Any law as polynomials in cells, between the zones at its ends. Each row is a subpopulation.

The cells are laid out in v, which is ln L, or ln(L / (escape - L)). Each is as wide as its accuracy
allows, which the highest Legendre coefficients of its polynomials tell. At its Lobatto nodes it has

    X = integral of dL / sqrt(D),    b = f / sqrt(D) - (d ln D / dX) / 4.

A row's cells depend on its own parameters alone.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.errors import InputError
from targetstate.model import Law
from targetstate.model.distributions import Distribution
from targetstate.model.expression import FARTHEST, Values
from targetstate.polynomials import lobatto
from targetstate.simulation.features import SEARCH_STEP, bending, distance_at, v_of
from targetstate.simulation.tabulated.ends import (
    ESCAPE,
    TARGET,
    Ends,
    open_ends,
    power_ends,
    table_end,
)

NODES = 7
BASIS = lobatto(NODES)
_INTEGRAL, _HIGHEST_TERMS = BASIS.integral.T, BASIS.to_series.T[-2:]

# The relative error allowed in a cell, over its width in v, and at most. A narrow one matters less.
_TOLERANCE, _LOOSEST = 1e-6, 1e-4
# A cell's greatest width in v, and the greatest change of ln(dX/dv) in it.
_WIDEST, _MOST_STRETCH = 0.6, 0.42
# A force may jump in a cell this narrow. What a far narrower one cannot hold is refused.
_JUMP, _NARROWEST = 1e-7, 1e-10
_MOST_CELLS = 5_000
# The table ends where the chance of getting there has fallen to exp(-_DEPTH).
_DEPTH = 30
# Starts closer to a boundary than this share of them are served with less accuracy.
_RARE_START = 1e-4
# Narrow features are sought so far from v = 0.
_SEARCH_REACH = 36
# Where a feature's place is drawn, all its possible places get at most so many marks per unit of v.
_MOST_MOVING_MARKS = 50


class LawTable(NamedTuple):
    """Row i has the `ends[i]`, and the cells from `first[i]` to before `first[i + 1]`.

    Next to no path begins below `start`. The other arrays have a row for each node and a column for
    each cell. `X` is measured from the cell's lower edge, and `drift` is that of X. `stretch` is
    dX/dt, where t runs from -1 to 1 in the cell.
    """

    ends: Ends
    start: float
    first: IntArray
    X: FloatArray
    stretch: FloatArray
    drift: FloatArray
    distance: FloatArray


def tabulate(
    law: Law, drawn: Values, rows: int, start: Distribution, spacing: float, reach: float = 0.0
) -> LawTable:
    """The table for paths whose parameters are `drawn`, and whose frames are `spacing` apart.

    Another law may have taken them as far as `reach`.
    """
    low, high = start.quantile(np.array([_RARE_START, 1 - _RARE_START])).tolist()
    if is_closed_form(law):
        powers = law.powers(drawn)
        assert powers is not None
        no_cells = np.zeros(rows + 1, int), *np.empty((4, NODES, 0))
        return LawTable(power_ends(powers, rows), low, *no_cells)
    ends, is_noiseless = open_ends(rows), law.force_and_noise(np.full(rows, low), drawn)[1] == 0
    ends[:, TARGET] = table_end(law, drawn, is_noiseless, TARGET, low, spacing)
    lowest, highest = v_of(law, ends["length"][:, TARGET]), np.full(rows, math.log(FARTHEST))
    if law.escape:
        escape = table_end(law, drawn, is_noiseless, ESCAPE, law.escape - high, spacing)
        highest = -v_of(law, escape["length"])
    cells, at_top = _lay_cells(
        law, drawn, ends, lowest, highest, v_of(law, np.array(max(start.bulk[1], reach)))
    )
    if law.escape:
        ends[at_top, ESCAPE] = escape[at_top]
    row, *values = (np.concatenate(part, axis=-1) for part in zip(*cells, strict=True))
    order = np.argsort(row, kind="stable")
    first = np.searchsorted(row[order], np.arange(rows + 1))
    return LawTable(ends, low, first, *(part.take(order, axis=1) for part in values))


def stacked(upper: LawTable, lower: LawTable) -> LawTable:
    """The rows of both."""
    first = np.append(upper.first[:-1], upper.first[-1] + lower.first)
    cells = map(np.hstack, zip(upper[3:], lower[3:], strict=True))
    return LawTable(np.concatenate([upper.ends, lower.ends]), upper.start, first, *cells)


@lru_cache(maxsize=16)
def is_closed_form(law: Law) -> bool:
    """Whether the zone at the target holds at every distance, so that there are no cells."""
    if law.escape or not law.powers(dict.fromkeys(law.parameters, np.ones(1))):
        return False
    leading = (part.leading_powers() for part in law.representatives())
    return all(powers.gamma >= 0 and (powers.beta < 2 or not powers.D) for powers in leading)


@np.errstate(all="ignore")
def _lay_cells(
    law: Law, drawn: Values, ends: Ends, v: FloatArray, highest: FloatArray, v_start: FloatArray
) -> tuple[list[tuple[Any, ...]], IntArray]:
    """All rows try their next cell together. Also returns the rows that got to `highest`."""
    row, width, depth = np.arange(len(v)), np.full(len(v), _WIDEST / 2), np.zeros(len(v))
    marks, cells, at_top = _marks(law), [], []
    for _ in range(_MOST_CELLS):
        width = np.minimum(width, marks[np.searchsorted(marks, v, side="right") + 1] - v)
        # The last two cells share what is left, lest the last be a sliver.
        left = highest[row] - v
        width = np.where(left > 2 * width, width, np.where(left > width, left / 2, left))
        L, slope = distance_at(law, v + width * (BASIS.points[:, None] + 1) / 2)
        force, noise = law.force_and_noise(L, {name: drawn[name][row] for name in drawn})
        is_noiseless = ends["is_noiseless"][row, TARGET]
        force, noise = np.where(is_noiseless, 0, force), np.where(is_noiseless, force**2, noise)
        root, log_noise, pull = np.sqrt(noise), np.log(noise), -2 * slope * force / noise
        stretch = slope / root * (width / 2)
        widening = _allowed_widening(log_noise, pull, stretch, width)
        if np.any(failed := (widening < 1) & (width < _NARROWEST)):
            raise _unresolved_error(L[0, failed][0])

        good = widening >= 1
        drift = force / root - _product(BASIS.derivative, log_noise - log_noise[0]) / (4 * stretch)
        parts = row, _product(_INTEGRAL, stretch), stretch, drift, L
        cells.append(tuple(part[..., good] for part in parts))
        # The depth is ln(ds/dv) against its greatest value below the start.
        rise = _product(_INTEGRAL[-1:], pull)[0] * width / 2 + np.log(slope[-1] / slope[0])
        depth = np.where(good, depth + rise, depth)
        depth = np.where(v < v_start, np.minimum(depth, 0), depth)
        v, is_last = np.where(good, v + width, v), good & (width == left)
        out_of_reach = depth > _DEPTH + np.log1p(abs(pull[-1]))
        going = ~(is_last | (good & (out_of_reach | (is_noiseless & (v > v_start)))))
        at_top.append(row[is_last])
        width = width * np.clip(0.9 * widening, 0.2, 2)
        row, v, width, depth = (part[going] for part in (row, v, width, depth))
        if not len(row):
            return cells, np.concatenate(at_top)
    reached = distance_at(law, v)[0][0]
    raise InputError(
        "This law cannot be simulated: it has too much detail where paths go, "
        f"which is beyond L = {reached:.3g}. Add an escape below that, or a force that holds paths."
    )


def _allowed_widening(
    log_noise: FloatArray, pull: FloatArray, stretch: FloatArray, width: FloatArray
) -> FloatArray:
    """How many times as wide each cell could be. Below 1 it is too wide."""

    def error(values: FloatArray) -> FloatArray:
        second, highest = abs(_product(_HIGHEST_TERMS, values))
        return highest + second / 8

    # A force may jump in a narrow cell. A factor of 0 keeps a NaN, so that one is still refused.
    of_force = np.where(width < _JUMP, 0, 1) * error(pull) / (abs(pull).max(axis=0) + 1 / width)
    tolerance = np.minimum(_TOLERANCE / width, _LOOSEST)
    accurate = (tolerance / np.maximum(of_force, error(log_noise))) ** (1 / NODES)
    even = _MOST_STRETCH / np.log(stretch.max(axis=0) / stretch.min(axis=0))
    return np.nan_to_num(np.minimum(np.minimum(accurate, even), _WIDEST / width))


def _product(matrix: FloatArray, values: FloatArray) -> FloatArray:
    """matrix @ values. A library's product would round a column by how many others there are."""
    total = matrix[:, :1] * values[0]
    for node in range(1, NODES):
        total += matrix[:, node, None] * values[node]
    return total


def _unresolved_error(distance: float) -> InputError:
    return InputError(
        f"This law cannot be simulated: at L = {distance:.6g}, which paths reach, the noise jumps "
        "or a value is not finite. Smooth a jump with tanh, or end paths before it with an escape."
    )


@lru_cache(maxsize=16)
@np.errstate(all="ignore")
def _marks(law: Law) -> FloatArray:
    """Values of v that crowd where the law bends. A cell spans two at most, and so misses none."""
    reach = _SEARCH_REACH / 2 if law.escape else _SEARCH_REACH
    v = np.arange(max(-reach, float(v_of(law, np.array(law.nearest)))), reach, SEARCH_STEP)
    L, parts = distance_at(law, v)[0], law.representatives()[:9]
    densities = [bending(L, *part.force_and_noise(L, part.parameters)) for part in parts]
    density, peaks = np.max(densities, axis=0), np.argmax(densities, axis=1)
    between = density[peaks.min() : peaks.max()]
    between[:] = np.maximum(between, min(density[peaks].min(), _MOST_MOVING_MARKS * SEARCH_STEP))
    count = np.floor(np.cumsum(density) / 1.5)
    return np.append(v[2:-1][np.diff(count) > 0], [np.inf, np.inf])
