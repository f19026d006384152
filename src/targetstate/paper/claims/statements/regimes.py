"""What the paper says about when force or noise dominates (Sec. II), and its definitions."""

from dataclasses import replace

from targetstate.paper.claims import searches
from targetstate.paper.claims.ratios import (
    NEAR,
    Measured,
    MeasuredMoments,
    against,
    alike,
    each,
    formulas,
    noise_formulas,
)
from targetstate.paper.claims.searches import each_of, law, paired, weak_noise
from targetstate.paper.claims.verdicts import FORMULAS_MISS, ROUGH, Claim

_SHALLOW = [(alpha, beta) for alpha, beta in searches.FORCE_EXPONENTS if alpha > beta - 1]


def _printed_variance(ensemble: MeasuredMoments) -> Measured:
    return ((ensemble.mean**2 - ensemble.mean) / ensemble.variance + 1)[-1]


CLAIMS = (
    Claim(
        "start_is_forgotten",
        "Sec. II, IV",
        "The aligned ensemble does not depend on where the paths started.",
        "Close to the target.",
        "Moments for one start over those for another. Simulated: [5, 8] and 20, up to τ = 2.",
        alike(NEAR),
        paired(
            "A start at 0.3 against a far one, for α = β and for α < β − 1, with τ → 0.",
            searches.SOME_NOISE + searches.STEEP,
            lambda setup: replace(setup, start=0.3),
        ),
        ("force_beta_0", "force_near_start"),
    ),
    Claim(
        "force_is_irrelevant",
        "Sec. II",
        "For α ≥ β, the noise dominates and the force is irrelevant.",
        "Small L.",
        "Moments over the noise-dominated formulas.",
        against(noise_formulas),
        each_of(searches.IN_NOISE, searches.NOISE),
    ),
    Claim(
        "fig2_alpha_plus_1",
        "Ours",
        "With α = +1 in place of its caption's −1, Fig. 2 is close to the formulas.",
        "Fig. 2's other parameters, up to τ = 0.2.",
        "Moments over the noise-dominated formulas.",
        against(noise_formulas, NEAR),
        searches.EXAMPLE,
        ("spring_beta_0", "spring_beta_1", "spring_beta_minus_1"),
        part_of="force_is_irrelevant",
    ),
    Claim(
        "steep_force_dominates",
        "Sec. II",
        "For α < β − 1, the force dominates.",
        "Small L, α < 1 and β < 2.",
        "Moments over the force-dominated formulas.",
        against(formulas),
        each_of(
            "α from −2 to 0.25 and β = α + 1.5 or α + 2, with D = 0.2 and τ → 0.", searches.STEEP
        ),
    ),
    Claim(
        "shallow_force_near",
        "Sec. II, III A 2",
        "For β − 1 < α < β, the force dominates near the target.",
        "The joint limit of small L and small noise: D → 0 as L → 0. α < 1.",
        "Moments over the force-dominated formulas.",
        against(formulas),
        each_of(
            "α from −2 to 0.5 and β = α + 0.25 or α + 0.5, up to τ = 10⁻⁵, with D → 0.",
            (weak_noise(alpha, beta, 1e-5) for alpha, beta in _SHALLOW),
        ),
    ),
    Claim(
        "shallow_force_at_fixed_D",
        "Ours",
        "At a fixed D, noise takes over close enough to the target.",
        "D = 0.2, which is outside the paper's limit.",
        "Moments over the force-dominated formulas.",
        against(formulas),
        each_of(searches.EXAMPLE.text, [law(-0.5, 0, tau_max=1e-5)]),
        part_of="shallow_force_near",
        graded=False,
    ),
    Claim(
        "shallow_force_far",
        "Supplement I",
        "For β − 1 < α < β, the small-noise formulas are a good approximation in most cases.",
        "Small D, and more care for α > 0. We take the figures' D = 0.2, and τ from 1 to 10.",
        "Moments over the force-dominated formulas.",
        against(formulas),
        each_of(
            "α from −2 to 0 and β = α + 0.25 or α + 0.5.",
            (law(alpha, beta) for alpha, beta in _SHALLOW if alpha <= 0),
        ),
        tolerance=ROUGH,
        departure=FORMULAS_MISS,
    ),
    Claim(
        "variance_definition",
        "Sec. III",
        "The variance is ⟨L²⟩ − ⟨L⟩. This is a misprint: the later formulas square the mean.",
        "None.",
        "That expression over the variance, at the last τ.",
        each(_printed_variance),
        each_of(searches.EXAMPLE.text, [law(0, 0, gamma=0, tau_max=1)]),
        departure="That expression is {ratio} times the variance.",
    ),
)
