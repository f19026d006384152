"""What the paper says about ensembles in which gamma or D differs from path to path."""

from dataclasses import replace

import numpy as np

from targetstate import theory
from targetstate.validation.claims.measured import Measured, MeasuredMoments, known
from targetstate.validation.claims.measures import (
    NEAR,
    against,
    alike,
    change,
    each,
    formulas,
    over_first,
    stepwise,
    tilt,
    variance_shape,
)
from targetstate.validation.claims.verdicts import Claim

_NOISE_D = ("noise_het_none", "noise_het_D_narrow", "noise_het_D_wide")
_FORCE_D = ("force_beta_0", "force_het_D_narrow", "force_het_D_wide")
_FORCE_GAMMA = ("force_beta_0", "force_het_gamma_narrow", "force_het_gamma_wide")
_FIG_5 = (*_FORCE_D, *_FORCE_GAMMA[1:])


def _without_cross_term(ensemble: MeasuredMoments) -> Measured:
    """The cross term is all that D adds to the formula's covariance between subpopulations."""
    full = theory.paper(ensemble.model, ensemble.tau)
    noiseless = theory.paper(replace(ensemble.model, D=0.0), ensemble.tau)
    cross = full.covariance_between - noiseless.covariance_between
    return known(1 - cross / np.sqrt(np.outer(full.variance, full.variance)))


def _cv_change(ensemble: MeasuredMoments) -> Measured:
    return ensemble.cv[-1] / ensemble.cv[0]


CLAIMS = (
    Claim(
        "gamma_spread_is_hidden_by_noise",
        "Sec. III B 1",
        "Under noise, a spread in γ cannot be seen.",
        "Moments for γ = 0.5 or 1.5 over those for γ = 1, with α = 1 and β = 0, up to τ = 0.2.",
        ("spring_beta_0", "spring_het_gamma"),
        alike(NEAR),
    ),
    Claim(
        "fig4",
        "Fig. 4, S3",
        "With a spread in D under noise, simulation and theory agree excellently.",
        "Moments over the formulas, up to τ = 2.",
        _NOISE_D,
        against(formulas),
    ),
    Claim(
        "fig4_to_tau_10",
        "Fig. 4",
        "The formulas fit Fig. 4 despite its start at 6, if its unstated range of τ goes to 10.",
        "Moments for D in [0.1, 0.4] over the formulas, which assume an infinitely far start.",
        ("Fig. 4 to τ = 10",),
        against(formulas),
    ),
    Claim(
        "mean_hides_spread",
        "Sec. III",
        "Under noise, a spread in D only rescales the mean, which therefore does not reveal it.",
        "The mean over its last value, with a spread over without.",
        _NOISE_D,
        over_first(lambda one: change(one.mean)),
    ),
    Claim(
        "noise_variance_hides_spread",
        "Sec. III B 1",
        "Under noise, a spread in D leaves the shape of the variance as it is.",
        "Variance/τ² over its last value. Without a spread it is constant, as β = 1.",
        _NOISE_D,
        each(lambda one: change(one.variance / one.tau**2)),
    ),
    Claim(
        "noise_cv_is_constant_with_spread",
        "Sec. III B 1",
        "Under noise, the CV stays constant with a spread in D.",
        "The CV over its last value.",
        _NOISE_D[1:],
        each(lambda one: change(one.cv)),
    ),
    Claim(
        "covariance_rises_with_spread",
        "Fig. 4",
        "A spread in D makes the flat covariance of β = 1 rise.",
        "The tilt.",
        _NOISE_D[1:],
        each(tilt),
        "> 1",
    ),
    Claim(
        "covariance_rises_more_with_more_spread",
        "Fig. 4",
        "The wider the spread in D, the more steeply the covariance of β = 1 rises.",
        "The tilt for D in [0.1, 0.3] and in [0.1, 0.4], each over the one before, from D = 0.2.",
        ("noise, β = 1", "noise, narrow D", "noise, wide D"),
        stepwise(tilt),
        "> 1",
    ),
    Claim(
        "fig5_D",
        "Fig. 5 a–d, S4",
        "With a spread in D under a force, simulation and theory agree well.",
        "Moments over the formulas.",
        _FORCE_D,
        against(formulas),
    ),
    Claim(
        "fig5_gamma",
        "Fig. 5 a′–d′",
        "With a spread in γ under a force, simulation and theory agree well.",
        "Moments over the formulas.",
        _FORCE_GAMMA,
        against(formulas),
    ),
    Claim(
        "figS5",
        "Fig. S5",
        "With a spread in γ and 7,000 paths, simulation and theory agree well.",
        "Moments over the formulas.",
        ("force_7000_none", "force_7000_gamma_narrow", "force_7000_gamma_wide"),
        against(formulas),
    ),
    Claim(
        "D_spread_acts_as_its_mean",
        "Sec. III B 2",
        "Under a force, a spread in D acts like its mean.",
        "Moments for D in [0.1, 0.3] over those for D = 0.2.",
        _FORCE_D[:2],
        alike(),
    ),
    Claim(
        "force_mean_hides_spread",
        "Fig. 5",
        "In Fig. 5, a spread in D or γ only rescales the mean.",
        "The mean over its last value, with a spread over without.",
        _FIG_5,
        over_first(lambda one: change(one.mean)),
    ),
    Claim(
        "even_spread_keeps_mean",
        "Sec. III B 2",
        "The mean stays the same if γ is spread evenly to both sides.",
        "The mean for γ in [0.5, 1.5] over that for γ = 1.",
        _FORCE_GAMMA[:2],
        over_first(lambda one: one.mean),
    ),
    Claim(
        "variance_grows_with_gamma_spread",
        "Fig. 5 b′",
        "The variance grows with the spread in γ.",
        "The last variance for each range of γ over that for the range before.",
        _FORCE_GAMMA,
        stepwise(lambda one: one.variance[-1]),
        "> 1",
    ),
    Claim(
        "force_variance_hides_spread",
        "Fig. 5 b, b′",
        "In Fig. 5, a spread in D or γ leaves the shape of the variance as it is.",
        "Variance/τ over its last value. Without a spread it is constant, as β = 0.",
        _FIG_5,
        each(variance_shape),
    ),
    Claim(
        "covariance_shows_gamma_spread",
        "Fig. 5 c′",
        "The covariance changes its shape with the spread in γ.",
        "The tilt for each range of γ over that for the range before.",
        _FORCE_GAMMA,
        stepwise(tilt),
        "> 1",
    ),
    Claim(
        "covariance_stops_decaying",
        "Sec. III B 2",
        "With enough spread in γ, the covariance no longer decays.",
        "The tilt for γ in [0.5, 2.5].",
        _FORCE_GAMMA[2:],
        each(tilt),
        "> 1",
    ),
    Claim(
        "cross_term_is_negligible",
        "Sec. III B 2",
        "The term of the covariance that couples noise and spread in γ is mostly negligible.",
        "The formula without that term over the whole formula, for γ in [0.5, 2.5].",
        ("force, wide γ",),
        each(_without_cross_term),
    ),
    Claim(
        "only_homogeneous_force_has_constant_cv",
        "Sec. III A 1",
        "Besides noise, only a homogeneous force with α = β − 1 gives a constant CV.",
        "The last CV over the first, in the heterogeneous ensembles of Fig. 5.",
        _FIG_5[1:],
        each(_cv_change),
        "≠ 1",
    ),
    Claim(
        "constant_cv_tells_the_regime",
        "Sec. IV",
        "The CV identifies noise-dominated dynamics, if that means by its constancy.",
        "The last CV over the first, in the force-dominated ensembles of Fig. 5.",
        _FIG_5,
        each(_cv_change),
        "≠ 1",
    ),
    Claim(
        "value_of_cv_tells_the_regime",
        "Sec. IV",
        "The CV identifies noise-dominated dynamics, if that means by its value at a known β.",
        "The last CV under noise with β = 0 over that of each ensemble of Fig. 5.",
        ("noise_beta_0", *_FIG_5),
        over_first(lambda one: one.cv[-1] ** -1),
        "> 1",
    ),
    Claim(
        "variance_shows_beta",
        "Sec. IV",
        "β can be read off the variance of a homogeneous ensemble.",
        "Variance/τ^(1 + β/(1 − α)) over its last value, in the ensembles of Fig. 3.",
        ("force_beta_0", "force_beta_half", "force_beta_minus_half"),
        each(variance_shape),
    ),
    Claim(
        "variance_shows_beta_with_spread",
        "Sec. IV",
        "β can be read off the variance of a heterogeneous ensemble.",
        "Variance/τ^0.75 over its last value, for α = −1, β = −0.5, γ in [0.5, 2.5], τ = 1 to 10.",
        ("force, β = −0.5, wide γ",),
        each(variance_shape),
    ),
)
