"""The exact solver on laws that are no power laws."""

import math

import numpy as np
import pytest
from chain import chain, largest_error, summary
from reference import LAWS
from scipy import integrate, special, stats

from targetstate import Choice, Diffusion, InputError, Model, Uniform
from targetstate.theory import NotApplicable, exact, paper
from targetstate.theory.formulas.bessel import bessel_moments
from targetstate.theory.solver import fokker_planck, refinement


def law(force, noise, escape=None, **parameters):
    return Diffusion(force=force, noise=noise, parameters=parameters, escape=escape)


def converged(model, tau, start=math.inf):
    prediction = exact(model, tau, start)
    assert prediction.converged
    return prediction


@pytest.mark.parametrize("case", LAWS.values(), ids=LAWS)
def test_reference_values(case):
    prediction = converged(case.law, [*case.tau, case.earlier], case.start)
    assert prediction.notes == ()
    found = [prediction.survival[:3], prediction.mean[:3], prediction.variance[:3]]
    np.testing.assert_allclose(found, [case.survival, case.mean, case.variance], rtol=1e-4)
    assert prediction.covariance[2, 3] == pytest.approx(case.covariance, rel=1e-4)
    assert prediction.moments_columns()["arrival"] == pytest.approx(4 * [case.arrival], rel=1e-4)


@pytest.mark.parametrize(
    ("force", "noise", "escape", "start", "last", "top", "power"),
    [
        ("-2 * (L - 1) * (L - 2) * (L - 3)", "0.5", None, 3, 10, 5, 1),
        ("2 * sin(L) - 1", "1", None, 20, 60, 40, 1),
        ("-min(L, 1)", "0.1 + 0.1 * max(L - 1, 0)", None, 3, 4, 7.5, 1),
        ("-1 - 0.9 * tanh(200 * (L - 1))", "0.1", None, 2, 4, 4, 1),
        ("30 * exp(-((L - 1) / 0.01)^2) - 1", "0.3", None, 2, 4, 5, 1),
        ("-L * log(L / 2)", "0.5 * L", None, 2, 5, 16, 2),
        ("L * (L - 1) * (1 - L / 3)", "0.3 * L", None, 3, 20, 8, 2),
        ("L * (1 - L / 5)", "L + 0.3 * L^2", None, 5, 10, 50, 2),
        ("1", "0.03", 2, 1, 1, None, 1),
        ("1 - L", "0.1", 1.8, 1, 5, None, 1),
        ("-2 * L", "L * (1 - L)", 1, 0.5, 2, None, 2),
    ],
)
def test_against_a_birth_death_chain(force, noise, escape, start, last, top, power):
    tau = [0.4 * last, last]
    expected = chain(law(force, noise, escape), tau, start, top, power, cells=1000)
    for factor, agrees in [(1, True), (1.002, False)]:
        found = converged(law(force, f"{factor} * ({noise})", escape), tau, start)
        assert (largest_error(summary(found), expected) < 1e-4) == agrees


def test_a_bump_far_narrower_than_the_grid_is_not_overlooked():
    bump = law("1000 * exp(-((L - 1.3) / 0.0003)^2)", "1", escape=2)
    ratio = math.exp(-0.6 * math.sqrt(math.pi))
    assert converged(bump, 1, 1).arrival == pytest.approx(1 - 1 / (1.3 + 0.7 * ratio), rel=1e-4)


@pytest.mark.parametrize("D", [0.035, 0.01])
def test_escape_over_a_high_barrier_is_exponential(D):
    """The lifetimes are 9e11 and 5e42. The well relaxes in a time of 1."""
    rise = integrate.quad(lambda x: special.erfcx(-x), 0, D**-0.5)[0]
    lifetime = math.sqrt(math.pi) * rise
    prediction = converged(law("1 - L", D), lifetime * np.array([1e-9, 0.5, 2]), start=1)
    np.testing.assert_allclose(prediction.survival, np.exp([0, -0.5, -2]), rtol=1e-4)
    np.testing.assert_allclose(prediction.covariance, np.eye(3) * D / 2, atol=1e-4 * D / 2)


@pytest.mark.parametrize(("centre", "D"), [(100, 1), (1, 1e-12), (1e-9, 1e-22), (1e9, 1e14)])
def test_paths_leave_a_deep_well_along_the_way_they_would_fall_in(centre, D):
    prediction = converged(law("m - L", D, m=centre), [1, 2, 40], start=centre)
    np.testing.assert_allclose(prediction.mean / centre, -np.expm1(-prediction.tau), rtol=1e-3)
    assert prediction.variance[-1] == pytest.approx(D / 2, rel=1e-4)


@pytest.mark.parametrize("D", [0.03, 1e-6])
def test_paths_that_arrive_against_a_force_look_as_if_it_helped(D):
    tau = 1 + math.sqrt(D) * np.array([-1, 0, 2])
    prediction = converged(law("1", D, escape=3), tau, start=1)
    np.testing.assert_allclose(prediction.survival, stats.invgauss.sf(tau, D, scale=1 / D), 1e-4)
    assert prediction.arrival == pytest.approx(math.exp(-2 / D), rel=1e-6, abs=0)


def test_a_repelling_force_as_strong_as_the_noise():
    # With an escape too far to matter, this is a power of a Bessel process.
    prediction = converged(law("0.4", "L", escape=1e60), [0.5, 1], start=1e3)
    mean, covariance = bessel_moments(1, -0.4, 1, prediction.tau)
    np.testing.assert_allclose(prediction.mean, mean, rtol=1e-4)
    np.testing.assert_allclose(prediction.covariance, covariance, rtol=1e-4)


@pytest.mark.parametrize("pull", [0.3, 0.45, 0.5, 0.7])
def test_an_inward_force_closes_a_boundary_where_the_noise_vanishes(pull):
    prediction = converged(law("-m * L", "L * (1 - L)", escape=1, m=pull), 1, start=0.5)
    assert prediction.arrival == pytest.approx(0.5 ** max(1 - 2 * pull, 0), rel=1e-6)


def test_subpopulations_and_starts_count_by_their_chance_of_arriving():
    parts = [converged(law(v, 1, escape=2), 0.5, start) for v in (-1, 2) for start in (0.5, 1.5)]
    arrival, survival, mean = np.transpose([[p.arrival, *p.survival, *p.mean] for p in parts])
    both = converged(law("v", 1, escape=2, v=Choice([-1, 2])), 0.5, Choice([0.5, 1.5]))
    assert both.arrival == pytest.approx(arrival.mean(), rel=1e-6)
    assert both.survival == pytest.approx(np.average(survival, weights=arrival), rel=1e-4)
    assert both.mean == pytest.approx(np.average(mean, weights=arrival * survival), rel=1e-4)


def test_ranges_may_span_zero_and_reach_the_escape():
    assert converged(law("v", 1, 2, v=Uniform(-1, 1)), 1, 1).arrival == pytest.approx(0.5)
    # Arrival from x has the chance 1 - x, and lasts beyond tau by a sine series.
    k = math.pi * np.arange(1, 100, 2)
    prediction = converged(law(0, 1, escape=1), 0.1, Uniform(0, 1))
    assert prediction.arrival == pytest.approx(0.5, rel=1e-6)
    assert prediction.survival == pytest.approx(np.sum(8 / k**2 * np.exp(-0.05 * k**2)), rel=1e-4)


@pytest.mark.parametrize(
    "model", [law(0, "L^b", b=Uniform(-1, 1)), law(0, "a * b", a=Uniform(1, 2), b=Choice([1, 3]))]
)
def test_without_a_force_the_papers_average_is_exact(model):
    found, expected = converged(model, [0.5, 1]), paper(model, [0.5, 1])
    for name in ("mean", "covariance_within", "covariance_between"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-4)


@pytest.mark.parametrize("beta", [2, 2.5])
def test_from_beta_2_on_the_force_alone_arrives(beta):
    model = Model(alpha=0, beta=beta, gamma=1, D=1e-5)
    found, expected = converged(model, [0.5, 1], start=2), paper(model, [0.5, 1])
    np.testing.assert_allclose(found.mean, expected.mean, rtol=1e-6)
    np.testing.assert_allclose(found.covariance, expected.covariance, rtol=1e-4)


def test_survival_at_beta_2_adds_up_to_the_mean_lifetime():
    # The chain fails where the force is so much stronger than the noise. This is Feller's integral
    # of s'(L) m(L / share), where s' = exp(-1 / (D L)) L^(1 / D).
    def integrand(share, L, D=0.15):
        return np.exp((share - 1) / (D * L)) * share ** (1 / D) / (D * L)

    lifetime = integrate.dblquad(integrand, 0, 2, 0, 1, epsabs=1e-7)[0]
    tau = 0.05 * np.arange(1, 101)
    survival = converged(law("-1 - L", "0.3 * L^2"), tau, start=2).survival
    assert 0.05 * (0.5 + survival.sum()) == pytest.approx(lifetime, rel=1e-5)


@pytest.mark.parametrize("beta", [2.5, 3])
def test_an_infinite_variance_leaves_survival_and_mean(beta):
    found = converged(Model(alpha=0, beta=beta, gamma=1, D=0.5), [0.01, 2], start=2)
    bounded = converged(law(-1, f"0.5 * L^{beta}", escape=1e14), [0.01, 2], start=2)
    np.testing.assert_allclose(found.survival, bounded.survival, rtol=1e-4)
    np.testing.assert_allclose(found.mean, bounded.mean, rtol=1e-4)
    np.testing.assert_allclose(found.variance, [bounded.variance[0], np.nan], rtol=1e-4)
    assert "variance is infinite" in found.notes[0]


def test_without_noise_the_fast_paths_leave_first():
    # L = exp(g tau) - 1, which passes the start at g tau = ln 3.
    prediction = converged(law("-g * (1 + L)", 0, g=Uniform(0.5, 1.5)), [0.5, 1, 2.1], start=2)
    fastest = np.minimum(math.log(3) / prediction.tau, 1.5)
    g = np.linspace(0.5, fastest, 20_001)
    L = np.expm1((g[1:] + g[:-1]) / 2 * prediction.tau)
    np.testing.assert_allclose(prediction.survival, fastest - 0.5, rtol=1e-4)
    np.testing.assert_allclose(prediction.mean, L.mean(axis=0), rtol=1e-5)
    np.testing.assert_allclose(prediction.variance, L.var(axis=0), rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("tau", [1.01, 1.98])
def test_the_first_and_last_exits_are_not_missed_between_the_points_of_a_rule(tau, monkeypatch):
    monkeypatch.setattr(refinement, "_BUDGET", 0)
    # Lifetimes are even between 1 and 2.
    found = exact(law("-1 / lasts", 1e-7, lasts=Uniform(1, 2)), tau, start=1)
    assert not found.converged or found.survival == pytest.approx(2 - tau, abs=1e-3)


def test_the_arrival_converges_although_no_path_is_left():
    found = converged(law("v", 0.5, escape=2, v=Uniform(0, 6)), 1e3, start=1)
    expected = integrate.quad(lambda v: special.expit(-4 * v) / 6, 0, 6)[0]
    assert (found.survival[0], found.arrival) == pytest.approx((0, expected), rel=1e-4)


def test_one_path_without_noise_is_the_limit_of_weak_noise():
    none, weak = (converged(law("-L / (1 + L) - 0.1", D), [0.1, 3]) for D in (0, 1e-9))
    np.testing.assert_allclose(none.mean, weak.mean, rtol=1e-5)
    assert not none.variance.any()


@pytest.mark.slow
@pytest.mark.parametrize("beta", [1.98, 1.99, 1.9999])
def test_distances_that_underflow_do_not_make_paths_vanish(beta):
    prediction = exact(Model(beta=beta, gamma=0, D=0.2), [0.1, 1], start=3)
    np.testing.assert_allclose(prediction.survival, 1)
    assert not prediction.converged


def test_paths_that_the_solver_loses_are_not_taken_for_gone(monkeypatch):
    monkeypatch.setattr(refinement, "_BUDGET", 0)
    monkeypatch.setattr(fokker_planck, "_at_rest", lambda _, columns: 0 * columns)
    assert not exact(Model(beta=1, gamma=0, D=0.2), [0.1, 1], start=300).converged


@pytest.mark.parametrize(
    ("model", "cure"),
    [
        (law(1, 1, escape=2), "start below 2"),
        (law("L * (1 - L)", "L"), "finite start"),
        (law("-1 - L^2", 0), "finite start"),
        (Model(alpha=0, beta=3, gamma=1, D=1), "finite start"),
    ],
)
def test_an_infinite_start_without_meaning_is_refused(model, cure):
    with pytest.raises(NotApplicable, match=cure):
        exact(model, 1)


def test_a_start_beyond_the_escape_is_refused():
    with pytest.raises(InputError, match="below escape"):
        exact(law(1, 1, escape=2), 1, start=2)
