"""A diffusion towards a target, described by its force and its noise (Eq. 1).

`Law` is all that the simulator and the theories ask of one. `Powers` is its form near a boundary,
from which Feller's boundary classification tells whether paths get there.
"""

import copy
import itertools
import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np

from targetstate.arguments import positive_number, true_or_false
from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.model.copula import Copula, Correlations, JointRule
from targetstate.model.distributions import Distribution, Parameter, distribution_of
from targetstate.model.expression import NEAREST, Expression, Leading, Values

# z stops at the exponential of this, which leaves room for a few factors before it overflows.
LARGEST_LOG_Z = 600.0
# Exponents that agree to this many decimals are equal. In floating point, -0.7 - 0.3 + 1 is not 0.
DECIMALS = 12
# The extremes of a continuous distribution leave out this share of the paths at each end.
_EXTREME = 1e-9
# So many values between these extremes also stand for the distribution.
_ALONG = 11
# A rule over all parameters gives each at least so many values, and drops those this unlikely.
_FEWEST_VALUES, _NEVER_DRAWN = 3, 1e-12


class Powers(NamedTuple):
    """f = -gamma L^alpha and D(L) = D L^beta. `gamma` is negative where the force repels.

    A term such as L log(L) is no power. Its exponent is then the slope at a tiny L.
    """

    alpha: Any
    beta: Any
    gamma: Any
    D: Any
    force_is_power: bool = True
    noise_is_power: bool = True

    @classmethod
    def of(cls, force: Leading, noise: Leading) -> Self:
        gamma, D = 0.0 - force.coefficient, noise.coefficient
        return cls(force.exponent, noise.exponent, gamma, D, force.is_power, noise.is_power)

    @property
    def z_exponent(self) -> Any:
        """n = alpha - beta + 1, the power of L in z."""
        with np.errstate(over="ignore"):
            return np.round(self.alpha - self.beta + 1, DECIMALS)

    @property
    def attracts(self) -> bool:
        """Whether a path may come ever closer to L = 0, which is so if s(0) is finite."""
        if not self.D or (self.gamma and self.z_exponent < 0):
            return bool(self.gamma > 0)
        return bool(self.z_exponent > 0 or 2 * self.gamma > -self.D)

    @property
    def arrives(self) -> bool:
        """Whether it then gets there in a finite time. This is Feller's test."""
        by_force = self.gamma > 0 and self.alpha < 1
        return self.attracts and bool(by_force or (self.D > 0 and self.beta < 2))


class Law(ABC):
    """dL = f(L) dt + sqrt(D(L)) dW (Itô), absorbed at L = 0. This is the paper's Eq. 1.

    On u = ln L, the two functions `z` and `rate` describe a law in full: its generator is
    rate / 2 (d²/du² - (1 + z) d/du). Paths that reach `escape`, if there is one, are absorbed too.

    The paths that share all parameters are a subpopulation. The functions of L and of u are those
    of one subpopulation, so they need every parameter to be a number.

    Under a `persistence` T, a path's parameters are drawn anew at the times of a Poisson process of
    mean interval T. With `counts`, L steps up and down by 1 at the rates (D ± f) / 2. A `duration`
    ends the paths that have not arrived by then.
    """

    escape: float | None = None
    persistence: float | None = None
    correlation: Copula = Copula()
    counts: bool = False
    duration: float | None = None
    # Whether each subpopulation is a diffusion that does not change in time, and whose paths all
    # end. Any other law is checked together with its start, in `arrival`.
    each_arrives: bool = True

    def _set_process(
        self,
        persistence: float | None,
        correlation: Correlations | None,
        counts: bool,
        duration: float | None,
    ) -> None:
        """The last step in making a law. A law is frozen, so this writes to its variables."""
        own = vars(self)
        if persistence is not None:
            own["persistence"] = positive_number("persistence", persistence)
            if not self.drawn_parameters:
                raise InputError(
                    "persistence is the mean time until parameters are drawn anew, and none is "
                    "drawn. Give one a distribution of more than one value, or remove persistence."
                )
        if copula := Copula.of(correlation, self.drawn_parameters):
            own["correlation"] = copula
        if true_or_false("counts", counts):
            own["counts"] = True
        if duration is not None:
            own["duration"] = positive_number("duration", duration)
        if self.counts or self.changes_in_time:
            own["each_arrives"] = False
            return
        try:
            self._check_subpopulations()
        except InputError:
            if not (self.duration or self.persistence):
                raise
            own["each_arrives"] = False

    @abstractmethod
    def _check_subpopulations(self) -> None:
        """Raise an InputError unless the paths of each subpopulation end."""

    @property
    def process_keys(self) -> dict[str, Any]:
        """Those of the four that are set, as a configuration writes them."""
        keys = {"persistence": self.persistence, "correlation": self.correlation.plain()}
        keys |= {"counts": self.counts, "duration": self.duration}
        return {key: value for key, value in keys.items() if value}

    def _written_process(self) -> str:
        return "".join(f", {key}={value!r}" for key, value in self.process_keys.items())

    def with_duration(self, duration: float | None) -> Self:
        """The same law with another duration, or none. Its paths may then have to arrive."""
        law = copy.copy(self)
        for key in ("duration", "each_arrives"):
            vars(law).pop(key, None)
        law._set_process(None, None, False, duration)
        return law

    def _subpopulation_variables(self) -> dict[str, Any]:
        """Paths that hold given values draw nothing anew, and have nothing left to correlate."""
        dropped = "persistence", "correlation"
        return {key: value for key, value in vars(self).items() if key not in dropped}

    @property
    def changes_in_time(self) -> bool:
        """Whether force or noise holds the time t."""
        return False

    @property
    @abstractmethod
    def expressions(self) -> tuple[Expression, Expression]:
        """The force and the noise, in L, t and the `parameters`."""

    def joint_rule(self, count: int, most: float = math.inf) -> JointRule:
        """About `count` sets of all parameters, with at `most` so many values of each."""
        spreads = {name: distribution_of(value) for name, value in self.parameters.items()}
        ranges = sum(spread.is_continuous for spread in spreads.values())
        size = max(round(min(count ** (1 / max(ranges, 1)), most)), _FEWEST_VALUES)
        values, weights = self.correlation.rule(spreads, dict.fromkeys(spreads, size))
        kept = weights > _NEVER_DRAWN
        return {name: values[name][kept] for name in spreads}, weights[kept] / weights[kept].sum()

    @property
    @abstractmethod
    def parameters(self) -> dict[str, Parameter]:
        """By name, the parameters that may differ from path to path."""

    @property
    def drawn_parameters(self) -> dict[str, Distribution]:
        """By name, the parameters that do differ from path to path."""
        spreads = {name: distribution_of(value) for name, value in self.parameters.items()}
        return {name: spread for name, spread in spreads.items() if not spread.is_fixed}

    @abstractmethod
    def plain(self) -> dict[str, Any]:
        """The law's keys as a configuration writes them."""

    @abstractmethod
    def subpopulation(self, **values: float) -> Self:
        """The paths that drew these values."""

    @abstractmethod
    def mean_law(self) -> Self:
        """The law with the mean force and the mean noise of all paths."""

    @property
    @abstractmethod
    def has_force(self) -> bool:
        """Whether some paths feel a force."""

    @property
    @abstractmethod
    def has_noise(self) -> bool:
        """Whether some paths feel noise."""

    @abstractmethod
    def force(self, distance: FloatArray) -> FloatArray:
        """f(L), which is negative towards the target."""

    @abstractmethod
    def noise(self, distance: FloatArray) -> FloatArray:
        """D(L), the variance that the noise adds per unit of time."""

    @abstractmethod
    def force_and_noise(self, distance: FloatArray, drawn: Values) -> tuple[FloatArray, FloatArray]:
        """f(L) and D(L) for paths with the `drawn` parameters. Arrays broadcast."""

    @abstractmethod
    def powers(self, drawn: Values) -> Powers | None:
        """The powers for the `drawn` parameters, or None unless they hold at every distance."""

    @abstractmethod
    def leading_powers(self) -> Powers:
        """The powers of L that lead force and noise at the target, for one subpopulation."""

    @abstractmethod
    def short_form(self) -> Any:
        """The `Model` that is the same law. None if there is none, or with `process_keys`."""

    def functions_of(self, name: str, values: FloatArray) -> list[FloatArray]:
        """Each function of this parameter that force or noise holds apart from L, at these values.

        The other parameters are at their medians.
        """
        return []

    @property
    def nearest(self) -> float:
        """Below this distance, force and noise cannot be computed as they are written."""
        return NEAREST

    def z(self, u: FloatArray) -> FloatArray:
        """-2 L f / D at u = ln L: force against noise. It is negative where the force repels."""
        distance = np.exp(u)
        return -2 * distance * self.force(distance) / self.noise(distance)

    def rate(self, u: FloatArray) -> FloatArray:
        """D / L² at u = ln L: the inverse of the time in which noise changes L by itself."""
        return self.noise(np.exp(u)) * np.exp(-2 * u)

    def representatives(self) -> list[Self]:
        """The `extremes`, at one time if the law changes."""
        if not self.changes_in_time:
            return self.extremes()
        # This is no round number, at which a term might vanish.
        return [law.subpopulation(t=(self.duration or 2) / math.e) for law in self.extremes()]

    def extremes(self) -> list[Self]:
        """The subpopulations at the median, at each corner, and along each parameter's range."""
        middle, ends, singles = {}, {}, []
        for name, parameter in self.parameters.items():
            spread = distribution_of(parameter)
            low, middle[name], high = spread.quantile(np.array([_EXTREME, 0.5, 1 - _EXTREME]))
            if not spread.is_fixed:
                ends[name] = low, high
                if atoms := spread.atoms():
                    along = atoms[0]
                else:
                    along = spread.quantile(np.linspace(0, 1, _ALONG + 2)[1:-1])
                singles += [{name: value} for value in along]
        corners = [dict(zip(ends, end, strict=True)) for end in itertools.product(*ends.values())]
        candidates = [middle | change for change in [{}, *corners, *singles]]
        distinct = {tuple(values.values()): values for values in candidates}
        return [self.subpopulation(**values) for values in distinct.values()]
