"""Mean and variance of the reverse process, a given time after it was at a given distance.

They solve Kolmogorov's backward equation on a grid in u = ln L, where the generator is

    A = (D L^(beta - 2) / 2) (d²/du² + (2h - z - 1) d/du),    z = 2 gamma L^n / D,

with n = alpha - beta + 1 and h = L s'/s for the scale function s. The mean M obeys dM/dt = A M.
The variance obeys dV/dt = A V + D L^beta (dM/dL)², so that no two large moments are subtracted.
"""

import math

import numba
import numpy as np

from targetstate.arrays import FloatArray

# Times are exp(k TIME_STEP) for whole k.
TIME_STEP = math.log(2) / 3
# The error of the first time step has faded after this many more.
_RUN_UP = 15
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
def _solve(factors: FloatArray, values: FloatArray) -> None:
    """Solve a factored tridiagonal system in place."""
    below, pivot, above = factors[0], factors[1], factors[2]
    for i in range(1, len(values)):
        values[i] -= below[i] * values[i - 1]
    values[-1] *= pivot[-1]
    for i in range(len(values) - 2, -1, -1):
        values[i] = values[i] * pivot[i] - above[i] * values[i + 1]


@compiled
def transition_table(
    u: FloatArray, beta: float, log_D: float, n: float, log_z: float, first: int, table: FloatArray
) -> None:
    """Fill table[k, i] with ln(M - L), ln V and dM/dL for the time with index first + k.

    `u` is an even grid that reaches well past the distances of interest on both sides.
    `log_z` is ln z at L = 1, and -inf without a force.
    """
    size, du = len(u), u[1] - u[0]
    h = scale_slope(u, n, log_z)
    noise, drift, lower, upper = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    per_width = np.empty(size)
    # These differences are exact for L itself, which is most of M.
    second, central = 1 / (2 * math.cosh(du) - 2), 1 / (2 * math.sinh(du))
    for i in range(size):
        L = math.exp(u[i])
        noise[i] = math.exp(log_D + beta * u[i])
        rate = noise[i] / (2 * L * L)
        c = 2 * h[i] - math.exp(min(log_z + n * u[i], _LARGEST_LOG_Z)) - 1
        lower[i], upper[i] = rate * (second - c * central), rate * (second + c * central)
        drift[i], per_width[i] = rate * (c + 1) * L, central / L
        if i == 0:
            # Paths only leave the lower edge, and those beyond the upper edge move freely.
            lower[i], upper[i] = 0.0, drift[i] / (L * math.expm1(du))
    lower[-1] = upper[-1] = 0.0

    # A two-stage, L-stable Runge-Kutta method, for the advance W = M - L and for V.
    share = 1 - math.sqrt(0.5)
    W, V, slope = np.zeros(size), np.zeros(size), np.ones(size)
    next_W, next_V, factors = np.zeros(size), np.zeros(size), np.zeros((3, size))
    time = 0.0
    for k in range(min(first, 0) - _RUN_UP, first + len(table)):
        step = share * (math.exp(k * TIME_STEP) - time)
        time = math.exp(k * TIME_STEP)
        for i in range(size):
            diagonal = 1 + step * (lower[i] + upper[i])
            if i:
                factors[0, i] = -step * lower[i] * factors[1, i - 1]
                diagonal += factors[0, i] * step * upper[i - 1]
            factors[1, i] = 1 / diagonal
            factors[2, i] = -step * upper[i] * factors[1, i]
        for stage in range(2):
            carry = stage * (1 - share) / share
            for i in range(size):
                next_W[i] = W[i] + carry * (next_W[i] - W[i]) + step * drift[i]
            _solve(factors, next_W)
            for i in range(1, size - 1):
                slope[i] = 1 + (next_W[i + 1] - next_W[i - 1]) * per_width[i]
            slope[0], slope[-1] = slope[1], slope[-2]
            for i in range(size):
                next_V[i] = V[i] + carry * (next_V[i] - V[i]) + step * noise[i] * slope[i] ** 2
            _solve(factors, next_V)
        for i in range(size):
            W[i], V[i] = next_W[i], next_V[i]
            if k >= first:
                table[k - first, i, 0] = math.log(max(W[i], 1e-3 * math.sqrt(max(V[i], 1e-60))))
                table[k - first, i, 1] = math.log(max(V[i], 1e-60))
                table[k - first, i, 2] = slope[i]
