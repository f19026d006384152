"""Exact moments of one subpopulation, from the Fokker-Planck equation of its reverse process.

The density is a polynomial on a window that moves with the paths (Galerkin's method at the Lobatto
points), and time advances in log tau by implicit Runge-Kutta steps. For the covariance, the density
times the distance at each tau is carried along as one more column.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.distributions import Parameter
from targetstate.theory.averages import bulk
from targetstate.theory.frames import Frames, step_times
from targetstate.theory.mixture import Moments
from targetstate.theory.prediction import NotApplicable
from targetstate.theory.presence import presence
from targetstate.theory.reverse import Reverse
from targetstate.theory.spectral import (
    RADAU_3,
    RADAU_5,
    Lobatto,
    lobatto,
    radau_step,
)
from targetstate.theory.window import Window

# Below this survival a subpopulation counts as gone: what is left of it is rounding error.
_GONE = 1e-11
# In units of the last point's quadrature weight.
_THIN_LAYER = 8


@dataclass(frozen=True)
class Resolution:
    """Steps are in log tau, and take the cheaper method below `short_step`. `Window` has depth."""

    points: int
    step: float
    short_step: float
    splits: int
    depth: float


def subpopulation_moments(
    process: Reverse, start: Parameter, tau: FloatArray, resolution: Resolution
) -> Moments:
    """Moments at increasing `tau` of the paths with one gamma and one D."""
    result = Moments.of_nothing(len(tau))
    basis, log_tau = lobatto(resolution.points), np.log(tau)
    x_start = process.coordinate(bulk(start)[1])
    window = Window(process, log_tau, float(x_start), resolution.depth)
    log_tau = log_tau[~(process.return_probability(window.lower(log_tau), x_start) < _GONE)]
    if not len(log_tau):
        return result

    frames = Frames.at(window, log_tau)
    x = frames.positions(basis.points)[0]
    distances = np.exp(process.log_distance(x))
    if not np.isfinite(distances**2).all():
        raise NotApplicable(
            "The exact moments overflow: paths go beyond a distance of 1e154. "
            "Use a smaller tau, a nearer start, or a larger unit of length."
        )
    counted = presence(process, start, frames, basis) * np.exp(-frames.log_magnification(x))
    times, changes, outputs = step_times(window, log_tau, resolution.step, resolution.splits)
    short = changes < resolution.short_step
    steps = _steps(process, times, short, Frames.at(window, times), basis)

    # Column 0 is the probability at each point. Column i + 1 is that times L(tau[i]) - centres[i].
    columns = np.zeros((basis.size, len(log_tau) + 1))
    columns[:, 0] = _initial_masses(process, window, times[:1], basis)
    centres = np.zeros(len(log_tau))
    for j, count in enumerate(np.diff(outputs, prepend=0)):
        for _ in range(count):
            columns[:, : j + 1] = radau_step(*next(steps), columns[:, : j + 1])
        survival = counted[j] @ columns[:, 0]
        if survival < _GONE:
            break
        weights = counted[j] / survival
        centres[j] = (weights * distances[j]) @ columns[:, 0]
        deviations = distances[j] - centres[j]
        columns[:, j + 1] = deviations * columns[:, 0]
        carried = columns[:, 1 : j + 2]
        result.survival[j] = min(survival, 1) if math.isfinite(x_start) else 1
        result.mean[: j + 1, j] = centres[: j + 1] + weights @ carried
        result.within[: j + 1, j] = (weights * deviations) @ carried
    return result


def _initial_masses(
    process: Reverse, window: Window, log_tau: FloatArray, basis: Lobatto
) -> FloatArray:
    """The Gamma density that a constant k would give."""
    frames = Frames.at(window, log_tau)
    x, jacobian = frames.positions(basis.points)
    centre = window.centre(log_tau)
    offset = x[0] - centre
    log_density = np.maximum(process.shape(centre), 1) * (offset - np.expm1(offset))
    masses = basis.weights * jacobian[0] * np.exp(log_density - log_density.max())
    return masses / masses.sum() * np.exp(frames.log_magnification(x)[0])


def _steps(
    process: Reverse, times: FloatArray, short: BoolArray, frames: Frames, basis: Lobatto
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """For each step a method, and the rates at its stages. The grid moves evenly in a step."""
    x, jacobian = frames.positions(basis.points)
    lift = frames.log_magnification(x)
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
