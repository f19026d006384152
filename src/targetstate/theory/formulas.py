"""The paper's formulas for mean, variance and covariance. All assume an infinitely far start."""

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arrays import FloatArray
from targetstate.model import Model
from targetstate.theory.averages import is_fixed, mean_power, power_covariance
from targetstate.theory.bessel import bessel_moments
from targetstate.theory.prediction import NotApplicable, Prediction, checked_tau
from targetstate.theory.regimes import crossover_distance, force_exponent, regime

# Exponents this close to a pole are on it, but for rounding.
_ROUNDING = 1e-9

# The mean, the covariance within subpopulations, and the covariance between them.
_Moments = tuple[FloatArray, FloatArray, FloatArray]


def paper(model: Model, tau: ArrayLike) -> Prediction:
    """The paper's moments at the times `tau` before arrival, for the model's `regime`.

    They are exact without a force or without noise, and otherwise approximations.
    Raises `NotApplicable`, with the reason, where the formulas have no meaning.
    """
    tau = checked_tau(tau)
    if regime(model) == "mixed":
        raise NotApplicable(
            "The paper's formulas do not apply: with a choice of 0 for gamma or D, noise dominates "
            "some paths and force the others."
        )
    formulas = _noise_dominated if regime(model) == "noise" else _force_dominated
    with np.errstate(over="ignore", invalid="ignore"):
        mean, within, between = formulas(model, tau)
        variance = (within + between).diagonal()
    if not all(np.isfinite(part).all() for part in (mean, within, between)):
        raise NotApplicable(
            "The paper's formulas do not apply: they are infinite here. An average over gamma "
            "diverges if its range starts at 0, and extreme exponents overflow."
        )
    if len(broken := tau[(mean < 0) | (variance < 0)]):
        raise NotApplicable(
            "The paper's formulas do not apply: the noise is too strong for the small-noise "
            f"expansion, which gives a negative mean or variance at tau = {broken[0]:g}."
        )
    return Prediction(tau, np.ones_like(tau), mean, within, between, notes=_caveats(model))


def _noise_dominated(model: Model, tau: FloatArray) -> _Moments:
    """The force is ignored, and the distance scales as D^p."""
    p = 1 / (2 - model.beta)
    D = mean_power(model.D, 1)
    mean, covariance = bessel_moments(model.beta, 0.0, D, tau)
    return (
        mean_power(model.D, p, D) * mean,
        mean_power(model.D, 2 * p, D) * covariance,
        power_covariance(model.D, p, p, D) * np.outer(mean, mean),
    )


def _force_dominated(model: Model, tau: FloatArray) -> _Moments:
    """The small-noise expansion L = L0 + sqrt(D) L1 + D L2, averaged over gamma and D."""
    alpha, beta = model.alpha, model.beta
    if alpha >= 1:
        raise NotApplicable(
            "The paper's formulas do not apply: they expand around the path without noise, which "
            f"never arrives for alpha = {alpha:g} ≥ 1."
        )
    # Each term is taken at the mean gamma, and scales with its own power of gamma.
    gamma, D = mean_power(model.gamma, 1), mean_power(model.D, 1)
    power0, power1, power2 = np.array([1, beta, beta - 1]) / (1 - alpha)

    L0 = ((1 - alpha) * gamma * tau) ** (1 / (1 - alpha))
    mean = mean_power(model.gamma, power0, gamma) * L0
    between = power_covariance(model.gamma, power0, power0, gamma) * np.outer(L0, L0)
    if not model.has_noise:
        return mean, np.zeros_like(between), between

    _check_poles(alpha, beta)
    earlier, later = np.minimum.outer(tau, tau), np.maximum.outer(tau, tau)
    L1_squared = np.minimum.outer(L0, L0) ** (1 - alpha + beta) / (gamma * (1 - 3 * alpha + beta))
    L1_L1 = (earlier / later) ** (alpha / (alpha - 1)) * L1_squared
    h = (7 * alpha**2 - alpha * (8 * beta + 3) + 2 * beta * (beta + 1)) / (beta - 2 * alpha)
    L2 = h * L0 ** (beta - alpha) / (2 * gamma * (1 - 3 * alpha + beta))

    mean += D * mean_power(model.gamma, power2, gamma) * L2
    within = D * mean_power(model.gamma, power1, gamma) * L1_L1
    cross = np.outer(L0, L2) + np.outer(L2, L0)
    between += D * power_covariance(model.gamma, power0, power2, gamma) * cross
    if D_variance := power_covariance(model.D, 1, 1, unit=1):
        between += D_variance * mean_power(model.gamma, 2 * power2, gamma) * np.outer(L2, L2)
    return mean, within, between


def _check_poles(alpha: float, beta: float) -> None:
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
        side = "below" if force_exponent(model) > 0 else "beyond"
        notes.append(f"They fail {side} L = {crossover:.3g}, where noise dominates.")
    if model.beta < 2 * model.alpha:
        notes.append("With beta < 2 alpha the mean's term of order D is past its pole.")
    if not (is_fixed(model.gamma) or is_fixed(model.D)):
        notes.append("The paper spreads gamma or D. For both, the terms of each case are kept.")
    return tuple(notes)
