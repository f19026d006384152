"""Estimates over bins: densities, survival and the reverse drift. `theory/binned.py` predicts them.

A share q of n paths has the binomial standard error sqrt(q (1 - q) / n). The reverse drift of Eq. 2
is estimated as the first Kramers-Moyal coefficient: the mean of

    (L(tau + h) - L(tau)) / h

over the steps that begin in a bin, for frames that are h apart.
"""

from collections.abc import Iterable, Sequence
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
    aligned: Iterable[Columns], tau: FloatArray, edges: Sequence[FloatArray]
) -> list[IntArray]:
    """The `bin_counts` of the distance at some of the recorded `tau`, each with its edges."""
    counts = [np.zeros(len(own) + 1, np.int64) for own in edges]
    for block in aligned:
        for total, time, own in zip(counts, tau, edges, strict=True):
            total += bin_counts(block["distance"][np.abs(block["tau"] - time) < 1e-9 * time], own)
    return counts


def histogram(counts: IntArray, edges: FloatArray) -> Estimates:
    """The mean density over each bin, among all that were counted. NaN if none were."""
    share, error = _shares(counts[1:-1], int(counts.sum()))
    return Estimates(centres(edges), share / np.diff(edges), error / np.diff(edges))


def survival(counts: IntArray, edges: FloatArray) -> Estimates:
    """The share of the values that are at least as large as each edge."""
    return Estimates(edges, *_shares(counts.sum() - np.cumsum(counts[:-1]), int(counts.sum())))


def from_survival_curve(curve: Columns, edges: FloatArray) -> tuple[Estimates, Estimates]:
    """From a Kaplan-Meier table: the share that arrives in each bin, and the survival at each edge.

    By Greenwood's formula, Cov[S(a), S(b)] = S(a) S(b) G(a) for a ≤ b, where G sums
    h / (n (1 - h)) over the times up to a, with the hazard h among the n tracks at risk.
    """
    S = np.append(1, curve["survival"])
    with np.errstate(divide="ignore", invalid="ignore"):
        G = np.append(0, np.cumsum(np.where(S[1:] > 0, (S[:-1] / S[1:] - 1) / curve["at_risk"], 0)))
    place = np.searchsorted(curve["time"], edges * (1 + 1e-9))
    # Once no track is watched, the curve is known only if all have arrived.
    is_known = (edges <= curve["time"][-1] * (1 + 1e-9)) | (S[-1] == 0)
    S, G = np.where(is_known, S[place], np.nan), G[place]
    variance = S[:-1] * (S[:-1] - 2 * S[1:]) * G[:-1] + S[1:] ** 2 * G[1:]
    shares = Estimates(centres(edges), -np.diff(S), np.sqrt(variance.clip(min=0)))
    return shares, Estimates(edges, S, S * np.sqrt(G))


def centres(edges: FloatArray) -> FloatArray:
    return (edges[1:] + edges[:-1]) / 2


def _shares(counts: IntArray, total: int) -> tuple[FloatArray, FloatArray]:
    n = total if total > 0 else np.nan
    share = counts / n
    return share, np.sqrt(share * (1 - share) / n)


def reverse_drift(
    aligned: Iterable[Columns], tau: FloatArray, points: IntArray, edges: FloatArray, least: int
) -> Estimates:
    """The step from these `points` of the grid `tau` to the next frame, over its duration.

    Steps are binned by the distance where they begin, and `x` is its mean. Standard errors take
    the paths as independent, not the steps: they are cluster-robust. A bin with fewer than `least`
    paths is NaN.
    """
    bins = len(edges) + 1
    sums = np.zeros((7, bins))
    for block in aligned:
        row, point, distance, _ = numbered(block, tau)
        # Samples are in forward time, so the next tau is in the row before, unless it is lost.
        is_step = (np.diff(row) == 0) & (np.diff(point) == -1)
        first = 1 + np.flatnonzero(is_step & np.isin(point[1:], points))
        begin, speed = distance[first], (distance[first - 1] - distance[first]) / tau[0]
        place = np.searchsorted(edges, begin, side="right")
        visits, visit = np.unique(row[first] * bins + place, return_inverse=True)
        # For each path in each bin: its steps, and the sums of their distances and their speeds.
        n, where, total = (np.bincount(visit, weights) for weights in (None, begin, speed))
        terms = None, n, where, total, n**2, n * total, total**2
        for line, term in zip(sums, terms, strict=True):
            line += np.bincount(visits % bins, term, bins)

    paths, n, where, total, nn, n_total, squares = np.where(sums[0] < least, np.nan, sums)[:, 1:-1]
    drift = total / n
    scatter = np.maximum(squares - 2 * drift * n_total + drift**2 * nn, 0)
    return Estimates(where / n, drift, np.sqrt(scatter * paths / (paths - 1)) / n)
