"""Steps that a tracker has linked only up to a radius R, beyond which it broke the track.

What is left of a step x is a normal distribution, cut to |x| < R. With k directions sideways, it is
also weighted by the chance that those leave room: P(chi-squared of k degrees < (R² - x²) / V).
"""

import numpy as np
from scipy.special import chdtr, ndtr

from targetstate.arrays import FloatArray

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# A step's distribution is followed this many standard deviations either way.
_REACH = 5.5
# The relative change that gives a derivative.
_CHANGE = 1e-5


def linked(
    advance: FloatArray, variance: FloatArray, radius: float, sideways: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The mean and the variance of the steps that are linked, and their share of all."""
    width = np.sqrt(variance)
    centre = np.clip(advance, -radius, radius)
    if not sideways:
        a, b = (-radius - centre) / width, (radius - centre) / width
        share = ndtr(b) - ndtr(a)
        at_a, at_b = np.exp(-np.square([a, b]) / 2) / (np.sqrt(2 * np.pi) * share)
        shrunk = 1 + a * at_a - b * at_b - (at_a - at_b) ** 2
        return centre + width * (at_a - at_b), variance * np.maximum(shrunk, 1e-9), share
    low, high = (np.clip(centre + side * _REACH * width, -radius, radius) for side in (-1, 1))
    half = (high - low)[:, None] / 2
    x = low[:, None] + half * (1 + _NODES)
    off = (x - centre[:, None]) / width[:, None]
    weight = _WEIGHTS * half * np.exp(-(off**2) / 2) / (width[:, None] * np.sqrt(2 * np.pi))
    weight *= chdtr(sideways, (radius**2 - x**2) / variance[:, None])
    share = weight.sum(axis=1)
    mean = np.sum(weight * x, axis=1) / share
    return mean, np.sum(weight * (x - mean[:, None]) ** 2, axis=1) / share, share


def apply_radius(
    out: FloatArray, d_out: FloatArray, origin: FloatArray, radius: float, sideways: float
) -> None:
    """Change the filter's expected samples and variances, and their derivatives, in place."""
    advance, variance = out[0] - origin, out[1].copy()
    here = np.array(linked(advance, variance, radius, sideways)[:2])
    if d_out.size:
        shift, growth = _CHANGE * np.sqrt(variance), _CHANGE * variance
        by_mean = (linked(advance + shift, variance, radius, sideways)[:2] - here) / shift
        by_variance = (linked(advance, variance + growth, radius, sideways)[:2] - here) / growth
        d_out[:2] = by_mean[..., None] * d_out[0] + by_variance[..., None] * d_out[1]
    out[0], out[1] = origin + here[0], here[1]
