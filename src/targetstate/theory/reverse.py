"""The reverse process of Eq. 2 for one subpopulation, in the coordinate that the solver works in.

This is all that the Fokker-Planck solver knows of a model.
"""

import math

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.model import Model
from targetstate.model.power_law import LARGEST_LOG_Z
from targetstate.theory.scale import LOG_Z_LIMIT, noise_term


def gamma_shape(log_z: FloatArray, n: float, p: float) -> FloatArray:
    """k, the reverse drift of Z, where z grows as L^n and L as Z^p."""
    return 1 + p * (np.exp(np.minimum(log_z, LARGEST_LOG_Z)) + 2 * noise_term(log_z, n) - 1)


class ReverseProcess:
    """Z = 2 p² L^(1/p) / D obeys dZ = k dtau + sqrt(2 Z) dW, where p = 1 / (2 - beta).

    For a constant k, Z / tau has a Gamma(k) distribution. Methods take x = ln Z. Needs D > 0.
    z grows as the power `steepness` of Z. Above 1 (alpha > 1), reverse paths escape to infinity.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self.n, self.p = model.z_exponent, model.diffusive_exponent
        self.steepness = round(self.n * self.p, 14) if model.has_force else 0.0
        # The rate D / L² is 2 p² / Z.
        self._x_at_one = math.log(2 * self.p**2) - math.log(model.rate(np.zeros(())))

    def coordinate(self, distance: FloatArray | float) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log(distance) / self.p + self._x_at_one

    def log_distance(self, x: FloatArray) -> FloatArray:
        return self.p * (x - self._x_at_one)

    def log_z(self, x: FloatArray) -> FloatArray:
        return self._model.log_z(self.log_distance(x))

    def where_log_z(self, log_z: FloatArray | float) -> FloatArray:
        """The inverse of `log_z`, for a steepness other than 0."""
        return (log_z - self.log_z(np.zeros(()))) / (self.n * self.p)

    def _z_and_noise_term(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self._model.z(self.log_distance(x)), noise_term(self.log_z(x), self.n)

    def shape(self, x: FloatArray) -> FloatArray:
        """k, the drift of Z."""
        return gamma_shape(self.log_z(x), self.n, self.p)

    def log_shape(self, x: FloatArray, least: float) -> FloatArray:
        """log max(k, least), also where k itself would overflow."""
        log_z = self.log_z(x)
        moderate = np.log(np.maximum(self.shape(x), least))
        return np.where(log_z > 2 * LOG_Z_LIMIT, math.log(self.p) + log_z, moderate)

    def return_probability(self, x: FloatArray, x_start: FloatArray) -> FloatArray:
        """min(1, s(start) / s(x)): that a reverse path at x is yet to visit the start."""
        x_start = np.minimum(x_start, x)
        z, G = self._z_and_noise_term(x)
        step = self.p * (x_start - x)
        with np.errstate(over="ignore"):
            log_slope_ratio = z * (np.expm1(self.n * step) / self.n if self.steepness else step)
        return np.exp(log_slope_ratio + step) * (z + G) / np.add(*self._z_and_noise_term(x_start))

    def point_of_no_return(self, x_start: float, depth: float) -> float:
        """About where the probability to return to the start has fallen to exp(-depth)."""
        if x_start == math.inf:
            return math.inf
        # Without a force that takes depth / p, and under a weak noise next to nothing.
        beyond = x_start + np.geomspace(1e-14, 2 * depth / self.p, 800)
        gone = self.return_probability(beyond, np.array(x_start)) < math.exp(-depth)
        return float(beyond[np.argmax(gone)])
