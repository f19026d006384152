import math

import numpy as np
import pytest
from scipy import integrate, stats

import targetstate as ts
from targetstate.inference.fit.starts import reaching
from targetstate.inference.fit.transition import (
    arrival_table,
    on_grid,
    points_for,
    transition_table,
)

U = np.arange(-11, 5, 0.05)


def step(alpha, beta, gamma, D, time, origin, starts=None):
    """Mean, variance and lasting share after `time`, from each distance in `origin`."""
    model = ts.Model(alpha=alpha, beta=beta, gamma=gamma * time, D=D * time)
    return unit_step(model, origin, starts)


def grid_law(model, is_forward=False):
    points = points_for(U, is_forward)
    L = np.exp(points)
    return on_grid(U, points, model.force(L)[:, None], model.noise(L)[:, None])


def unit_step(model, origin, starts=None, is_forward=False, leak=0.0):
    law = grid_law(model, is_forward)
    w = np.ones(law.z.shape) if starts is None else reaching(law, starts)
    table = np.empty((1, len(U), 5, 1))
    transition_table(law, w, np.array([leak]), 0, table)
    advance, variance, hazard = (np.interp(np.log(origin), U, table[0, :, k, 0]) for k in (0, 1, 3))
    return origin + advance, variance, np.exp(-hazard)


@pytest.mark.parametrize("n", [-2.5, -0.5, 0, 0.5, 2])
def test_scale_slope_matches_its_integral(n):
    h = grid_law(ts.Model(alpha=n - 1, beta=0, gamma=1.5, D=1)).h[:, 0]
    for index in (200, 220, 235):
        z = 3 * math.exp(n * U[index])

        def integrand(t, z=z):
            return math.exp(z * (t**n - 1) / n) if n else t**z

        assert 1 / h[index] == pytest.approx(integrate.quad(integrand, 0, 1)[0], rel=1e-3)


@pytest.mark.parametrize(("beta", "gamma"), [(-1, 0), (0, 0), (1, 0), (0, 1), (1, 1)])
def test_steps_on_the_bessel_line_match_the_noncentral_chi_squared(beta, gamma):
    D, time, q = 0.2, 0.1, 1 - beta / 2
    unit = q * q * D * time
    for X in (0.3, 1, 3, 10):
        law = stats.ncx2(2 + (1 + 2 * gamma / D) / q, X * X)
        ends = {"lb": law.ppf(1e-12), "ub": law.isf(1e-12)}
        first, second = (law.expect(lambda y, k=k: (unit * y) ** (k / q), **ends) for k in (0.5, 1))
        exact = first, second - first**2
        mean, variance, _ = step(beta - 1, beta, gamma, D, time, (unit * X * X) ** (0.5 / q))
        # 25,000 steps resolve 0.006 of the scatter in the mean, and 0.9% in the variance.
        assert abs(mean - exact[0]) < 0.003 * math.sqrt(exact[1])
        assert variance == pytest.approx(exact[1], rel=0.003)


@pytest.mark.parametrize(("alpha", "beta"), [(-1.5, 1), (-1, -0.5), (0.5, 0)])
def test_steps_from_the_target_match_the_exact_theory(alpha, beta):
    exact = ts.theory.exact(ts.Model(alpha=alpha, beta=beta, gamma=1, D=0.2), np.array([0.5]))
    mean, variance, _ = step(alpha, beta, 1, 0.2, 0.5, 3e-5)
    assert mean == pytest.approx(exact.mean[0], rel=0.003)
    assert variance == pytest.approx(exact.variance[0], rel=0.003)


def test_steps_of_paths_that_last_match_the_exact_theory_of_a_finite_start():
    starts = np.full(len(U), 1e-100)
    starts[200], starts[-1] = 1, 1e-9
    model = ts.Model(beta=0, gamma=0, D=0.2)
    exact = ts.theory.exact(model, np.array([1.0]), start=math.exp(U[200]))
    found = step(0, 0, 0, 0.2, 1.0, 3e-5, starts)
    assert exact.survival[0] < 0.7
    assert found == pytest.approx((exact.mean[0], exact.variance[0], exact.survival[0]), rel=0.003)


def test_steps_under_a_law_that_repels_are_those_under_its_mirror_image():
    """Among paths that arrive, a constant force looks the same whichever way it points."""
    exact = ts.theory.exact(ts.Model(alpha=0, beta=0, gamma=0.4, D=0.6), 1.0)
    mean, variance, _ = unit_step(ts.Diffusion(force=0.4, noise=0.6, escape=1e6), 3e-5)
    assert (mean, variance) == pytest.approx((exact.mean[0], exact.variance[0]), rel=0.003)
    assert abs(step(0, 0, 0, 0.6, 1.0, 3e-5)[0] / mean - 1) > 0.01


def surviving_density(y, origin, force, D):
    """A unit of time later, by the method of images."""
    free, image = (stats.norm(x + force, math.sqrt(D)).pdf(y) for x in (origin, -origin))
    return free - math.exp(-2 * force * origin / D) * image, free


@pytest.mark.parametrize("leak", [0, 1])
@pytest.mark.parametrize("force", [-0.3, 0, 0.3])
def test_forward_steps_stop_at_the_target_unless_they_leak(force, leak):
    model, y = ts.Diffusion(force=force, noise=0.2, escape=1e6), np.linspace(0, 8, 8001)
    for origin in (0.2, 0.6, 2):
        density = surviving_density(y, origin, force, 0.2)[leak]
        first, second = (np.trapezoid(y**k * density, y) for k in (1, 2))
        mean, variance, _ = unit_step(model, origin, is_forward=True, leak=float(leak))
        assert abs(mean - first) < 0.003 * math.sqrt(0.2)
        assert variance == pytest.approx(second - first**2, abs=0.003 * 0.2)


@pytest.mark.parametrize("force", [-0.3, 0, 0.3])
def test_the_chance_to_have_arrived_matches_the_method_of_images(force):
    table, y = np.empty((1, len(U), 5, 1)), np.linspace(0, 8, 8001)
    law = grid_law(ts.Diffusion(force=force, noise=0.2, escape=1e6), True)
    arrival_table(law, np.zeros(1), 0.0, 0, table)
    for origin in (0.2, 0.6, 1):
        exact = 1 - np.trapezoid(surviving_density(y, origin, force, 0.2)[0], y)
        found = math.exp(np.interp(math.log(origin), U, table[0, :, 2, 0]))
        assert found == pytest.approx(exact, abs=0.003)
