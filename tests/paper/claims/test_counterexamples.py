"""The numbers that docs/methods/claims.md holds for or against the paper, without the ledger."""

import numpy as np
import pytest
from paper.builds import estimates
from scipy.special import poch

import targetstate as ts
from targetstate.paper.claims.setups import Setup


@pytest.mark.parametrize(
    ("D", "mean", "variance"), [(0.2, 0.447, 0.762), (0.002, 0.998, 0.955), (0.0002, 1, 0.995)]
)
def test_a_shallow_force_dominates_as_the_noise_vanishes(D, mean, variance):
    model = ts.Model(alpha=-0.5, beta=0, gamma=1, D=D)
    exact, paper = ts.theory.exact(model, 1e-6), ts.theory.paper(model, 1e-6)
    assert exact.mean / paper.mean == pytest.approx(mean, abs=6e-4)
    assert exact.variance / paper.variance == pytest.approx(variance, abs=6e-4)


def cv_of(model, tau, start=np.inf):
    found = ts.theory.exact(model, tau, start)
    return np.sqrt(found.variance) / found.mean


@pytest.mark.slow
def test_a_force_with_a_spread_can_have_the_cv_of_noise():
    noise, spread = np.sqrt(3 * np.pi / 8 - 1), ts.LogNormal(mean=1, cv=1.134)
    assert round(noise, 3) == 0.422
    model = ts.Model(alpha=-1, beta=0, gamma=spread, D=0.2)
    assert cv_of(model, [0.1, 10]) == pytest.approx(noise, rel=3e-4)
    # Each subpopulation is a Bessel process, whose moments are known.
    normal, weights = np.polynomial.hermite_e.hermegauss(60)
    shape = 1.5 + np.exp(spread.log_mean + spread.log_sd * normal) / 0.2
    mean, square = (np.average(poch(shape, power), weights=weights) for power in (0.5, 1))
    assert np.sqrt(square / mean**2 - 1) == pytest.approx(noise, rel=3e-4)


def test_the_ensembles_of_fig5_have_a_constant_cv():
    model = ts.Model(alpha=-1, beta=0, gamma=ts.Uniform(0.5, 2.5), D=0.2)
    assert cv_of(model, [0.1, 1, 10], 20) == pytest.approx(0.242, abs=5e-4)


def test_a_homogeneous_ensemble_rises_more_than_the_spread_of_fig4():
    model = ts.Model(alpha=1, beta=1, gamma=1, D=0.2)
    # Eq. 31, with the mean square and the variance of D in [0.1, 0.4].
    fig4 = (0.07 / 2 + 0.0075 * 5) / (0.07 / 2 + 0.0075)
    near, far = (ts.theory.exact(model, [tau / 5, tau], 3).covariance[0] for tau in (0.2, 2))
    assert (fig4, near[1] / near[0], far[1] / far[0]) == pytest.approx((1.71, 1.02, 2.78), abs=5e-3)

    table = next(estimates(Setup(model, 3, 2), 20_000, 5, "false alarm"))["covariance"]
    seen, error = table["covariance"][[0, 4]], table["covariance_se"][[0, 4]]
    assert (np.abs(seen - far) < 4 * error).all()
    assert (seen[1] - 4 * error[1]) / (seen[0] + 4 * error[0]) > fig4


def test_no_range_of_tau_rescues_the_caption_of_fig2():
    tau = [1e-6, 1e-3, 1]
    printed = ts.theory.exact(ts.Model(alpha=-1, beta=0, gamma=1, D=0.2), tau, 3)
    noise = ts.theory.paper(ts.Model(beta=0, gamma=0, D=0.2), tau)
    assert printed.mean / noise.mean == pytest.approx(2.2, abs=0.02)


def test_a_spread_in_gamma_misleads_the_reading_of_beta():
    model = ts.Model(alpha=-1, beta=-0.5, gamma=ts.Uniform(0.5, 2.5), D=0.2)
    first, last = ts.theory.exact(model, [1, 10]).variance
    assert 2 * (np.log10(last / first) - 1) == pytest.approx(-0.13, abs=0.006)
