"""Whether the target is reached, and whether force or noise takes a path there.

Force and noise compare as z = 2 L |f| / D(L), which is a local Péclet number. For a power law
z = (2 gamma / D) L^n with n = alpha - beta + 1, and the crossover lies where z = 1.
"""

import numpy as np

from targetstate.arguments import finite_number
from targetstate.errors import InputError, NotApplicable
from targetstate.model import Law, Model
from targetstate.model.distributions import distribution_of
from targetstate.model.law import Powers

# A crossover is looked for in this range of ln L, in steps of this length. Each round of the search
# then divides the step by this number.
_LOG_RANGE, _STEP, _DIVISIONS = 230, 0.01, 10_000
# Paths come in from infinity if their speed in ln L grows by more than this factor between these
# two ranges of ln L. Under L ln(L) it doubles, and that just fails to bring them in.
_FAR, _SPEEDING_UP = np.linspace([90, 180], [100, 200], 50), 2.2


def regime(model: Law) -> str:
    """The paper's class of the approach: noise for alpha ≥ beta (Eq. 7), else force (Eq. 8).

    The exponents are the law's leading ones at the target. For beta - 1 < alpha < beta, the force
    dominates only beyond `crossover_distance`. If it then repels, or is no power of L, it is left
    out and the class is noise. A law in t is taken at t = 0.74, or at 37% of its duration.

    Args:
        model: A `Model` or a `Diffusion`.

    Returns:
        "noise" or "force". Without a force it is "noise", and without noise "force". It is
        "mixed" where the drawn parameters put some paths in each class.

    Example:
        >>> ts.theory.regime(ts.Model(alpha=-1, beta=0, gamma=1, D=0.2))
        'force'
    """
    classes = {regime_of(part.leading_powers()) for part in model.representatives()}
    return classes.pop() if len(classes) == 1 else "mixed"


def regime_of(powers: Powers) -> str:
    """The `regime` of one subpopulation."""
    if not (powers.gamma and powers.D):
        return "force" if powers.gamma else "noise"
    is_the_papers = powers.gamma > 0 and powers.force_is_power
    by_noise = powers.alpha >= powers.beta if is_the_papers else powers.z_exponent > 0
    return "noise" if by_noise else "force"


def check_steady(model: Law) -> None:
    """No theory holds for a law whose paths know how long ago they started."""
    if model.changes_in_time:
        raise NotApplicable("The law changes with time. Simulate it instead.")
    if model.duration:
        raise NotApplicable("The theory is that of paths without a duration. Leave it out.")


def power_law(model: Law, instead: str) -> Model:
    """The law as a `Model`, for what holds for power laws only. `instead` names the way forward."""
    if (short := model.short_form()) is None:
        raise NotApplicable(
            f"This holds only for a power law that is a plain Model, with no further key. {instead}"
        )
    return short


@np.errstate(all="ignore")
def comes_from_infinity(model: Law) -> bool:
    """Whether force or noise brings some paths in from any distance within a bounded time."""
    if short := model.short_form():
        return short.comes_from_infinity or (short.has_noise and short.beta > 2)
    L = np.exp(_FAR)
    for part in model.representatives():
        near, far = (np.abs(part.force(L)) / L + part.noise(L) / L / L).max(axis=0)
        if not far <= _SPEEDING_UP * near < np.inf:
            return True
    return False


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


def crossover_distance(model: Law) -> float | None:
    """The distance at which force and noise balance: 2 L |f| = D(L).

    For a power law, noise dominates closer to the target if alpha > beta - 1, and farther from it
    if alpha < beta - 1. Another law can balance at several distances, and the nearest is given.

    Args:
        model: A `Model` or a `Diffusion`. A parameter that is drawn enters with its mean.

    Returns:
        The distance, or None if the balance is the same everywhere or never tips.

    Raises:
        NotApplicable: The law changes with time.
    """
    law = model.short_form() or model
    if law.changes_in_time:
        raise NotApplicable("This law changes with t. Take one time with subpopulation(t=…).")
    means = {name: distribution_of(value).mean_power(1) for name, value in law.parameters.items()}
    if not (law.has_force and law.has_noise):
        return None
    law = law.subpopulation(**means)
    with np.errstate(all="ignore"):
        if isinstance(law, Model):
            n = law.z_exponent
            return float(np.exp(-law.log_z(np.zeros(())) / n)) if n else None
        u = np.arange(-_LOG_RANGE, np.log(law.escape) if law.escape else _LOG_RANGE, _STEP)
        for _ in range(3):
            # Rounding must not tip a balance that is the same everywhere.
            stronger = np.abs(law.z(u)) > 1 + 1e-12
            if not len(tips := np.flatnonzero(np.diff(stronger))):
                return None
            u = np.linspace(u[tips[0]], u[tips[0] + 1], _DIVISIONS)
    return float(np.exp(u[0]))
