"""The futures of a forecast against the exact solver."""

import numpy as np
import pytest

import targetstate as ts
from targetstate.simulation.futures import PATHS, LawTables, PathStarts, futures

LEVELS = np.array([0.025, 0.5, 0.975])


def followed(law, start, edge, trends=((1, 0, 1),), time_step=1.0, until=np.inf, reflects=False):
    softening = start / 20
    spacing = np.log1p(edge / softening) / 128
    x = softening * np.expm1(spacing * np.arange(129))
    L = np.maximum(x, x[1] / 2)
    force, scatter = law.force(L) + 0 * L, np.sqrt(law.noise(L) + 0 * L)
    slope = np.gradient(force, x)
    curves = [force, slope, np.gradient(slope, x), scatter, np.gradient(scatter, x), 0 * x]
    tables = np.stack(curves, axis=-1)[None], time_step, np.array([trends], float)
    ones = np.ones((1, PATHS))
    origins = PathStarts(start * ones, ones, ones, 0 * ones, np.zeros(1), np.full(1, until))
    return futures(LawTables(x, softening, spacing, reflects, *tables), origins)


def largest_z(times, law, start):
    """Of the share that has arrived by each exact quantile."""
    shares = np.mean(ts.theory.lifetime_quantile(law, LEVELS, start) >= times.T, axis=0)
    return np.max(np.abs(shares - LEVELS) / np.sqrt(LEVELS * (1 - LEVELS) / PATHS))


@pytest.mark.parametrize(
    ("force", "noise", "start", "edge"),
    [
        ("-1", "0.2", 4, 12),
        ("-1", "0.002", 4, 12),
        ("-1 / L", "0.2", 3, 10),
        ("1 - L", "0.25", 1, 6),
        ("-0.3 * L", "0.6 * L", 3, 40),
        ("0.5 * L * (1 - L / 3)", "0.6 * L", 3, 25),
    ],
)
def test_times_of_arrival_are_the_exact_ones(force, noise, start, edge):
    law = ts.Diffusion(force=force, noise=noise)
    times = followed(law, start, edge).time
    assert largest_z(times, law, start) < 4 < largest_z(1.5 * times, law, start)


def test_a_force_away_leaves_the_exact_chance():
    found = followed(ts.Diffusion(force="0.3", noise="0.5", escape=20), 1, 20)
    chance = np.exp(-2 * 0.3 / 0.5)
    error = np.sqrt(chance * (1 - chance) / PATHS)
    assert np.mean(np.isfinite(found.time) + found.returns) == pytest.approx(chance, abs=3 * error)


def test_paths_without_a_force_return_from_the_edge():
    found = followed(ts.Diffusion(force="0", noise="1"), 1, 2)
    assert found.returns.any() and np.isfinite(found.time).any()
    assert np.all(np.isfinite(found.time) + found.returns == 1)


def test_a_trend_is_followed():
    """Under the force -t, a path from 2 is at 2 - t² / 2."""
    law, trends = ts.Diffusion(force="-1", noise="1e-6"), [(t, 0, 1) for t in np.arange(41) / 10]
    assert np.median(followed(law, 2, 5, trends, 0.1).time) == pytest.approx(2, rel=0.005)
    stopped = followed(law, 2, 5, trends, 0.1, until=1)
    assert np.isinf(stopped.time).all() and stopped.distance.mean() == pytest.approx(1.5, rel=0.005)


def test_a_wall_turns_paths_back():
    """Without a force, the mean time from x is x (2 wall - x) / D."""
    times = followed(ts.Diffusion(force="0", noise="1"), 1, 2, reflects=True).time
    assert times.mean() == pytest.approx(3, abs=3 * times.std() / PATHS**0.5)
