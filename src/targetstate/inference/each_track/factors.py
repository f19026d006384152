"""Each track's own factors on the fitted force and noise, and what they leave unexplained.

A track is fitted by itself, and is not drawn towards the others. So its interval holds even if it
is unusual, and a relation to a cell's size is not flattened.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import stdtrit

from targetstate.arrays import BoolArray, Columns, FloatArray
from targetstate.inference.data.steps import MAX_SAMPLES, Steps, to_steps
from targetstate.inference.each_track.misfits import residual_tests
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.likelihood import Effort, Likelihood
from targetstate.inference.fit.parameters import STRENGTHS, Theta
from targetstate.inference.fit.scored_steps import clear_of_arrival

# A track with fewer steps has no noise of its own. It still gets a force: the short tracks are the
# fast ones, and the others alone would be a selection.
_FEWEST_STEPS = 5
# The steps' moments are nearly linear in the factors. They are expanded about an average track, and
# then about each track's own factors within these bounds, noise first.
_EXPANSIONS, _LEAST_CENTRE, _LARGEST_CENTRE = 2, (0.05, 0.4), (20.0, 2.5)
_ITERATIONS, _SLOPE_STEP = 8, 0.01
# The least and the largest factor on the noise, and how far its logarithm moves in one iteration.
_NOISE_BOUNDS, _NOISE_STRIDE = (1e-4, 1e4), 1.5
# The expansion is followed no further: down to this share of the variance that the noise alone
# would leave, and in the mean up to this multiple of the noise.
_LEAST_VARIANCE, _FARTHEST_NOISE = 0.1, 4.0
# In the units of `_luck`, a track's way counts as at least the first, and the force stretches a
# shift by at most the exponential of the second.
_LEAST_WAY, _MOST_STRETCH = 1.0, 10.0


class _Expansion(NamedTuple):
    """The steps' means and variances at a `centre`, and their slopes in noise and force."""

    centre: FloatArray
    mean: FloatArray
    variance: FloatArray
    mean_slopes: FloatArray
    variance_slopes: FloatArray


class _Solution(NamedTuple):
    """By track, noise first. The noise's error is that of ln(noise + `floor`).

    The floor is the factor that would scatter the steps as much as the measurement error does.
    """

    factors: FloatArray
    errors: FloatArray
    floor: FloatArray
    residual: FloatArray


def own_factors(fit: Fit, has_force: bool, distance: FloatArray) -> Columns:
    """By `row` of the outcomes: each factor with its `_se`, and the `residual_tests`.

    `steps`, `freedom` and `floor` go with the errors. `distance` spans the curves.
    """
    likelihood = clear_of_arrival(fit.likelihood)
    parts = [_of_tracks(batch, fit.theta, has_force) for batch in _batches(likelihood)]
    table = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    of_noise, of_force = _error_of_average(fit, distance)
    share = table["noise"] / (table["noise"] + table["floor"])
    table["noise_se"] = np.hypot(table["noise_se"], of_noise * share)
    table["force_se"] = np.hypot(table["force_se"], of_force * table["force"])
    return table


def intervals(table: Columns) -> Columns:
    """The columns of tracks.parquet."""
    reach, floor = stdtrit(table["freedom"], 0.975), table["floor"]
    force, noise = reach * table["force_se"], np.exp(reach * table["noise_se"])
    # The logarithm of a variance from n steps comes out too low by 1 / n.
    middle = (table["noise"] + floor) * np.exp(1 / np.maximum(table["steps"], 1))
    return {
        "force_factor": table["force"],
        "force_factor_low": table["force"] - force,
        "force_factor_high": table["force"] + force,
        "noise_factor": table["noise"],
        "noise_factor_low": np.clip(middle / noise - floor, 0, table["noise"]),
        "noise_factor_high": middle * noise - floor,
    }


def _batches(likelihood: Likelihood) -> Iterator[Likelihood]:
    """All tracks, also those beyond the fit's random choice."""
    if (samples := likelihood.steps.source.chosen_from) is None:
        yield replace(likelihood, effort=Effort())
        return
    # A batch ends with the last track that stays below the next multiple of MAX_SAMPLES.
    ends = np.flatnonzero(np.append(np.diff((samples.last + 1) // MAX_SAMPLES) > 0, True)) + 1
    for first, end in zip([0, *ends], ends, strict=False):
        batch = samples.select(slice(first, end))
        if steps := to_steps(batch, likelihood.steps):
            yield replace(likelihood, steps=steps, grid=likelihood.u, effort=Effort())


def _of_tracks(likelihood: Likelihood, theta: Theta, has_force: bool) -> Columns:
    steps, scored = likelihood.steps, likelihood.scored
    count = steps.by_track(scored.astype(float))
    factors, is_long = np.ones((2, steps.tracks)), count >= _FEWEST_STEPS
    for _ in range(_EXPANSIONS):
        centre = np.clip(factors.T, _LEAST_CENTRE, _LARGEST_CENTRE).T
        near = _expanded(likelihood, theta, centre, has_force)
        factors, errors, floor, residual = _solved(near, steps, scored, factors, is_long)
    if has_force and steps.is_forward:
        factors[1] -= _luck(likelihood, theta, factors, errors[1] ** -2)
    # Fitting the force takes one of a track's steps, and heavy tails make a variance less certain.
    if has_force:
        factors[0] += (factors[0] + floor) / np.maximum(count - 1, 1)
    if len(pooled := residual[scored & is_long[steps.track]]):
        errors[0] *= np.sqrt(max((np.mean(pooled**4) / np.mean(pooled**2) ** 2 - 1) / 2, 1))
    # Behind a measurement error, a noise may come out far too low, and the force's error with it.
    errors[1] *= np.sqrt(1 + is_long * floor * errors[0] / np.maximum(factors[0], _LEAST_CENTRE[0]))
    # A short track's noise may be that of any other.
    errors[1, ~is_long] *= np.exp(theta["spread_noise"] / 2)
    is_known = np.array([is_long, (count > 0) & has_force]) & np.isfinite(factors + errors)
    table = {"row": steps.source.outcome_row, "steps": count, "floor": floor}
    table["freedom"] = np.where(is_long, count - 2, np.inf)
    for name, value, error, known in zip(STRENGTHS, factors, errors, is_known, strict=True):
        table[name], table[f"{name}_se"] = np.where(known, [value, error], np.nan)
    return table | residual_tests(steps, scored, residual, has_force)


def _luck(
    likelihood: Likelihood, theta: Theta, factors: FloatArray, information: FloatArray
) -> FloatArray:
    """What a force factor gains on average, because how much a track shows depends on its luck.

    With distances as y = the integral of -f / D, and time as the information I, a track is a walk
    whose drift is its factor. Its first step is unbiased. Given the way from y0 to y, that step's
    mean is (y0 - y) / I - (2 y / I) / (exp(2 y y0 / I) - 1), which at y = 0 is y0 / I - 1 / y0.

    For a track that the movie cuts short, luck also decides how strong a force it meets. That adds
    the derivative of 1 / I by the factor, along the track's own kicks.
    """
    steps, L = likelihood.steps, np.linspace(likelihood.covered[0], likelihood.covered[-1], 200)
    force, noise = theta.force_and_noise(L)
    if np.any(theta.force_and_noise(np.quantile(likelihood.covered, [0.1, 0.5, 0.9]))[0] > 0):
        return np.zeros(steps.tracks)
    is_on_way = (steps.to_user(steps.last) > 0) & (steps.last > likelihood.low)
    y = cumulative_trapezoid(np.maximum(-force, 0) / noise, L.clip(min=likelihood.low), initial=0)
    last = np.interp(steps.last, L, y) / factors[0] * is_on_way + 1e-9
    first = np.maximum(factors[1] * information + last, _LEAST_WAY)
    by_arriving = 2 * last / information / np.expm1(2 * last * first / information)

    speed, stretch, by_distance = (
        np.interp(steps.origin, L, values) * steps.duration
        for values in (force, np.gradient(force, L), np.gradient(force**2 / noise, L))
    )
    growth = np.exp(steps.past_sums(stretch, 1).clip(-_MOST_STRETCH, _MOST_STRETCH))
    moved = growth * steps.past_sums(speed / growth, 1)
    gained = steps.by_track(by_distance * moved * likelihood.scored) / factors[0]
    by_speed = -gained / np.maximum(information, _LEAST_WAY) ** 2 * is_on_way
    return np.asarray(np.nan_to_num(by_arriving + by_speed))


def _expanded(
    likelihood: Likelihood, theta: Theta, centre: FloatArray, has_force: bool
) -> _Expansion:
    def moments(law: Theta) -> FloatArray:
        terms = likelihood.terms(law, np.pad(np.log(centre).T, ((0, 0), (0, 1)))[None])
        return np.array([terms.expected[0], np.exp(terms.log_variance[0])])

    own = centre[:, likelihood.steps.track]
    here, slopes = moments(theta), np.zeros((2, *own.shape))
    for axis, name in enumerate(STRENGTHS if has_force else STRENGTHS[:1]):
        change = moments(theta.scaled(name, _SLOPE_STEP)) - here
        slopes[:, axis] = change / (own[axis] * np.expm1(_SLOPE_STEP))
    return _Expansion(centre, here[0], here[1], slopes[0], slopes[1])


def _solved(
    near: _Expansion, steps: Steps, scored: BoolArray, start: FloatArray, is_long: BoolArray
) -> _Solution:
    """Solve in turn for the force by least squares, and for the noise by Fisher's scoring."""

    def summed(values: FloatArray) -> FloatArray:
        return steps.by_track(np.where(scored, values, 0))

    def ratio(above: FloatArray, below: FloatArray) -> FloatArray:
        return np.asarray(np.divide(above, below, out=np.zeros(len(above)), where=below > 0))

    noise, centre = start[0], near.centre[0, steps.track]
    widening = np.clip(near.variance_slopes[0], 0, near.variance / centre)
    for iteration in range(_ITERATIONS + 1):
        own = noise[steps.track]
        variance = near.variance + widening * (own - centre)
        scatter = np.sqrt(np.maximum(variance, _LEAST_VARIANCE * near.variance * own / centre))
        # From here on, in units of a step's scatter, and with slopes in ln noise.
        by_noise, by_force = near.mean_slopes / scatter
        residual = (steps.observed - near.mean) / scatter
        residual -= by_noise * (np.minimum(own, _FARTHEST_NOISE * centre) - centre)
        by_noise *= own * (own < _FARTHEST_NOISE * centre)
        share, of_force = widening * own / scatter**2, summed(by_force**2)
        change = ratio(summed(by_force * residual), of_force)
        residual -= by_force * change[steps.track]
        shared = summed(by_noise * by_force)
        of_noise = summed(by_noise**2 + share**2 / 2) - ratio(shared**2, of_force)
        if iteration < _ITERATIONS:
            move = ratio(summed(by_noise * residual + share * (residual**2 - 1) / 2), of_noise)
            move = np.clip(move, -_NOISE_STRIDE, _NOISE_STRIDE) * is_long
            noise = np.clip(noise * np.exp(move), *_NOISE_BOUNDS)
    floor = np.maximum(ratio(summed(share), summed(share**2)) - 1, 0) * noise
    through_noise = ratio(shared**2, of_force**2 * of_noise) * is_long
    errors = noise / (noise + floor) / np.sqrt(of_noise), np.sqrt(1 / of_force + through_noise)
    return _Solution(np.array([noise, near.centre[1] + change]), np.array(errors), floor, residual)


def _error_of_average(fit: Fit, distance: FloatArray) -> FloatArray:
    """The relative errors of the noise and the force that the factors multiply."""

    def curves(theta: Theta) -> FloatArray:
        force, noise = theta.force_and_noise(fit.likelihood.steps.from_user(distance))
        return np.array([np.log(noise), force / np.sqrt(noise)])

    (_, force), (by_noise, by_force) = fit.linearised(curves)
    # The part of a change that scales each curve as a whole.
    along = np.array([by_noise.mean(axis=0), force @ by_force / (force @ force)])
    return np.asarray(np.sqrt(np.sum(along @ fit.covariances[0] * along, axis=1)))
