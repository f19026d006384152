"""Time steps for masses that obey d masses / dt = rates @ masses. The equation is stiff.

Rates that change take implicit Runge-Kutta steps (Radau IIA). Under constant rates the solution is
the matrix exponential exp(rates t), which is found by scaling and squaring.
"""

import math
from collections.abc import Callable, Iterator
from functools import reduce
from operator import or_

import numpy as np

from targetstate.arrays import FloatArray

_R6 = math.sqrt(6)
# Butcher matrices of the Radau IIA methods of order 3 and 5. Each row sums to its stage's time.
RADAU_3 = np.array([[5, -1], [9, 3]]) / 12
RADAU_5 = np.array(
    [
        [(88 - 7 * _R6) / 360, (296 - 169 * _R6) / 1800, (-2 + 3 * _R6) / 225],
        [(296 + 169 * _R6) / 1800, (88 + 7 * _R6) / 360, (-2 - 3 * _R6) / 225],
        [(16 - _R6) / 36, (16 + _R6) / 36, 1 / 9],
    ]
)
# The diagonal of the L-stable implicit method of order 2.
_DIAGONAL = 1 - math.sqrt(1 / 2)
# Under constant rates, a time is rounded to this many binary digits.
_DIGITS = 24
# The shortest step is at most this multiple of a typical point's time, so that 1 - rate * step
# keeps the digits of its 1.
_LONGEST_FIRST_STEP = 1e3
# Entries that move less than this share of the paths in the whole time are set to 0. A short step
# is then a band, which is multiplied in blocks of this many columns.
_NEGLIGIBLE, _BLOCK = 1e-32, 64

# Takes columns of masses to a later time.
Step = Callable[[FloatArray], FloatArray]


def radau_step(method: FloatArray, rates: FloatArray, columns: FloatArray) -> FloatArray:
    """Advance the columns from t = 0 to 1, given the rates at each stage."""
    stages, size = rates.shape[:2]
    system = (-method[:, None, :, None] * rates.transpose(1, 0, 2)).reshape(stages * size, -1)
    system.flat[:: stages * size + 1] += 1
    # With many columns it is cheaper to solve for the identity, and to multiply.
    many = columns.shape[1] > size
    initial = np.concatenate([np.eye(size) if many else columns] * stages)
    final = np.asarray(np.linalg.solve(system, initial)[-size:], dtype=np.float64)
    return final @ columns if many else final


def constant_steps(rates: FloatArray, times: FloatArray) -> Iterator[list[Step]]:
    """For each of the `times`, the steps that lead to it from the one before, or from 0.

    A tiny step is squared again and again, so any time is reached in a few dozen products. The
    columns of `rates` must sum to 0. Restoring that after each product keeps rates far below
    rounding right, such as that over a high barrier.
    """
    gaps = np.sort(np.diff(times, prepend=0))
    usual = gaps[len(gaps) // 2]
    shortest = min(times[0] / 2**_DIGITS, _LONGEST_FIRST_STEP / np.median(np.abs(rates.diagonal())))
    # Each gap becomes a whole number of ticks, whose binary digits choose the steps that it takes.
    tick, now, ticks = usual / 2.0 ** math.ceil(math.log2(usual / shortest)), 0, []
    for time in times:
        coarse = 2 ** max(int(time / tick).bit_length() - 2 * _DIGITS + 8, 0)
        ticks.append(max(round((time / tick - now) / coarse), 0) * coarse)
        now += ticks[-1]

    least = _NEGLIGIBLE * tick / times[-1]
    implicit = np.linalg.inv(np.eye(len(rates)) - _DIAGONAL * tick * rates)
    matrix = (1 / _DIAGONAL - 1) * _Band(implicit, least).squared() + (2 - 1 / _DIAGONAL) * implicit
    doubled, digits = {}, reduce(or_, ticks)
    for digit in range(digits.bit_length()):
        matrix.flat[:: len(matrix) + 1] += 1 - matrix.sum(axis=0)
        step = _Band(matrix, least * 2.0**digit)
        if digits >> digit & 1:
            doubled[digit] = step
        matrix = step.squared()
    for count in ticks:
        yield [step for digit, step in doubled.items() if count >> digit & 1]


class _Band:
    """A square matrix as blocks of columns, each without the zeros above and below it."""

    def __init__(self, matrix: FloatArray, least: float) -> None:
        self._size, self._blocks = len(matrix), []
        for first in range(0, len(matrix), _BLOCK):
            columns = slice(first, first + _BLOCK)
            counts = ~(np.abs(matrix[:, columns]) < least)
            low, high = np.flatnonzero(counts.any(axis=1))[[0, -1]]
            rows = slice(low // _BLOCK * _BLOCK, high + 1)
            self._blocks.append((rows, columns, matrix[rows, columns] * counts[rows]))

    def __call__(self, masses: FloatArray) -> FloatArray:
        result = np.zeros_like(masses)
        for rows, columns, block in self._blocks:
            result[rows] += block @ masses[columns]
        return result

    def squared(self) -> FloatArray:
        result = np.zeros((self._size, self._size))
        for inner, columns, right in self._blocks:
            for first in range(0, len(right), _BLOCK):
                rows, _, left = self._blocks[(inner.start + first) // _BLOCK]
                part = right[first : first + _BLOCK]
                result[rows, columns] += left[:, : len(part)] @ part
        return result
