"""Normal and weighted parameters, and correlations between any."""

import numpy as np
import pytest
from scipy import stats

import targetstate as ts
from targetstate.model.distributions import from_plain
from targetstate.simulation.draws import draw_paths

SPREADS = [
    ts.Normal(1, 0.2),
    ts.Uniform(0.5, 1.5),
    ts.LogNormal(1, 0.4),
    ts.Choice([0.5, 2], [3, 1]),
    ts.Choice([0.2, 1, 3]),
]
PATHS = 200_000


def law(correlation, **parameters):
    force = "-" + " * ".join(parameters)
    return ts.Diffusion(force=force, noise=1, parameters=parameters, correlation=correlation)


def drawn(model):
    return draw_paths(model, 1.0, 1, range(PATHS)).values


def z(values, truth):
    return abs(values.mean() - truth) / stats.sem(values)


def test_a_normal_parameter_keeps_its_moments_and_its_sign():
    spread = ts.Normal(1, 0.2)
    assert spread.support == (0, 2) and ts.Normal(0.3, 0.06).support[0] == 0
    assert spread.power_covariance(1, 1, 1) == pytest.approx(0.04, rel=1e-4)
    assert spread.quantile(np.array([0.025, 0.975])) == pytest.approx([0.608, 1.392], abs=1e-3)
    with pytest.raises(ts.InputError, match="gamma cannot be negative"):
        ts.Model(alpha=0, beta=0, gamma=ts.Normal(1, 0.3), D=1)


def test_weights_follow_their_values_and_equal_ones_are_none():
    choice = ts.Choice([2, 0.5, 7], [1, 3, 0])
    assert choice == from_plain(choice.plain()) == ts.Choice([0.5, 2], [3, 1])
    assert choice.mean_power(1) == 0.875
    assert ts.Choice([1, 2], [4, 4]).plain() == {"choice": [1, 2]}
    values = drawn(law(None, a=choice))["a"]
    assert z(values == 2, 0.25) < 4.5 < z(values == 2, 0.5)


@pytest.mark.parametrize("weights", [[1], [1, -1], [0, 0], [1, float("nan")]])
def test_weights_that_do_not_suit_are_refused(weights):
    with pytest.raises(ts.InputError, match="weight"):
        ts.Choice([1, 2], weights)


def test_normal_parameters_have_the_given_correlation():
    values = drawn(law({"b, a": -0.6}, a=SPREADS[0], b=SPREADS[0], c=SPREADS[0]))
    found = np.corrcoef([values[name] for name in "abc"])
    assert found[0, 1:] == pytest.approx([-0.6, 0], abs=4.5 / PATHS**0.5)


@pytest.mark.parametrize("seed", range(12))
def test_the_rule_and_the_draws_have_one_joint_distribution(seed):
    random = np.random.default_rng(seed)
    spreads = dict(zip("abc", random.choice(SPREADS, 3), strict=True))
    matrix = np.corrcoef(random.standard_normal((3, 6)) + random.standard_normal(6))
    pairs = {("a", "b"): matrix[0, 1], ("a", "c"): matrix[0, 2], ("b", "c"): matrix[1, 2]}
    values, (points, weights) = drawn(model := law(pairs, **spreads)), model.joint_rule(4096, 40)
    for name, spread in spreads.items():
        assert weights @ points[name] == pytest.approx(spread.mean_power(1), rel=3e-4)
        assert z(values[name], spread.mean_power(1)) < 4.5
    product, truth = (
        values["a"] * values["b"] * values["c"],
        weights @ np.prod([*points.values()], 0),
    )
    assert z(product, truth) < 4.5 < z(product, 1.05 * truth)


def test_a_correlation_of_one_makes_one_parameter_a_function_of_the_other():
    values = drawn(law(-1, a=SPREADS[1], b=SPREADS[1]))
    assert values["a"] + values["b"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("correlation", "words"),
    [
        ({"a, b": 0.9, "a, c": 0.9, "b, c": -0.9}, "no joint distribution"),
        ({"a, b": 0.9, "a, c": 0.9}, "not named has 0"),
        (-0.8, "no joint distribution"),
        ({"a, b": 1.2}, "from -1 to 1"),
        ({"a, x": 0.5}, "x, which is no drawn parameter"),
        ({"a, a": 0.5}, "no pair"),
        ({"a": 0.5}, "no pair"),
        ({"a, b": 0.5, "b, a": 0.5}, "twice"),
    ],
)
def test_an_impossible_correlation_is_refused(correlation, words):
    with pytest.raises(ts.InputError, match=f"correlation.*{words}"):
        law(correlation, a=SPREADS[0], b=SPREADS[1], c=SPREADS[2])
