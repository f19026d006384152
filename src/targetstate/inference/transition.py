"""Mean and variance of the process, a given time after it was at a given distance.

They solve Kolmogorov's backward equation on a grid in u = ln L, where the generator is

    A = (rate / 2) (d²/du² + (2h - z - 1) d/du),

with the law's z and rate. In reverse time h = L s'/s for its scale function s. Forward in time
h = 0, and a path that has arrived stays at L = 0. The mean M obeys dM/dt = A M. The variance obeys
dV/dt = A V + D(L) (dM/dL)², so that no two large moments are subtracted.

If a share w(L) of paths reaches back to L before its start, the chance Q that a path lasts the time
t obeys d(wQ)/dt = A (wQ). The moments of those that last gain the drift D(L) d ln(wQ)/dL.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from targetstate.arrays import FloatArray
from targetstate.theory import scale

# The grid, the time step and the run-up are tuned so that a step's mean and variance are within
# 0.3% of exact ones (tests/inference/test_transition.py).
GRID_STEP = 0.05
# Times are exp(k TIME_STEP) for whole k.
TIME_STEP = math.log(2) / 3
# The error of the first time step has faded after this many more.
_RUN_UP = 12
# Of a time step, in a two-stage, L-stable Runge-Kutta method.
_STAGE = 1 - math.sqrt(0.5)
# The scale function sets out this far below the grid, in cells of this width, and has forgotten
# its starting value by then. That value needs a z above -1.
_LEAD, _LEAD_STEP, _LEAST_FIRST_Z = 10, 0.25, -0.9
# Beyond this z, noise is lost to rounding.
_LARGEST_Z = math.exp(40)
# A path that is sure to arrive has no variance, and would outweigh all others. It keeps this share
# of a free step's.
_LEAST_VARIANCE = 0.01
# The solver does not resolve a smaller chance of arriving.
_LEAST_CHANCE = 1e-8
# In standard deviations: where a normal tail is its asymptotic series, and where it is 0.
_TAIL, _FAR_TAIL = 6.0, 8.0

compiled = numba.njit(cache=True, nogil=True, error_model="numpy")
_integrate_scale = compiled(scale.integrate)


class GridLaw(NamedTuple):
    """A law at the points `u` of an even grid: z, D(L), and the slope h of ln s."""

    u: FloatArray
    z: FloatArray
    noise: FloatArray
    h: FloatArray
    is_forward: bool


def points_for(u: FloatArray, is_forward: bool) -> FloatArray:
    """The values of ln L at which `on_grid` needs a law."""
    if is_forward:
        return u
    lead = np.arange(u[0] - _LEAD, u[0] - _LEAD_STEP / 4, _LEAD_STEP / 2)
    return np.concatenate([lead, np.linspace(u[0], u[-1], 2 * len(u) - 1)])


def on_grid(u: FloatArray, points: FloatArray, force: FloatArray, noise: FloatArray) -> GridLaw:
    """All that the fit needs of a law, from its values at `points_for(u)`."""
    z = np.maximum(np.minimum(-2 * np.exp(points) * force / noise, _LARGEST_Z), -_LARGEST_Z)
    if len(points) == len(u):
        return GridLaw(u, z, noise, np.zeros(len(u)), True)
    log_h = _integrate_scale(points, z, np.log1p(max(z[0], _LEAST_FIRST_Z)))[-len(u) :]
    grid = slice(1 - 2 * len(u), None, 2)
    return GridLaw(u, z[grid].copy(), noise[grid].copy(), np.exp(log_h), False)


@compiled
def _stencil(law: GridLaw) -> tuple[FloatArray, FloatArray, FloatArray]:
    """L, the drift in u, and A's weights for d²/du² and for that drift times d/du."""
    size, du = len(law.u), law.u[1] - law.u[0]
    L, drift, stencil = np.exp(law.u), 2 * law.h - law.z - 1, np.zeros((2, size))
    # These differences are exact for L itself, which is most of M.
    second, central = 2 * math.cosh(du) - 2, 2 * math.sinh(du)
    for i in range(size):
        rate = law.noise[i] / (2 * L[i] ** 2)
        stencil[0, i], stencil[1, i] = rate / second, rate / central
    stencil[1, 0] *= 0.0 if law.is_forward else central / math.expm1(du)
    stencil[1, -1] *= central / -math.expm1(-du) if law.is_forward else 0.0
    return L, drift, stencil


@compiled
def _factor(stencil: FloatArray, drift: FloatArray, step: float, factors: FloatArray) -> None:
    """Factor 1 - step A."""
    below, pivot, above = factors[0], factors[1], factors[2]
    upper, last = 0.0, len(drift) - 1
    for i in range(len(drift)):
        lower, previous = step * (stencil[0, i] - drift[i] * stencil[1, i]), upper
        upper = step * (stencil[0, i] + drift[i] * stencil[1, i])
        # From an edge, paths only drift into the grid. Those that drift out move freely.
        if i == 0:
            lower, upper = 0.0, step * max(drift[0] + 1, 0.0) * stencil[1, 0]
        elif i == last:
            lower, upper = step * max(-drift[i] - 1, 0.0) * stencil[1, i], 0.0
        below[i] = -lower * pivot[i - 1] if i else 0.0
        pivot[i] = 1 / (1 + lower + upper + below[i] * previous)
        above[i] = -upper * pivot[i]


@compiled
def _solve(factors: FloatArray, values: FloatArray) -> None:
    """Solve the factored tridiagonal system in place."""
    below, pivot, above = factors[0], factors[1], factors[2]
    for i in range(1, len(values)):
        values[i] -= below[i] * values[i - 1]
    values[-1] *= pivot[-1]
    for i in range(len(values) - 2, -1, -1):
        values[i] = values[i] * pivot[i] - above[i] * values[i + 1]


@compiled
def transition_table(
    law: GridLaw, w: FloatArray, leak: float, first: int, table: FloatArray
) -> None:
    """Fill table[k, i] with M - L, V, dM/dL, -ln Q and d²M/dL² at the time of index first + k.

    The grid must reach well past the distances of interest on both sides. Paths from far away have
    w = 1. A share `leak` of the paths that cross the target goes on as if it were not there.
    """
    noise, size, du = law.noise, len(law.u), law.u[1] - law.u[0]
    L, drift, stencil = _stencil(law)
    has_starts = w.min() < 1

    # The advance M - L, V and w Q.
    now, then, slope = np.zeros((3, size)), np.zeros((3, size)), np.ones(size)
    plain, tilted, total = np.zeros((3, size)), np.zeros((3, size)), drift.copy()
    for i in range(size):
        now[2, i] = w[i]
    advance, variance, present = then[0], then[1], then[2]
    factors = tilted if has_starts else plain
    # Forward in time, the lowest point is the target.
    lowest = int(law.is_forward)
    time = 0.0
    for k in range(min(first, 0) - _RUN_UP, first + len(table)):
        step = _STAGE * (math.exp(k * TIME_STEP) - time)
        time = math.exp(k * TIME_STEP)
        _factor(stencil, drift, step, plain)
        for stage in range(2):
            carry = stage * (1 - _STAGE) / _STAGE
            for row in range(3):
                for i in range(size):
                    then[row, i] = now[row, i] + carry * (then[row, i] - now[row, i])
            if has_starts:
                _solve(plain, present)
                for i in range(size):
                    present[i] = max(present[i], w[-1])
                for i in range(1, size - 1):
                    total[i] = drift[i] + math.log(present[i + 1] / present[i - 1]) / du
                _factor(stencil, total, step, tilted)
            for i in range(lowest, size):
                advance[i] += step * noise[i] * (total[i] + 1) / (2 * L[i])
            _solve(factors, advance)
            for i in range(1, size - 1):
                slope[i] = 1 + (advance[i + 1] - advance[i - 1]) / (L[i + 1] - L[i - 1])
            slope[0], slope[-1] = slope[1], slope[-2]
            for i in range(lowest, size):
                variance[i] += step * noise[i] * slope[i] ** 2
            _solve(factors, variance)
        for i in range(size):
            now[0, i], now[1, i], now[2, i] = advance[i], variance[i], present[i]
            if k >= first:
                at, inner = table[k - first, i], min(max(i, 2), size - 3)
                at[0], at[1], at[2] = advance[i], max(variance[i], 1e-60), slope[i]
                at[3] = max(math.log(w[i] / present[i]), 0) if has_starts else 0
                at[4] = (slope[inner + 1] - slope[inner - 1]) / (L[inner + 1] - L[inner - 1])
                if law.is_forward:
                    _allow_for_the_target(L[i], law.z[i], noise[i] * time, leak, at)


@compiled
def _allow_for_the_target(L: float, z: float, free: float, leak: float, at: FloatArray) -> None:
    """Add the paths that leak back, as the mirror image of a step with the `free` variance."""
    width = math.sqrt(free)
    shift = -z * free / (2 * L)
    ahead, image = (L + shift) / width, (shift - L) / width
    if leak and abs(ahead) < _FAR_TAIL and image < _TAIL:
        if image < -_TAIL:
            first, second = 1 / image**2, -2 / image**3
        else:
            mills = math.erfc(-image / math.sqrt(2)) * math.sqrt(math.pi / 2)
            mills *= math.exp(image * image / 2)
            first, second = 1 + image * mills, image + (image * image + 1) * mills
        density = leak * math.exp(-ahead * ahead / 2) / math.sqrt(2 * math.pi)
        gain = density * width * first
        at[1] += density * free * second - gain * (2 * (L + at[0]) + gain)
        at[0] += gain
    at[1] = max(at[1], _LEAST_VARIANCE * min(free, L * L))


@compiled
def arrival_table(law: GridLaw, first: int, table: FloatArray) -> None:
    """Fill table[k, i] with d ln H/dL, -d² ln H/dL² and H at the time of index first + k.

    H is the chance of having arrived by then.
    """
    size = len(law.u)
    L, drift, stencil = _stencil(law)
    now, factors, time = np.zeros(size), np.zeros((3, size)), 0.0
    now[0] = 1
    for k in range(min(first, 0) - _RUN_UP, first + len(table)):
        _factor(stencil, drift, _STAGE * (math.exp(k * TIME_STEP) - time), factors)
        time, then = math.exp(k * TIME_STEP), now.copy()
        _solve(factors, then)
        now += (then - now) * ((1 - _STAGE) / _STAGE)
        _solve(factors, now)
        if k >= first:
            chance = np.minimum(np.maximum(now, _LEAST_CHANCE), 1.0)
            slope = np.diff(np.log(chance)) / np.diff(L)
            for i in range(size):
                j, at = min(max(i, 1), size - 2), table[k - first, i]
                at[0], at[2] = (slope[j] + slope[j - 1]) / 2, chance[i]
                at[1] = 2 * (slope[j - 1] - slope[j]) / (L[j + 1] - L[j - 1])
