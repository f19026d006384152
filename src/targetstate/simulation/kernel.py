"""The compiled loop over a batch of paths. It pauses now and then, to let Python heed Ctrl-C."""

import math
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from targetstate.arrays import FloatArray, IntArray
from targetstate.compiling import cached
from targetstate.simulation import steps, variates
from targetstate.simulation.bridges import fill_frames
from targetstate.simulation.cells import Cells, coordinate_of, fill_cells, to_distances
from targetstate.simulation.ends import TARGET, Ends
from targetstate.simulation.steps import (
    ARRIVED,
    ESCAPED,
    OUT_OF_RANGE,
    STEP_LIMIT,
    UNDER_WAY,
    Knots,
)
from targetstate.simulation.table import LawTable

# A path drops the knots that no frame needs after this many steps, which fit the processor's cache.
_STEPS_BETWEEN_DROPS = 2**13
# The loop pauses after this many steps: a few tenths of a second.
_STEPS_BETWEEN_PAUSES = 2**22


class Batch(NamedTuple):
    """For each path: its row of the table, and the time from its hit to its last frame."""

    tracks: IntArray
    rows: IntArray
    starts: FloatArray
    lags: FloatArray
    streams: NDArray[np.uint64]
    lifetimes: FloatArray
    statuses: IntArray


@cached
@numba.njit(**variates.OPTIONS, nogil=True)
def fill_table(table: LawTable, all_cells: Cells) -> None:
    """Turn each row of the table into its part of `all_cells`."""
    for row in range(len(table.ends)):
        fill_cells(table, row, all_cells[table.first[row] : table.first[row + 1]])


@cached
@numba.njit(**variates.OPTIONS, nogil=True)
def run_paths(
    table: LawTable,
    all_cells: Cells,
    batch: Batch,
    tau: FloatArray,
    refinement: float,
    step_limit: int,
    state: Any,
    knots: Knots,
    samples: tuple[IntArray, FloatArray, FloatArray],
) -> None:
    """Go on from `state`, and add to the `samples`, until the batch's end or a pause."""
    path, taken = state[0], 0
    while path.index < len(batch.tracks) and taken < _STEPS_BETWEEN_PAUSES:
        i, row = path.index, batch.rows[path.index]
        ends, cells = table.ends[row], all_cells[table.first[row] : table.first[row + 1]]
        if path.steps == 0:
            _begin(ends, cells, batch, tau[0], path)
        if ends[TARGET].is_noiseless:
            path.time = path.X - ends[TARGET].origin
            status = ARRIVED if 0 < path.time < math.inf else OUT_OF_RANGE
        else:
            room, steps_before = path.knots + max(path.knots, _STEPS_BETWEEN_DROPS), path.steps
            status, batch.streams[i] = steps.advance(
                ends, cells, path, refinement, knots[:room], batch.streams[i]
            )
            taken += path.steps - steps_before
        if status == UNDER_WAY:
            path.knots = _keep_recent(knots[: path.knots], tau[-1])
            if 2 * path.knots <= len(knots) and path.steps < step_limit:
                continue
            status = STEP_LIMIT
        batch.statuses[i] = status
        batch.lifetimes[i] = path.time if status in (ARRIVED, ESCAPED) else math.nan
        if status == ARRIVED:
            _record(ends, cells, batch, tau, path, knots, samples)
        path.index, path.steps = i + 1, 0


@variates.inlined
def _begin(ends: Ends, cells: Cells, batch: Batch, spacing: float, path: Any) -> None:
    """Put the path at its start. Its frames are `spacing` apart."""
    path.X = coordinate_of(ends, cells, batch.starts[path.index])
    path.time, path.knots, path.largest_mu = 0.0, 0, 0.0
    path.resolution = min(spacing, steps.time_left(ends[TARGET], path.X))
    # Without a first step of random length, all paths of a weak noise would share their knots.
    path.scale, batch.streams[path.index] = variates.uniform(batch.streams[path.index])


@variates.compiled
def _keep_recent(knots: Knots, duration: float) -> int:
    """Move the knots of the last `duration` to the front. Returns their number."""
    first = len(knots)
    while first > 0 and duration >= 0:
        first -= 1
        duration -= knots[first].h
    for place in range(first, len(knots)):
        knots[place - first] = knots[place]
    return len(knots) - first


@variates.inlined
def _record(
    ends: Ends,
    cells: Cells,
    batch: Batch,
    tau: FloatArray,
    path: Any,
    knots: Knots,
    samples: tuple[IntArray, FloatArray, FloatArray],
) -> None:
    """Append the frames of a path that has arrived to the `samples`, and then its hit."""
    (track, time, value), lag, target = samples, batch.lags[path.index], ends[TARGET].origin
    last_time = min(path.time + lag, tau[-1])
    row, frames = path.samples, len(tau)
    while frames > 0 and tau[frames - 1] > last_time:
        frames -= 1
    hit = row + frames
    for frame in range(frames):
        time[row + frame] = last_time - tau[frames - 1 - frame]
    if ends[TARGET].is_noiseless:
        for frame in range(frames):
            value[row + frame] = target + tau[frames - 1 - frame] - lag
    else:
        stream = batch.streams[path.index]
        fill_frames(knots[: path.knots], ends[TARGET], tau, lag, value[row:hit], stream)
    to_distances(ends, cells, value[row:hit])
    track[row : hit + 1] = batch.tracks[path.index]
    time[hit], value[hit] = last_time, 0.0
    path.samples = hit + 1
