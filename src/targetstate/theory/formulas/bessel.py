"""Closed forms where the reverse process is a power of a Bessel process, for a far start.

That is so without a force, and for alpha = beta - 1. With p = 1 / (2 - beta) and
k = 1 + (1 + 2 gamma / D) p, the variable Z = 2 p² L^(1/p) / D obeys

    dZ = k dtau + sqrt(2 Z) dW.

So Z / tau has a Gamma(k) distribution, and Z at a later time a noncentral chi-squared one. The
moments and the densities of the noise-dominated ensemble follow from these two.
"""

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arguments import positive_array
from targetstate.arrays import FloatArray
from targetstate.errors import InputError, NotApplicable
from targetstate.model import Law
from targetstate.theory.regimes import power_law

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


def has_far_density(model: Law) -> bool:
    """Whether `far_density` is exact: for a power of noise alone, with a number for `D`."""
    short = model.short_form()
    return short is not None and not short.drawn_parameters and not short.has_force


def far_density(model: Law, distance: ArrayLike, tau: ArrayLike) -> FloatArray:
    """R(L, tau) for an infinitely far start, for a law that `has_far_density`."""
    from scipy.stats import gamma

    Z, slope, k = _bessel_coordinate(model, distance)
    return gamma.pdf(Z, k, scale=positive_array("tau", tau)) * slope


def joint_density(
    model: Law,
    distance: ArrayLike,
    tau: ArrayLike,
    distance_prime: ArrayLike,
    tau_prime: ArrayLike,
) -> FloatArray:
    """The density at two times: the Bessel form in the Supplement's section on the covariance.

    It holds for noise alone and an infinitely far start.

    Args:
        model: A power law with `gamma=0` and a number for `D`.
        distance: Values of L at `tau`, above 0.
        tau: One time before arrival, above 0.
        distance_prime: Values of L at `tau_prime`, above 0.
        tau_prime: Another time before arrival. Arrays broadcast.

    Returns:
        The probability per squared unit of length.

    Raises:
        InputError: A distance or a time is not above 0, or the two times are equal.
        NotApplicable: The law is no power law, has a force, or has a drawn parameter.
    """
    from scipy.stats import ncx2

    tau, tau_prime = positive_array("tau", tau), positive_array("tau_prime", tau_prime)
    if np.any(tau == tau_prime):
        raise InputError("tau and tau_prime must differ. For a single time, use density.")
    L, L_prime = positive_array("distance", distance), positive_array("distance", distance_prime)
    first, second = np.where(tau < tau_prime, L, L_prime), np.where(tau < tau_prime, L_prime, L)

    Z_first = _bessel_coordinate(model, first)[0]
    Z, slope, k = _bessel_coordinate(model, second)
    half_gap = np.abs(tau_prime - tau) / 2
    transition = ncx2.pdf(Z, 2 * k, Z_first / half_gap, scale=half_gap) * slope
    return far_density(model, first, np.minimum(tau, tau_prime)) * transition


def _bessel_coordinate(model: Law, distance: ArrayLike) -> tuple[FloatArray, FloatArray, float]:
    """Z, dZ/dL and k without a force."""
    model = power_law(
        model, "For any law, density gives the density at one time and exact the covariance."
    )
    if model.has_force:
        raise NotApplicable(
            "The paper's density at two times holds only without a force. Give the law gamma=0, or "
            "simulate. For any law, density gives that at one time and exact the covariance."
        )
    L, p = positive_array("distance", distance), model.diffusive_exponent
    Z = 2 * p**2 / model.rate(np.log(L))
    return Z, Z / (p * L), 1 + p
