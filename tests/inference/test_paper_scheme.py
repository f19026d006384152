from dataclasses import replace

import pytest

import targetstate as ts
from targetstate.inference.sentences import disagreements

pytestmark = pytest.mark.slow

FORCE = ts.Model(alpha=-1, beta=-0.5, gamma=1, D=0.002)


def simulated(model, between=False):
    return ts.align(
        ts.simulate(
            model,
            start=50,
            trajectories=1500,
            tau_max=2,
            tau_points=20,
            seed=3,
            hit_between_frames=between,
        ).samples
    )


def scheme_of(model):
    return ts.analyze(simulated(model)).paper_scheme


def errors_off(found, truth):
    return abs(found.estimate - truth) / ((found.high - found.low) / 3.92)


@pytest.mark.parametrize("beta", [-1, 1])
def test_noise_as_the_paper_simulates_it(beta):
    scheme = scheme_of(ts.Model(beta=beta, gamma=0, D=0.2))
    assert errors_off(scheme.cv_slope, 0) < 4
    assert (scheme.regime, scheme.alpha) == ("noise", None)
    assert errors_off(scheme.beta, beta) < 4 < errors_off(scheme.beta, beta + 0.5)
    assert errors_off(scheme.covariance_excess, 0) < 4


def test_force_in_the_small_noise_limit():
    scheme = scheme_of(FORCE)
    assert scheme.regime == "force"
    assert errors_off(scheme.beta, -0.5) < 4 < errors_off(scheme.beta, 0)
    # The mean's term of first order in D, which the scheme leaves out, is 0.2% at the first tau.
    assert scheme.alpha.estimate == pytest.approx(-1, abs=0.02)
    assert errors_off(scheme.covariance_excess, 0) < 4


def test_the_covariance_shows_a_spread_in_gamma():
    assert scheme_of(replace(FORCE, gamma=ts.Uniform(0.5, 2.5))).heterogeneous


def test_the_verdict_says_where_the_scheme_differs():
    analysis = ts.analyze(simulated(ts.Model(beta=0, gamma=0, D=0.2), between=True))
    assert (analysis.regime, analysis.paper_scheme.regime) == ("noise", "force")
    assert "it says force" in disagreements(analysis)[0]
