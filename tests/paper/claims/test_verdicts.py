import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import targetstate as ts
from targetstate.paper.claims import APPROXIMATE, FAILS, HOLDS, NOT_CHECKED
from targetstate.paper.claims.ratios import Measured, all_moments, from_prediction
from targetstate.paper.claims.verdicts import (
    ROUGH,
    SLIGHT,
    Claim,
    Search,
    deciding_case,
    judge,
)


def claim_of(expected, **options):
    """The stand-ins for ensembles are the ratios themselves."""
    return Claim(
        *[""] * 5, lambda found: dict(enumerate(found)), Search(""), (), expected, **options
    )


def finding(expected, ratios, error=0.001, **options):
    claim = claim_of(expected, **options)
    exact, simulated = ([Measured(np.array(r), np.array(e)) for r in ratios] for e in (0, error))
    return judge(claim, exact, simulated)


@pytest.mark.parametrize(
    ("expected", "ratios", "verdict", "worst"),
    [
        ("= 1", [1.005, 0.992], HOLDS, 0.992),
        ("= 1", [1.0, 1.02], APPROXIMATE, 1.02),
        ("= 1", [0.96, 1.041], APPROXIMATE, 0.96),
        ("= 1", [1.0, 1.12], FAILS, 1.12),
        ("= 1", [0.951, 1.0], FAILS, 0.951),
        ("= 1", [9.0, -1.0], FAILS, -1.0),
        ("≤ 1", [0.5, 1.005], HOLDS, 1.005),
        ("≤ 1", [0.5, 1.06], FAILS, 1.06),
        ("> 1", [3.0, 1.02], HOLDS, 1.02),
        ("> 1", [3.0, 1.005], FAILS, 1.005),
        ("> 1", [0.5, 3.0], FAILS, 0.5),
        ("≠ 1", [0.5, 1.02], HOLDS, 1.02),
        ("≠ 1", [0.5, 0.995], FAILS, 0.995),
    ],
)
def test_the_least_favourable_ratio_decides(expected, ratios, verdict, worst):
    found = finding(expected, ratios)
    assert (found.verdict, found.exact, found.case) == (verdict, worst, ratios.index(worst))


@pytest.mark.parametrize("expected", ["= 1", "≠ 1"])
@pytest.mark.parametrize("ratio", [0.9901, 0.99, 0.9524, 0.952, 0.834, 0.832])
def test_a_ratio_and_its_inverse_get_the_same_verdict(expected, ratio):
    for tolerance in (SLIGHT, ROUGH):
        both = [finding(expected, [value], tolerance=tolerance) for value in (ratio, 1 / ratio)]
        assert both[0].verdict == both[1].verdict


def test_only_a_hedged_statement_may_be_far_off():
    verdicts = [finding("= 1", [ratio], tolerance=ROUGH).verdict for ratio in (0.834, 0.832)]
    assert verdicts == [APPROXIMATE, FAILS]


def test_exchanging_two_ensembles_inverts_every_ratio():
    tau = np.array([1.0, 2, 3])
    models = (ts.Model(alpha=-1, beta=beta, gamma=1, D=0.2) for beta in (0, 0.5))
    a, b = (from_prediction("", model, ts.theory.paper(model, tau)) for model in models)
    for there, back in zip(all_moments(a, b).values(), all_moments(b, a).values(), strict=True):
        assert np.abs(there.value - 1).min() > 0.01
        assert there.value * back.value == pytest.approx(1)


def test_the_worst_case_decides_a_search_unless_the_paper_says_mostly():
    cases = [finding("= 1", [ratio]) for ratio in (1.0, 1.5, 0.98)]
    assert deciding_case(claim_of("= 1"), cases).exact == 1.5
    assert deciding_case(claim_of("= 1", mostly=True), cases).exact == 0.98
    assert (
        deciding_case(claim_of("= 1"), [*cases, finding("= 1", [math.nan])]).verdict == NOT_CHECKED
    )


@pytest.mark.parametrize(
    ("expected", "ratio", "largest_error"),
    [("= 1", 1.0, 0.2 / 3), ("= 1", 4.0, 1.0), ("> 1", 1.03, 0.01), ("≠ 1", 1.0, 0.2 / 3)],
)
def test_a_simulation_must_resolve_what_is_at_stake(expected, ratio, largest_error):
    assert finding(expected, [ratio], 0.99 * largest_error).verdict != NOT_CHECKED
    found = finding(expected, [ratio], 2.99 * largest_error)
    assert (found.verdict, "9 times as many" in found.reason) == (NOT_CHECKED, True)


def test_a_missing_value_is_no_verdict():
    assert finding("= 1", [1.0], error=math.nan).verdict == NOT_CHECKED
    assert finding("> 1", [2.0, math.nan]).verdict == NOT_CHECKED


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.tuples(*[st.floats(0.5, 2)] * 2), st.tuples(*[st.floats(-1, 1)] * 2))
def test_errors_bound_every_correlation(values, directions):
    def formula(a, b):
        return (a**0.5 / b - b * 3 + a) * a

    step = 1e-6
    found = formula(*(Measured(np.array(value), np.array(step)) for value in values))
    moved = formula(*(v + step * d for v, d in zip(values, directions, strict=True)))
    assert found.value == pytest.approx(formula(*values))
    assert abs(moved - found.value) <= found.error * 1.001
