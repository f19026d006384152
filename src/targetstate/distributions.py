"""Distributions of a parameter that is drawn once per path."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.errors import InputError


def finite_number(name: str, value: object) -> float:
    """The value as a float, or an error that names it."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value) + 0.0  # Adding zero turns -0.0 into 0.0.


@dataclass(frozen=True)
class Uniform:
    """Uniform between `low` and `high`."""

    low: float
    high: float

    def __post_init__(self) -> None:
        for name in ("low", "high"):
            object.__setattr__(self, name, finite_number("A range's end", getattr(self, name)))
        if self.low > self.high:
            raise InputError(
                f"The range [{self.low:g}, {self.high:g}] is reversed. Put the lower end first."
            )

    def quantile(self, probability: FloatArray) -> FloatArray:
        return self.low + (self.high - self.low) * probability


@dataclass(frozen=True)
class LogNormal:
    """Log-normal with the given mean and coefficient of variation (of the value, not its log)."""

    mean: float
    cv: float

    def __post_init__(self) -> None:
        for name in ("mean", "cv"):
            object.__setattr__(self, name, finite_number(name, getattr(self, name)))
        if self.mean <= 0 or self.cv < 0:
            raise InputError("A log-normal distribution needs a mean above 0 and a cv from 0 up.")

    @property
    def log_sd(self) -> float:
        return math.sqrt(math.log1p(self.cv * self.cv))

    @property
    def log_mean(self) -> float:
        return math.log(self.mean) - self.log_sd**2 / 2

    def quantile(self, probability: FloatArray) -> FloatArray:
        from scipy.special import ndtri

        return np.exp(self.log_mean + self.log_sd * ndtri(probability))


@dataclass(frozen=True)
class Choice:
    """One of `values`, each equally likely. Repeat a value to give it more weight."""

    values: Sequence[float]

    def __post_init__(self) -> None:
        values = tuple(sorted(finite_number("A choice", value) for value in self.values))
        if not values:
            raise InputError("A choice needs at least one value.")
        object.__setattr__(self, "values", values)

    def quantile(self, probability: FloatArray) -> FloatArray:
        index = (probability * len(self.values)).astype(np.int64)
        return np.take(self.values, index, mode="clip")


Distribution = Uniform | LogNormal | Choice
Parameter = float | Distribution


def support(parameter: Parameter) -> tuple[float, float]:
    """The lower and upper bound of the parameter's values."""
    match parameter:
        case Uniform(low, high):
            return low, high
        case LogNormal(mean, cv):
            return (0.0, math.inf) if cv else (mean, mean)
        case Choice(values):
            return values[0], values[-1]
    return parameter, parameter


def can_be_zero(parameter: Parameter) -> bool:
    """Whether some paths get exactly 0. The end of a continuous range is never drawn."""
    low, high = support(parameter)
    return high == 0 or (low == 0 and isinstance(parameter, Choice))


def non_negative(name: str, parameter: Parameter) -> Parameter:
    """The parameter, checked, with a plain number as a float."""
    if not isinstance(parameter, Distribution):
        parameter = finite_number(name, parameter)
    if (low := support(parameter)[0]) < 0:
        raise InputError(f"{name} cannot be negative, but goes down to {low:g}.")
    return parameter


def to_plain(parameter: Parameter) -> Any:
    """The parameter as the configuration writes it."""
    match parameter:
        case Uniform(low, high):
            return {"uniform": [low, high]}
        case LogNormal(mean, cv):
            return {"lognormal": {"mean": mean, "cv": cv}}
        case Choice(values):
            return {"choice": list(values)}
    return parameter


def from_plain(plain: Any) -> Parameter:
    """The inverse of `to_plain`."""
    match plain:
        case {"uniform": [low, high]}:
            return Uniform(low, high)
        case {"lognormal": {"mean": mean, "cv": cv}}:
            return LogNormal(mean, cv)
        case {"choice": values}:
            return Choice(values)
    return finite_number("A parameter", plain)
