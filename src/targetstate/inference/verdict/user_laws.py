"""The laws that a user writes, fitted to the same steps as the smooth curves, and compared."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import softmax

from targetstate.arrays import FloatArray
from targetstate.inference.data.steps import Steps
from targetstate.inference.fit.bands import law_table
from targetstate.inference.fit.fitting import Fit, maximise
from targetstate.inference.fit.likelihood import Effort
from targetstate.inference.fit.parameters import FORCE_TRENDS, SHARED, TRENDS, Bounds, Family, Theta
from targetstate.inference.fit.significance import half_width
from targetstate.inference.fit.timescale import times_of
from targetstate.inference.results import Dynamics, Estimate, FittedLaw
from targetstate.inference.verdict.checks import against_curves, run_checks
from targetstate.inference.verdict.curves import curves_of
from targetstate.inference.verdict.starting_values import LawSearch, binned_aims, smooth_aims
from targetstate.model.expression import Expression
from targetstate.spelling import option
from targetstate.tracks.analysis_options import split_law
from targetstate.wording import listed

# The unit of a parameter, in the standard errors that it would have if it were the only one.
_UNIT = 10.0
# A parameter has these bounds in that unit. Beyond this standard error, others can stand in for it.
_BOUNDS, _UNIDENTIFIED = Bounds(-1e5, 1e5, 1e3), 1e3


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
    is_timed = dynamics.records == "whole" and any(_has_time(*split_law(x)) for x in texts)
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
    if _has_time(force, noise) and dynamics.records != "whole":
        reason = (
            "A law in t needs every track from its start, and these may be end sections or a "
            f"choice of arrivals. If they are not, give {option('records', 'whole')}."
        )
        return unfitted(text, reason), -math.inf
    distance = dynamics.table["distance"]
    aims = binned_aims(smooth) if _has_time(force, noise) else smooth_aims(smooth, distance)
    if (nearest := LawSearch(force, noise, _names(force, noise), aims).best()) is None:
        reason = (
            f"No values were found that give a finite force and a positive noise from a distance "
            f"of {distance[0]:.3g} to {distance[-1]:.3g}. Check the expressions."
        )
        return unfitted(text, reason), -math.inf
    centre, resolved = nearest
    steps = smooth.likelihood.steps
    family = Written(force, noise, steps, _names(force, noise), centre, _UNIT * resolved)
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
    # The smooth curves may follow time less closely than the law does.
    if not family.changes_in_time:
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
                subject = listed(sorted(own)) + (" is" if len(own) == 1 else " are")
                reasons.append(f"These records do not show the {role}, so {subject} withheld.")
                hidden |= own
    parameters |= dict.fromkeys(hidden)
    law = FittedLaw(force.text, noise.text, parameters, 0.0, fits, tuple(reasons), checks, table)
    return law, fit.total


def _lacks_only_time(dynamics: Dynamics) -> bool:
    """Whether the curves are withheld only since no trend follows their change.

    That also fails other checks. A law that fits has passed each of those itself, but for `kinds`.
    """
    failed = {check.name for check in dynamics.checks if check.passed is False}
    rivals = {rival.name for rival in dynamics.rivals if rival.withholds}
    is_time = "clock" in failed or "unsteady" in rivals
    return is_time and "kinds" not in failed and rivals <= {"unsteady"}
