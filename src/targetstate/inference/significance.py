"""Tests whose standard errors come from the scatter between independent tracks or groups."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from targetstate.arrays import BoolArray, FloatArray
from targetstate.inference.fitting import Fit
from targetstate.inference.likelihood import quadrature

# In ln D or ln gamma, for the derivatives in a spread's score. Both errors of the difference, from
# rounding and from higher derivatives, are far below the score's standard error.
_SCORE_STEP = 0.03
# With fewer tracks for each free parameter, a regression on the fit's scores would overfit.
_TRACKS_PER_PARAMETER = 5


class Score(NamedTuple):
    """A sum over tracks that the model expects to be 0."""

    total: float
    standard_error: float
    units: int

    @property
    def p_above(self) -> float:
        if not self.standard_error > 0:
            return 1.0
        return float(stdtr(self.units - 1, -self.total / self.standard_error))


def half_width(units: int) -> float:
    """Of a 95% interval, in standard errors."""
    return float(stdtrit(units - 1, 0.975))


def averaged(fit: Fit, by_node: FloatArray | BoolArray) -> FloatArray:
    """The mean over what each track's own D and gamma may be."""
    return quadrature(fit.posterior.mean.shape[1])[1] @ by_node


def score(fit: Fit, by_track: FloatArray) -> Score:
    """Sum a statistic. Fitting has already removed the part that follows the fit's own scores."""
    steps = fit.likelihood.steps
    scores = (fit.scores - fit.scores.mean(axis=0)) / (fit.scores.std(axis=0) + 1e-12)
    rest, freedom = by_track - by_track.mean(), steps.tracks - 1
    if steps.tracks >= _TRACKS_PER_PARAMETER * len(fit.free):
        rest = rest - scores @ np.linalg.lstsq(scores, rest, rcond=1e-6)[0]
        freedom -= len(fit.free)
    grouped = steps.by_group(rest)
    units = len(grouped)
    variance = max(grouped @ grouped * units / (units - 1) * (1 - 1 / steps.tracks), rest @ rest)
    return Score(float(by_track.sum()), math.sqrt(variance * steps.tracks / freedom), units)


def spread_score(fit: Fit, name: str) -> Score:
    """Twice the score for a variance of ln D or ln gamma between tracks, where the fit has none.

    It is large if single tracks pull the parameter up or down more than chance would.
    """
    likelihood, step = fit.likelihood, _SCORE_STEP
    middle = fit.terms
    up, down = (likelihood.terms(fit.theta.scaled(name, s), fit.shifts) for s in (step, -step))
    slope = (up.log_likelihood - down.log_likelihood) / (2 * step)
    bend = (up.log_likelihood + down.log_likelihood - 2 * middle.log_likelihood) / step**2

    # Take out the third and fourth moments of single steps, or heavy tails would pass for spread.
    r = middle.residual
    widening = (up.log_variance - down.log_variance) / (2 * step)
    shift = (down.residual - up.residual) / (2 * step) - r * widening / 2
    square = r * r
    shape = widening * (shift * r * (square - 3) + widening * (square * (square - 6) + 3) / 4)
    shape = likelihood.steps.by_track(averaged(fit, shape) * likelihood.scored)
    return score(fit, averaged(fit, slope**2 + bend) - shape)


def p_no_better(larger: Fit, smaller: Fit) -> float:
    """The two-sided p-value of a likelihood ratio, for one more free parameter.

    The ratio is deflated if the groups' shares in it scatter more than the model implies.
    """
    gain = larger.likelihood.steps.by_group(larger.log_likelihood - smaller.log_likelihood)
    ratio = 2 * gain.sum()
    if not ratio > 0:
        return 1.0
    ratio /= max(1, 4 * len(gain) * gain.var(ddof=1) / ratio)
    return float(2 * stdtr(len(gain) - 1, -math.sqrt(ratio)))
