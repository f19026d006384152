"""The scale function s of the power-law model, through a ratio that cannot overflow.

With z = 2 gamma L^n / D, the slope of log s is L s'/s = z + G(z). The noise term G is bounded: it
goes from 1 where noise dominates to 1 - n where the force does.
"""

from functools import lru_cache

import numpy as np

from targetstate.arrays import FloatArray

# Beyond this log z, the smaller of z and 1 is lost to rounding beside the larger.
LOG_Z_LIMIT = 36.0
# Its exponential leaves room for a few factors before it overflows.
LARGEST_LOG = 600.0
_NODES = 192
_TABLE_STEP = 0.025


def noise_term(log_z: FloatArray, n: float) -> FloatArray:
    """G to ten digits.

    s / (L s') is an incomplete gamma function: the integral of exp(-u - t) over u = log(L / L'),
    where t = (z(L) - z(L')) / n. That makes G the mean of 1 - n t under the same weight. In the
    logarithm of the faster of u and t, the trapezoid rule converges exponentially.
    """
    z = np.exp(np.clip(log_z, -LOG_Z_LIMIT, LOG_Z_LIMIT))[..., None]
    if n == 0:
        return np.ones(np.shape(log_z))
    lowest = np.log((1 / (1 + z) if n > 0 else z / (1 + z)) / (1 + abs(n))) - 26
    variable = np.exp(lowest + (4 - lowest) * np.linspace(0, 1, _NODES))
    if n > 0:
        u, t = variable, -z * np.expm1(-n * variable) / n
        weight = u * np.exp(-u - t)
    else:
        u, t = -np.log1p(-n * variable / z) / n, variable
        weight = t / (z - n * t) * np.exp(-u - t)
    return _continued(1 - n * np.sum(weight * t, axis=-1) / np.sum(weight, axis=-1), log_z, n)


def tabulated_noise_term(log_z: FloatArray, n: float) -> FloatArray:
    """G by cubic interpolation, for the many values that the solver asks for."""
    if n == 0 or np.all(log_z == -np.inf):
        return np.ones_like(log_z)
    table = _table(n)
    position = (np.clip(log_z, -LOG_Z_LIMIT, LOG_Z_LIMIT) + LOG_Z_LIMIT) / _TABLE_STEP
    i = np.clip(position.astype(np.int64), 1, len(table) - 3)
    t = position - i
    outer = t * (t - 1) / 6 * ((t + 1) * table[i + 2] - (t - 2) * table[i - 1])
    inner = (t + 1) * (t - 2) / 2 * ((t - 1) * table[i] - t * table[i + 1])
    return _continued(outer + inner, log_z, n)


def gamma_shape(log_z: FloatArray, n: float, p: float) -> FloatArray:
    """k, the reverse drift of Z (see `Reverse`), where p = 1 / (2 - beta)."""
    return 1 + p * (np.exp(np.minimum(log_z, LARGEST_LOG)) + 2 * tabulated_noise_term(log_z, n) - 1)


@lru_cache(maxsize=8)
def _table(n: float) -> FloatArray:
    points = round(2 * LOG_Z_LIMIT / _TABLE_STEP) + 1
    return noise_term(np.linspace(-LOG_Z_LIMIT, LOG_Z_LIMIT, points), n)


def _continued(G: FloatArray, log_z: FloatArray, n: float) -> FloatArray:
    """A steep force is a wall, which is still felt as 1 / L where z has long vanished."""
    if n > -1:
        return G
    wall_over_distance = np.exp(np.minimum(log_z + LOG_Z_LIMIT, 0) / -n)
    return 1 / (1 - (1 - 1 / G) * wall_over_distance)
