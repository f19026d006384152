"""The laws that a user writes, fitted to the same steps as the smooth curves, and compared."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.optimize import least_squares
from scipy.special import softmax

from targetstate.arrays import FloatArray
from targetstate.inference.data.steps import Steps
from targetstate.inference.fit.bands import Ribbon, bands, law_table
from targetstate.inference.fit.fitting import Fit, maximise
from targetstate.inference.fit.likelihood import Effort
from targetstate.inference.fit.parameters import FORCE_TRENDS, SHARED, TRENDS, Bounds, Family, Theta
from targetstate.inference.fit.significance import half_width
from targetstate.inference.fit.timescale import times_of
from targetstate.inference.results import Dynamics, Estimate, FittedLaw
from targetstate.inference.verdict.checks import against_curves, run_checks
from targetstate.inference.verdict.curves import curves_of
from targetstate.model.expression import Expression
from targetstate.spelling import option
from targetstate.tracks.analysis_options import split_law
from targetstate.wording import listed

# So many guesses are held against the smooth curves, and the best few are refined.
_GUESSES, _REFINED = 2000, 5
# The unit of a parameter, in the standard errors that it would have if it were the only one.
_UNIT = 10.0
# A parameter has these bounds in that unit. Beyond this standard error, others can stand in for it.
_BOUNDS, _UNIDENTIFIED = Bounds(-1e5, 1e5, 1e3), 1e3
# This stands for a misfit that is not finite.
_HUGE = 1e30
# A law in t is first held against the smooth curves at these quantiles of the steps' times.
_EARLY_TO_LATE = 0.1, 0.5, 0.9


@dataclass(frozen=True, eq=False)
class Written(Family):
    """Two expressions. Each of their `names` has the value centre + unit * parameter.

    Their t is a track's age, in the user's units. The curves are those at the median age.
    """

    force: Expression
    noise: Expression
    steps: Steps
    names: tuple[str, ...]
    centre: FloatArray
    unit: FloatArray

    @cached_property
    def bounds(self) -> dict[str, Bounds]:
        return {f"law_{k}": _BOUNDS for k in range(len(self.names))}

    def values(self, theta: Theta) -> FloatArray:
        return self.centre + self.unit * theta.vector(list(self.bounds))

    @property
    def changes_in_time(self) -> bool:
        return _has_time(self.force, self.noise)

    @cached_property
    def _median_age(self) -> float:
        return float(np.median(times_of(self.steps, "age")))

    def at_times(
        self, theta: Theta, L: FloatArray, time: FloatArray | None
    ) -> tuple[FloatArray, FloatArray]:
        steps, speed = self.steps, self.steps.length_unit / self.steps.time_unit
        values = dict(zip(self.names, self.values(theta), strict=True))
        values["t"] = self._median_age if time is None else time
        force, noise = (
            expression(steps.to_user(L), values) for expression in (self.force, self.noise)
        )
        return force / speed, noise / speed / steps.length_unit

    def force_and_noise(self, theta: Theta, L: FloatArray) -> tuple[FloatArray, FloatArray]:
        force, noise = self.at_times(theta, L, None)
        return _held(force), _held(np.where(noise > 0, noise, np.nan))


def _has_time(force: Expression, noise: Expression) -> bool:
    return "t" in force.names | noise.names


def _held(values: FloatArray) -> FloatArray:
    """The grid reaches past the data, where a law such as L (1 - L) need not be valid."""
    valid = np.flatnonzero(np.isfinite(values))
    return (
        np.interp(np.arange(len(values)), valid, values[valid]) if len(valid) else values * np.nan
    )


def unfitted(text: str, reason: str) -> FittedLaw:
    force, noise = split_law(text)
    return FittedLaw(force.text, noise.text, dict.fromkeys(_names(force, noise)), reasons=(reason,))


def _names(force: Expression, noise: Expression) -> tuple[str, ...]:
    return tuple(sorted((force.names | noise.names) - {"L", "t"}))


def fit_laws(texts: tuple[str, ...], smooth: Fit, dynamics: Dynamics) -> tuple[FittedLaw, ...]:
    """The weights are Schwarz's, with the likelihood tempered if the steps are overdispersed."""
    # Beside a law that says how it changes, no other may borrow that from the smooth curves.
    is_timed = smooth.likelihood.steps.is_forward and any(_has_time(*split_law(x)) for x in texts)
    without = (*FORCE_TRENDS, *TRENDS["noise"]) if is_timed else ()
    found = [_fitted(text, smooth, dynamics, without) for text in texts]
    model, groups = (
        np.trace(np.linalg.solve(smooth.covariances[0], x)) for x in smooth.covariances
    )
    price = math.log(smooth.likelihood.steps.units) / 2
    evidence = [
        total / max(1, groups / model) - price * len(law.parameters) for law, total in found
    ]
    weights = softmax(evidence) if np.isfinite(evidence).any() else np.zeros(len(found))
    return tuple(replace(law, weight=float(x)) for (law, _), x in zip(found, weights, strict=True))


def _fitted(
    text: str, smooth: Fit, dynamics: Dynamics, without: tuple[str, ...]
) -> tuple[FittedLaw, float]:
    """The law has the shared terms of the smooth curves, but for those that it is `without`."""
    force, noise = split_law(text)
    if _has_time(force, noise) and not smooth.likelihood.steps.is_forward:
        reason = (
            "t is the time since a track's start, and these tracks are read backwards from their "
            f"ends. If each is whole from its start, give {option('records', 'whole')}."
        )
        return unfitted(text, reason), -math.inf
    distance = dynamics.table["distance"]
    family = _nearest(force, noise, smooth, distance)
    if family is None:
        reason = (
            f"No values were found that give a finite force and a positive noise from a distance "
            f"of {distance[0]:.3g} to {distance[-1]:.3g}. Check the expressions."
        )
        return unfitted(text, reason), -math.inf
    free = (*family.bounds, *(x for x in smooth.free if x in SHARED and x not in without))
    likelihood = replace(smooth.likelihood, effort=Effort())
    fit = maximise(
        likelihood, Theta(family, smooth.theta.shared).without(without), free, smooth.posterior
    )
    if not fit.converged:
        reason = (
            "The search for its best values did not settle. Give a parameter as a number, or try "
            "a law closer to the smooth curves."
        )
        return unfitted(text, reason), fit.total if math.isfinite(fit.total) else -math.inf

    table, reach = law_table(fit, distance), half_width(likelihood.steps.units)
    checks = run_checks(fit, curves_of(fit), "this law")
    if not family.changes_in_time or _has_curves_at_median_age(smooth):
        checks += (against_curves(table, dynamics.table, reach, "this law"),)
    reasons = [check.finding for check in checks if check.passed is False]
    fits = not reasons
    if dynamics.fits and not fits:
        reasons.append("The smooth curves do fit, so their shape may suggest a better law.")
    values, errors = fit.propagated(family.values)
    parameters: dict[str, Estimate | None] = {
        name: Estimate(float(value), float(value - reach * error), float(value + reach * error))
        for name, value, error in zip(family.names, values, errors, strict=True)
    }
    if vague := [
        x for x, r in zip(family.names, errors / family.unit, strict=True) if r > _UNIDENTIFIED
    ]:
        reasons.append(f"The data do not tell {listed(vague)} apart. Give one of them as a number.")
    hidden = set(vague)
    explains = fits and family.changes_in_time and _lacks_only_time(dynamics)
    for role, expression in (("force", force), ("noise", noise)):
        if np.isnan(dynamics.table[role]).all() and not explains:
            table[role] = dynamics.table[role]
            if own := expression.names - {"L", "t"} - (noise.names if role == "force" else set()):
                reasons.append(
                    f"These records do not show the {role}, so {listed(sorted(own))} is withheld."
                )
                hidden |= own
    parameters |= dict.fromkeys(hidden)
    law = FittedLaw(force.text, noise.text, parameters, 0.0, fits, tuple(reasons), checks, table)
    return law, fit.total


def _lacks_only_time(dynamics: Dynamics) -> bool:
    """Whether the curves of whole tracks are withheld only since no trend follows their change.

    That also fails other checks. A law that fits has passed each of those itself, but for `kinds`.
    """
    failed = {check.name for check in dynamics.checks if check.passed is False}
    rivals = {rival.name for rival in dynamics.rivals if rival.withholds}
    is_time = "clock" in failed and "kinds" not in failed and rivals <= {"unsteady"}
    return dynamics.records == "whole" and is_time


def _has_curves_at_median_age(smooth: Fit) -> bool:
    timescale, steps = smooth.likelihood.timescale, smooth.likelihood.steps
    if timescale is None or not smooth.theta.trends.any():
        return True
    return bool(np.ptp(times_of(steps, timescale.clock) - times_of(steps, "age")) < steps.time_unit)


def _aims(
    smooth: Fit, distance: FloatArray, is_timed: bool
) -> tuple[FloatArray, FloatArray, Ribbon, Ribbon]:
    """Distances and ages, and the smooth force and the logarithm of the noise there."""
    likelihood = smooth.likelihood
    if not is_timed:
        force, log_noise, _ = bands(smooth, distance)
        return distance, np.zeros(1), force, log_noise
    clock = likelihood.timescale.clock if likelihood.timescale else "age"
    ages, times = (
        np.quantile(times_of(likelihood.steps, x), _EARLY_TO_LATE) for x in ("age", clock)
    )
    found = [bands(smooth, distance, partial(likelihood.at_time, time=time)) for time in times]
    force, log_noise = (
        Ribbon(
            np.concatenate([x.value for x in parts]), np.concatenate([x.error for x in parts]), 0
        )
        for parts in list(zip(*found, strict=True))[:2]
    )
    return np.tile(distance, len(ages)), np.repeat(ages, len(distance)), force, log_noise


def _nearest(
    force: Expression, noise: Expression, smooth: Fit, distance: FloatArray
) -> Written | None:
    """The family, centred on the values that come closest to the smooth curves."""
    distance, age, f, log_D = _aims(smooth, distance, _has_time(force, noise))
    names, D = _names(force, noise), np.exp(log_D.value)

    def misfit(values: FloatArray) -> FloatArray:
        """The last axis of `values` has the parameters, and that of the result the distances."""
        named = dict(zip(names, np.moveaxis(values[..., None], -2, 0), strict=True), t=age)
        L = np.broadcast_to(distance, (*values.shape[:-1], len(distance)))
        ratio = noise(L, named) / D
        # Unlike a logarithm, this still leads the way from a noise that is negative.
        excess = np.where(ratio > 1, np.log(np.abs(ratio)), ratio - 1)
        both = np.concatenate(
            [(force(L, named) - f.value) / f.error, excess / log_D.error], axis=-1
        )
        return np.nan_to_num(both, nan=_HUGE).clip(-_HUGE, _HUGE)

    best = np.empty(0)
    if names:
        # A parameter is most likely a number, or has the dimension of a term of the law.
        length, speed = np.median(distance), np.sqrt(np.mean(f.value**2 + f.error**2))
        sizes = np.outer([1, 1, speed, np.median(D)], length ** np.array([0, 0, 0.5, 1, -1, -2]))
        if age.any():
            sizes = np.outer(sizes, np.median(age) ** np.array([0, 1, -1]))
        random, shape = np.random.default_rng(0), (_GUESSES, len(names))
        guesses = random.choice(sizes.ravel(), shape) * random.lognormal(0, 0.5, shape)
        # Those that are all positive come first, and so win where the sign makes no difference.
        guesses[_GUESSES // 2 :] *= random.choice([1, -1], shape)[_GUESSES // 2 :]
        cost = np.sum(misfit(guesses) ** 2, axis=1).reshape(2, -1)
        starts = (np.argsort(cost)[:, : _REFINED // 2 + 1] + [[0], [_GUESSES // 2]]).ravel()
        refined = [
            least_squares(
                lambda x, size=size: misfit(x * size),
                np.ones(len(names)),
                x_scale="jac",
                max_nfev=50,
            )
            for size in guesses[starts[:_REFINED]]
        ]
        least = min(solution.cost for solution in refined)
        index = next(
            k for k, solution in enumerate(refined) if solution.cost <= 1.001 * least + 1e-3
        )
        best = refined[index].x * guesses[starts[index]]
    values = dict(zip(names, best, strict=True), t=age)
    if not np.isfinite(force(distance, values)).all() or not np.all(noise(distance, values) > 0):
        return None
    size = np.abs(best) + (np.abs(guesses[starts[index]]) * 1e-3 if names else 0)
    slopes = np.linalg.norm(misfit(best + np.diag(1e-6 * size)) - misfit(best), axis=-1) / 1e-6
    unit = size * np.where(slopes > 1e-6, _UNIT / slopes, 1)
    return Written(force, noise, smooth.likelihood.steps, names, best, unit)
