"""The scale function s of a diffusion: s' = exp(-integral of 2 f / D), and s(0) = 0.

It is the integral in the free-energy force of Eq. 3, which is D s'/s. Both s and s' overflow early,
so only the slope h = L s'/s of ln s against u = ln L is computed. Its inverse r obeys

    dr/du = 1 - (1 + z) r,    z = -2 L f / D.

`integrate` solves this for any z, step by step, for the formulas and the fit. The exact solver
needs the same equation with other sources too, and solves it in `Elements.log_solution`.
"""

import math
from functools import lru_cache

import numpy as np

from targetstate.arrays import FloatArray

# Beyond this ln z, the smaller of z and 1 is lost to rounding beside the larger.
LOG_Z_LIMIT = 36.0
# In ln z. Tuned so that a power law's table is within 1e-9 of Eq. 6 (tests/theory/test_forces.py).
_TABLE_STEP = 0.004
# Times 1 + |n|, the z at which the error of a power law's series falls below that of its table.
_STRONG = 200
# A stronger z only sets r to 1 / z, and products of three such values must not overflow.
_STIFFEST = 1e80
# The step serves while r is below this multiple of the value that it relaxes to. Further off, its
# error in the rate of decay would show. Nor may r overflow.
_FAR_FROM_BALANCE, _LARGEST_LOG_R = 10, 100


def integrate(u: FloatArray, z: FloatArray, first: float) -> FloatArray:
    """ln h at the points u[::2], from its `first` value. Each odd point lies midway in its cell.

    Each cell is a Lobatto IIIC step, which is of fourth order and stable for any z above -1.
    This is plain Python that numba can compile. The fit does so, and the theory has no need to.
    """
    log_h = np.empty(len(u) // 2 + 1)
    log_h[0] = first
    for cell in range(len(log_h) - 1):
        i = 2 * cell
        width = u[i + 2] - u[i]
        near, middle, far = width * (1 + z[i]), width * (1 + z[i + 1]), width * (1 + z[i + 2])
        if min(near, middle, far) > _STIFFEST:
            log_h[cell + 1] = math.log1p(z[i + 2])
            continue
        decay = (near + 4 * middle + far) / 6
        if decay < 0:
            # A repelling force lets r grow, which is a decay when read from the other end.
            near, middle, far = -far, -middle, -near
        # The step takes r to (kept r + added) / (kept + lost).
        kept, added = 1 - middle / 4, width * abs(1 + near / 6 + middle / 12 + near * middle / 24)
        lost = abs(decay) + middle * ((near + far) / 8 + near * far / 24)
        r = math.exp(min(-log_h[cell], _LARGEST_LOG_R))
        if (
            decay >= 0
            and abs(r * lost) < _FAR_FROM_BALANCE * added
            and log_h[cell] > -_LARGEST_LOG_R
        ):
            log_h[cell + 1] = math.log(abs((kept + lost) / (kept * r + added)))
            continue
        # On a barrier and behind it, r changes by many factors of e. That part is taken exactly.
        added *= -math.expm1(-abs(decay)) / lost if lost > 0 and decay else 1 / abs(kept + lost)
        old, new = -log_h[cell] - decay, math.log(added) + max(-decay, 0.0)
        log_h[cell + 1] = -max(old, new) - math.log1p(math.exp(-abs(old - new)))
    return log_h


def noise_term(log_z: FloatArray, n: float) -> FloatArray:
    """G = h - z for a power law, whose z grows as L^n. This is Eq. 6 without its overflows.

    G is bounded: it goes from 1 where noise dominates to 1 - n where the force does.
    """
    if n == 0 or np.all(log_z == -np.inf):
        return np.ones_like(log_z)
    table = _table(n)
    position = (np.clip(log_z, -LOG_Z_LIMIT, LOG_Z_LIMIT) + LOG_Z_LIMIT) / _TABLE_STEP
    i = np.clip(position.astype(np.int64), 1, len(table) - 3)
    t = position - i
    # Cubic interpolation.
    outer = t * (t - 1) / 6 * ((t + 1) * table[i + 2] - (t - 2) * table[i - 1])
    inner = (t + 1) * (t - 2) / 2 * ((t - 1) * table[i] - t * table[i + 1])
    G = outer + inner
    if n > -1:
        return G
    # A steep force is a wall, which is still felt as 1 / L where z has long vanished.
    wall_over_distance = np.exp(np.minimum(log_z + LOG_Z_LIMIT, 0) / -n)
    return 1 / (1 - (1 - 1 / G) * wall_over_distance)


@lru_cache(maxsize=8)
def _table(n: float) -> FloatArray:
    """G for ln z from -LOG_Z_LIMIT up. One table serves every gamma and D."""
    outwards = 1 if n > 0 else -1
    cells = round(2 * LOG_Z_LIMIT / _TABLE_STEP)
    log_z = np.linspace(-LOG_Z_LIMIT, LOG_Z_LIMIT, 2 * cells + 1)[::outwards]
    z = np.exp(log_z)
    # Lists are three times quicker to index than arrays.
    h = np.exp(integrate((log_z / n).tolist(), z.tolist(), math.log1p(z[0])))
    z = z[::2]
    # Under a strong force the difference loses its digits. The series in 1 / z, which begins with
    # Eq. 8, is then the more accurate.
    second, third = n * (1 - n), n * (1 - n) * (3 * n - 1)
    series = 1 - n + (second + (third + (third * (4 * n - 1) - second**2) / z) / z) / z
    return np.where(z > _STRONG * (1 + abs(n)), series, h - z)[::outwards]
