"""Mean and variance of the reverse process, a given time after it was at a given distance.

They solve Kolmogorov's backward equation on a grid in u = ln L, where the generator is

    A = (rate / 2) (d²/du² + (2h - z - 1) d/du),

with the law's z and rate, and h = L s'/s for its scale function s. The mean M obeys dM/dt = A M.
The variance obeys dV/dt = A V + D(L) (dM/dL)², so that no two large moments are subtracted.

If a share w(L) of paths reaches back to L before its start, the chance Q that a path lasts the time
t obeys d(wQ)/dt = A (wQ). The moments of those that last gain the drift D(L) d ln(wQ)/dL.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from targetstate.arrays import FloatArray
from targetstate.model import Law
from targetstate.theory import scale

# The grid, the time step and the run-up are tuned so that a step's mean and variance are within
# 0.3% of exact ones (tests/inference/test_transition.py).
GRID_STEP = 0.05
# Times are exp(k TIME_STEP) for whole k.
TIME_STEP = math.log(2) / 3
# The error of the first time step has faded after this many more.
_RUN_UP = 12
# The scale function sets out this far below the grid, in cells of this width, and has forgotten
# its starting value by then.
_LEAD, _LEAD_STEP = 10, 0.25
# Beyond this z, noise is lost to rounding.
_LARGEST_Z = math.exp(40)

compiled = numba.njit(cache=True, nogil=True, error_model="numpy")
_integrate_scale = compiled(scale.integrate)


class GridLaw(NamedTuple):
    """A law at the points `u` of an even grid: z, D(L), and the slope h of ln s."""

    u: FloatArray
    z: FloatArray
    noise: FloatArray
    h: FloatArray


def on_grid(law: Law, u: FloatArray) -> GridLaw:
    """All that the fit needs of a law."""
    lead = np.arange(u[0] - _LEAD, u[0] - _LEAD_STEP / 4, _LEAD_STEP / 2)
    points = np.concatenate([lead, np.linspace(u[0], u[-1], 2 * len(u) - 1)])
    z = np.minimum(law.z(points), _LARGEST_Z)
    log_h = _integrate_scale(points, z, np.log1p(z[0]))[-len(u) :]
    return GridLaw(u, z[len(lead) :: 2].copy(), law.rate(u) * np.exp(2 * u), np.exp(log_h))


@compiled
def _factor(stencil: FloatArray, drift: FloatArray, step: float, factors: FloatArray) -> None:
    """Factor 1 - step A. `stencil` has A's weights for d²/du² and for `drift` times d/du."""
    below, pivot, above = factors[0], factors[1], factors[2]
    upper = 0.0
    for i in range(len(drift)):
        lower, previous = step * (stencil[0, i] - drift[i] * stencil[1, i]), upper
        upper = step * (stencil[0, i] + drift[i] * stencil[1, i])
        if i == 0:
            # Paths only leave the lower edge. Those beyond the upper edge move freely.
            lower, upper = 0.0, step * max(drift[0] + 1, 0.0) * stencil[1, 0]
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
    law: GridLaw,
    w: FloatArray,
    first: int,
    table: FloatArray,
) -> None:
    """Fill table[k, i] with M - L, V, dM/dL, -ln Q and d²M/dL² at the time of index first + k.

    The grid must reach well past the distances of interest on both sides. Paths from far away have
    w = 1.
    """
    u, z, noise, h = law
    size, du = len(u), u[1] - u[0]
    L, drift, stencil = np.empty(size), np.empty(size), np.zeros((2, size))
    has_starts = False
    for i in range(size):
        L[i] = math.exp(u[i])
        drift[i] = 2 * h[i] - z[i] - 1
        has_starts |= w[i] < 1
        # These differences are exact for L itself, which is most of M.
        if i < size - 1:
            rate = noise[i] / (2 * L[i] ** 2)
            stencil[0, i] = rate / (2 * math.cosh(du) - 2)
            stencil[1, i] = rate / (2 * math.sinh(du) if i else math.expm1(du))

    # A two-stage, L-stable Runge-Kutta method, for the advance M - L, for V and for w Q.
    share = 1 - math.sqrt(0.5)
    now, then, slope = np.zeros((3, size)), np.zeros((3, size)), np.ones(size)
    plain, tilted, total = np.zeros((3, size)), np.zeros((3, size)), np.empty(size)
    for i in range(size):
        now[2, i], total[i] = w[i], drift[i]
    advance, variance, present = then[0], then[1], then[2]
    factors = tilted if has_starts else plain
    time = 0.0
    for k in range(min(first, 0) - _RUN_UP, first + len(table)):
        step = share * (math.exp(k * TIME_STEP) - time)
        time = math.exp(k * TIME_STEP)
        _factor(stencil, drift, step, plain)
        for stage in range(2):
            carry = stage * (1 - share) / share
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
            for i in range(size):
                advance[i] += step * noise[i] * (total[i] + 1) / (2 * L[i])
            _solve(factors, advance)
            for i in range(1, size - 1):
                slope[i] = 1 + (advance[i + 1] - advance[i - 1]) / (L[i + 1] - L[i - 1])
            slope[0], slope[-1] = slope[1], slope[-2]
            for i in range(size):
                variance[i] += step * noise[i] * slope[i] ** 2
            _solve(factors, variance)
        for i in range(size):
            now[0, i], now[1, i], now[2, i] = advance[i], variance[i], present[i]
            if k >= first:
                at = k - first
                table[at, i, 0], table[at, i, 1] = advance[i], max(variance[i], 1e-60)
                table[at, i, 2] = slope[i]
                table[at, i, 3] = max(math.log(w[i] / present[i]), 0) if has_starts else 0
                inner = min(max(i, 2), size - 3)
                table[at, i, 4] = (slope[inner + 1] - slope[inner - 1]) / (
                    L[inner + 1] - L[inner - 1]
                )
