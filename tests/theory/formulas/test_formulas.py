"""The paper's formulas, each against a route that shares no code with it."""

import math
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from reference import CASES
from scipy import integrate, special, stats

from targetstate import Choice, InputError, LogNormal, Model, Uniform
from targetstate.theory import NotApplicable, exact, paper
from targetstate.theory.formulas.bessel import bessel_moments

TAU = np.array([0.01, 0.3, 0.95, 1.0])
G = math.gamma


@pytest.mark.parametrize("beta", [-3, -1, 0, 0.5, 1, 1.7])
def test_noise_dominated_mean_and_variance_are_as_printed(beta):
    D, b = 0.2, beta - 2
    mean = 2 ** ((beta - 1) / b) * (-b) ** (-2 / b) * G(-2 / b) / G(-1 / b) * (D * TAU) ** (-1 / b)
    bracket = 3 * 4 ** (1 / b) * G(-3 / b) / G(-1 / b)
    bracket -= 4 ** ((beta - 1) / b) * (G(-2 / b) / G(-1 / b)) ** 2
    prediction = paper(Model(beta=beta, gamma=0, D=D), TAU)
    np.testing.assert_allclose(prediction.mean, mean, rtol=1e-12)
    variance = (-b) ** (-4 / b) * bracket * (D * TAU) ** (-2 / b)
    np.testing.assert_allclose(prediction.variance, variance, rtol=1e-11)


def printed_covariance(beta, D, t1, t2):
    if beta == 1:
        return D**2 / 2 * t1**2
    if beta == 0:
        arcsine = (2 * t1 + t2) * math.asin(math.sqrt(t1 / t2))
        return 2 * D / math.pi * (-4 * math.sqrt(t1 * t2) + 3 * math.sqrt(t1 * (t2 - t1)) + arcsine)
    x = (t1 / (t1 - 2 * t2)) ** 2
    bracket = 4 * t2 * (2 * t1**2 + t2**2) * special.hyp2f1(1 / 3, 5 / 6, 1 / 6, x)
    bracket -= (t1 - 2 * t2) ** 2 * (t1 + t2) * special.hyp2f1(-2 / 3, 5 / 6, 1 / 6, x)
    first = 9 * G(5 / 6) ** 2 * (t2 - t1) * bracket / (math.pi * (t1 * (2 * t2 - t1)) ** (5 / 3))
    second = 4 * math.pi * (2 * t1 * t2) ** (1 / 3) / G(7 / 6) ** 2
    return D ** (2 / 3) * (first - second) / (2 * 6 ** (2 / 3))


@pytest.mark.parametrize("beta", [1, 0, -1])
def test_general_covariance_equals_the_papers_special_cases(beta):
    covariance = paper(Model(beta=beta, gamma=0, D=0.2), TAU).covariance
    printed = [printed_covariance(beta, 0.2, t1, TAU[-1]) for t1 in TAU[:-1]]
    np.testing.assert_allclose(covariance[:-1, -1], printed, rtol=1e-9)


@pytest.mark.parametrize("beta", [-20, -1, 1e-9, 0.5, 1.9])
@pytest.mark.parametrize("D", [1e-12, 1e-4, 0.06, 0.2, 50])
def test_closed_form_keeps_its_digits(beta, D):
    tau = np.array([1e-9, 0.4, 0.6, 0.999, 1])
    mean, covariance = bessel_moments(beta, 1.0, D, tau)
    with mpmath.workdps(50):
        p = 1 / (2 - mpmath.mpf(beta))
        k = 1 + (1 + 2 / mpmath.mpf(D)) * p
        m = [(D * t / (2 * p**2)) ** p * mpmath.rf(k, p) for t in tau]
        if k < 100:
            excess = [mpmath.hyp2f1(-p, -p, k, t) - 1 for t in tau]
        else:
            terms = [mpmath.rf(-p, j) ** 2 / mpmath.rf(k, j) / mpmath.fac(j) for j in range(1, 25)]
            excess = [sum(term * t**j for j, term in enumerate(terms, 1)) for t in tau]
        expected = [float(a * m[-1] * b) for a, b in zip(m, excess, strict=True)]
    np.testing.assert_allclose(mean, np.array(m, dtype=float), rtol=1e-8)
    np.testing.assert_allclose(covariance[-1], expected, rtol=1e-8)


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("noise")])
def test_noise_dominated_formulas_are_exact_without_a_force(name):
    case = CASES[name]
    prediction = paper(case.model, case.tau)
    np.testing.assert_allclose(prediction.mean, case.mean, rtol=5e-5)
    np.testing.assert_allclose(prediction.covariance[-1], case.covariance_with_last, rtol=5e-5)


@pytest.mark.parametrize(("alpha", "beta"), [(-1, 0), (-1, 0.5), (-1, -0.5), (-3, 0), (0.3, 1.6)])
def test_small_noise_formulas_are_the_first_order_of_the_exact_moments(alpha, beta):
    model = Model(alpha=alpha, beta=beta, gamma=1.3, D=1e-5)
    formula, truth = paper(model, TAU), exact(model, TAU)
    # The term of order D is 1e-5 of the mean. The solver has the digits for it at later times.
    noiseless = ((1 - alpha) * 1.3) ** (1 / (1 - alpha))
    assert formula.mean[-1] - noiseless == pytest.approx(truth.mean[-1] - noiseless, rel=2e-4)
    np.testing.assert_allclose(formula.covariance, truth.covariance, rtol=2e-4)


DENSITIES = {
    Uniform(0.5, 2.5): (stats.uniform(0.5, 2).pdf, 0.5, 2.5),
    LogNormal(1.5, 0.3): (stats.lognorm(math.log(1.09) ** 0.5, scale=1.5 / 1.09**0.5).pdf, 0, 20),
}


def average(function, parameter):
    if isinstance(parameter, Choice):
        return np.mean([function(value) for value in parameter.values], axis=0)
    pdf, low, high = DENSITIES[parameter]
    return integrate.fixed_quad(
        lambda values: np.stack([function(v) * pdf(v) for v in values], axis=-1), low, high, n=80
    )[0]


SPREADS = [*DENSITIES, Choice([0.5, 2, 2])]


@pytest.mark.parametrize("D", SPREADS)
@pytest.mark.parametrize(("alpha", "beta", "gamma"), [(1, 0.5, 0), (-1, 0.5, 4)])
def test_spread_in_D_follows_the_law_of_total_covariance(alpha, beta, gamma, D):
    def raw(value):
        part = paper(Model(alpha=alpha, beta=beta, gamma=gamma, D=value), TAU)
        return np.stack([np.diag(part.mean), part.covariance, np.outer(part.mean, part.mean)])

    mean, within, products = average(raw, D)
    mean = mean.diagonal()
    prediction = paper(Model(alpha=alpha, beta=beta, gamma=gamma, D=D), TAU)
    np.testing.assert_allclose(prediction.mean, mean, rtol=1e-7)
    np.testing.assert_allclose(prediction.covariance_within, within, rtol=1e-7)
    between = products - np.outer(mean, mean)
    np.testing.assert_allclose(prediction.covariance_between, between, rtol=1e-5)


@pytest.mark.parametrize("gamma", SPREADS)
def test_cross_term_is_the_first_order_of_the_covariance_of_means(gamma):
    def between(D):
        def mean(value):
            return paper(Model(alpha=-1, beta=0.5, gamma=value, D=D), TAU).mean

        centre = average(mean, gamma)
        return average(lambda value: np.outer(mean(value) - centre, mean(value) - centre), gamma)

    def formula(D):
        return paper(Model(alpha=-1, beta=0.5, gamma=gamma, D=D), TAU).covariance_between

    noiseless = between(0)
    np.testing.assert_allclose(formula(0), noiseless, rtol=1e-7)
    np.testing.assert_allclose(formula(1e-5) - formula(0), between(1e-5) - noiseless, rtol=1e-4)


def test_variance_with_spread_in_gamma_is_as_printed():
    # For alpha = -1 and beta = 0: L0² = 2 tau, <L1²> = tau / 2 and h = 5.
    root, inverse_root = (0.5**0.5 + 2**0.5) / 2, (0.5**-0.5 + 2**-0.5) / 2
    printed = 0.2 * TAU / 2 * (1 + (1 - root * inverse_root) * 5) + (1.25 - root**2) * 2 * TAU
    prediction = paper(Model(alpha=-1, beta=0, gamma=Choice([0.5, 2]), D=0.2), TAU)
    np.testing.assert_allclose(prediction.variance, printed, rtol=1e-12)


def test_spread_in_both_tends_to_the_exact_mixture():
    model = Model(alpha=-1, beta=0.5, gamma=Choice([1, 2]), D=Choice([1e-5, 4e-5]))
    formula, truth = paper(model, TAU), exact(model, TAU)
    np.testing.assert_allclose(formula.covariance_within, truth.covariance_within, rtol=3e-4)
    np.testing.assert_allclose(formula.covariance_between, truth.covariance_between, rtol=1e-6)


def test_without_noise_the_poles_do_not_matter():
    prediction = paper(Model(alpha=0.5, beta=0.5, gamma=2, D=0), TAU)
    np.testing.assert_allclose(prediction.mean, TAU**2)
    assert not prediction.covariance.any()


def test_a_range_of_no_width_is_a_number():
    fixed = paper(Model(alpha=-1, beta=0, gamma=1, D=0.2), TAU)
    for gamma in (Uniform(1, 1), LogNormal(1, 0), Choice([1]), Uniform(1, 1 + 1e-12)):
        same = paper(Model(alpha=-1, beta=0, gamma=gamma, D=0.2), TAU)
        np.testing.assert_allclose(same.covariance, fixed.covariance, rtol=1e-9)
        assert (same.variance_between > -1e-15).all()


@pytest.mark.parametrize(
    ("alpha", "beta", "gamma", "reason"),
    [
        (1, 1.5, 1, "never arrives"),
        (0.25, 0.5, 1, "mean has a pole"),
        (0.7, 1.1, 1, "variance has a pole"),
        (0.9, 1, 1, "variance has a pole"),
        (-1, -0.9, Uniform(0, 1), "negative"),
        (0.5, 0.501, Choice([0, 1]), "some paths"),
    ],
)
def test_it_says_why_the_formulas_do_not_apply(alpha, beta, gamma, reason):
    model = Model(alpha=alpha, beta=beta, gamma=gamma, D=0.2)
    with pytest.raises(NotApplicable, match=reason):
        paper(model, TAU)


def test_an_average_that_diverges_is_refused():
    with pytest.raises(NotApplicable, match="infinite"):
        paper(Model(alpha=-1, beta=-0.5, gamma=Uniform(0, 1), D=Uniform(0.1, 0.2)), TAU)


def test_notes_give_the_crossover():
    notes = paper(Model(alpha=-0.5, beta=0, gamma=1, D=0.2), TAU).notes
    assert "They fail below L = 0.01, where noise dominates." in notes


@pytest.mark.parametrize("theory", [paper, exact])
@pytest.mark.parametrize("tau", [0, [1, -1], [math.nan], [math.inf], [], [[1, 2]], "soon"])
def test_bad_times_are_refused(theory, tau):
    with pytest.raises(InputError, match="tau"):
        theory(Model(beta=0, gamma=0, D=1), tau)


def test_tables_hold_the_full_square_and_its_parts():
    prediction = paper(CASES["noise_het_D_wide"].model, [1, 2])
    moments, covariance = prediction.moments_frame(), prediction.covariance_frame()
    assert list(moments)[:4] == ["tau", "mean", "variance", "survival"]
    assert moments.variance_between.tolist() == pytest.approx([0.0075, 0.03])
    assert moments.variance_within.tolist() == pytest.approx([0.035, 0.14])
    assert covariance[["tau", "tau_prime"]].to_numpy().tolist() == [[1, 1], [1, 2], [2, 1], [2, 2]]
    assert covariance.covariance.tolist() == pytest.approx([0.0425, 0.05, 0.05, 0.17])
    assert covariance.covariance_between.tolist() == pytest.approx([0.0075, 0.015, 0.015, 0.03])


def test_the_theories_leave_slow_imports_alone():
    script = (
        "import sys, targetstate as ts\n"
        "model = ts.Model(beta=0, gamma=0, D=1)\n"
        "ts.theory.paper(model, 1).moments_columns(), ts.theory.exact(model, 1, start=2)\n"
        "print(*{'pandas', 'scipy.stats', 'numba', 'targetstate.simulation'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
