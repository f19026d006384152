"""Densities and survival from counts of paths, with binomial standard errors."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.estimation.blocks import numbered


class Estimates(NamedTuple):
    """Values with their standard errors, at the places `x`."""

    x: FloatArray
    value: FloatArray
    error: FloatArray


def bin_counts(values: FloatArray, edges: FloatArray) -> IntArray:
    """The first and the last count are of all that lies outside the edges."""
    return np.bincount(np.searchsorted(edges, values, side="right"), minlength=len(edges) + 1)


def distance_counts(
    aligned: Iterable[Columns], tau: FloatArray, points: Iterable[int], edges: FloatArray
) -> IntArray:
    """The `bin_counts` of the distance at some points of the grid `tau`, each with its edges."""
    counts = np.zeros((len(edges), edges.shape[1] + 1), np.int64)
    for block in aligned:
        samples = numbered(block, tau)
        for total, point, own in zip(counts, points, edges, strict=True):
            total += bin_counts(samples.distance[samples.point == point], own)
    return counts


def histogram(counts: IntArray, edges: FloatArray) -> Estimates:
    """The mean density over each bin, among all that were counted. NaN if none were."""
    share, error = _shares(counts[1:-1], int(counts.sum()))
    return Estimates(centres(edges), share / np.diff(edges), error / np.diff(edges))


def survival(counts: IntArray, edges: FloatArray) -> Estimates:
    """The share of the values that are at least as large as each edge."""
    return Estimates(edges, *_shares(counts.sum() - np.cumsum(counts[:-1]), int(counts.sum())))


def centres(edges: FloatArray) -> FloatArray:
    return (edges[1:] + edges[:-1]) / 2


def _shares(counts: IntArray, total: int) -> tuple[FloatArray, FloatArray]:
    share = counts / (total or np.nan)
    return share, np.sqrt(share * (1 - share) / (total or np.nan))
