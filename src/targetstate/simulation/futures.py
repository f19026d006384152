"""Many futures of each of many tracks, under laws that are given as tables.

The `simulator` draws one law's paths exactly. A forecast needs hundreds of paths a track, each with
a law of its own, and needs them only to a few percent. So a step here is a Taylor step that is as
long as the law allows, with a Brownian bridge for the target:

    L' = L + (v + (v v' + D v''/2) dt / 2) dt + s (1 + (v' + v s'/s) dt / 2) W + s s' (W² - dt) / 2,

where v is the drift, s = sqrt(D), and W is normal with the variance dt. A path that still runs
after many steps has forgotten its start. It ends after an exponential time, whose mean solves the
backward equation of its own law.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from targetstate.arrays import FloatArray
from targetstate.compiling import cached

PATHS = 512
# The steps after which a path is ended by its mean time: if its law no longer changes, and anyway.
_ENOUGH_STEPS, _MOST_STEPS = 56, 256
# In one step, the drift and the noise move a path by at most these shares of its distance, and the
# drift changes by at most the third. The distance counts with the last share of the start added.
_BY_DRIFT, _BY_NOISE, _BY_SLOPE, _FLOOR = 0.15, 0.35, 0.25, 0.1
# The normal numbers of a path that are left for its start and its law.
OWN_NUMBERS = 5


class LawTables(NamedTuple):
    """For each of several laws: f, f', f'', s, s' and the drift for each unit of D, in `curves`.

    They are at the `distance` softening (exp(k spacing) - 1) for k = 0, 1, ..., and the last is an
    edge, at which paths leave unless it `reflects` them.

    `trends` has a factor on f, an added drift and a factor on s, at the times 0, `time_step`, ...
    The last holds from then on.
    """

    distance: FloatArray
    softening: float
    spacing: float
    reflects: bool
    curves: FloatArray
    time_step: float
    trends: FloatArray


class PathStarts(NamedTuple):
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


def futures(laws: LawTables, origins: PathStarts) -> Futures:
    """Path n follows law n, and the laws repeat if they are fewer."""
    shape = origins.start.shape
    found = Futures(np.full(shape, np.inf), origins.start.copy(), np.zeros(shape))
    _follow(laws, origins, normal_numbers()[OWN_NUMBERS:], _exponential_numbers(), found)
    return found


@numba.njit(error_model="numpy", fastmath={"contract", "arcp"})
def _leaving(
    curves: FloatArray,
    x: FloatArray,
    reflects: bool,
    first: int,
    force: float,
    scatter: float,
    drift: float,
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
        peclet = 2 * v * width / D
        size = min(abs(peclet) + 1e-6, 100.0)
        against = size / (math.exp(size) - 1)
        if k:
            total = (against + max(peclet, 0.0)) / width + down * falls + 1e-300
            source = (x[k + 2] - x[k - 2]) / (curves[k, 3] * scatter) ** 2
            falls, wait = down * falls / total, (source + down * wait) / total
        if k >= max(first - 1, 2):
            chance, time = chance + reaches * falls, time + reaches * wait
            reaches *= 1 - falls
        down = (against + max(-peclet, 0.0)) / width
    if reflects:
        source = (x[-1] - x[-3]) / (curves[-1, 3] * scatter) ** 2
        return 1.0, time + reaches * (source / down + wait) / falls
    return chance, time


@numba.njit(error_model="numpy", forceinline=True)
def _trend(trends: FloatArray, law: Any, kind: int, place: float) -> tuple[float, float]:
    """Its value at a fractional index, and its rise from one index to the next."""
    last = trends.shape[1] - 1
    if not place < last:
        return trends[law, last, kind], 0.0
    k = int(place)
    rise = trends[law, k + 1, kind] - trends[law, k, kind]
    return trends[law, k, kind] + (place - k) * rise, rise


@cached
@numba.njit(nogil=True, error_model="numpy", fastmath={"contract", "arcp"})
def _follow(
    laws: LawTables, origins: PathStarts, normal: FloatArray, waits: FloatArray, found: Futures
) -> None:
    """A track's paths take each step together, so that the processor overlaps their work."""
    x, softening, spacing, reflects, curves, time_step, trends = laws
    starts, forces, scatters, drifts, clocks, untils = origins
    (arrival, distance, returns), (tracks, paths) = found, starts.shape
    edge, last_place, law_of = x[-1], trends.shape[1] - 1, np.arange(paths) % len(curves)
    for i in range(tracks):
        running, count, elapsed = np.arange(paths), paths, np.zeros(paths)
        floor, until = _FLOOR * starts[i].mean(), untils[i]
        for step in range(_MOST_STEPS):
            still = 0
            for m in range(count):
                n = np.uint64(running[m])
                L, law = distance[i, n], np.uint64(law_of[n])
                # Written so that a NaN gives an index inside the table.
                index = math.log(L / softening + 1) / spacing + 0.5
                cell = np.uint64(index if index < len(x) - 1 else len(x) - 1)
                force, scatter, drift = forces[i, n], scatters[i, n], drifts[i, n]
                is_changing, v_rise = False, 0.0
                if last_place:
                    place = max(clocks[i] + elapsed[n], 0.0) / time_step
                    factor, rise = _trend(trends, law, 0, place)
                    added, v_rise = _trend(trends, law, 1, place)
                    v_rise += curves[law, cell, 0] * force * rise
                    force, drift, is_changing = force * factor, drift + added, place < last_place
                    scatter *= _trend(trends, law, 2, place)[0]

                has_left = edge <= L and not reflects
                if has_left or step >= (_MOST_STEPS - 1 if is_changing else _ENOUGH_STEPS):
                    chance, mean = 0.0, 0.0
                    if not has_left:
                        chance, mean = _leaving(
                            curves[law], x, reflects, int(cell), force, scatter, drift
                        )
                    time = elapsed[n] + mean * waits[-1, n]
                    if math.exp(-waits[-2, n]) >= chance:
                        far = max(curves[law, -1, 0] * force + drift, 0.0)
                        barrier = 2 * far * edge / (curves[law, -1, 3] * scatter) ** 2
                        returns[i, n] = math.exp(-barrier)
                    elif time <= until:
                        arrival[i, n], distance[i, n] = time, 0.0
                    continue

                offset, bend = L - x[cell], curves[law, cell, 2] * force
                slope = curves[law, cell, 1] * force + bend * offset
                s_slope = curves[law, cell, 4] * scatter
                s = abs(curves[law, cell, 3] * scatter + s_slope * offset)
                v = curves[law, cell, 0] * force + (slope - bend * offset / 2) * offset
                v += drift + curves[law, cell, 5] * s * s

                inverse = 1 / (L + floor)
                pace = abs(v) * inverse / _BY_DRIFT + abs(slope) / _BY_SLOPE
                pace += (s * s + (s_slope * L) ** 2) * inverse**2 / _BY_NOISE**2
                dt = min(1 / (pace + is_changing / time_step), until - elapsed[n])
                W = math.sqrt(dt) * normal[step, n]
                change = v * slope + bend * (s * s / 2 + v * v * dt / 3) + v_rise / time_step
                after = L + (v + change * dt / 2) * dt + s * s_slope * (W * W - dt) / 2
                after += (s + (s * slope + v * s_slope) * dt / 2) * W
                # A bridge touches 0 with the chance exp(-2 L L' / (D dt)). D is that on its way.
                near = max(s - s_slope * L / 2, 0.0)
                if not L * after > near * near * dt * waits[step, n] / 2:
                    arrival[i, n], distance[i, n] = elapsed[n] + dt * L / (L + abs(after)), 0.0
                    continue
                if reflects:
                    after = min(after, abs(2 * edge - after))
                elif (edge - L) * (edge - after) < s * s * dt * waits[step + 1, n] / 2:
                    after = edge
                distance[i, n], elapsed[n] = after, elapsed[n] + dt
                running[still] = n
                still += elapsed[n] < until * (1 - 1e-9)
            if not (count := still):
                break
