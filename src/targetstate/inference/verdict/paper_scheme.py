"""The three steps with which the paper closes, with intervals from resampled tracks.

(i) A constant CV means noise. (ii) Otherwise the mean gives alpha and the variance beta.
(iii) A covariance that decays more slowly than in a homogeneous ensemble means heterogeneity.
"""

import numpy as np
from scipy.special import hyp2f1

from targetstate.arrays import FloatArray
from targetstate.inference.data.steps import Steps
from targetstate.inference.results import Estimate, PaperScheme

# Ten of these bootstrap resamples lie beyond each end of a 95% interval.
RESAMPLES = 400
# The fewest frames for a slope, and the fewest tracks in a frame.
_LEAST_FRAMES, _LEAST_TRACKS = 4, 5


def paper_scheme(steps: Steps) -> PaperScheme | None:
    """None if the tracks share too few tau, or the moments have no logs."""
    frames, values = _on_frames(steps)
    if len(frames) < _LEAST_FRAMES:
        return None
    # The first row weighs the tracks as they are. The others draw whole groups.
    chances = np.full(steps.units, 1 / steps.units)
    draws = np.random.default_rng(0).multinomial(steps.units, chances, RESAMPLES)
    weights = np.vstack([np.ones(steps.units), draws])[:, steps.group]
    fixed = len(frames) // 3

    with np.errstate(all="ignore"):
        mean, variance = _mean_and_covariance(weights, values, values)
        cut = _mean_and_covariance(weights, values[:, fixed:], values[:, [fixed]])[1]
        mean_slope, mean_line = _power_law(frames, mean)
        variance_slope, variance_line = _power_law(frames, variance)
        cv_slope = _interval(variance_slope / 2 - mean_slope)
        if cv_slope is None:
            return None
        is_noise = cv_slope.low <= 0 <= cv_slope.high

        ratio = frames[fixed] / frames[fixed:]
        if is_noise:
            # Eq. 18, and the covariance of `bessel_moments`.
            p = variance_slope[:, None] / 2
            alpha, beta = None, _interval(2 - 1 / p[:, 0])
            homogeneous = hyp2f1(-p, -p, 1 + p, ratio) - 1
            homogeneous = ratio**-p * homogeneous / homogeneous[:, :1]
        else:
            # Eq. 23, 24 and 26.
            alpha = _interval(1 - 1 / mean_slope)
            beta = _interval((variance_slope - 1) / mean_slope)
            homogeneous = ratio ** (1 - mean_slope[:, None])
        cut = cut / cut[:, :1]
        excess = _interval((cut - homogeneous)[:, 1:].mean(axis=1))

    length, before = steps.length_unit, np.full(fixed, np.nan)
    curves = {
        "tau": frames * steps.time_unit,
        "cv": np.sqrt(variance[0]) / mean[0],
        "cv_line": np.sqrt(variance_line) / mean_line,
        "mean": mean[0] * length,
        "mean_line": mean_line * length,
        "variance": variance[0] * length**2,
        "variance_line": variance_line * length**2,
        "cut": np.append(before, cut[0]),
        "cut_line": np.append(before, homogeneous[0]),
    }
    heterogeneous = None if excess is None else excess.low > 0
    regime = "noise" if is_noise else "force"
    return PaperScheme(regime, cv_slope, alpha, beta, excess, heterogeneous, curves)


def _on_frames(steps: Steps) -> tuple[FloatArray, FloatArray]:
    """Distances by track and whole frame, NaN where a track has no sample.

    The frames are those with half the tracks, or with a tenth if that leaves too few.
    """
    track, tau, distance = steps.samples()
    frame = np.maximum(np.rint(tau), 1)
    frames, column, count = np.unique(frame, return_inverse=True, return_counts=True)
    common = count >= max(_LEAST_TRACKS, steps.tracks / 2)
    if common.sum() < _LEAST_FRAMES:
        common = count >= max(_LEAST_TRACKS, steps.tracks / 10)
    values = np.full((steps.tracks, common.sum()), np.nan)
    # Of two samples that round to one frame, the closer is written last.
    order = np.argsort(-np.abs(tau - frame), kind="stable")
    order = order[common[column[order]]]
    values[track[order], (np.cumsum(common) - 1)[column[order]]] = distance[order]
    return frames[common], values


def _mean_and_covariance(
    weights: FloatArray, first: FloatArray, second: FloatArray
) -> tuple[FloatArray, FloatArray]:
    both = ~np.isnan(first * second)
    first, second = np.where(both, first, 0), np.where(both, second, 0)
    count = weights @ both
    mean, other = weights @ first / count, weights @ second / count
    covariance = weights @ (first * second) / count - mean * other
    # What is left of a zero variance after the subtraction is rounding.
    covariance[np.abs(covariance) < 1e-12 * np.abs(mean * other)] = 0
    return mean, covariance * count / (count - 1)


def _power_law(x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each row's slope on logarithmic axes, and the line through the first row."""
    centred = np.log(x) - np.log(x).mean()
    slope = np.log(y) @ centred / (centred @ centred)
    return slope, np.exp(np.log(y[0]).mean() + slope[0] * centred)


def _interval(values: FloatArray) -> Estimate | None:
    resampled = values[1:][np.isfinite(values[1:])]
    if not np.isfinite(values[0]) or len(resampled) < RESAMPLES / 2:
        return None
    low, high = np.quantile(resampled, [0.025, 0.975])
    return Estimate(float(values[0]), float(low), float(high))
