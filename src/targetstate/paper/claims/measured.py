"""An ensemble's moments in a form that can be combined, and that carries its errors along."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.estimation.curves import EnsembleCurves, MomentCurves
from targetstate.model import Model
from targetstate.paper.agreement import MIN_PATHS
from targetstate.theory import Prediction

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Measured:
    """Values with standard errors. Errors add in full, which bounds them for any correlation."""

    value: FloatArray
    error: FloatArray

    def __getitem__(self, index: Any) -> "Measured":
        return Measured(self.value[index], self.error[index])

    def __add__(self, term: Any) -> "Measured":
        other = known(term)
        return Measured(self.value + other.value, self.error + other.error)

    def __sub__(self, term: Any) -> "Measured":
        return self + known(term) * -1

    def __mul__(self, factor: Any) -> "Measured":
        other = known(factor)
        error = self.error * np.abs(other.value) + other.error * np.abs(self.value)
        return Measured(self.value * other.value, error)

    def __truediv__(self, divisor: Any) -> "Measured":
        return self * known(divisor) ** -1

    def __pow__(self, power: float) -> "Measured":
        return Measured(self.value**power, np.abs(power * self.value ** (power - 1)) * self.error)

    def exp(self) -> "Measured":
        return Measured(np.exp(self.value), np.exp(self.value) * self.error)


@dataclass(frozen=True, eq=False)
class CovarianceGap(Measured):
    """How a covariance departs from the expected one, in two measures.

    The `value` takes the difference relative to both standard deviations, σ(τ) σ(τ′), which is what
    a simulation resolves. `plain` is one covariance over the other, as the eye compares two cuts.
    That is further from 1, by the inverse of the correlation. `times` has the τ and τ′ of each.
    """

    plain: FloatArray
    times: FloatArray


def known(value: Any) -> Measured:
    """A number or an array as a value without error."""
    if isinstance(value, Measured):
        return value
    return Measured(np.asarray(value, float), np.zeros(np.shape(value)))


@dataclass(frozen=True, eq=False)
class MeasuredMoments:
    """Mean and covariance matrix of the named model, from simulation or from a theory."""

    name: str
    model: Model
    tau: FloatArray
    mean: Measured
    covariance: Measured

    @property
    def variance(self) -> Measured:
        return self.covariance[np.diag_indices(len(self.tau))]

    @property
    def cv(self) -> Measured:
        return self.variance**0.5 / self.mean

    def first(self, share: float) -> BoolArray:
        """The fewest times that cover that share of the range, from the target."""
        return np.append(0, self.tau[:-1]) < share * self.tau[-1] * (1 - _ROUNDING)

    def beyond(self, share: float) -> "MeasuredMoments":
        """Without the times that lie below that share of the range."""
        kept = np.flatnonzero(self.tau > share * self.tau[-1] * (1 - _ROUNDING))
        covariance = self.covariance[np.ix_(kept, kept)]
        return MeasuredMoments(self.name, self.model, self.tau[kept], self.mean[kept], covariance)

    def tilt(self, share: float) -> Measured:
        """C(tau_fix, tau_max) / C(tau_fix, tau_fix), with tau_fix at that share of the range."""
        fixed = np.flatnonzero(self.first(share))[-1]
        return self.covariance[fixed, -1] / self.covariance[fixed, fixed]


def from_prediction(
    name: str, model: Model, prediction: Prediction | MomentCurves
) -> MeasuredMoments:
    mean, covariance = known(prediction.mean), known(prediction.covariance)
    return MeasuredMoments(name, model, prediction.tau, mean, covariance)


def from_simulation(name: str, model: Model, ensemble: EnsembleCurves) -> MeasuredMoments:
    """The estimates, without an error where too few paths are present to give one."""
    curves = ensemble.simulation
    gaps = np.where(ensemble.n >= MIN_PATHS, 0, np.nan)
    mean = Measured(curves.mean, curves.errors["mean"] + gaps)
    covariance = Measured(curves.covariance, curves.errors["covariance"] + np.add.outer(gaps, gaps))
    return MeasuredMoments(name, model, curves.tau, mean, covariance)
