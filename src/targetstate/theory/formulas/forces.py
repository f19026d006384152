"""The reverse drift of a power law: the free-energy force, and the expansions near the target."""

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arguments import positive_array
from targetstate.arrays import FloatArray
from targetstate.model import Law
from targetstate.theory.regimes import power_law, regime
from targetstate.theory.scale import noise_term

_INSTEAD = (
    "For any law, the reverse drift is law.force plus free_energy_force(law.force, law.noise, L)."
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
