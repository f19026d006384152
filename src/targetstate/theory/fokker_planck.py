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
from targetstate.theory.averages import bulk, quadrature, share_above, stretches
from targetstate.theory.mixture import Moments
from targetstate.theory.reverse import Reverse
from targetstate.theory.spectral import (
    RADAU_3,
    RADAU_5,
    Lobatto,
    gauss_legendre,
    lobatto,
    radau_step,
)
from targetstate.theory.window import Window

# Below this survival a subpopulation counts as gone: what is left of it is rounding error.
_GONE = 1e-11
# Points are spaced in this root of Z, in which a Gamma density is smooth at 0 and has short tails.
_ROOT = 6


@dataclass(frozen=True)
class Resolution:
    """Steps are in log tau, and take the cheaper method below `short_step`. `Window` has depth."""

    points: int
    step: float
    short_step: float
    depth: float


@dataclass(frozen=True, eq=False)
class _Frames:
    """For each time, a map from [-1, 1] to the window, even in y = log(1 + (Z / Z_bend)^(1/6))."""

    low: FloatArray
    high: FloatArray
    bend: FloatArray

    @classmethod
    def at(cls, process: Reverse, window: Window, log_tau: FloatArray) -> "_Frames":
        lower, upper = window.lower(log_tau)[:, None], window.upper(log_tau)[:, None]
        # Only escaping paths leave a long tail, which needs the logarithm.
        bend = upper + 100
        if process.steepness > 1:
            bend = np.minimum(bend, process.where_log_z(0.0))
        lower = np.minimum(lower, upper - 1e-11)
        low, high = (np.logaddexp(0, (edge - bend) / _ROOT) for edge in (lower, upper))
        return cls(low, high, bend)

    def positions(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """x at the points, and its derivative."""
        half = (self.high - self.low) / 2
        y = self.low + half * (points + 1)
        return self.bend + _ROOT * (y + np.log(-np.expm1(-y))), _ROOT * half / -np.expm1(-y)

    def point_of(self, x: FloatArray) -> FloatArray:
        """The inverse of `positions`, stopping at the edges."""
        y = np.logaddexp(0, (x - self.bend) / _ROOT)
        return np.clip(2 * (y - self.low) / (self.high - self.low) - 1, -1, 1)


def subpopulation_moments(
    process: Reverse, start: Parameter, tau: FloatArray, resolution: Resolution
) -> Moments:
    """Moments at increasing `tau` of the paths with one gamma and one D."""
    result = Moments.of_nothing(len(tau))
    basis, log_tau = lobatto(resolution.points), np.log(tau)
    x_start = process.coordinate(bulk(start)[1])
    window = Window(process, log_tau, float(x_start), resolution.depth)
    log_tau = log_tau[process.return_probability(window.lower(log_tau), x_start) > _GONE]
    if not len(log_tau):
        return result

    frames = _Frames.at(process, window, log_tau)
    distances = np.exp(process.log_distance(frames.positions(basis.points)[0]))
    presence = _presence(process, start, frames, basis)
    times, changes, outputs = _times(process, window, log_tau, resolution.step)
    short = changes < resolution.short_step
    steps = _steps(process, times, short, _Frames.at(process, window, times), basis)

    # Column 0 is the probability at each point. Column i + 1 is that times L(tau[i]) - centres[i].
    columns = np.zeros((basis.size, len(log_tau) + 1))
    columns[:, 0] = _initial_masses(process, window, times[:1], basis)
    centres = np.zeros(len(log_tau))
    for j, count in enumerate(np.diff(outputs, prepend=0)):
        for _ in range(count):
            columns[:, : j + 1] = radau_step(*next(steps), columns[:, : j + 1])
        survival = presence[j] @ columns[:, 0]
        if survival < _GONE:
            break
        weights = presence[j] / survival
        centres[j] = (weights * distances[j]) @ columns[:, 0]
        deviations = distances[j] - centres[j]
        columns[:, j + 1] = deviations * columns[:, 0]
        carried = columns[:, 1 : j + 2]
        result.survival[j] = min(survival, 1) if math.isfinite(x_start) else 1
        result.mean[: j + 1, j] = centres[: j + 1] + weights @ carried
        result.within[: j + 1, j] = (weights * deviations) @ carried
    return result


def _times(
    process: Reverse, window: Window, log_tau: FloatArray, step: float
) -> tuple[FloatArray, FloatArray, IntArray]:
    """The ends of all steps, how much the window changes in each, and the indices of `log_tau`."""
    first = window.beginning
    fine = np.union1d(np.arange(first, log_tau[-1], 0.02), log_tau)
    frames = _Frames.at(process, window, fine)
    narrowing = np.diff(np.log(1 - frames.low / frames.high)[:, 0])
    travel = np.diff(window.upper(fine))
    change = np.max([np.diff(fine), np.abs(travel) / 2, 3 * np.abs(narrowing)], axis=0)
    progress = np.concatenate([[0], np.cumsum(change)]) / step
    ends = np.interp(np.concatenate([[first], log_tau]), fine, progress)
    counts = np.maximum(np.ceil(np.diff(ends)), 1).astype(np.int64)
    outputs = np.cumsum(counts)
    wanted = np.interp(np.arange(outputs[-1] + 1), np.concatenate([[0], outputs]), ends)
    times = np.interp(wanted, progress, fine)
    times[outputs] = log_tau
    return times, step * np.diff(wanted), outputs


def _initial_masses(
    process: Reverse, window: Window, log_tau: FloatArray, basis: Lobatto
) -> FloatArray:
    """The Gamma density that a constant k would give."""
    x, jacobian = _Frames.at(process, window, log_tau).positions(basis.points)
    centre = window.centre(log_tau)
    offset = x[0] - centre
    log_density = np.maximum(process.shape(centre), 1) * (offset - np.expm1(offset))
    masses = basis.weights * jacobian[0] * np.exp(log_density - log_density.max())
    return masses / masses.sum()


def _steps(
    process: Reverse, times: FloatArray, short: BoolArray, frames: _Frames, basis: Lobatto
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """For each step a method, and the rates at its stages. Each point moves at a constant speed."""
    x, jacobian = frames.positions(basis.points)
    lengths, moves, widening = np.diff(times), np.diff(x, axis=0), np.diff(jacobian, axis=0)

    def coefficients(method: FloatArray, chosen: IntArray) -> Iterator[tuple[FloatArray, ...]]:
        stage = method.sum(axis=1)[:, None]
        length, move = lengths[chosen, None, None], moves[chosen, None]
        here = x[chosen, None] + stage * move
        slope = jacobian[chosen, None] + stage * widening[chosen, None]
        diffusion = length * np.exp(times[chosen, None, None] + stage * length - here)
        velocity = diffusion * process.shape(here) - move
        return zip(velocity, diffusion / slope, basis.weights * slope, strict=True)

    methods = {True: RADAU_3, False: RADAU_5}
    streams = {key: coefficients(methods[key], np.flatnonzero(short == key)) for key in methods}
    divergence = basis.derivative.T * basis.weights
    for key in short.tolist():
        velocity, diffusion, widths = next(streams[key])
        rates = (
            divergence * velocity[:, None] - (divergence * diffusion[:, None]) @ basis.derivative
        )
        # What flows out of the window is lost, and nothing flows in.
        rates[:, 0, 0] += np.minimum(velocity[:, 0], 0)
        rates[:, -1, -1] -= np.maximum(velocity[:, -1], 0)
        yield methods[key], rates / widths[:, None]


def _presence(process: Reverse, start: Parameter, frames: _Frames, basis: Lobatto) -> FloatArray:
    """For each time, weights that keep the paths which have not yet passed their start.

    The share w of those at x is the mean of min(1, s(start) / s(x)). It has a kink, and at weak
    noise nearly a jump, so its values would not do. It solves w + w' s / s' = P(start > x), and
    the Galerkin solution of that integrates the density as accurately as the density is known.
    """
    x, jacobian = frames.positions(basis.points)
    if bulk(start)[0] == math.inf:
        return np.ones_like(x)
    above = np.zeros_like(x)
    for low, high, probability in stretches(start):
        first, last = (frames.point_of(process.coordinate(end)) for end in (low, high))
        above += probability * basis.project_step(first[:, 0])
        if low < high:
            points, weights = gauss_legendre(2 * basis.size)
            points = first + (last - first) * (points + 1) / 2
            shares = share_above(start, np.exp(process.log_distance(frames.positions(points)[0])))
            above += basis.project(points, (last - first) / 2 * weights * shares)

    starts, weights = quadrature(start, 4 * basis.size)
    at_lower_edge = process.return_probability(x[:, :1], process.coordinate(starts)) @ weights
    reach = 1 / (process.scale_slope(x) * jacobian)
    system = np.eye(basis.size) + reach[:, :, None] * basis.derivative
    system[:, 0, 0] += reach[:, 0] / basis.weights[0]
    above[:, 0] += at_lower_edge * reach[:, 0] / basis.weights[0]
    return np.linalg.solve(system, above[:, :, None])[:, :, 0]
