"""What the paper says about classifying measured ensembles (Sec. IV)."""

import numpy as np

from targetstate.paper.claims import searches
from targetstate.paper.claims.ratios import (
    NEAR,
    Measured,
    MeasuredMoments,
    cv_drift,
    each,
    formulas,
    over_first,
    tilt,
    variance_shape,
)
from targetstate.paper.claims.searches import each_of, law, spread_in_D, spread_in_gamma
from targetstate.paper.claims.statements.force_with_spread import FIG_5
from targetstate.paper.claims.verdicts import Claim, Search

_NOISE_ALONE = law(0, 0, gamma=0, tau_max=1)
_SPREAD_FORCE = [spread_in_gamma(setup) for setup in searches.SOME_FORCE]
_IN_SPREAD_FORCE = f"γ = 0.5 or 1.5, for {searches.IN_SOME_FORCE}."
_SCHEME = "The scheme is meant for ensembles with or without a spread."


def _last_cv(ensemble: MeasuredMoments) -> Measured:
    return ensemble.cv[-1]


def _alarm(ensemble: MeasuredMoments) -> Measured:
    """The tilt over the larger of two that the paper expects of a homogeneous ensemble.

    One is for the true exponents. The other is for a force with the alpha that the mean suggests.
    """
    fixed = np.flatnonzero(ensemble.first(NEAR))[-1]
    speed = ensemble.mean.value / ensemble.tau
    return tilt(ensemble) / max(float(tilt(formulas(ensemble)).value), speed[-1] / speed[fixed])


CLAIMS = (
    Claim(
        "constant_cv_tells_the_regime",
        "Sec. IV",
        "The CV tells whether noise dominates, if that means by being constant.",
        f"{_SCHEME} The paper's own exception, β = α + 1, is left out.",
        "The last CV over the first, under a force.",
        each(cv_drift),
        each_of(_IN_SPREAD_FORCE, _SPREAD_FORCE),
        expected="≠ 1",
        departure="Under a force with a spread in γ, the coefficient of variation (CV) can be "
        "constant too: it changes by {gap} over the whole range of τ.",
    ),
    Claim(
        "value_of_cv_tells_the_regime",
        "Sec. IV",
        "The CV tells whether noise dominates, if that means by its value at a known β.",
        _SCHEME,
        "The CV under a force over that under noise alone, for β = 0.",
        over_first(_last_cv),
        Search(
            "Fig. 5's law with uniform and log-normal γ, with a CV up to 1.134.",
            tuple(
                (_NOISE_ALONE, law(-1, 0, gamma))
                for gamma in (*searches.GAMMA_EVEN, searches.GAMMA_SKEWED)
            ),
        ),
        expected="≠ 1",
        part_of="constant_cv_tells_the_regime",
    ),
    Claim(
        "value_of_cv_in_fig5",
        "Ours",
        "The value of the CV does tell the ensembles of Fig. 5 from noise.",
        "Spreads as narrow as the figure's.",
        "The CV under noise alone over that under a force, for β = 0.",
        over_first(lambda ensemble: _last_cv(ensemble) ** -1),
        searches.FIGURE,
        ("noise_beta_0", *FIG_5),
        "> 1",
        part_of="constant_cv_tells_the_regime",
    ),
    Claim(
        "variance_shows_beta",
        "Sec. IV",
        "β can be read off the variance of a homogeneous ensemble, under noise or a force.",
        "Those of the formulas: close to the target, and small noise under a force.",
        "The variance over the formula's power of τ, relative to its last value.",
        each(variance_shape),
        each_of(f"{searches.IN_NOISE} {searches.IN_FORCE}", searches.NOISE + searches.FORCE),
    ),
    Claim(
        "variance_shows_beta_with_spread",
        "Sec. IV",
        "β can be read directly off the variance of a heterogeneous ensemble too.",
        "Those of the formulas. Sec. III B 2 has the term that spoils it: under a force, a spread "
        "in γ adds a power of τ that does not depend on β.",
        "The variance over the power of τ that β gives it, relative to its last value.",
        each(variance_shape),
        each_of(
            f"Fig. 3's β = ±0.5 with γ in [0.5, 2.5]. {_IN_SPREAD_FORCE}",
            [law(-1, -0.5, searches.GAMMA_WIDE), law(-1, 0.5, searches.GAMMA_WIDE), *_SPREAD_FORCE],
        ),
        departure="The variance departs from the power of τ that β gives it, by up to {gap}.",
    ),
    Claim(
        "covariance_reveals_heterogeneity",
        "Sec. IV",
        "The covariance reveals whether an ensemble is homogeneous or heterogeneous.",
        "The scheme states none. The paper's formulas are meant for small L, but no step checks "
        "whether measured tracks stay there. We take Fig. 2's γ = 1, D = 0.2 and start 3, and τ to "
        "2, where they do not.",
        "False alarms: the tilt of a homogeneous ensemble over that of the formulas. They get the "
        "true exponents or the α that the mean suggests, whichever favours the paper.",
        each(_alarm),
        each_of(
            "β from −2 to 1.5 and α from β to β + 2.",
            (law(*pair, start=3, tau_max=2) for pair in searches.NOISE_EXPONENTS),
        ),
        expected="≤ 1",
        departure="A homogeneous ensemble can look heterogeneous. From an early τ to the last, "
        "its covariance keeps {ratio} times as much of its value as the formulas expect.",
    ),
    Claim(
        "false_alarm_against_fig4",
        "Ours",
        "Without any spread, α = β = 1 rises more than the widest spread of Fig. 4.",
        "γ = 1, D = 0.2 and start 3, up to τ = 2. The force takes over beyond L = 0.1.",
        "Its tilt over that for D in [0.1, 0.4] without a force.",
        over_first(tilt),
        Search(
            searches.EXAMPLE.text,
            ((law(0, 1, 0, searches.D_WIDE, tau_max=2), law(1, 1, start=3, tau_max=2)),),
        ),
        expected="≤ 1",
        part_of="covariance_reveals_heterogeneity",
        graded=False,
    ),
    Claim(
        "no_false_alarm_in_the_limits",
        "Ours",
        "Where the formulas hold, a homogeneous ensemble raises no false alarm.",
        "Close to the target under noise, or small noise under a force. The tilt is compared with "
        "that for the same exponents, and not with 1.",
        "The tilt over that of the formulas.",
        each(lambda ensemble: tilt(ensemble) / tilt(formulas(ensemble))),
        each_of(f"{searches.IN_NOISE} {searches.IN_FORCE}", searches.NOISE + searches.FORCE),
        part_of="covariance_reveals_heterogeneity",
    ),
    Claim(
        "no_miss_in_the_limits",
        "Ours",
        "Where the formulas hold, the covariance shows a spread in the term that dominates.",
        "Close to the target under noise, or small noise under a force. A spread in the other term "
        "stays hidden, as the paper says.",
        "The tilt for two values with a CV of 0.5, over that without a spread.",
        over_first(tilt),
        Search(
            f"D for {searches.IN_SOME_NOISE}. γ for {searches.IN_SOME_FORCE}.",
            (
                *((setup, spread_in_D(setup)) for setup in searches.SOME_NOISE),
                *zip(searches.SOME_FORCE, _SPREAD_FORCE, strict=True),
            ),
        ),
        expected="> 1",
        part_of="covariance_reveals_heterogeneity",
    ),
)
