"""Polynomials on [-1, 1] through their values at the Gauss-Lobatto points, and quadrature.

For the degree n, these points are -1, 1 and the roots of P_n', where P_n is Legendre's polynomial.
The roots are the eigenvalues of a tridiagonal matrix (the Golub-Welsch method), and the weights are
2 / (n (n + 1) P_n²). Derivatives and integrals of such a polynomial are products with a matrix.
"""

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
        # These three act on rows: values to Legendre coefficients, those to the coefficients of
        # powers, and values to the integrals from -1 to each point.
        self.to_series = np.linalg.inv(values).T
        self.series_to_powers = np.array(
            [np.pad(legendre.leg2poly(row), (0, degree - k)) for k, row in enumerate(np.eye(size))]
        )
        self.integral = legendre.legval(self.points, legendre.legint(self.to_series.T, lbnd=-1))
        self.integral[:, 0] = 0


lobatto = cache(Lobatto)
gauss_legendre = cache(legendre.leggauss)


def unit_rule(size: int, with_ends: bool = False) -> tuple[FloatArray, FloatArray]:
    """Points and weights for an integral from 0 to 1: Gauss's, or Lobatto's with one point more."""
    if with_ends:
        points, weights = lobatto(size + 1).points, lobatto(size + 1).weights
    else:
        points, weights = gauss_legendre(size)
    return (points + 1) / 2, weights / 2
