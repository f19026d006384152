"""What the paper says about noise-dominated ensembles with a spread (Sec. III B 1)."""

from dataclasses import replace
from itertools import pairwise

from targetstate.paper.claims import searches
from targetstate.paper.claims.ratios import (
    NEAR,
    Measured,
    MeasuredMoments,
    against,
    alike,
    cv_shape,
    each,
    formulas,
    mean_shape,
    over_first,
    stepwise,
    tilt,
    variance_shape,
)
from targetstate.paper.claims.searches import (
    each_of,
    law,
    paired,
    spread_in_D,
    two_values,
    with_parameters,
)
from targetstate.paper.claims.verdicts import Claim, Search

_FIG_4 = ("noise_het_none", "noise_het_D_narrow", "noise_het_D_wide")
_NOISE = "Noise dominates, and the start is far."

_HOMOGENEOUS = law(0, 1, gamma=0, tau_max=2)
# By the CV of D: 0.1, 0.29, 0.35, 0.5 and 1.
_SPREADS = [
    with_parameters(_HOMOGENEOUS, D=D)
    for D in (
        two_values(0.2, 0.1),
        searches.D_NARROW,
        searches.D_WIDE,
        two_values(0.2, 0.5),
        searches.D_SKEWED,
    )
]
_IN_SPREADS = "Two-valued, uniform and log-normal D with a CV from 0.1 to 1"
_PAIRS = Search(
    f"{_IN_SPREADS}, for β = 1. Two values of D for {searches.IN_SOME_NOISE}.",
    (
        *((_HOMOGENEOUS, setup) for setup in _SPREADS),
        *((setup, spread_in_D(setup)) for setup in searches.SOME_NOISE),
    ),
)
_EACH = each_of(_PAIRS.text, (spread for _, spread in _PAIRS.cases))


def _extra_tilt(ensemble: MeasuredMoments) -> Measured:
    """Without a spread, the tilt is the same for any D."""
    return tilt(ensemble) / tilt(formulas(replace(ensemble, model=replace(ensemble.model, D=1.0))))


CLAIMS = (
    Claim(
        "gamma_spread_is_hidden_by_noise",
        "Sec. III B 1",
        "Under noise, a spread in the force cannot be detected.",
        "α ≥ β, to first order near the target.",
        "Moments for γ = 0.2 or 3.8 over those for γ = 1.",
        alike(),
        paired(
            f"{searches.IN_SOME_NOISE}.",
            searches.SOME_NOISE,
            lambda setup: with_parameters(setup, gamma=two_values(2, 0.9)),
        ),
    ),
    Claim(
        "gamma_spread_further_out",
        "Ours",
        "A spread in γ still shows only slightly at a finite distance.",
        "α = 1 and β = 0 with Fig. 2's other parameters, up to τ = 0.2.",
        "Moments for γ = 0.5 or 1.5 over those for γ = 1.",
        alike(NEAR),
        searches.EXAMPLE,
        ("spring_beta_0", "spring_het_gamma"),
        part_of="gamma_spread_is_hidden_by_noise",
    ),
    Claim(
        "fig4",
        "Fig. 4, S3",
        "With a spread in D under noise, simulation and theory agree excellently.",
        "The caption's parameters. It gives no range of τ, and we take it to 2.",
        "Moments over the formulas.",
        against(formulas),
        _EACH,
        _FIG_4,
    ),
    Claim(
        "fig4_to_tau_10",
        "Ours",
        "Further out the start at 6 shows, which the formulas take to be infinitely far.",
        "A range of τ that the paper does not give.",
        "Moments over the formulas.",
        against(formulas),
        each_of(searches.EXAMPLE.text, [law(0, 1, gamma=0, D=searches.D_WIDE, start=6)]),
        part_of="fig4",
        graded=False,
    ),
    Claim(
        "mean_hides_spread",
        "Sec. III B 1",
        "Under noise, a spread in D leaves the shape of the mean as it is.",
        _NOISE,
        "The mean over its last value, with a spread over without.",
        over_first(mean_shape),
        _PAIRS,
        _FIG_4,
    ),
    Claim(
        "noise_variance_hides_spread",
        "Sec. III B 1",
        "Under noise, a spread in D leaves the shape of the variance as it is.",
        _NOISE,
        "Variance/τ^(2/(2 − β)) over its last value. Without a spread it is constant.",
        each(variance_shape),
        _EACH,
        _FIG_4,
    ),
    Claim(
        "noise_cv_is_constant_with_spread",
        "Sec. III B 1",
        "Under noise, the CV stays constant with a spread in D.",
        f"{_NOISE} It follows from the shapes of mean and variance.",
        "The CV over its last value.",
        each(cv_shape),
        _EACH,
        _FIG_4[1:],
        part_of="noise_variance_hides_spread",
    ),
    Claim(
        "covariance_rises_with_spread",
        "Sec. III B 1; Fig. 4",
        "Under noise, a spread in D makes the covariance decay less. For β = 1 it then rises.",
        _NOISE,
        "The tilt over that of the formulas without a spread.",
        each(_extra_tilt),
        _EACH,
        _FIG_4[1:],
        "> 1",
    ),
    Claim(
        "covariance_rises_more_with_more_spread",
        "Fig. 4",
        "The wider the spread in D, the more steeply the covariance of β = 1 rises.",
        f"{_NOISE} We measure a spread by its CV.",
        "The tilt for each spread over that for the next narrower one.",
        stepwise(tilt),
        Search(f"{_IN_SPREADS}.", tuple(pairwise(_SPREADS))),
        expected="> 1",
    ),
)
