"""The reverse drift of aligned paths: their mean step away from the target, by distance."""

from collections.abc import Iterable

import numpy as np

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.estimation.blocks import numbered
from targetstate.estimation.histograms import Estimates


def reverse_drift(
    aligned: Iterable[Columns], tau: FloatArray, points: IntArray, edges: FloatArray, least: int
) -> Estimates:
    """The step from these `points` of the grid `tau` to the next frame, over its duration.

    Steps are binned by the distance where they begin, and `x` is its mean. Standard errors take
    the paths as independent, not the steps. A bin with fewer than `least` paths is NaN.
    """
    bins = len(edges) + 1
    sums = np.zeros((7, bins))
    for block in aligned:
        row, point, distance, _ = numbered(block, tau)
        # A path's samples are in forward time, so the next tau is in the row before.
        first = 1 + np.flatnonzero((np.diff(row) == 0) & np.isin(point[1:], points))
        begin, speed = distance[first], (distance[first - 1] - distance[first]) / tau[0]
        place = np.searchsorted(edges, begin, side="right")
        visits, visit = np.unique(row[first] * bins + place, return_inverse=True)
        n, where, total = (np.bincount(visit, one) for one in (None, begin, speed))
        for line, one in zip(sums, (None, n, where, total, n**2, n * total, total**2), strict=True):
            line += np.bincount(visits % bins, one, bins)

    paths, n, where, total, nn, n_total, squares = np.where(sums[0] < least, np.nan, sums)[:, 1:-1]
    drift = total / n
    scatter = np.maximum(squares - 2 * drift * n_total + drift**2 * nn, 0)
    return Estimates(where / n, drift, np.sqrt(scatter * paths / (paths - 1)) / n)
