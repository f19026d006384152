"""Exact moments of one subpopulation, from the Fokker-Planck equation of its reverse process.

With the diffusion a and the pull c of `reverse_process`, the density R obeys

    dR/dtau = -d/dy (c q - dq/dy),    q = a R.

It is a polynomial on each element of the grid (the discontinuous Galerkin method), and is
held as the masses at their points. For the covariance, the density times the distance at each tau
is carried along as one more column, which obeys the same equation.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.polynomials import lobatto
from targetstate.theory.solver.elements import Elements
from targetstate.theory.solver.grid import Grid, Layout
from targetstate.theory.solver.mixture import PopulationMoments
from targetstate.theory.solver.reverse_process import ReverseProcess
from targetstate.theory.solver.stepping import RADAU_3, RADAU_5, Step, constant_steps, radau_step
from targetstate.theory.solver.window import Window

# Below this survival a subpopulation counts as gone: what is left of it is rounding error.
_GONE = 1e-11
# The solution has failed if this share of the paths left the grid while they still counted, or if
# the masses, taken without their signs, add up to this much.
_MOST_LOST, _MOST_MASS = 1e-3, 2
# The first pulse has the standard deviation of this share of its outer flank.
_FIRST_WIDTH = 0.15


@dataclass(frozen=True)
class Resolution:
    """How finely to solve.

    An element has this many `points`. The window leaves out about exp(-depth) of the paths. The
    grid never moves if `most_at_rest` elements hold their whole way. If it does, a `step` is in
    ln tau, and takes the cheaper method below `short_step`. The first step after each tau is halved
    `splits` times.
    """

    points: int
    depth: float
    most_at_rest: int
    step: float
    short_step: float
    splits: int


class Subpopulation:
    """The grid at each increasing tau, for paths that start no farther than `y_start`."""

    def __init__(
        self, process: ReverseProcess, y_start: float, tau: FloatArray, resolution: Resolution
    ) -> None:
        self.process, self._resolution = process, resolution
        self._window = window = Window(process, tau, y_start, resolution.depth)
        self._layout = layout = Layout(window, resolution.points, resolution.most_at_rest)
        self._log_tau = np.log(tau / window.unit)
        self._moving = self._log_tau[self._log_tau <= layout.rest]
        self.grids = layout.moving(self._moving) if len(self._moving) else []
        if resting := len(tau) - len(self._moving):
            self.grids += [layout.resting()] * resting
        # Ahead of the front there are only errors, which a large L would magnify.
        self.fronts = window.front_place(self._log_tau)

    def distance_ranges(self) -> FloatArray:
        """For each tau, the least and the greatest distance of a path."""
        window = self._window
        y = window.place(np.transpose([window.rear(self._log_tau), window.front(self._log_tau)]))
        return np.exp(self.process.line.log_distance(y))

    def moments(
        self, counted: Sequence[FloatArray], weights: FloatArray, stretch: FloatArray
    ) -> PopulationMoments:
        """Moments of a mixture of copies of the subpopulation, each with L stretched by a factor.

        The first axis of each argument is the time, and the second the copy. `counted` holds the
        weights of the grid's points, from `presence_weights`.
        """
        result = PopulationMoments.empty(len(counted), log_arrival=0.0)
        centres, fronts = np.zeros(len(counted)), self.fronts
        # Column 0 is the probability at each point. Column i + 1 is that times L - centre at i.
        columns = self.first_masses()[:, None]
        for j, (grid, steps) in enumerate(zip(self.grids, self.steps(), strict=True)):
            for step in steps:
                columns = step(columns)
            masses = columns[:, 0]
            if self.has_failed(masses):
                result.survival[j:] = np.nan
                break
            seen = grid.y.ravel() <= fronts[j]
            survival = counted[j] @ (seen * masses)
            if not (present := survival >= _GONE).any():
                break
            averages = seen * counted[j][present] / survival[present, None]
            distances = seen * np.exp(self.process.line.log_distance(grid.y.ravel()))
            own_centres = (averages * distances) @ masses
            centres[j] = own_centres[np.argmax(survival[present])]
            columns = np.column_stack([columns, seen * (distances - centres[j]) * masses])
            carried, factor = columns[:, 1:], stretch[j, present, None]
            result.set_column(
                j,
                weights[j, present] * survival[present],
                factor * (centres[: j + 1] + averages @ carried),
                factor**2 * ((averages * (distances - own_centres[:, None])) @ carried),
            )
        if self.process.order < 2 and np.isinf(fronts[-1]):
            return replace(result, infinite_from=int(np.argmax(np.isinf(fronts))))
        return result

    def masses(self) -> Iterator[FloatArray]:
        """The probability at each point, for each tau until the solution fails."""
        columns = self.first_masses()[:, None]
        for steps in self.steps():
            for step in steps:
                columns = step(columns)
            if self.has_failed(columns[:, 0]):
                return
            yield columns[:, 0]

    def has_failed(self, masses: FloatArray) -> bool:
        """Whether paths were lost while they still counted, or the solution is unstable."""
        least = -1 if self._window.ends_at_cap else 1 - _MOST_LOST
        return not (masses.sum() > least and np.abs(masses).sum() < _MOST_MASS)

    def first_masses(self) -> FloatArray:
        """All at the first point of a grid at rest, or a pulse whose mean T is the time."""
        if self._layout.rest == -math.inf:
            return np.eye(1, self.grids[0].y.size)[0]
        elements = self._layout.moving(np.array([self._window.beginning]))[0].elements
        width = _FIRST_WIDTH * elements.edges[-1]
        masses = elements.weights * np.exp(-((elements.points / width + width / 2) ** 2) / 2)
        return masses.ravel() / masses.sum()

    def steps(self) -> Iterator[list[Step]]:
        """For each tau, the steps that lead to it."""
        layout, resting = self._layout, self._log_tau[len(self._moving) :]
        before: list[Step] = []
        if layout.rest > -math.inf:
            ends = np.append(self._moving, layout.rest) if len(resting) else self._moving
            moves = _moving_steps(layout, ends, self._resolution)
            yield from (next(moves) for _ in self._moving)
            if not len(resting):
                return
            before = [
                *next(moves),
                partial(_come_to_rest, layout.moving(ends[-1:])[0], self.grids[-1]),
            ]
        rates = _resting_rates(self.process, self.grids[-1].elements) * self._window.unit
        for steps in constant_steps(rates, np.exp(resting) - math.exp(layout.rest)):
            yield [*before, partial(_at_rest, steps)]
            before = []


@lru_cache(maxsize=4)
def _differences(count: int, size: int) -> tuple[FloatArray, FloatArray]:
    """Matrices that give the weighted gradient at each point, and the jump at each inner edge."""
    basis, identity = lobatto(size), np.eye(count * size)
    jumps = identity[size::size] - identity[size - 1 : -1 : size]
    gradient = np.kron(np.eye(count), basis.weights[:, None] * basis.derivative)
    gradient[size::size] += jumps
    return gradient, jumps


def galerkin_rates(
    weights: FloatArray, diffusion: FloatArray, pull: FloatArray, outflow: FloatArray, size: int
) -> FloatArray:
    """The matrix in d masses / dt = rates @ masses.

    With q = diffusion times density, the flux is pull q - q', and outflow q at the far end.
    At an edge the drift carries the value from upwind. Leading axes are kept.
    """
    gradient, jumps = _differences(weights.shape[-1] // size, size)
    flux = np.eye(len(gradient)) * pull[..., None] - gradient / weights[..., None]
    upwind = np.maximum(pull[..., size::size, None], 0)
    rates = gradient.T @ flux - jumps.T @ (upwind * jumps)
    rates[..., -1, -1] -= outflow
    return rates * (diffusion / weights)[..., None, :]


def _resting_rates(process: ReverseProcess, elements: Elements) -> FloatArray:
    log_diffusion, pull = (
        process.table.interpolant(values)(elements.points.ravel())
        for values in (process.log_diffusion, process.pull)
    )
    # The slope of ln S is the exact outflow where no time is spent further on.
    outflow = process.scale_slope_at(elements.edges[-1:])[0]
    weights, diffusion = elements.weights.ravel(), np.exp(log_diffusion)
    rates = np.pad(galerkin_rates(weights, diffusion, pull, outflow, elements.basis.size), (0, 1))
    rates[-1, -2] = outflow * diffusion[-1] / weights[-1]
    return rates


def _at_rest(steps: list[Step], columns: FloatArray) -> FloatArray:
    """A last row takes up the paths that leave."""
    columns = np.concatenate([columns, np.zeros((1, columns.shape[1]))])
    for step in steps:
        columns = step(columns)
    return columns[:-1]


def _moving_steps(
    layout: Layout, log_tau: FloatArray, resolution: Resolution
) -> Iterator[list[Step]]:
    """For each tau, the steps of the moving grid that lead to it. Each must be taken once, in turn.

    In x = ln(T / tau), the drift per ln tau is exp(-x) - 1 - diffusion. Within a step the edges
    move evenly, and their speed is taken off the drift (an arbitrary Lagrangian-Eulerian method).
    """
    times, changes, outputs = layout.step_times(log_tau, resolution.step, resolution.splits)
    basis, edges = lobatto(layout.points), layout.moving_edges(times)[..., None]
    half = np.diff(edges, axis=1) / 2
    x = (edges[:, :-1] + half * (basis.points + 1)).reshape(len(times), -1)
    weights = (half * basis.weights).reshape(x.shape)
    times = times[:, None] + math.log(layout.window.unit)

    def coefficients(method: FloatArray, steps: IntArray) -> Iterator[tuple[FloatArray, ...]]:
        def change(values: FloatArray) -> FloatArray:
            return (values[steps + 1] - values[steps])[:, None]

        def at_stages(values: FloatArray) -> FloatArray:
            return values[steps, None] + method.sum(axis=1)[:, None] * change(values)

        now, here = at_stages(times), at_stages(x)
        diffusion = (
            change(times) * np.exp(now) * layout.window.process.diffusion_of_log_time(now + here)
        )
        pull = (change(times) * np.expm1(-here) - change(x)) / diffusion - 1
        return zip(at_stages(weights), diffusion, pull, strict=True)

    is_short = changes < resolution.short_step
    of_short = coefficients(RADAU_3, np.flatnonzero(is_short))
    of_long = coefficients(RADAU_5, np.flatnonzero(~is_short))

    def step(
        method: FloatArray, stages: Iterator[tuple[FloatArray, ...]], columns: FloatArray
    ) -> FloatArray:
        weights, diffusion, pull = next(stages)
        rates = galerkin_rates(weights, diffusion, pull, np.maximum(pull[:, -1], 0), basis.size)
        # A straggler that the grid overtakes is lost. Pushing it along would be unstable.
        rates[:, 0, 0] += np.minimum(pull[:, 0], 0) * diffusion[:, 0] / weights[:, 0]
        return radau_step(method, rates, columns)

    short_step, long_step = partial(step, RADAU_3, of_short), partial(step, RADAU_5, of_long)
    for up_to_tau in np.split(is_short, outputs[:-1]):
        yield [short_step if short else long_step for short in up_to_tau]


def _come_to_rest(moving: Grid, resting: Grid, columns: FloatArray) -> FloatArray:
    """Move the columns from the last moving grid to the one at rest."""
    old = moving.elements
    x, weights = old.rule(moving.coordinate(resting.elements.edges))
    # Row i is the density that a unit of mass at the point i stands for.
    densities = old.deposit(x[:, None], weights[:, None]).T / old.weights.reshape(-1, 1)
    return resting.elements.deposit(old.interpolant(moving.y)(x), densities).T @ columns
