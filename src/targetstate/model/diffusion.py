"""A law whose force and noise are expressions."""

import math
import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arguments import finite_number, positive_array, positive_number
from targetstate.arrays import FloatArray
from targetstate.errors import InputError, NotApplicable
from targetstate.limits import MAX_DRAWN_PARAMETERS
from targetstate.model.admissibility import check_law, survey
from targetstate.model.copula import Correlations
from targetstate.model.distributions import Distribution, Parameter, distribution_of, to_plain
from targetstate.model.expression import Expression, Leading, Values
from targetstate.model.law import LARGEST_LOG_Z, Law, Powers
from targetstate.model.parsing import FUNCTIONS, NAME
from targetstate.model.power_law import Model
from targetstate.wording import quoted

_TAKEN = dict.fromkeys(("track", "start", "lifetime", "status"), "a column of the table of paths")
_TAKEN |= dict.fromkeys(FUNCTIONS, "a function") | {"L": "the distance", "pi": "a constant"}
# At this many quantiles, a coefficient must equal a parameter to be that parameter.
_PROBES = 10_000
# The mean law is over about so many subpopulations, with at most so many values of one parameter.
_MEAN_RULE = 150, 24


class Diffusion(Law):
    """The diffusion dL = f(L) dt + sqrt(D(L)) dW (Itô), absorbed at L = 0, for any f and D.

    This is the paper's Eq. 1, and it goes wherever a `Model` does. An expression holds `L`, the
    time `t` since the start, the parameters, numbers, `+ - * /`, `**` or `^`, and functions such as
    `exp`, `log`, `sqrt` and `tanh`. It is never run as Python.
    [The guide](../guides/ensembles.md#expressions) has the details.

    Args:
        force: f(L), which is negative towards the target: an expression, or a number.
        noise: D(L), the variance that noise adds per unit of time: likewise.
        parameters: By name, each a number or a distribution that is drawn once per path.
        escape: The distance of a second absorbing boundary. Paths that reach it do not arrive.
        persistence: The mean time after which a path's drawn parameters are all drawn anew. By
            default they last for life.
        correlation: Between the normal scores of drawn parameters, such as `{"k, D": 0.8}`, or
            one number for all pairs.
        counts: L is a whole number, with births and deaths at the rates (D ± f) / 2.
        duration: Paths that have not arrived by then are ended. With it, they need not arrive.

    Raises:
        InputError: An expression has a mistake, a name is unknown or unused, the noise is negative
            or not finite, the target is never reached, or paths can leave for good. With `t` or
            `counts` that depends on the start, and is checked where the law is used.

    Example:
        >>> law = ts.Diffusion(force="k * (1 - L)", noise="D", parameters={"k": 2, "D": 1})
        >>> law.force([0.5, 2])
        array([ 1., -2.])
    """

    def __init__(
        self,
        *,
        force: str | float,
        noise: str | float,
        parameters: Mapping[str, Parameter] | None = None,
        escape: float | None = None,
        persistence: float | None = None,
        correlation: Correlations | None = None,
        counts: bool = False,
        duration: float | None = None,
    ) -> None:
        self._parameters = _checked_parameters({} if parameters is None else parameters)
        self._force = Expression("force", _text("force", force), self._parameters)
        self._noise = Expression("noise", _text("noise", noise), self._parameters)
        self.escape = None if escape is None else positive_number("escape", escape)
        if unused := sorted(set(self._parameters) - self._force.names - self._noise.names):
            raise InputError(
                f"parameters has {', '.join(unused)}, which neither force nor noise uses. "
                "Use it, or remove it."
            )
        self._set_process(persistence, correlation, counts, duration)

    def _check_subpopulations(self) -> None:
        middle, *others = self.representatives()
        # An extreme comes first, since what mends it is likely to mend the others.
        for law in [*others, middle]:
            try:
                check_law(self._force, self._noise, law._values, self.escape)
            except InputError as error:
                if not self.drawn_parameters:
                    raise
                drawn = (f"{name} = {law._values[name]:g}" for name in self.drawn_parameters)
                whose = f"This is so for paths that draw {', '.join(drawn)}."
                raise InputError(f"{error} {whose}") from None

    def __repr__(self) -> str:
        return (
            f"Diffusion(force={self._force.text!r}, noise={self._noise.text!r}, "
            f"parameters={self._parameters!r}, escape={self.escape!r}{self._written_process()})"
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Diffusion) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    @property
    def parameters(self) -> dict[str, Parameter]:
        """In the order of their names."""
        return dict(self._parameters)

    def plain(self) -> dict[str, Any]:
        parameters = {name: to_plain(value) for name, value in self._parameters.items()}
        texts = {"force": self._force.text, "noise": self._noise.text}
        return texts | {"parameters": parameters, "escape": self.escape} | self.process_keys

    @property
    def expressions(self) -> tuple[Expression, Expression]:
        return self._force, self._noise

    @property
    def changes_in_time(self) -> bool:
        return "t" in (self._force.names | self._noise.names) - self._parameters.keys()

    def subpopulation(self, **values: float) -> Self:
        law = object.__new__(type(self))
        vars(law).update(self._subpopulation_variables())
        law._parameters = self._parameters | {name: float(value) for name, value in values.items()}
        for cached in ("_values", "_leading", "nearest"):
            vars(law).pop(cached, None)
        return law

    def mean_law(self) -> Self:
        law, rule = self.subpopulation(), self.joint_rule(*_MEAN_RULE)
        law._force, law._noise = self._force.averaged(*rule), self._noise.averaged(*rule)
        law._parameters = {}
        return law

    @cached_property
    def _values(self) -> dict[str, float]:
        if self.changes_in_time:
            raise NotApplicable("This law changes with t. Take one time with subpopulation(t=…).")
        if drawn := self.drawn_parameters:
            raise NotApplicable(
                f"This is for one subpopulation. Give {' and '.join(drawn)} as a number."
            )
        return {name: _number(value) for name, value in self._parameters.items()}

    @cached_property
    def _leading(self) -> tuple[Leading, Leading]:
        return self._force.leading(self._values), self._noise.leading(self._values)

    @property
    def has_force(self) -> bool:
        """Whether the force is other than 0 somewhere, for some paths."""
        forces = (self._force(survey(self.escape), law._values) for law in self.representatives())
        return any(np.any(np.abs(force) > 0) for force in forces)

    @property
    def has_noise(self) -> bool:
        """Whether some paths have noise."""
        return any(law.leading_powers().D > 0 for law in self.representatives())

    def force(self, distance: ArrayLike) -> FloatArray:
        """The force f(L), which is negative towards the target.

        Args:
            distance: Values of L, above 0.

        Returns:
            f at each distance, as a length per time.

        Raises:
            InputError: A distance is not above 0.
            NotApplicable: A parameter is a distribution.
        """
        return self._force(positive_array("distance", distance), self._values)

    def noise(self, distance: ArrayLike) -> FloatArray:
        """The noise D(L).

        Args:
            distance: Values of L, above 0.

        Returns:
            D at each distance, as a squared length per time.

        Raises:
            InputError: A distance is not above 0.
            NotApplicable: A parameter is a distribution.
        """
        return self._noise(positive_array("distance", distance), self._values)

    def force_and_noise(self, distance: FloatArray, drawn: Values) -> tuple[FloatArray, FloatArray]:
        return self._force(distance, drawn), self._noise(distance, drawn)

    def functions_of(self, name: str, values: FloatArray) -> list[FloatArray]:
        medians = {
            other: distribution_of(parameter).quantile(np.array([0.5]))
            for other, parameter in self._parameters.items()
        }
        at = medians | {name: values}
        return [*self._force.functions_of(name, at), *self._noise.functions_of(name, at)]

    def powers(self, drawn: Values) -> Powers | None:
        values = {**self._parameters, **{name: drawn[name] for name in self.drawn_parameters}}
        values = {name: _number(value) for name, value in values.items()}
        force, noise = self._force.as_power(values), self._noise.as_power(values)
        return Powers(force[1], noise[1], 0.0 - force[0], noise[0]) if force and noise else None

    def leading_powers(self) -> Powers:
        return Powers.of(*self._leading)

    @cached_property
    def nearest(self) -> float:
        return max(part.nearest for law in self.representatives() for part in law._leading)

    def short_form(self) -> Model | None:
        if self.process_keys or self.changes_in_time:
            return None
        shares = (np.arange(_PROBES) + 0.5) / _PROBES
        # The probes are shifted against each other, so that no two parameters are alike.
        probes = {
            name: spread.quantile(np.roll(shares, 7 * place))
            for place, (name, spread) in enumerate(self.drawn_parameters.items())
        }
        powers = self.powers(probes)
        if self.escape or not powers or np.ndim(powers.alpha) or np.ndim(powers.beta):
            return None
        strengths: list[Parameter] = []
        for strength in (powers.gamma, powers.D):
            same = [name for name, probe in probes.items() if np.array_equal(probe, strength)]
            if np.ndim(strength) and not same:
                return None
            strengths.append(self._parameters[same[0]] if same else float(strength))
            probes = {name: probe for name, probe in probes.items() if name not in same}
        gamma, D = strengths
        if distribution_of(gamma).support[0] < 0:
            return None
        return Model(alpha=float(powers.alpha), beta=float(powers.beta), gamma=gamma, D=D)

    @np.errstate(all="ignore")
    def z(self, u: FloatArray) -> FloatArray:
        (sign, log_force), (_, log_noise) = self._logarithms(u)
        return -sign * np.exp(np.minimum(math.log(2) + u + log_force - log_noise, LARGEST_LOG_Z))

    @np.errstate(all="ignore")
    def rate(self, u: FloatArray) -> FloatArray:
        return np.exp(self._logarithms(u)[1][1] - 2 * u)

    def _logarithms(self, u: FloatArray) -> list[tuple[FloatArray, FloatArray]]:
        """The sign and the logarithm of force and noise. Near 0 their leading powers stand in."""
        found = []
        for expression, leading in zip((self._force, self._noise), self._leading, strict=True):
            if expression.as_power(self._values):
                evaluated = np.zeros_like(u)
            else:
                evaluated = np.maximum(u, math.log(leading.nearest))
            value = expression(np.exp(evaluated), self._values)
            log = np.log(np.abs(value)) + leading.exponent * (u - evaluated)
            found.append((np.sign(value), log))
        return found


def _number(value: Any) -> Any:
    """A distribution of a single value as that value. Numbers and arrays stay as they are."""
    return value.support[0] if isinstance(value, Distribution) else value


def _text(role: str, expression: object) -> str:
    if isinstance(expression, str):
        return expression
    if callable(expression):
        raise InputError(f'{role} must be text, such as "-k * L", and not a function.')
    return repr(finite_number(role, expression))


def _checked_parameters(given: Mapping[str, Parameter]) -> dict[str, Parameter]:
    if not isinstance(given, Mapping):
        raise InputError("parameters must give a value for each name, such as {'k': 1}.")
    for name in given:
        if not isinstance(name, str) or not re.fullmatch(NAME, name):
            raise InputError(
                f"parameters has the name {quoted(name)}. Use a letter, then letters, digits or _."
            )
        if name in _TAKEN:
            raise InputError(f"parameters has the name {name}, which is {_TAKEN[name]}. Rename it.")
    count = sum(isinstance(value, Distribution) for value in given.values())
    if count > MAX_DRAWN_PARAMETERS:
        raise InputError(
            f"parameters has {count} distributions, past the limit of {MAX_DRAWN_PARAMETERS}. "
            "Give the others as numbers."
        )
    checked = dict(sorted(given.items()))
    for name, value in checked.items():
        if not isinstance(value, Distribution):
            checked[name] = finite_number(f"The parameter {name}", value)
    return checked
