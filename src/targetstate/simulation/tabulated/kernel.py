"""The compiled loop over a batch of paths. It pauses now and then, to let Python heed Ctrl-C."""

import math
from typing import Any

import numba
import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.compiling import cached
from targetstate.simulation import variates
from targetstate.simulation.draws import ARRIVED, DUE, ESCAPED, STEP_LIMIT, UNDER_WAY, UNFINISHED
from targetstate.simulation.knots import (
    STEPS_BETWEEN_DROPS,
    STEPS_BETWEEN_PAUSES,
    drop_early_knots,
    has_reached,
)
from targetstate.simulation.redraws import LEAP_REACH, LEAP_STEP, Redraws
from targetstate.simulation.tabulated import steps
from targetstate.simulation.tabulated.bridges import fill_frames
from targetstate.simulation.tabulated.cells import (
    Cells,
    coordinate_of,
    distance_of,
    fill_cells,
    to_distances,
)
from targetstate.simulation.tabulated.ends import TARGET, Ends
from targetstate.simulation.tabulated.steps import Knots
from targetstate.simulation.tabulated.table import LawTable

# For each path: its row of the table, and the time from its hit to its last frame. Under a
# persistence the row is the one drawn last, and the table's last row is the mean law. Compiled code
# counts references to each array that it passes on, so one array of records is the quickest.
BATCH = np.dtype(
    [(name, float) for name in ("start", "lag", "lifetime")]
    + [("track", int), ("row", int), ("status", int), ("stream", np.uint64)]
)


@cached
@numba.njit(**variates.OPTIONS, nogil=True)
def fill_table(table: LawTable, all_cells: Cells) -> None:
    """Turn each row of the table into its part of `all_cells`."""
    for row in range(len(table.ends)):
        if table.first[row] < table.first[row + 1]:
            fill_cells(table, row, all_cells[table.first[row] : table.first[row + 1]])


@cached
@numba.njit(**variates.OPTIONS, nogil=True)
def run_paths(
    all_ends: Ends,
    first: IntArray,
    all_cells: Cells,
    batch: Any,
    redraws: Redraws,
    tau: FloatArray,
    refinement: float,
    step_limit: int,
    state: Any,
    knots: Knots,
    samples: tuple[IntArray, FloatArray, FloatArray],
) -> None:
    """Go on from `state`, and add to the `samples`, until the batch's end or a pause."""
    (persistence, duration, totals, leaps), (track, time, value) = redraws, samples
    path, taken = state[0], 0
    rows = np.empty(len(tau) if persistence < math.inf else 0, np.int64)
    while path.index < len(batch) and taken < STEPS_BETWEEN_PAUSES:
        own, is_new = batch[path.index], path.steps == 0
        if is_new:
            path.time, path.distance, path.row, path.left = 0.0, own.start, own.row, duration
        is_entering = not math.isnan(path.distance)
        if is_entering and persistence < math.inf:
            _draw_row(persistence, totals, leaps, own, path)
            path.left = min(path.left, duration - path.time)
        ends, cells = all_ends[path.row], all_cells[first[path.row] : first[path.row + 1]]
        if is_entering:
            path.X, path.distance = coordinate_of(ends, cells, path.distance), math.nan
        if is_new:
            _begin(ends[TARGET], tau[0], own, path)

        steps_before = path.steps
        if ends[TARGET].is_noiseless:
            status = steps.glide(ends[TARGET], path, knots[path.knots])
        else:
            status, own.stream = steps.advance(
                ends, cells, path, refinement, knots[: path.room], own.stream
            )
        taken += path.steps - steps_before
        if status == DUE and has_reached(path.time, duration):
            status = UNFINISHED
        elif status == DUE:
            path.distance = distance_of(ends, cells, path.X, len(cells) // 2)[0]
        if status in (UNDER_WAY, DUE):
            if path.knots == path.room:
                drop_early_knots(knots, tau[-1], path)
            if path.room <= len(knots) and path.steps < step_limit:
                continue
            status = STEP_LIMIT
        own.status, own.lifetime = status, path.time if status in (ARRIVED, ESCAPED) else math.nan

        if status == ARRIVED:
            begun = path.samples
            hit = begun + _write_times(tau, path.time + own.lag, time, begun)
            frames = value[begun:hit]
            fill_frames(knots[: path.knots], ends[TARGET], tau, own.lag, frames, rows, own.stream)
            if len(rows):
                _to_distances_by_row(all_ends, first, all_cells, rows, frames)
            else:
                to_distances(ends, cells, frames)
            track[begun : hit + 1], value[hit], path.samples = own.track, 0.0, hit + 1
        path.index, path.steps = path.index + 1, 0


@variates.inlined
def _begin(target: Any, spacing: float, own: Any, path: Any) -> None:
    """Ready a path that stands at its start. Its frames are `spacing` apart."""
    path.knots, path.largest_mu, path.room = 0, 0.0, STEPS_BETWEEN_DROPS
    path.resolution = min(spacing, steps.time_left(target, path.X))
    # Without a first step of random length, all paths of a weak noise would share their knots.
    path.scale, own.stream = variates.uniform(own.stream)


@variates.inlined
def _draw_row(
    persistence: float, totals: FloatArray, leaps: FloatArray, own: Any, path: Any
) -> None:
    """Give the path its next row of the table, and its time there."""
    place = (math.log(path.distance) + LEAP_REACH) / LEAP_STEP
    path.row, path.left = len(totals), leaps[int(min(max(place, 0), len(leaps) - 1))]
    if path.left == 0:
        own.row, stream = variates.index(totals, own.stream)
        path.left, own.stream = variates.exponential(persistence, stream)
        path.row = own.row


@variates.inlined
def _write_times(tau: FloatArray, lived: float, time: FloatArray, first: int) -> int:
    """Those of a path's frames and its hit, from the place `first` on. Returns how many frames."""
    last_time, frames = min(lived, tau[-1]), len(tau)
    while frames > 0 and tau[frames - 1] > last_time:
        frames -= 1
    for frame in range(frames):
        time[first + frame] = last_time - tau[frames - 1 - frame]
    time[first + frames] = last_time
    return frames


@variates.compiled
def _to_distances_by_row(
    all_ends: Ends, first: IntArray, all_cells: Cells, rows: IntArray, values: FloatArray
) -> None:
    """`to_distances` for values that each have their own row of the table."""
    begun = 0
    for end in range(1, len(values) + 1):
        if end == len(values) or rows[end] != rows[begun]:
            row = rows[begun]
            to_distances(all_ends[row], all_cells[first[row] : first[row + 1]], values[begun:end])
            begun = end
