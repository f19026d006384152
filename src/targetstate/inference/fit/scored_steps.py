"""Which steps a fit scores: those that set out from distances where the model can describe them."""

import math
from dataclasses import replace

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.inference.data.steps import Steps
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.guess import power_law_through, sketch
from targetstate.inference.fit.likelihood import Likelihood
from targetstate.inference.fit.parameters import TRENDS
from targetstate.spelling import option
from targetstate.wording import counted

MIN_TRACKS = 5
MIN_STEPS = 50
# The mean overshoot of a walk over a level, in standard deviations of its step (Siegmund).
OVERSHOOT = 0.5826

# The thresholds below are tuned against the rates of the calibration study.

# Rates near an edge are counted in blocks of at least so many samples.
_BLOCK = 30
# A step says little where this share of steps arrives.
_SURE_ARRIVAL = 0.75
# It is close to normal where only this share does.
_RARE_ARRIVAL = 0.03
# The grid does not resolve an arrival by steps of this many standard deviations. Steps are then
# scored from this multiple of the distance from which tracks arrive.
_SHARP_STEP, _CLEARANCE = 4.0, 1.2
# Tracks are lost at an edge if this share of the samples there is a last one, and this multiple of
# the share elsewhere. The zone ends where the share is below the second pair's sum.
_EDGE_LOSS, _EDGE_RATIO, _INNER_LOSS, _INNER_RATIO = 0.15, 5, 0.01, 2
# A measurement error counts from this share of a step's variance, and this many standard errors.
_LEAST_ERROR, _ERROR_SIGNIFICANCE = 0.01, 3
# Steps are not scored within this many of its standard deviations of the target, or this many
# median distances, as long as this share of the steps remains.
ERROR_REACH, _LARGEST_REACH, _LEAST_SCORED = 4.0, 0.7, 0.3
# Memory costs at most this share of the steps, those nearest to the target.
_MEMORY_SHARE = 0.15

Range = tuple[float, float]


class TooLittle(Exception):
    """The steps cannot carry a fit. The message says why."""


def likelihood_for(steps: Steps | None, fit_range: Range | None) -> tuple[Likelihood, list[str]]:
    """The steps' likelihood, and a note on each range of distances that it leaves out unasked."""
    if steps is None:
        raise TooLittle("No track has two samples before its end.")
    low, high = steps.from_user(np.array(fit_range)) if fit_range else (0.0, math.inf)
    likelihood, notes = Likelihood(steps, 1.0, float(low), float(high)), list[str]()
    _check_enough(likelihood, fit_range)
    if steps.is_forward and not steps.source.offset:
        narrower, notes = _clear_of_losses(likelihood)
        _check_enough(narrower, fit_range)
        likelihood = _from(narrower, _arrival_zone(steps))
    guess = power_law_through(sketch(steps, likelihood.scored))
    speed = math.sqrt(np.mean(((steps.observed - steps.origin) / steps.duration) ** 2))
    return replace(likelihood, step_variance=math.exp(guess["log_D"]), drift_unit=speed), notes


def _check_enough(likelihood: Likelihood, fit_range: Range | None) -> None:
    steps, usable = likelihood.steps, likelihood.scored
    tracks = len(np.unique(steps.track[usable]))
    if tracks < MIN_TRACKS or usable.sum() < MIN_STEPS:
        low, high = steps.to_user(np.quantile(steps.origin, [0.05, 0.95]))
        widen = f" Widen {option('fit_range')}: most distances lie from {low:.3g} to {high:.3g}."
        cure = widen if fit_range else ""
        raise TooLittle(
            f"There are too few data: {counted(int(usable.sum()), 'step')} between samples, in "
            f"{counted(tracks, 'track')}. A fit needs {MIN_STEPS} steps in {MIN_TRACKS} tracks, "
            f"and a clear answer usually over 1,000 steps.{cure}"
        )
    if len(np.unique(steps.origin[usable])) < 3:
        raise TooLittle(
            "The tracks take fewer than three distinct distances, too few to show a law."
        )


def _from(likelihood: Likelihood, low: float, skips_first: bool = False) -> Likelihood:
    """Scoring from this distance on, unless too little would remain."""
    skips_first |= likelihood.skips_first
    narrower = replace(likelihood, low=max(low, likelihood.low), skips_first=skips_first)
    return narrower if keeps_enough(narrower, likelihood) else likelihood


def keeps_enough(narrower: Likelihood, before: Likelihood) -> bool:
    return bool(narrower.scored.sum() >= max(_LEAST_SCORED * before.scored.sum(), MIN_STEPS / 2))


def _zone(place: FloatArray, happens: BoolArray, rate: float, size: int) -> float:
    """The largest place up to which an event has over this rate, block by block. Or -inf."""
    order = np.argsort(place, kind="stable")
    place, sums = place[order], np.append(0, np.cumsum(happens[order]))
    start = 0
    while start + size < len(place):
        # Equal places share a block.
        end = int(np.searchsorted(place, place[start + size - 1], "right"))
        if sums[end] - sums[start] <= rate * (end - start):
            break
        start = end
    return float(place[start - 1]) if start else -math.inf


def _arrival_zone(steps: Steps) -> float:
    arrives, later = steps.observed <= 0, steps.previous >= 0
    if not arrives.any():
        return 0.0
    edge = float(np.quantile(steps.origin[arrives], 0.98))
    before = later & ~arrives & (steps.origin < 2 * edge)
    advance = steps.observed - steps.origin
    if before.sum() >= MIN_TRACKS:
        # Within a track, so that tracks of different speeds do not blur it.
        change = advance[before] - advance[steps.previous[before]]
        if -np.median(advance[before]) > _SHARP_STEP * np.std(change) / math.sqrt(2):
            return _CLEARANCE * edge
    return _zone(steps.origin, arrives, _SURE_ARRIVAL, min(_BLOCK, int(arrives.sum())))


def _clear_of_losses(likelihood: Likelihood) -> tuple[Likelihood, list[str]]:
    """Where tracks leave the record, the steps that remain are those that turned back."""
    steps, notes = likelihood.steps, []
    top = steps.origin >= steps.origin.max()
    if top.sum() >= MIN_TRACKS and np.mean(steps.observed[top] == steps.origin[top]) > 0.5:
        likelihood = replace(likelihood, high=min(likelihood.high, steps.origin[~top].max()))
        notes.append(
            f"Tracks that reach a distance of {steps.to_user(steps.origin.max()):.3g} stay there. "
            "It is taken as a second boundary, and the steps from there are not fitted."
        )
    early = steps.is_lost
    place = np.append(steps.origin, steps.last[early])
    is_lost = np.arange(len(place)) >= len(steps.origin)
    middle = np.abs(np.argsort(np.argsort(place)) / len(place) - 0.5) < 0.3
    usual, size = is_lost[middle].mean(), max(_BLOCK, int(early.sum()) // 2)
    for sign, side in ((1, "closer"), (-1, "farther")):
        if _zone(sign * place, is_lost, max(_EDGE_LOSS, _EDGE_RATIO * usual), size) == -math.inf:
            continue
        edge = sign * _zone(sign * place, is_lost, _INNER_LOSS + _INNER_RATIO * usual, size)
        if likelihood.low < edge < likelihood.high:
            low, high = (edge, likelihood.high) if sign > 0 else (likelihood.low, edge)
            likelihood = replace(likelihood, low=low, high=high)
            notes.append(
                f"{counted(int(np.sum(sign * steps.last[early] <= sign * edge)), 'track')} end "
                f"without arriving, {side} than {steps.to_user(edge):.3g} from the target. The "
                f"steps from there are a selection, and are not fitted."
            )
    return likelihood, notes


def error_size(fit: Fit) -> float:
    """The measurement error's standard deviation at the median distance."""
    return math.sqrt(fit.theta["error"] * fit.likelihood.step_variance)


def error_ratio(fit: Fit) -> float:
    """The error's variance over that of a step, at the near distance."""
    near = np.array([near_distance(fit.likelihood)])
    error = error_size(fit) ** 2 * near ** fit.theta["error_power"]
    return float((error / fit.theta.force_and_noise(near)[1])[0])


def has_error(fit: Fit) -> bool:
    error = fit.theta["error"]
    return error > _LEAST_ERROR and error > _ERROR_SIGNIFICANCE * fit.standard_error(error=1)


def clear_of_error(fit: Fit, errors: float = ERROR_REACH) -> Likelihood:
    """Without the steps that set out within the error's reach of the target.

    There the error also decides where a track seems to end, which the filter does not model.
    """
    growth = np.quantile(fit.likelihood.times[:, 1:] @ fit.theta.vector(TRENDS["error"]), 0.9)
    reach = min(error_size(fit) * math.exp(growth / 2), _LARGEST_REACH / ERROR_REACH) * errors
    return _from(replace(fit.likelihood, early=0.0), reach, skips_first=True)


def clear_of_arrival(likelihood: Likelihood) -> Likelihood:
    """Without the steps that may well arrive. Their mean and variance are right, but they are far
    from normal, and weighing a track's own factors needs that too."""
    steps = likelihood.steps
    if not steps.is_forward or not (arrives := steps.observed <= 0).any():
        return likelihood
    size = max(_BLOCK, int(arrives.sum()) // 2)
    low = _zone(steps.origin, arrives, _RARE_ARRIVAL, size)
    return _from(likelihood, low) if low > likelihood.low else likelihood


def clear_of_memory(likelihood: Likelihood, reaches: float = 1) -> Likelihood:
    """Without the steps that may touch the target, which a smooth path does less readily."""
    steps = likelihood.steps
    arriving = steps.origin[steps.observed <= 0] if steps.is_forward else steps.first
    reach = np.quantile(arriving, 0.9 if steps.is_forward else 0.5) if len(arriving) else 0
    return _from(
        likelihood, reaches * min(reach, np.quantile(steps.origin, _MEMORY_SHARE)), skips_first=True
    )


def near_distance(likelihood: Likelihood) -> float:
    """A tenth of the samples that the fit covers lie closer to the target than this."""
    steps = likelihood.steps
    distance = steps.samples()[2]
    distance = distance[steps.to_user(distance) > 0]
    return float(np.quantile(distance[likelihood.in_range(distance)], 0.1))
