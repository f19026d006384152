"""Each track's own factors on the fitted force and noise, and what they leave unexplained.

A track is fitted by itself, and is not drawn towards the others. So a factor can be set against a
cell's size without bias, and its interval holds for an unusual track too.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from targetstate.arrays import BoolArray, Columns, FloatArray
from targetstate.inference.fitting import Fit
from targetstate.inference.likelihood import Effort, Likelihood
from targetstate.inference.misfits import residual_tests
from targetstate.inference.parameters import SPREADS, Theta
from targetstate.inference.scope import clear_of_arrival
from targetstate.inference.steps import MAX_SAMPLES, Steps, to_steps

# A track with fewer steps gets no factors.
FEWEST_STEPS = 5
# The steps' moments are nearly linear in the factors. They are expanded about an average track, and
# then about each track's own factors within these bounds, noise first.
_EXPANSIONS, _LEAST_CENTRE, _LARGEST_CENTRE = 2, (0.05, 0.4), (20.0, 2.5)
_ITERATIONS, _SLOPE_STEP = 8, 0.01
# The least and the largest factor on the noise, and how far its logarithm moves in one iteration.
_NOISE_BOUNDS, _NOISE_STRIDE = (1e-4, 1e4), 1.5
# The force enters a step's variance only by stretching it, which is no evidence worth having. This
# keeps the expansion's variance positive: a share of what the noise alone would leave.
_LEAST_VARIANCE = 0.1


class _Expansion(NamedTuple):
    """The steps' means and variances at a `centre`, and their slopes in noise and force."""

    centre: FloatArray
    mean: FloatArray
    variance: FloatArray
    mean_slopes: FloatArray
    variance_slopes: FloatArray


def own_factors(fit: Fit, has_force: bool, distance: FloatArray) -> Columns:
    """By `row` of the outcomes: `steps`, each factor with its `_se`, and the `residual_tests`.

    That of the noise is the error of its logarithm. `distance` spans the curves.
    """
    likelihood = clear_of_arrival(fit.likelihood)
    parts = [_of_tracks(one, fit.theta, has_force) for one in _batches(likelihood)]
    table = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    of_noise, of_force = _error_of_average(fit, distance)
    table["noise_se"] = np.hypot(table["noise_se"], of_noise)
    table["force_se"] = np.hypot(table["force_se"], of_force * table["force"])
    return table


def intervals(table: Columns) -> Columns:
    """The columns of tracks.parquet."""
    reach = stdtrit(np.maximum(table["steps"] - 2, 1), 0.975)
    force, noise = reach * table["force_se"], np.exp(reach * table["noise_se"])
    # The logarithm of a variance from n steps comes out too low by 1 / n.
    middle = table["noise"] * np.exp(1 / np.maximum(table["steps"], 1))
    return {
        "force_factor": table["force"],
        "force_factor_low": table["force"] - force,
        "force_factor_high": table["force"] + force,
        "noise_factor": table["noise"],
        "noise_factor_low": middle / noise,
        "noise_factor_high": middle * noise,
    }


def _batches(likelihood: Likelihood) -> Iterator[Likelihood]:
    """All tracks, also those beyond the fit's random choice."""
    if (samples := likelihood.steps.source.chosen_from) is None:
        yield replace(likelihood, effort=Effort())
        return
    ends = np.flatnonzero(samples.is_last) + 1
    ends = ends[np.append(np.diff(ends // MAX_SAMPLES) > 0, True)]
    for first, end in zip([0, *ends], ends, strict=False):
        tracks = slice(samples.track[first], samples.track[end - 1] + 1)
        batch = replace(
            samples,
            track=samples.track[first:end] - tracks.start,
            time=samples.time[first:end],
            distance=samples.distance[first:end],
            group=samples.group[tracks],
            row=samples.row[tracks],
            deadline=None if samples.deadline is None else samples.deadline[tracks],
        )
        if steps := to_steps(batch, likelihood.steps):
            yield replace(likelihood, steps=steps, grid=likelihood.u, effort=Effort())


def _of_tracks(likelihood: Likelihood, theta: Theta, has_force: bool) -> Columns:
    steps, scored = likelihood.steps, likelihood.scored
    count = steps.by_track(scored.astype(float))
    factors = np.ones((2, steps.tracks))
    for _ in range(_EXPANSIONS):
        centre = np.clip(factors.T, _LEAST_CENTRE, _LARGEST_CENTRE).T
        near = _expanded(likelihood, theta, centre, has_force)
        factors, errors, residual = _solved(near, steps, scored, factors, has_force)
    # Fitting the force takes one of a track's steps, and heavy tails make a variance less certain.
    factors[0] *= count / np.maximum(count - has_force, 1)
    is_enough = count >= FEWEST_STEPS
    pooled = residual[scored & is_enough[steps.track]]
    if len(pooled):
        errors[0] *= np.sqrt(max((np.mean(pooled**4) / np.mean(pooled**2) ** 2 - 1) / 2, 1))
    is_known = np.array([is_enough, is_enough & has_force]) & np.isfinite(factors + errors)
    table = {"row": steps.source.row, "steps": count}
    for name, value, error, known in zip(SPREADS, factors, errors, is_known, strict=True):
        table[name], table[f"{name}_se"] = np.where(known, [value, error], np.nan)
    return table | residual_tests(steps, scored, residual, has_force)


def _expanded(
    likelihood: Likelihood, theta: Theta, centre: FloatArray, has_force: bool
) -> _Expansion:
    def moments(law: Theta) -> FloatArray:
        terms = likelihood.terms(law, np.log(centre).T[None])
        return np.array([terms.expected[0], np.exp(terms.log_variance[0])])

    own = centre[:, likelihood.steps.track]
    here, slopes = moments(theta), np.zeros((2, *own.shape))
    for axis, name in enumerate(SPREADS[: 1 + has_force]):
        change = moments(theta.scaled(name, _SLOPE_STEP)) - here
        slopes[:, axis] = change / (own[axis] * np.expm1(_SLOPE_STEP))
    return _Expansion(centre, here[0], here[1], slopes[0], slopes[1])


def _solved(
    near: _Expansion, steps: Steps, scored: BoolArray, factors: FloatArray, has_force: bool
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """By Fisher's scoring: the factors, the errors of ln noise and of force, and the residuals."""

    def summed(values: FloatArray) -> FloatArray:
        return steps.by_track(np.where(scored, values, 0))

    factors = factors.copy()
    for _ in range(_ITERATIONS):
        noise, offset = factors[0, steps.track], (factors - near.centre)[:, steps.track]
        mean = near.mean + np.sum(near.mean_slopes * offset, axis=0)
        least = _LEAST_VARIANCE * near.variance * noise / near.centre[0, steps.track]
        variance = np.maximum(near.variance + near.variance_slopes[0] * offset[0], least)
        residual = (steps.observed - mean) / np.sqrt(variance)
        # The slopes in ln noise and in force, each in units of a step's scatter.
        by_noise, by_force = near.mean_slopes / np.sqrt(variance)
        by_noise, widening = (
            by_noise * noise,
            np.minimum(near.variance_slopes[0] * noise / variance, 1),
        )
        pulls = (
            summed(by_noise * residual + widening * (residual**2 - 1) / 2),
            summed(by_force * residual),
        )
        a, b = summed(by_noise**2 + widening**2 / 2), summed(by_noise * by_force)
        c = summed(by_force**2) if has_force else np.ones(steps.tracks)
        determinant = a * c - b * b
        moves = np.array([c * pulls[0] - b * pulls[1], a * pulls[1] - b * pulls[0]]) / determinant
        moves = np.nan_to_num(moves, posinf=0, neginf=0)
        step = np.clip(moves[0], -_NOISE_STRIDE, _NOISE_STRIDE)
        factors[0] = np.clip(factors[0] * np.exp(step), *_NOISE_BOUNDS)
        factors[1] += moves[1]
    return factors, np.sqrt(np.array([c, a]) / determinant), residual


def _error_of_average(fit: Fit, distance: FloatArray) -> FloatArray:
    """The relative errors of the noise and the force that the factors multiply."""

    def curves(theta: Theta) -> FloatArray:
        force, noise = theta.force_and_noise(fit.likelihood.steps.from_user(distance))
        return np.array([np.log(noise), force / np.sqrt(noise)])

    (_, force), (by_noise, by_force) = fit.linearised(curves)
    # The part of a change that scales each curve as a whole.
    along = np.array([by_noise.mean(axis=0), force @ by_force / (force @ force)])
    return np.asarray(np.sqrt(np.sum(along @ fit.covariances[0] * along, axis=1)))
