"""Densities of the noise-dominated ensemble, for an infinitely distant start."""

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.model import Model
from targetstate.theory.averages import fixed_parameters
from targetstate.theory.prediction import NotApplicable, positive_array
from targetstate.theory.regimes import regime
from targetstate.theory.reverse import Reverse


def density(model: Model, distance: ArrayLike, tau: ArrayLike) -> FloatArray:
    """The density of the distance at `tau` before arrival. Arrays broadcast."""
    from scipy.stats import gamma

    Z, slope, k = _bessel_coordinate(model, distance)
    return gamma.pdf(Z, k, scale=positive_array("tau", tau)) * slope


def joint_density(
    model: Model,
    distance: ArrayLike,
    tau: ArrayLike,
    distance_prime: ArrayLike,
    tau_prime: ArrayLike,
) -> FloatArray:
    """The density of being at `distance` at `tau`, and at `distance_prime` at `tau_prime`."""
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
    return density(model, first, np.minimum(tau, tau_prime)) * transition


def _bessel_coordinate(model: Model, distance: ArrayLike) -> tuple[FloatArray, FloatArray, float]:
    """Z, dZ/dL and k. As in the paper, the force is ignored."""
    if regime(model) != "noise":
        raise NotApplicable("The densities are those of the noise-dominated case, alpha ≥ beta.")
    L, p = positive_array("distance", distance), 1 / (2 - model.beta)
    Z = np.exp(Reverse(n=0, p=p, gamma=0, D=fixed_parameters(model)[1]).coordinate(L))
    return Z, Z / (p * L), 1 + p
