import pickle

import numpy as np
import pytest

import targetstate as ts
from targetstate.model.ensemble import checked_start

SPREAD = ts.Uniform(0.5, 1.5)


def law(force, noise, escape=None, **parameters):
    return ts.Diffusion(force=force, noise=noise, parameters=parameters, escape=escape)


@pytest.mark.parametrize(
    ("force", "noise", "more", "message"),
    [
        ("-k", 1, {"k": 1, "K": 2}, "has K, which neither force nor noise uses"),
        ("-start", 1, {"start": 1}, "a column of the table of paths"),
        ("-1", 1, {"L": 1}, "the distance"),
        ("-1", 1, {"a b": 1}, "Use a letter"),
        ("-k", 1, {"k": "1"}, "k must be a finite number"),
        (lambda L: -L, 1, {}, "must be text"),
        (-1, 1, {"escape": 0}, "escape must be above 0"),
        (-1, -1, {}, "noise is negative close to the target"),
        (-1, "5 - L", {}, "noise is negative from L = 5 on"),
        (-1, "(L - 1)^2", {}, "noise is 0 at L = 1"),
        (-1, "(L - 1)^2 - 1e-8", {}, "noise is 0 at L = 0.9999|noise is 0 at L = 1.0001"),
        (-1, "1 / (L - 2)^2", {}, "noise is not finite at L = 2"),
        (-1, "D", {"D": ts.Uniform(-1, 1)}, "negative.*paths that draw D = -1"),
        (-1, "D", {"D": ts.Choice([-1, 1, 2, 3])}, "paths that draw D = -1"),
        ("-1 / (L - 2)", 1, {}, "force is not finite at L = 2"),
        ("-sqrt(5 - L)", 1, {}, "force is not finite from L = 5 on"),
        ("-sqrt(L - 1)", 1, {}, "force is not finite below L = 1. Roots"),
        ("-1 - (L - 0.01)^1.5", 1, {}, "force is not finite below L = 0.01"),
        (-1, "sqrt(L - 1)", {}, "noise is not finite below L = 1"),
        (-1, "1 + exp(900 - 50 * L) / (1 + exp(900 - 50 * L))", {}, "below L = 3.8.*overflow"),
        ("0.04 - k^2", 1, {"k": ts.Uniform(-1, 2)}, "leave for good.*paths that draw k = "),
        (-1, "k^2 - 0.04", {"k": ts.Uniform(-1, 2)}, "negative.*paths that draw k = "),
        (0, "L * (1 - L / K)", {"K": ts.Uniform(1, 2), "escape": 2}, "an escape of 1 or less"),
        ("-L", "L^2", {}, "never reached.*come ever closer"),
        ("0.5 / L", 1, {"escape": 5}, "never reached.*holds paths off"),
        ("1", "L", {"escape": 5}, "never reached.*holds paths off"),
        ("1 - L", 0, {}, "never reached: there is no noise"),
        ("-L^a", "L^2", {"a": SPREAD}, "never reached.*paths that draw a = 1"),
        (0.8, 1, {}, "leave for good.*Add an escape"),
        ("-L + L^3 / 1000", 1, {}, "leave for good"),
        ("0.1 + 3 * sin(L)", 1, {}, "leave for good"),
        ("0.6 * L", "1 + L^2", {}, "leave for good"),
        ("v", 1, {"v": ts.Uniform(-1, 0.1)}, "leave for good.*v = 0.1"),
        (0, "L * (1 - L)^2", {"escape": 1}, "escape = 1 is never reached"),
    ],
)
def test_impossible_laws_are_refused(force, noise, more, message):
    with pytest.raises(ts.InputError, match=message):
        law(force, noise, **more)


@pytest.mark.parametrize(
    ("force", "noise", "more"),
    [
        ("0.49 / L", 1, {}),
        ("0.4 * L", "1 + L^2", {}),
        ("-1 + 3 * sin(L)", 1, {}),
        ("-sinh(L)", "exp(L)", {}),
        ("-exp(L) / (1 + exp(L))", "exp(-L)", {}),
        ("L * log(2 / L)", "L", {}),
        (-1, "1 - exp(-L)", {}),
        (-1, "L^3", {}),
        ("-L", "L * (1 - L)^2", {"escape": 1}),
        (-1, "D", {"D": ts.Uniform(0, 1)}),
        ("-1 - L", "D", {"D": ts.Choice([0, 1])}),
    ],
)
def test_laws_just_inside_those_limits_are_taken(force, noise, more):
    assert all(
        part.leading_powers().arrives for part in law(force, noise, **more).representatives()
    )


def test_a_start_lies_below_the_escape():
    decision = law(0.8, 1, escape=2)
    assert checked_start(ts.Uniform(0, 2), decision) == ts.Uniform(0, 2)
    for start in (2, ts.Choice([1, 2]), ts.LogNormal(1, 0.1)):
        with pytest.raises(ts.InputError, match="start must stay below escape = 2"):
            checked_start(start, decision)


@pytest.mark.parametrize(
    ("written", "short"),
    [
        (law("-g * L^a", "D * L**b", g=SPREAD, D=0.2, a=-1, b=0.5), (-1, 0.5, SPREAD, 0.2)),
        (law("-1 / L - 2 / L", "sqrt(L) * D", D=SPREAD), (-1, 0.5, 3, SPREAD)),
        (law(0, "(s * L^0.25)^2", s=2), (0, 0.5, 0, 4)),
        (law("-k * L", "k", k=SPREAD), None),
        (law("-2 * k", 1, k=SPREAD), None),
        (law("-L^a", 1, a=SPREAD), None),
        (law("0.2 / L", 1), None),
        (law(-1, 1, escape=2), None),
        (law("-1 - L", 1), None),
    ],
)
def test_a_power_law_is_known_however_it_is_written(written, short):
    keys = ("alpha", "beta", "gamma", "D")
    assert written.short_form() == (short and ts.Model(**dict(zip(keys, short, strict=True))))


def test_z_is_signed_and_keeps_its_digits_at_the_target():
    u = np.array([-200.0, -40, 0, 1])
    L = np.exp(u)
    np.testing.assert_allclose(law("1 - L", 0.5).z(u), -4 * L * (1 - L), atol=1e-300)
    np.testing.assert_allclose(law(-1, "1 - exp(-L)").z(u), -2 * L / np.expm1(-L), rtol=1e-6)


@pytest.mark.parametrize("steepness", [36, 45, 50, 54, 500])
def test_a_step_that_overflows_on_the_way_to_its_limit_keeps_its_values(steepness):
    L = np.array([1e-3, 1, 10, 19.99, 20, 25])
    step = (1 + np.tanh(steepness * (L - 20) / 2)) / 2
    for base in (0, 1):
        written = law("-b - 1 / (1 + exp(-s * (L - 20)))", 1, b=base, s=steepness)
        np.testing.assert_allclose(written.z(np.log(L)), 2 * L * (base + step), 1e-9, 1e-12)


def test_only_a_law_is_taken_for_one():
    with pytest.raises(ts.InputError, match="a Model or a Diffusion, not a str"):
        ts.theory.exact("-L", 1)
    with pytest.raises(ts.InputError, match=r"pass law\.force"):
        ts.theory.free_energy_force("1 - L", "1", 1)


def test_a_law_is_a_value():
    well = law("k * (m - L)", 1, m=1, k=SPREAD)
    assert pickle.loads(pickle.dumps(well)) == well == law("k * (m - L)", 1, k=SPREAD, m=1.0)
    assert len({well, well.subpopulation(k=1), well.subpopulation(k=1.0)}) == 2
    with pytest.raises(ts.theory.NotApplicable, match="Give k as a number"):
        well.force(1)


@pytest.mark.parametrize("spread", [ts.Uniform(-1, 3), ts.Uniform(-3, -1), ts.Choice([-2, 1])])
def test_averages_hold_for_parameters_of_either_sign(spread):
    values = spread.quantile((np.arange(100_000) + 0.5) / 100_000)
    nodes, weights = spread.quadrature(6)
    for power in (1, 2):
        expected = pytest.approx(np.mean(values**power))
        assert (spread.mean_power(power), weights @ nodes**power) == (expected, expected)
