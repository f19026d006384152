"""The families of power laws in which the ledger looks for counterexamples.

Without a spread and from a far start, the aligned ensemble depends on gamma, D and tau only through
z, the ratio of force to noise. So a limit is one value of z for each pair of exponents.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import groupby

from targetstate.model import Model
from targetstate.model.distributions import Parameter
from targetstate.paper.claims.setups import Setup, two_values
from targetstate.paper.claims.verdicts import Search

# The limits. Their errors fall as a power of these, and are below 0.2% in every case.
_SMALL_TAU, _LARGE_Z = 1e-8, 1e8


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


def having(setup: Setup, **parameters: Parameter) -> Setup:
    return replace(setup, model=replace(setup.model, **parameters))  # type: ignore[arg-type]


def weak_noise(alpha: float, beta: float, tau_max: float = 1.0) -> Setup:
    """The limit D → 0: the force is at least `_LARGE_Z` times the noise over the whole range."""
    ends = (((1 - alpha) * tau) ** (1 / (1 - alpha)) for tau in (tau_max / 10, tau_max))
    D = min(2 * L ** (alpha - beta + 1) for L in ends) / _LARGE_Z
    return law(alpha, beta, D=10.0 ** math.floor(math.log10(D)), tau_max=tau_max)


def close_in(alpha: float, beta: float) -> Setup:
    """The limit L → 0 at D = 0.2, for alpha < beta - 1: the force is 10,000 times the noise."""
    L = (1e4 * 0.2 / 2) ** (1 / (alpha - beta + 1))
    return law(alpha, beta, tau_max=10.0 ** round(math.log10(L ** (1 - alpha))))


def each_of(text: str, setups: Iterable[Setup], *, by_formulas: bool = False) -> Search:
    return Search(text, tuple((one,) for one in setups), by_formulas)


def paired(text: str, setups: Iterable[Setup], other: Callable[[Setup], Setup]) -> Search:
    """Each setup, and then the `other` that is made of it."""
    return Search(text, tuple((one, other(one)) for one in setups))


def grouped(text: str, setups: Iterable[Setup], key: Callable[[Model], float]) -> Search:
    """The setups that share a `key` form a case, in the order of beta."""
    ordered = sorted(setups, key=lambda one: (key(one.model), one.model.beta))
    cases = (tuple(group) for _, group in groupby(ordered, lambda one: key(one.model)))
    return Search(text, tuple(case for case in cases if len(case) > 1))


def where(setups: Iterable[Setup], condition: Callable[[Model], bool]) -> list[Setup]:
    return [one for one in setups if condition(one.model)]


def spread_in_gamma(setup: Setup) -> Setup:
    return having(setup, gamma=two_values(1, 0.5))


def spread_in_D(setup: Setup) -> Setup:
    assert isinstance(setup.model.D, float)
    return having(setup, D=two_values(setup.model.D, 0.5))


BETAS = (-2, -1, -0.5, 0, 0.5, 1, 1.5)
NOISE_EXPONENTS = [(beta + above, beta) for above in (0, 0.5, 2) for beta in BETAS]
# Without the poles of the small-noise formulas, which the paper excludes.
FORCE_EXPONENTS = [
    (alpha, beta)
    for alpha in (-2, -1, -0.5, 0, 0.25, 0.5)
    for beta in (alpha + above for above in (0.25, 0.5, 1, 1.5, 2))
    if beta < 2 and beta != 2 * alpha
]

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
