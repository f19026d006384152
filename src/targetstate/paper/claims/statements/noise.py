"""What the paper says about noise-dominated ensembles without a spread (Sec. III A 1)."""

import numpy as np

from targetstate.paper.claims import searches
from targetstate.paper.claims.ratios import (
    Measured,
    MeasuredMoments,
    against,
    bend,
    cv_drift,
    cv_shape,
    each,
    formulas,
    noise_formulas,
    stepwise,
    tilt,
    variance_growth,
)
from targetstate.paper.claims.searches import each_of, grouped, law, where
from targetstate.paper.claims.verdicts import Claim

_FIG_2 = ("noise_beta_0", "noise_beta_1", "noise_beta_minus_1")
_NOISE = "Noise dominates: α ≥ β close to the target, or no force. β < 2."


def _flatness(ensemble: MeasuredMoments) -> Measured:
    fixed = np.flatnonzero(ensemble.first(0.5))[-1]
    return ensemble.covariance[fixed, fixed + 1 :] / ensemble.variance[fixed]


CLAIMS = (
    Claim(
        "fig2_as_printed",
        "Fig. 2, S1",
        "Simulation and the noise-dominated formulas agree perfectly.",
        "The captions' α = −1, γ = 1, D = 0.2 and start 3. They give no range of τ. We take it to "
        "1, but no range helps: for β = 0 the mean is 2.2 times the formula at every small τ.",
        "Moments over the noise-dominated formulas.",
        against(noise_formulas),
        searches.FIGURE,
        ("printed_beta_0", "printed_beta_1", "printed_beta_minus_1"),
        departure="Under the captions' force, noise does not dominate, and the formulas miss the "
        "exact {quantity} by up to {gap}.",
    ),
    Claim(
        "fig2_without_force",
        "Sec. III A 1",
        "The noise-dominated formulas give the mean, the variance and the covariance.",
        "No force, and a far start. Simulated: Fig. 2 with γ = 0, as in Fig. 4.",
        "Moments over the noise-dominated formulas.",
        against(formulas),
        each_of("β from −2 to 1.5.", (law(0, beta, gamma=0, tau_max=1) for beta in searches.BETAS)),
        _FIG_2,
    ),
    Claim(
        "noise_cv_is_constant",
        "Sec. III A 1",
        "Under noise, the coefficient of variation (CV) is constant for every β.",
        _NOISE,
        "The CV over its last value.",
        each(cv_shape),
        each_of(searches.IN_NOISE, searches.NOISE),
        _FIG_2,
    ),
    Claim(
        "only_homogeneous_force_has_constant_cv",
        "Sec. III A 1",
        "Besides noise, only a homogeneous force with β = α + 1 can give a constant CV.",
        "The section is about homogeneous ensembles. A spread can give a constant CV too, which "
        "counts against Sec. IV's use of the CV.",
        "The last CV over the first, under a force with β ≠ α + 1.",
        each(cv_drift),
        each_of(searches.IN_FORCE, where(searches.FORCE, lambda model: model.z_exponent != 0)),
        expected="≠ 1",
    ),
    Claim(
        "force_cv_can_be_constant",
        "Sec. III A 1",
        "A homogeneous force with β = α + 1 does give a constant CV.",
        "A far start, and any D.",
        "The CV over its last value.",
        each(cv_shape),
        each_of(
            "α from −2 to 0.5, with D = 0.2.",
            (law(alpha, beta) for alpha, beta in searches.FORCE_EXPONENTS if beta == alpha + 1),
        ),
        ("force_beta_0",),
        part_of="only_homogeneous_force_has_constant_cv",
    ),
    Claim(
        "noise_variance_bends",
        "Sec. III A 1",
        "Under noise, the variance is convex in τ for β > 0 and concave for β < 0.",
        _NOISE,
        "Variance/τ at the last τ over that in the first half; inverted for β < 0.",
        each(bend),
        each_of(searches.IN_NOISE, where(searches.NOISE, lambda model: model.beta != 0)),
        _FIG_2[1:],
        "> 1",
    ),
    Claim(
        "noise_variance_is_linear",
        "Sec. III A 1",
        "Under noise, the variance is linear in τ for β = 0.",
        _NOISE,
        "Variance/τ at the last τ over that in the first half.",
        each(variance_growth),
        each_of("α from 0 to 2, with τ → 0.", where(searches.NOISE, lambda model: model.beta == 0)),
        _FIG_2[:1],
    ),
    Claim(
        "covariance_is_flat",
        "Sec. III A 1",
        "Under noise with β = 1, the covariance depends on the shorter time only.",
        _NOISE,
        "The covariance between the middle τ and each later one, over the variance there.",
        each(_flatness),
        each_of("α from 1 to 3, with τ → 0.", where(searches.NOISE, lambda model: model.beta == 1)),
        ("noise_beta_1", "noise_het_none"),
    ),
    Claim(
        "covariance_lasts_with_beta",
        "Sec. III A 1",
        "Under noise, the covariance decays more slowly as β grows, and rises for β > 1.",
        _NOISE,
        "The tilt for each β over that for the one before. At β = 1 it is 1.",
        stepwise(tilt),
        grouped(searches.IN_NOISE, searches.NOISE, lambda model: model.alpha - model.beta),
        expected="> 1",
    ),
)
