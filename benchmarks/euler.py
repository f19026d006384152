"""Fixed Euler steps in numba, NumPy and diffrax: what one would write without this package.

Each returns a matrix of the distances at tau, a row for each path that arrived, NaN before its
start. A path ends at its first step at or below 0, and is given up at t = 2000.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from cases import Case

from targetstate.arrays import FloatArray, IntArray

STEP = 0.005
GIVE_UP_AT = 2000
DIFFRAX_BATCH = 200


def _lags(case: Case, step: float) -> IntArray:
    lags = np.rint(case.tau / step).astype(np.int64)
    assert np.allclose(lags * step, case.tau), "The step must divide the spacing of tau."
    return lags


def _frames(ring: FloatArray, hit: IntArray, lags: IntArray) -> FloatArray:
    """Row i of `ring` holds step k of path i at k modulo its length, up to before `hit`."""
    steps = hit[:, None] - lags
    frames = np.take_along_axis(ring, steps % ring.shape[1], axis=1)
    return np.where(steps >= 0, frames, np.nan)[hit > 0]


@cache
def _compiled_loop(alpha: int, beta: float) -> Callable[..., None]:
    # As whole constants, the exponents cost no call to pow, which would slow the loop four times.
    is_whole = beta.is_integer()
    power = int(beta if is_whole else 2 * beta)

    @numba.njit(error_model="numpy")
    def loop(gamma, D, start, step, ring, hit, generator):
        for path in range(len(hit)):
            L, place = start, 0
            for count in range(1, round(GIVE_UP_AT / step) + 1):
                ring[path, place] = L
                place = place + 1 if place + 1 < ring.shape[1] else 0
                base = L if is_whole else math.sqrt(L)
                noise = math.sqrt(D * base**power * step) * generator.standard_normal()
                L += noise - gamma * L**alpha * step
                if L <= 0:
                    hit[path] = count
                    break

    return loop


def with_numba(case: Case, paths: int, seed: int, step: float = STEP) -> FloatArray:
    model, lags, generator = case.model, _lags(case, step), np.random.default_rng(seed)
    assert model.alpha.is_integer() and (2 * model.beta).is_integer()
    loop, blocks = _compiled_loop(int(model.alpha), model.beta), []
    ring = np.zeros((50, lags[-1]))
    for first in range(0, paths, len(ring)):
        hit = np.zeros(min(len(ring), paths - first), np.int64)
        loop(model.gamma, model.D, float(case.start), step, ring, hit, generator)
        blocks.append(_frames(ring[: len(hit)], hit, lags))
    return np.concatenate(blocks)


def with_numpy(case: Case, paths: int, seed: int, step: float = STEP) -> FloatArray:
    model, lags, generator = case.model, _lags(case, step), np.random.default_rng(seed)
    ring, hit = np.zeros((lags[-1], paths)), np.zeros(paths, np.int64)
    L, alive = np.full(paths, float(case.start)), np.arange(paths)
    for count in range(round(GIVE_UP_AT / step)):
        ring[count % len(ring), alive] = L
        spread = np.sqrt(model.D * step * (L**model.beta if model.beta else 1))
        drift = model.gamma * step * L**model.alpha if model.gamma else 0
        L = L - drift + spread * generator.standard_normal(len(L))
        if L.min() <= 0:
            hit[alive[L <= 0]] = count + 1
            L, alive = L[L > 0], alive[L > 0]
            if not len(L):
                break
    return _frames(ring.T, hit, lags)


@cache
def _diffrax_solver(case: Case, step: float) -> Callable[[IntArray], Any]:
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    model = case.model

    def solve(seed):
        noise = diffrax.UnsafeBrownianPath(shape=(), key=jax.random.key(seed))
        terms = diffrax.MultiTerm(
            diffrax.ODETerm(lambda t, L, args: -model.gamma * L**model.alpha),
            diffrax.ControlTerm(lambda t, L, args: (model.D * L**model.beta) ** 0.5, noise),
        )
        solution = diffrax.diffeqsolve(
            terms,
            diffrax.Euler(),
            t0=0.0,
            t1=GIVE_UP_AT,
            dt0=step,
            y0=float(case.start),
            saveat=diffrax.SaveAt(t0=True, steps=True),
            event=diffrax.Event(lambda t, y, args, **kwargs: y <= 0),
            max_steps=round(GIVE_UP_AT / step) + 1,
            adjoint=diffrax.ForwardMode(),
            throw=False,
        )
        return solution.ys

    return jax.jit(jax.vmap(solve)).lower(np.arange(DIFFRAX_BATCH)).compile()


def with_diffrax(case: Case, paths: int, seed: int, step: float = STEP) -> FloatArray:
    """Runs whole batches only, so a call for fewer paths just compiles."""
    solve, lags = _diffrax_solver(case, step), _lags(case, step)
    blocks = [np.empty((0, len(lags)))]
    for batch in range(paths // DIFFRAX_BATCH):
        values = np.asarray(solve(seed * 10**6 + batch * DIFFRAX_BATCH + np.arange(DIFFRAX_BATCH)))
        blocks.append(_frames(values, np.argmax(values <= 0, axis=1), lags))
    return np.concatenate(blocks)
