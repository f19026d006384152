"""What tracking and the microscope do to steps: leaps, a link radius, an edge, and shared kicks."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from targetstate.arrays import BoolArray
from targetstate.inference.data.steps import to_steps
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.linking import linked
from targetstate.inference.fit.residuals import between_tracks
from targetstate.inference.fit.scored_steps import clear_of_arrival, keeps_enough
from targetstate.inference.fit.spreads import SUSPICION_LEVEL, spread_test
from targetstate.inference.results import Rival
from targetstate.wording import counted

# Leaps are residuals beyond the second size, once one is beyond the third. They are no part of a
# heavy tail if under twice the normal share lies between the first two sizes.
_SHOULDER, _LEAP, _CLEAR_LEAP = 3.0, 5.0, 7.0
# A limit that nothing passes is real if the fit expects this many steps to pass it. By chance, that
# number is exponential with a mean of 1.
_MISSING = 9.0
# Steps are not scored within this many of their standard deviations of an edge.
_EDGE_REACH = 2.5
# Shared kicks count from this many standard errors.
_CLEAR_KICKS = 3.5

_BROKEN = Rival(
    "link_radius",
    False,
    "The tracker seems to have broken the tracks at long steps, which hides part of the noise and "
    "of the force. Link them again with a larger radius.",
    ("force", "noise", "spread"),
)


def as_recorded(fit: Fit) -> Fit:
    """With each of these terms that the steps call for."""
    fit = _without_leaps(fit)
    if not fit.likelihood.steps.is_forward:
        return fit
    if not fit.likelihood.steps.has_ties:
        fit = _clear_of_edge(_with_radius(fit))
    return _with_kicks(fit)


def _leaps_of(fit: Fit) -> BoolArray:
    """The few steps that are far too long among normal ones, as where two tracks swap their ids."""
    steps, scored = fit.likelihood.steps, clear_of_arrival(fit.likelihood).scored
    # A track may have its own noise. One of few steps is given some of the average.
    squares = steps.by_track(np.minimum(fit.residual**2, _SHOULDER**2) * scored)
    scale = np.sqrt(
        (squares + _SHOULDER**2) / (steps.by_track(scored.astype(float)) + _SHOULDER**2)
    )
    size = np.abs(fit.residual) / scale[steps.track] * scored
    shoulder = np.sum((size > _SHOULDER) & (size <= _LEAP))
    is_normal = shoulder < 4 * ndtr(-_SHOULDER) * scored.sum() + np.sum(size > _LEAP)
    # Leaps that all go one way are part of the motion.
    ways = np.sign(fit.residual[size > _LEAP])
    is_aimless = abs(ways.sum()) <= _SHOULDER * math.sqrt(len(ways))
    is_clear = size.max() > _CLEAR_LEAP or fit.likelihood.leaps > 0
    return (size > _LEAP) & (is_clear and is_normal and is_aimless and not steps.has_ties)


def _without_leaps(fit: Fit) -> Fit:
    """After a leap, a track may be that of another object. In reverse time, it is left out."""
    # The largest leaps hide smaller ones, by raising the noise.
    for _ in range(2):
        likelihood, steps, leaps = fit.likelihood, fit.likelihood.steps, _leaps_of(fit)
        if not leaps.any():
            break
        samples, begins = steps.source, np.zeros(len(steps.source.time), bool)
        begins[samples.first[steps.track] + steps.past_sums(np.ones(len(leaps)), 0).astype(int)] = (
            leaps
        )
        pieces = samples.split(begins)
        if not steps.is_forward:
            pieces = pieces.select(~begins[pieces.first])
        cut = to_steps(replace(pieces, chosen_from=samples.chosen_from or samples), like=steps)
        assert cut
        fit = fit.refit(
            likelihood=replace(likelihood, steps=cut, leaps=likelihood.leaps + int(leaps.sum()))
        )
    return fit


def _with_radius(fit: Fit) -> Fit:
    """If no step is longer than some length, and enough tracks end for the longer ones."""
    likelihood, steps = fit.likelihood, fit.likelihood.steps
    chosen = likelihood.scored & steps.is_one_frame & (steps.observed > 0)
    radius = float(np.abs(steps.observed - steps.origin)[chosen].max(initial=0))

    def broken(fit: Fit, sideways: float) -> float:
        terms = replace(fit.likelihood, radius=math.inf).terms(fit.theta, fit.shifts)
        advance, variance = terms.expected[0] - steps.origin, np.exp(terms.log_variance[0])
        return float(np.sum(1 / linked(advance[chosen], variance[chosen], radius, sideways)[2] - 1))

    lost = int(steps.is_lost.sum())
    if not radius or lost < _MISSING or not broken(fit, 0) > _MISSING:
        return fit
    cut = fit.refit(likelihood=replace(likelihood, radius=radius))
    # Steps that are bounded by their nature would need far more broken tracks than there are.
    return cut if cut.converged and broken(cut, steps.source.scale.sideways) < 2 * lost else fit


def uneven_links(fit: Fit) -> Rival | None:
    """Where the noise varies, a radius breaks the noisy stretches most, which no law undoes."""
    if fit.likelihood.radius == math.inf:
        return None
    varies = spread_test(fit, "noise", "blur" in fit.free).p_value < SUSPICION_LEVEL
    return _BROKEN if varies else None


def _clear_of_edge(fit: Fit) -> Fit:
    """Without the steps that a wall turns back, or that the edge of the image removes."""
    likelihood, steps, scored = fit.likelihood, fit.likelihood.steps, fit.likelihood.scored
    edge = max(steps.observed.max(), steps.first.max())
    width = np.exp(fit.terms.log_variance[0] / 2)
    # The fit has bent to the edge, so the steps are taken to go on as those of the outer half do.
    outer = scored & (steps.origin >= np.median(steps.origin[scored]))
    speed = np.mean((fit.terms.expected[0] - steps.origin)[outer] / steps.duration[outer])
    beyond = (steps.origin + speed * steps.duration - edge) / width
    if not ndtr(beyond[scored & (steps.previous >= 0)]).sum() > _MISSING:
        return fit
    high = min(likelihood.high, edge - _EDGE_REACH * float(np.median(width[outer])))
    is_wall = np.sum(steps.is_lost & (steps.last > high)) < _MISSING / 2
    clear = replace(likelihood, high=high, wall=edge if is_wall else math.inf)
    return fit.refit(likelihood=clear) if keeps_enough(clear, likelihood) else fit


def _with_kicks(fit: Fit) -> Fit:
    """If the residuals of one frame correlate more than those of successive frames."""
    (within, across), errors = between_tracks(fit)
    kicks = float(within - max(across, 0))
    if not kicks > max(_CLEAR_KICKS * np.linalg.norm(errors), across):
        return fit
    return fit.refit(likelihood=replace(fit.likelihood, kicks=min(kicks, 1.0)))


def about_recording(fit: Fit, finest: Fit) -> list[Rival]:
    """The `finest` fit has steps of one frame."""
    likelihood, steps, found = fit.likelihood, fit.likelihood.steps, {}
    if steps.source.scale.sideways:
        found["geometry"] = (
            "Sideways motion carries a track away from the centre, as there is more room further "
            "out. That drift is allowed for, and is no part of the force."
        )
    if likelihood.leaps:
        found["leaps"] = (
            f"The tracks leap in {counted(likelihood.leaps, 'step')}, far beyond all "
            "others, as where ids are swapped. The fit cuts the tracks there."
        )
    if likelihood.radius < math.inf:
        found["link_radius"] = (
            f"No step is longer than {likelihood.radius * steps.length_unit:.3g}, and many tracks "
            "end early, as if the tracker linked no further. The missing steps are allowed for."
        )
    if likelihood.kicks:
        found["shared_kicks"] = (
            f"The tracks move together in each frame, by {likelihood.kicks:.0%} of their noise, as "
            "on a stage that wanders. The intervals allow for that."
        )
    rivals = [Rival(name, True, finding) for name, finding in found.items()]
    if steps.source.scale.is_anisotropic:
        finding = (
            "The tracks move more freely along one axis than along another, so their distance "
            "alone has no one noise and no one drift. Scale the axes to equal noise, or analyse "
            "one coordinate."
        )
        rivals.append(Rival("anisotropy", False, finding, ("force", "noise", "spread")))
    if finest.likelihood.radius < math.inf == likelihood.radius:
        rivals.append(_BROKEN)
    return rivals
