"""Polynomials on [-1, 1] through their values at the Lobatto points, and steps in time."""

import math
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from targetstate.arrays import FloatArray


class Lobatto:
    """`points`, their quadrature `weights`, and the matrix that takes a `derivative`."""

    def __init__(self, size: int) -> None:
        self.size, degree = size, size - 1
        j = np.arange(1, degree - 1)
        recurrence = np.sqrt(j * (j + 2) / ((2 * j + 1) * (2 * j + 3)))
        self.points = np.concatenate([[-1], np.linalg.eigvalsh(np.diag(recurrence, -1)), [1]])
        values = legendre.legvander(self.points, degree)
        highest = values[:, -1]
        self.weights = 2 / (degree * size * highest**2)
        gaps = np.subtract.outer(self.points, self.points) + np.eye(size)
        self.derivative = np.divide.outer(highest, highest) / gaps
        self.derivative -= np.diag(self.derivative.sum(axis=1))
        self._to_series = np.linalg.inv(values)

    def project(self, points: FloatArray, weights: FloatArray) -> FloatArray:
        """Values at the Lobatto points that integrate polynomials as the given rule does."""
        moments = np.einsum("...q,...qk->...k", weights, legendre.legvander(points, self.size - 1))
        return moments @ self._to_series / self.weights

    def project_step(self, edge: FloatArray) -> FloatArray:
        """Likewise, for the function that is 1 below `edge` and 0 above."""
        integrals = legendre.legint(self._to_series, lbnd=-1)
        return legendre.legvander(edge, self.size) @ integrals / self.weights


lobatto = cache(Lobatto)
gauss_legendre = cache(legendre.leggauss)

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
