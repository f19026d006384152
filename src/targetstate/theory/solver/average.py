"""The average over a law's subpopulations (Eq. 9), at one level of refinement.

It is a product of Gauss rules, one for each drawn parameter. Those that are correlated share one
rule. Each subpopulation counts by its weight in the rule, times its chance of arriving.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.model import Law, Model
from targetstate.model.distributions import Distribution, Rule, distribution_of
from targetstate.theory.solver.fokker_planck import Resolution, Subpopulation
from targetstate.theory.solver.mixture import PopulationMoments
from targetstate.theory.solver.noiseless import noiseless_moments
from targetstate.theory.solver.presence import arriving_starts, presence_weights, start_range
from targetstate.theory.solver.rescaling import average_by_rescaling
from targetstate.theory.solver.reverse_process import Line, ReverseProcess
from targetstate.theory.solver.window import tabulate_process

if TYPE_CHECKING:
    from targetstate.theory.joint.process import JointProcess

# So many tables are kept for the next finer grid.
_KEPT_TABLES = 400
# From this z on, a subpopulation leaves within a small part of its lifetime.
_WEAK_NOISE = 50
# A value on the end 0 of a range has less weight than this, and may make no law.
_NO_WEIGHT = 1e-200
# Correlated values with less weight than this lie far beyond those at which the law was checked.
_NEVER_DRAWN = 1e-15
# The step in the normal score between probes, which are then at most 1e-4 of the paths apart.
_PROBE_STEP = 2.5e-4


def is_joint(law: Law) -> bool:
    """Whether its subpopulations cannot each be solved as a diffusion."""
    return bool(law.persistence or law.counts)


class Ensemble:
    """Paths from these starts, at increasing `tau`."""

    def __init__(self, start: Distribution, tau: FloatArray) -> None:
        self.start, self.tau = start, tau
        self._process = lru_cache(_KEPT_TABLES)(self._tabulate)

    def average(self, law: Law, sizes: dict[str, int], resolution: Resolution) -> PopulationMoments:
        """The moments, averaged over each parameter in `sizes` by a rule of that size.

        The last is the outermost average. All other parameters are numbers.
        """
        start, tau = self.start, self.tau
        if is_joint(law):
            # Under a persistence the split is most of the work, and is left until the end.
            return self.joint(law, sizes, resolution).moments(is_split=not law.persistence)
        if (
            isinstance(law, Model)
            and not law.correlation
            and (known := average_by_rescaling(law, sizes, start, tau, resolution))
        ):
            return known
        if len(sizes) <= 1 and not law.has_noise:
            return noiseless_moments(law, start, tau, resolution.points)
        if not sizes:
            solved, ones = self.subpopulation(law, resolution), np.ones((len(tau), 1))
            counted, log_arrival = presence_weights(solved.process, start, solved.grids)
            return replace(solved.moments(counted, ones, ones), log_arrival=log_arrival)
        total = PopulationMoments.empty(len(tau))
        for part, inner, weight in self.parts(law, sizes):
            total = total.joined(self.average(part, inner, resolution), weight)
        return total

    def joint(self, law: Law, sizes: dict[str, int], resolution: Resolution) -> "JointProcess":
        # This imports SciPy's sparse matrices, which most jobs of theory can do without.
        from targetstate.theory.joint.process import JointProcess

        return JointProcess(law, self.start, self.tau, sizes, resolution)

    def parts(self, law: Law, sizes: dict[str, int]) -> Iterator[tuple[Law, dict[str, int], float]]:
        """For each value of the last parameter: the law, the other sizes, and its weight.

        Parameters that are correlated take its place, all at once.
        """
        if names := law.correlation.names:
            own = {name: sizes[name] for name in names}
            others = {name: size for name, size in sizes.items() if name not in own}
            values, weights = law.correlation.rule(law.drawn_parameters, own)
            for row in np.flatnonzero(weights > _NEVER_DRAWN):
                part = law.subpopulation(**{name: values[name][row] for name in names})
                yield part, others, weights[row]
            return
        *inner, (name, size) = sizes.items()
        # A range of starts puts kinks into the innermost average, which the outer ones smooth.
        with_ends = (self.start.is_continuous and not inner) or self._exits_sharply(law)
        rule = distribution_of(law.parameters[name]).quadrature(size, with_ends)
        for value, weight in zip(*rule, strict=True):
            if weight > _NO_WEIGHT:
                yield law.subpopulation(**{name: value}), dict(inner), weight

    def subpopulation(self, law: Law, resolution: Resolution) -> Subpopulation:
        process = self._process(law)
        farthest = float(process.line.coordinate(start_range(self.start)[1]))
        return Subpopulation(process, farthest, self.tau, resolution)

    def log_arrival(self, law: Law) -> float:
        """ln of the chance that a path of one subpopulation reaches the target."""
        return arriving_starts(self._process(law), self.start)[2] if law.has_noise else 0.0

    def _exits_sharply(self, law: Law) -> bool:
        """The first and the last exits are then seen only by a rule with values on its ends."""
        u = np.log(self.start.bulk[1] * np.array([0.5, 1]))
        if isinstance(law, Model) or np.isinf(u[0]):
            return False
        return bool(np.abs(law.representatives()[0].z(u)).max() > _WEAK_NOISE)

    def _tabulate(self, law: Law) -> ReverseProcess:
        line = Line(law)
        return tabulate_process(line, self.tau, line.coordinate(start_range(self.start)))


@np.errstate(all="ignore")
def overlooked_share(law: Law, name: str, rule: Rule) -> float:
    """About what share of the paths has a feature that the rule for this parameter misses.

    Two rules agree if a feature lies between their points, as the peak of exp(-(100 g - 40)^2) may.
    Solving the law for thousands of values would be slow, but evaluating such a function is not.
    """
    values, weights = rule
    if not (functions := law.functions_of(name, values)):
        return 0.0
    probes, probe_weights = distribution_of(law.parameters[name]).fine_rule(_PROBE_STEP)
    shares = []
    for found, probed in zip(functions, law.functions_of(name, probes), strict=True):
        scale = _finite_mean(np.abs(probed), probe_weights)
        # The arc tangent is bounded, so paths count by their number and not by a heavy tail.
        true = _finite_mean(np.arctan2(probed, scale), probe_weights)
        shares.append(abs(_finite_mean(np.arctan2(found, scale), weights) - true))
    return max(shares)


def _finite_mean(values: FloatArray, weights: FloatArray) -> float:
    """A value that is not finite counts as 0: far out in a tail, a function may overflow."""
    return float(np.average(np.nan_to_num(values, posinf=0, neginf=0), weights=weights))
