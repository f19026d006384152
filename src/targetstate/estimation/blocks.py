"""Moments and covariance of a simulated ensemble that passes through memory in blocks."""

import logging
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.estimation.sums import CovarianceSums, MomentSums

log = logging.getLogger(__name__)


class NumberedBlock(NamedTuple):
    """For each sample, the places of its track and its tau. `arrived` counts the block's hits."""

    row: IntArray
    point: IntArray
    distance: FloatArray
    arrived: int


def numbered(block: Columns, tau: FloatArray) -> NumberedBlock:
    """The samples at tau > 0 of a block of whole tracks, aligned on the grid `tau`."""
    before = block["tau"] > 0
    track, point = block["track"][before], np.rint(block["tau"][before] / tau[0])
    arrived = len(before) - len(track)
    return NumberedBlock(
        track - track[:1], point.astype(np.int64) - 1, block["distance"][before], arrived
    )


def estimate(blocks: Iterable[NumberedBlock], tau: FloatArray) -> tuple[Columns, Columns]:
    """The tables of moments and of covariance. They end where the longest path does.

    The column `arrived` has the number of paths that reached the target, the same in each row.
    """
    moments, covariance, arrived = MomentSums(tau), CovarianceSums(tau), 0
    for block in blocks:
        moments.add(block.point, block.distance)
        covariance.add(block.row, block.point, block.distance)
        arrived += block.arrived
    table = moments.table()
    reached = len(table["tau"])
    if not arrived:
        log.warning(
            "No path lived to the first frame and arrived, so the tables are empty. The status in "
            "paths.parquet says why. If all escaped, raise trajectories or start nearer the target."
        )
    elif not reached:
        log.warning("No path lived to the first frame. Lower tau_max, or start further away.")
    elif reached < len(tau):
        log.info("No path lived as long as tau = %g, so the tables end before it.", tau[reached])
    return table | {"arrived": np.full(reached, arrived)}, covariance.table()
