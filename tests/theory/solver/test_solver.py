"""The exact solver against closed forms, another solver, and simulations."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import CASES
from scipy import integrate, special, stats

import targetstate as ts
from targetstate import Choice, InputError, LogNormal, Model, Uniform
from targetstate.theory import NotApplicable, exact
from targetstate.theory.formulas.bessel import bessel_moments
from targetstate.theory.solver import refinement, rescaling
from targetstate.theory.solver.reverse_process import Line
from targetstate.theory.solver.window import tabulate_process

TAU = np.array([0.01, 0.02, 0.3, 0.5, 0.99, 1])


def assert_same(first, second, rtol=2e-4):
    for name in ("survival", "mean", "covariance"):
        np.testing.assert_allclose(getattr(first, name), getattr(second, name), rtol=rtol)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_reference_values(case):
    prediction = exact(case.model, case.tau, case.start)
    assert prediction.converged
    assert prediction.notes == ()
    np.testing.assert_allclose(prediction.survival, case.survival, atol=6e-5)
    np.testing.assert_allclose(prediction.mean, case.mean, rtol=1e-4)
    np.testing.assert_allclose(prediction.variance, case.variance, rtol=1e-4)
    np.testing.assert_allclose(prediction.covariance[-1], case.covariance_with_last, rtol=1e-4)


@pytest.mark.parametrize("beta", [-4, -1, 0, 1, 1.9])
@pytest.mark.parametrize(("gamma", "D"), [(0, 0.2), (1, 0.2), (1, 1e-4), (1, 1e-14)])
def test_closed_form(beta, gamma, D):
    prediction = exact(Model(alpha=beta - 1, beta=beta, gamma=gamma, D=D), TAU)
    mean, covariance = bessel_moments(beta, gamma, D, TAU)
    assert prediction.converged
    np.testing.assert_allclose(prediction.mean, mean, rtol=2e-5)
    np.testing.assert_allclose(prediction.covariance, covariance, rtol=2e-4)


@pytest.mark.parametrize(("beta", "gamma", "D"), [(0, 0, 2), (-1, 0, 9), (1, 1, 0.2), (0, 1, 1e-8)])
def test_survival_of_a_bessel_process_is_an_inverse_gamma_tail(beta, gamma, D):
    p = 1 / (2 - beta)
    expected = special.gammainc((1 + 2 * gamma / D) * p, 2 * p**2 / (D * TAU))
    prediction = exact(Model(alpha=beta - 1, beta=beta, gamma=gamma, D=D), TAU, start=1)
    np.testing.assert_allclose(prediction.survival, expected, rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize("D", [1, 0.01, 1e-6])
def test_survival_under_a_constant_force_is_an_inverse_gaussian_tail(D):
    tau = 2 + math.sqrt(2 * D) * np.array([-1, 0, 1, 2.5])
    prediction = exact(Model(alpha=0, beta=0, gamma=1, D=D), tau, start=2)
    expected = stats.invgauss.sf(tau, D / 2, scale=4 / D)
    np.testing.assert_allclose(prediction.survival, expected, rtol=1e-4)


@pytest.mark.parametrize(("tau", "start"), [(0.1, math.inf), (8, math.inf), (4, 10)])
def test_a_linear_force(tau, start):
    """The density is the time spent at L, times the first-passage density from there."""
    L = np.linspace(0, 9, 200_001) * (sd := math.sqrt(0.1 * math.expm1(2 * tau)))
    density = special.dawsn(L / 0.2**0.5) * L * np.exp(-((L / sd) ** 2) / 2)
    density /= density.sum()
    far = start < L
    ratio = special.dawsn(start / 0.2**0.5) / special.dawsn(L[far] / 0.2**0.5)
    density[far] *= ratio * np.exp((start**2 - L[far] ** 2) / 0.2)

    prediction = exact(Model(alpha=1, beta=0, gamma=1, D=0.2), tau, start)
    assert prediction.survival == pytest.approx([density.sum()], rel=1e-4)
    assert prediction.mean == pytest.approx([np.average(L, weights=density)], rel=1e-4)
    assert prediction.variance[0] == pytest.approx(np.cov(L, aweights=density, ddof=0), rel=1e-4)


def test_a_steep_force_adds_no_false_diffusion():
    # Upwind differences give 0.018 here.
    prediction = exact(Model(alpha=-3, beta=0, gamma=1, D=0.2), 0.01, start=20)
    assert prediction.variance == pytest.approx([0.00081], abs=5e-6)


def test_weak_noise_leaves_the_ensemble_at_the_noiseless_lifetime():
    prediction = exact(Model(alpha=-1, beta=0, gamma=1, D=1e-8), [0.1, 0.49, 0.51, 9], start=1)
    assert prediction.converged
    np.testing.assert_allclose(prediction.survival, [1, 1, 0, 0], atol=1e-7)
    np.testing.assert_allclose(prediction.variance[:2], [0.5e-9, 2.45e-9], rtol=1e-5)
    assert np.isnan(prediction.mean[2:]).all()
    assert np.isnan(prediction.covariance[0, 2:]).all()
    assert prediction.notes == ("From tau = 0.51 on, too few paths are left to give moments.",)


def test_the_authors_simulation():
    """10,000 paths in Euler steps of 0.005, by Matthias Häring, Nicolas Lenner and contributors.

    From MathHerring/InferenceParadoxInCollapsingDynamics on GitHub, commit e697c8e (MIT licence).
    """
    tau, count = np.array([0.5, 1, 2]), np.array([10_000, 9893, 4185])
    mean, variance = np.array([0.596934, 1.189052, 1.797067]), [0.030791, 0.108604, 0.118820]

    def largest_z(D):
        theory = exact(Model(alpha=0, beta=1, gamma=1, D=D), tau, start=2)
        # Their hit is known to one step, in which the mean moves by at most gamma + D.
        mean_error = np.maximum(np.abs(mean - theory.mean) - 0.005 * (1 + D), 0)
        # The excess kurtosis is that of a Gamma(12) variable, 0.5, or close to it.
        variance_se = theory.variance * np.sqrt(2.5 / count)
        count_se = np.sqrt(10_000 * theory.survival * (1 - theory.survival) + 1)
        z = [
            mean_error / np.sqrt(theory.variance / count),
            (variance - theory.variance) / variance_se,
            (count - 10_000 * theory.survival) / count_se,
        ]
        return np.abs(z).max()

    assert largest_z(0.2) < 3.5 < largest_z(0.22)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("alpha", "beta", "gamma", "D", "start", "tau_max"),
    [
        (-3, 0, 1, 1e-4, 1, 0.25),
        (-3, 1.5, 1, 1, 1.5, 1),
        (0.5, 0, 1, 1e-3, 1, 2),
        (2, 0, 1, 0.2, 3, 3),
        (-1, 0.5, LogNormal(1, 0.3), 0.2, 3, 4),
        (1, 1, 1, Uniform(0.1, 0.4), Uniform(0, 2), 2),
        (-1, 1, Choice([0.5, 2]), Choice([0, 0.1]), LogNormal(2, 0.4), 3),
    ],
)
def test_forward_simulation(alpha, beta, gamma, D, start, tau_max):
    model, paths = Model(alpha=alpha, beta=beta, gamma=gamma, D=D), 8000
    tracks = ts.simulate(
        model, start=start, trajectories=paths, tau_max=tau_max, tau_points=4, seed=1
    )
    aligned = ts.align(tracks)
    moments, covariance = ts.moments(aligned), ts.covariance(aligned)

    def largest_z(theory):
        share = theory.survival
        z = [
            (moments.n - paths * share) / np.sqrt(paths * share * (1 - share) + 1),
            (moments["mean"] - theory.mean) / moments.mean_se,
            (covariance.covariance - theory.covariance.ravel()) / covariance.covariance_se,
        ]
        return np.abs(np.concatenate(z)).max()

    assert largest_z(exact(model, tracks.tau, start)) < 4.2
    assert largest_z(exact(model, 0.88 * tracks.tau, start)) > 4.2


@pytest.mark.parametrize("start", [Uniform(0.5, 2), LogNormal(1, 0.3), Choice([0.5, 2, 2])])
def test_a_drawn_start_is_the_average_over_fixed_starts(start):
    def survival(distance):
        return special.gammainc(5.5, distance**2 / (0.4 * TAU))

    expected = integrate.quad_vec(lambda u: survival(start.quantile(np.array(u))), 0, 1)[0]
    prediction = exact(Model(alpha=-1, beta=0, gamma=1, D=0.2), TAU, start)
    np.testing.assert_allclose(prediction.survival, expected, rtol=2e-5)
    assert not prediction.covariance_between.any()


def test_within_and_between_weigh_subpopulations_by_their_survival():
    def prediction(gamma):
        return exact(Model(alpha=0, beta=1, gamma=gamma, D=0.2), 2, start=2)

    slow, fast, both = prediction(0.7), prediction(1.2), prediction(Choice([0.7, 1.2]))
    share = slow.survival / (slow.survival + fast.survival)
    within = share * slow.variance + (1 - share) * fast.variance
    between = share * (1 - share) * (slow.mean - fast.mean) ** 2
    assert both.variance_within == pytest.approx(within, rel=1e-4)
    assert both.variance_between == pytest.approx(between, rel=1e-4)


def test_without_noise_the_slow_paths_remain():
    # L = gamma tau, and at tau = 3 those with gamma ≤ 1 are left.
    prediction = exact(Model(alpha=0, beta=0, gamma=Uniform(0.5, 1.5), D=0), [1, 3, 7], start=3)
    np.testing.assert_allclose(prediction.survival, [1, 0.5, 0])
    np.testing.assert_allclose(prediction.mean, [1, 2.25, np.nan])
    np.testing.assert_allclose(prediction.covariance[:2, :2], [[1 / 12, 1 / 16], [1 / 16, 9 / 48]])
    assert not prediction.variance_within[:2].any()


def test_without_noise_or_spread_a_path_is_present_until_its_lifetime():
    prediction = exact(Model(alpha=-1, beta=0, gamma=1, D=0), [0.5, 4.5, 4.6], start=3)
    assert prediction.converged
    assert prediction.survival.tolist() == [1, 1, 0]
    np.testing.assert_allclose(prediction.mean, [1, 3, np.nan])
    assert prediction.variance[:2].tolist() == [0, 0]


def test_noiseless_paths_are_the_limit_of_weak_noise():
    def prediction(D):
        return exact(Model(alpha=-1, beta=1, gamma=Choice([1, 2]), D=D), TAU, Uniform(0.5, 2.5))

    assert_same(prediction(1e-9), prediction(0))


def test_spread_in_gamma_with_very_weak_noise_is_nearly_noiseless():
    def prediction(D):
        return exact(
            Model(alpha=-1, beta=1, gamma=Uniform(0.5, 1.5), D=D), [0.3, 0.6, 1.5], start=1.1
        )

    assert prediction(1e-9).converged
    assert_same(prediction(1e-9), prediction(0), rtol=1e-5)


@pytest.mark.parametrize("start", [1, Uniform(1, 1.1)])
def test_the_first_exits_are_not_missed_between_the_points_of_a_rule(start, monkeypatch):
    monkeypatch.setattr(refinement, "_BUDGET", 0)
    weak, none = (
        exact(Model(alpha=0, beta=1, gamma=Uniform(0, 2), D=D), 0.52, start) for D in (1e-9, 0)
    )
    assert none.survival < 0.995
    is_withheld = np.isnan(weak.survival) and not weak.converged
    assert is_withheld or abs(weak.survival - none.survival) < max(1e-5, 5 * weak.error)


def test_both_averages_over_gamma_agree_where_exits_are_fairly_sharp(monkeypatch):
    def prediction(sharp):
        monkeypatch.setattr(rescaling, "exits_sharply", lambda *_: sharp)
        return exact(
            Model(alpha=-1, beta=0.5, gamma=Uniform(0.8, 1.2), D=0.01), [0.3, 0.55], start=1
        )

    interpolated, direct = prediction(True), prediction(False)
    assert_same(interpolated, direct)
    np.testing.assert_allclose(interpolated.variance_between, direct.variance_between, rtol=2e-4)


@pytest.mark.parametrize("gamma", [1, Uniform(1, 2)])
def test_times_that_no_path_reaches(gamma):
    prediction = exact(Model(alpha=-1, beta=0, gamma=gamma, D=1e-4), [50, 60], start=1)
    assert prediction.converged
    assert not prediction.survival.any()
    assert np.isnan(prediction.covariance).all()


def test_times_may_come_in_any_order_and_twice():
    model = Model(alpha=0, beta=1, gamma=1, D=0.2)
    ordered, shuffled = exact(model, [1, 2], start=2), exact(model, [2, 1, 2], start=2)
    index = np.array([1, 0, 1])
    assert (shuffled.covariance == ordered.covariance[index][:, index]).all()
    assert (shuffled.mean == ordered.mean[index]).all()
    assert (shuffled.survival == ordered.survival[index]).all()


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    alpha=st.floats(-3, 1),
    beta=st.floats(-2, 1.7),
    log_D=st.floats(-6, 1),
    length=st.floats(1e-6, 1e6),
    duration=st.floats(1e-6, 1e6),
)
def test_units_do_not_matter(alpha, beta, log_D, length, duration):
    D, tau = 10**log_D, np.array([0.02, 0.2])
    first = exact(Model(alpha=alpha, beta=beta, gamma=1, D=D), tau, start=1.1)
    gamma, D = length ** (1 - alpha) / duration, D * length ** (2 - beta) / duration
    second = exact(Model(alpha=alpha, beta=beta, gamma=gamma, D=D), duration * tau, 1.1 * length)
    assert first.converged and second.converged
    np.testing.assert_allclose(second.survival, first.survival, rtol=2e-4)
    np.testing.assert_allclose(second.mean, length * first.mean, rtol=2e-4)
    np.testing.assert_allclose(second.variance, length**2 * first.variance, rtol=2e-4)


def test_it_says_when_it_cannot_converge(monkeypatch):
    monkeypatch.setattr(refinement, "_BUDGET", 0)
    prediction = exact(Model(beta=1.9, gamma=0, D=0.2), [0.1, 1])
    assert not prediction.converged
    assert prediction.error > 1e-4
    assert "did not converge: refining the grid" in prediction.notes[0]


def test_numbers_beyond_floating_point_are_not_called_converged(monkeypatch):
    monkeypatch.setattr(refinement, "_BUDGET", 0)
    assert not exact(Model(beta=1.995, gamma=0, D=0.2), 1).converged
    with pytest.raises(NotApplicable, match="overflow"):
        exact(Model(alpha=1, beta=0, gamma=1, D=0.2), 500)


@pytest.mark.parametrize("D", [1e-30, 1e-300])
def test_noise_below_rounding_is_refused(D):
    with pytest.raises(NotApplicable, match="Use D = 0"):
        exact(Model(alpha=-1, beta=0, gamma=1, D=D), TAU, start=1)


def test_escaping_paths_need_a_finite_start():
    with pytest.raises(NotApplicable, match="finite start"):
        exact(Model(alpha=2, beta=0, gamma=1, D=1), TAU)


@pytest.mark.parametrize("start", [0, -1, -math.inf, math.nan, Choice([0, 1]), "far"])
def test_a_bad_start_is_refused(start):
    with pytest.raises(InputError, match="start"):
        exact(Model(beta=0, gamma=0, D=1), TAU, start)


@np.errstate(all="ignore")
def test_the_last_bits_of_a_parameter_choose_no_other_grid():
    """Round exponents put the survey's sums on round numbers, where rounding could decide."""

    def first_edge(gamma):
        line = Line(Model(alpha=-1, beta=0, gamma=gamma, D=0.2))
        return tabulate_process(line, TAU, line.coordinate(np.array([20.0, 20.0]))).table.edges[0]

    for gamma in np.random.default_rng(1).uniform(0.5, 2, 10):
        assert np.ptp([first_edge(gamma * (1 + bits * 1e-14)) for bits in range(6)]) < 1e-9
