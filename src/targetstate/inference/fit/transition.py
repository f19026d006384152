"""Mean and variance of the process, a given time after it was at a given distance.

They solve Kolmogorov's backward equation on a grid in u = ln L, where the generator is

    A = (rate / 2) (d²/du² + (2h - z - 1) d/du),

with the law's z and rate. In reverse time h = L s'/s for its scale function s. Forward in time
h = 0, and a path that has arrived stays at L = 0. The mean M obeys dM/dt = A M. The variance obeys
dV/dt = A V + D(L) (dM/dL)², so that no two large moments are subtracted.

If a share w(L) of paths reaches back to L before its start, the chance Q that a path lasts the time
t obeys d(wQ)/dt = A (wQ). The moments of those that last gain the drift D(L) d ln(wQ)/dL.

A fit needs many similar laws at once. They are the last axis of every array, along which the
processor works on several numbers at a time.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from targetstate.arrays import FloatArray
from targetstate.compiling import cached
from targetstate.theory import scale

# The grid, the time step and the run-up are tuned so that a step's mean and variance are within
# 0.3% of exact ones (tests/inference/test_transition.py).
GRID_STEP = 0.05
# Times are exp(k TIME_STEP) for whole k.
TIME_STEP = math.log(2) / 3
# The error of the first time step has faded after this many more.
_RUN_UP = 12
# The first stage of the two-stage, L-stable Runge-Kutta method covers this share of a time step.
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
# Beyond these numbers of standard deviations, a normal tail is its asymptotic series, and then 0.
_TAIL, _FAR_TAIL = 6.0, 8.0


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    return cached(numba.njit(nogil=True, error_model="numpy", fastmath={"contract"})(function))


inlined = numba.njit(error_model="numpy", fastmath={"contract"}, forceinline=True)
_integrate_scale = compiled(scale.integrate)


class GridLaw(NamedTuple):
    """Laws at the points `u` of an even grid: z, D(L), and the slope h of ln s."""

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
    """All that the fit needs of laws, from a column for each with its values at `points_for(u)`."""
    z = np.maximum(
        np.minimum(-2 * np.exp(points)[:, None] * force / noise, _LARGEST_Z), -_LARGEST_Z
    )
    if len(points) == len(u):
        return GridLaw(
            u, np.ascontiguousarray(z), np.ascontiguousarray(noise), np.zeros(z.shape), True
        )
    first = np.log1p(np.maximum(z[0], _LEAST_FIRST_Z))
    log_h = [
        _integrate_scale(points, *of_law)[-len(u) :]
        for of_law in zip(z.T.copy(), first, strict=True)
    ]
    grid = slice(1 - 2 * len(u), None, 2)
    return GridLaw(u, z[grid].copy(), noise[grid].copy(), np.exp(log_h).T.copy(), False)


@compiled
def _stencil(law: GridLaw) -> tuple[FloatArray, FloatArray, FloatArray]:
    """L, the drift in u, and A's weights for d²/du² and for that drift times d/du."""
    (size, laws), du = law.z.shape, law.u[1] - law.u[0]
    L, drift, stencil = np.zeros(size), np.zeros((size, laws)), np.zeros((2, size, laws))
    # These differences are exact for L itself, which is most of M.
    second, central = 1 / (2 * math.cosh(du) - 2), 1 / (2 * math.sinh(du))
    for i in range(size):
        L[i], first = math.exp(law.u[i]), central
        if i == 0:
            first = 0.0 if law.is_forward else 1 / math.expm1(du)
        elif i == size - 1:
            first = -1 / math.expm1(-du) if law.is_forward else 0.0
        for n in range(laws):
            rate = law.noise[i, n] / (2 * L[i] ** 2)
            drift[i, n] = 2 * law.h[i, n] - law.z[i, n] - 1
            stencil[0, i, n], stencil[1, i, n] = rate * second, rate * first
    return L, drift, stencil


@compiled
def _factor(stencil: FloatArray, drift: FloatArray, step: float, factors: FloatArray) -> None:
    """Factor 1 - step A."""
    below, pivot, above, second, first = factors[0], factors[1], factors[2], stencil[0], stencil[1]
    last, laws = len(drift) - 1, drift.shape[1]
    # From an edge, paths only drift into the grid. Those that drift out move freely.
    for n in range(laws):
        upper = step * max(drift[0, n] + 1, 0.0) * first[0, n]
        pivot[0, n] = 1 / (1 + upper)
        above[0, n] = upper * pivot[0, n]
    for i in range(1, last):
        for n in range(laws):
            lower = step * (second[i, n] - drift[i, n] * first[i, n])
            upper = step * (second[i, n] + drift[i, n] * first[i, n])
            inverse = 1 / (1 + upper + lower * (1 - above[i - 1, n]))
            below[i, n], pivot[i, n], above[i, n] = lower * inverse, inverse, upper * inverse
    for n in range(laws):
        lower = step * max(-drift[last, n] - 1, 0.0) * first[last, n]
        pivot[last, n] = 1 / (1 + lower * (1 - above[last - 1, n]))
        below[last, n] = lower * pivot[last, n]


@compiled
def _solve(factors: FloatArray, values: FloatArray) -> None:
    """Solve the factored tridiagonal systems in place."""
    below, pivot, above, laws = factors[0], factors[1], factors[2], values.shape[1]
    for n in range(laws):
        values[0, n] *= pivot[0, n]
    for i in range(len(values) - 1):
        for n in range(laws):
            values[i + 1, n] = values[i + 1, n] * pivot[i + 1, n] + below[i + 1, n] * values[i, n]
    for back in range(len(values) - 1):
        inner, outer = np.uint64(len(values) - 2 - back), np.uint64(len(values) - 1 - back)
        for n in range(laws):
            values[inner, n] += above[inner, n] * values[outer, n]


@compiled
def _second_stage(now: FloatArray, then: FloatArray) -> None:
    """Replace the first stage's result `then` by what the second sets out from. `now` is flat."""
    for i in range(len(now)):
        then[i] = now[i] + (then[i] - now[i]) * ((1 - _STAGE) / _STAGE)


@compiled
def transition_table(
    law: GridLaw, w: FloatArray, leak: FloatArray, first: int, table: FloatArray
) -> None:
    """Fill table[k, i] with M - L, V, dM/dL, -ln Q and d²M/dL² at the time of index first + k.

    The grid must reach well past the distances of interest on both sides. Paths from far away have
    w = 1. A share `leak` of the paths that cross the target goes on as if it were not there.
    """
    noise, (size, laws), du = law.noise, law.z.shape, law.u[1] - law.u[0]
    L, drift, stencil = _stencil(law)
    has_starts = w[size - 1, 0] < 1

    # The advance M - L, V and w Q.
    state, slope, total = np.zeros((3, size, laws)), np.zeros((size, laws)), np.zeros((size, laws))
    advance, variance, present = state[0], state[1], state[2]
    for i in range(size):
        for n in range(laws):
            present[i, n], slope[i, n], total[i, n] = w[i, n], 1.0, drift[i, n]
    moving = state.reshape(-1)[: (3 if has_starts else 2) * size * laws]
    plain, tilted = np.zeros((3, size, laws)), np.zeros((3, size, laws))
    factors = tilted if has_starts else plain
    # Forward in time, the lowest point is the target.
    lowest, time = int(law.is_forward), 0.0
    for k in range(min(first, 0) - _RUN_UP, first + len(table)):
        step = _STAGE * (math.exp(k * TIME_STEP) - time)
        time, before = math.exp(k * TIME_STEP), moving.copy()
        _factor(stencil, drift, step, plain)
        for stage in range(2):
            if stage:
                _second_stage(before, moving)
            if has_starts:
                _solve(plain, present)
                _drift_of_lasting(present, w, drift, du, total)
                _factor(stencil, total, step, tilted)
            for i in range(lowest, size):
                scale = step / (2 * L[i])
                for n in range(laws):
                    advance[i, n] += scale * noise[i, n] * (total[i, n] + 1)
            _solve(factors, advance)
            for i in range(lowest, size):
                inner = np.uint64(min(max(i - 1, 0), size - 3))
                outer = inner + np.uint64(2)
                scale = 1 / (L[outer] - L[inner])
                for n in range(laws):
                    slope[i, n] = 1 + (advance[outer, n] - advance[inner, n]) * scale
                    variance[i, n] += step * noise[i, n] * slope[i, n] ** 2
            _solve(factors, variance)
        for i in range(size if k >= first else 0):
            at, j = table[k - first, i], min(max(i, 2), size - 3)
            for n in range(laws):
                at[0, n], at[1, n], at[2, n] = (
                    advance[i, n],
                    max(variance[i, n], 1e-60),
                    slope[i, n],
                )
                at[3, n] = max(math.log(w[i, n] / present[i, n]), 0) if has_starts else 0
                at[4, n] = (slope[j + 1, n] - slope[j - 1, n]) / (L[j + 1] - L[j - 1])
                if law.is_forward:
                    at[0, n], at[1, n] = _allow_for_the_target(
                        L[i], law.z[i, n], noise[i, n] * time, leak[n], at[0, n], at[1, n]
                    )


@compiled
def _drift_of_lasting(
    present: FloatArray, w: FloatArray, drift: FloatArray, du: float, total: FloatArray
) -> None:
    size, laws = present.shape
    for i in range(size):
        for n in range(laws):
            present[i, n] = max(present[i, n], w[size - 1, n])
    for i in range(1, size - 1):
        for n in range(laws):
            total[i, n] = drift[i, n] + math.log(present[i + 1, n] / present[i - 1, n]) / du


@compiled
def _allow_for_the_target(
    L: float, z: float, free: float, leak: float, advance: float, variance: float
) -> tuple[float, float]:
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
        variance += density * free * second - gain * (2 * (L + advance) + gain)
        advance += gain
    return advance, max(variance, _LEAST_VARIANCE * min(free, L * L))


@compiled
def arrival_table(
    law: GridLaw, kept: FloatArray, reach: float, first: int, table: FloatArray
) -> None:
    """Fill table[k, i] with d ln H/dL, -d² ln H/dL² and ln H at the time of index first + k.

    H = kept + (1 - kept) P is the chance that a track is in the file, where P is that of having
    come within `reach` of the target by then.
    """
    size, laws = law.z.shape
    L, drift, stencil = _stencil(law)
    chance, factors, time = np.zeros((size, laws)), np.zeros((3, size, laws)), 0.0
    log = np.zeros((size, laws))
    for i in range(size):
        for n in range(laws if i == 0 or L[i] <= reach else 0):
            chance[i, n], stencil[0, i, n], stencil[1, i, n] = 1, 0, 0
    for k in range(min(first, 0) - _RUN_UP, first + len(table)):
        _factor(stencil, drift, _STAGE * (math.exp(k * TIME_STEP) - time), factors)
        time, before = math.exp(k * TIME_STEP), chance.reshape(-1).copy()
        _solve(factors, chance)
        _second_stage(before, chance.reshape(-1))
        _solve(factors, chance)
        if k < first:
            continue
        for i in range(size):
            for n in range(laws):
                in_file = kept[n] + (1 - kept[n]) * chance[i, n]
                log[i, n] = math.log(min(max(in_file, _LEAST_CHANCE), 1.0))
        for i in range(size):
            at, j = table[k - first, i], min(max(i, 1), size - 2)
            for n in range(laws):
                inner = (log[j, n] - log[j - 1, n]) / (L[j] - L[j - 1])
                outer = (log[j + 1, n] - log[j, n]) / (L[j + 1] - L[j])
                at[0, n], at[2, n], at[3, n], at[4, n] = (inner + outer) / 2, log[i, n], 0.0, 0.0
                at[1, n] = 2 * (inner - outer) / (L[j + 1] - L[j - 1])
