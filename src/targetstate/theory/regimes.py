"""Whether the target is reached, and whether force or noise takes a path there."""

import math

import numpy as np

from targetstate.distributions import can_be_zero, finite_number
from targetstate.errors import InputError
from targetstate.model import Model
from targetstate.theory.averages import mean_power


def regime(model: Model) -> str:
    """The paper's class of the approach: "noise" for alpha ≥ beta, "force" for alpha < beta.

    Without a force it is "noise", and without noise "force". It is "mixed" where a choice of 0
    puts some paths in each class. For beta - 1 < alpha < beta the force dominates only beyond
    `crossover_distance`.
    """
    if not model.has_force:
        return "noise"
    if not model.has_noise:
        return "force"
    if model.alpha >= model.beta:
        return "mixed" if can_be_zero(model.D) else "noise"
    return "mixed" if can_be_zero(model.gamma) else "force"


def reaches_target(*, alpha: float, beta: float, gamma: float = 1.0, D: float = 1.0) -> bool:
    """Whether paths arrive in a finite time: by a force with alpha < 1, or noise with beta < 2.

    It takes numbers, because a `Model` that never arrives cannot be made.
    """
    if min(finite_number("gamma", gamma), finite_number("D", D)) < 0:
        raise InputError("gamma and D cannot be negative.")
    by_force = finite_number("alpha", alpha) < 1 and gamma > 0
    by_noise = finite_number("beta", beta) < 2 and D > 0
    return by_force or by_noise


def force_exponent(model: Model) -> float:
    """n = alpha - beta + 1, the power of L in z = 2 gamma L^n / D, the force against the noise."""
    n = model.alpha - model.beta + 1
    # In floating point, -0.7 - 0.3 + 1 need not be 0.
    return 0.0 if abs(n) < 1e-12 else n


def crossover_distance(model: Model) -> float | None:
    """The distance at which force and noise balance, 2 gamma L^(alpha - beta + 1) = D.

    Noise dominates closer to the target if alpha > beta - 1, and farther from it if
    alpha < beta - 1. The result is None if the balance is the same everywhere. A spread
    parameter enters with its mean.
    """
    n = force_exponent(model)
    if n == 0 or not (model.has_force and model.has_noise):
        return None
    log_ratio = math.log(mean_power(model.D, 1)) - math.log(2 * mean_power(model.gamma, 1))
    with np.errstate(over="ignore"):
        return float(np.exp(log_ratio / n))
