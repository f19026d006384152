"""What the paper says about force-dominated ensembles without a spread (Sec. III A 2)."""

import numpy as np

from targetstate.paper.claims import searches
from targetstate.paper.claims.ratios import (
    Measured,
    MeasuredMoments,
    against,
    as_measured,
    bend,
    each,
    formulas,
    mean_shape,
    over_first,
    tilt,
    variance_growth,
)
from targetstate.paper.claims.searches import each_of, grouped, law, where
from targetstate.paper.claims.verdicts import FORMULAS_MISS, ROUGH, Claim, Search

FIG_3 = ("force_beta_0", "force_beta_half", "force_beta_minus_half")
FORCE = "The force dominates (α < β and α < 1), to first order in D."
_CAPTION = "The caption's parameters. It gives no range of τ, and we take 0.1 to 10."
_BY_ALPHA = grouped(searches.IN_FORCE, searches.FORCE, lambda model: model.alpha)


def _variance_error(ensemble: MeasuredMoments) -> Measured:
    return as_measured(
        np.abs(np.log(ensemble.variance.value / formulas(ensemble).variance.value)).max()
    )


CLAIMS = (
    Claim(
        "fig3_beta_0",
        "Fig. 3",
        "For α = β − 1, simulation and theory agree almost perfectly.",
        _CAPTION,
        "Moments over the force-dominated formulas.",
        against(formulas),
        searches.FIGURE,
        FIG_3[:1],
        departure=FORMULAS_MISS,
    ),
    Claim(
        "fig3",
        "Fig. 3, S2",
        "For all three β, simulation and the small-noise formulas agree well.",
        _CAPTION,
        "Moments over the force-dominated formulas.",
        against(formulas),
        searches.FIGURE,
        FIG_3,
        tolerance=ROUGH,
        departure=FORMULAS_MISS,
    ),
    Claim(
        "fig3_error_grows",
        "Fig. 3",
        "The deviations seen in the variance grow away from α = β − 1.",
        "The figure's three ensembles. We take τ from 1 to 10.",
        "The formula's largest error for β = ±0.5 over that for β = 0.",
        over_first(_variance_error),
        Search(searches.FIGURE.text, (tuple(law(-1, beta) for beta in (0, 0.5, -0.5)),)),
        expected="> 1",
    ),
    Claim(
        "fig3_error_between",
        "Ours",
        "Between the figure's β the error changes sign, so it is smallest near β = 0.1.",
        "Fig. 3's other parameters.",
        "The formula's largest error for β = 0.1 over that for β = 0.",
        over_first(_variance_error),
        Search(searches.EXAMPLE.text, ((law(-1, 0), law(-1, 0.1)),)),
        expected="> 1",
        part_of="fig3_error_grows",
        graded=False,
    ),
    Claim(
        "force_mean_shows_alpha",
        "Sec. III A 2",
        "Under a force, α largely sets the shape of the mean.",
        f"{FORCE} The paper points to Fig. 3.",
        "The mean over its last value, for one β over another at the same α.",
        over_first(mean_shape),
        _BY_ALPHA,
        FIG_3,
        tolerance=ROUGH,
        departure="The shape of the mean changes with β too, by up to {gap}.",
    ),
    Claim(
        "force_variance_bends",
        "Sec. III A 2",
        "Under a force, the variance is convex in τ for β > 0 and concave for β < 0.",
        FORCE,
        "Variance/τ at the last τ over that in the first half; inverted for β < 0.",
        each(bend),
        each_of(searches.IN_FORCE, where(searches.FORCE, lambda model: model.beta != 0)),
        FIG_3[1:],
        "> 1",
    ),
    Claim(
        "force_variance_is_linear",
        "Sec. III A 2",
        "Under a force, the variance is linear in τ for β = 0.",
        FORCE,
        "Variance/τ at the last τ over that in the first half.",
        each(variance_growth),
        each_of(
            "α from −2 to −0.5, with D → 0.", where(searches.FORCE, lambda model: model.beta == 0)
        ),
        FIG_3[:1],
    ),
    Claim(
        "force_covariance_ignores_beta",
        "Sec. III A 2",
        "Under a force, the change of the covariance with the later time depends on α alone.",
        f"{FORCE} The paper says that the effect of β is visible in Fig. 3.",
        "The tilt for one β over that for another at the same α.",
        over_first(tilt),
        _BY_ALPHA,
    ),
    Claim(
        "force_covariance_follows_alpha",
        "Sec. III A 2",
        "Under a force, the covariance decays for α < 0 and rises for α > 0.",
        f"{FORCE} A rise needs β > 1, or a very small D.",
        "The tilt; inverted for α < 0.",
        each(lambda ensemble: tilt(ensemble) ** float(np.sign(ensemble.model.alpha))),
        each_of(searches.IN_FORCE, where(searches.FORCE, lambda model: model.alpha != 0)),
        expected="> 1",
    ),
)
