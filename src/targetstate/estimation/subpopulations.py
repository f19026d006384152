"""The covariance within subpopulations and between them (Eq. 14 and 15), from simulated paths.

This is the law of total covariance, C = [C of a subpopulation] + Cov[their means], where the
brackets average over the parameters. The means are found by piecewise linear regression.

With a continuous spread no two paths share their parameters. So paths with like parameters form a
cell, and a plane in the parameters is fitted to each cell's distances. What scatters about the
planes is the part within. Means over bins would count the slope inside a bin as within, and their
own sampling error as between.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.estimation.blocks import numbered

# Paths are split in batches of at least so many, and of about twice that at most. This bounds the
# memory.
_BATCH = 2**16
# A cell has at least so many paths for each coefficient of its plane, and this share of the root of
# their number. With up to four drawn parameters, the bias then falls faster than the error.
_PER_COEFFICIENT, _SHARE_OF_ROOT = 4, 0.2


class Split(NamedTuple):
    """A value for each pair of times, among the paths present at both."""

    within: FloatArray
    within_se: FloatArray
    between: FloatArray
    between_se: FloatArray


def split_covariance(
    aligned: Iterable[Columns], tau: FloatArray, pairs: IntArray, drawn: FloatArray, least: int
) -> Split:
    """For `pairs` of points of the grid `tau`. `drawn` has a row of parameters for each track.

    A pair of times with fewer than `least` paths is NaN.
    """
    points, columns = np.unique(pairs, return_inverse=True)
    columns = columns.reshape(pairs.shape)
    # For each pair: the paths, and for both parts the sum of their terms and its variance.
    sums = np.zeros((len(pairs), 5))
    for tracks, distances in _batches(aligned, tau, points, len(drawn)):
        is_present = ~np.isnan(distances.T)
        # Pairs that have the same paths share their planes.
        by_paths: dict[bytes, list[int]] = {}
        for pair, both in enumerate(columns):
            by_paths.setdefault(is_present[both].all(axis=0).tobytes(), []).append(pair)
        for paths, alike in by_paths.items():
            kept = np.frombuffer(paths, bool)
            if (n := int(kept.sum())) < least:
                continue
            # Only the columns of these pairs are read, and those have no gaps.
            own = np.nan_to_num(distances[:, : columns[alike].max() + 1])
            # Subtract one of the paths first, so that equal distances have a variance of 0.
            deviations = own[kept] - own[np.argmax(kept)]
            deviations = (deviations - deviations.mean(axis=0)) * math.sqrt(n / (n - 1))
            residuals, fitted = _residuals(deviations, drawn[tracks[kept]])
            for pair in alike:
                within = residuals[:, columns[pair]].prod(axis=1)
                between = deviations[:, columns[pair]].prod(axis=1) - within
                scatter = within.var() * n / (n - fitted)
                # Each coefficient picks up noise, even where the planes happen to coincide.
                of_between = max(n * between.var(), (fitted - 1) * scatter)
                sums[pair] += n, within.sum(), n * scatter, between.sum(), of_between
    sums[:, 2::2] **= 0.5
    return Split(*(sums[:, 1:] / np.where(sums[:, :1] > 0, sums[:, :1], np.nan)).T)


def _batches(
    aligned: Iterable[Columns], tau: FloatArray, points: IntArray, paths: int
) -> Iterator[tuple[IntArray, FloatArray]]:
    """Tracks, and for each a row of distances at the `points`, which is NaN once it has left."""
    tracks, rows = [], []
    for block in aligned:
        samples = numbered(block, tau)
        used = np.isin(samples.point, points)
        own, row = np.unique(block["track"][block["tau"] > 0][used], return_inverse=True)
        distances = np.full((len(own), len(points)), np.nan)
        distances[row, np.searchsorted(points, samples.point[used])] = samples.distance[used]
        tracks.append(own)
        rows.append(distances)
        # The last batch must not be a small remainder.
        if len(own) and min(sum(map(len, tracks)), paths - own[-1]) >= _BATCH:
            yield np.concatenate(tracks), np.concatenate(rows)
            tracks, rows = [], []
    if tracks:
        yield np.concatenate(tracks), np.concatenate(rows)


def _residuals(deviations: FloatArray, drawn: FloatArray) -> tuple[FloatArray, int]:
    """The residuals about each cell's plane, and the number of coefficients in all planes.

    They are enlarged for the degrees of freedom that their plane took.
    """
    if not drawn.shape[1]:
        return deviations, 1
    ranks = np.transpose([np.searchsorted(np.sort(values), values) for values in drawn.T])
    least = max(_PER_COEFFICIENT * (drawn.shape[1] + 1), _SHARE_OF_ROOT * math.sqrt(len(drawn)))
    residuals, fitted = np.empty_like(deviations), 0
    for cell in _cells(np.arange(len(drawn)), ranks, least):
        offsets = drawn[cell] - drawn[cell[0]]
        extent = np.abs(offsets).max(axis=0)
        design = np.column_stack([np.ones(len(cell)), offsets / np.where(extent > 0, extent, 1)])
        plane, _, used, _ = np.linalg.lstsq(design, deviations[cell])
        # The deviations were enlarged for their overall mean, which the planes take out again.
        factor = len(cell) / (len(cell) - used) * (1 - 1 / len(drawn))
        residuals[cell] = (deviations[cell] - design @ plane) * math.sqrt(factor)
        fitted += int(used)
    return residuals, fitted


def _cells(paths: IntArray, ranks: IntArray, least: float) -> Iterator[IntArray]:
    """The leaves of a k-d tree, each cut along the parameter that differs most.

    Equal values stay together, and no cell gets fewer than `least` paths.
    """
    if len(paths) < 2 * least:
        yield paths
        return
    own = ranks[paths]
    for axis in np.argsort(-np.ptp(own, axis=0), kind="stable"):
        middle = np.partition(own[:, axis], len(paths) // 2)[len(paths) // 2]
        halves = own[:, axis] < middle, own[:, axis] <= middle
        lower = min(halves, key=lambda half: abs(half.mean() - 0.5))
        if least <= lower.sum() <= len(paths) - least:
            yield from _cells(paths[lower], ranks, least)
            yield from _cells(paths[~lower], ranks, least)
            return
    yield paths
