import numpy as np
import pytest

from targetstate.estimation.blocks import estimate, numbered, summands
from targetstate.estimation.curves import EnsembleCurves, estimated_curves
from targetstate.tracks.simulated import align_on_grid, full_rows

TAU = np.array([1.0, 2.0])
PATHS = 10


def tables_of(*blocks):
    """Each block lists, for each of its paths that arrived, the number of frames that it lived."""
    aligned = []
    for lives in blocks:
        rows = [(track, -left, left) for track, n in enumerate(lives) for left in range(n, -1, -1)]
        track, time, value = np.array(rows, float).reshape(-1, 3).T
        samples = {"track": track.astype(int), "time": time, "value": value}
        aligned.append(align_on_grid(samples, TAU))
    return estimate((numbered(block, TAU) for block in aligned), TAU)


def ensemble_of(moments, covariance):
    simulation = estimated_curves(moments, covariance, TAU, PATHS)
    return EnsembleCurves({"trajectories": PATHS}, simulation, {})


def test_survival_is_among_the_paths_that_arrive_however_briefly_they_lived():
    moments, covariance = tables_of([2, 0], [], [1, 2])
    assert moments["arrived"].tolist() == [4, 4]
    ensemble = ensemble_of(moments, covariance)
    assert ensemble.simulation.survival.tolist() == [0.75, 0.5]
    assert ensemble.simulation.arrival == 0.4
    assert ensemble.simulation.arrival_se == pytest.approx((0.4 * 0.6 / PATHS) ** 0.5)
    assert ensemble.n.tolist() == [3, 2]
    assert ensemble.thinned(1).simulation.arrival == 0.4


def test_without_the_column_every_path_arrived():
    moments, covariance = tables_of([2, 1])
    del moments["arrived"]
    simulation = ensemble_of(moments, covariance).simulation
    assert (simulation.arrival, simulation.survival.tolist()) == (1, [0.2, 0.1])


@pytest.mark.parametrize(("lives", "cure"), [([], "raise trajectories"), ([0, 0], "Lower tau_max")])
def test_without_a_frame_the_tables_are_empty_and_the_log_names_the_cure(lives, cure, caplog):
    moments, covariance = tables_of(lives)
    assert not any(map(len, [*moments.values(), *covariance.values()]))
    assert cure in caplog.text
    ensemble = ensemble_of(moments, covariance)
    assert np.isnan(ensemble.simulation.arrival)
    assert ensemble.n.tolist() == ensemble.simulation.survival.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("lives", "is_full"),
    [
        ([2, 2, 2], True),
        ([2, 0, 1], False),
        ([0, 2, 1], False),
        ([2, 1], False),
        ([0], False),
        ([], False),
    ],
)
def test_a_block_is_a_matrix_only_if_no_track_is_short(lives, is_full):
    track = np.repeat(np.arange(len(lives)), np.array(lives, int) + 1)
    assert (full_rows(track, np.ones(len(track)), TAU) is not None) == is_full


@pytest.mark.parametrize("points", [1, 2, 7])
def test_matrices_give_every_bit_that_numbered_samples_give(points):
    tau, generator = np.arange(points) + 1.0, np.random.default_rng(1)
    blocks = [
        {
            "track": np.repeat(np.arange(300), points + 1),
            "tau": np.tile(np.append(tau[::-1], 0), 300),
            "distance": generator.lognormal(size=300 * (points + 1)),
        }
        for _ in range(3)
    ]
    assert summands(blocks[0], tau).shape == (300, points)
    np.testing.assert_equal(
        estimate((summands(block, tau) for block in blocks), tau),
        estimate((numbered(block, tau) for block in blocks), tau),
    )
