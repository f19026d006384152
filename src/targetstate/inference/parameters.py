"""What the fit adjusts, in the units of `Steps`."""

import math
from typing import NamedTuple

import numpy as np

from targetstate.model import Model


class Theta(NamedTuple):
    """D and z = 2 gamma / D are those at the median distance, from the means over tracks.

    `error` is the variance of the measurement error there, as a share of a typical step's, and it
    scales as L^error_power. The spreads are the variances of ln D and ln gamma between tracks.
    """

    beta: float
    log_D: float
    alpha: float = 0.0
    log_z: float = -math.inf
    error: float = 0.0
    error_power: float = 0.0
    spread_D: float = 0.0
    spread_gamma: float = 0.0

    @property
    def n(self) -> float:
        return self.alpha - self.beta + 1

    @property
    def has_force(self) -> bool:
        return self.log_z > -math.inf

    @property
    def log_gamma(self) -> float:
        return self.log_z + self.log_D - math.log(2)

    def model(self, log_z_shift: float = 0.0) -> Model:
        """The law of an average track, with its force changed by a factor of exp(log_z_shift)."""
        gamma, D = np.exp([self.log_gamma + log_z_shift, self.log_D]).tolist()
        return Model.unchecked(alpha=self.alpha, beta=self.beta, gamma=gamma, D=D)

    def log_z_at(self, u: float) -> float:
        """ln z at the distance exp(u)."""
        return self.log_z + self.n * u

    def scaled(self, name: str, log_factor: float) -> "Theta":
        """With "D" or "gamma" multiplied by a factor, and the other unchanged."""
        if name == "D":
            return self._replace(log_D=self.log_D + log_factor, log_z=self.log_z - log_factor)
        return self._replace(log_z=self.log_z + log_factor)


# The bounds of the search. They lie well outside the cases of the calibration study.
LOWEST = Theta(-4.0, -30.0, -4.0, -6.0, 0.0, -2.0, 1e-4, 1e-4)
HIGHEST = Theta(1.95, 8.0, 3.0, 25.0, 100.0, 3.0, 4.0, 4.0)
# The largest change in one step of the search, over which the likelihood stays near a parabola.
STRIDE = Theta(0.7, 1.5, 0.7, 1.5, 0.5, 1.0, 0.3, 0.3)
