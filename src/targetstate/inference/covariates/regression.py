"""Tests and intervals for a fit in the terms of covariates, with tracks or groups as the units."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import fdtrc, ndtri, stdtrit

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.inference.compare.contrasts import Contrast
from targetstate.inference.fit.covariate_terms import CovariateTerms

# An effect is detected at this level. A line gets the first share of a test, and bends the second.
EFFECT_LEVEL, _LINE_SHARE, _BEND_SHARE = 0.01, 0.85, 0.15
# Bends are kept from this p-value.
BEND_LEVEL = 0.02
# With more units than this, fitting takes next to nothing from their scatter.
_MANY_UNITS = 300
_POINTS = 60


@dataclass(frozen=True, eq=False)
class Regression:
    """Each track has an `influence` on the parameters, a `unit`, its `terms` and a `weight`.

    The `model` implies a covariance. A part of it is `unseen` in the tracks' scatter.
    """

    influence: FloatArray
    model: FloatArray
    unseen: FloatArray
    unit: IntArray
    terms: FloatArray
    weight: FloatArray

    @cached_property
    def _members(self) -> IntArray:
        return np.unique(self.unit, return_inverse=True)[1]

    def _summed(self, rows: FloatArray) -> FloatArray:
        sums = np.zeros((self._members.max() + 1, *rows.shape[1:]))
        np.add.at(sums, self._members, rows)
        return sums

    def _small_sample(self, term: int) -> tuple[float, float]:
        """By what factor the units' scatter understates a term's variance, and its freedom.

        Both are Bell and McCaffrey's, for least squares in which a group scatters as a track does.
        """
        design = np.column_stack([self.terms, np.ones(len(self.terms))])
        weighted = design * self.weight[:, None]
        estimator = np.linalg.pinv(weighted.T @ design) @ weighted.T
        contrast = estimator[term]
        of_units = self._summed(contrast) ** 2 + self._summed(contrast**2)
        if len(of_units) > _MANY_UNITS:
            return 1.0, max(float(of_units.sum() ** 2 / np.sum(of_units**2)) - 1, 1.0)
        # What each track's error adds to each unit's sum of residuals.
        residuals = -self._summed(design * contrast[:, None]) @ estimator
        residuals[self._members, np.arange(len(design))] += contrast
        shared = self._summed(residuals.T)
        form = residuals @ residuals.T + shared.T @ shared
        left = max(np.trace(form), 1e-12 * of_units.sum())
        return float(of_units.sum() / left), max(float(left**2 / np.sum(form**2)), 1.0)

    def covariance(self, gradients: FloatArray, term: int) -> tuple[FloatArray, FloatArray, float]:
        """Of these functions of the parameters: the units', the model's, and the freedom.

        The second is scaled so that Student's interval is the model's own.
        """
        inflation, freedom = self._small_sample(term)
        sums = self._summed(self.influence @ gradients.T)
        measured = inflation * sums.T @ sums + gradients @ self.unseen @ gradients.T
        narrower = (ndtri(0.975) / stdtrit(freedom, 0.975)) ** 2
        return measured, narrower * gradients @ self.model @ gradients.T, freedom

    def contrast(self, value: float, gradient: FloatArray, term: int) -> Contrast:
        measured, model, freedom = self.covariance(gradient[None], term)
        return Contrast(value, math.sqrt(max(measured[0, 0], model[0, 0])), freedom)

    def p_value(self, values: FloatArray, gradients: FloatArray, term: int) -> float:
        """Wald's test that these are all 0, by the larger of the two covariances."""
        *covariances, freedom = self.covariance(gradients, term)
        statistic = min(values @ np.linalg.pinv(matrix) @ values for matrix in covariances)
        return float(fdtrc(len(values), freedom, statistic / len(values)))

    def band(self, value: FloatArray, gradients: FloatArray, term: int) -> Columns:
        measured, model, freedom = self.covariance(gradients, term)
        reach = stdtrit(freedom, 0.975) * np.sqrt(np.maximum(np.diag(measured), np.diag(model)))
        return {"value": value, "low": value - reach, "high": value + reach}


def line_or_bend(of_line: float, of_bend: float) -> float:
    """One p-value of two. The second is NaN if the covariate has only two values."""
    if math.isnan(of_bend):
        return of_line
    return min(of_line / _LINE_SHARE, of_bend / _BEND_SHARE, 1.0)


def possible_bends(values: FloatArray, unit: IntArray) -> list[int]:
    """For each covariate. Bends need distinct values, and units to spare."""
    room = (len(np.unique(unit)) - 4) // (2 * values.shape[1])
    return [int(np.clip(min(len(np.unique(column)) - 2, room), 0, 2)) for column in values.T]


def along(terms: CovariateTerms, column: int, places: FloatArray) -> FloatArray:
    """The terms at these values of one covariate, with the others at their medians."""
    values = np.tile(terms.median, (len(places), 1))
    values[:, column] = places
    return terms.at(values)


def places_for(values: FloatArray) -> FloatArray:
    """Where a curve is given: densely where the tracks are."""
    share = np.linspace(0, 1, _POINTS)
    return np.asarray(
        0.8 * np.quantile(values, share) + 0.2 * (values.min() + np.ptp(values) * share)
    )


def closest_line(values: FloatArray) -> FloatArray:
    """The weights that give the slope of least squares, for a curve at the tracks' values."""
    centred = values - values.mean()
    return np.asarray(centred / (centred @ centred))
