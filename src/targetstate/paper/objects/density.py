"""The aligned density R(L, tau), among the paths that are present at tau."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.estimation.curves import LEAST_CV
from targetstate.estimation.histograms import centres, distance_counts, histogram
from targetstate.estimation.stored import StoredEnsemble
from targetstate.model.ensemble import model_of, start_of
from targetstate.paper.objects.overlay import (
    BLURRED,
    NEARLY_ALL,
    NO_ESTIMATES,
    POINTS_IN_BIN,
    Overlay,
    attempt,
    bin_means,
    first_notes,
    has_paths,
    mean_and_spread,
    percent,
)
from targetstate.theory.binned import exact_density

# The bins reach so many standard deviations below the mean, and above it.
_BELOW, _ABOVE = 3.5, 4
# Beyond this CV, they are even in ln L.
_WIDE = 1.0
# A note tells if more than this share of the paths lie outside the bins.
_OUTSIDE = 0.02


@dataclass(frozen=True, eq=False)
class Densities:
    """By the point of the grid of tau. A time without a density is missing, and a note says why."""

    overlays: dict[int, Overlay]
    is_wide: bool
    notes: list[str]


def densities(ensemble: StoredEnsemble, points: Sequence[int], bins: int) -> Densities:
    notes = first_notes(curves := ensemble.curves())
    tau, (mean, spread) = curves.simulation.tau, mean_and_spread(curves)
    shown = []
    for point in sorted(set(points)):
        if np.isnan(mean[point]) and not curves.theories["exact"].converged:
            notes.append(f"At τ = {tau[point]:g}, the exact theory did not converge.")
        elif np.isnan(mean[point]):
            notes.append(f"At τ = {tau[point]:g}, too few paths are left to give a density.")
        elif spread[point] <= LEAST_CV * mean[point]:
            notes.append(f"At τ = {tau[point]:g}, all paths are at L = {mean[point]:.4g}.")
        else:
            shown.append(point)
    if not shown:
        return Densities({}, False, notes)

    is_wide = bool(np.any(spread[shown] > _WIDE * mean[shown]))
    fine = np.array([_edges(mean[point], spread[point], bins, is_wide) for point in shown])
    edges, law, start = (
        fine[:, ::POINTS_IN_BIN],
        model_of(curves.settings),
        start_of(curves.settings),
    )
    solved = attempt(lambda: exact_density(law, start, tau[shown], fine), notes)
    exact = solved.density if solved else np.full_like(fine[:, 1:], np.nan)
    estimates = [NO_ESTIMATES] * len(shown)
    if has_paths(ensemble, notes):
        counts = distance_counts(ensemble.blocks("aligned"), tau, shown, edges)
        estimates = list(map(histogram, counts, edges))

    overlays, survival = {}, curves.theories["exact"].survival
    for point, own, line, found in zip(shown, fine, exact, estimates, strict=True):
        expected = bin_means(line, own)
        overlays[point] = Overlay(centres(own), line, found, expected[: len(found.x)])
        at = f"At τ = {tau[point]:g},"
        if solved and solved.converged and np.isnan(line).all():
            notes.append(f"{at} too few paths are left for the exact theory.")
        elif survival[point] < NEARLY_ALL:
            notes.append(
                f"{at} the density is that of the {percent(survival[point])} still present."
            )
        if len(found.x) and np.isnan(found.value).all():
            notes.append(f"{at} no simulated path is left.")
        known = found.value if np.isnan(line).all() and len(found.x) else expected
        if (outside := 1 - known @ np.diff(own[::POINTS_IN_BIN])) > _OUTSIDE:
            notes.append(f"{at} {percent(outside)} of the paths lie outside the bins.")
    if any(overlay.is_blurred for overlay in overlays.values()):
        notes.append(BLURRED)
    return Densities(overlays, is_wide, notes)


def _edges(mean: float, spread: float, bins: int, is_wide: bool) -> FloatArray:
    count = POINTS_IN_BIN * bins + 1
    if is_wide:
        # As if the distance were log-normal. Near the target its tail is longer than that.
        width = math.sqrt(math.log1p((spread / mean) ** 2))
        return mean * np.exp(width * np.linspace(-_ABOVE, _BELOW, count) - width**2 / 2)
    low = max(mean - _BELOW * spread, 0)
    width = float(f"{(mean + _ABOVE * spread - low) / bins:.2g}")
    return width * (low // width + np.arange(count) / POINTS_IN_BIN)
