"""The aligned ensemble of a Markov process with finitely many states.

With the generator Q, the rates r of arriving and the start p, a path spends the mean time
G = p (-Q)^-1 in each state. From there it arrives after the time tau with the density
u(tau) = exp(Q tau) r. With ∘ the product state by state, and for tau ≥ tau',

    survival(tau)              = G · u(tau)
    E[L(tau'); present]        = G exp(Q (tau - tau')) · (L ∘ u(tau'))
    E[L(tau) L(tau'); present] = (G ∘ L) exp(Q (tau - tau')) · (L ∘ u(tau')).

A subpopulation is the paths that arrive with the same parameters, and has its own part of r.
"""

from functools import cached_property

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.errors import NotApplicable
from targetstate.model import Law
from targetstate.model.distributions import Distribution, distribution_of
from targetstate.theory.joint.exponential import Generator, TimeSteps
from targetstate.theory.joint.states import of_counts, of_diffusion
from targetstate.theory.solver.fokker_planck import Resolution
from targetstate.theory.solver.mixture import PopulationMoments

# Steps in each doubling of the time, for a resolution whose own step in ln tau is 1.
_STEPS = 2.5
# A set of parameters with less weight may make no law, and a smaller survival is rounding error.
_NO_WEIGHT, _GONE = 1e-13, 1e-11
# The solution has lost its digits if the paths that end miss the whole by more than this.
_MOST_LOST = 1e-5
# States times steps. The solver then holds about 700 MB.
_MOST_VALUES = 20_000_000


class JointProcess:
    """At increasing `tau`, with a rule of the given size for each drawn parameter."""

    def __init__(
        self,
        law: Law,
        start: Distribution,
        tau: FloatArray,
        sizes: dict[str, int],
        resolution: Resolution,
    ) -> None:
        spreads = {name: distribution_of(value) for name, value in law.parameters.items()}
        values, weights = law.correlation.rule(spreads, dict.fromkeys(spreads, 1) | sizes)
        kept = weights > _NO_WEIGHT
        values, weights = {name: values[name][kept] for name in values}, weights[kept]
        states = (of_counts if law.counts else of_diffusion)(law, start, tau, values, resolution)
        self._law, self._tau, self._states, self._sets = law, tau, states, len(weights)
        weights, element_size = weights / weights.sum(), 1 if law.counts else resolution.points
        self._generator = Generator(states.blocks, weights, law.persistence, element_size)
        self._steps = TimeSteps(tau[0], tau[-1], round(_STEPS / resolution.step))
        if self._generator.size * len(self._steps.times) > _MOST_VALUES:
            raise NotApplicable(
                "The exact solver cannot hold so many states at so many times. Use fewer drawn "
                "parameters or smaller counts, or simulate."
            )
        self._L = np.tile(states.distance, self._sets)

        first = np.outer(weights, states.start).reshape(-1, 1)
        time_spent = -self._generator.solve(0.0, first)[:, 0]
        arrival, escape = (
            time_spent @ rates.ravel() for rates in (states.arriving, states.escaping)
        )
        is_sound = abs(arrival + escape - 1) < _MOST_LOST
        self._G, self.log_arrival = (
            time_spent / arrival * (1 if is_sound else np.nan),
            np.log(arrival),
        )

    @cached_property
    def _forward(self) -> FloatArray:
        """G and G ∘ L after each step, as [step, state, which of them]."""
        columns = np.column_stack([self._G, self._G * self._L])
        return np.array(list(self._generator.evolved(columns, self._steps.lengths)))

    def _arrivals(self) -> FloatArray:
        """A row of u for each tau."""
        rates = self._states.arriving.reshape(-1, 1)
        weights, found = (
            self._steps.interpolation(self._tau),
            np.zeros((len(self._tau), len(rates))),
        )
        for step, u in enumerate(self._generator.evolved(rates, self._steps.lengths, True)):
            rows = np.flatnonzero(weights[:, step])
            found[rows] += weights[rows, step, None] * u.T
        return found

    def survival(self) -> FloatArray:
        rates, lengths = self._states.arriving.reshape(-1, 1), self._steps.lengths
        by_step = [self._G @ u[:, 0] for u in self._generator.evolved(rates, lengths, True)]
        return self._steps.interpolation(self._tau) @ by_step

    def mean_lifetime(self) -> float:
        """The integral of the survival over all tau, which is G · (-Q)^-1 r."""
        rates = self._states.arriving.reshape(-1, 1)
        return float(-self._G @ self._generator.solve(0.0, rates, is_adjoint=True)[:, 0])

    def moments(self, is_split: bool) -> PopulationMoments:
        """Unless it `is_split` into subpopulations, all of the covariance counts as within."""
        tau, sets, (G, weighted) = self._tau, self._sets, self._forward.transpose(2, 0, 1).copy()
        rates = self._states.arriving
        columns, is_by_column = rates.reshape(-1, 1), is_split and bool(self._law.persistence)
        if is_by_column:
            columns = columns * np.repeat(np.eye(sets), rates.shape[1], axis=0)

        def by_subpopulation(rows: FloatArray, u: FloatArray) -> FloatArray:
            if is_by_column or not is_split:
                return rows @ u
            # Without new draws the sets do not mix, and one column holds all their parts of u.
            return np.einsum("akn,kn->ak", rows.reshape(len(rows), sets, -1), u.reshape(sets, -1))

        # By the step of tau'. Then by that of tau - tau', and by subpopulation.
        present, first, second = [], [], []
        for u in self._generator.evolved(columns, self._steps.lengths, is_adjoint=True):
            present.append(by_subpopulation(G[:1], u)[0])
            first.append(by_subpopulation(G, self._L[:, None] * u))
            second.append(weighted @ (self._L * u.sum(axis=1)))
        at_tau = self._steps.interpolation(tau)
        survivals, firsts, seconds = (np.tensordot(at_tau, x, 1) for x in (present, first, second))

        result = PopulationMoments.empty(len(tau), self.log_arrival)
        for j, survival in enumerate(survivals):
            if not (is_left := ~(survival < _GONE)).any():
                continue
            at_gap = self._steps.interpolation(tau[j] - tau[: j + 1])
            means = np.einsum("ia,iak->ki", at_gap, firsts[: j + 1]) / survival[:, None]
            product = np.einsum("ia,ia->i", at_gap, seconds[: j + 1]) / survival.sum()
            result.set_column(j, survival[is_left], means[is_left], np.zeros_like(means[is_left]))
            total = product - result.mean[: j + 1, j] * result.mean[j, j]
            result.within[: j + 1, j] = total - result.between[: j + 1, j]
        return result

    def bin_sums(self, edges: FloatArray, step_edges: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The `samples` and the `steps` of `theory.binned`, for a row of `edges` at each tau."""
        states, G, L, tau = self._states, self._G, self._L, self._tau

        def summed(masses: list[FloatArray], edges: FloatArray) -> FloatArray:
            if self._law.counts and len(step_edges):
                # A mean is over the counts that lie within a bin, and over none in part.
                edges = np.ceil(edges) - 0.5
            by_point = np.reshape(masses, (len(masses), self._sets, -1)).sum(axis=1)
            return np.array(
                [np.diff(states.below(x, edges), prepend=0, append=x.sum()) for x in by_point]
            )

        # The reverse drift is the rate of a step's gain as its duration goes to 0. New draws leave
        # the distance as it is, and add nothing to it.
        gain, force = states.blocks @ (G * L) - L * (states.blocks @ G), states.force.ravel()
        samples = np.zeros((4, len(tau), edges.shape[1] + 1))
        steps = np.zeros((3, len(tau), len(step_edges) + 1))
        for j, u in enumerate(self._arrivals()):
            samples[:, j] = summed(
                [G * u, G * L * u, G * force * u, (gain - G * force) * u], edges[j]
            )
            if len(step_edges) and j + 1 < len(tau):
                weights = self._steps.interpolation(tau[j + 1 : j + 2] - tau[j])[0]
                paths, then = np.tensordot(weights, self._forward, 1).T * u
                steps[:, j] = summed([paths, paths * L, then - paths * L], step_edges)
        return samples, steps
