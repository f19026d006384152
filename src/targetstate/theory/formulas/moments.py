"""The paper's mean, variance and covariance of a power law, for an infinitely far start.

Where noise dominates, the force is ignored, and `bessel` has one subpopulation's moments. They
scale with powers of D, whose averages give Eq. 27 to 31. Where the force dominates, the small-noise
expansion about the path without noise,

    L = L0 + sqrt(D) L1 + D L2,    L0 = ((1 - alpha) gamma tau)^(1 / (1 - alpha)),

gives Eq. 23 to 26. Its terms scale with powers of gamma and D, whose averages give Eq. 32 to 38.
"""

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.errors import NotApplicable
from targetstate.model import Model
from targetstate.model.distributions import Distribution, distribution_of
from targetstate.theory.formulas.bessel import bessel_moments
from targetstate.theory.prediction import Prediction
from targetstate.theory.regimes import crossover_distance, regime

# Exponents this close to a pole are on it, but for rounding.
_ROUNDING = 1e-9

# The mean, the covariance within subpopulations, and the covariance between them.
Moments = tuple[FloatArray, FloatArray, FloatArray]


def power_law_moments(model: Model, tau: FloatArray) -> Prediction:
    """The averages over gamma and D are taken in closed form."""
    if regime(model) == "mixed":
        raise NotApplicable(
            "The paper's formulas do not apply: with a choice of 0 for gamma or D, noise dominates "
            "some paths and force the others."
        )
    formulas = _noise_dominated if regime(model) == "noise" else _force_dominated
    for name, parameter in model.parameters.items():
        if not np.isfinite(distribution_of(parameter).mean_power(1)):
            raise NotApplicable(
                f"The paper's formulas do not apply: the upper tail of {name} is too heavy for "
                "its mean to be taken. Cut the tail off, or use the exact solver."
            )
    with np.errstate(over="ignore", invalid="ignore"):
        return checked_prediction(tau, formulas(model, tau), _caveats(model))


def checked_prediction(tau: FloatArray, moments: Moments, notes: tuple[str, ...]) -> Prediction:
    """Raises NotApplicable if the moments are infinite or negative."""
    mean, within, between = moments
    variance = (within + between).diagonal()
    if not all(np.isfinite(part).all() for part in (mean, within, between)):
        raise NotApplicable(
            "The paper's formulas do not apply: they are infinite here, or too nearly so. An "
            "average diverges if a range starts at 0 or has a heavy tail, and extreme exponents "
            "overflow. Use the exact solver."
        )
    if len(broken := tau[(mean < 0) | (variance < 0)]):
        raise NotApplicable(
            "The paper's formulas do not apply: the noise is too strong for the small-noise "
            f"expansion, which gives a negative mean or variance at tau = {broken[0]:g}."
        )
    return Prediction(tau, np.ones_like(tau), mean, within, between, notes=notes)


def _refuse_underflow(typical: FloatArray, spread: Distribution) -> None:
    """The square of the typical distance would be lost, and a spread may multiply it by 1e300."""
    if not spread.is_fixed and typical.min() ** 2 < np.finfo(float).tiny:
        raise NotApplicable(
            "The paper's formulas do not apply: at these exponents their terms are too small for "
            "floating point. Choose a smaller unit of length, or less extreme exponents."
        )


def _noise_dominated(model: Model, tau: FloatArray) -> Moments:
    """Eq. 27 and 30. The force is ignored, and the distance scales as D^p."""
    p, spread = model.diffusive_exponent, distribution_of(model.D)
    D = spread.mean_power(1)
    mean, covariance = bessel_moments(model.beta, 0.0, D, tau)
    _refuse_underflow(mean, spread)
    return (
        spread.mean_power(p, D) * mean,
        spread.mean_power(2 * p, D) * covariance,
        spread.power_covariance(p, p, D) * np.outer(mean, mean),
    )


def _force_dominated(model: Model, tau: FloatArray) -> Moments:
    """The small-noise expansion L = L0 + sqrt(D) L1 + D L2, averaged over gamma and D."""
    alpha, beta = model.alpha, model.beta
    check_exponents(alpha, beta, model.has_noise)
    # Each term is taken at the mean gamma, and scales with its own power of gamma.
    gammas, Ds = distribution_of(model.gamma), distribution_of(model.D)
    gamma, D = gammas.mean_power(1), Ds.mean_power(1)
    power0, power1, power2 = np.array([1, beta, beta - 1]) / (1 - alpha)

    # The terms without D: the first of Eq. 35, and the last of Eq. 38.
    L0 = model.deterministic_distance(gamma, tau)
    _refuse_underflow(L0, gammas)
    mean = gammas.mean_power(power0, gamma) * L0
    between = gammas.power_covariance(power0, power0, gamma) * np.outer(L0, L0)
    if not model.has_noise:
        return mean, np.zeros_like(between), between

    L1_L1, L2 = small_noise_terms(alpha, beta, gamma, tau, L0)
    # The terms of order D in Eq. 35 and 38.
    mean += D * gammas.mean_power(power2, gamma) * L2
    within = D * gammas.mean_power(power1, gamma) * L1_L1
    cross = np.outer(L0, L2) + np.outer(L2, L0)
    between += D * gammas.power_covariance(power0, power2, gamma) * cross
    if D_variance := Ds.power_covariance(1, 1, unit=1):
        # The last term of Eq. 34.
        between += D_variance * gammas.mean_power(2 * power2, gamma) * np.outer(L2, L2)
    return mean, within, between


def small_noise_terms(
    alpha: float, beta: float, gamma: float, tau: FloatArray, L0: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The covariance and the mean of one subpopulation, per unit of D: <L1 L1'> and <L2>."""
    earlier, later = np.minimum.outer(tau, tau), np.maximum.outer(tau, tau)
    # Eq. 24 and 26.
    L1_squared = np.minimum.outer(L0, L0) ** (1 - alpha + beta) / (gamma * (1 - 3 * alpha + beta))
    L1_L1 = (earlier / later) ** (alpha / (alpha - 1)) * L1_squared
    # Eq. 37, and the second term of Eq. 23.
    h = (7 * alpha**2 - alpha * (8 * beta + 3) + 2 * beta * (beta + 1)) / (beta - 2 * alpha)
    L2 = h * L0 ** (beta - alpha) / (2 * gamma * (1 - 3 * alpha + beta))
    return L1_L1, L2


def check_exponents(alpha: float, beta: float, has_noise: bool) -> None:
    """Raise NotApplicable where the small-noise expansion has no meaning."""
    if alpha >= 1:
        raise NotApplicable(
            "The paper's formulas do not apply: they expand around the path without noise, which "
            f"never arrives for alpha = {alpha:g} ≥ 1."
        )
    if not has_noise:
        return
    if 1 - 3 * alpha + beta < _ROUNDING:
        raise NotApplicable(
            "The paper's formulas do not apply: the variance has a pole at 3 alpha = 1 + beta, and "
            f"alpha = {alpha:g}, beta = {beta:g} is on or beyond it."
        )
    if abs(beta - 2 * alpha) < _ROUNDING:
        raise NotApplicable(
            f"The paper's formulas do not apply: the mean has a pole at beta = 2 alpha = {beta:g}."
        )


def _caveats(model: Model) -> tuple[str, ...]:
    if not (model.has_force and model.has_noise):
        return ()
    notes = []
    crossover = crossover_distance(model)
    if regime(model) == "noise":
        notes.append(f"The formulas ignore the force, which dominates beyond L = {crossover:.3g}.")
        return tuple(notes)
    notes.append("The formulas are an expansion to first order in D.")
    if crossover is not None:
        side = "below" if model.z_exponent > 0 else "beyond"
        notes.append(f"They fail {side} L = {crossover:.3g}, where noise dominates.")
    if model.beta < 2 * model.alpha:
        notes.append("With beta < 2 alpha the mean's term of order D is past its pole.")
    if len(model.drawn_parameters) == 2:
        notes.append("The paper spreads gamma or D. For both, the terms of each case are kept.")
    return tuple(notes)
