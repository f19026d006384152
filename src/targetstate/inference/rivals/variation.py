"""The differences between tracks that survive fluctuation, errors that differ, and time."""

from typing import NamedTuple

from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.scored_steps import has_error
from targetstate.inference.fit.splines import priced_evidence
from targetstate.inference.fit.spreads import (
    REMEMBERED_STEPS,
    SPREAD_LEVEL,
    SUSPICION_LEVEL,
    SpreadTest,
    spread_test,
    with_spreads,
)
from targetstate.inference.results import Estimate, Rival
from targetstate.inference.rivals.persistence import fluctuation
from targetstate.inference.rivals.trends import has_force_trend, with_trends, without_force_trend

# The leads in evidence that a spread needs, and a trend. From a common start, a spread of the right
# shape gives exactly the steps of a trend, and only two shapes are tried.
_SPREAD_LEAD, _TREND_LEAD = 2.0, 15.0

SPREAD_OR_TIME = Rival(
    "spread_or_time",
    True,
    "Either the tracks differ in their force, or it weakens with time, and its band covers both. "
    "Tracks that start at different distances would tell.",
)


class Variation(NamedTuple):
    """`persistence` has what clearly fluctuates. A spread that `is_mixed` with a rival has no size.

    The `other` fit has a trend in place of the spread in the force, and is as good.
    """

    tests: dict[str, SpreadTest]
    persistence: dict[str, Estimate]
    is_mixed: frozenset[str] = frozenset()
    rivals: tuple[Rival, ...] = ()
    other: Fit | None = None


def with_variation(
    plain: Fit, finest: Fit, names: tuple[str, ...], has_memory: bool
) -> tuple[Fit, Variation]:
    """`finest` has steps of one frame, which show a fluctuation best. Neither has these spreads."""
    has_memory |= "blur" in plain.free
    first_lag = REMEMBERED_STEPS + 1 if has_memory or has_error(finest) else 1
    found = {name: own for name in names if (own := fluctuation(finest, name, first_lag))}
    stricter = {name: own.lasting for name, own in found.items()}
    beside_errors, rivals = _beside_errors(plain if has_memory else finest)
    if beside_errors:
        stricter["noise"] = max(beside_errors, stricter.get("noise", beside_errors))

    # A noise that fluctuates still weighs each track's steps, so its factor stays in the fit.
    vetoes = {"force": stricter.get("force"), "noise": beside_errors}
    left = [x for x in names if not ((veto := vetoes[x]) and veto.p_value >= SUSPICION_LEVEL)]
    fit, tests = with_spreads(plain, left, has_memory)
    # A fluctuation is also reported if it is what takes a finding away.
    persistence = {
        name: own.persistence
        for name, own in found.items()
        if own.is_clear
        or (name in tests and tests[name].p_value < SPREAD_LEVEL <= own.lasting.p_value)
    }
    tests |= {name: max(test, tests.get(name, test)) for name, test in stricter.items()}
    if plain.likelihood.steps.time_unit > finest.likelihood.steps.time_unit and has_memory:
        # Steps that correlate have squares that do.
        persistence.pop("noise", None)
    return fit, Variation(
        tests, persistence, frozenset([*persistence, *(["noise"] if beside_errors else [])]), rivals
    )


def against_trend(fit: Fit, variation: Variation, has_force: bool) -> tuple[Fit, Variation] | None:
    """Hold the tracks' own forces against a force that changes with time. None if that is better."""
    if not (name := next((x for x in ("force", "drift") if f"spread_{x}" in fit.free), None)):
        return None
    key, fit = f"spread_{name}", with_trends(fit, has_force)
    alike = fit.refit(free=fit.fixing(key), theta=fit.theta.without([key]))
    alike = with_trends(alike, has_force)
    lead = priced_evidence(fit) - priced_evidence(alike)
    if lead > _SPREAD_LEAD * (2 if has_force_trend(fit) else 1):
        return fit, variation
    if lead < -_TREND_LEAD:
        return None
    tests = {other: test for other, test in variation.tests.items() if other == "noise"}
    rivals = (*variation.rivals, SPREAD_OR_TIME)
    return without_force_trend(fit), variation._replace(tests=tests, rivals=rivals, other=alike)


def _beside_errors(plain: Fit) -> tuple[SpreadTest | None, tuple[Rival, ...]]:
    """If tracks may differ in their error or blur instead, the test of the noise beside that."""
    name = "blur" if "blur" in plain.free else "error"
    if name == "error" and not has_error(plain):
        return None, ()
    differs = spread_test(plain, name, True, beside="noise").p_value < SPREAD_LEVEL
    of_noise, of_error = (spread_test(plain, own, True).p_value for own in ("noise", name))
    if not (differs or of_error < of_noise < SUSPICION_LEVEL):
        return None, ()
    finding = (
        "The tracks differ in how precisely they are measured, as bright and dim spots do. That is "
        "not counted as a difference in their noise."
    )
    rivals = (Rival("errors_differ", True, finding),) if differs else ()
    return spread_test(plain, "noise", True, beside=name), rivals
