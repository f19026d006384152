"""What the fit adjusts, in the units of `Steps`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.limits import MAX_COVARIATES


class Bounds(NamedTuple):
    """`stride` is the largest change in one step of the search."""

    low: float
    high: float
    stride: float


# What every family of laws has beside its own parameters. Each is 0 unless it is fitted.
SHARED = {
    # The variance of the measurement error at the median distance, as a share of a typical step's.
    "error": Bounds(0.0, 100.0, 1.0),
    # It scales as this power of L.
    "error_power": Bounds(-2.0, 3.0, 1.0),
    # The covariance of successive steps, as a share of a step's variance. An exposure over the
    # whole frame gives 1/6, and no stationary record more than 1/4.
    "blur": Bounds(0.0, 0.245, 0.15),
    # The share of the paths that cross the target between two frames and go on, unseen.
    "leak": Bounds(0.0, 1.0, 1.0),
    # The variances between tracks of the logarithm of a factor on the noise and on the force, and
    # that of a drift which is added to the force, in the likelihood's `drift_unit`.
    "spread_noise": Bounds(1e-4, 4.0, 0.6),
    "spread_force": Bounds(1e-4, 4.0, 0.6),
    "spread_drift": Bounds(1e-4, 4.0, 0.6),
    # How many of the tracks that fail to arrive in time are in the file: see `share_kept`.
    "kept": Bounds(0.0, 9.0, 1.5),
}
# What may change with the scaled time s. The parameter "noise_time_2" multiplies s² in the
# logarithm of a factor on the noise, and so for the force and the error. A drift is added.
TRENDS = {
    name: tuple(f"{name}_time_{power}" for power in (1, 2, 3))
    for name in ("force", "drift", "noise", "error")
}
FORCE_TRENDS = TRENDS["force"] + TRENDS["drift"]
SHARED |= {key: Bounds(-5.0, 5.0, 0.4) for keys in TRENDS.values() for key in keys}
# The parameter "noise_by_2" multiplies term 2 of a track's covariates in the same way.
RESPONSES = {
    name: tuple(f"{name}_by_{term}" for term in range(3 * MAX_COVARIATES))
    for name in ("noise", "force", "drift")
}
SHARED |= {key: Bounds(-20.0, 20.0, 0.5) for keys in RESPONSES.values() for key in keys}
ALWAYS_FREE = ("error", "leak")
STRENGTHS = ("noise", "force")
SPREADS = (*STRENGTHS, "drift")
SPREAD_KEYS = tuple(f"spread_{name}" for name in SPREADS)


class Family(ABC):
    """Laws that differ by the values of some parameters."""

    @cached_property
    @abstractmethod
    def bounds(self) -> dict[str, Bounds]:
        """The bounds of each of the family's own parameters."""

    @abstractmethod
    def force_and_noise(self, theta: "Theta", L: FloatArray) -> tuple[FloatArray, FloatArray]:
        """f(L) and D(L) of an average track."""

    @property
    def changes_in_time(self) -> bool:
        """Whether it does so by itself, apart from the `TRENDS`."""
        return False

    def at_times(
        self, theta: "Theta", L: FloatArray, time: FloatArray | None
    ) -> tuple[FloatArray, FloatArray]:
        """f and D at each distance with its own age of a track, or else at the median age."""
        return self.force_and_noise(theta, L)

    def has_force(self, theta: "Theta") -> bool:
        return bool(self.force_and_noise(theta, np.array([0.3, 1.0, 2.0]))[0].any())

    def penalty(self, names: Sequence[str]) -> FloatArray:
        """The inverse covariance of a normal prior about 0 for these parameters."""
        return np.zeros((len(names), len(names)))

    def retuned(self, here: FloatArray, scores: FloatArray, information: FloatArray) -> "Family":
        """With the penalty that suits a log-likelihood with these scores and information."""
        return self


@dataclass(frozen=True)
class Theta:
    """One law of a family, with the `SHARED` parameters."""

    family: Family
    values: Mapping[str, float]

    def __getitem__(self, name: str) -> float:
        return self.values.get(name, 0.0)

    def but(self, **changes: float) -> "Theta":
        return Theta(self.family, {**self.values, **changes})

    def without(self, names: Iterable[str]) -> "Theta":
        return self.but(**dict.fromkeys(names, 0.0))

    def vector(self, names: Sequence[str]) -> FloatArray:
        return np.array([self[name] for name in names])

    def at(self, names: Sequence[str], values: FloatArray) -> "Theta":
        return self.but(**dict(zip(names, values.tolist(), strict=True)))

    def limits(self, names: Sequence[str]) -> FloatArray:
        """Rows of lower bounds, upper bounds and strides."""
        return np.array([SHARED.get(name) or self.family.bounds[name] for name in names]).T

    @property
    def shared(self) -> dict[str, float]:
        return {name: self[name] for name in SHARED}

    @property
    def has_force(self) -> bool:
        return self.family.has_force(self)

    @property
    def share_kept(self) -> float:
        """From 0, if the file has only the tracks that arrive in time, to 1 if it has all."""
        return math.expm1(self["kept"]) / math.expm1(SHARED["kept"].high)

    @property
    def trends(self) -> FloatArray:
        """A row for each of the `TRENDS`, with the coefficients of s, s² and s³."""
        return np.array([self.vector(keys) for keys in TRENDS.values()])

    @property
    def responses(self) -> FloatArray:
        """A row for each of the `RESPONSES`, with the coefficient of each term."""
        return np.array([self.vector(keys) for keys in RESPONSES.values()])

    def scaled(self, name: str, log_factor: float) -> "Theta":
        """With the "force" or the "noise" multiplied by a factor."""
        return self.but(**{f"log_{name}": self[f"log_{name}"] + log_factor})

    @property
    def unforced(self) -> "Theta":
        """The same noise, and a factor that leaves nothing of the force at any time."""
        return self.scaled("force", -200.0).without(FORCE_TRENDS)

    def force_and_noise(self, L: FloatArray) -> tuple[FloatArray, FloatArray]:
        """At the median time."""
        force, noise = self.family.force_and_noise(self, L)
        force = force * math.exp(self["log_force"]) + self["added_drift"]
        return force, noise * math.exp(self["log_noise"])


class PowerLaw(Family):
    """f = -gamma L^alpha and D(L) = D L^beta. Its z is 2 gamma / D, and 0 without a force."""

    @cached_property
    def bounds(self) -> dict[str, Bounds]:
        # They lie well outside the cases of the calibration study.
        return {
            "beta": Bounds(-4.0, 1.95, 0.7),
            "log_D": Bounds(-30.0, 8.0, 1.5),
            "alpha": Bounds(-4.0, 3.0, 0.7),
            "log_z": Bounds(-6.0, 25.0, 1.5),
        }

    def force_and_noise(self, theta: Theta, L: FloatArray) -> tuple[FloatArray, FloatArray]:
        gamma, D = math.exp(log_gamma(theta)), math.exp(theta["log_D"])
        return -gamma * L ** theta["alpha"], D * L ** theta["beta"]

    def has_force(self, theta: Theta) -> bool:
        return theta["log_z"] > -math.inf


POWER_LAW = PowerLaw()


def z_exponent(theta: Theta) -> float:
    return theta["alpha"] - theta["beta"] + 1


def log_gamma(theta: Theta) -> float:
    return theta["log_z"] + theta["log_D"] - math.log(2)


def log_z_at(theta: Theta, u: float) -> float:
    """A power law's ln z at the distance exp(u)."""
    return theta["log_z"] + z_exponent(theta) * u
