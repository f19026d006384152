"""Densities, survival and quantiles at given points, against closed forms."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import targetstate as ts
from targetstate import Choice, Diffusion, LogNormal, Model, Uniform
from targetstate.theory import density, lifetime_density, lifetime_quantile, lifetime_survival

SLOW = pytest.mark.slow
TIMES, L = np.array([0.6, 1.5, 2, 3, 6, 20]), np.array([1e-6, 0.5, 1, 1.5, 2, 2.5, 3, 100])
# The midpoints of equal parts of the range from 0.5 to 1.5.
EVEN = 0.5 + (np.arange(4000)[:, None] + 0.5) / 4000
LOG_SD = math.sqrt(math.log(1.09))


def power(gamma=1, D=0.2, alpha=0, beta=0, **keys):
    return Model(alpha=alpha, beta=beta, gamma=gamma, D=D, **keys)


def passage(start, gamma=1, D=0.2):
    """The inverse Gaussian distribution."""
    return stats.invgauss(D / (gamma * start), scale=start**2 / D)


def mixture(rows, weights=None):
    return SimpleNamespace(
        sf=lambda t: np.average(rows.sf(t), 0, weights),
        pdf=lambda t: np.average(rows.pdf(t), 0, weights),
    )


def ruin(start):
    """Among the paths that arrive, with the noise 2 and an escape at pi."""
    n = np.arange(1, 200)[:, None]
    terms = 2 * np.sin(n * start) / (n * (np.pi - start))
    return SimpleNamespace(
        sf=lambda t: np.sum(terms * np.exp(-(n**2) * t), axis=0),
        pdf=lambda t: np.sum(n**2 * terms * np.exp(-(n**2) * t), axis=0),
    )


def error(found, expected, least):
    return np.max(np.abs(found - expected) / np.maximum(expected, least))


def density_error(found, expected, at):
    return error(at * found, at * expected, 1e-3 * max(np.max(at * expected), 1))


# Each law is a function of a strength, and the distribution is that for the strength 1.
LIFETIMES = {
    "drift": (lambda k: power(k), 2, passage(2), TIMES),
    "weak noise": (lambda k: power(k, 1e-4), 2, passage(2, D=1e-4), np.linspace(1.95, 2.05, 5)),
    "Levy": (lambda k: power(0, k), 1e8, stats.levy(scale=1e16), 1e16 * TIMES**3),
    "Bessel": (lambda k: power(k, alpha=-1), 2, stats.invgamma(5.5, scale=10), TIMES),
    "beta near 2": (lambda k: power(0, k, beta=1.9), 1, stats.invgamma(10, scale=200), 10 * TIMES),
    "escape": (lambda k: Diffusion(force=0, noise=2 * k, escape=math.pi), 2, ruin(2), TIMES / 3),
    "drawn force": (
        lambda k: power(Uniform(0.5, 1.5 * k)),
        2,
        mixture(passage(2, EVEN)),
        TIMES[1:4],
    ),
    "drawn start": (lambda k: power(k), Uniform(1, 3), mixture(passage(2 * EVEN)), TIMES),
    "two starts, pushed away": (
        lambda k: Diffusion(force=k, noise=1, escape=40),
        Choice([1, 2]),
        mixture(passage(np.array([[1], [2]]), D=1), np.exp([-2, -4])),
        TIMES,
    ),
    "no noise": (
        lambda k: power(LogNormal(k, 0.3), 0),
        2,
        stats.lognorm(LOG_SD, scale=2 * math.sqrt(1.09)),
        TIMES,
    ),
    "no noise, drawn start": (lambda k: power(k, 0), Uniform(1, 4), stats.uniform(1, 3), TIMES),
    "counts": (lambda k: power(0, 2 * k, beta=1, counts=True), 3, stats.betaprime(3, 1), TIMES),
    "persistence": (lambda k: power(Uniform(0, 2 * k), persistence=1e-7), 2, passage(2), TIMES[:4]),
}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=SLOW) if name in ("drawn force", "persistence") else name
        for name in LIFETIMES
    ],
)
def test_lifetimes_match_their_closed_form(name):
    law, start, truth, times = LIFETIMES[name]
    assert error(lifetime_survival(law(1), times, start), truth.sf(times), 1e-3) < 1e-4
    assert density_error(lifetime_density(law(1), times, start), truth.pdf(times), times) < 1e-3
    assert density_error(lifetime_density(law(1.01), times, start), truth.pdf(times), times) > 2e-3
    assert truth.sf(lifetime_quantile(law(1), [0.25, 0.5], start)) == pytest.approx(
        [0.75, 0.5], abs=2.5e-5
    )


@SLOW
def test_a_drawn_force_under_weak_noise():
    law, truth, times = power(Uniform(0.5, 1.5), 1e-4), mixture(passage(2, EVEN, 1e-4)), TIMES[1:4]
    assert density_error(lifetime_density(law, times, 2), truth.pdf(times), times) < 1e-3
    assert density_error(lifetime_density(law, times, 2.02), truth.pdf(times), times) > 2e-3


def test_times_and_starts_broadcast_in_any_order():
    times, starts = np.array([[3], [0], [0.5], [3]]), np.array([2, 1e-3, 2, 7])
    truth = passage(starts)
    assert error(lifetime_survival(power(), times, starts), truth.sf(times), 1e-3) < 1e-4
    assert density_error(lifetime_density(power(), times, starts), truth.pdf(times), 3) < 1e-3
    assert not lifetime_density(power(), 0, starts).any()
    shares = np.array([[0.9], [0.1]])
    arrived = truth.cdf(lifetime_quantile(power(), shares, starts))
    assert np.abs(arrived - shares).max() < 1e-5


def test_a_count_of_1_can_end_at_once():
    law = power(0, 2, beta=1, counts=True)
    assert lifetime_density(law, 0, [1, 2]) == pytest.approx([1, 0])
    assert lifetime_density(law, 0, Choice([1, 2])) == pytest.approx(0.5)


@SLOW
def test_the_solvers_wall_gives_no_wrong_number_for_many_counts():
    law, truth = power(0, 2, beta=1, counts=True), stats.betaprime(5000, 1)
    found = lifetime_survival(law, 1e4, 5000)
    assert np.isnan(found) or found == pytest.approx(truth.sf(1e4), rel=1e-4)


def test_a_very_near_start_keeps_its_tail():
    law, truth = power(0, 1), stats.levy(scale=1e-24)
    assert lifetime_survival(law, 1, 1e-12) / truth.sf(1) == pytest.approx(1, rel=1e-4)
    assert lifetime_density(law, 1, 1e-12) / truth.pdf(1) == pytest.approx(1, rel=1e-3)


def test_lifetimes_behind_a_high_barrier_are_exponential():
    """The mean is Kramers' time, with the first terms of its series in the noise."""
    law, mean = Diffusion(force="1 - L", noise=0.01), math.sqrt(0.01 * math.pi) * math.exp(100)
    mean *= 1 + 0.01 / 2 + 3 * 0.01**2 / 4
    expected = np.exp([-0.3, -1])
    assert ts.theory.exact(law, [0.3 * mean, mean], 1).survival == pytest.approx(expected, rel=1e-4)
    assert lifetime_quantile(law, 0.5, 1) == pytest.approx(mean * math.log(2), rel=1e-4)


@SLOW
@pytest.mark.parametrize("share", [1e-8, 1 - 1e-8])
def test_quantiles_far_in_the_tails(share):
    time, truth = lifetime_quantile(power(), share, 2), passage(2)
    assert min(truth.cdf(time), truth.sf(time)) / 1e-8 == pytest.approx(1, rel=1e-4)


def test_without_noise_a_lifetime_is_one_time():
    assert lifetime_quantile(power(D=0), 0.3, [2, 3]) == pytest.approx([2, 3], rel=1e-4)
    assert lifetime_survival(power(D=0), [1.99, 2.01], 2) == pytest.approx([1, 0])
    for function in (lifetime_density, density):
        with pytest.raises(ts.theory.NotApplicable, match="no density"):
            function(power(D=0), 1, 2)


def aligned(L, tau, start, gamma=1, D=0.2):
    """The time that paths spend at L, times the density of their lifetime from there."""
    spent = -np.expm1(-2 * gamma * np.minimum(L, start) / D) / gamma
    return spent * np.exp(-2 * gamma * np.maximum(L - start, 0) / D) * passage(L, gamma, D).pdf(tau)


COUNTS, STARTS, TAU = (
    np.array([1, 2, 3, 10, 40]),
    np.array([[1], [2]]),
    np.array([[10], [0.1], [1]]),
)
DENSITIES = {
    "drift": (lambda k: power(k), L, 2, STARTS, aligned(L, 2, STARTS) / passage(STARTS).sf(2)),
    "Bessel": (
        lambda k: power(k, alpha=-1),
        L,
        TAU,
        math.inf,
        stats.chi(13, 0, (TAU / 5) ** 0.5).pdf(L),
    ),
    "drawn force": (
        lambda k: power(Uniform(0.5, 1.5 * k)),
        L[1:4],
        1,
        math.inf,
        aligned(L[1:4], 1, math.inf, EVEN).mean(axis=0),
    ),
    "drawn start": (
        lambda k: power(k),
        L,
        2,
        Uniform(1, 3),
        aligned(L, 2, 2 * EVEN).mean(axis=0) / passage(2 * EVEN).sf(2).mean(),
    ),
    "escape, late": (
        lambda k: Diffusion(force=0, noise=2, escape=math.pi * k),
        L,
        8,
        2,
        np.minimum(L, 2) * (np.pi - np.maximum(L, 2)).clip(0) * np.sin(L) / np.pi / np.sin(2),
    ),
    "no noise": (
        lambda k: power(LogNormal(k, 0.3), 0),
        L,
        2,
        math.inf,
        stats.lognorm(LOG_SD, scale=2 / math.sqrt(1.09)).pdf(L),
    ),
    "counts": (
        lambda k: power(0, 2 * k, beta=1, counts=True),
        COUNTS,
        1,
        3,
        np.minimum(COUNTS, 3) * 0.5 ** (COUNTS + 1) * 8 / 7,
    ),
    "persistence": (
        lambda k: power(Uniform(0, 2 * k), persistence=1e-7),
        L,
        2,
        2,
        aligned(L, 2, 2) / passage(2).sf(2),
    ),
}


@pytest.mark.parametrize("name", DENSITIES)
def test_density_matches_its_closed_form(name):
    law, distance, tau, start, expected = DENSITIES[name]
    assert density_error(density(law(1), distance, tau, start), expected, distance) < 1e-3
    assert density_error(density(law(1.01), distance, tau, start), expected, distance) > 2e-3


def test_the_density_from_far_away_takes_a_weak_force_into_account():
    """A Bessel process of three dimensions with drift: the paper's form ignores that drift."""
    L, v, D = np.array([0.5, 1, 1.5, 2]), 1.0, 0.2
    expected = L / v * (stats.norm.pdf(L, v, D**0.5) - stats.norm.pdf(L, -v, D**0.5))
    found = ts.theory.density(ts.Model(alpha=0, beta=0, gamma=v, D=D), L, 1)
    np.testing.assert_allclose(found, expected, rtol=1e-3)
    assert not np.allclose(ts.theory.density(ts.Model(beta=0, gamma=0, D=D), L, 1), expected, 0.5)


def test_there_is_no_density_where_no_path_is_left(caplog):
    assert np.isnan(density(power(), 1, [1, 100], 2)).tolist() == [False, True]
    assert "smaller tau" in caplog.text


@SLOW
def test_pulses_between_the_points_of_a_rule_give_nan_and_not_0(caplog):
    assert np.isnan(density(power(Uniform(0.5, 1.5), 1e-7), 1.013, 1))
    assert "noise is too weak" in caplog.text


@pytest.mark.parametrize(
    ("call", "word"),
    [
        (lambda: lifetime_survival(power(), -1, 1), "time"),
        (lambda: lifetime_density(power(), math.inf, 1), "time"),
        (lambda: lifetime_density(power(), 1, math.inf), "start"),
        (lambda: lifetime_survival(power(), [1, 2], [1, 2, 3]), "broadcast"),
        (lambda: lifetime_survival("law", 1, 1), "model"),
        (lambda: lifetime_quantile(power(), 50, 1), "share"),
        (lambda: lifetime_quantile(power(duration=1), 0.5, 1), "duration"),
        (lambda: density(power(), 1, 1, [math.inf, -1]), "start"),
        (lambda: density(power(0, 2, counts=True), 1.5, 1, 3), "whole"),
        (lambda: density(Diffusion(force=0, noise=1, escape=2), 1, 1), "start"),
        (lambda: density(Diffusion(force="-1 - t", noise=1), 1, 1), "time"),
    ],
)
def test_bad_input_is_named(call, word):
    with pytest.raises(ts.InputError, match=word):
        call()
