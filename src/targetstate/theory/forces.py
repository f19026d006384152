"""The free-energy force, which alignment adds to the true force when time runs backwards."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.model import Model
from targetstate.theory.averages import fixed_parameters
from targetstate.theory.prediction import NotApplicable, positive_array
from targetstate.theory.regimes import force_exponent, regime
from targetstate.theory.scale import noise_term

# The integral from the target begins this far, in log L, before the nearest distance.
_HEAD_START = 30
# A force this much stronger than the noise has forgotten where the integral began.
_OVERWHELMING = 1e12


def free_energy_force(
    f: Callable[[float], float], D: Callable[[float], float], distance: ArrayLike
) -> FloatArray:
    """D(L) s'(L) / s(L) for dL = f(L) dt + sqrt(D(L)) dW, with the target at 0.

    s is the scale function: s' = exp(-integral of 2 f / D) and s(0) = 0. Both overflow early, so
    H = s / (L s') is integrated instead. In u = log L it obeys dH/du = 1 - (1 + z) H, where
    z = -2 L f / D.
    """
    from scipy.integrate import solve_ivp

    def z(u: float) -> float:
        L = math.exp(u)
        force, noise = f(L), D(L)
        if not (math.isfinite(force) and math.isfinite(noise) and noise > 0):
            raise InputError(
                f"At L = {L:g}, f is {force:g} and D is {noise:g}. Both must be finite, and D "
                "above 0, from the target up to the largest distance."
            )
        return -2 * L * force / noise

    distances = positive_array("distance", distance)
    unique, order = np.unique(distances, return_inverse=True)
    if not len(unique):
        return distances
    u = nearest = math.log(unique[0])
    while u > nearest - _HEAD_START and abs(z(u)) < _OVERWHELMING:
        u -= 1
    u -= 0.1
    if z(u) <= -1:
        raise InputError(
            "The target is never reached: near it, f repels more strongly than D / (2 L). "
            "A force towards the target is negative."
        )

    log_H, forces = -math.log1p(z(u)), []
    for L in unique:
        with np.errstate(over="ignore", invalid="ignore"):
            solution = solve_ivp(
                lambda u, log_H: np.exp(-log_H) - 1 - z(u),
                (u, math.log(L)),
                [log_H],
                method="Radau",
                jac=lambda u, log_H: -np.exp(-log_H)[None],
                max_step=0.1,
                rtol=1e-10,
                atol=1e-8,
            )
        if not solution.success:
            raise NotApplicable(f"f and D cannot be integrated up to L = {L:g}: {solution.message}")
        u, log_H = math.log(L), solution.y[0, -1]
        forces.append(D(L) / L * math.exp(-log_H))
    return np.array(forces)[order].reshape(distances.shape)


def power_law_free_energy_force(model: Model, distance: ArrayLike) -> FloatArray:
    """The paper's incomplete-gamma form, which is (2 gamma + D) L^alpha at alpha - beta = -1."""
    L, (gamma, D) = positive_array("distance", distance), fixed_parameters(model)
    G: FloatArray | float = 1.0
    if gamma and D:
        n = force_exponent(model)
        G = noise_term(math.log(2 * gamma) - math.log(D) + n * np.log(L), n)
    return 2 * gamma * L**model.alpha + D * L ** (model.beta - 1) * G


def small_distance_drift(model: Model, distance: ArrayLike) -> FloatArray:
    """The paper's expansion of the whole reverse drift near the target, for the model's regime."""
    L, (gamma, D) = positive_array("distance", distance), fixed_parameters(model)
    alpha, beta = model.alpha, model.beta
    if not gamma:
        return D * L ** (beta - 1)
    if regime(model) == "noise":
        return D * L ** (beta - 1) - gamma * (alpha - beta) / (alpha - beta + 2) * L**alpha
    return gamma * L**alpha - D * (alpha - beta) * L ** (beta - 1)
