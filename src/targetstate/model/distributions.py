"""The distributions of a parameter that is drawn once per path.

A subclass of `Distribution` in this file is all that a new one takes. It needs its fields and
`quantile`. The others here also replace some of the general methods by closed forms.
"""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from targetstate.arguments import finite_number
from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.model.distribution_base import LARGEST_SCORE, Distribution, Rule

Parameter = float | Distribution

# A rule resolves a normal density with this many points for each unit of the score that it reaches.
# Beyond the second, the density underflows.
_POINTS_PER_SCORE, _FARTHEST_SCORE = 6, 37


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

        return self._at_score(ndtri(probability))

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

    def _at_score(self, score: FloatArray) -> FloatArray:
        return np.exp(self.log_mean + self.log_sd * score)

    def _reach_for_powers(self, size: int) -> tuple[float, float]:
        """The mean of value^p comes from scores near p log_sd, which may lie beyond the bulk."""
        score = min(size / _POINTS_PER_SCORE, _FARTHEST_SCORE)
        low, high = self._reach(size)
        return low, max(high, float(self._at_score(np.array(score))))

    def _continuous_mean_power(self, power: float, unit: float) -> float:
        log_median = self.log_mean - math.log(unit)
        return float(np.exp(power * log_median + (power * self.log_sd) ** 2 / 2))


@dataclass(frozen=True)
class Choice(Distribution):
    """One of some values, each equally likely. In a configuration: `{choice: [0.5, 2]}`.

    Args:
        values: The values. Repeat one to give it more weight.

    Raises:
        InputError: There is no value, or one is not a finite number.
    """

    values: Sequence[float]

    form = "values"

    def __post_init__(self) -> None:
        values = tuple(sorted(finite_number("A choice", value) for value in self.values))
        if not values:
            raise InputError("A choice needs at least one value.")
        object.__setattr__(self, "values", values)

    def quantile(self, probability: FloatArray) -> FloatArray:
        index = (probability * len(self.values)).astype(np.int64)
        return np.take(self.values, index, mode="clip")

    def label(self, written: Callable[[float], str]) -> str:
        texts = [written(value) for value in self.values]
        return f"{{{', '.join(texts if len(texts) <= 5 else [*texts[:2], '…', texts[-1]])}}}"

    def atoms(self) -> Rule:
        values, counts = np.unique(self.values, return_counts=True)
        return values, counts / counts.sum()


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
    classes = [one for name, one in globals().items() if isinstance(one, type) and name[0] != "_"]
    return {
        family.key(): family
        for family in classes
        if issubclass(family, Distribution) and family is not Distribution
    }


def to_plain(parameter: Parameter) -> Any:
    """The parameter as the configuration writes it."""
    return parameter.plain() if isinstance(parameter, Distribution) else parameter


def from_plain(plain: Any) -> Parameter:
    """The inverse of `to_plain`."""
    if not isinstance(plain, dict):
        return finite_number("A parameter", plain)
    [(key, given)] = plain.items()
    family: Any = families()[key]
    if family.form == "named":
        return family(**given)
    return family(*given) if family.form == "listed" else family(given)
