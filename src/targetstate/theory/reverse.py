"""The reverse process of one subpopulation, in the coordinate that the solver works in."""

import math
from dataclasses import dataclass

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.theory.scale import LARGEST_LOG, LOG_Z_LIMIT, gamma_shape, tabulated_noise_term


@dataclass(frozen=True)
class Reverse:
    """Z = 2 p² L^(1/p) / D obeys dZ = k dtau + sqrt(2 Z) dW, where p = 1 / (2 - beta).

    For a constant k, Z / tau has a Gamma(k) distribution. Methods take x = log Z. Needs D > 0.
    """

    n: float
    p: float
    gamma: float
    D: float

    @property
    def steepness(self) -> float:
        """z grows as this power of Z. Above 1 (alpha > 1), reverse paths escape to infinity."""
        return round(self.n * self.p, 14) if self.gamma else 0.0

    def coordinate(self, distance: FloatArray | float) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log(distance) / self.p + math.log(2 * self.p**2) - math.log(self.D)

    def log_distance(self, x: FloatArray) -> FloatArray:
        return self.p * (x - self.coordinate(1.0))

    def log_z(self, x: FloatArray) -> FloatArray:
        if not self.gamma:
            return np.full_like(x, -np.inf)
        return math.log(2 * self.gamma) - math.log(self.D) + self.n * self.log_distance(x)

    def where_log_z(self, log_z: FloatArray | float) -> FloatArray:
        """The inverse of `log_z`, for a steepness other than 0."""
        return (log_z - self.log_z(np.zeros(()))) / (self.n * self.p)

    def _z_and_noise_term(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        log_z = self.log_z(x)
        return np.exp(np.minimum(log_z, LARGEST_LOG)), tabulated_noise_term(log_z, self.n)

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
        beyond = x_start + np.geomspace(1e-14, 2 * depth / self.p, 800)
        gone = self.return_probability(beyond, np.array(x_start)) < math.exp(-depth)
        return float(beyond[np.argmax(gone)])
