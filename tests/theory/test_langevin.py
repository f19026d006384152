import numpy as np
import pytest
from scipy.stats import ks_2samp

import targetstate as ts
from targetstate.theory import NotApplicable, sample_reverse

TAU = [0.5, 1.0]


def distances(aligned):
    return (
        aligned.query("tau > 0")
        .sort_values(["track", "tau"])
        .distance.to_numpy()
        .reshape(-1, len(TAU))
    )


def least_p_value(first, second):
    """Of the distance at each time, and of the step between them."""
    first, second = (np.column_stack([each, np.diff(each)]) for each in (first, second))
    return ks_2samp(first, second, method="asymp").pvalue.min()


@pytest.mark.parametrize(
    "settings",
    [
        {"alpha": 0, "beta": -1, "gamma": 0},
        {"alpha": -1, "beta": 0.5, "gamma": ts.Uniform(0.9, 1.1)},
        {"alpha": 1, "beta": 0, "gamma": 1},
    ],
)
def test_reverse_paths_are_aligned_forward_paths(settings):
    def forward(D):
        tracks = ts.simulate(
            ts.Model(**settings, D=D), start=30, trajectories=8000, tau_max=1, tau_points=2, seed=1
        )
        return distances(ts.align(tracks).samples)

    reverse = distances(sample_reverse(ts.Model(**settings, D=0.2), TAU, trajectories=6000, seed=2))
    assert least_p_value(reverse, forward(0.2)) > 1e-4
    assert least_p_value(reverse, forward(0.27)) < 1e-4


def test_weak_noise_keeps_the_variance_that_it_gained_near_the_target():
    model = ts.Model(alpha=0.5, beta=0, gamma=1, D=1e-5)
    sample = distances(sample_reverse(model, TAU, trajectories=3000, seed=3))
    truth, squares = ts.theory.exact(model, TAU), (sample - sample.mean(axis=0)) ** 2
    for values, expected in [(sample, truth.mean), (squares, truth.variance)]:
        z = (values.mean(axis=0) - expected) / values.std(axis=0) * len(values) ** 0.5
        assert np.abs(z).max() < 4


def test_the_table_is_ready_for_moments_and_repeats_with_its_seed():
    model = ts.Model(alpha=-1, beta=0, gamma=2, D=ts.Choice([0, 0.2]))
    aligned = sample_reverse(model, [1, 0.25], trajectories=40, seed=1)
    assert aligned.equals(sample_reverse(model, [0.25, 1], trajectories=40, seed=1))
    assert ts.moments(aligned).n.tolist() == [40, 40]
    assert 5 < (aligned.distance == 2).sum() < 35


def test_escaping_paths_are_refused():
    with pytest.raises(NotApplicable, match="infinity"):
        sample_reverse(ts.Model(alpha=2, beta=0, gamma=1, D=1), TAU, trajectories=1, seed=1)
