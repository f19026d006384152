"""The families of power laws in which the ledger looks for counterexamples.

Without a spread and from a far start, the aligned ensemble depends on gamma, D and tau only through
the ratio of force to noise,

    z = 2 gamma L^(alpha - beta + 1) / D.

So a limit is one value of z for each pair of exponents.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import groupby

from targetstate.model import Model
from targetstate.model.distributions import Choice, LogNormal, Parameter, Uniform
from targetstate.paper.claims.setups import Setup
from targetstate.paper.claims.verdicts import Search

# These stand for the limits τ → 0 and D → 0, which they meet within 0.2% in every case.
_SMALL_TAU, _LARGE_Z = 1e-8, 1e8

# The spreads of Fig. 4 and 5.
D_NARROW, D_WIDE = Uniform(0.1, 0.3), Uniform(0.1, 0.4)
GAMMA_NARROW, GAMMA_WIDE = Uniform(0.5, 1.5), Uniform(0.5, 2.5)
# Other spreads. With the last, Fig. 5's force has the CV of noise alone.
GAMMA_EVEN = tuple(Uniform(1 - half, 1 + half) for half in (0.25, 0.5, 0.75, 0.9))
D_SKEWED, GAMMA_SKEWED = LogNormal(mean=0.2, cv=1), LogNormal(mean=1, cv=1.134)


def two_values(mean: float, cv: float) -> Parameter:
    """The spread that is quickest to solve."""
    return Choice((mean * (1 - cv), mean * (1 + cv)))


def law(
    alpha: float,
    beta: float,
    gamma: Parameter = 1.0,
    D: Parameter = 0.2,
    start: float = math.inf,
    tau_max: float = 10.0,
) -> Setup:
    """By default with the parameters of Fig. 3."""
    return Setup(Model(alpha=alpha, beta=beta, gamma=gamma, D=D), start, tau_max)


def with_parameters(setup: Setup, **parameters: Parameter) -> Setup:
    return replace(setup, model=replace(setup.model, **parameters))  # type: ignore[arg-type]


def weak_noise(alpha: float, beta: float, tau_max: float = 1.0) -> Setup:
    """The limit D → 0: the force is at least `_LARGE_Z` times the noise over the whole range."""
    # These are the distances without noise (the first term of Eq. 23) at both ends of the range.
    ends = (((1 - alpha) * tau) ** (1 / (1 - alpha)) for tau in (tau_max / 10, tau_max))
    D = min(2 * L ** (alpha - beta + 1) for L in ends) / _LARGE_Z
    return law(alpha, beta, D=10.0 ** math.floor(math.log10(D)), tau_max=tau_max)


def close_in(alpha: float, beta: float) -> Setup:
    """The limit L → 0 at D = 0.2, for alpha < beta - 1: the force is 10,000 times the noise."""
    L = (1e4 * 0.2 / 2) ** (1 / (alpha - beta + 1))
    return law(alpha, beta, tau_max=10.0 ** round(math.log10(L ** (1 - alpha))))


def each_of(text: str, setups: Iterable[Setup], *, by_formulas: bool = False) -> Search:
    return Search(text, tuple((setup,) for setup in setups), by_formulas)


def paired(text: str, setups: Iterable[Setup], other: Callable[[Setup], Setup]) -> Search:
    """Each setup, and then the `other` that is made of it."""
    return Search(text, tuple((setup, other(setup)) for setup in setups))


def grouped(text: str, setups: Iterable[Setup], key: Callable[[Model], float]) -> Search:
    """The setups that share a `key` form a case, in the order of beta."""
    ordered = sorted(setups, key=lambda setup: (key(setup.model), setup.model.beta))
    cases = (tuple(group) for _, group in groupby(ordered, lambda setup: key(setup.model)))
    return Search(text, tuple(case for case in cases if len(case) > 1))


def where(setups: Iterable[Setup], condition: Callable[[Model], bool]) -> list[Setup]:
    return [setup for setup in setups if condition(setup.model)]


def spread_in_gamma(setup: Setup) -> Setup:
    return with_parameters(setup, gamma=two_values(1, 0.5))


def spread_in_D(setup: Setup) -> Setup:
    assert isinstance(setup.model.D, float)
    return with_parameters(setup, D=two_values(setup.model.D, 0.5))


BETAS = (-2, -1, -0.5, 0, 0.5, 1, 1.5)
NOISE_EXPONENTS = [(beta + above, beta) for above in (0, 0.5, 2) for beta in BETAS]
# Without the poles of the small-noise formulas, which the paper excludes.
FORCE_EXPONENTS = [
    (alpha, beta)
    for alpha in (-2, -1, -0.5, 0, 0.25, 0.5)
    for beta in (alpha + above for above in (0.25, 0.5, 1, 1.5, 2))
    if beta < 2 and beta != 2 * alpha
]

# These are the laws in the limits where noise dominates, where any force does, and where a steep
# force does. The texts IN_NOISE and so on describe them in the ledger.
NOISE = [law(alpha, beta, start=3, tau_max=_SMALL_TAU) for alpha, beta in NOISE_EXPONENTS]
FORCE = [weak_noise(alpha, beta) for alpha, beta in FORCE_EXPONENTS]
STEEP = [close_in(alpha, beta) for alpha, beta in FORCE_EXPONENTS if alpha < beta - 1]
# A spread multiplies the work, so these take fewer exponents.
SOME_NOISE = where(NOISE, lambda model: model.alpha == model.beta)
SOME_FORCE = where(
    FORCE, lambda model: model.alpha in (-2, -0.5, 0.25) and model.z_exponent % 1 > 0
)

IN_NOISE = "β from −2 to 1.5 and α from β to β + 2, with τ → 0."
IN_FORCE = "α from −2 to 0.5 and β from α + 0.25 to α + 2, with D → 0."
IN_SOME_NOISE = "α = β from −2 to 1.5, with τ → 0"
IN_SOME_FORCE = "α from −2 to 0.25 and β ≠ α + 1, with D → 0"

FIGURE = Search("Only the figure's ensembles, since the statement is about them.")
EXAMPLE = Search("Only this example.")
