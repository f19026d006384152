"""Laws that need a table, against closed forms and the exact solver."""

import logging
import math
import signal
import threading

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import targetstate as ts
from targetstate import progress
from targetstate.model.ensemble import tau_grid
from targetstate.simulation import simulator
from targetstate.simulation.work import expected_work

# Chance takes one of the thousand comparisons in this file past this once in 1,000 seeds.
Z_LIMIT = 4.9
SPREAD = ts.Uniform(0.5, 1.5)


def law(force, noise, escape=None, **parameters):
    return ts.Diffusion(force=force, noise=noise, parameters=parameters, escape=escape)


def simulate(model, start, paths, tau_max=1, **options):
    options = {"tau_points": 4, "seed": 1} | options
    return ts.simulate(model, start=start, trajectories=paths, tau_max=tau_max, **options)


LAWS = {
    "well": (law("1 - L", 1), 1, 2),
    "population": (law("L * (1 - L / 3) / 2", "L"), 3, 4),
    "decision": (law(0.8, 1, escape=2), 1, 0.5),
    "allele": (law("L * (1 - L) / 20", "L * (1 - L) / 20", escape=1), 0.3, 10),
    "enzyme": (law("-1.5 * L / (K + L) - 0.2", "0.1 * (1 + L)", K=SPREAD), 4, 3),
    "an escape that repels": (law("-L", "L * (1 - L)", escape=1), 0.9, 1),
    "varying together": (law("k * (1 - L)", "k", k=ts.Choice([0.5, 2])), SPREAD, 1),
    "drawn exponents": (law("-L^a", "L^b / 5", a=ts.Choice([-1, 0]), b=ts.Choice([0, 2])), 2, 1),
    "beta = 2": (ts.Model(alpha=-1, beta=2, gamma=1, D=0.2), 3, 1),
    "beta = 2.5": (ts.Model(alpha=0.5, beta=2.5, gamma=1, D=0.2), 1, 1),
    "a logarithm": (law("L * log(2 / L) / 2", "L"), 2, 3),
    "a washboard": (law("-1 + 2 * sin(3 * L)", 1), 2, 2),
    "weak noise": (law("-1 - sin(L)^2", 1e-7), 3, 1.5),
    "no noise": (law("-k * (1 + L)", 0, k=SPREAD), 2, 1),
    "tiny units": (law("1e-6 * (1 - L / 1e-9)", 1e-15), 1e-9, 2e-3),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", LAWS)
def test_a_law_matches_exact_theory_and_not_that_at_other_times(name):
    model, start, tau_max = LAWS[name]
    result = simulate(model, start, paths := 10_000, tau_max, seed=list(LAWS).index(name))
    table, arrived = ts.moments(ts.align(result)), (result.paths["status"] == "arrived").sum()

    def largest_z(tau):
        # For beta = 2.5, the solver converges only if it begins at an earlier time.
        exact = ts.theory.exact(model, [tau[0] / 25, *tau], start)
        share, chance = exact.survival[1:], exact.arrival
        z = [
            (table["mean"] - exact.mean[1:]) / table["mean_se"],
            (table["variance"] - exact.variance[1:]) / table["variance_se"],
            (table["n"] - arrived * share) / np.sqrt(arrived * share * (1 - share) + 1),
            [(arrived - paths * chance) / math.sqrt(paths * chance * (1 - chance) + 1)],
        ]
        return np.abs(np.concatenate(z)).max()

    assert set(result.paths["status"]) <= {"arrived", "escaped"}
    assert largest_z(result.tau) < Z_LIMIT
    assert largest_z(0.8 * result.tau) > Z_LIMIT


def test_escapes_have_their_chance_and_their_time_and_no_samples():
    result = simulate(law("v", 1, escape=2, v=0.8), 1, 40_000)
    paths = result.paths
    assert list(paths) == ["track", "v", "start", "lifetime", "status"]
    arrived = paths["status"] == "arrived"
    assert stats.binomtest(arrived.sum(), 40_000, 1 / (1 + math.exp(1.6))).pvalue > 1e-4
    assert set(result.samples["track"]) == set(paths["track"][arrived])
    # From the middle, both ways take equally long.
    for lifetimes in (paths["lifetime"][arrived], paths["lifetime"][~arrived]):
        assert stats.ttest_1samp(lifetimes, math.tanh(0.8) / 0.8).pvalue > 1e-4
        assert stats.ttest_1samp(lifetimes, 0.9).pvalue < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "start"),
    [
        (law("L - 0.5 / (2 - L)", 1, escape=2), 1),
        (law("L - 0.55 / (2 - L)", 1, escape=2), 1),
        (law("0.1 * L * (1 - L) - 0.025 * L", "L * (1 - L) / 20", escape=1), 0.5),
    ],
)
def test_no_path_escapes_through_a_boundary_that_is_just_out_of_reach(model, start):
    assert (simulate(model, start, 1000).paths["status"] == "arrived").all()
    assert ts.theory.exact(model, 1, start).arrival == 1


@pytest.mark.parametrize(("push", "pull"), [(3, 0.499), (1, 0.49)])
def test_a_boundary_that_is_just_within_reach_has_its_chance(push, pull):
    def scale_above(L):
        options = {"weight": "alg", "wvar": (0, -2 * pull)}
        return integrate.quad(lambda x: math.exp(-2 * push * x), L, 2, **options)[0]

    model = law("a - b / (2 - L)", 1, escape=2, a=push, b=pull)
    chance = scale_above(1) / scale_above(0)
    assert ts.theory.exact(model, 1, 1).arrival == pytest.approx(chance, rel=1e-4)
    if push == 1:
        arrived = int((simulate(model, 1, 2000).paths["status"] == "arrived").sum())
        assert stats.binomtest(arrived, 2000, chance).pvalue > 1e-4


@pytest.mark.parametrize("place", [1.23, ts.Uniform(1.2, 1.3)])
def test_a_narrow_barrier_is_not_overlooked(place):
    # With a drawn place, the chance is the mean of that of each, which is linear in it.
    bump = law("100 * exp(-((L - m) / 0.004)^2)", 1, escape=2, m=place)
    beyond = math.exp(-2 * 100 * 0.004 * math.sqrt(math.pi))
    scale = 1.25 + 0.75 * beyond if isinstance(place, ts.Uniform) else 1.23 + 0.77 * beyond
    arrived = int((simulate(bump, 1, 1500).paths["status"] == "arrived").sum())
    assert stats.binomtest(arrived, 1500, 1 - 1 / scale).pvalue > 1e-4
    assert stats.binomtest(arrived, 1500, 0.5).pvalue < 1e-4


def test_a_power_law_gives_the_same_paths_as_an_expression():
    short = ts.Model(alpha=-1, beta=0.5, gamma=1, D=0.2)
    written = law("-gamma / L", "0.2 * sqrt(L)", gamma=1)
    pd.testing.assert_frame_equal(simulate(written, 3, 50).samples, simulate(short, 3, 50).samples)


def test_a_table_of_a_power_law_gives_its_lifetimes():
    lifetimes = simulate(law("-1 / L - 1e-30", 0.2), 3, 20_000).paths["lifetime"]
    assert stats.kstest(22.5 / lifetimes, stats.gamma(5.5).cdf).pvalue > 1e-4
    assert stats.kstest(23.5 / lifetimes, stats.gamma(5.5).cdf).pvalue < 1e-4


def test_without_noise_paths_solve_the_equation():
    result = simulate(law("-k * (1 + L)", 0, k=SPREAD), 2, 20)
    np.testing.assert_allclose(result.paths["lifetime"], math.log(3) / result.paths["k"], rtol=1e-6)
    samples = ts.align(result).samples.merge(result.paths, on="track")
    np.testing.assert_allclose(samples["distance"], np.expm1(samples["k"] * samples["tau"]), 1e-6)


def test_each_of_many_parameters_is_drawn_by_itself():
    model = law("-a - b - c - d", "f + g + h", **dict.fromkeys("abcdfgh", SPREAD))
    drawn = simulate(model, SPREAD, 2000).paths.drop(columns=["track", "lifetime", "status"])
    assert np.abs(drawn.corr().to_numpy() - np.eye(8)).max() < Z_LIMIT / math.sqrt(2000)


def test_a_paths_numbers_do_not_depend_on_the_others(monkeypatch):
    model = law("k * (m - L)", "1 + L", escape=4, k=SPREAD, m=ts.Choice([0.5, 1]))
    whole = simulate(model, SPREAD, 60)
    monkeypatch.setattr(simulator, "SAMPLES_PER_BLOCK", 100)
    monkeypatch.setattr("targetstate.simulation.tabulated.paths._TABLES_PER_BATCH", 19)
    split = simulate(model, SPREAD, 60, threads=3)
    pd.testing.assert_frame_equal(split.samples, whole.samples, check_exact=True)
    pd.testing.assert_frame_equal(split.paths, whole.paths, check_exact=True)


def well_lifetime(D):
    """From the bottom of 1 - L, by Green's function."""

    def waiting(x):
        return math.sqrt(math.pi / D) * math.exp((x - 1) ** 2 / D) * math.erfc((x - 1) / D**0.5)

    return integrate.quad(waiting, 0, 1)[0]


def test_a_path_that_outlives_its_knots_has_its_lifetime_and_its_frames():
    model, paths = law("1 - L", 0.13), 400
    result = simulate(model, 1, paths, 3)
    assert result.paths["lifetime"].max() > 5000
    assert stats.ttest_1samp(result.paths["lifetime"], well_lifetime(0.13)).pvalue > 1e-4
    table, exact = ts.moments(ts.align(result)), ts.theory.exact(model, result.tau, 1)
    assert np.abs((table["mean"] - exact.mean) / table["mean_se"]).max() < Z_LIMIT


@pytest.mark.parametrize("D", [1, 0.1, 0.02, 0.004])
def test_the_lifetime_is_known_beforehand(D):
    work = expected_work(law("1 - L", D), 1.0, 1000, tau_grid(1, 10), has_table=True)
    assert work.lifetime == pytest.approx(well_lifetime(D), rel=0.03)


@pytest.mark.parametrize(
    ("model", "lifetime"),
    [
        (law("1 - L", 0.02), r"about 1.3e\+21"),
        (law("1 - L", 1e-9), r"more than 1e\+300"),
        (law("1 - L", "D", D=ts.Choice([0.02, *[1] * 99])), r"about \S+e\+1[89]"),
    ],
)
def test_a_high_barrier_is_refused_with_its_lifetime(model, lifetime):
    with pytest.raises(ts.InputError, match=f"expected lifetime of {lifetime}"):
        simulate(model, 1, 2000)


def test_a_trap_that_no_path_reaches_is_no_reason_to_refuse():
    allee = law("L * (L / 5 - 1) * (1 - L / 50)", "0.1 * L")
    assert (simulate(allee, 0.5, 100).paths["status"] == "arrived").all()
    with pytest.raises(ts.InputError, match="too long"):
        simulate(allee, 6, 100)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (law(-1, "2 + abs(L - 1) / (L - 1)"), "at L = 1, which paths reach, the noise jumps"),
        (law(-0.01, "1 - cos(L)", escape=3), "difference of nearly equal numbers"),
        (law("sin(L)", 1), "too much detail.*Add an escape"),
        (ts.Model(alpha=0.999, beta=2, gamma=1, D=0.2), "Aim at a small distance"),
    ],
)
def test_what_no_table_can_hold_is_refused(model, message):
    with pytest.raises(ts.InputError, match=message):
        simulate(model, 2, 10)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_single_endless_path_reports_progress_and_heeds_an_interrupt(threads, monkeypatch):
    class Interrupting(logging.Handler):
        def emit(self, record):
            reports.append(record.getMessage())
            if len(reports) == 2:
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    reports, running = [], threading.active_count()
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_REPORTS", -1)
    monkeypatch.setattr(progress.log, "handlers", [Interrupting()])
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            simulate(law("1 - L", 0.045), 1, 1, threads=threads)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert set(reports) == {"0% done"}
    assert threading.active_count() == running
