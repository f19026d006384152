"""Persistence, counts and laws in t, against exact theory."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import targetstate as ts
from targetstate.model.expression import Expression
from targetstate.model.parsing import FUNCTIONS
from targetstate.simulation import simulator
from targetstate.simulation.evaluated.program import evaluate, program_of

# Chance takes one of the thousand comparisons in this file past this once in 1,000 seeds.
Z_LIMIT = 4.9
SPREAD = ts.Uniform(0.5, 1.5)


def law(force, noise, parameters=None, **keys):
    return ts.Diffusion(force=force, noise=noise, parameters=parameters, **keys)


def simulate(model, start, paths=10_000, tau_max=1, **options):
    options = {"tau_points": 4, "seed": 1} | options
    return ts.simulate(model, start=start, trajectories=paths, tau_max=tau_max, **options)


def largest_z(tracks, model, start):
    exact, aligned = ts.theory.exact(model, tracks.tau, start), ts.align(tracks)
    moments, pairs = ts.moments(aligned).query("tau > 0"), ts.covariance(aligned)
    pairs, paths = pairs.query("tau > 0 and tau_prime > 0"), len(tracks.paths)
    share = exact.arrival * exact.survival
    return max(
        np.max(np.abs(moments["mean"] - exact.mean) / moments["mean_se"]),
        np.max(np.abs(pairs["covariance"] - exact.covariance.ravel()) / pairs["covariance_se"]),
        np.max(np.abs(moments["n"] - paths * share) / np.sqrt(paths * share * (1 - share) + 1)),
    )


# Each has a parameter k, a start, tau_max, a persistence, and other keys.
PERSISTENT = {
    "power law": ("-k / L", 0.2, SPREAD, 5, 6, 1, {}),
    "no force": (0, "k^2", ts.Choice([0.3, 1.5]), 1, 1, 0.2, {}),
    "no noise": ("-k / L", 0, SPREAD, 8, 6, 2, {}),
    "moving well": ("k - L", 0.5, ts.Choice([-1, 1.5]), SPREAD, 1, 0.3, {}),
    "escape": ("k", 1, ts.Normal(0, 2), 1, 0.5, 0.1, {"escape": 2}),
    "run and tumble": ("k", 0.1, ts.Choice([-1.5, 0.5]), 2, 2, 1, {}),
    "counts": ("(k - 1) * L", "(k + 1) * L", ts.Choice([0, 1.2]), 5, 2, 0.3, {"counts": True}),
}


@pytest.mark.parametrize("name", PERSISTENT)
def test_paths_under_a_persistence_follow_its_theory_and_not_that_of_another(name):
    force, noise, k, start, tau_max, time, keys = PERSISTENT[name]
    true, other = (law(force, noise, {"k": k}, persistence=x, **keys) for x in (time, 10 * time))
    tracks = simulate(true, start, tau_max=tau_max)
    assert largest_z(tracks, true, start) < Z_LIMIT < largest_z(tracks, other, start)


def test_the_mean_law_stands_in_for_quick_draws_without_changing_lifetimes():
    model = ts.Model(beta=0, gamma=0, D=ts.Choice([0.2, 1.8]), persistence=1e-4)
    lifetimes = simulate(model, 1, 5000).paths["lifetime"]
    true, other = (stats.kstest(lifetimes, stats.levy(scale=x).cdf).pvalue for x in (1, 1.2))
    assert other < 1e-4 < true and lifetimes.max() > 1e5


def test_the_table_of_paths_has_the_last_draw():
    model = ts.Model(alpha=0, beta=0, gamma=ts.Choice([1, 3]), D=0, persistence=1)
    tracks = simulate(model, 30, 4000, tau_max=1e-7, tau_points=1)
    speed = tracks.samples["value"][::2].to_numpy() / 1e-7
    assert speed == pytest.approx(tracks.paths["gamma"], rel=1e-5)
    # A draw is the one that arrives in proportion to its speed.
    assert stats.binomtest(int(np.sum(speed > 2)), 4000, 0.75).pvalue > 1e-4


@pytest.mark.parametrize(
    ("force", "noise", "start", "tau_max", "keys"),
    [
        ("-0.1 * L", "L", 10, 4, {}),
        (0, 1, 3, 10, {}),
        ("-0.5 * L", "L", 3000, 12, {}),
        ("L * (20 - L) / 500", "L * (20 - L) / 20", ts.Choice([3, 9]), 10, {"escape": 20}),
    ],
)
def test_counts_follow_their_theory_and_not_their_diffusion_limit(
    force, noise, start, tau_max, keys
):
    counts, limit = (law(force, noise, counts=x, **keys) for x in (True, False))
    tracks = simulate(counts, start, 4000, tau_max)
    assert largest_z(tracks, counts, start) < Z_LIMIT < largest_z(tracks, limit, start)
    assert (tracks.samples["value"] % 1 == 0).all()


def test_correlated_paths_follow_their_theory():
    spreads = {"gamma": ts.Choice([0.5, 2], [3, 1]), "D": ts.LogNormal(0.2, 0.5)}
    true, other = (ts.Model(alpha=-1, beta=0, **spreads, correlation=x) for x in (0.8, -0.8))
    tracks = simulate(true, 20, 20_000, 10)
    assert largest_z(tracks, true, 20) < Z_LIMIT < largest_z(tracks, other, 20)


STEADY = {
    "constant": ("-1", "1", 2, {}),
    "singular": ("-1 / L", "0.2 * sqrt(L)", 3, {}),
    "no force": ("0", "L", 1, {}),
    "weak noise": ("-1 - L", "1e-4", 3, {}),
    "step": ("-1 + 0.8 * tanh((L - 1) / 0.01)", "0.3", 1.5, {}),
    "two boundaries": ("L * (1 - L)", "L * (1 - L)", 0.3, {"escape": 1}),
    "counts": ("-0.3 * L", "L", 5, {"counts": True}),
}


@pytest.mark.parametrize("name", STEADY)
def test_a_law_in_t_that_does_not_change_has_the_steady_theory(name):
    force, noise, start, keys = STEADY[name]
    tracks = simulate(law(f"{force} + 0 * t", noise, **keys), start, 6000)
    true, other = (law(f"{x} * ({force})", f"{x} * ({noise})", **keys) for x in (1, 1.2))
    assert largest_z(tracks, true, start) < Z_LIMIT < largest_z(tracks, other, start)


@pytest.mark.parametrize("name", ["constant", "singular", "two boundaries", "counts"])
@pytest.mark.parametrize(
    ("rate", "elapsed"),
    [
        ("t", lambda t: t**2 / 2),
        ("1 + sin(7 * t)", lambda t: t + (1 - np.cos(7 * t)) / 7),
        ("2 + tanh((t - 1) / 1e-4)", lambda t: np.where(t < 1, t, 3 * t - 2)),
    ],
    ids=["from 0", "oscillating", "sudden"],
)
def test_a_common_factor_of_time_only_changes_the_clock(name, rate, elapsed):
    force, noise, start, keys = STEADY[name]
    timed = law(f"({force}) * ({rate})", f"({noise}) * ({rate})", **keys)
    changed, steady = (
        simulate(model, start, paths, seed=paths).paths["lifetime"]
        for model, paths in ((timed, 3000), (law(force, noise, **keys), 20_000))
    )
    true, other = (stats.ks_2samp(x * elapsed(changed), steady).pvalue for x in (1, 1.2))
    assert other < 1e-5 < true


@pytest.mark.parametrize("duration", [100, None])
@pytest.mark.parametrize("time", [1.37, 60, ts.Uniform(20, 70)])
def test_a_short_pulse_is_not_passed_over(time, duration):
    pulse = "-1e-3 - 300 * exp(-((t - when) / 0.02)^2)"
    paths = simulate(law(pulse, 1e-6, {"when": time}, duration=duration), 1, 50).paths
    assert (paths["lifetime"] - paths["when"]).abs().max(skipna=False) < 0.03


@pytest.mark.parametrize("force", ["L - 1", "L^2", "exp(L) / 3"])
def test_paths_that_run_away_within_a_duration_are_unfinished(force):
    tracks = simulate(law(force, 1, duration=1000), 1, 500)
    assert set(tracks.paths["status"]) == {"arrived", "unfinished"}


def test_a_path_without_noise_follows_its_law_in_t():
    tracks = simulate(law("-0.5 * t", 0), 4, 2, tau_max=2)
    assert tracks.paths["lifetime"].tolist() == pytest.approx([4, 4], rel=1e-4)
    assert tracks.samples["value"][:4].tolist() == pytest.approx(
        [3, 2.4375, 1.75, 0.9375], rel=2e-4
    )


@pytest.mark.parametrize("force", ["-1", "-1 + 0 * t"])
def test_a_duration_ends_paths_and_counts_them(force):
    tracks = simulate(law(force, 1), 2, 5000, duration=1.5)
    arrived, counts = tracks.paths["status"] == "arrived", ts.align(tracks).counts
    assert stats.binomtest(arrived.sum(), 5000, stats.invgauss.cdf(1.5, 0.5, scale=4)).pvalue > 1e-4
    assert set(tracks.paths["status"][~arrived]) == {"unfinished"}
    assert tracks.paths["lifetime"].max() <= 1.5 and counts["never_arrived"] == (~arrived).sum()


@pytest.mark.parametrize(
    "keys", [{"force": "-k / L"}, {"force": "k - 2 - L"}, {"force": "-k * t"}], ids=str
)
def test_blocks_threads_and_more_paths_change_no_number(keys, monkeypatch):
    model = law(**keys, noise=1, parameters={"k": SPREAD}, persistence=0.3)
    whole = simulate(model, 1, 60)
    monkeypatch.setattr(simulator, "SAMPLES_PER_BLOCK", 35)
    part = simulate(model, 1, 40, threads=2)
    pd.testing.assert_frame_equal(part.paths, whole.paths[:40])
    pd.testing.assert_frame_equal(part.samples, whole.samples.query("track < 40"))


def test_paths_that_would_take_too_long_are_refused():
    with pytest.raises(ts.InputError, match="too long"):
        simulate(law("L * (1 - L / 100)", "L * (1.5 + L / 100)", counts=True), 100)


def test_a_law_in_t_whose_first_path_does_not_end_is_stopped(monkeypatch):
    monkeypatch.setattr(simulator, "MAX_STEPS", 1000)
    with pytest.raises(ts.InputError, match=r"too long.*Add a duration"):
        simulate(law("(5 - L) * exp(-t / 1e8)", 0.5), 5)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_program_gives_the_values_of_its_expression(function):
    arguments = "L, k * t" if function in ("min", "max") else "L - k * t / 3"
    text = f"{function}({arguments}) * L^-1 - t^2 + -L^0.5 / k^L"
    model = law(text, "1 + L^1 * L^0", {"k": 0.7}, duration=1)
    expected = Expression("force", text, "k")(np.array([0.6]), {"k": 0.7, "t": 0.3})[0]
    assert evaluate(*program_of(model, []), 0.6, 0.3) == pytest.approx((expected, 1.6), rel=1e-12)
