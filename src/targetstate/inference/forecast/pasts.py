"""What a track's own past says of its factors and of where it truly is, under a fitted law."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.inference.data.steps import to_steps
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.information import scores_and_information
from targetstate.inference.fit.likelihood import Effort, Likelihood
from targetstate.inference.fit.mixing import (
    Marginal,
    adaptive_gauss_hermite,
    offsets,
    prior,
    quadrature,
    spreads_of,
)
from targetstate.inference.fit.parameters import SPREAD_KEYS, SPREADS, TRENDS, Theta
from targetstate.inference.forecast.trials import RECENT
from targetstate.tracks.sorted_tracks import SortedTracks

# A track's state has its three `SPREADS`, and then its distance.
DISTANCE = len(SPREADS)


class Pasts(NamedTuple):
    """Each track's state is normal, with this `mean` and square `root` of its covariance.

    The mean has the `slopes` in the fit's parameters: a track that shows its own speed keeps it,
    whatever that of the average track may be. The measurement has the standard deviation `error`.
    `oddness` is as in `Foretold`.
    """

    mean: FloatArray
    root: FloatArray
    slopes: FloatArray
    error: FloatArray
    oddness: FloatArray


def pasts_of(fit: Fit, tracks: SortedTracks) -> Pasts:
    """In the units of the fit's steps. The tracks are forward in time, and in the user's units."""
    theta, known = fit.theta, fit.likelihood.steps
    which, free = spreads_of(theta)[0], fit.fixing(*SPREAD_KEYS)
    size, last = DISTANCE + 1, known.from_user(tracks.value[tracks.last])
    mean, root = np.zeros((tracks.count, size)), np.zeros((tracks.count, size, size))
    slopes = np.zeros((tracks.count, size, len(free)))
    error_variance = _error_variance(fit, tracks, last)
    mean[:, DISTANCE], root[:, DISTANCE, DISTANCE] = last, np.sqrt(error_variance)

    posterior, oddness = prior(theta, tracks.count), np.zeros(tracks.count)
    if likelihood := _likelihood_of(fit, tracks):
        marginal = adaptive_gauss_hermite(likelihood, theta)
        oddness = _oddness(likelihood, theta, marginal)
        posterior, (nodes, weights) = marginal.posterior, quadrature(len(which))
        # The filter's last update: the state is the sample, less the error's share of the surprise.
        steps, terms = likelihood.steps, marginal.terms
        step = np.setdiff1d(np.arange(len(steps.track)), steps.previous)
        track = steps.track[step]
        share = np.minimum(error_variance[track] * np.exp(-terms.log_variance[:, step]), 1)
        state = last[track] - share * (last[track] - terms.expected[:, step])
        mean[track, DISTANCE] = weights @ state
        root[track, DISTANCE, DISTANCE] *= np.sqrt(1 - weights @ share)
        root[track[:, None], DISTANCE, which] = (state.T * weights) @ nodes
        if which:
            slopes[:, which] = _slopes(likelihood, theta, free, marginal)
    mean[:, which] = posterior.mean
    root[np.ix_(range(tracks.count), which, which)] = posterior.root

    if terms_of := fit.likelihood.covariates:
        assert tracks.covariates is not None
        own = terms_of.at(tracks.covariates)

        def shifts(law: Theta) -> FloatArray:
            return own @ law.responses[:, : own.shape[1]].T

        by_covariates, their_slopes = fit.keeping(free).linearised(shifts)
        mean[:, :DISTANCE] += by_covariates
        slopes[:, :DISTANCE] += their_slopes
    return Pasts(mean, root, slopes, np.sqrt(error_variance), oddness)


def clock_of(fit: Fit, tracks: SortedTracks) -> FloatArray:
    """The time of each track's last sample, on the clock of the fit's trends."""
    timescale, age = fit.likelihood.timescale, tracks.time[tracks.last]
    is_of_movie = timescale is not None and timescale.clock == "movie"
    return age + tracks.start if is_of_movie and tracks.start is not None else age


def _error_variance(fit: Fit, tracks: SortedTracks, distance: FloatArray) -> FloatArray:
    theta, timescale = fit.theta, fit.likelihood.timescale
    variance = theta["error"] * fit.likelihood.step_variance * distance ** theta["error_power"]
    if timescale:
        powers = timescale.powers(clock_of(fit, tracks))[:, 1:]
        variance = variance * np.exp(powers @ theta.vector(TRENDS["error"]))
    return np.asarray(variance)


def _likelihood_of(fit: Fit, tracks: SortedTracks) -> Likelihood | None:
    """That of the fit, for these tracks. No other track changes what one of them shows."""
    own, source = fit.likelihood, fit.likelihood.steps.source
    moved = tracks.value + source.offset
    tracks = replace(tracks, value=moved, offset=source.offset, scale=source.scale, deadline=None)
    if not (steps := to_steps(tracks, like=own.steps)):
        return None
    return replace(
        own,
        steps=steps,
        high=min(own.high, own.covered[-1]),
        grid=own.u,
        pools_starts=False,
        starts=None,
        early=0.0,
        chosen=None,
        kicks=0.0,
        effort=Effort(),
    )


def _oddness(likelihood: Likelihood, theta: Theta, marginal: Marginal) -> FloatArray:
    """The most that a track's own factors, its residuals or its latest ones are off."""
    steps, (which, variances) = likelihood.steps, spreads_of(theta)
    factors = (marginal.posterior.mean - prior(theta, 1).mean) / np.sqrt(variances)
    residual = quadrature(len(which))[1] @ marginal.terms.residual
    is_recent = steps.time > (1 - RECENT) * steps.last_time[steps.track]
    sums = [
        steps.by_track(np.where(own, residual, 0))
        / np.sqrt(steps.by_track(own.astype(float)).clip(1))
        for own in (likelihood.scored, likelihood.scored & is_recent)
    ]
    return np.asarray(np.abs([*factors.T, *sums]).max(axis=0))


def _slopes(
    likelihood: Likelihood, theta: Theta, free: tuple[str, ...], marginal: Marginal
) -> FloatArray:
    """The slope of a posterior mean in a parameter is its covariance with that one's score."""
    which = spreads_of(theta)[0]
    shifts, weights = offsets(theta, marginal.posterior)[..., which], quadrature(len(which))[1]
    deviations = np.moveaxis(shifts - marginal.posterior.mean, -1, 0) * weights[:, None]
    law = likelihood, partial(theta.at, free), theta.vector(free), free
    covariances = [
        scores_and_information(*law, marginal._replace(weights=own))[0] for own in deviations
    ]
    return np.stack(covariances, axis=1)
