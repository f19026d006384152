import numpy as np
import pytest

import targetstate as ts
from targetstate.model import Law
from targetstate.model.distributions import from_plain, to_plain


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"alpha": 1, "beta": 2}, "the target is never reached"),
        ({"alpha": 1, "D": 0}, "the target is never reached"),
        ({"gamma": ts.Choice([0, 1]), "D": 0}, "the target is never reached"),
        ({"beta": 2, "gamma": ts.Choice([0, 1])}, "the target is never reached"),
        ({"alpha": None}, "alpha is missing"),
        ({"gamma": -1}, "gamma cannot be negative"),
        ({"D": ts.Uniform(-1, 1)}, "D cannot be negative"),
        ({"D": float("nan")}, "D must be a finite number"),
        ({"beta": "1"}, "beta must be a finite number"),
    ],
)
def test_impossible_models_are_refused(change, message):
    with pytest.raises(ts.InputError, match=message):
        ts.Model(**{"alpha": -1, "beta": 0, "gamma": 1, "D": 0.2} | change)


@pytest.mark.parametrize(
    ("distribution", "mean", "sd"),
    [
        (ts.Uniform(0.5, 1.5), 1, 12**-0.5),
        (ts.LogNormal(2, 0.3), 2, 0.6),
        (ts.Choice([2, 0.5]), 1.25, 0.75),
    ],
)
def test_distributions_have_their_stated_moments(distribution, mean, sd):
    values = distribution.quantile((np.arange(100_000) + 0.5) / 100_000)
    assert (values.mean(), values.std()) == pytest.approx((mean, sd), rel=1e-3)
    assert from_plain(to_plain(distribution)) == distribution


def test_a_power_law_is_the_law_of_its_force_and_noise():
    model, u = ts.Model(alpha=-0.7, beta=0.4, gamma=1.3, D=0.2), np.linspace(-5, 5, 7)
    np.testing.assert_allclose(model.z(u), Law.z(model, u), rtol=1e-13)
    np.testing.assert_allclose(model.rate(u), Law.rate(model, u), rtol=1e-13)
    assert (model.force(1), model.noise(1)) == (-1.3, 0.2)
    with pytest.raises(ts.theory.NotApplicable, match="one subpopulation"):
        ts.Model(beta=0, gamma=0, D=ts.Uniform(1, 2)).noise(1)
