"""Exact moments of one subpopulation, from the Fokker-Planck equation of its reverse process.

The density is a polynomial on a window that moves with the paths (Galerkin's method at the Lobatto
points), and time advances in log tau by implicit Runge-Kutta steps. For the covariance, the density
times the distance at each tau is carried along as one more column.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.errors import NotApplicable
from targetstate.model.distributions import Distribution
from targetstate.polynomials import Lobatto, lobatto
from targetstate.theory.reverse import ReverseProcess
from targetstate.theory.solver.grid import MovingGrid, step_times
from targetstate.theory.solver.mixture import PopulationMoments
from targetstate.theory.solver.presence import presence
from targetstate.theory.solver.radau import RADAU_3, RADAU_5, radau_step
from targetstate.theory.solver.window import Window

# Below this survival a subpopulation counts as gone: what is left of it is rounding error.
_GONE = 1e-11
# Of log Z. A narrower density is lost in the rounding of the grid's points.
_LEAST_VARIANCE = 1e-22
# The thinnest boundary layer that the grid holds, in units of the last point's quadrature weight.
# Tuned for convergence in the survey of benchmarks/exact_solver.py.
_THIN_LAYER = 8


@dataclass(frozen=True)
class Resolution:
    """How finely to solve.

    `points` is the size of the polynomial. A `step` is in log tau, and takes the cheaper method
    below `short_step`. The first step after each tau is halved `splits` times. The window leaves
    out about exp(-depth) of the paths.
    """

    points: int
    step: float
    short_step: float
    splits: int
    depth: float


def subpopulation_moments(
    process: ReverseProcess, start: Distribution, tau: FloatArray, resolution: Resolution
) -> PopulationMoments:
    """Moments at increasing `tau` of the paths with one gamma and one D."""
    solved = Subpopulation(process, start.bulk[1], tau, resolution)
    counted = presence(process, start, solved.grid, solved.basis)[None]
    ones = np.ones(counted.shape[:2])
    return solved.moments(counted, ones, ones)


class Subpopulation:
    """The grid at each tau, as long as paths from the `farthest` start can still be present."""

    def __init__(
        self, process: ReverseProcess, farthest: float, tau: FloatArray, resolution: Resolution
    ) -> None:
        self._times, self._resolution = len(tau), resolution
        self.basis, log_tau = lobatto(resolution.points), np.log(tau)
        x_start = process.coordinate(farthest)
        self._window = Window(process, log_tau, float(x_start), resolution.depth)
        if self._window.variance(log_tau).min() < _LEAST_VARIANCE:
            raise NotApplicable(
                "The noise is so weak that the paths differ by less than 1e-11 of their distance, "
                "which the exact solver cannot resolve. Use D = 0, or the paper's formulas."
            )
        gone = process.return_probability(self._window.lower(log_tau), x_start) < _GONE
        self._log_tau = log_tau[~gone]
        self.grid = MovingGrid.at(self._window, self._log_tau)
        self._x = self.grid.positions(self.basis.points)[0]
        self.distances = np.exp(process.log_distance(self._x))
        if not np.isfinite(self.distances**2).all():
            raise NotApplicable(
                "The exact moments overflow: paths go beyond a distance of 1e154. "
                "Use a smaller tau, a nearer start, or a larger unit of length."
            )

    def moments(
        self, counted: FloatArray, weights: FloatArray, stretch: FloatArray
    ) -> PopulationMoments:
        """Moments of a mixture of copies of the subpopulation, each with L stretched by a factor.

        The first axis of each argument is the copy, and the second the time. `counted` holds the
        weights of the grid's points, from `presence`.
        """
        result = PopulationMoments.of_nothing(self._times)
        if not len(self._log_tau):
            return result
        window, basis, resolution = self._window, self.basis, self._resolution
        times, changes, outputs = step_times(
            window, self._log_tau, resolution.step, resolution.splits
        )
        short = changes < resolution.short_step
        steps = _steps(window.process, times, short, MovingGrid.at(window, times), basis)
        counted = counted * np.exp(-self.grid.log_magnification(self._x))

        # Column 0 is the probability at each point. Column i + 1 is that times L - centre at i.
        columns = np.zeros((basis.size, len(outputs) + 1))
        columns[:, 0] = _initial_masses(window, times[:1], basis)
        centres = np.zeros(len(outputs))
        for j, count in enumerate(np.diff(outputs, prepend=0)):
            for _ in range(count):
                columns[:, : j + 1] = radau_step(*next(steps), columns[:, : j + 1])
            survival = counted[:, j] @ columns[:, 0]
            present = ~(survival < _GONE)
            if not present.any():
                break
            averages = counted[present, j] / survival[present, None]
            distances = self.distances[j]
            own_centres = (averages * distances) @ columns[:, 0]
            centres[j] = own_centres[np.argmax(survival[present])]
            columns[:, j + 1] = (distances - centres[j]) * columns[:, 0]
            carried, factor = columns[:, 1 : j + 2], stretch[present, j, None]
            result.set_column(
                j,
                weights[present, j] * survival[present],
                factor * (centres[: j + 1] + averages @ carried),
                factor**2 * ((averages * (distances - own_centres[:, None])) @ carried),
            )
        return result


def _initial_masses(window: Window, log_tau: FloatArray, basis: Lobatto) -> FloatArray:
    """The Gamma density that a constant k would give."""
    grid = MovingGrid.at(window, log_tau)
    x, jacobian = grid.positions(basis.points)
    centre = window.centre(log_tau)
    offset = x[0] - centre
    log_density = np.maximum(window.process.shape(centre), 1) * (offset - np.expm1(offset))
    masses = basis.weights * jacobian[0] * np.exp(log_density - log_density.max())
    return masses / masses.sum() * np.exp(grid.log_magnification(x)[0])


def _steps(
    process: ReverseProcess, times: FloatArray, short: BoolArray, grid: MovingGrid, basis: Lobatto
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """For each step a method, and the rates at its stages. The grid moves evenly in a step."""
    x, jacobian = grid.positions(basis.points)
    lift = grid.log_magnification(x)
    lift_slope = lift @ basis.derivative.T

    def coefficients(method: FloatArray, steps: IntArray) -> Iterator[tuple[FloatArray, ...]]:
        def change(values: FloatArray) -> FloatArray:
            return (values[steps + 1] - values[steps])[:, None]

        def at_stages(values: FloatArray) -> FloatArray:
            return values[steps, None] + method.sum(axis=1)[:, None] * change(values)

        diffusion = change(times[:, None]) * np.exp(at_stages(times[:, None]) - at_stages(x))
        velocity = diffusion * process.shape(at_stages(x)) - change(x)
        stretch = at_stages(jacobian)
        return zip(
            velocity, diffusion / stretch, stretch, at_stages(lift_slope), change(lift), strict=True
        )

    methods = {True: RADAU_3, False: RADAU_5}
    streams = {key: coefficients(methods[key], np.flatnonzero(short == key)) for key in methods}
    identity = np.eye(basis.size)
    for key in short.tolist():
        velocity, diffusion, stretch, slope, growth = next(streams[key])
        gradient = basis.derivative - identity * slope[:, None]
        flux = identity * velocity[:, None] - diffusion[:, :, None] * gradient
        rates = ((basis.derivative.T + identity * slope[:, None]) * basis.weights) @ flux
        # What flows out of the window is lost, and nothing flows in. Leaving out the diffusive part
        # of that flow is stable, but makes a boundary layer, which the grid must be able to hold.
        layer_too_thin = diffusion[:, -1:] < _THIN_LAYER * basis.weights[-1] * velocity[:, -1:]
        rates[:, 0, 0] += np.minimum(velocity[:, 0], 0)
        rates[:, -1, -1] -= np.maximum(velocity[:, -1], 0)
        rates[:, -1] += layer_too_thin * diffusion[:, -1:] * gradient[:, -1]
        yield methods[key], rates / (basis.weights * stretch)[:, None] + identity * growth
