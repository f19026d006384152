"""Two conditions: their curves, and the spread between their tracks."""

import math
from dataclasses import replace

import numpy as np

from targetstate.inference.compare.condition import Condition, Fitted
from targetstate.inference.compare.contrasts import Contrast, Units
from targetstate.inference.compare.curve_differences import of_curves
from targetstate.inference.comparison_results import Difference, Pair
from targetstate.inference.fit.spreads import spread, spread_size, with_spread
from targetstate.inference.results import Estimate
from targetstate.inference.sentences import HINT_LEVEL
from targetstate.spelling import option
from targetstate.wording import quoted

_ROLES = ("force", "noise")
# End sections that do not show their force are set against one that dominates, if they are so many
# and it is known at this share of the distances.
_FEWEST_ENDS, _LEAST_KNOWN = 30, 0.5
_UNBOUNDED = "has no upper bound. More tracks or groups would give one."


def compared(first: Condition, second: Condition, are_grouped: bool) -> Pair:
    """The p-values are those of this pair alone."""
    both = first, second

    def untested(reason: str, units: str | None = None) -> Pair:
        none = Difference(reason=reason)
        return Pair(first.name, second.name, none, none, dict.fromkeys(_ROLES, none), units)

    for condition in both:
        if not condition.by_track.has_curves:
            return untested(
                f"{quoted(condition.name)} has no fit. {condition.by_track.dynamics.reasons[0]}"
            )
    fits = first.by_track.fit, second.by_track.fit
    units = Units(fits, [condition.groups for condition in both] if are_grouped else None)
    kind = (
        f"groups {'across' if units.shared else 'within'} conditions" if are_grouped else "tracks"
    )
    for condition, count in zip(both, units.counts, strict=True):
        if count < 2:
            return untested(
                f"{quoted(condition.name)} has only one group, so what sets it apart cannot be "
                "told from what sets groups apart. Add replicates, or leave out "
                f"{option('group')} to compare these very batches.",
                kind,
            )
    if len({condition.by_track.dynamics.records for condition in both}) > 1:
        return untested(
            f"One of {quoted(first.name)} and {quoted(second.name)} was cut to end sections and "
            "the other not, which alone can pass for a difference. Cut all conditions alike, or "
            f"none, or set {option('records', 'ends')}.",
            kind,
        )
    force, noise = (of_curves(both, name, units) for name in _ROLES)
    if (
        force.reason
        and noise.p_value >= HINT_LEVEL
        and _shows_a_loss(first.by_track, second.by_track)
    ):
        # With the same noise, arrivals that differ mean forces that do, whatever those are.
        apparent = of_curves(both, "excess", units)
        force = replace(force, p_value=apparent.p_value, distances=apparent.distances)
    spreads = {name: _of_spreads(both, name, units) for name in _ROLES}
    return Pair(first.name, second.name, force, noise, spreads, kind)


def _shows_a_loss(*both: Fitted) -> bool:
    """Whether the excess of the reverse drift can tell the two apart.

    Between two weak forces it is near its least value, where its errors are far too small. And
    arrivals within a movie do not fix it, since their deadline passes for a force.
    """
    weak, strong = sorted(both, key=lambda side: np.isfinite(side.dynamics.table["force"]).mean())
    is_known = np.isfinite(strong.dynamics.table["force"]).mean() > _LEAST_KNOWN
    has_ends = weak.dynamics.records == "ends" and weak.fit.likelihood.steps.tracks >= _FEWEST_ENDS
    return bool(is_known and strong.dynamics.regime == "force" and has_ends)


def _of_spreads(both: tuple[Condition, Condition], name: str, units: Units) -> Difference:
    for condition in both:
        if reason := _why_no_spread(condition, name):
            return Difference(
                reason=f"The spread in the {name} of {quoted(condition.name)} {reason}"
            )
    key, sizes, cvs = f"spread_{name}", [], []
    is_fitted = any(key in condition.reported.fit.free for condition in both)
    for condition in both:
        assert condition.reported.smooth
        fit, test = condition.reported.fit, condition.reported.smooth.variation.tests[name]
        if is_fitted and key not in fit.free:
            # The curves can take up much of a spread. Only a fit that has it allows for that.
            fit = with_spread(fit, name, test)
        if not fit.converged or (cv := spread(fit, name, test).cv) is None:
            return Difference(
                reason=f"The spread in the {name} of {quoted(condition.name)} {_UNBOUNDED}"
            )
        sizes.append(spread_size(fit, name, test))
        cvs.append(cv)
    value, error, scatter = np.transpose(sizes)
    # A variance's error grows with it, so both errors are taken at the value that they would share.
    common = np.average(value, weights=(scatter / error) ** 2)
    error = error * (np.maximum(scatter - value, 0) + common) / scatter
    welch = np.sum(error**2) ** 2 / np.sum(error**4 / (np.array(units.counts) - 1))
    p_value = Contrast(value[1] - value[0], math.hypot(*error), min(units.freedom, welch)).p_value
    a, b = cvs
    change = b.estimate - a.estimate
    below = math.hypot(b.estimate - b.low, a.high - a.estimate)
    above = math.hypot(b.high - b.estimate, a.estimate - a.low)
    return Difference(p_value, difference=Estimate(change, change - below, change + above))


def _why_no_spread(condition: Condition, name: str) -> str:
    found = condition.reported.dynamics
    if (
        found.spread[name].cv
        and condition.reported.smooth
        and name in condition.reported.smooth.variation.tests
    ):
        return ""
    if found.fits is False:
        return "has no size, because a check fails. Its own section says which."
    if name == "force" and math.isnan(found.spread[name].p_value):
        return "needs a force that is clear by itself. More tracks or groups may show one."
    return _UNBOUNDED
