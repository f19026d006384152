"""Whether a difference between tracks lasts, or each track fluctuates alike.

Two steps k apart pull a track's factor the same way by the covariance A exp(-k / T) + B. B is the
variance that lasts, and A that of a fluctuation which persists for T steps.
"""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from targetstate.arrays import FloatArray
from targetstate.inference.data.steps import Steps
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.mixing import prior
from targetstate.inference.fit.parameters import SPREADS
from targetstate.inference.fit.spreads import SpreadTest, StepScores, step_scores
from targetstate.inference.results import Estimate

# A fluctuation is allowed for from the first p-value, and is reported from the second. A step says
# less of the force than of the noise, so that of a force is allowed for sooner.
_ALLOWED, _REPORTED = {"force": 0.05, "drift": 0.01, "noise": 0.01}, 0.001
_RESAMPLES = 400
# A step counts up to this many standard deviations, so that a few wild ones do not decide.
_LARGEST_SCORE = 3.0


class Fluctuation(NamedTuple):
    """The test of what is `lasting` beside it, and its `persistence` in the user's time."""

    lasting: SpreadTest
    persistence: Estimate
    is_clear: bool


def fluctuation(
    fit: Fit, name: str, first_lag: int, beside: str | None = None
) -> Fluctuation | None:
    """None unless near steps agree more than far ones of the same track.

    What lasts is measured `beside` a parameter of each track's own.
    """
    steps, alike = fit.likelihood.steps, fit.theta.without(f"spread_{x}" for x in SPREADS)
    fit = replace(fit, theta=alike, posterior=prior(alike, steps.tracks))
    longest = int(np.bincount(steps.track).max())
    if longest < first_lag + 4:
        return None
    lags = np.unique(np.geomspace(first_lag, longest, 14).round().astype(int)).tolist()
    score, information = _limited(step_scores(fit, name))
    if not (p_value := _near_against_far(steps, score, information, lags)) < _ALLOWED[name]:
        return None

    if beside:
        score, information = _limited(step_scores(fit, name, beside))
    pairs, weights = steps.pair_sums(score, lags).T, steps.pair_sums(information, lags).T
    # The first row weighs the tracks as they are. The others resample them.
    chances = np.full(steps.tracks, 1 / steps.tracks)
    draws = np.random.default_rng(0).multinomial(steps.tracks, chances, _RESAMPLES)
    draws = np.vstack([np.ones(steps.tracks), draws])
    covariance = draws @ pairs / (draws @ weights + 1e-300)
    lasting, persistence = _decay(covariance, weights.sum(axis=0), lags)
    if np.quantile(persistence, 0.025) > np.median(np.bincount(steps.track)):
        # It lasts as long as a typical track does.
        return None
    error = float(lasting[1:].std())
    test = SpreadTest(float(ndtr(-lasting[0] / error)), float(lasting[0]), error)
    times = np.append(persistence[0], np.quantile(persistence, [0.025, 0.975])) * steps.time_unit
    is_clear = p_value < _REPORTED and persistence[0] > first_lag
    return Fluctuation(test, Estimate(*times.tolist()), bool(is_clear))


def _limited(scores: StepScores) -> tuple[FloatArray, FloatArray]:
    """Each step's score, limited in size and centred, and its information."""
    information = np.sum(scores.slopes**2, axis=0)
    score = scores.step[0].clip(*np.outer([-1, 1], _LARGEST_SCORE * np.sqrt(information)))
    return score - information * score.sum() / (information.sum() + 1e-300), information


def _near_against_far(
    steps: Steps, score: FloatArray, information: FloatArray, lags: list[int]
) -> float:
    """Does a step follow its track's recent past more than its distant past?

    Only the past is used, so it does not matter when a track ends, or which tracks are long.
    """
    past, of_past = (steps.past_sums(values, lags[0]) for values in (score, information))
    variance = max(float(score @ past / (information @ of_past + 1e-300)), 0)
    # What is new in a step, if each track has one lasting factor of that variance.
    news = score - information * variance * past / (1 + variance * of_past)
    evidence = []
    for lag in sorted({lags[len(lags) * part // 4] for part in (1, 2, 3)}):
        far, of_far = (steps.past_sums(values, lag) for values in (score, information))
        excess = steps.by_track(news * (past * of_far / (of_past + 1e-300) - far))
        evidence.append(excess.sum() / math.sqrt(excess @ excess + 1e-300))
    return float(len(evidence) * ndtr(-max(evidence)))


def _decay(
    covariance: FloatArray, weight: FloatArray, lags: list[int]
) -> tuple[FloatArray, FloatArray]:
    """B and T for each row of covariances, by weighted least squares over a grid of T."""
    times, root = np.geomspace(0.5, lags[-1], 40), np.sqrt(weight)
    lasting, misfit = [], []
    for time in times:
        decay = [np.exp(-np.arange(*ends) / time).mean() for ends in pairwise(lags)]
        design = np.column_stack([decay, np.ones(len(decay))]) * root[:, None]
        solution = np.linalg.lstsq(design, (covariance * root).T)[0]
        lasting.append(solution[1])
        misfit.append(np.sum((design @ solution - (covariance * root).T) ** 2, axis=0))
    best = np.argmin(misfit, axis=0)
    return np.array(lasting)[best, np.arange(len(best))], times[best]
