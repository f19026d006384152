"""Closed forms where the reverse process is a power of a Bessel process.

That is so without a force, and for alpha = beta - 1. With p = 1 / (2 - beta) and
k = 1 + (1 + 2 gamma / D) p, the variable 2 p² L^(1/p) / (D tau) has a Gamma(k) distribution.
"""

import numpy as np

from targetstate.arrays import FloatArray

# From this k on, the hypergeometric series converges quickly even at 1.
_LARGE_SHAPE = 20


def bessel_moments(
    beta: float, gamma: float, D: float, tau: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Mean and covariance matrix for an infinitely distant start.

    Without a force these are Eq. 16 and, on the diagonal, Eq. 18. The paper has the covariance
    for three values of beta (Eq. 21, and two in its Supplement), and this form equals each.
    """
    from scipy.special import betaln, gammaln

    p = 1 / (2 - beta)
    k = 1 + (1 + 2 * gamma / D) * p
    # This is log(Gamma(k + p) / Gamma(k)), without the cancellation at weak noise.
    log_gamma_ratio = gammaln(p) - betaln(k, p)
    mean = np.exp(p * np.log(D * tau / (2 * p**2)) + log_gamma_ratio)
    ratio = np.minimum.outer(tau, tau) / np.maximum.outer(tau, tau)
    return mean, np.outer(mean, mean) * _hypergeometric_minus_one(p, k, ratio)


def _hypergeometric_minus_one(p: float, k: float, x: FloatArray) -> FloatArray:
    """2F1(-p, -p; k; x) - 1. SciPy loses it to the 1 at small x, and can give NaN at large k."""
    from scipy.special import hyp2f1

    by_series = (x < 0.5) | (k > _LARGE_SHAPE)
    result = np.empty_like(x)
    result[~by_series] = hyp2f1(-p, -p, k, x[~by_series]) - 1

    x = x[by_series]
    term = p**2 / k * x
    total, j = term.copy(), 1
    while np.any(term > 1e-16 * total):
        term *= (j - p) ** 2 / ((k + j) * (j + 1)) * x
        total += term
        j += 1
    result[by_series] = total
    return result
