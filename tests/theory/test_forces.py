import math

import mpmath
import numpy as np
import pytest

from targetstate import InputError, Model, Uniform
from targetstate.theory import (
    NotApplicable,
    free_energy_force,
    power_law_free_energy_force,
    small_distance_drift,
)


def incomplete_gamma_form(alpha, beta, gamma, D, L):
    """As the paper prints it. The powers of negative numbers cancel."""
    with mpmath.workdps(40):
        n = mpmath.mpf(alpha) - beta + 1
        c = -2 * gamma / (D * n)
        if n > 0:
            # The lower incomplete gamma function. mpmath's own can fail for a negative argument.
            x = c * L**n
            denominator = n * x ** (1 / n) * mpmath.hyp1f1(1 / n, 1 + 1 / n, -x)
        else:
            denominator = -mpmath.gammainc(1 / n, c * L**n)
        return complex(L**beta * D * n * c ** (1 / n) * mpmath.exp(-c * L**n) / denominator)


@pytest.mark.parametrize(
    ("alpha", "beta"), [(1, 0), (0, 0), (4, -3), (-1, -0.6), (-1, 0.3), (-3, 0), (-9, 1.5)]
)
def test_power_law_force_is_the_incomplete_gamma_form(alpha, beta):
    distances = [0.02, 0.7, 1.5, 30, 1e4]
    expected = [incomplete_gamma_form(alpha, beta, 1.3, 0.4, L) for L in distances]
    force = power_law_free_energy_force(Model(alpha=alpha, beta=beta, gamma=1.3, D=0.4), distances)
    np.testing.assert_allclose(force, expected, rtol=1e-9)


@pytest.mark.parametrize("offset", [0, 1e-9, -1e-9])
def test_connecting_case_is_reached_from_both_sides(offset):
    L = np.geomspace(1e-8, 1e4, 7)
    force = power_law_free_energy_force(Model(alpha=-0.5 + offset, beta=0.5, gamma=1, D=0.2), L)
    np.testing.assert_allclose(force, 2.2 * L**-0.5, rtol=1e-7)


@pytest.mark.parametrize(
    ("alpha", "beta", "gamma", "D"),
    [(-3, 0, 1, 0.2), (3, -1, 1, 1e-4), (-1, 0.5, 1, 0.2), (0, 1, 0, 0.2), (-9, 1.9, 1, 1)],
)
def test_both_routes_agree_without_overflow(alpha, beta, gamma, D):
    L = np.geomspace(1e-8, 1e4, 13)
    general = free_energy_force(lambda L: -gamma * L**alpha, lambda L: D * L**beta, L)
    special = power_law_free_energy_force(Model(alpha=alpha, beta=beta, gamma=gamma, D=D), L)
    assert np.isfinite(special).all()
    np.testing.assert_allclose(general, special, rtol=1e-8)


def test_a_force_that_is_no_power_law():
    # f = -cos L changes sign. With D = 1 / 2, s' = exp(4 sin L).
    L = np.array([[5.0, 0.1], [2.0, 5.0]])
    scale = [mpmath.quad(lambda x: mpmath.exp(4 * mpmath.sin(x)), [0, end]) for end in L.flat]
    expected = 0.5 * np.exp(4 * np.sin(L)) / np.array(scale, dtype=float).reshape(2, 2)
    force = free_energy_force(lambda L: -math.cos(L), lambda L: 0.5, L)
    np.testing.assert_allclose(force, expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("f", "D", "distance", "message"),
    [
        (lambda L: 1 / L, lambda L: 1.0, 1, "never reached"),
        (lambda L: -1.0, lambda L: -1.0, 1, "D above 0"),
        (lambda L: math.nan, lambda L: 1.0, 1, "finite"),
        (lambda L: -1.0, lambda L: 1.0, 0, "distance"),
    ],
)
def test_bad_functions_are_refused(f, D, distance, message):
    with pytest.raises(InputError, match=message):
        free_energy_force(f, D, distance)


@pytest.mark.parametrize(("alpha", "beta", "order"), [(1, 0, 3), (0.5, 0.5, 1.5), (-3, -0.5, 0)])
def test_expansions_leave_out_only_the_next_order(alpha, beta, order):
    """The remainder is of order L^(1 + 2 alpha - beta) or L^(2 beta - alpha - 2)."""
    model, L = Model(alpha=alpha, beta=beta, gamma=1.3, D=0.4), np.array([0.002, 0.004])
    remainder = power_law_free_energy_force(model, L) - 1.3 * L**alpha
    remainder -= small_distance_drift(model, L)
    assert math.log2(remainder[1] / remainder[0]) == pytest.approx(order, abs=0.01)


def test_a_spread_is_refused():
    with pytest.raises(NotApplicable, match="one subpopulation"):
        power_law_free_energy_force(Model(alpha=0, beta=0, gamma=Uniform(1, 2), D=1), 1)


@pytest.mark.parametrize("D", [1e-3, 1e-7])
def test_the_force_before_and_behind_a_high_barrier(D):
    # For f = 1 - L, s' = exp(((L - 1)² - 1) / D) falls by up to ten million factors of e.
    L = np.array([2 * D, 2 - D, 2, 2 + D, 3])
    with mpmath.workdps(40):
        root = mpmath.sqrt(D)
        integrals = [mpmath.erfi((x - 1) / root) + mpmath.erfi(1 / root) for x in L]
        slopes = [
            2 / (root * mpmath.sqrt(mpmath.pi)) * mpmath.exp(((x - 1) / root) ** 2) for x in L
        ]
        expected = [float(D * a / b) for a, b in zip(slopes, integrals, strict=True)]
    np.testing.assert_allclose(free_energy_force(lambda L: 1 - L, lambda L: D, L), expected, 1e-6)


@pytest.mark.parametrize("n", [-8, -0.6, 0.13, 6])
def test_the_table_is_accurate_where_the_steps_turn_stiff(n):
    L = np.exp(np.linspace(-2, 12, 15) / n)
    expected = [incomplete_gamma_form(n - 1, 0, 1, 2, x) for x in L]
    force = power_law_free_energy_force(Model(alpha=n - 1, beta=0, gamma=1, D=2), L)
    np.testing.assert_allclose(force, expected, rtol=1e-9)
