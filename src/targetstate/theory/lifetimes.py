"""The exact distribution of lifetimes, which are the first-passage times to the target.

A path is present at tau if its lifetime is at least tau. So the solver's survival S(tau) is their
survival function, and -dS/dtau their density.
"""

from dataclasses import dataclass, replace

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.errors import NotApplicable
from targetstate.model import Law
from targetstate.model.distributions import Parameter, distribution_of
from targetstate.theory.binned import TOLERANCE
from targetstate.theory.solver.average import Ensemble, is_joint
from targetstate.theory.solver.fokker_planck import Resolution
from targetstate.theory.solver.mixture import PopulationMoments
from targetstate.theory.solver.presence import presence_weights
from targetstate.theory.solver.refinement import errors_by_time, refine, solvable_start

# The search for a range tries so many times at once. Its reach grows by this factor each round.
_TRIED, _GROWTH, _MOST_ROUNDS = 25, 5.0, 14
# Lifetimes that differ by less than this share are equal.
SAME_LIFETIME = 1e-6


@dataclass(frozen=True, eq=False)
class ExactLifetimes:
    """Among the paths that arrive: the share that outlives each edge, and each bin's density."""

    survival: FloatArray
    density: FloatArray
    converged: bool


class SurvivalAlone(Ensemble):
    """It leaves out the covariance of each subpopulation, which is most of the work."""

    def average(self, law: Law, sizes: dict[str, int], resolution: Resolution) -> PopulationMoments:
        if is_joint(law):
            joint = self.joint(law, sizes, resolution)
            return replace(
                PopulationMoments.empty(len(self.tau), joint.log_arrival), survival=joint.survival()
            )
        if sizes or not law.has_noise:
            return super().average(law, sizes, resolution)
        solved = self.subpopulation(law, resolution)
        counted, log_arrival = presence_weights(solved.process, self.start, solved.grids)
        result = PopulationMoments.empty(len(self.tau), log_arrival)
        result.survival[:] = np.nan
        for j, masses in enumerate(solved.masses()):
            seen = solved.grids[j].y.ravel() <= solved.fronts[j]
            result.survival[j] = counted[j][0] @ (masses * seen)
        return result


def exact_lifetimes(law: Law, start: Parameter, edges: FloatArray) -> ExactLifetimes:
    """For increasing `edges` above 0. NaN where too few paths are left, or refinement fails."""
    ensemble = SurvivalAlone(distribution_of(solvable_start(law, start)), edges)

    def difference(fine: PopulationMoments, coarse: PopulationMoments) -> FloatArray:
        """The survival against itself, and each bin's share against that of the fullest."""
        shares, others = -np.diff(fine.survival, prepend=1), -np.diff(coarse.survival, prepend=1)
        fullest = np.fmax.reduce(shares[1:], initial=1 / len(edges))
        of_survival = np.abs(coarse.survival / fine.survival - 1)
        return errors_by_time(np.maximum(np.abs(shares - others) / fullest, of_survival))

    found = refine(law, ensemble.average, difference, TOLERANCE)
    survival, kept = np.clip(found.solution.survival, 0, 1), found.converged_times()
    density = np.maximum(-np.diff(survival), 0) / np.diff(edges)
    # The bin in which the last paths leave needs only that next to none are left at its end.
    bins_kept = max(kept - 1, 0) if found.failures else kept
    survival[kept:] = density[bins_kept:] = np.nan
    return ExactLifetimes(survival, density, not found.failures)


def lifetime_range(
    law: Law, start: Parameter, guess: float, shares: tuple[float, float]
) -> tuple[float, float]:
    """Roughly, the lifetimes that these two shares of the paths stay below."""
    spread, low, high, reach = distribution_of(start), guess / _GROWTH, guess, 1.0

    def no_difference(fine: PopulationMoments, _: PopulationMoments) -> FloatArray:
        return errors_by_time(np.zeros_like(fine.survival))

    for _ in range(_MOST_ROUNDS):
        times = np.geomspace(low, high, _TRIED)
        solved = refine(law, SurvivalAlone(spread, times).average, no_difference, np.inf).solution
        first, last = np.searchsorted(np.fmax.accumulate(1 - solved.survival), shares)
        if first == 0 or last == _TRIED:
            reach *= _GROWTH
            low = low / reach if first == 0 else times[first - 1]
            high = high * reach if last == _TRIED else times[last]
            continue
        low, high = times[first - 1], times[last]
        if last - first > _TRIED / 2 or high < low * (1 + SAME_LIFETIME):
            return float(low), float(high)
    raise NotApplicable("The lifetimes span too many decades to be found without a simulation.")
