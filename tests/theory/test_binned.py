"""The solver's densities, forces and lifetimes, against closed forms."""

import numpy as np
import pytest
from scipy import stats

import targetstate as ts
from targetstate.theory.binned import TOLERANCE, exact_density, exact_drift
from targetstate.theory.lifetimes import exact_lifetimes, lifetime_range

BESSEL = ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)
TAU = np.array([0.5, 2.0])


def assert_close(found, expected):
    assert found == pytest.approx(expected, abs=TOLERANCE * np.abs(expected).max())


def bin_density(cdf, edges):
    return np.diff(cdf) / np.diff(edges)


@pytest.mark.parametrize(
    ("law", "cdf"),
    [
        # A Bessel process of dimension 3 + 2 gamma / D.
        (BESSEL, lambda L, tau: stats.chi2.cdf(L**2 / (0.2 * tau), 13)),
        (ts.Model(beta=1, gamma=0, D=1), lambda L, tau: stats.gamma.cdf(2 * L / tau, 2)),
        (
            ts.Model(beta=0, gamma=0, D=ts.Choice([0.1, 1])),
            lambda L, tau: sum(stats.chi2.cdf(L**2 / (D * tau), 3) for D in (0.1, 1)) / 2,
        ),
        (
            ts.Model(alpha=0, beta=0, gamma=ts.Uniform(0.5, 1.5), D=0),
            lambda L, tau: stats.uniform.cdf(L / tau, 0.5, 1),
        ),
    ],
)
def test_density_from_a_far_start(law, cdf):
    edges = np.tile(np.linspace(0, 4, 38), (2, 1))
    found = exact_density(law, 100, TAU, edges)
    assert found.converged
    assert_close(found.density, bin_density(cdf(edges, TAU[:, None]), edges))


def test_density_of_a_drift_between_two_boundaries():
    """Time spent at L, from the Green's function, times the density of arriving tau later."""
    v, b, start, tau = 0.8, 2.0, 1.2, 0.5
    edges = np.linspace(0, b, 201)
    L, k = (edges[1:] + edges[:-1]) / 2, np.arange(1, 60)[:, None] * np.pi / b
    s = 1 - np.exp(-2 * v * np.array([np.minimum(L, start), np.maximum(L, start), b + 0 * L]))
    hit = np.exp(-v * L) * np.sum(k * np.sin(k * L) * np.exp(-(k**2 + v**2) * tau / 2), axis=0)
    shape = s[0] * (s[2] - s[1]) * np.exp(2 * v * L) * hit
    law = ts.Diffusion(force="v", noise="1", parameters={"v": v}, escape=b)
    found = exact_density(law, start, np.array([tau]), edges[None])
    assert_close(found.density[0], shape / shape.mean() / b)


def test_forces_and_steps_of_a_bessel_process():
    edges = np.linspace(0.8, 3, 201)
    found = exact_drift(BESSEL, 100, np.arange(1, 9), 0.25, edges, edges[::4])
    assert_close(found.force, -1 / found.distance)
    assert_close(found.free_energy_force, 2.2 / found.distance)
    L = found.step_distance
    later = [stats.ncx2(13, begin**2 / 0.05, scale=0.05).expect(np.sqrt) for begin in L[::10]]
    assert_close(found.step_drift[::10], (later - L[::10]) / 0.25)


def test_an_escape_leaves_the_free_energy_force_as_it_is():
    law = ts.Diffusion(force="0.8", noise="1 + L", escape=2)
    edges = np.linspace(0.3, 1.6, 101)
    found = exact_drift(law, 1, np.arange(1, 6), 0.1, edges, edges[::50])
    assert_close(found.force, np.full(100, 0.8))
    expected = ts.theory.free_energy_force(law.force, law.noise, found.distance)
    assert_close(found.free_energy_force, expected)


@pytest.mark.parametrize(
    ("law", "start", "lifetime"),
    [
        (ts.Model(beta=0, gamma=0, D=0.2), 3, stats.levy(scale=45)),
        (BESSEL, 20, stats.invgamma(5.5, scale=1000)),
        (ts.Model(alpha=0, beta=0, gamma=2, D=1), 4, stats.invgauss(1 / 8, scale=16)),
        (ts.Model(alpha=0, beta=0, gamma=2, D=0), ts.Uniform(2, 6), stats.uniform(1, 2)),
    ],
)
def test_lifetimes(law, start, lifetime):
    edges = np.geomspace(*lifetime.ppf([0.001, 0.995]), 30)
    found = exact_lifetimes(law, start, edges)
    assert found.converged
    assert found.survival == pytest.approx(lifetime.sf(edges), rel=TOLERANCE)
    assert_close(found.density, bin_density(lifetime.cdf(edges), edges))
    low, high = lifetime.cdf(lifetime_range(law, start, 1.0, (0.1, 0.9)))
    assert 0.01 < low <= 0.1 and 0.9 <= high < 0.99
