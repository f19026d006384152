"""The forces of the reverse process. Read backwards from the target, paths obey Eq. 2,

    dL = (f + f_F) dtau + sqrt(D(L)) dW,    f_F = D(L) s'(L) / s(L),

where s is the scale function. Alignment adds f_F, the free-energy force of Eq. 3, as in Doob's
h-transform. For a power law it is Eq. 6, and Eq. 7 and 8 expand the whole drift near the target.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arguments import positive_array
from targetstate.arrays import FloatArray
from targetstate.errors import InputError, NotApplicable
from targetstate.model import Law
from targetstate.theory.regimes import power_law, regime
from targetstate.theory.scale import integrate, noise_term

# The integral from the target begins this far, in ln L, before the nearest distance. The error of
# its first value fades at least as exp(-distance).
_HEAD_START = 30
# A force this much stronger than the noise has forgotten where the integral began.
_OVERWHELMING = 1e12
# Steps in ln L. The longest sees any feature of f that is a few percent of L wide.
_LONGEST_STEP, _SHORTEST_STEP = 0.05, 1e-14
# The error of ln h that is allowed in one step, where h = L s'/s. It is tuned so that power laws
# are within 1e-8 (tests/theory/test_forces.py).
_TOLERANCE = 1e-10
_MOST_STEPS = 1_000_000

_INSTEAD = (
    "For any law, the reverse drift is law.force plus free_energy_force(law.force, law.noise, L)."
)


def free_energy_force(
    f: Callable[[float], float], D: Callable[[float], float], distance: ArrayLike
) -> FloatArray:
    """The free-energy force of the paper's Eq. 3, for any force and noise.

    It is D(L) s'(L) / s(L), where s is the scale function of dL = f(L) dt + sqrt(D(L)) dW. Read
    backwards from the target at 0, paths drift with f plus this force.

    Args:
        f: The force at one distance. It is negative towards the target, and may change sign.
        D: The noise at one distance, above 0.
        distance: Values of L, above 0, in any shape.

    Returns:
        The force at each distance, as a length per time.

    Raises:
        InputError: `f` or `D` is not finite on the way, or the target is never reached.
        NotApplicable: The functions change too abruptly to be integrated.

    Example:
        >>> ts.theory.free_energy_force(lambda L: 0.0, lambda L: 0.2, [1, 2]).round(6)
        array([0.2, 0.1])
    """

    if not (callable(f) and callable(D)):
        raise InputError("f and D must be functions. For a law, pass law.force and law.noise.")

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
    u -= _LONGEST_STEP
    if z(u) <= -1:
        raise InputError(
            "The target is never reached: near it, f repels more strongly than D / (2 L). "
            "A force towards the target is negative."
        )

    log_h, forces = math.log1p(z(u)), []
    for L in unique:
        u, log_h = math.log(L), _advance(z, u, math.log(L), log_h)
        forces.append(D(L) / L * math.exp(log_h))
    return np.array(forces)[order].reshape(distances.shape)


def _advance(z: Callable[[float], float], u: float, end: float, log_h: float) -> float:
    """ln h at `end`. By step doubling: a step is halved until it gives what its halves give."""
    step = _LONGEST_STEP
    for _ in range(_MOST_STEPS):
        if end - u < _SHORTEST_STEP * max(1, abs(u)):
            return log_h
        points = np.linspace(u, min(u + step, end), 5)
        values = np.array([z(point) for point in points.tolist()])
        whole = integrate(points[::2], values[::2], log_h)[-1]
        halves = integrate(points, values, log_h)[-1]
        is_shortest = step < _SHORTEST_STEP * max(1, abs(u))
        if abs(whole - halves) < _TOLERANCE + 4 * math.ulp(halves) or is_shortest:
            u, log_h, step = points[-1], halves, min(2 * step, _LONGEST_STEP)
        else:
            step /= 2
    raise NotApplicable(
        f"f and D cannot be integrated beyond L = {math.exp(u):g}: they change too abruptly."
    )


def power_law_free_energy_force(model: Law, distance: ArrayLike) -> FloatArray:
    """The free-energy force of a power law: the incomplete gamma function of the paper's Eq. 6.

    At alpha - beta = -1 it is (2 gamma + D) L^alpha.

    Args:
        model: A power law, with numbers for `gamma` and `D`.
        distance: Values of L, above 0, in any shape.

    Returns:
        The force at each distance, as a length per time.

    Raises:
        InputError: A distance is not above 0.
        NotApplicable: The law is no power law, or `gamma` or `D` is a distribution.
    """
    model = power_law(model, _INSTEAD)
    L, (gamma, D) = positive_array("distance", distance), model.fixed_parameters()
    G = noise_term(model.log_z(np.log(L)), model.z_exponent) if D else 1.0
    return 2 * gamma * L**model.alpha + D * L ** (model.beta - 1) * G


def small_distance_drift(model: Law, distance: ArrayLike) -> FloatArray:
    """The whole reverse drift near the target: Eq. 7 under noise, and Eq. 8 under a force.

    Args:
        model: A power law, with numbers for `gamma` and `D`. Its `regime` picks the equation.
        distance: Values of L, above 0, in any shape.

    Returns:
        The drift at each distance, as a length per time. It is positive away from the target.

    Raises:
        InputError: A distance is not above 0.
        NotApplicable: The law is no power law, or `gamma` or `D` is a distribution.
    """
    model = power_law(model, _INSTEAD)
    L, (gamma, D) = positive_array("distance", distance), model.fixed_parameters()
    alpha, beta = model.alpha, model.beta
    if not gamma:
        return D * L ** (beta - 1)
    if regime(model) == "noise":
        return D * L ** (beta - 1) - gamma * (alpha - beta) / (alpha - beta + 2) * L**alpha
    return gamma * L**alpha - D * (alpha - beta) * L ** (beta - 1)
