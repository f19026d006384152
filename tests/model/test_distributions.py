"""The general methods, which a new distribution gets from its quantile function alone."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import special, stats

import targetstate as ts
from targetstate.model import distributions
from targetstate.model.distributions import from_plain, to_plain
from targetstate.pipeline.config.ensembles import parameter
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
    weibull = Weibull(2, shape)
    assert (weibull.support, weibull.is_continuous, weibull.can_be_zero) == (
        (0, math.inf),
        True,
        False,
    )
    for power in (-0.4, 0.5, 2):
        expected = 2**power * special.gamma(1 + power / shape)
        assert weibull.mean_power(power) == pytest.approx(expected, rel=1e-6)
    assert weibull.mean_power(-shape) == weibull.mean_power(-2 * shape) == math.inf
    x = np.array([0.1, 2, 3])
    np.testing.assert_allclose(weibull.share_above(x), np.exp(-((x / 2) ** shape)), rtol=1e-9)
    for size in (32, 72):
        points, weights = weibull.quadrature(size)
        assert weights @ points == pytest.approx(weibull.mean_power(1), rel=1e-6)


@pytest.mark.slow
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
    read = parameter({"weibull": {"scale": "2e0"}})
    assert read == from_plain(to_plain(read)) == Weibull(2, 1)
    assert labels.statement("D", *labels.value_texts([to_plain(read)])) == (
        "$D$ ∼ weibull(scale 2, shape 1)"
    )
    with pytest.raises(ts.InputError, match=r"or \{weibull: \{scale: SCALE, shape: SHAPE\}\}"):
        parameter({"weibull": {"size": "2"}})


@dataclass(frozen=True)
class Pareto(ts.Distribution):
    index: float

    def quantile(self, probability):
        return (1 - probability) ** (-1 / self.index)


@dataclass(frozen=True)
class TwoRanges(ts.Distribution):
    share: float
    slope: float

    def quantile(self, probability):
        return np.where(probability < self.share, 0.5, 2) + self.slope * probability


@dataclass(frozen=True)
class Bathtub(ts.Distribution):
    """So crowded at its ends that rounding flattens its quantile function there."""

    def quantile(self, probability):
        return 0.5 + stats.beta.ppf(probability, 0.2, 0.2)


def without_noise(gamma, alpha=-1):
    return ts.Model(alpha=alpha, beta=0, gamma=gamma, D=0)


def test_single_values_must_be_declared():
    with pytest.raises(ts.InputError, match=r"get exactly 0\.5\. Give it a method `atoms`"):
        TwoRanges(0.9, slope=0)
    assert TwoRanges(0, slope=1e-14).is_continuous


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.7, 0.9, 0.9999])
def test_a_gap_is_not_taken_for_convergence(share, monkeypatch):
    # The smallest rules have their nodes on the same sides of these gaps, and so agree.
    monkeypatch.setattr("targetstate.theory.solver.refinement._RULE_SIZES", (4, 6, 9, 14, 21, 32))
    model = ts.Model(alpha=-1, beta=0, gamma=TwoRanges(share, slope=1e-3), D=0.2)
    found = ts.theory.exact(model, 4, start=20)
    assert not found.converged and "the average over gamma" in found.notes[0]


@pytest.mark.parametrize(("index", "converges"), [(0.9, False), (1.1, False), (2, True)])
def test_a_tail_that_matters_beyond_the_rules_is_reported(index, converges):
    found = ts.theory.exact(without_noise(Pareto(index)), 4)
    assert found.converged == converges
    if converges:
        expected = 8 * (index / (index - 1) - (index / (index - 0.5)) ** 2)
        assert found.variance[0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("gamma", "converges"),
    [(ts.LogNormal(1, 0.3), True), (ts.LogNormal(1, 2), False), (Bathtub(), True)],
    ids=str,
)
def test_a_high_power_of_gamma_is_right_or_reported(gamma, converges):
    """Without noise the paper's formula is exact. Here it holds the mean of gamma^20."""
    model = without_noise(gamma, alpha=0.9)
    found, expected = ts.theory.exact(model, 4), ts.theory.paper(model, 4)
    assert found.converged == converges
    right = expected.variance if converges else [np.nan]
    np.testing.assert_allclose(found.variance, right, rtol=1e-4)


def test_the_papers_formulas_take_a_heavy_tail_or_refuse_it():
    found = ts.theory.paper(ts.Model(beta=1, gamma=0, D=Pareto(3)), 4)
    assert (found.mean[0], found.variance[0]) == pytest.approx((6, 36), rel=1e-4)
    with pytest.raises(ts.theory.NotApplicable, match="upper tail of gamma"):
        ts.theory.paper(without_noise(Pareto(0.9)), 4)
