"""Tracks that are in the file because of how they ended. They look driven without any force.

If a file has all tracks that arrive in time and a share k of the others, each step is tilted by
the chance H = k + (1 - k) P that its track is in the file, where P is that of arriving. Tracks may
also have been chosen for coming close.
"""

from dataclasses import replace

import numpy as np

from targetstate.inference.data.records import with_deadlines
from targetstate.inference.fit.fitting import Fit, inverted, maximise
from targetstate.inference.fit.likelihood import Effort, Likelihood
from targetstate.inference.fit.parameters import SHARED, TRENDS
from targetstate.inference.fit.scored_steps import keeps_enough
from targetstate.inference.results import Rival
from targetstate.spelling import option

# A force rules out selection if it gains this much log-likelihood, beyond 1 for each parameter.
_LEAD = 2.0
# Selection is found beside a force if it gains this much, which chance does once in 400 times.
_GAIN = 4.0
# Tracks may have been chosen for coming close if this share of them began further out.
_BEGAN_OUTSIDE = 0.8
# In standard deviations of a step.
_OVERSHOOT = 0.5826


def selection_rival(fit: Fit, can_mimic: bool) -> list[Rival]:
    """If selection explains the steps of these whole records as well as their force does.

    Unless it `can_mimic` all of the force, it may still add to it.
    """
    likelihood, steps = fit.likelihood, fit.likelihood.steps
    closest = np.minimum.reduceat(steps.source.value, steps.source.first) / steps.length_unit
    # A track that is lost at once may be in the file for any reason.
    reach = float(closest[steps.source.lengths > 1].max())
    findings = {}
    if reach > 0 and np.mean(steps.first > 1.2 * reach) > _BEGAN_OUTSIDE:
        findings[reach] = f"held only the tracks that come within {steps.to_user(reach):.3g}"
    if np.any(closest <= 0):
        findings[0.0] = "lacked some of the tracks that never arrive"
    for within, words in findings.items():
        if _stands(fit, _given_outcome(likelihood, within), within > 0, can_mimic):
            finding = (
                f"The steps are as they would be if the file {words}. That looks like a force, so "
                "none is given. Add the other tracks or, if none was left out, set "
                f"{option('records', 'whole')}."
            )
            withholds = ("force", "direction") if can_mimic else ("force",)
            return [Rival("selection", False, finding, withholds)]
    return []


def hurried_rival() -> Rival:
    """For end sections. Of walkers that start far out, only those that run straight are in time."""
    finding = (
        "These end sections come from a short movie, in which only the tracks that happen to run "
        "straight arrive. That looks like a force, so none is given. Whole tracks, with those "
        "that never arrive, would show it."
    )
    return Rival("selection", False, finding, ("force", "direction", "noise", "spread"))


def _given_outcome(likelihood: Likelihood, reach: float) -> Likelihood:
    """For the steps before a track comes within `reach`, and not too near the movie's end."""
    steps = replace(likelihood.steps, source=with_deadlines(likelihood.steps.source))
    # A path touches a distance this much sooner than one of its samples does (Siegmund).
    touched = max(reach - _OVERSHOOT * likelihood.step_variance**0.5, 0)
    given = replace(likelihood, steps=steps, reach=touched, effort=Effort())
    has_come = np.full(steps.tracks, np.inf)
    np.minimum.at(has_come, steps.track, np.where(steps.origin <= reach, steps.time, np.inf))
    return replace(given, chosen=given.scored & (steps.time < has_come[steps.track]))


def _stands(fit: Fit, given: Likelihood, is_all: bool, can_mimic: bool) -> bool:
    """If that outcome `is_all` that the file has, the search for the share kept begins at 0."""
    if not keeps_enough(given, fit.likelihood):
        return False
    plain = fit.refit(likelihood=replace(fit.likelihood, chosen=given.scored, effort=Effort()))
    curve = [name for name in fit.free if name.startswith("force_") and name not in SHARED]
    in_time = [name for name in (*TRENDS["force"], *TRENDS["drift"]) if name in fit.free]
    start = plain.theta.without(in_time).but(kept=0.0 if is_all else SHARED["kept"].high - 1.5)
    if can_mimic:
        free = (*fit.fixing(*in_time, "spread_force"), "kept")
        no_force = start.without([*curve, "spread_force"])
        unforced = maximise(given, no_force, free, rival=plain.total, held=curve)
        # The curve's effective number of parameters, which its penalty lowers.
        leverage = np.diag(inverted(plain.information + plain.prior) @ plain.information)
        parameters = leverage[np.isin(plain.free, [*curve, *in_time])].sum()
        if plain.total - unforced.total < parameters + _LEAD:
            return True
    both = maximise(given, start, (*fit.fixing(*in_time), "kept"), plain.posterior, plain.total)
    # Selection makes a force seem to change with time. Then it needs only to do as well as that.
    return both.total - plain.total > (-len(in_time) - _LEAD if in_time else _GAIN)
