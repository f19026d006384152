"""The true force, the free-energy force, and their sum: the drift of the aligned paths (Eq. 2)."""

from dataclasses import dataclass

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.estimation.drift import reverse_drift
from targetstate.estimation.stored import StoredEnsemble
from targetstate.model.distributions import distribution_of
from targetstate.model.ensemble import model_of, start_of
from targetstate.paper.objects.overlay import (
    NO_ESTIMATES,
    NOT_CONVERGED,
    NOTHING,
    POINTS_IN_BIN,
    Overlay,
    attempt,
    first_notes,
    has_paths,
    mean_and_spread,
)
from targetstate.paper.residuals import MIN_PATHS, rows_of
from targetstate.theory.binned import exact_drift

# Steps are taken from at most so many frames. The cost of the theory grows with their number.
_MOST_FRAMES = 100
# The bins end so many standard deviations above the mean distance.
_ABOVE = 1.5
# Steps differ visibly from the drift beyond this share of the largest force.
_VISIBLE = 0.01
# A row of normal peaks ripples by 1% if their width is half their distance.
_FILLED = 0.5


@dataclass(frozen=True, eq=False)
class Forces:
    """Exact means over the paths at each `distance`. `steps` is the drift that frames measure.

    `steps_differ` says whether the exact steps depart visibly from the drift.
    """

    distance: FloatArray
    force: FloatArray
    free_energy_force: FloatArray
    steps: Overlay
    steps_differ: bool
    notes: list[str]

    @property
    def drift(self) -> FloatArray:
        return self.force + self.free_energy_force


def forces(ensemble: StoredEnsemble, bins: int) -> Forces:
    notes = first_notes(curves := ensemble.curves())
    law, start, tau = model_of(curves.settings), start_of(curves.settings), curves.simulation.tau
    mean, spread = mean_and_spread(curves)
    low, high = mean[0] * 0.75, np.fmax.reduce(mean + np.minimum(_ABOVE * spread, 2 * mean))
    if np.isnan(low):
        too_few = "Too few paths live to the first frame. Lower tau_max."
        notes.append(too_few if curves.theories["exact"].converged else NOT_CONVERGED)
        return Forces(NOTHING, NOTHING, NOTHING, Overlay(NOTHING, NOTHING), False, notes)
    # The forces change fastest near the target, so bins are narrower there.
    high = min(1.01 * high, law.escape or np.inf)
    fine = np.linspace(np.sqrt(low), np.sqrt(high), POINTS_IN_BIN * bins + 1) ** 2
    edges = fine[::POINTS_IN_BIN]
    points = np.arange(0, max(len(tau) - 1, 1), -(-len(tau) // _MOST_FRAMES))

    solved = attempt(lambda: exact_drift(law, start, points + 1, tau[0], fine, edges), notes)
    if not all(distribution_of(one).is_fixed for one in law.parameters.values()):
        notes.append("The forces are means over the paths at each distance.")
        if _frames_show(ensemble, points):
            notes.append("Ripples come from the frames: paths move further than they scatter.")
    estimates = NO_ESTIMATES
    if has_paths(ensemble, notes):
        estimates = reverse_drift(ensemble.blocks("aligned"), tau, points, edges, MIN_PATHS)
        if len(tau) == 1:
            notes.append("One frame has no steps. Raise tau_points.")
        elif np.isnan(estimates.value).any():
            notes.append(f"Bins with fewer than {MIN_PATHS} simulated paths have no circles.")
    if solved is None or not solved.converged:
        steps = Overlay(NOTHING, NOTHING, estimates, np.full(len(estimates.x), np.nan))
        return Forces(NOTHING, NOTHING, NOTHING, steps, False, notes)
    if not (filled := ~np.isnan(solved.distance)).any():
        notes.append("Too few paths are left for the exact theory.")

    L, force, free = solved.distance[filled], solved.force[filled], solved.free_energy_force[filled]
    x, exact = solved.step_distance, solved.step_drift
    gap = np.abs(exact - np.interp(x, L, force + free)) if len(L) else NOTHING
    differ = bool(np.any(gap > _VISIBLE * np.abs([force, free]).max(initial=0)))
    return Forces(
        L, force, free, Overlay(x, exact, estimates, exact[: len(estimates.x)]), differ, notes
    )


def _frames_show(ensemble: StoredEnsemble, points: IntArray) -> bool:
    """Whether a subpopulation is found at each frame's distance, and less often between them."""
    rows = rows_of(ensemble.table("theory_moments"), "exact")
    mean, width = rows["mean"][points], np.sqrt(np.abs(rows["variance_within"][points]))
    return bool(np.any(width[1:] < _FILLED * np.diff(mean)))
