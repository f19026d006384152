"""The compiled loop over a batch of paths. It pauses now and then, to let Python heed Ctrl-C."""

import math
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from targetstate.arrays import FloatArray, IntArray
from targetstate.compiling import cached
from targetstate.simulation import variates
from targetstate.simulation.draws import (
    ARRIVED,
    DUE,
    ESCAPED,
    OUT_OF_RANGE,
    STEP_LIMIT,
    UNDER_WAY,
    UNFINISHED,
    UNRESOLVED,
)
from targetstate.simulation.evaluated.frames import fill_frames
from targetstate.simulation.evaluated.program import FIRST_PARAMETER, evaluate
from targetstate.simulation.evaluated.walk import walk
from targetstate.simulation.knots import (
    STEPS_BETWEEN_DROPS,
    STEPS_BETWEEN_PAUSES,
    drop_early_knots,
    has_reached,
)
from targetstate.simulation.redraws import Redraws

# A time within this share of a tick is at the tick.
_AT_TICK = 1e-7


class Walkers(NamedTuple):
    """For each path: its row of `parameters`, and the time from its hit to its last frame.

    `course` has, by path and frame, the values of further parameters. Under a persistence,
    parameters are rows of the `pool`.
    """

    parameters: FloatArray
    course: FloatArray
    pool: FloatArray
    starts: FloatArray
    lags: FloatArray
    streams: NDArray[np.uint64]
    lifetimes: FloatArray
    statuses: IntArray


class Film(NamedTuple):
    """`values` has a row for each path, with instants that are a `tick` apart.

    They begin at the start if it `is_whole`, and otherwise end at the last frame. Moves end at each
    multiple of `interval`, which may be inf.
    """

    values: FloatArray
    tick: float
    interval: float
    is_whole: bool


@cached
@numba.njit(**variates.OPTIONS, nogil=True)
def run_walkers(
    setups: Any,
    code: IntArray,
    registers: FloatArray,
    rooms: FloatArray,
    paces: FloatArray,
    walkers: Walkers,
    redraws: Redraws,
    film: Film,
    step_limit: int,
    state: Any,
    knots: NDArray[Any],
) -> int:
    """Go on from `state` until the batch's end or a pause, and return the number of steps taken.

    It also pauses, and stays, at a path that it has to stop.
    """
    setup, path, taken = setups[0], state[0], 0
    while path.index < len(walkers.starts) and taken < STEPS_BETWEEN_PAUSES // 4:
        i, steps_before = path.index, path.steps
        if path.steps == 0:
            _begin(setup, code, registers, walkers, redraws, film, path)
        status, walkers.streams[i] = walk(
            setup, code, registers, rooms, paces, path, knots[: path.room], walkers.streams[i]
        )
        taken += path.steps - steps_before
        if status == UNFINISHED and redraws.duration == math.inf:
            status = OUT_OF_RANGE
        if status == DUE:
            status = _attend(registers, walkers, redraws, film, path)
        if film.is_whole and (status != UNDER_WAY or path.knots == path.room):
            _record_so_far(setup, walkers, film, path, knots, status)
        elif status == ARRIVED:
            _record_end(setup, walkers, film, path, knots)
        elif path.knots == path.room:
            drop_early_knots(knots, setup.horizon, path)
        if status == UNDER_WAY:
            if path.room <= len(knots) and path.steps < step_limit:
                continue
            status = STEP_LIMIT
        walkers.statuses[i] = status
        walkers.lifetimes[i] = path.time if status in (ARRIVED, ESCAPED) else math.nan
        if status in (STEP_LIMIT, OUT_OF_RANGE, UNRESOLVED):
            break
        path.index, path.steps = i + 1, 0
    return taken


@variates.inlined
def _begin(
    setup: Any,
    code: IntArray,
    registers: FloatArray,
    walkers: Walkers,
    redraws: Redraws,
    film: Film,
    path: Any,
) -> None:
    i = path.index
    path.L, path.time, path.momentum, path.q, path.inexact = walkers.starts[i], 0, 0, 1, 1
    path.knots, path.room, path.frame, path.tick = 0, STEPS_BETWEEN_DROPS, 0, 0
    path.stirred = -math.inf
    path.stay = 0.0 if redraws.persistence < math.inf else math.inf
    _attend(registers, walkers, redraws, film, path)
    if setup.inertia:
        # The momentum has been building up since long before the start.
        x, walkers.streams[i] = variates.normal(walkers.streams[i])
        path.momentum = x * math.sqrt(evaluate(code, registers, path.L, 0.0)[1] * setup.inertia / 2)


@variates.inlined
def _attend(
    registers: FloatArray, walkers: Walkers, redraws: Redraws, film: Film, path: Any
) -> int:
    """Do what is due: end the path, begin a frame, or draw anew. Returns its status."""
    i, count = path.index, walkers.parameters.shape[1]
    if has_reached(path.time, (path.frame + 1) * film.interval):
        path.frame += 1
        path.time = path.frame * film.interval
        if path.L <= 0:
            return ARRIVED
    if has_reached(path.time, redraws.duration):
        return UNFINISHED
    if path.stay <= 0:
        row, stream = variates.index(redraws.totals, walkers.streams[i])
        path.stay, walkers.streams[i] = variates.exponential(redraws.persistence, stream)
        for place in range(count):
            walkers.parameters[i, place] = walkers.pool[row, place]
    for place in range(count):
        registers[FIRST_PARAMETER + place] = walkers.parameters[i, place]
    for place in range(walkers.course.shape[2]):
        registers[FIRST_PARAMETER + count + place] = walkers.course[i, path.frame, place]
    end = min((path.frame + 1) * film.interval, redraws.duration)
    path.left, path.longest = min(path.stay, end - path.time), math.inf
    return UNDER_WAY


@variates.inlined
def _record_so_far(
    setup: Any, walkers: Walkers, film: Film, path: Any, knots: NDArray[Any], status: int
) -> None:
    """Film the ticks that the knots cover, and drop those. A path that has arrived stays there."""
    i, row = path.index, film.values[path.index]
    has_ended = status in (ARRIVED, ESCAPED)
    last = math.floor(path.time / film.tick + (-_AT_TICK if has_ended else _AT_TICK))
    last = min(max(last, 0), len(row) - 1)
    before, ticks = path.time - last * film.tick, row[path.tick : last + 1]
    stream = walkers.streams[i]
    walkers.streams[i] = fill_frames(setup, path, knots, before, film.tick, ticks, stream)
    row[0], path.tick, path.knots = walkers.starts[i], last + 1, 0
    if status == ARRIVED:
        row[path.tick :] = path.L


@variates.inlined
def _record_end(setup: Any, walkers: Walkers, film: Film, path: Any, knots: NDArray[Any]) -> None:
    """Film as many ticks before the last frame as the path has lived."""
    row, lag = film.values[path.index], walkers.lags[path.index]
    count = int(min((path.time + lag) / film.tick + _AT_TICK, len(row) - 1))
    ticks = row[len(row) - 1 - count : -1]
    fill_frames(setup, path, knots, film.tick - lag, film.tick, ticks, walkers.streams[path.index])
    row[-1] = 0.0
