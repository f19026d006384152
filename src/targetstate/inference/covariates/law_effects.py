"""Force and noise against covariates, from one fit of all tracks.

With the terms x of a track's covariates, its noise is D(L) exp(c x). Its force is f(L) exp(b x), or
f(L) + b x, which may change its sign. The evidence chooses between these two forms.
"""

import math
from dataclasses import replace

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.inference.covariates.regression import (
    BEND_LEVEL,
    EFFECT_LEVEL,
    Regression,
    along,
    closest_line,
    line_or_bend,
    places_for,
    possible_bends,
)
from targetstate.inference.fit.covariate_terms import CovariateTerms
from targetstate.inference.fit.fitting import Fit, inverted
from targetstate.inference.fit.likelihood import Effort
from targetstate.inference.fit.parameters import RESPONSES, Theta
from targetstate.inference.fit.splines import evidence
from targetstate.inference.forecast_results import Effect


class CovariateFit:
    """The `fit` has a line in each covariate, and the bends that are clear.

    `forms` are those that the force may take: "force" for a factor, and "drift".
    """

    def __init__(self, plain: Fit, forms: list[str]) -> None:
        steps = plain.likelihood.steps
        assert steps.source.covariates is not None
        self._values = steps.source.covariates
        self._terms = CovariateTerms.of(self._values, possible_bends(self._values, steps.group))
        self._column, power = np.array([self._terms.column, self._terms.power])
        self._lines = np.flatnonzero(power == 0)
        likelihood = replace(plain.likelihood, covariates=self._terms)

        def with_lines(*kinds: str) -> Fit:
            names = [RESPONSES[kind][term] for kind in kinds for term in self._lines]
            fresh = replace(likelihood, effort=Effort())
            return plain.refit(free=(*plain.free, *names), likelihood=fresh)

        fits = {form: with_lines("noise", form) for form in forms}
        self.form = max(fits, key=lambda x: (fits[x].converged, evidence(fits[x])), default=None)
        self.fit = fits[self.form] if self.form else with_lines("noise")
        self._forms_tried = _independent_forms(self.fit) if len(forms) > 1 else 1.0

        self._p_values: dict[tuple[str, int], float] = {}
        # A force that is not yet bent leaves residuals that would pass for noise.
        for kind in filter(None, (self.form, "noise")):
            bends = []
            for column, line in enumerate(self._lines):
                own = np.flatnonzero((self._column == column) & (power > 0))
                of_line = _p_value(self.fit, kind, np.array([line]))
                of_bend = _p_value(self.fit, kind, own) if len(own) else math.nan
                self._p_values[kind, column] = line_or_bend(of_line, of_bend)
                bends += [RESPONSES[kind][term] for term in own if of_bend < BEND_LEVEL]
            if bends and (bent := self.fit.refit(free=(*self.fit.free, *bends))).converged:
                self.fit = bent

    def effect(self, kind: str, column: int) -> Effect:
        """Of the "noise", or of the `form` of the force. Values are in the user's units."""
        fit, values, line = self.fit, self._values[:, column], int(self._lines[column])
        places = places_for(values)
        at_places, at_tracks = (along(self._terms, column, x) for x in (places, values))
        regression, weights = _regression(fit, self._fitted_terms(kind)), closest_line(values)
        term = self._fitted_terms(kind).tolist().index(line)
        slope, gradient = fit.linearised(lambda law: weights[None] @ self._at(law, kind, at_tracks))
        table = regression.band(*fit.linearised(lambda law: self._at(law, kind, at_places)), term)
        own = self._at(fit.theta, kind, at_tracks) + _own_departure(fit, kind)
        p_value, crossing = self._p_values[kind, column], None
        if kind == "noise":
            table, own = {name: np.exp(curve) for name, curve in table.items()}, np.exp(own)
        else:
            p_value = min(p_value * self._forms_tried, 1.0)
            if table["low"].max() > 0 > table["high"].min():
                k = np.flatnonzero(np.diff(table["value"] > 0))[0]
                ends = table["value"][k : k + 2]
                crossing = float(places[k] + np.diff(places)[k] * ends[0] / (ends[0] - ends[1]))
        return Effect(
            p_value,
            p_value < EFFECT_LEVEL,
            regression.contrast(float(slope[0]), gradient[0], term).estimate,
            bends=bool(np.sum(self._column[self._fitted_terms(kind)] == column) > 1),
            sign_change=crossing,
            table={"covariate": places, **table},
            curves={"covariate": values, "value": own},
        )

    def _fitted_terms(self, kind: str) -> IntArray:
        return np.flatnonzero(np.isin(RESPONSES[kind], self.fit.free))

    def _at(self, law: Theta, kind: str, terms: FloatArray) -> FloatArray:
        """The force, or the noise's logarithm, at the median distance and time."""
        likelihood, steps = self.fit.likelihood, self.fit.likelihood.steps
        force, noise = law.force_and_noise(np.quantile(likelihood.covered, [0.5]))
        of_noise, of_force, drift = law.responses[:, : terms.shape[1]] @ terms.T
        speed = steps.length_unit / steps.time_unit
        if kind == "noise":
            return np.asarray(np.log(noise * speed * steps.length_unit) + of_noise)
        return np.asarray((force * np.exp(of_force) + drift * likelihood.drift_unit) * speed)


def _regression(fit: Fit, terms: IntArray) -> Regression:
    steps, inverse = fit.likelihood.steps, inverted(fit.information + fit.prior)
    count = steps.by_track(fit.likelihood.scored.astype(float))
    return Regression(
        (fit.scores - fit.scores.mean(axis=0)) @ inverse,
        fit.covariances[0],
        inverse @ (fit.prior + fit.kicked) @ inverse,
        steps.group,
        fit.likelihood.track_terms[:, terms],
        count / (count + count.mean()),
    )


def _p_value(fit: Fit, kind: str, terms: IntArray) -> float:
    """That these terms have no effect. Those that are not fitted are one Newton step from 0."""
    names = [RESPONSES[kind][term] for term in terms]
    values = fit.theta.vector(names)
    if names[0] not in fit.free:
        fit = fit.widened(names)
        is_new = np.isin(fit.free, names)
        step = inverted(fit.information + fit.prior) @ (fit.scores.sum(axis=0) * is_new)
        values = step[is_new]
    fitted = np.flatnonzero(np.isin(RESPONSES[kind], fit.free))
    gradients = np.eye(len(fit.free))[[fit.free.index(name) for name in names]]
    return _regression(fit, fitted).p_value(values, gradients, fitted.tolist().index(terms[-1]))


def _independent_forms(fit: Fit) -> float:
    """As how many tests the two forms count: one if the force is constant, and up to two."""
    force, noise = fit.theta.force_and_noise(fit.likelihood.covered)
    overlap = np.sum(force / noise) ** 2 / np.sum(force**2 / noise) / np.sum(1 / noise)
    return float(1 + np.sqrt(np.clip(1 - overlap, 0, 1)))


def _own_departure(fit: Fit, kind: str) -> FloatArray:
    """What each track's steps add to the curve, without being drawn towards it. For the figure."""
    likelihood, steps = fit.likelihood, fit.likelihood.steps
    shifts = fit.averaged(fit.shifts.swapaxes(0, 1))[None].copy()
    shifts[..., [0] if kind == "noise" else [1, 2]] = 0
    terms, scored = likelihood.terms(fit.theta, shifts), likelihood.scored
    if kind == "noise":
        return np.log(
            steps.by_track(terms.residual[0] ** 2 * scored) / steps.by_track(scored.astype(float))
        )
    extra = steps.by_track((steps.observed - terms.expected[0]) * scored)
    speed = steps.length_unit / steps.time_unit * (1 if steps.is_forward else -1)
    return extra / steps.by_track(steps.duration * scored) * speed
