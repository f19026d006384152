"""Mean and variance of the reverse process, a given time after it was at a given distance.

They solve Kolmogorov's backward equation on a grid in u = ln L, where the generator is

    A = (D L^(beta - 2) / 2) (d²/du² + (2h - z - 1) d/du),    z = 2 gamma L^n / D,

with n = alpha - beta + 1 and h = L s'/s for the scale function s. The mean M obeys dM/dt = A M.
The variance obeys dV/dt = A V + D L^beta (dM/dL)², so that no two large moments are subtracted.

If a share w(L) of paths reaches back to L before its start, the chance Q that a path lasts the time
t obeys d(wQ)/dt = A (wQ). The moments of those that last gain the drift D L^beta d ln(wQ)/dL.
"""

import math

import numba
import numpy as np

from targetstate.arrays import FloatArray

# Times are exp(k TIME_STEP) for whole k.
TIME_STEP = math.log(2) / 3
# The error of the first time step has faded after this many more.
_RUN_UP = 12
_LARGEST_LOG_Z = 40.0

compiled = numba.njit(cache=True, nogil=True, error_model="numpy")


@compiled
def scale_slope(u: FloatArray, n: float, log_z: float) -> FloatArray:
    """h = L s'/s on an even grid in u, where z = exp(log_z + n u)."""
    # r = 1/h obeys r' = 1 - (1 + z) r, which is stiff: two-stage Radau steps. They set out far
    # below the grid, where the starting value is soon forgotten.
    h = np.empty(len(u))
    lead = 40
    here = u[0] - 0.25 * lead
    r = 1 / (1 + math.exp(min(log_z + n * here, _LARGEST_LOG_Z)))
    for i in range(1 - lead, len(u)):
        step = 0.25 if i <= 0 else u[1] - u[0]
        first = step * (1 + math.exp(min(log_z + n * (here + step / 3), _LARGEST_LOG_Z)))
        second = step * (1 + math.exp(min(log_z + n * (here + step), _LARGEST_LOG_Z)))
        r = ((1 + 5 * first / 12) * (r + step) - 0.75 * first * (r + step / 3)) / (
            (1 + 5 * first / 12) * (1 + second / 4) + first * second / 16
        )
        here += step
        if i >= 0:
            h[i] = 1 / r
    return h


@compiled
def _factor(stencil: FloatArray, pull: FloatArray, step: float, factors: FloatArray) -> None:
    """Factor 1 - step A. `stencil` has A's weights for d²/du² and d/du, and `pull` its drift."""
    below, pivot, above = factors[0], factors[1], factors[2]
    upper = 0.0
    for i in range(len(pull)):
        lower, previous = step * (stencil[0, i] - pull[i] * stencil[1, i]), upper
        upper = step * (stencil[0, i] + pull[i] * stencil[1, i])
        if i == 0:
            # Paths only leave the lower edge. Those beyond the upper edge move freely.
            lower, upper = 0.0, step * max(pull[0] + 1, 0.0) * stencil[1, 0]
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
    u: FloatArray,
    h: FloatArray,
    log_z: FloatArray,
    noise: FloatArray,
    w: FloatArray,
    first: int,
    table: FloatArray,
) -> None:
    """Fill table[k, i] with M - L, V, dM/dL, -ln Q and d²M/dL² at the time of index first + k.

    `u` is an even grid that reaches well past the distances of interest on both sides. The next
    four arguments are functions on it, `noise` being D L^beta. Paths from far away have w = 1.
    """
    size, du = len(u), u[1] - u[0]
    L, pull, stencil = np.empty(size), np.empty(size), np.zeros((2, size))
    has_starts = False
    for i in range(size):
        L[i] = math.exp(u[i])
        pull[i] = 2 * h[i] - math.exp(min(log_z[i], _LARGEST_LOG_Z)) - 1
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
        now[2, i], total[i] = w[i], pull[i]
    advance, variance, present = then[0], then[1], then[2]
    factors = tilted if has_starts else plain
    time = 0.0
    for k in range(min(first, 0) - _RUN_UP, first + len(table)):
        step = share * (math.exp(k * TIME_STEP) - time)
        time = math.exp(k * TIME_STEP)
        _factor(stencil, pull, step, plain)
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
                    total[i] = pull[i] + math.log(present[i + 1] / present[i - 1]) / du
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
