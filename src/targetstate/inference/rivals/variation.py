"""The differences between tracks that survive fluctuation, errors that differ, and time."""

from typing import NamedTuple

import numpy as np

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
from targetstate.inference.rivals.own_drifts import parts_tracks
from targetstate.inference.rivals.persistence import fluctuation
from targetstate.inference.rivals.trends import (
    best_force_trend,
    early_and_late,
    has_force_trend,
    with_trends,
    without_force_trend,
)

# The leads in evidence that a spread needs, and that a fading force needs. From a common start, a
# spread of the right shape gives exactly the steps of the latter, and only two shapes are tried.
_CLEAR_LEAD, _FADING_LEAD = 2.0, 15.0

SPREAD_OR_TIME = Rival(
    "spread_or_time",
    True,
    "Either the tracks differ in their force, or it weakens with time, and its band covers both. "
    "More tracks, with a wide range of starts, would tell.",
)
_NOISE_OR_ERROR = Rival(
    "noise_or_error",
    False,
    "Both the noise and the measurement error vary between tracks, and the larger errors pass for "
    "noise. So its size is not given. Leave out the dim tracks, or compare them as a condition.",
    ("noise",),
)
_FORCE_AS_NOISE = Rival(
    "fluctuating_force",
    False,
    "The force's own rise and fall adds to the noise, the more so the longer the step. So there is "
    "no one noise. Tell runs from pauses, and analyse each alone.",
    ("noise",),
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
    beside_errors, rivals = _beside_errors(plain if has_memory else finest)
    beside = {"noise": _imprecision(finest) if beside_errors else None}
    found = {x: own for x in names if (own := fluctuation(finest, x, first_lag, beside.get(x)))}
    stricter = {name: own.lasting for name, own in found.items()}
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
    if rivals and "spread_noise" in fit.free:
        rivals += (_NOISE_OR_ERROR,)
    if "force" in persistence and has_memory:
        rivals += (_FORCE_AS_NOISE,)
    return fit, Variation(
        tests, persistence, frozenset([*persistence, *(["noise"] if beside_errors else [])]), rivals
    )


def against_trend(
    fit: Fit, variation: Variation, has_force: bool, is_trending: bool
) -> tuple[Fit, Variation]:
    """Hold the `fit` with the tracks' own forces against one whose force changes with time.

    It needs only to lead, unless the force `is_trending` by a test of its own.
    """
    name = "drift" if "spread_drift" in fit.free else "force"
    key, steady, both = f"spread_{name}", without_force_trend(fit), with_trends(fit, has_force)
    alike = best_force_trend(steady.without(key), has_force)
    lead, lead_alone = (merit(x) - merit(alike) for x in (both, steady))
    needed = 2 * _CLEAR_LEAD if has_force_trend(both) else _CLEAR_LEAD if is_trending else 0
    if lead > needed or not has_force_trend(alike):
        return both, variation
    # A force that parts the tracks, and fades just as their own drifts would have it, is those.
    if name == "drift" and parts_tracks(alike) and lead_alone > -_FADING_LEAD:
        return steady, variation
    tests = {other: test for other, test in variation.tests.items() if other == "noise"}
    laws = (alike.likelihood.at_time(alike.theta, time) for time in early_and_late(alike))
    early, late = (abs(law.force_and_noise(np.ones(1))[0][0]) for law in laws)
    if lead_alone < -_FADING_LEAD or late > early:
        return alike, variation._replace(tests=tests)
    rivals = (*variation.rivals, SPREAD_OR_TIME)
    return steady, variation._replace(tests=tests, rivals=rivals, other=alike)


def merit(fit: Fit) -> float:
    """The evidence, with even odds beforehand that the force is the same at all distances.

    Each explanation mimics the other with a slope that it must choose just so. Savage and Dickey's
    ratio weighs that against no slope, for a slope that may be as large as the force.
    """
    L, (slope, error) = np.quantile(fit.likelihood.covered, [0.1, 0.9]), fit.force_slope()
    size = np.hypot(np.abs(fit.theta.force_and_noise(L)[0]).max(), error)
    flat = np.log(size / error) - (slope / error) ** 2 / 2
    return priced_evidence(fit) + float(np.logaddexp(0, flat))


def _imprecision(fit: Fit) -> str:
    return "blur" if "blur" in fit.free else "error"


def _beside_errors(plain: Fit) -> tuple[SpreadTest | None, tuple[Rival, ...]]:
    """If tracks may differ in their error or blur instead, the test of the noise beside that."""
    name = _imprecision(plain)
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
