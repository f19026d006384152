"""Tracks that are in the file because of how they ended. They look driven without any force.

If a file has all tracks that arrive in time and a share k of the others, each step is tilted by
the chance H = k + (1 - k) P that its track is in the file, where P is that of arriving. Tracks may
also have been chosen for coming close.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from targetstate.inference.data.records import LOST_SHARE, with_deadlines
from targetstate.inference.fit.fitting import Fit, inverted, maximise
from targetstate.inference.fit.likelihood import Effort, Likelihood
from targetstate.inference.fit.mixing import adaptive_gauss_hermite
from targetstate.inference.fit.parameters import FORCE_TRENDS, SHARED, Theta
from targetstate.inference.fit.scored_steps import OVERSHOOT, keeps_enough
from targetstate.inference.results import Rival
from targetstate.inference.rivals.trends import has_sharp_switch
from targetstate.spelling import option

# A force rules out selection if it gains this much log-likelihood, beyond 1 for each parameter.
_LEAD = 2.0
# Selection is found beside a force if it gains this much, which chance does once in 400 times.
_GAIN = 4.0
# It then changes the force if it moves the curve by this many standard errors.
_MOVED = 2.0
# Tracks of a kind are missing if the fit expects this many, and there is none.
_MISSING = 7.0
# Tracks may have been chosen for coming close if this share of them began further out.
_BEGAN_OUTSIDE = 0.8
# Displacements have an edge if more than so many lie within this share of their standard deviation
# of the least. In a normal tail, about 2 do.
_PILED, _EDGE = 11, 0.3

SHORT_MOVIE = Rival(
    "selection",
    False,
    "These end sections come from a short movie, in which only the tracks that happen to run "
    "straight arrive. That looks like a force, so none is given. Whole tracks, with those that "
    "never arrive, would show it.",
    ("force", "direction", "noise", "spread"),
)


def hurried_rival() -> Rival:
    """The chance that a track arrives in time is known only for a force that does not change."""
    finding = (
        "The force changes with time. Choosing the tracks that arrive in time adds to that, so its "
        "size is not given. Add the tracks that never arrived or, if there were none, set "
        f"{option('records', 'whole')}."
    )
    return Rival("selection", False, finding, ("force",))


def selection_rival(fit: Fit, can_mimic: bool, is_trending: bool) -> list[Rival]:
    """If selection explains the steps of these whole records as well as their force does.

    Unless it `can_mimic` all of the force, it may still add to it, or make it seem to be trending.
    """
    likelihood, steps = fit.likelihood, fit.likelihood.steps
    closest = np.minimum.reduceat(steps.source.value, steps.source.first) / steps.length_unit
    # A track that is lost at once may be in the file for any reason.
    reach = float(closest[steps.source.lengths > 1].max())
    is_gradual = is_trending and not has_sharp_switch(fit)
    if can_mimic and is_gradual and np.mean(~steps.is_lost & (steps.last > 0)) <= LOST_SHARE:
        # Tracks that were lost early do not show that those which stay to the end were kept.
        return [_rival("lacked the tracks that last to the end", ("force", "direction"))]
    findings = {}
    if reach > 0 and np.mean(steps.first > 1.2 * reach) > _BEGAN_OUTSIDE:
        findings[reach] = f"held only the tracks that come within {steps.to_user(reach):.3g}"
    if np.any(closest <= 0):
        findings[0.0] = "lacked some of the tracks that never arrive"
    for within, words in findings.items():
        given = _given_outcome(likelihood, within)
        if not keeps_enough(given, likelihood):
            continue
        plain = fit.refit(likelihood=replace(likelihood, chosen=given.scored, effort=Effort()))
        kept = 0.0 if within else SHARED["kept"].high - 1.5
        start = plain.theta.without(FORCE_TRENDS).but(kept=kept)
        withholds: tuple[str, ...] = ("force", "direction")
        if not (can_mimic and _does_without_force(fit, plain, given, start)):
            withholds = _changed_beside_force(plain, given, start, is_trending)
        if withholds:
            return [_rival(words, withholds)]
    return []


def _rival(words: str, withholds: tuple[str, ...]) -> Rival:
    finding = (
        f"The steps are as they would be if the file {words}. That looks like a force, so none is "
        f"given. Add the other tracks or, if none was left out, set {option('records', 'whole')}."
    )
    return Rival("selection", False, finding, withholds)


def ends_rival(fit: Fit) -> list[Rival]:
    """If the tracks that do not arrive were chosen by their net displacement."""
    steps = fit.likelihood.steps
    advance = steps.by_track(fit.averaged(fit.terms.expected) - steps.origin)
    width = np.sqrt(steps.by_track(fit.averaged(np.exp(fit.terms.log_variance))))
    is_out, moved = (steps.to_user(steps.last) > 0) & (width > 0), steps.last - steps.first
    if steps.has_ties or not is_out.any():
        return []
    # Even with the fitted force, many would end farther out.
    if ndtr(advance[is_out] / width[is_out]).sum() > _MISSING and not np.any(moved > 0):
        words = "held only the tracks that end closer than they began"
        return [_rival(words, ("force", "direction"))]
    # A diffusion's least displacement is a lone one in a tail. A filter's is an edge, the same in
    # both directions.
    least, edge = np.abs(moved[width > 0]).min(), _EDGE * np.median(width[is_out])
    piled = moved[is_out & (np.abs(moved) < least + edge)]
    if least > 2 * edge and len(piled) > _PILED and piled.min() < 0 < piled.max():
        words = f"held only the tracks that move by over {least * steps.length_unit:.2g} in all"
        return [_rival(words, ("force", "direction", "spread"))]
    return []


def _given_outcome(likelihood: Likelihood, reach: float) -> Likelihood:
    """For the steps before a track comes within `reach`, and not too near the movie's end."""
    steps = replace(likelihood.steps, source=with_deadlines(likelihood.steps.source))
    # A path touches a distance this much sooner than one of its samples does (Siegmund).
    touched = max(reach - OVERSHOOT * likelihood.step_variance**0.5, 0)
    given = replace(likelihood, steps=steps, reach=touched, effort=Effort())
    has_come = np.full(steps.tracks, np.inf)
    np.minimum.at(has_come, steps.track, np.where(steps.origin <= reach, steps.time, np.inf))
    return replace(given, chosen=given.scored & (steps.time < has_come[steps.track]))


def _does_without_force(fit: Fit, plain: Fit, given: Likelihood, start: Theta) -> bool:
    """The steps after a track has come close, which only `fit` scores, need no force either."""
    curve = [name for name in plain.theta.family.bounds if name.startswith("force")]
    free = (*plain.fixing(*FORCE_TRENDS, "spread_force"), "kept")
    start = start.without([*curve, "spread_force"])
    unforced = maximise(given, start, free, rival=plain.total, held=curve)
    gain = plain.total - unforced.total
    if given.reach:
        later = replace(plain.likelihood, chosen=fit.likelihood.scored & ~given.scored)
        gain += np.subtract(
            *(adaptive_gauss_hermite(later, x.theta).value.sum() for x in (fit, unforced))
        )
    # The curve's effective number of parameters, which its penalty lowers.
    leverage = np.diag(inverted(plain.information + plain.prior) @ plain.information)
    return bool(gain < leverage[np.isin(plain.free, [*curve, *FORCE_TRENDS])].sum() + _LEAD)


def _changed_beside_force(
    plain: Fit, given: Likelihood, start: Theta, is_trending: bool
) -> tuple[str, ...]:
    """The claims that selection changes, if it is found beside the force."""
    free = (*plain.fixing(*FORCE_TRENDS), "kept")
    both = maximise(given, start, free, plain.posterior, rival=plain.total)
    # In place of a trend, selection needs only to do as well.
    needed = len(free) - 1 - len(plain.free) - _LEAD if is_trending else _GAIN
    L = np.quantile(plain.likelihood.covered, np.linspace(0.1, 0.9, 9))
    force, error = plain.propagated(lambda theta: theta.force_and_noise(L)[0])
    other = both.theta.force_and_noise(L)[0]
    is_moved = is_trending or np.any(np.abs(other - force) > _MOVED * error)
    if not (both.total - plain.total > needed and is_moved):
        return ()
    return ("force",) if other @ force > force @ force / 2 else ("force", "direction")
