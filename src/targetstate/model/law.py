"""A diffusion towards a target, described by its force and its noise."""

from abc import ABC, abstractmethod

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.model.distributions import Parameter


class Law(ABC):
    """dL = f(L) dt + sqrt(D(L)) dW (Itô), absorbed at L = 0. This is the paper's Eq. 1.

    A kind of law gives its `parameters`, `force` and `noise`. On u = ln L, the two functions `z`
    and `rate` then describe it in full: the generator is rate / 2 (d²/du² - (1 + z) d/du).

    The paths that share all parameters are a subpopulation. The functions of L and of u are those
    of one subpopulation, so they need every parameter to be a number.
    """

    @property
    @abstractmethod
    def parameters(self) -> dict[str, Parameter]:
        """By name, the parameters that may differ from path to path."""

    @abstractmethod
    def force(self, distance: FloatArray) -> FloatArray:
        """f(L), which is negative towards the target."""

    @abstractmethod
    def noise(self, distance: FloatArray) -> FloatArray:
        """D(L), the variance that the noise adds per unit of time."""

    def z(self, u: FloatArray) -> FloatArray:
        """-2 L f / D at u = ln L: force against noise. It is negative where the force repels."""
        distance = np.exp(u)
        return -2 * distance * self.force(distance) / self.noise(distance)

    def rate(self, u: FloatArray) -> FloatArray:
        """D / L² at u = ln L: the inverse of the time in which noise changes L by itself."""
        return self.noise(np.exp(u)) * np.exp(-2 * u)
