"""The mean lifetime and the chance of arriving, against closed forms."""

import math

import mpmath
import numpy as np
import pytest
from scipy.special import zeta

import targetstate as ts
from targetstate import Choice, Diffusion, LogNormal, Model, Normal, Uniform
from targetstate.theory import arrival_chance, mean_lifetime

WIDE, INSIDE = np.geomspace(1e-8, 1e8, 9), np.array([1e-9, 1, 3, 4 - 1e-9])
COUNTS = np.array([1, 5, 50])


def power(gamma=1, D=0.2, alpha=0, beta=0, **keys):
    return Model(alpha=alpha, beta=beta, gamma=gamma, D=D, **keys)


def birth_death(birth, death, **keys):
    return Diffusion(force=f"{birth - death}*L", noise=f"{birth + death}*L", counts=True, **keys)


def ornstein_uhlenbeck(start, D):
    """For the force 1 - L."""
    ends = np.linspace(-1, start - 1, 8) / math.sqrt(D)
    integral = mpmath.quad(lambda u: mpmath.exp(u * u) * mpmath.erfc(u), ends)
    return math.sqrt(math.pi) * float(integral)


# Each law is a function of a strength, and the mean is that for the strength 1.
MEANS = {
    "drift": (lambda k: power(k), WIDE, WIDE),
    "weak noise": (lambda k: power(k, 1e-20), WIDE, WIDE),
    "no noise": (lambda k: Diffusion(force=f"-{k} * (1 + L)", noise=0), WIDE, np.log1p(WIDE)),
    "no noise, slow": (lambda k: power(k, 0, 0.99), WIDE, 100 * WIDE**0.01),
    "Bessel": (lambda k: power(k, alpha=-1), WIDE, WIDE**2 / 1.8),
    "Bessel, barely finite": (lambda k: power(0.1001 * k, alpha=-1), 2, 2e4),
    "beta near 2": (lambda k: power(0, k, beta=1.99), WIDE, 2 * WIDE**0.01 / 0.0099),
    "ruin": (lambda k: Diffusion(force=0, noise=k, escape=4), INSIDE, INSIDE * (8 - INSIDE) / 3),
    "ruin against a force": (lambda k: Diffusion(force=k, noise=0.01, escape=4), 3, 3),
    "Wright-Fisher": (
        lambda k: Diffusion(force=0, noise=f"{k} * L * (1 - L)", escape=1),
        0.5,
        2 * math.log(2),
    ),
    "uniform force": (lambda k: power(Uniform(0.5, 1.5 * k)), WIDE, WIDE * math.log(3)),
    "log-normal force": (lambda k: power(LogNormal(k, 3), 0), 2, 20),
    "choices": (lambda k: power(Choice([k, 2]), Choice([0, 1])), 2, 1.5),
    "correlated": (lambda k: power(LogNormal(k, 0.5), Uniform(1, 2), correlation=0.8), 2, 2.5),
    "drawn start": (lambda k: power(k, alpha=-1), LogNormal(1, 1), 2 / 1.8),
    "drawn start, escape": (lambda k: Diffusion(force=0, noise=k, escape=1), Uniform(0, 1), 1 / 6),
    "deaths": (lambda k: birth_death(0, k), COUNTS, np.cumsum(1 / np.arange(1, 51))[COUNTS - 1]),
    "almost critical": (lambda k: birth_death(k * (1 - 1e-7), k), 1, math.log(1e7)),
    "counts, heavy tail": (lambda k: power(0, k, beta=1.5, counts=True), 1, 2 * zeta(1.5)),
    "walk": (lambda k: Diffusion(force=0, noise=2 * k, counts=True, escape=10), 9, 99 / 6),
    "short persistence": (lambda k: power(Uniform(0, 2 * k), persistence=1e-6), [1, 2], [1, 2]),
    "long persistence": (lambda k: power(Uniform(0.5, 1.5 * k), persistence=1e6), 1, math.log(3)),
}


@pytest.mark.parametrize("name", MEANS)
def test_mean_matches_its_closed_form(name):
    law, start, expected = MEANS[name]
    assert mean_lifetime(law(1), start) == pytest.approx(expected, rel=1e-4, abs=0)
    assert mean_lifetime(law(1.01), start) != pytest.approx(expected, rel=1e-3, abs=0)


@pytest.mark.parametrize("D", [1, 0.002])
def test_mean_behind_a_barrier(D):
    expected = [ornstein_uhlenbeck(start, D) for start in (0.01, 3)]
    found, wrong = (
        mean_lifetime(Diffusion(force="1 - L", noise=x), [0.01, 3]) for x in (D, 1.01 * D)
    )
    assert found == pytest.approx(expected, rel=1e-4)
    assert wrong != pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "law",
    [
        power(0),
        power(0, beta=1),
        power(0.1, alpha=-1),
        Diffusion(force="-1 / (1 + L)^2", noise=0.01),
        power(Uniform(0, 1)),
        power(Uniform(0, 1), 0),
        power(Normal(1, 0.2)),
        power(Choice([0, 1])),
        power(Uniform(0.0999, 1), alpha=-1),
        power(Uniform(0, 1), Uniform(1, 2), correlation=0.5),
        Diffusion(force="1 - L", noise="D", parameters={"D": Uniform(0, 1)}),
        birth_death(1, 1),
        power(Uniform(0, 1), 2, counts=True),
        power(0, Uniform(1, 2), persistence=1),
    ],
    ids=repr,
)
def test_an_infinite_mean_is_inf(law):
    assert mean_lifetime(law, 2) == math.inf


def test_a_force_from_0_up_can_leave_the_mean_finite():
    """For births b and deaths d, the mean from 1 is ln(d / (d - b)) / b."""
    expected = mpmath.quad(lambda g: mpmath.log((2 + g) / (2 * g)) / (1 - g / 2), [0, 1])
    law = power(Uniform(0, 1), 2, 1, 1, counts=True)
    assert mean_lifetime(law, 1) == pytest.approx(float(expected), rel=1e-4)


@pytest.mark.parametrize(
    "law", [Diffusion(force="1 - L", noise=1e-4), Diffusion(force="sin(L)", noise=1)]
)
def test_a_mean_out_of_reach_is_nan_with_a_warning(law, caplog):
    assert np.isnan(mean_lifetime(law, 1))
    assert "mean_lifetime is NaN" in caplog.text
    assert "simulate" in caplog.text


def pushed(v, **keys):
    return Diffusion(force="v", noise=2, parameters={"v": v}, escape=4, **keys)


def ruin(v, start):
    return (np.exp(-v * start) - np.exp(-4 * v)) / -np.expm1(-4 * v)


@pytest.mark.parametrize(
    ("law", "start", "expected"),
    [
        (lambda k: pushed(k), INSIDE[:3], ruin(1, INSIDE[:3])),
        (lambda k: pushed(100 * k), 3, math.exp(-300)),
        (lambda k: pushed(Choice([-1, k])), 3, (ruin(-1, 3) + ruin(1, 3)) / 2),
        (lambda k: pushed(k), Choice([1, 3]), (ruin(1, 1) + ruin(1, 3)) / 2),
        (lambda k: pushed(Uniform(0, 2 * k), persistence=1e-6), [1, 3], ruin(1, np.array([1, 3]))),
        (lambda k: birth_death(2 * k, 1, escape=10), 3, (2**7 - 1) / (2**10 - 1)),
    ],
)
def test_arrival_matches_the_gamblers_ruin(law, start, expected):
    assert arrival_chance(law(1), start) == pytest.approx(expected, rel=1e-4, abs=0)
    assert arrival_chance(law(1.01), start) != pytest.approx(expected, rel=1e-3, abs=0)


def test_subpopulations_count_by_their_chance_of_arriving():
    v = np.array([-0.5, 2])
    means = (4 / np.tanh(2 * v) - 1 / np.tanh(v / 2)) / v
    found = mean_lifetime(pushed(Choice(v)), 3)
    assert found == pytest.approx(np.average(means, weights=ruin(v, 3)), rel=1e-4)
    assert found != pytest.approx(means.mean(), rel=1e-2)


@pytest.mark.parametrize("function", [mean_lifetime, arrival_chance])
def test_shapes_and_refusals(function):
    for law in (power(), pushed(1)):
        assert function(law, np.ones((2, 3))).shape == (2, 3)
        assert function(law, []).shape == (0,)
        assert isinstance(function(law, Uniform(1, 2)), float)
    for start in (0, math.inf, math.nan, "far", [1, 4], Uniform(1, 5)):
        with pytest.raises(ts.InputError, match="start"):
            function(pushed(1), start)
    with pytest.raises(ts.InputError, match="whole"):
        function(birth_death(1, 2), [1, 1.5, 2, 3])
    for law in (Diffusion(force="-1 - t", noise=1), power(duration=1)):
        with pytest.raises(ts.theory.NotApplicable):
            function(law, [1, 2])
