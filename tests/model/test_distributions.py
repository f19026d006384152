"""The general methods, which a new distribution gets from its quantile function alone."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import special

import targetstate as ts
from targetstate.model import distributions
from targetstate.model.distributions import from_plain, to_plain
from targetstate.pipeline.config import values
from targetstate.plotting import labels


@dataclass(frozen=True)
class Weibull(ts.Distribution):
    scale: float
    shape: float = 1.0

    def quantile(self, probability):
        return self.scale * (-np.log1p(-probability)) ** (1 / self.shape)


@dataclass(frozen=True)
class Bare(ts.Distribution):
    """Another distribution without its closed forms."""

    full: ts.Distribution

    def __post_init__(self):
        pass

    def quantile(self, probability):
        return self.full.quantile(probability)


@pytest.mark.parametrize("shape", [0.5, 1, 4])
def test_averages_follow_from_the_quantile(shape):
    one = Weibull(2, shape)
    assert (one.support, one.is_continuous, one.can_be_zero) == ((0, math.inf), True, False)
    for power in (-0.4, 0.5, 2):
        expected = 2**power * special.gamma(1 + power / shape)
        assert one.mean_power(power) == pytest.approx(expected, rel=1e-6)
    assert one.mean_power(-shape) == one.mean_power(-2 * shape) == math.inf
    x = np.array([0.1, 2, 3])
    np.testing.assert_allclose(one.share_above(x), np.exp(-((x / 2) ** shape)), rtol=1e-9)
    for size in (32, 72):
        points, weights = one.quadrature(size)
        assert weights @ points == pytest.approx(one.mean_power(1), rel=1e-6)


@pytest.mark.parametrize("full", [ts.Uniform(0.5, 1.5), ts.LogNormal(1, 0.3)], ids=str)
@pytest.mark.parametrize(
    ("key", "D"), [("gamma", 0.2), ("gamma", 1e-3), ("gamma", 0), ("D", None), ("start", 0.2)]
)
def test_the_solver_needs_no_more_than_the_quantile(full, key, D):
    def solved(distribution):
        given = {"gamma": 1, "D": D, "start": 1.5} | {key: distribution}
        start = given.pop("start")
        return ts.theory.exact(ts.Model(alpha=-1, beta=0, **given), [0.3, 0.9], start)

    found, expected = solved(Bare(full)), solved(full)
    assert found.converged and expected.converged
    for name in ("survival", "mean", "variance"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=2e-4)


def test_a_class_in_the_file_is_known_everywhere(monkeypatch):
    monkeypatch.setattr(distributions, "Weibull", Weibull, raising=False)
    assert ts.Weibull is Weibull and "Weibull" in dir(ts)
    read = values.parameter({"weibull": {"scale": "2e0"}})
    assert read == from_plain(to_plain(read)) == Weibull(2, 1)
    assert labels.statement("D", *labels.value_texts([to_plain(read)])) == (
        "$D$ ∼ weibull(scale 2, shape 1)"
    )
    with pytest.raises(ts.InputError, match=r"or \{weibull: \{scale: SCALE, shape: SHAPE\}\}"):
        values.parameter({"weibull": {"size": "2"}})
