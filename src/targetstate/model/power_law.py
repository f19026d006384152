"""The paper's law: force and noise are powers of the distance (Eq. 4 and 5)."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arguments import finite_number, positive_array
from targetstate.arrays import FloatArray
from targetstate.errors import InputError, NotApplicable
from targetstate.model.copula import Copula, Correlations
from targetstate.model.distributions import Parameter, distribution_of, non_negative, to_plain
from targetstate.model.expression import Expression, Values
from targetstate.model.law import DECIMALS, LARGEST_LOG_Z, Law, Powers


@dataclass(frozen=True, init=False, repr=False)
class Model(Law):
    """The diffusion dL = -gamma L^alpha dt + sqrt(D L^beta) dW (Itô), absorbed at L = 0.

    L is the distance to the target. This is the paper's Eq. 1 with the power laws of Eq. 4 and 5.
    Any units of length and time will do, as long as all numbers share them.

    Args:
        alpha: The exponent of the force. It may be left out when `gamma` is 0, and is then 0.
        beta: The exponent of the noise. From 2 up, it takes a force with alpha < 1 to arrive.
        gamma: The force at L = 1, from 0 up: a number, or a distribution drawn once per path.
        D: The variance per time that noise adds at L = 1, from 0 up: a number or a distribution.
        persistence: The mean time after which a path's drawn parameters are all drawn anew. By
            default they last for life.
        correlation: Between the normal scores of drawn parameters, such as `{"gamma, D": 0.8}`, or
            one number for all pairs.
        counts: L is a whole number, with births and deaths at the rates (D ± f) / 2.
        duration: Paths that have not arrived by then are ended. With it, they need not arrive.

    Raises:
        InputError: A value is out of range, or paths would never reach the target.

    Example:
        >>> model = ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)
        >>> model.force([1, 2])
        array([-1. , -0.5])
    """

    alpha: float
    beta: float
    gamma: Parameter
    D: Parameter
    persistence: float | None = None
    correlation: Copula = Law.correlation
    counts: bool = False
    duration: float | None = None

    def __init__(
        self,
        *,
        alpha: float | None = None,
        beta: float,
        gamma: Parameter,
        D: Parameter,
        persistence: float | None = None,
        correlation: Correlations | None = None,
        counts: bool = False,
        duration: float | None = None,
    ) -> None:
        object.__setattr__(self, "beta", finite_number("beta", beta))
        object.__setattr__(self, "gamma", non_negative("gamma", gamma))
        object.__setattr__(self, "D", non_negative("D", D))
        if alpha is None and self.has_force:
            raise InputError("alpha is missing. It can be left out only when gamma is 0.")
        object.__setattr__(self, "alpha", 0.0 if alpha is None else finite_number("alpha", alpha))
        self._set_process(persistence, correlation, counts, duration)

    def __repr__(self) -> str:
        return (
            f"Model(alpha={self.alpha!r}, beta={self.beta!r}, gamma={self.gamma!r}, D={self.D!r}"
            f"{self._written_process()})"
        )

    def _check_subpopulations(self) -> None:
        force_arrives = self.alpha < 1 and not distribution_of(self.gamma).can_be_zero
        if self.beta >= 2 and not force_arrives:
            raise InputError(
                f"With beta = {self.beta:g} the target is never reached: the noise dies out near "
                "it, and no force takes over. Use beta < 2, or gamma > 0 with alpha < 1."
            )
        if distribution_of(self.D).can_be_zero and not force_arrives:
            raise InputError(
                "With D = 0 the target is never reached, unless gamma > 0 and alpha < 1. "
                "Change those, or use D > 0."
            )

    @classmethod
    def unchecked(cls, **values: Parameter) -> Self:
        """The model with these four values as they are. A search may try some that overflow."""
        model = object.__new__(cls)
        vars(model).update(values)
        return model

    def plain(self) -> dict[str, Any]:
        keys = {key: to_plain(getattr(self, key)) for key in ("alpha", "beta", "gamma", "D")}
        return keys | self.process_keys

    @property
    def expressions(self) -> tuple[Expression, Expression]:
        force = Expression("force", f"-gamma * L^{self.alpha!r}", self.parameters)
        return force, Expression("noise", f"D * L^{self.beta!r}", self.parameters)

    def subpopulation(self, **values: float) -> Self:
        return self.unchecked(**self._subpopulation_variables() | values)

    def mean_law(self) -> Self:
        drawn = self.drawn_parameters
        return self.subpopulation(**{name: drawn[name].mean_power(1) for name in drawn})

    @property
    def parameters(self) -> dict[str, Parameter]:
        """`gamma` and `D`, by name."""
        return {"gamma": self.gamma, "D": self.D}

    def fixed_parameters(self) -> tuple[float, float]:
        """`gamma` and `D`, for what describes one subpopulation only."""
        (gamma, most_gamma), (D, most_D) = (
            distribution_of(parameter).support for parameter in (self.gamma, self.D)
        )
        if gamma < most_gamma or most_D > D:
            raise NotApplicable(
                "This formula is for one subpopulation. Give gamma and D as numbers."
            )
        return gamma, D

    @property
    def has_force(self) -> bool:
        """Whether `gamma` is above 0 for some paths."""
        return distribution_of(self.gamma).support[1] > 0

    @property
    def has_noise(self) -> bool:
        """Whether `D` is above 0 for some paths."""
        return distribution_of(self.D).support[1] > 0

    def force(self, distance: ArrayLike) -> FloatArray:
        """The force f(L) = -gamma L^alpha (Eq. 4), which is negative towards the target.

        Args:
            distance: Values of L, above 0.

        Returns:
            f at each distance, as a length per time.

        Raises:
            InputError: A distance is not above 0.
            NotApplicable: `gamma` or `D` is a distribution.
        """
        return -self.fixed_parameters()[0] * positive_array("distance", distance) ** self.alpha

    def noise(self, distance: ArrayLike) -> FloatArray:
        """The noise D(L) = D L^beta (Eq. 5).

        Args:
            distance: Values of L, above 0.

        Returns:
            D at each distance, as a squared length per time.

        Raises:
            InputError: A distance is not above 0.
            NotApplicable: `gamma` or `D` is a distribution.
        """
        return self.fixed_parameters()[1] * positive_array("distance", distance) ** self.beta

    @np.errstate(all="ignore")
    def force_and_noise(self, distance: FloatArray, drawn: Values) -> tuple[FloatArray, FloatArray]:
        return -drawn["gamma"] * distance**self.alpha, drawn["D"] * distance**self.beta

    def powers(self, drawn: Values) -> Powers:
        return Powers(self.alpha, self.beta, drawn["gamma"], drawn["D"])

    def leading_powers(self) -> Powers:
        return Powers(self.alpha, self.beta, *self.fixed_parameters())

    def short_form(self) -> Self | None:
        return None if self.process_keys else self

    def z(self, u: FloatArray) -> FloatArray:
        """2 gamma L^(alpha - beta + 1) / D at u = ln L."""
        return np.exp(np.minimum(self.log_z(u), LARGEST_LOG_Z))

    def log_z(self, u: FloatArray) -> FloatArray:
        """ln z, which is known also where z overflows. A power law never repels."""
        gamma, D = self.fixed_parameters()
        if not gamma:
            return np.full_like(u, -np.inf)
        return math.log(2 * gamma) - math.log(D) + self.z_exponent * u

    def rate(self, u: FloatArray) -> FloatArray:
        """D L^(beta - 2) at u = ln L."""
        return self.fixed_parameters()[1] * np.exp((self.beta - 2) * u)

    @property
    def z_exponent(self) -> float:
        """n = alpha - beta + 1, the power of L in z."""
        n = self.alpha - self.beta + 1
        return 0.0 if abs(n) < 10.0**-DECIMALS else n

    @property
    def diffusive_exponent(self) -> float:
        """p = 1 / (2 - beta). Under noise alone, the distance grows as tau^p. Needs beta < 2."""
        return 1 / (2 - self.beta)

    @property
    def comes_from_infinity(self) -> bool:
        """Whether the force brings a path in from any distance within a bounded time."""
        return self.has_force and self.alpha > 1

    def deterministic_distance(self, gamma: FloatArray | float, tau: FloatArray) -> FloatArray:
        """The distance at `tau` without noise, the first term of Eq. 23. Needs alpha < 1."""
        return ((1 - self.alpha) * gamma * tau) ** (1 / (1 - self.alpha))
