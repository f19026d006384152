"""Exact theory under a persistence, for counts, and for correlated parameters."""

import numpy as np
import pytest

import targetstate as ts
from targetstate.theory.binned import exact_density, exact_drift
from targetstate.theory.lifetimes import exact_lifetimes

FORCE = {"force": "-g / (0.5 + L)", "noise": 0.2, "parameters": {"g": ts.Choice([0.5, 1.5])}}
NOISE = {"force": "-0.1 * L", "noise": "D * L", "parameters": {"D": ts.Choice([0.1, 0.4])}}
PAPER = {"alpha": -1, "beta": 0, "gamma": ts.Uniform(0.5, 1.5), "D": 0.2}
TAU = np.array([1.0, 4.0, 10.0])


def off(found, expected):
    """The largest relative difference. A covariance counts against its standard deviations."""
    scale = np.sqrt(np.outer(expected.variance, expected.variance))
    return max(
        np.abs(found.survival - expected.survival).max(),
        np.abs(found.mean / expected.mean - 1).max(),
        np.abs((found.covariance - expected.covariance) / scale).max(),
        np.abs((found.covariance_between - expected.covariance_between) / scale).max(),
    )


# From birth-death chains on two grids: survival, mean and variance at the second time, and the
# covariance. The chains are good to 0.01% under the force, and to 0.2% under noise.
@pytest.mark.parametrize(
    ("keys", "start", "persistence", "tau", "expected", "tolerance"),
    [
        (FORCE, 6, 0.3, [2, 10], [0.961373, 4.45722, 0.884901, 0.096085], 2e-4),
        (FORCE, 6, 3, [2, 5], [0.999853, 3.19924, 0.782085, 0.287007], 2e-4),
        (FORCE, 6, 30, [2, 10], [0.914139, 4.42126, 1.42262, 0.355526], 2e-4),
        (NOISE, 3, 0.2, [0.4, 2], [0.999901, 0.512761, 0.152711, 0.00995838], 2e-3),
        (NOISE, 3, 2, [0.4, 1], [1, 0.29935, 0.066751, 0.0146474], 2e-3),
    ],
)
def test_persistence_gives_the_reference_values(keys, start, persistence, tau, expected, tolerance):
    found = ts.theory.exact(ts.Diffusion(**keys, persistence=persistence), tau, start)
    values = [found.survival[1], found.mean[1], found.variance[1], found.covariance[0, 1]]
    assert found.converged and values == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(
    ("keys", "mean"),
    [
        (PAPER, {"gamma": 1}),
        ({"beta": 0, "gamma": 0, "D": ts.Uniform(0.1, 0.3)}, {"D": 0.2}),
    ],
)
def test_persistence_runs_from_the_mean_law_to_the_papers_case(keys, mean):
    def solved(**changes):
        return ts.theory.exact(ts.Model(**keys | changes), TAU, ts.Uniform(3, 5))

    lasting, homogeneous = solved(), solved(**mean)
    # Without a force, the share of paths that outlive T falls only as its root.
    assert (
        off(solved(persistence=1e12), lasting) < 2e-4 < 0.01 < off(solved(persistence=1), lasting)
    )
    assert off(solved(persistence=1e-5), homogeneous) < 2e-4 < off(lasting, homogeneous)


def test_new_draws_keep_the_chance_of_arriving_without_a_force():
    keys = {"force": 0, "noise": "D * (1 + L)", "parameters": {"D": ts.LogNormal(1, 0.5)}}
    found = ts.theory.exact(ts.Diffusion(**keys, escape=4, persistence=0.7), [0.5], 1)
    assert found.arrival == pytest.approx(0.75, abs=1e-6)


def test_pure_deaths_are_read_backwards_as_births():
    """Backwards, the count is Yule's process from one individual: geometric, of mean exp(tau)."""
    tau = np.array([0.1, 1, 2])
    found = ts.theory.exact(ts.Diffusion(force="-L", noise="L", counts=True), tau, 400)
    assert found.mean == pytest.approx(np.exp(tau), rel=1e-5)
    assert found.variance == pytest.approx(np.exp(tau) * np.expm1(tau), rel=1e-4)
    assert found.covariance[0, 2] == pytest.approx(found.variance[0] * np.exp(1.9), rel=1e-4)


def test_critical_counts_die_out_at_the_known_rate():
    edges = np.geomspace(0.5, 300, 12)
    found = exact_lifetimes(ts.Model(beta=1, gamma=0, D=1, counts=True), 3, edges)
    assert found.survival == pytest.approx(1 - (edges / (2 + edges)) ** 3, rel=1e-3)


def test_counts_that_hold_their_draws_split_as_a_mixture_does():
    def solved(rate):
        law = ts.Diffusion(force="-r * L", noise="r * L", parameters={"r": rate}, counts=True)
        return ts.theory.exact(law, [0.5], 300)

    mixed, (slow, quick) = solved(ts.Choice([1, 2], [3, 1])), map(solved, (1, 2))
    assert mixed.variance_between == pytest.approx(3 / 16 * (quick.mean - slow.mean) ** 2, rel=1e-4)
    assert mixed.variance_within == pytest.approx(
        (3 * slow.variance + quick.variance) / 4, rel=1e-4
    )


def test_densities_and_forces_under_a_long_persistence_are_the_papers():
    edges, frames = np.linspace(0.5, 4, 15), np.arange(1, 9)
    found = []
    for persistence in (None, 1e9):
        law = ts.Model(**PAPER, persistence=persistence)
        drift = exact_drift(law, 9, frames, 0.5, edges, edges[::2])
        density = exact_density(law, 9, TAU[1:2], edges[None]).density[0]
        found.append([density, drift.force, drift.free_energy_force, drift.step_drift])
    for plain, joint in zip(*found, strict=True):
        assert joint == pytest.approx(plain, abs=3e-3 * np.abs(plain).max())


@pytest.mark.parametrize("theory", [ts.theory.paper, ts.theory.exact])
def test_a_full_correlation_is_one_parameter_in_two_places(theory):
    spreads = {"gamma": ts.Uniform(0.5, 1.5), "D": ts.Uniform(0.1, 0.3)}
    one = ts.Diffusion(force="-k / L", noise="k / 5", parameters={"k": spreads["gamma"]})
    linked, apart = (ts.Model(alpha=-1, beta=0, **spreads, correlation=x) for x in (1, None))
    expected = theory(one, TAU, start=20)
    assert off(theory(linked, TAU, start=20), expected) < 3e-4
    assert off(theory(apart, TAU, start=20), expected) > 0.01


@pytest.mark.parametrize("keys", [{"persistence": 1}, {"duration": 1}, {"correlation": 0.5}])
def test_formulas_for_a_plain_power_law_refuse_any_other(keys):
    law = ts.Model(**PAPER | {"D": ts.Uniform(0.1, 0.3)}, **keys)
    with pytest.raises(ts.theory.NotApplicable):
        ts.theory.sample_reverse(law, [1], trajectories=2, seed=1)
