"""Moments and covariance of a simulated ensemble that passes through memory in blocks."""

import logging
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.estimation.sums import EnsembleSums
from targetstate.tracks.simulated import align_on_grid, full_rows

log = logging.getLogger(__name__)


class NumberedBlock(NamedTuple):
    """For each sample, the places of its track and its tau. `arrived` counts the block's hits."""

    row: IntArray
    point: IntArray
    distance: FloatArray
    arrived: int


# Where no track of a block is short, a matrix of distances does without the numbers.
Summands = NumberedBlock | FloatArray


def numbered(block: Columns, tau: FloatArray) -> NumberedBlock:
    """The samples at tau > 0 of a block of whole tracks, aligned on the grid `tau`."""
    before = block["tau"] > 0
    track, point = block["track"][before], np.rint(block["tau"][before] / tau[0])
    arrived = len(before) - len(track)
    return NumberedBlock(
        track - track[:1], point.astype(np.int64) - 1, block["distance"][before], arrived
    )


def summands(block: Columns, tau: FloatArray) -> Summands:
    """What `estimate` takes of a block of aligned tracks."""
    rows = full_rows(block["track"], block["distance"], tau)
    return numbered(block, tau) if rows is None else rows


def forward_summands(samples: Columns, tau: FloatArray) -> Summands:
    """The same of a block of simulated tracks that are not aligned yet."""
    rows = full_rows(samples["track"], samples["value"], tau)
    return numbered(align_on_grid(samples, tau), tau) if rows is None else rows


def estimate(blocks: Iterable[Summands], tau: FloatArray) -> tuple[Columns, Columns]:
    """The tables of moments and of covariance. They end where the longest path does.

    The column `arrived` has the number of paths that reached the target, the same in each row.
    """
    sums, arrived = EnsembleSums(tau), 0
    for block in blocks:
        if isinstance(block, NumberedBlock):
            sums.add(block.row, block.point, block.distance)
            arrived += block.arrived
        else:
            sums.add_rows(block)
            arrived += len(block)
    table = sums.moments.table()
    rows = len(table["tau"])
    reached = int(np.searchsorted(tau, table["tau"][-1], side="right")) if rows else 0
    if not arrived:
        log.warning(
            "No path lived to the first frame and arrived, so the tables are empty. The status in "
            "paths.parquet says why. If all escaped, raise trajectories or start nearer the "
            "target. If all are unfinished, raise the duration."
        )
    elif not reached:
        log.warning("No path lived to the first frame. Lower tau_max, or start further away.")
    elif reached < len(tau):
        log.info("No path lived as long as tau = %g, so the tables end before it.", tau[reached])
    return table | {"arrived": np.full(rows, arrived)}, sums.covariance.table()
