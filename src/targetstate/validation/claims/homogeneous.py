"""What the paper says about ensembles in which all paths share their parameters."""

import numpy as np

from targetstate.validation.claims.measured import Measured, MeasuredMoments
from targetstate.validation.claims.measures import (
    NEAR,
    against,
    alike,
    bend,
    change,
    each,
    formulas,
    noise_formulas,
    over_first,
    stepwise,
    tilt,
    variance_growth,
)
from targetstate.validation.claims.verdicts import Claim

_NOISE = ("noise_beta_0", "noise_beta_1", "noise_beta_minus_1")
_PRINTED = ("printed_beta_0", "printed_beta_1", "printed_beta_minus_1")
_SPRING = ("spring_beta_0", "spring_beta_1", "spring_beta_minus_1")
_FORCE = ("force_beta_0", "force_beta_half", "force_beta_minus_half")


def _printed_variance(ensemble: MeasuredMoments) -> Measured:
    return ((ensemble.mean**2 - ensemble.mean) / ensemble.variance + 1)[-1]


def _flatness(ensemble: MeasuredMoments) -> Measured:
    fixed = np.flatnonzero(ensemble.first(0.5))[-1]
    return ensemble.covariance[fixed, fixed + 1 :] / ensemble.variance[fixed]


def _variance_error(ensemble: MeasuredMoments) -> Measured:
    excess = ensemble.variance / formulas(ensemble).variance - 1
    return excess[-1] * np.sign(excess.value[-1])


CLAIMS = (
    Claim(
        "start_is_forgotten",
        "Sec. II, IV",
        "Near the target, the aligned ensemble does not depend on where the paths started.",
        "Moments for a start in [5, 8] over those for a start at 20, up to τ = 2.",
        ("force_beta_0", "force_near_start"),
        alike(NEAR),
    ),
    Claim(
        "steep_force_dominates",
        "Sec. II",
        "For α < β − 1, the force dominates near the target.",
        "Moments for α = −2, β = 0 and D = 0.2 over the force-dominated formulas, up to τ = 10⁻⁵.",
        ("α = −2, near",),
        against(formulas),
    ),
    Claim(
        "shallow_force_far",
        "Sec. III A 2",
        "For β − 1 < α < β, the force dominates if the noise is weak.",
        "Moments for α = −0.5, β = 0 and D = 0.2 over the force-dominated formulas, τ = 1 to 10.",
        ("α = −0.5, far",),
        against(formulas),
    ),
    Claim(
        "shallow_force_near",
        "Supplement I",
        "For β − 1 < α < β, a small constant D lets the force dominate near the target too.",
        "Moments for α = −0.5, β = 0 and D = 0.2 over the force-dominated formulas, to τ = 10⁻⁵.",
        ("α = −0.5, near",),
        against(formulas),
    ),
    Claim(
        "variance_definition",
        "Sec. III",
        "The variance is ⟨L²⟩ − ⟨L⟩. The mean is printed without its square.",
        "That expression over the variance, at the last τ.",
        ("noise, β = 0",),
        each(_printed_variance),
    ),
    Claim(
        "fig2_as_printed",
        "Fig. 2, S1",
        "With α = −1 and γ = 1, as the captions say, simulation and theory agree perfectly.",
        "Moments over the noise-dominated formulas.",
        _PRINTED,
        against(noise_formulas),
    ),
    Claim(
        "fig2_alpha_plus_1",
        "Sec. II; Fig. 2",
        "For α ≥ β the force is irrelevant near the target, so Fig. 2 holds there with α = +1.",
        "Moments over the noise-dominated formulas, up to τ = 0.2.",
        _SPRING,
        against(noise_formulas, NEAR),
    ),
    Claim(
        "fig2_without_force",
        "Fig. 2, S1",
        "With γ = 0, as in Fig. 4, simulation and theory agree perfectly.",
        "Moments over the noise-dominated formulas.",
        _NOISE,
        against(formulas),
    ),
    Claim(
        "noise_cv_is_constant",
        "Sec. III A 1",
        "Under noise, the coefficient of variation (CV) is constant for every β.",
        "The CV over its last value.",
        _NOISE,
        each(lambda one: change(one.cv)),
    ),
    Claim(
        "noise_variance_bends",
        "Sec. III A 1",
        "Under noise, the variance is convex in τ for β > 0 and concave for β < 0.",
        "Variance/τ at the last τ over that in the first half; inverted for β < 0.",
        _NOISE[1:],
        each(bend),
        "> 1",
    ),
    Claim(
        "noise_variance_is_linear",
        "Sec. III A 1",
        "Under noise, the variance is linear in τ for β = 0.",
        "Variance/τ at the last τ over that in the first half.",
        _NOISE[:1],
        each(variance_growth),
    ),
    Claim(
        "covariance_is_flat",
        "Sec. III A 1",
        "Under noise with β = 1, the covariance depends on the shorter time only.",
        "The covariance between the middle τ and each later one, over the variance there.",
        ("noise_beta_1", "noise_het_none"),
        each(_flatness),
    ),
    Claim(
        "covariance_lasts_with_beta",
        "Sec. III A 1",
        "Under noise, the covariance decays more slowly as β grows, and rises for β > 1.",
        "The tilt for β = 0, 1 and 1.5, each over the one before, from β = −1.",
        ("noise, β = −1", "noise, β = 0", "noise, β = 1", "noise, β = 1.5"),
        stepwise(tilt),
        "> 1",
    ),
    Claim(
        "fig3_beta_0",
        "Fig. 3",
        "For α = β − 1, simulation and theory agree almost perfectly.",
        "Moments over the force-dominated formulas.",
        _FORCE[:1],
        against(formulas),
    ),
    Claim(
        "fig3",
        "Fig. 3, S2",
        "For all three β, simulation and the small-noise formulas agree well.",
        "Moments over the force-dominated formulas.",
        _FORCE,
        against(formulas),
    ),
    Claim(
        "fig3_error_grows",
        "Fig. 3",
        "The error of the variance grows away from α = β − 1.",
        "The formula's error for β = ±0.5 over that for β = 0, at τ = 10.",
        ("force, β = 0", "force, β = 0.5", "force, β = −0.5"),
        over_first(_variance_error),
        "> 1",
    ),
    Claim(
        "force_mean_shows_alpha",
        "Sec. III A 2",
        "Under a force, α sets the shape of the mean, and β matters little.",
        "The mean over its last value, for β = ±0.5 over β = 0.",
        _FORCE,
        over_first(lambda one: change(one.mean)),
    ),
    Claim(
        "force_variance_bends",
        "Sec. III A 2",
        "Under a force, the variance is convex in τ for β > 0 and concave for β < 0.",
        "Variance/τ at the last τ over that in the first half; inverted for β < 0.",
        _FORCE[1:],
        each(bend),
        "> 1",
    ),
    Claim(
        "force_variance_is_linear",
        "Sec. III A 2",
        "Under a force, the variance is linear in τ for β = 0.",
        "Variance/τ at the last τ over that in the first half.",
        _FORCE[:1],
        each(variance_growth),
    ),
    Claim(
        "force_covariance_ignores_beta",
        "Sec. III A 2",
        "Under a force, the decay of the covariance depends on α alone.",
        "The tilt for β = ±0.5 over that for β = 0.",
        ("force, β = 0", "force, β = 0.5", "force, β = −0.5"),
        over_first(tilt),
    ),
    Claim(
        "force_covariance_follows_alpha",
        "Sec. III A 2",
        "Under a force, the covariance decays for α < 0 and rises for α > 0.",
        "The tilt for α = 0.5 and β = 1.5, and its inverse for α = −1 and β = 0.",
        ("force, β = 0", "force, α = 0.5"),
        each(lambda one: tilt(one) ** float(np.sign(one.model.alpha))),
        "> 1",
    ),
)
