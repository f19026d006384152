"""What the paper says about force-dominated ensembles with a spread (Sec. III B 2)."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from targetstate import theory
from targetstate.paper.claims import searches
from targetstate.paper.claims.ratios import (
    CovarianceGap,
    MeasuredMoments,
    against,
    alike,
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
    spread_in_gamma,
    two_values,
    with_parameters,
)
from targetstate.paper.claims.verdicts import FORMULAS_MISS, ROUGH, Claim, Search

_FORCE_D = ("force_beta_0", "force_het_D_narrow", "force_het_D_wide")
_FORCE_GAMMA = ("force_beta_0", "force_het_gamma_narrow", "force_het_gamma_wide")
FIG_5 = (*_FORCE_D, *_FORCE_GAMMA[1:])
_CAPTION = "The caption's parameters. It gives no range of τ, and we take 0.1 to 10."
_SHOWN = "The law of Fig. 5: α = −1, β = 0 and D = 0.2."

_HOMOGENEOUS = law(-1, 0)
_EVEN = [with_parameters(_HOMOGENEOUS, gamma=gamma) for gamma in searches.GAMMA_EVEN]
_IN_EVEN = "Uniform γ around 1, with half-widths from 0.25 to 0.9."
_WIDENING = Search(_IN_EVEN, tuple(pairwise([_HOMOGENEOUS, *_EVEN])))
_OTHER_SPREADS = Search(
    "Uniform and log-normal γ with a CV up to 1.1, and two values of D with a CV of 0.9.",
    tuple(
        (_HOMOGENEOUS, setup)
        for setup in (
            *_EVEN,
            with_parameters(_HOMOGENEOUS, gamma=searches.GAMMA_SKEWED),
            with_parameters(_HOMOGENEOUS, D=two_values(0.2, 0.9)),
        )
    ),
)


def _cross_term(ensemble: MeasuredMoments) -> CovarianceGap:
    """The cross term of Eq. 38 is all that D adds to the covariance between subpopulations."""
    full = theory.paper(ensemble.model, ensemble.tau)
    noiseless = theory.paper(replace(ensemble.model, D=0.0), ensemble.tau)
    cross = full.covariance_between - noiseless.covariance_between
    pairs = np.triu_indices(len(ensemble.tau))
    scaled = (1 - cross / np.sqrt(np.outer(full.variance, full.variance)))[pairs]
    plain = (1 - cross / full.covariance)[pairs]
    return CovarianceGap(scaled, np.zeros_like(scaled), plain, ensemble.tau[np.transpose(pairs)])


def _both_spreads(text: str, exponents: list[tuple[float, float]], D: float) -> Search:
    laws = (
        law(*pair, gamma, D)
        for pair in exponents
        for gamma in (searches.GAMMA_NARROW, searches.GAMMA_WIDE)
    )
    return each_of(f"Both spreads of Fig. 5{text}.", laws, by_formulas=True)


_CROSS = "The covariance's formula without that term over the whole formula, τ = 1 to 10."
_ALL_EXPONENTS = ", for α from −2 to 0.5 and β from α + 0.25 to α + 2"

CLAIMS = (
    Claim(
        "fig5_D",
        "Fig. 5 a–d, S4",
        "With a spread in D under a force, simulation and theory agree well.",
        _CAPTION,
        "Moments over the formulas.",
        against(formulas),
        searches.FIGURE,
        _FORCE_D,
        tolerance=ROUGH,
        departure=FORMULAS_MISS,
    ),
    Claim(
        "fig5_gamma",
        "Fig. 5 a′–d′",
        "With a spread in γ under a force, simulation and theory agree well.",
        _CAPTION,
        "Moments over the formulas.",
        against(formulas),
        searches.FIGURE,
        _FORCE_GAMMA,
        tolerance=ROUGH,
        departure=FORMULAS_MISS,
    ),
    Claim(
        "figS5",
        "Fig. S5",
        "The ensembles of Fig. 5 a′–d′ agree well with the theory with 7,000 paths too.",
        _CAPTION,
        "Moments over the formulas.",
        against(formulas),
        searches.FIGURE,
        ("force_7000_none", "force_7000_gamma_narrow", "force_7000_gamma_wide"),
        tolerance=ROUGH,
        part_of="fig5_gamma",
    ),
    Claim(
        "D_spread_acts_as_its_mean",
        "Sec. III B 2",
        "Under a force, a spread in D acts like its mean.",
        "The limit of small noise. The paper says that Fig. 5 shows small differences.",
        "Moments for two values of D over those for their mean.",
        alike(),
        paired(f"{searches.IN_SOME_FORCE}.", searches.SOME_FORCE, spread_in_D),
    ),
    Claim(
        "force_mean_hides_spread",
        "Fig. 5",
        "A spread in D or γ leaves the shape of the mean as it is.",
        _SHOWN,
        "The mean over its last value, with a spread over without.",
        over_first(mean_shape),
        _OTHER_SPREADS,
        FIG_5,
    ),
    Claim(
        "force_variance_hides_spread",
        "Fig. 5 b, b′",
        "A spread in D or γ leaves the shape of the variance as it is.",
        f"{_SHOWN} For other exponents, the paper says that it can change.",
        "Variance/τ over its last value. Without a spread it is constant.",
        each(variance_shape),
        _OTHER_SPREADS,
        FIG_5,
    ),
    Claim(
        "even_spread_keeps_mean",
        "Sec. III B 2",
        "The mean can stay unchanged if the range of γ widens evenly to both sides.",
        _SHOWN,
        "The mean with the spread over that for γ = 1.",
        over_first(lambda ensemble: ensemble.mean),
        Search(_IN_EVEN, tuple((_HOMOGENEOUS, setup) for setup in _EVEN)),
        _FORCE_GAMMA[:2],
        departure="The mean moves by up to {gap}.",
    ),
    Claim(
        "variance_grows_with_gamma_spread",
        "Sec. III B 2; Fig. 5 b′",
        "The variance grows with the spread in γ.",
        _SHOWN,
        "The last variance for each range of γ over that for the range before.",
        stepwise(lambda ensemble: ensemble.variance[-1]),
        _WIDENING,
        _FORCE_GAMMA,
        "> 1",
    ),
    Claim(
        "covariance_shows_gamma_spread",
        "Fig. 5 c′",
        "The covariance changes its shape with the spread in γ, and so marks its degree.",
        _SHOWN,
        "The tilt for each range of γ over that for the range before.",
        stepwise(tilt),
        _WIDENING,
        _FORCE_GAMMA,
        "> 1",
    ),
    Claim(
        "covariance_stops_decaying",
        "Sec. III B 2",
        "With enough spread in γ, the covariance no longer decays.",
        "The force dominates, and the noise is small.",
        "The tilt. Simulated: γ in [0.5, 2.5].",
        each(tilt),
        each_of(
            f"γ = 0.5 or 1.5, for {searches.IN_SOME_FORCE}.",
            map(spread_in_gamma, searches.SOME_FORCE),
        ),
        _FORCE_GAMMA[2:],
        "> 1",
    ),
    Claim(
        "cross_term_is_negligible",
        "Sec. III B 2",
        "The cross term, which couples noise and spread in γ, is mostly negligible.",
        "Small noise. We take D = 0.2, which the paper calls so.",
        _CROSS,
        each(_cross_term),
        _both_spreads(_ALL_EXPONENTS, searches.FORCE_EXPONENTS, 0.2),
        mostly=True,
        departure="In a typical case, leaving it out changes the scaled covariance by {gap}.",
    ),
    Claim(
        "cross_term_in_fig5",
        "Ours",
        "The cross term is as large in the paper's own two ensembles.",
        _SHOWN,
        _CROSS,
        each(_cross_term),
        _both_spreads("", [(-1, 0)], 0.2),
        part_of="cross_term_is_negligible",
        graded=False,
    ),
    Claim(
        "cross_term_under_weaker_noise",
        "Ours",
        "The cross term is mostly slight under a tenth of the figures' noise.",
        "D = 0.02.",
        _CROSS,
        each(_cross_term),
        _both_spreads(_ALL_EXPONENTS, searches.FORCE_EXPONENTS, 0.02),
        mostly=True,
        part_of="cross_term_is_negligible",
    ),
    Claim(
        "cross_term_vanishes",
        "Sec. III B 2",
        "The cross term, which couples noise and spread in γ, is zero for β = 1.",
        "To first order in D.",
        _CROSS,
        each(_cross_term),
        _both_spreads(", for α from −2 to 0.25", [(alpha, 1) for alpha in (-2, -1, 0, 0.25)], 0.2),
    ),
)
