"""How far the samples lie from their predictions, by distance, by time and by lag."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.likelihood import Likelihood
from targetstate.inference.results import Profile, Residuals

# Correlations are shown up to this lag, from at least so many pairs. Residuals are limited to this
# size first, so that a few jumps neither make nor hide a correlation.
_LAGS, _FEWEST_PAIRS, _RESIDUAL_LIMIT = 5, 10, 2.5
_STEPS_PER_BIN = 40
# A correlation counts as memory from this size, and this many standard errors. Tuned on the
# calibration study.
_LEAST_CORRELATION, _SIGNIFICANCE = 0.025, 3.5
# Memory is sought up to the first lag. Those up to the second show what a spread in the force adds.
_NEAR_LAGS, _FAR_LAGS = 3, 8
# A fit is asked for them several times.
_CORRELATIONS: WeakKeyDictionary[Fit, Profile] = WeakKeyDictionary()


def bins_of(values: FloatArray, most: int = 8) -> IntArray:
    """Bins of about equal counts. Equal values share a bin."""
    count = min(max(len(values) // _STEPS_PER_BIN, 1), most)
    edges = np.quantile(values, np.arange(1, count) / count, method="lower")
    return np.unique(np.searchsorted(edges, values), return_inverse=True)[1]


def profile(bins: IntArray, place: FloatArray, values: FloatArray, least: float = 0) -> Profile:
    """A bin may agree by luck, so its values are taken to have at `least` this variance."""
    count = np.bincount(bins)
    mean = np.bincount(bins, values) / count
    scatter = np.bincount(bins, (values - mean[bins]) ** 2) / np.maximum(count - 1, 1)
    error = np.where(count > 1, np.sqrt(np.maximum(scatter, least) / count), np.inf)
    return Profile(np.bincount(bins, place) / count, mean, error)


def without_kicks(likelihood: Likelihood, by_node: FloatArray) -> FloatArray:
    """The scored steps' values, less the mean of their frame if the tracks share kicks."""
    scored, frame = likelihood.scored, likelihood.steps.frame if likelihood.kicks else None
    values = np.where(scored, by_node, 0)
    if frame is None:
        return values
    others = np.maximum(np.bincount(frame, scored)[frame] - 1, 1)
    sums = np.array([np.bincount(frame, row)[frame] for row in values])
    return np.asarray((values - (sums - values) / others) * scored)


def _limited(fit: Fit) -> FloatArray:
    """By node: the residuals, limited in size, and less their mean at each distance."""
    origin, scored = fit.likelihood.steps.origin, fit.likelihood.scored
    limited = without_kicks(fit.likelihood, fit.terms.residual)
    limited, bins = limited.clip(-_RESIDUAL_LIMIT, _RESIDUAL_LIMIT), bins_of(origin[scored])
    limited[:, scored] -= profile(bins, origin[scored], fit.averaged(limited)[scored]).mean[bins]
    return limited


def summed_correlation(fit: Fit, first: int, last: int) -> tuple[float, float]:
    """The residuals' correlations from the `first` lag to the `last`, summed, and its error.

    Over so many steps, a track's displacement varies 1 + 2 times this as much as a diffusion's.
    """
    steps, limited, lags = fit.likelihood.steps, _limited(fit), (first, last + 1)
    pairs, squares = (
        fit.averaged(np.array([steps.pair_sums(node, lags)[0] for node in by_node]))
        for by_node in (limited, limited**2)
    )
    variance = max(squares.sum(), np.sum(steps.by_group(pairs - pairs.mean()) ** 2))
    total = fit.averaged(limited**2).sum() + 1e-300
    return float(pairs.sum() / total), float(math.sqrt(variance) / total)


def between_tracks(fit: Fit) -> tuple[FloatArray, FloatArray]:
    """How the residuals of different tracks correlate, in one frame and in successive ones.

    With the standard errors that independent tracks would give.
    """
    frame, residual = (
        fit.likelihood.steps.frame,
        fit.residual.clip(-_RESIDUAL_LIMIT, _RESIDUAL_LIMIT),
    )
    count, total = np.bincount(frame, fit.likelihood.scored), np.bincount(frame, residual)
    previous = fit.likelihood.steps.previous
    own = residual @ (residual[previous] * (previous >= 0))
    pairs = np.array([count @ (count - 1), count[1:] @ count[:-1]]).clip(min=1)
    products = np.array([total @ total - residual @ residual, total[1:] @ total[:-1] - own])
    return products / pairs, np.sqrt([2, 1] / pairs)


def correlations(fit: Fit, lags: int) -> Profile:
    found = _CORRELATIONS.get(fit) or _CORRELATIONS.setdefault(fit, _correlations(fit))
    return Profile(found.place[:lags], found.mean[:lags], found.standard_error[:lags])


def _correlations(fit: Fit) -> Profile:
    steps, scored, centred = fit.likelihood.steps, fit.likelihood.scored, _limited(fit)
    earlier, rows = np.arange(len(scored)), []
    # The tracks of a group may share each frame's kick, as from a microscope's stage.
    moment = earlier
    if steps.units < steps.tracks:
        frames = np.rint(steps.time) * steps.units + steps.group[steps.track]
        moment = np.unique(frames, return_inverse=True)[1]
    for lag in range(1, _FAR_LAGS + 1):
        earlier = np.where(earlier >= 0, steps.previous[earlier], -1)
        pairs = np.flatnonzero(scored & (earlier >= 0) & scored[earlier])
        if len(pairs) < _FEWEST_PAIRS:
            break
        now, then = centred[:, pairs], centred[:, earlier[pairs]]
        products = fit.averaged(now * then)
        products /= fit.averaged(now**2 + then**2).mean() / 2 + 1e-300
        off = products - products.mean()
        squares = max(off @ off, np.sum(np.bincount(moment[pairs], off) ** 2))
        rows.append([lag, products.mean(), math.sqrt(squares / len(pairs) / (len(pairs) - 1))])
    return Profile(*np.reshape(rows, (-1, 3)).T)


def remembered(fit: Fit, beyond_spread: bool = False) -> FloatArray:
    """The correlations of residuals up to three steps apart, or 0 where they do not count."""
    found = correlations(fit, _FAR_LAGS if beyond_spread else _NEAR_LAGS)
    near = found.place <= _NEAR_LAGS
    rho, error = found.mean[near], found.standard_error[near]
    if beyond_spread:
        if near.all():
            return np.zeros(_NEAR_LAGS)
        weights = (found.standard_error[~near] + 1e-12) ** -2
        common = max(np.average(found.mean[~near], weights=weights), 0)
        rho = np.where(rho > 0, np.maximum(rho - common, 0), rho)
        error = np.sqrt(error**2 + 1 / weights.sum())
    counts = np.abs(rho) > np.maximum(_LEAST_CORRELATION, _SIGNIFICANCE * error)
    return np.append(rho * counts, np.zeros(_NEAR_LAGS - len(rho)))


def residuals_of(fit: Fit) -> Residuals:
    """At the user's distances and times."""
    steps, scored = fit.likelihood.steps, fit.likelihood.scored
    r = fit.terms.residual[:, scored]
    origin, time = steps.to_user(steps.origin[scored]), steps.time[scored] * steps.time_unit
    bins, own = bins_of(origin), without_kicks(fit.likelihood, fit.terms.residual)[:, scored]
    return Residuals(
        profile(bins, origin, fit.averaged(r), 1),
        profile(bins, origin, fit.averaged(r * r), 2),
        profile(bins_of(time), time, fit.averaged(own), 1),
        profile(bins_of(time), time, fit.averaged(r * r), 2),
        correlations(fit, _LAGS),
    )
