import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from targetstate.validation.claims.measured import Measured
from targetstate.validation.claims.verdicts import (
    APPROXIMATE,
    FAILS,
    HOLDS,
    NOT_CHECKED,
    Claim,
    judge,
)


def finding(expected, ratios, error=0.001):
    """The stand-ins for ensembles are the ratios themselves."""
    claim = Claim("", "", "", "", (), lambda found: dict(enumerate(found)), expected)
    exact, simulated = ([Measured(np.array(r), np.array(e)) for r in ratios] for e in (0, error))
    return judge(claim, exact, simulated)


@pytest.mark.parametrize(
    ("expected", "ratios", "verdict", "worst"),
    [
        ("= 1", [1.005, 0.992], HOLDS, 0.992),
        ("= 1", [1.0, 1.02], APPROXIMATE, 1.02),
        ("= 1", [0.81, 1.1], APPROXIMATE, 0.81),
        ("= 1", [1.0, 1.21], FAILS, 1.21),
        ("= 1", [0.79, 1.0], FAILS, 0.79),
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
