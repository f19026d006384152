"""Time steps for masses that obey d masses / dt = rates @ masses."""

import math
from collections.abc import Iterator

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
# Smaller shares are set to 0, since a product that underflows is very slow.
_NEGLIGIBLE = 1e-150


def radau_step(method: FloatArray, rates: FloatArray, columns: FloatArray) -> FloatArray:
    """Advance the columns from t = 0 to 1, given the rates at each stage."""
    stages, size = rates.shape[:2]
    system = (-method[:, None, :, None] * rates.transpose(1, 0, 2)).reshape(stages * size, -1)
    system.flat[:: stages * size + 1] += 1
    many = columns.shape[1] > size
    initial = np.concatenate([np.eye(size) if many else columns] * stages)
    final = np.asarray(np.linalg.solve(system, initial)[-size:], dtype=np.float64)
    return final @ columns if many else final


def constant_steps(rates: FloatArray, times: FloatArray) -> Iterator[list[FloatArray]]:
    """For each of the `times`, the matrices that lead to it from the one before, or from 0.

    A tiny step is squared again and again, so any time is reached in a few dozen products. The
    columns of `rates` must sum to 0. Restoring that after each product keeps rates far below
    rounding right, such as that over a high barrier.
    """
    gaps = np.sort(np.diff(times, prepend=0))
    usual = gaps[len(gaps) // 2]
    shortest = min(times[0] / 2**_DIGITS, _LONGEST_FIRST_STEP / np.median(np.abs(rates.diagonal())))
    tick, now, ticks = usual / 2.0 ** math.ceil(math.log2(usual / shortest)), 0, []
    for time in times:
        coarse = 2 ** max(int(time / tick).bit_length() - 2 * _DIGITS + 8, 0)
        ticks.append(max(round((time / tick - now) / coarse), 0) * coarse)
        now += ticks[-1]

    implicit = np.linalg.inv(np.eye(len(rates)) - _DIAGONAL * tick * rates)
    step = (1 / _DIAGONAL - 1) * implicit @ implicit + (2 - 1 / _DIAGONAL) * implicit
    doubled = {}
    for digit in range(max(ticks).bit_length()):
        step = step @ step if digit else step
        step[np.abs(step) < _NEGLIGIBLE] = 0
        step.flat[:: len(step) + 1] += 1 - step.sum(axis=0)
        if any(count >> digit & 1 for count in ticks):
            doubled[digit] = step
    for count in ticks:
        yield [matrix for digit, matrix in doubled.items() if count >> digit & 1]
