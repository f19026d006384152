"""Which laws in t, of counts or with a persistence are taken, and which are refused."""

import pytest

import targetstate as ts
from targetstate.model.ensemble import checked_start

TUMBLING = {"force": "v", "noise": 0.1, "persistence": 1}


def check(start=2, **keys):
    return checked_start(start, ts.Diffusion(**keys))


@pytest.mark.parametrize(
    "keys",
    [
        {"force": "-v * (1 + t)", "noise": 1, "parameters": {"v": ts.Normal(1, 0.2)}},
        {"force": "-0.5 * t", "noise": 0},
        {"force": "1 - t", "noise": "t"},
        {"force": "-1 + 2 * sin(t)", "noise": 1},
        {"force": "3 * exp(-t)", "noise": 1},
        {"force": -1, "noise": "exp(-t)"},
        {"force": "-exp(t) / (1 + exp(t))", "noise": 1},
        {"force": "-1 / (1 + exp(1000 - t))", "noise": 1},
        {"force": "L * (1 - L / 3) - 0.1 * t * L", "noise": "L"},
        {"force": "(L - 2) - exp(t)", "noise": "exp(2 * t)", "escape": 4},
        {"force": -1, "noise": "1 - 0.1 * t", "duration": 10},
        {"force": "t", "noise": 1, "duration": 5},
        {"force": 1, "noise": 1, "duration": 5},
        {"force": "-t", "noise": "t", "parameters": {"t": 1}},
        {"force": "-L", "noise": "L^2", "counts": True},
        {"force": 0, "noise": "L", "counts": True},
        {"force": "0.5 * L * (1 - L / 3)", "noise": "L", "counts": True},
        {"force": "0.5 * L * (1 - L / 20.3)", "noise": "L", "counts": True},
        {"force": "-L * t / (1 + t)", "noise": "L", "counts": True},
        {**TUMBLING, "parameters": {"v": ts.Choice([-1.5, 0.5])}},
    ],
    ids=str,
)
def test_a_law_whose_paths_end_is_taken(keys):
    assert check(**keys) == 2


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"force": -1, "noise": "1 - 0.1 * t"}, "noise is negative.*t = 1.*duration"),
        ({"force": -1, "noise": "1 - 0.1 * t", "duration": 11}, "noise is negative"),
        ({"force": -1, "noise": "1 + 1.1 * sin(t)"}, "noise is negative"),
        ({"force": "-sqrt(5 - t)", "noise": 1}, "force is not finite"),
        ({"force": "-1 / t", "noise": 1}, r"force is not finite.*t = 0.*\(t \+ 1e-9\)"),
        ({"force": "L - 1 - 0.1 * t", "noise": 1}, "never arrive.*duration"),
        ({"force": "-L * exp(-t)", "noise": "L * exp(-t)", "counts": True}, "stand still"),
        ({"force": "t - 3", "noise": 1}, "never arrive.*duration"),
        ({"force": "-exp(-t)", "noise": "exp(-t)"}, "never arrive.*duration"),
        ({"force": "-1 / (1 + t)^2", "noise": "1 / (1 + t)^2"}, "never arrive.*duration"),
        ({"force": "t - L", "noise": 1}, "never arrive.*duration"),
        ({"force": "(1 + t) * (2 - L)", "noise": 1, "escape": 4}, "never arrive.*duration"),
        ({"force": "-L * t", "noise": "L^2"}, "never arrive.*duration"),
        ({"force": "-2 * L", "noise": "L", "counts": True}, "counts.*L = 1,"),
        ({"force": "-L^2 / 3.5", "noise": "L", "counts": True}, "counts.*L = 4,"),
        ({"force": "-L * t", "noise": "L", "counts": True}, "counts.*t = 1"),
        ({"force": "0.1 * L", "noise": "L", "counts": True}, "never arrive"),
        ({"force": 0, "noise": "L * (20 - L)", "counts": True}, "L = 20 .*escape"),
        ({"force": 0, "noise": "L", "counts": True, "start": 2.5}, "start must be a whole"),
        ({**TUMBLING, "parameters": {"v": ts.Choice([-0.5, 1.5])}}, "away on average"),
        ({"force": -1, "noise": 1, "persistence": 1}, "persistence.*none is drawn"),
    ],
    ids=str,
)
def test_a_law_that_fails_is_refused_with_its_cause(keys, words):
    with pytest.raises(ts.InputError, match=words):
        check(**keys)


def test_a_law_in_t_has_values_at_one_time_and_no_theory():
    law = ts.Diffusion(force="-L * t", noise=1)
    assert law.subpopulation(t=2).force([3]) == [-6]
    for theory in (ts.theory.paper, ts.theory.exact):
        with pytest.raises(ts.theory.NotApplicable, match="changes with time"):
            theory(law, [1])
