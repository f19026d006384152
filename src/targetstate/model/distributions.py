"""The distributions of a parameter that is drawn once per path: the paper's P(eta) of Eq. 9.

A subclass of `Distribution` in this file is all that a new one takes. It needs its fields and its
quantile function Q. Paths draw from it by inverse transform sampling, and an average is

    [g] = integral of g(Q(Phi(t))) phi(t) dt,

where phi and Phi are the density and the distribution function of the normal score t. Most
distributions are smooth in t, so a Gauss-Hermite rule of few points takes this integral. `Uniform`
and `LogNormal` replace some of the general methods by closed forms.
"""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from targetstate.arguments import finite_number
from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.polynomials import unit_rule

# Values and their probabilities, which stand for a distribution in an average.
Rule = tuple[FloatArray, FloatArray]

# Beyond this normal score lies 1e-15 of the paths, and Phi(t) rounds to 1 soon after.
LARGEST_SCORE = 8.0
# Below this score, Phi(t) underflows.
_SMALLEST_SCORE = -37.0
# Larger Hermite rules spend most of their points where there are no paths.
_LARGEST_HERMITE_RULE = 40
# The step of the trapezoid rule in t, which converges exponentially on a smooth integrand.
_SCORE_STEP = 0.01
# A gap in the density needs the shorter steps. They are tried until leaving out every other point
# changes an average by less than this share.
_SCORE_STEPS, _TOLERANCE = (_SCORE_STEP, 3e-4, 1e-5), 3e-5
# An average counts as divergent if its integrand is still this share of it at an end of the range.
# What a Pareto tail then hides is about 1e-4 of the average.
_OPEN_END = 2e-4
# A rule of this size, the solver's largest, reaches the largest score. Each factor e fewer points
# reaches this much less far, so that refining a rule shows whether its tails matter.
_FULL_REACH, _REACH_PER_LOG_SIZE = 280, 0.6
# A value that this share of the paths has in common is found, if `atoms` does not declare it.
_LEAST_ATOM = 1e-3
# Relative differences below these are rounding, in a value and in a spread.
_ROUNDING, _LEAST_LOG_SD = 1e-12, 1e-8
# These halve the range of scores down to the precision of float64.
_BISECTIONS = 55
# A rule resolves a normal density with this many points for each unit of the score that it reaches.
_POINTS_PER_SCORE = 6
# A normal distribution ends so many standard deviations from its mean. That leaves out 6e-7 of it,
# and lets a parameter with a CV of up to 0.2 keep its sign.
_NORMAL_REACH = 5


@dataclass(frozen=True)
class Distribution(ABC):
    """The type of `Uniform`, `LogNormal`, `Choice` and the like: a value for each path."""

    # How the configuration writes the fields: {key: {name: value}}, {key: [first, second]}, or,
    # for fields that hold any number of values, {key: [value, ...]} for the first alone.
    form: ClassVar[Literal["named", "listed", "values"]] = "named"

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            number = finite_number(f"{name} of {type(self).__name__}", value)
            object.__setattr__(self, name, number)
        self.check()
        self._refuse_undeclared_atoms()

    def check(self) -> None:  # noqa: B027 (a distribution need not restrict its fields)
        """Raise an InputError if the fields, which are finite numbers, are out of range."""

    @abstractmethod
    def quantile(self, probability: FloatArray) -> FloatArray:
        """The inverse of the cumulative distribution function.

        Args:
            probability: An array of values from 0 to 1.

        Returns:
            For each, the value that this share of the paths stays below.
        """

    @classmethod
    def key(cls) -> str:
        """Its name in the configuration."""
        return cls.__name__.lower()

    def plain(self) -> dict[str, Any]:
        """The distribution as the configuration writes it."""
        named = asdict(self)
        if self.form == "values":
            lists = {name: list(values) for name, values in named.items() if values}
            return {self.key(): lists if len(lists) > 1 else list(*lists.values())}
        return {self.key(): named if self.form == "named" else list(named.values())}

    def label(self, written: Callable[[float], str]) -> str:
        """Its text in a figure. A set is in square brackets or braces."""
        values = ", ".join(f"{name} {written(value)}" for name, value in asdict(self).items())
        return f"{self.key()}({values})"

    def word(self, written: Callable[[float], str]) -> str:
        """Its part in the name of a sweep's point. The name fixes the point's random numbers."""
        return self.key()

    @property
    def support(self) -> tuple[float, float]:
        """The lower and the upper bound of its values."""
        with np.errstate(all="ignore"):
            low, high = self.quantile(np.array([0.0, 1.0])).tolist()
        return low, high

    @property
    def is_fixed(self) -> bool:
        """Whether all paths get the same value."""
        return self.support[0] == self.support[1]

    def atoms(self) -> Rule | None:
        """Its values and their probabilities if there are finitely many, and otherwise None."""
        return (np.array(self.support[:1]), np.ones(1)) if self.is_fixed else None

    @property
    def is_continuous(self) -> bool:
        """Whether it has a density."""
        return self.atoms() is None

    @property
    def can_be_zero(self) -> bool:
        """Whether some paths get exactly 0. The end of a continuous range is never drawn."""
        return self.support[0] == 0 and not self.is_continuous

    @property
    def bulk(self) -> tuple[float, float]:
        """The support, without tails that hold 1e-15 of the paths."""
        return self._reach(_FULL_REACH) if self.is_continuous else self.support

    def intervals(self) -> list[tuple[float, float, float]]:
        """(low, high, probability) of each single value, or of the one continuous range."""
        if (atoms := self.atoms()) is None:
            return [(*self.bulk, 1.0)]
        return [(value, value, weight) for value, weight in zip(*atoms, strict=True)]

    def mean_power(self, power: float, unit: float = 1.0) -> float:
        """The mean of (value / unit)^power, which is inf where the average diverges.

        Negative values need a whole power.
        """
        with np.errstate(divide="ignore", over="ignore"):
            if (atoms := self.atoms()) is not None:
                return float(np.sum((atoms[0] / unit) ** power * atoms[1]))
            return self._continuous_mean_power(power, unit)

    def power_covariance(self, first: float, second: float, unit: float) -> float:
        """The covariance of two powers of value / unit."""
        if self.is_fixed:
            return 0.0
        product = self.mean_power(first, unit) * self.mean_power(second, unit)
        covariance = self.mean_power(first + second, unit) - product
        # Rounding must not make the variance of a very narrow spread negative.
        return max(covariance, 0.0) if first == second else covariance

    def quadrature(self, size: int, with_ends: bool = False) -> Rule:
        """A rule for averages, with `size` values if the distribution is continuous.

        `with_ends` puts values on the ends of a range, so that a kink close to one is seen.
        """
        return self.atoms() or self._whole_rule(size, with_ends)

    def partial_quadrature(
        self, low: FloatArray, high: FloatArray, size: int, *, of_powers: bool = False
    ) -> Rule:
        """A `quadrature` for the values from `low` up to `high` only. Results gain a last axis.

        `of_powers` reaches further into the upper tail, where that can be done.
        """
        if (atoms := self.atoms()) is None:
            reach = self._reach_for_powers(size) if of_powers else self._reach(size)
            low, high = (np.clip(end, *reach)[..., None] for end in (low, high))
            return self._rule_between(low, high, *unit_rule(size))
        values, weights = atoms
        inside = (values >= low[..., None]) & (values < high[..., None])
        return np.broadcast_to(values, inside.shape), weights * inside

    def quadrature_error(self, size: int) -> float:
        """By how much a `quadrature` misses the mean and the spread of log(value).

        Two small rules can agree because both overlook a gap or a rare mode. This finds it. Where
        values can be negative, they stand in for their logarithms.
        """
        logs = []
        for values, weights in (self.quadrature(size), self.fine_rule()):
            if self.support[0] < 0:
                log = values
            else:
                log, weights = np.log(values[values > 0]), weights[values > 0]
            mean = float(np.average(log, weights=weights))
            logs.append([mean, math.sqrt(np.average((log - mean) ** 2, weights=weights))])
        (mean, sd), (true_mean, true_sd) = logs
        return float(max(abs(mean - true_mean), abs(sd - true_sd)) / max(true_sd, _LEAST_LOG_SD))

    def share_above(self, value: FloatArray) -> FloatArray:
        """The probability that a continuous distribution exceeds the value."""
        from scipy.special import ndtr

        return ndtr(-self.smooth_variable(value))

    def smooth_variable(self, value: FloatArray) -> FloatArray:
        """The function of the value in which the rules are laid out: by default its score."""
        score, step = np.zeros(np.shape(value)), LARGEST_SCORE
        for _ in range(_BISECTIONS):
            step /= 2
            score += np.where(self.at_score(score) < value, step, -step)
        # Rounding may flatten the quantile function well before its end.
        return np.where(value >= self.bulk[1], LARGEST_SCORE, score)

    def at_score(self, score: FloatArray) -> FloatArray:
        """The quantile at which a standard normal variate has this value."""
        from scipy.special import ndtr

        return self.quantile(ndtr(np.minimum(score, LARGEST_SCORE)))

    def _refuse_undeclared_atoms(self) -> None:
        if self.atoms() is not None:
            return
        with np.errstate(all="ignore"):
            values = self.quantile(np.arange(_LEAST_ATOM / 2, 1, _LEAST_ATOM))
        if not np.isfinite(values).all():
            raise InputError(f"This {type(self).__name__} overflows. Use smaller numbers.")
        steps = np.diff(values)
        # A very narrow range has flat steps too, between values that differ by rounding.
        if np.any(steps == 0) and steps.max() > _ROUNDING * np.abs(values).max():
            raise InputError(
                f"Many paths of {type(self).__name__} get exactly {values[np.argmin(steps)]:g}. "
                "Give it a method `atoms` that returns all its values and their probabilities, "
                "or spread that value over a range."
            )

    def fine_rule(self, step: float = _SCORE_STEP) -> Rule:
        """The trapezoid rule of a continuous distribution, with this step in the normal score."""
        score = np.arange(_SMALLEST_SCORE, LARGEST_SCORE, step)
        values, weights = self.at_score(score), np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)
        # Far out in the lower tail, a quantile may have underflowed.
        kept = np.isfinite(values) & (values != 0)
        return values[kept], weights[kept] * step

    def _continuous_mean_power(self, power: float, unit: float) -> float:
        for step in _SCORE_STEPS:
            values, weights = self.fine_rule(step)
            terms = np.exp(power * (np.log(np.abs(values)) - math.log(abs(unit))) + np.log(weights))
            is_closed = max(terms[0], terms[-1]) < _OPEN_END * step * terms.sum()
            if not is_closed:
                break
            if abs(2 * terms[::2].sum() / terms.sum() - 1) < _TOLERANCE:
                return float(terms @ np.sign(values * unit) ** power)
        return math.inf

    def _reach(self, size: int) -> tuple[float, float]:
        """The range of values that a rule of this size covers."""
        low, high = self.at_score(_score_reach(size) * np.array([-1, 1])).tolist()
        return low, high

    def _reach_for_powers(self, size: int) -> tuple[float, float]:
        """A quantile function tells nothing of the values beyond the largest score."""
        return self._reach(size)

    def _whole_rule(self, size: int, with_ends: bool) -> Rule:
        if size <= _LARGEST_HERMITE_RULE:
            score, weights = score_rule(size)
            values = self.at_score(score)
            # Scores too far out to tell apart give one value, which must not count as two nodes.
            values, same = np.unique(values, return_inverse=True)
            return values, np.bincount(same, weights) / weights.sum()
        return self._rule_over_bulk(size, with_ends)

    def _rule_over_bulk(self, size: int, with_ends: bool) -> Rule:
        low, high = np.array(self._reach(size))[:, None]
        return self._rule_between(low, high, *unit_rule(size, with_ends))

    def _rule_between(
        self, low: FloatArray, high: FloatArray, points: FloatArray, weights: FloatArray
    ) -> Rule:
        """The rule on [0, 1], moved to the values from `low` to `high`."""
        first, last = self.smooth_variable(low), self.smooth_variable(high)
        score = first + (last - first) * points
        density = np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)
        return self.at_score(score), weights * (last - first) * density


Parameter = float | Distribution


def _score_reach(size: int) -> float:
    return LARGEST_SCORE + _REACH_PER_LOG_SIZE * math.log(min(size / _FULL_REACH, 1))


def score_rule(size: int) -> Rule:
    """A rule for a standard normal variate."""
    if size <= _LARGEST_HERMITE_RULE:
        score, weights = hermegauss(size)
    else:
        points, weights = unit_rule(size)
        score = _score_reach(size) * (2 * points - 1)
        weights = weights * np.exp(-(score**2) / 2)
    return score, weights / weights.sum()


@dataclass(frozen=True)
class Uniform(Distribution):
    """Evenly spread over a range. In a configuration: `{uniform: [0.5, 1.5]}`.

    Args:
        low: The lower end.
        high: The upper end.

    Raises:
        InputError: An end is not a finite number, or the ends are reversed.
    """

    low: float
    high: float

    form = "listed"

    def check(self) -> None:
        if self.low > self.high:
            raise InputError(
                f"The range [{self.low:g}, {self.high:g}] is reversed. Put the lower end first."
            )

    def quantile(self, probability: FloatArray) -> FloatArray:
        return self.low + (self.high - self.low) * probability

    def label(self, written: Callable[[float], str]) -> str:
        return f"[{written(self.low)}, {written(self.high)}]"

    def word(self, written: Callable[[float], str]) -> str:
        return f"{written(self.low)}to{written(self.high)}"

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def quadrature_error(self, size: int) -> float:
        return 0.0

    def share_above(self, value: FloatArray) -> FloatArray:
        return np.clip((self.high - value) / (self.high - self.low), 0, 1)

    def smooth_variable(self, value: FloatArray) -> FloatArray:
        # Moments are powers of a parameter. In its cube root they stay smooth down to 0.
        return np.cbrt(value) if self.low >= 0 else value

    def _continuous_mean_power(self, power: float, unit: float) -> float:
        low, high = np.array(self.support) / unit
        if min(low, high) < 0 or low > high:
            return float((high ** (power + 1) - low ** (power + 1)) / (power + 1) / (high - low))
        if low == 0:
            return float(high**power / (power + 1)) if power > -1 else math.inf
        if low == high:
            return float(high**power)
        span = np.log(low / high)
        integral = np.expm1((power + 1) * span) / (power + 1) if power != -1 else span
        return float(high**power * integral / np.expm1(span))

    def _reach(self, size: int) -> tuple[float, float]:
        return self.support

    def _whole_rule(self, size: int, with_ends: bool) -> Rule:
        return self._rule_over_bulk(size, with_ends)

    def _rule_between(
        self, low: FloatArray, high: FloatArray, points: FloatArray, weights: FloatArray
    ) -> Rule:
        share = (high - low) / (self.high - self.low)
        if self.low < 0:
            return low + (high - low) * points, share * weights
        roots = np.cbrt(low) + (np.cbrt(high) - np.cbrt(low)) * points
        weights = weights * (roots**2 + 1e-300)
        return roots**3, share * weights / weights.sum(axis=-1, keepdims=True)


@dataclass(frozen=True)
class LogNormal(Distribution):
    """Normal in its logarithm. In a configuration: `{lognormal: {mean: 1, cv: 0.3}}`.

    Args:
        mean: The mean of the value itself, above 0.
        cv: Its standard deviation over that mean, from 0 up.

    Raises:
        InputError: One of them is out of range.
    """

    mean: float
    cv: float

    def check(self) -> None:
        if self.mean <= 0 or self.cv < 0:
            raise InputError("A log-normal distribution needs a mean above 0 and a cv from 0 up.")
        if not self.log_mean + LARGEST_SCORE * self.log_sd < math.log(sys.float_info.max):
            raise InputError("This log-normal distribution overflows. Use a smaller mean or cv.")

    @property
    def log_sd(self) -> float:
        """The standard deviation of the logarithm."""
        return math.sqrt(math.log1p(self.cv * self.cv))

    @property
    def log_mean(self) -> float:
        """The mean of the logarithm."""
        return math.log(self.mean) - self.log_sd**2 / 2

    def quantile(self, probability: FloatArray) -> FloatArray:
        from scipy.special import ndtri

        return self.at_score(ndtri(probability))

    def label(self, written: Callable[[float], str]) -> str:
        return f"log-normal({written(self.mean)}, CV {written(self.cv)})"

    def word(self, written: Callable[[float], str]) -> str:
        return f"{written(self.mean)}cv{written(self.cv)}"

    @property
    def support(self) -> tuple[float, float]:
        return (0.0, math.inf) if self.cv else (self.mean, self.mean)

    def quadrature_error(self, size: int) -> float:
        return 0.0

    def smooth_variable(self, value: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return (np.log(value) - self.log_mean) / self.log_sd

    def at_score(self, score: FloatArray) -> FloatArray:
        return np.exp(self.log_mean + self.log_sd * score)

    def _reach_for_powers(self, size: int) -> tuple[float, float]:
        """The mean of value^p comes from scores near p log_sd, which may lie beyond the bulk."""
        score = min(size / _POINTS_PER_SCORE, -_SMALLEST_SCORE)
        low, high = self._reach(size)
        return low, max(high, float(self.at_score(np.array(score))))

    def _continuous_mean_power(self, power: float, unit: float) -> float:
        log_median = self.log_mean - math.log(unit)
        return float(np.exp(power * log_median + (power * self.log_sd) ** 2 / 2))


@dataclass(frozen=True)
class Normal(Distribution):
    """Normal, up to five standard deviations. In a configuration: `{normal: {mean: 1, sd: 0.2}}`.

    Without that end, some paths would always draw the other sign.

    Args:
        mean: The mean.
        sd: The standard deviation, from 0 up.

    Raises:
        InputError: One of them is not a finite number, or `sd` is negative.
    """

    mean: float
    sd: float

    def check(self) -> None:
        if self.sd < 0:
            raise InputError("A normal distribution needs an sd from 0 up.")

    def quantile(self, probability: FloatArray) -> FloatArray:
        from scipy.special import ndtr, ndtri

        tail = ndtr(-_NORMAL_REACH)
        score = ndtri(tail + (1 - 2 * tail) * np.minimum(probability, 1 - probability))
        value = self.mean + self.sd * np.where(probability > 0.5, -score, score)
        return np.clip(value, *self.support)

    def word(self, written: Callable[[float], str]) -> str:
        return f"{written(self.mean)}sd{written(self.sd)}"

    @property
    def support(self) -> tuple[float, float]:
        reach = _NORMAL_REACH * self.sd
        if math.isclose(reach, abs(self.mean), rel_tol=_ROUNDING):
            reach = abs(self.mean)
        return self.mean - reach, self.mean + reach

    def mean_power(self, power: float, unit: float = 1.0) -> float:
        return self.mean / unit if power == 1 else super().mean_power(power, unit)

    def quadrature_error(self, size: int) -> float:
        return 0.0


@dataclass(frozen=True)
class Choice(Distribution):
    """One of some values. In a configuration: `{choice: [0.5, 2]}` if they are equally likely, and
    otherwise `{choice: {values: [0.5, 2], weights: [9, 1]}}`.

    Args:
        values: The values.
        weights: How likely each is, from 0 up. Only their ratios matter. By default all are equal.

    Raises:
        InputError: There is no value, one is not a finite number, or the weights do not suit them.
    """

    values: Sequence[float]
    weights: Sequence[float] | None = None

    form = "values"

    def __post_init__(self) -> None:
        values = [finite_number("A choice", value) for value in self.values]
        if not values:
            raise InputError("A choice needs at least one value.")
        given = [1] * len(values) if self.weights is None else self.weights
        weights = [finite_number("A weight", weight) for weight in given]
        if len(weights) != len(values) or min(weights) < 0 or not 0 < sum(weights) < math.inf:
            raise InputError(
                f"A choice needs a weight from 0 up for each of its {len(values)} values, and one "
                "of them above 0."
            )
        kept, shares = zip(
            *sorted(pair for pair in zip(values, weights, strict=True) if pair[1]), strict=True
        )
        object.__setattr__(self, "values", kept)
        object.__setattr__(self, "weights", shares if len(set(shares)) > 1 else None)

    def quantile(self, probability: FloatArray) -> FloatArray:
        if self.weights is None:
            index = (probability * len(self.values)).astype(np.int64)
        else:
            totals = np.cumsum(self.weights)
            index = np.searchsorted(totals, probability * totals[-1], side="right")
        return np.take(self.values, index, mode="clip")

    def label(self, written: Callable[[float], str]) -> str:
        texts = [written(value) for value in self.values]
        if self.weights:
            shares = [100 * weight / sum(self.weights) for weight in self.weights]
            texts = [f"{text} ({written(x)}%)" for text, x in zip(texts, shares, strict=True)]
        if len(texts) > 5:
            texts = [*texts[:2], "…", texts[-1]]
        return "{" + ", ".join(texts) + "}"

    def atoms(self) -> Rule:
        values, same = np.unique(self.values, return_inverse=True)
        totals = np.bincount(same, self.weights)
        return values, totals / totals.sum()


class _Fixed(Distribution):
    """A plain number among distributions. It may be inf, as the exact solver's start is."""

    def __init__(self, value: float) -> None:
        self._value = value

    def quantile(self, probability: FloatArray) -> FloatArray:
        return np.full(np.shape(probability), self._value)

    @property
    def support(self) -> tuple[float, float]:
        return self._value, self._value


def distribution_of(parameter: Parameter) -> Distribution:
    """The parameter as a distribution, even if it is a number."""
    return parameter if isinstance(parameter, Distribution) else _Fixed(parameter)


def non_negative(name: str, parameter: Parameter) -> Parameter:
    """The parameter, checked, with a plain number as a float."""
    if not isinstance(parameter, Distribution):
        parameter = finite_number(name, parameter)
    if not (low := distribution_of(parameter).support[0]) >= 0:
        raise InputError(f"{name} cannot be negative, but goes down to {low:g}.")
    return parameter


def families() -> dict[str, type[Distribution]]:
    """The distributions of this file, by their name in the configuration."""
    public = [value for name, value in globals().items() if not name.startswith("_")]
    return {
        family.key(): family
        for family in public
        if isinstance(family, type) and issubclass(family, Distribution)
        if family is not Distribution
    }


def to_plain(parameter: Parameter) -> Any:
    """The parameter as the configuration writes it."""
    return parameter.plain() if isinstance(parameter, Distribution) else parameter


def is_distribution(plain: Any) -> bool:
    """Whether a value of a configuration is one."""
    return isinstance(plain, dict) and len(plain) == 1 and plain.keys() <= families().keys()


def from_plain(plain: Any) -> Parameter:
    """The inverse of `to_plain`."""
    if not isinstance(plain, dict):
        return finite_number("A parameter", plain)
    [(key, given)] = plain.items()
    family: Any = families()[key]
    if isinstance(given, dict):
        return family(**given)
    return family(*given) if family.form == "listed" else family(given)
