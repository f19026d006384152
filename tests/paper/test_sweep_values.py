"""The mean over seeds, and where regimes change along a sweep."""

import numpy as np
import pytest

from targetstate.paper.boundaries import regime_changes
from targetstate.paper.sweep_values import over_seeds, pooled

POWER = {"alpha": -1.0, "beta": 0.0, "gamma": 1.0, "D": 0.2}


def test_the_error_is_the_larger_of_the_own_and_the_scatter():
    values = np.array([[1, 1, 1, np.nan], [1, 3, np.nan, np.nan]])
    mean, error = over_seeds(values, np.array([[0.3] * 4, [0.4] * 4]))
    np.testing.assert_allclose(mean, [1, 2, 1, np.nan])
    np.testing.assert_allclose(error, [0.25, 1, 0.3, np.nan])


@pytest.mark.parametrize(("seeds", "scatter_alone"), [(2, 0.30), (3, 0.18)])
def test_two_errors_cover_the_truth_where_the_scatter_alone_would_not(seeds, scatter_alone):
    values = np.random.default_rng(1).normal(size=(seeds, 40_000))

    def missed(own):
        mean, error = over_seeds(values, np.full_like(values, own))
        return np.mean(np.abs(mean) > 2 * error)

    # These shares have standard errors of at most 0.0023.
    assert 0.025 < missed(1) < 0.0455
    assert missed(0) == pytest.approx(scatter_alone, abs=0.015)


def test_a_seed_without_a_value_is_not_counted():
    table = {
        "value": np.array([1, np.nan, 3, np.nan]),
        "se": np.ones(4),
        "n": np.array([5, 1, 7, 0]),
    }
    found = pooled(table, [[0, 1, 2], [3]])
    np.testing.assert_equal(
        [found[key] for key in ("value", "seeds", "n")], [[2, np.nan], [2, 0], [12, 0]]
    )


@pytest.mark.parametrize(
    ("steps", "boundaries", "breaks"),
    [
        ([{"alpha": -1.0}, {"alpha": -0.25}, {"alpha": 0.75}], {1: 0.25}, [2]),
        ([{"alpha": -1.0}, {"alpha": 0.0}, {"alpha": 0.5}], {0: 1}, [1]),
        ([{"beta": -2.0}, {"beta": 0.0}], {0: 0.5}, [1]),
        ([{"gamma": 0.0}, {"gamma": 1.0}], {0: 0}, [1]),
        ([{"alpha": 0.5, "D": 1.0}, {"alpha": 0.5, "D": 0.0}], {0: 1}, [1]),
        ([{"gamma": {"choice": [0, 1]}}, {}], {0: None}, [1]),
        # The pole at beta = 2 alpha lies within one regime.
        ([{"alpha": 0.1, "beta": 0.5}, {"alpha": 0.4, "beta": 0.5}], {}, [1]),
        ([{"D": 0.1}, {"D": 10.0}], {}, []),
    ],
)
def test_a_boundary_lies_where_the_paper_puts_it(steps, boundaries, breaks):
    found = regime_changes([POWER | step for step in steps])
    assert (found.boundaries, found.breaks) == (boundaries, breaks)


def test_a_boundary_between_expressions_is_only_bracketed():
    found = regime_changes([{"force": force, "noise": "0.2"} for force in ("-1 / L", "-L")])
    assert (found.order, found.boundaries) == (("force", "noise"), {0: None})
