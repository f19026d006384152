"""Many futures of each of many tracks, under laws that are given as tables.

The `simulator` draws one law's paths exactly. A forecast needs a thousand paths a track, each with
a law of its own, and needs them only to about 1%. So a step here is a Taylor step that is as long
as the law allows, with a Brownian bridge for the target:

    L' = L + (v + (v v' + D v''/2) dt / 2) dt + s (1 + (v' + v s'/s) dt / 2) W + s s' (W² - dt) / 2,

where v is the drift, s = sqrt(D), and W is normal with the variance dt. A path that still runs
after many steps has forgotten its start. It ends after an exponential time, whose mean solves the
backward equation of its own law.
"""

import math
from functools import cache
from typing import NamedTuple

import numba
import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from targetstate.arrays import FloatArray
from targetstate.compiling import cached

PATHS = 1024
# The steps after which a path is ended by its mean time: if its law no longer changes, and anyway.
_ENOUGH_STEPS, _MOST_STEPS = 96, 320
# In one step, the drift and the noise move a path by at most these shares of its distance, and the
# drift changes by at most the third. The distance counts with the last share of the start added.
_BY_DRIFT, _BY_NOISE, _BY_SLOPE, _FLOOR = 0.15, 0.35, 0.25, 0.1
# The normal numbers of a path that are left for its start and its law.
OWN_NUMBERS = 5


class LawTables(NamedTuple):
    """For each of several laws: f, f', f'', s, s' and the drift for each unit of D, in `curves`.

    They are at the `distance` softening (exp(k spacing) - 1) for k = 0, 1, ..., and the last is an
    edge at which paths leave. `trends` has a factor on f, an added drift and a factor on s, at the
    times 0, `time_step`, ... The last holds from then on.
    """

    distance: FloatArray
    softening: float
    spacing: float
    curves: FloatArray
    time_step: float
    trends: FloatArray


class Origins(NamedTuple):
    """By track and path: the `start`, the factors on `force` and on s, and an added `drift`.

    A track's law is at the time `clock`, and its paths stop after the time `until`.
    """

    start: FloatArray
    force: FloatArray
    scatter: FloatArray
    drift: FloatArray
    clock: FloatArray
    until: FloatArray


class Futures(NamedTuple):
    """By track and path: the `time` of arrival or inf, and the distance at which it stopped.

    Of a path that left at the edge, the chance that it `returns` if the law goes on as it is there.
    """

    time: FloatArray
    distance: FloatArray
    returns: FloatArray


@cache
def normal_numbers() -> FloatArray:
    """A column for each path, from Sobol's sequence. All tracks share them."""
    points = qmc.Sobol(OWN_NUMBERS + _MOST_STEPS, seed=0).random(PATHS)
    return np.ascontiguousarray(ndtri(points.T.clip(1e-9, 1 - 1e-9)))


@cache
def _exponential_numbers() -> FloatArray:
    return np.random.default_rng(0).standard_exponential((_MOST_STEPS + 2, PATHS))


def futures(laws: LawTables, origins: Origins) -> Futures:
    """Path n follows law n, and the laws repeat if they are fewer."""
    shape = origins.start.shape
    found = Futures(np.full(shape, np.inf), origins.start.copy(), np.zeros(shape))
    _follow(laws, origins, normal_numbers()[OWN_NUMBERS:], _exponential_numbers(), found)
    return found


@numba.njit(error_model="numpy")
def _leaving(
    curves: FloatArray, x: FloatArray, first: int, force: float, scatter: float, drift: float
) -> tuple[float, float]:
    """From the cell `first`: the chance to reach the target before the edge, and the mean time.

    The rates between every second cell are Scharfetter and Gummel's, which hold for any drift.
    `falls` is the chance of the target before the next cell, and `wait` the mean time to either.
    """
    falls, wait, down = 1.0, 0.0, 0.0
    chance, time, reaches = 0.0, 0.0, 1.0
    for k in range(0, len(x) - 2, 2):
        width, D = x[k + 2] - x[k], (curves[k + 1, 3] * scatter) ** 2
        v = curves[k + 1, 0] * force + drift + curves[k + 1, 5] * D
        peclet = min(max(2 * v * width / D, -60.0), 60.0) + 1e-9
        below = max(D / 2, abs(v) * width / 60) / width * peclet / math.expm1(peclet)
        if k:
            up, volume = max(below + v, 0.0), (x[k + 2] - x[k - 2]) / 2
            total = up + down * falls + 1e-300
            falls, wait = down * falls / total, (volume + down * wait) / total
        if k >= max(first - 1, 2):
            chance, time = chance + reaches * falls, time + reaches * wait
            reaches *= 1 - falls
        down = below
    return chance, time


@cached
@numba.njit(nogil=True, error_model="numpy", fastmath={"contract", "arcp"})
def _follow(
    laws: LawTables, origins: Origins, normal: FloatArray, waits: FloatArray, found: Futures
) -> None:
    """A track's paths take each step together, so that the processor overlaps their work."""
    x, softening, spacing, curves, time_step, trends = laws
    paths, edge, last_time = origins.start.shape[1], x[-1], trends.shape[1] - 1
    for i in range(len(origins.clock)):
        arrival, distance, returns = found.time[i], found.distance[i], found.returns[i]
        running, count, elapsed = np.arange(paths), paths, np.zeros(paths)
        floor, until = _FLOOR * origins.start[i].mean(), origins.until[i]
        for step in range(_MOST_STEPS):
            still = 0
            for m in range(count):
                n = running[m]
                L, law = distance[n], n % len(curves)
                force, scatter = origins.force[i, n], origins.scatter[i, n]
                drift, pace = origins.drift[i, n], 1e-30
                if last_time:
                    place = max(origins.clock[i] + elapsed[n], 0.0) / time_step
                    pace += (place < last_time) / time_step
                    k = int(min(place, last_time - 1))
                    part = min(place - k, 1.0)
                    a, b = trends[law, k], trends[law, k + 1]
                    force *= a[0] + part * (b[0] - a[0])
                    drift += a[1] + part * (b[1] - a[1])
                    scatter *= a[2] + part * (b[2] - a[2])
                cell = min(int(math.log(L / softening + 1) / spacing + 0.5), len(x) - 1)
                at, offset = curves[law, cell], L - x[cell]
                bend, s_slope = at[2] * force, at[4] * scatter
                slope = at[1] * force + bend * offset
                s = abs(at[3] * scatter + s_slope * offset)
                v = at[0] * force + (slope - bend * offset / 2) * offset + drift + at[5] * s * s
                if L >= edge:
                    returns[n] = math.exp(-2 * max(v, 0.0) * edge / (s * s))
                    continue
                if step == _MOST_STEPS - 1 or (step >= _ENOUGH_STEPS and pace < 1 / time_step):
                    chance, mean = _leaving(curves[law], x, cell, force, scatter, drift)
                    time = elapsed[n] + mean * waits[-1, n]
                    if math.exp(-waits[-2, n]) >= chance:
                        far, D = curves[law, -1, 0] * force + drift, (curves[law, -1, 3] * scatter)
                        returns[n] = math.exp(-2 * max(far, 0.0) * edge / D**2)
                    elif time <= until:
                        arrival[n], distance[n] = time, 0.0
                    continue

                inverse = 1 / (L + floor)
                pace += abs(v) * inverse / _BY_DRIFT + abs(slope) / _BY_SLOPE
                pace += ((s * inverse) ** 2 + s_slope**2) / _BY_NOISE**2
                dt = min(1 / pace, until - elapsed[n])
                if last_time and place < last_time:
                    # The trend's mean over the step.
                    half = dt / time_step / 2
                    v += half * (at[0] * origins.force[i, n] * (b[0] - a[0]) + b[1] - a[1])
                W = math.sqrt(dt) * normal[step, n]
                after = L + (v + (v * slope + bend * (s * s / 2 + v * v * dt / 3)) * dt / 2) * dt
                after += (s + (s * slope + v * s_slope) * dt / 2) * W + s * s_slope * (
                    W * W - dt
                ) / 2
                # A bridge touches 0 with the chance exp(-2 L L' / (D dt)). D is that near 0.
                near = max(s - s_slope * L / 2, 0.0)
                if not L * after > near * near * dt * waits[step, n] / 2:
                    arrival[n], distance[n] = elapsed[n] + dt * L / (L + abs(after)), 0.0
                    continue
                distance[n], elapsed[n] = after, elapsed[n] + dt
                running[still] = n
                still += elapsed[n] < until * (1 - 1e-9)
            if not (count := still):
                break
