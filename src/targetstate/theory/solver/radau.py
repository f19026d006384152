"""Implicit Runge-Kutta steps for a linear system."""

import math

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


def radau_step(method: FloatArray, rates: FloatArray, columns: FloatArray) -> FloatArray:
    """Advance d columns / dt = rates @ columns from t = 0 to 1, given the rates at each stage."""
    stages, size = rates.shape[:2]
    system = (-method[:, None, :, None] * rates.transpose(1, 0, 2)).reshape(stages * size, -1)
    system.flat[:: stages * size + 1] += 1
    many = columns.shape[1] > size
    initial = np.concatenate([np.eye(size) if many else columns] * stages)
    final = np.asarray(np.linalg.solve(system, initial)[-size:], dtype=np.float64)
    return final @ columns if many else final
