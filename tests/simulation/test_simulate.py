import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import CASES
from scipy import stats

import targetstate as ts
from targetstate.simulation import simulator

# Chance takes one of the few hundred comparisons in this file past this once in 500 seeds.
Z_LIMIT = 4.5
FORCE = ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)


def moments(model, **options):
    return ts.moments(ts.align(ts.simulate(model, **options)))


def largest_z(table, truth):
    return max(
        np.max(np.abs(table[name].to_numpy() - values) / table[f"{name}_se"].to_numpy())
        for name, values in truth.items()
    )


def scaled(parameter, factor):
    if isinstance(parameter, ts.Uniform):
        return ts.Uniform(factor * parameter.low, factor * parameter.high)
    return factor * parameter


@pytest.mark.parametrize("name", CASES)
def test_moments_match_the_reference_and_a_wrong_D_does_not(name):
    case, paths = CASES[name], 12_000
    seed = list(CASES).index(name)
    twentieths = 20 * case.tau / case.tau[-1]
    points = 20 if np.allclose(twentieths, np.rint(twentieths)) else 100

    def worst(model):
        simulation = ts.simulate(
            model,
            start=case.start,
            trajectories=paths,
            tau_max=case.tau[-1],
            tau_points=points,
            seed=seed,
        )
        samples = ts.align(simulation).samples
        wanted = simulation.tau[np.rint(case.tau / simulation.tau[0]).astype(int) - 1]
        samples = samples[samples["tau"].isin(wanted)]
        table, covariance = ts.moments(samples), ts.covariance(samples)
        with_last = covariance[covariance["tau_prime"] == wanted[-1]]
        # The reference rounds survival to four decimals.
        error = np.sqrt(case.survival * (1 - case.survival) / paths + 0.5e-4 / paths)
        return max(
            largest_z(table, {"mean": case.mean, "variance": case.variance}),
            largest_z(with_last, {"covariance": case.covariance_with_last}),
            np.max(np.abs(table["n"] / paths - case.survival) / error),
        )

    assert worst(case.model) < Z_LIMIT
    assert worst(replace(case.model, D=scaled(case.model.D, 1.3))) > Z_LIMIT


def test_the_first_frame_is_not_biased_by_missed_crossings():
    model = ts.Model(beta=0, gamma=0, D=0.2)
    table = moments(model, start=3, trajectories=400_000, tau_max=0.02, tau_points=2, seed=1)[:1]
    assert largest_z(table, {"mean": 0.07136}) < Z_LIMIT < largest_z(table, {"mean": 0.072})


@pytest.mark.slow
def test_frames_far_shorter_than_the_last_steps_are_not_biased():
    model, tau = ts.Model(alpha=0, beta=0, gamma=1, D=1), 1e-6
    table = moments(model, start=0.02, trajectories=1_000_000, tau_max=tau, tau_points=1, seed=1)
    mean = np.sqrt(8 * tau / np.pi)
    assert largest_z(table, {"mean": mean}) < Z_LIMIT < largest_z(table, {"mean": 1.0037 * mean})


def test_no_path_is_dropped_however_long_it_lives():
    model = ts.Model(beta=-1, gamma=0, D=0.2)
    result = ts.simulate(model, start=3, trajectories=20_000, tau_max=1, seed=1)
    assert (result.paths["status"] == "arrived").sum() == 20_000
    assert (result.samples["value"] == 0).sum() == 20_000
    longest = result.paths["lifetime"].idxmax()
    assert result.paths["lifetime"][longest] > 1e10
    np.testing.assert_allclose(np.diff(result.samples.query("track == @longest")["time"]), 0.01)


@pytest.mark.parametrize(("beta", "gamma"), [(0, 0), (-1, 0), (1.5, 0), (0, 1), (1, 0.3)])
def test_lifetimes_have_the_first_passage_law_of_a_bessel_process(beta, gamma):
    model = ts.Model(alpha=beta - 1, beta=beta, gamma=gamma, D=0.2)
    paths = ts.simulate(model, start=3, trajectories=20_000, tau_max=1, tau_points=5, seed=2).paths
    shape, scale = (1 + 2 * gamma / 0.2) / (2 - beta), 2 * 3 ** (2 - beta) / (2 - beta) ** 2 / 0.2
    assert stats.kstest(scale / paths["lifetime"], stats.gamma(shape).cdf).pvalue > 1e-4
    assert stats.kstest(1.3 * scale / paths["lifetime"], stats.gamma(shape).cdf).pvalue < 1e-4


def test_very_weak_noise():
    model = replace(FORCE, D=1e-8)
    result = ts.simulate(model, start=1, trajectories=10_000, tau_max=0.4, tau_points=40, seed=1)
    np.testing.assert_allclose(result.paths["lifetime"], 0.5, atol=1e-3)
    assert (result.samples["value"] >= 0).all()
    table = ts.moments(ts.align(result))
    assert largest_z(table, {"variance": 1e-8 * table["tau"] / 2}) < Z_LIMIT
    assert largest_z(table, {"variance": 1.1e-8 * table["tau"] / 2}) > Z_LIMIT


@pytest.mark.parametrize(
    ("alpha", "beta", "D", "start"),
    [
        (-3, 0, 0.2, 2),
        (-1, 0.5, 1e-4, 2),
        (1, 0, 0.2, 1),
        (0, 1.5, 0.2, 1),
        (2, -1, 1.0, ts.Uniform(0.5, 1)),
        (0.5, 1, ts.LogNormal(0.2, 0.3), 1),
        (0, 0, ts.Choice([0.05, 0.5]), 1.5),
    ],
)
def test_forces_of_any_shape_match_exact_theory(alpha, beta, D, start):
    model = ts.Model(alpha=alpha, beta=beta, gamma=1, D=D)
    table = moments(model, start=start, trajectories=10_000, tau_max=1, tau_points=10, seed=3)

    def worst(model):
        exact = ts.theory.exact(model, table["tau"], start)
        return largest_z(table, {"mean": exact.mean, "variance": exact.variance})

    assert worst(model) < Z_LIMIT < worst(replace(model, beta=beta + 0.3))


@pytest.mark.slow
def test_paths_that_return_from_very_close_carry_no_error_with_them():
    model = ts.Model(alpha=-4, beta=-4, gamma=0.3, D=0.2)
    table = moments(model, start=1, trajectories=80_000, tau_max=0.1, tau_points=1, seed=1)
    mean = ts.theory.exact(model, table["tau"], 1).mean
    assert largest_z(table, {"mean": mean}) < Z_LIMIT < largest_z(table, {"mean": 0.995 * mean})


def test_without_noise_each_path_is_the_deterministic_solution():
    model = ts.Model(alpha=-1, beta=1, gamma=ts.Uniform(0.5, 1.5), D=0)
    result = ts.simulate(model, start=3, trajectories=30, tau_max=15, seed=1)
    np.testing.assert_allclose(result.paths["lifetime"], 4.5 / result.paths["gamma"])
    samples = result.samples.merge(result.paths, on="track")
    squared = 9 - 2 * samples["gamma"] * samples["time"]
    np.testing.assert_allclose(samples["value"] ** 2, squared, atol=1e-12)


def test_a_hit_between_frames_falls_anywhere_between_them():
    result = ts.simulate(
        replace(FORCE, D=0),
        start=3,
        trajectories=2000,
        tau_max=1,
        tau_points=10,
        seed=1,
        hit_between_frames=True,
    )
    time_left = result.samples.query("value > 0").groupby("track")["value"].last() ** 2 / 2
    assert stats.kstest(time_left, stats.uniform(0, 0.1).cdf).pvalue > 1e-4


def test_numbers_depend_on_the_seed_and_on_nothing_else(monkeypatch):
    model = ts.Model(alpha=-1, beta=0.5, gamma=ts.Uniform(0.5, 1.5), D=ts.LogNormal(0.2, 0.3))
    options = {"start": ts.Uniform(0.5, 3), "trajectories": 300, "tau_max": 2, "seed": 5}
    whole = ts.simulate(model, **options)
    monkeypatch.setattr(simulator, "SAMPLES_PER_BLOCK", 1000)
    for threads in (1, 3):
        split = ts.simulate(model, **options, threads=threads)
        pd.testing.assert_frame_equal(split.samples, whole.samples, check_exact=True)
        pd.testing.assert_frame_equal(split.paths, whole.paths, check_exact=True)
    fewer = ts.simulate(model, **options | {"trajectories": 20})
    pd.testing.assert_frame_equal(fewer.paths, whole.paths[:20], check_exact=True)
    other = ts.simulate(model, **options | {"seed": 6})
    assert not set(other.paths["lifetime"]) & set(whole.paths["lifetime"])


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    alpha=st.floats(-4, 3),
    beta=st.floats(-3, 1.9),
    gamma=st.sampled_from([0, 1e-3, 1, 50]),
    D=st.sampled_from([1e-6, 0.2, 30]),
    start=st.sampled_from([1e-3, 1, 100]),
)
def test_every_path_arrives_and_is_recorded_up_to_its_hit(alpha, beta, gamma, D, start):
    model = ts.Model(alpha=alpha, beta=beta, gamma=gamma, D=D)
    result = ts.simulate(model, start=start, trajectories=5, tau_max=1, tau_points=10, seed=1)
    assert (result.paths["status"] == "arrived").all()
    for track, lifetime in enumerate(result.paths["lifetime"]):
        *before, last = result.samples["value"][result.samples["track"] == track]
        assert last == 0
        assert all(0 < value < np.inf for value in before)
        assert len(before) == np.sum(result.tau <= lifetime)


def test_paths_shorter_than_a_frame_are_refused_for_that_reason():
    with pytest.raises(ts.InputError, match="No path lived to the first frame"):
        moments(FORCE, start=1e-3, trajectories=5, tau_max=10, seed=1)


def test_a_safety_limit_is_never_silent(monkeypatch):
    monkeypatch.setattr(simulator, "_MAX_KNOTS", 8)
    with pytest.warns(UserWarning, match="A safety limit stopped"):
        result = ts.simulate(FORCE, start=20, trajectories=200, tau_max=99, seed=1)
    arrived = result.paths.query("status == 'arrived'")["track"]
    assert set(result.paths["status"]) == {"arrived", "step_limit"}
    assert set(result.samples["track"]) == set(arrived)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"start": 0}, "start must be above 0"),
        ({"trajectories": 2.5}, "trajectories must be a whole number"),
        ({"trajectories": 10**9}, "build the ensemble with the workflow"),
        ({"tau_max": float("nan")}, "tau_max must be a finite number"),
        ({"seed": -1}, "seed must be a whole number"),
    ],
)
def test_bad_options_are_refused(option, message):
    with pytest.raises(ts.InputError, match=message):
        ts.simulate(FORCE, **{"start": 1, "trajectories": 5, "tau_max": 1, "seed": 1} | option)


def test_the_simulator_knows_nothing_of_the_theory():
    script = (
        "import sys, targetstate.simulation.simulator; print('targetstate.theory' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
