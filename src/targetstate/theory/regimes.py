"""Whether the target is reached, and whether force or noise takes a path there."""

import numpy as np

from targetstate.arguments import finite_number
from targetstate.errors import InputError
from targetstate.model import Model
from targetstate.model.distributions import distribution_of


def regime(model: Model) -> str:
    """The paper's class of the approach: noise for alpha ≥ beta (Eq. 7), else force (Eq. 8).

    For beta - 1 < alpha < beta, the force dominates only beyond `crossover_distance`.

    Args:
        model: The diffusion.

    Returns:
        "noise" or "force". Without a force it is "noise", and without noise "force". It is
        "mixed" where a choice of 0 for `gamma` or `D` puts some paths in each class.

    Example:
        >>> ts.theory.regime(ts.Model(alpha=-1, beta=0, gamma=1, D=0.2))
        'force'
    """
    if not model.has_force:
        return "noise"
    if not model.has_noise:
        return "force"
    if model.alpha >= model.beta:
        return "mixed" if distribution_of(model.D).can_be_zero else "noise"
    return "mixed" if distribution_of(model.gamma).can_be_zero else "force"


def reaches_target(*, alpha: float, beta: float, gamma: float = 1.0, D: float = 1.0) -> bool:
    """Whether paths arrive in a finite time.

    It takes numbers, because a `Model` that never arrives cannot be made.

    Args:
        alpha: The exponent of the force.
        beta: The exponent of the noise.
        gamma: The strength of the force, from 0 up.
        D: The strength of the noise, from 0 up.

    Returns:
        True if there is a force with alpha < 1, or noise with beta < 2.

    Raises:
        InputError: A value is not a finite number, or a strength is negative.
    """
    if min(finite_number("gamma", gamma), finite_number("D", D)) < 0:
        raise InputError("gamma and D cannot be negative.")
    by_force = finite_number("alpha", alpha) < 1 and gamma > 0
    by_noise = finite_number("beta", beta) < 2 and D > 0
    return by_force or by_noise


def crossover_distance(model: Model) -> float | None:
    """The distance at which force and noise balance: 2 gamma L^(alpha - beta + 1) = D.

    Noise dominates closer to the target if alpha > beta - 1, and farther from it if
    alpha < beta - 1.

    Args:
        model: The diffusion. A parameter that differs between paths enters with its mean.

    Returns:
        The distance, or None if the balance is the same everywhere.
    """
    if model.z_exponent == 0 or not (model.has_force and model.has_noise):
        return None
    means = {name: distribution_of(one).mean_power(1) for name, one in model.parameters.items()}
    with np.errstate(over="ignore"):
        return float(np.exp(-model.subpopulation(**means).log_z(np.zeros(())) / model.z_exponent))
