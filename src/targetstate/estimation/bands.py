"""A band that holds the whole of a true cut through the covariance in 95% of samples.

All points of a cut come from the same paths, so their errors go together, and a cut often lies on
one side of the truth throughout. For normal distances, with c the time of the cut,

    Cov[C(i, c), C(j, c)]  ∝  C(i, j) C(c, c) + C(i, c) C(j, c),

and with a minus for the normalised cut. The band is k standard errors wide on each side, where k is
the 95% quantile of the largest |z| along a cut with that correlation: the sup-t band.
"""

import math

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.estimation.curves import MomentCurves

# Where the variance has a larger relative error, skew makes the band too narrow.
# docs/guides/figures.md has its coverage.
_LARGEST_ERROR = 0.05
# Fewer paths say too little about that error.
_FEWEST_PATHS = 100
# The errors of a normalised cut are approximate, and too small for a larger kurtosis. That of
# normal distances is 3.
_LARGEST_KURTOSIS = 4
_LEVEL, _DRAWS = 0.95, 4000


@np.errstate(divide="ignore", invalid="ignore")
def has_band(curves: MomentCurves, cut: int, normalized: bool = False) -> BoolArray:
    """At each tau, whether enough paths are left. Without a variance there are never enough."""
    error = curves.errors["variance"][cut] / curves.variance[cut]
    paths = curves.variance[cut] / curves.errors["mean"][cut] ** 2
    # The squared relative error of a variance is (kurtosis - 1) / paths.
    if normalized and 1 + paths * error**2 > _LARGEST_KURTOSIS:
        return np.zeros(len(curves.tau), bool)
    share = np.minimum(curves.survival / curves.survival[cut], 1)
    return (error / np.sqrt(share) <= _LARGEST_ERROR) & curves.varies & (paths >= _FEWEST_PATHS)


def band_factor(covariance: FloatArray, cut: int, normalized: bool = False) -> float:
    """k for the cut at this row of the matrix, or NaN if it has no errors."""
    along = np.outer(covariance[cut], covariance[cut])
    errors = covariance * covariance[cut, cut] + (-along if normalized else along)
    varies = errors.diagonal() > 1e-9 * np.abs(along.diagonal())
    if not varies.any():
        return math.nan
    size = np.sqrt(errors.diagonal()[varies])
    correlation = np.nan_to_num(errors[np.ix_(varies, varies)]) / np.outer(size, size)
    # Where paths leave, the estimated matrix can have eigenvalues below 0.
    values, vectors = np.linalg.eigh(correlation)
    root = vectors * np.sqrt(values.clip(min=0)) @ vectors.T
    z = np.random.default_rng(0).normal(size=(_DRAWS, len(size))) @ root
    largest = np.abs(z / np.linalg.norm(root, axis=0)).max(axis=1)
    return round(float(np.quantile(largest, _LEVEL)), 2)


def within_a_frame(curves: MomentCurves, quantity: str, cut: int) -> FloatArray:
    """How a cut changes if both its times grow by one frame, which is the first tau.

    Tracks end up to a frame after their hit. So counted from that, the cut lies within this change.
    """
    matrix, tau = curves.values(quantity)[0], curves.tau
    if len(tau) < 2:
        return np.zeros(len(tau))
    row = min(cut, len(tau) - 2)
    change = (matrix[row + 1, 1:] - matrix[row, :-1]) * tau[0] / (tau[row + 1] - tau[row])
    return np.nan_to_num(np.append(change, change[-1]))
