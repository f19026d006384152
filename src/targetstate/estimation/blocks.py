"""Moments and covariance of a simulated ensemble that passes through memory in blocks."""

import logging
from collections.abc import Iterable

import numpy as np

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.estimation.sums import CovarianceSums, MomentSums

log = logging.getLogger(__name__)

# For each sample: its track's place in the block, the place of its tau, and its distance.
NumberedBlock = tuple[IntArray, IntArray, FloatArray]


def numbered(block: Columns, tau: FloatArray) -> NumberedBlock:
    """The samples at tau > 0 of a block of whole tracks, aligned on the grid `tau`."""
    before = block["tau"] > 0
    track, point = block["track"][before], np.rint(block["tau"][before] / tau[0])
    return track - track[:1], point.astype(np.int64) - 1, block["distance"][before]


def estimate(blocks: Iterable[NumberedBlock], tau: FloatArray) -> tuple[Columns, Columns]:
    """The tables of moments and of covariance. They end where the longest path does."""
    moments, covariance = MomentSums(tau), CovarianceSums(tau)
    for row, point, distance in blocks:
        moments.add(point, distance)
        covariance.add(row, point, distance)
    table = moments.table()
    if (reached := len(table["tau"])) < len(tau):
        log.info("No path lived as long as tau = %g, so the tables end before it.", tau[reached])
    if not reached:
        log.warning("No path lived to the first frame. Lower tau_max, or start further away.")
    return table, covariance.table()
