"""The Gaussian quasi-likelihood of each track's steps away from the target.

It uses the exact mean and variance of a step and no other feature of its distribution, so its
maximum is not biased by the skew of steps near the target, or by counts that are whole numbers.
Where D or gamma differs between tracks it is log-normal, and is integrated out track by track.
"""

import math
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.inference.filtering import Z_STEP, predict
from targetstate.inference.parameters import Theta
from targetstate.inference.starts import reaching
from targetstate.inference.steps import Steps
from targetstate.inference.transition import GRID_STEP, TIME_STEP, on_grid, transition_table

# The constants here are tuned for the speed and the coverage of the calibration study.

# In ln L: the grid takes in the nearest sample within these bounds, and adds these margins.
_NEAREST_BOUNDS, _MARGIN_BELOW, _MARGIN_ABOVE = (-12, -2.5), 1.5, 2
# The furthest that a track's own ln D or ln gamma may lie from the average.
_LARGEST_OFFSET = 6.0
# A track's posterior widens at most to the inverse root of this, in one round.
_LEAST_CURVATURE = 0.25
# The nodes have settled once their largest and their mean move are below these shares of their
# spacing, or after this many rounds.
_LARGEST_MOVE, _MEAN_MOVE, _MOST_ROUNDS = 0.3, 0.01, 12
# Table entries for one analysis: about 15 s. Data that follow the model need a small part of it.
MAX_EFFORT = 100_000_000


class Posterior(NamedTuple):
    """What each track says of its own ln D and ln gamma, relative to those of `Theta`.

    `mean` and the square `root` of the covariance have an axis for each parameter with a spread.
    """

    mean: FloatArray
    root: FloatArray


class Terms(NamedTuple):
    """Rows are quadrature nodes. `log_likelihood` has a column a track, the others one a step."""

    log_likelihood: FloatArray
    residual: FloatArray
    log_variance: FloatArray


class _Tables(NamedTuple):
    values: FloatArray
    places: FloatArray
    step_place: FloatArray
    frame_place: float


@dataclass
class Effort:
    """The work done so far, which all fits of one analysis share. A clock would not repeat."""

    entries: int = 0

    @property
    def is_spent(self) -> bool:
        return self.entries > MAX_EFFORT


@cache
def quadrature(dimensions: int) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights of the three-point Gauss-Hermite rule for a standard normal."""
    index = np.array(list(product(range(3), repeat=dimensions)), dtype=int)
    return math.sqrt(3) * (index - 1.0), np.where(index == 1, 2 / 3, 1 / 6).prod(axis=1)


def grid_for(steps: Steps) -> FloatArray:
    """ln L, from well inside the nearest sample to well past the farthest."""
    distance = np.concatenate([steps.nearest, steps.observed])
    low = np.clip(math.log(distance[distance > 0].min()), *_NEAREST_BOUNDS) - _MARGIN_BELOW
    high = math.log(distance.max()) + _MARGIN_ABOVE
    return GRID_STEP * np.arange(math.floor(low / GRID_STEP), math.ceil(high / GRID_STEP) + 1)


def _spreads(theta: Theta) -> tuple[list[int], FloatArray]:
    variances = np.array([theta.spread_D, theta.spread_gamma])
    return np.flatnonzero(variances).tolist(), variances[variances > 0]


def prior(theta: Theta, tracks: int) -> Posterior:
    variances = _spreads(theta)[1]
    return Posterior(
        np.tile(-variances / 2, (tracks, 1)), np.tile(np.diag(np.sqrt(variances)), (tracks, 1, 1))
    )


def offsets(theta: Theta, posterior: Posterior) -> FloatArray:
    """The shifts of ln D and ln gamma, by node and track."""
    which = _spreads(theta)[0]
    nodes = quadrature(len(which))[0]
    shifts = np.zeros((len(nodes), len(posterior.mean), 2))
    shifts[..., which] = posterior.mean + (posterior.root @ nodes.T).transpose(2, 0, 1)
    return shifts


@dataclass(frozen=True, eq=False)
class Likelihood:
    """`step_variance` is the unit of `Theta.error`. `starts` comes from `estimate_starts`.

    Steps that set out from within `reach` of the target inform the filter but are not scored.
    With any reach, neither is a track's first step.
    """

    steps: Steps
    u: FloatArray
    step_variance: float
    reach: float = 0.0
    starts: FloatArray | None = None
    effort: Effort = field(default_factory=Effort)

    @cached_property
    def scored(self) -> BoolArray:
        return (self.steps.origin > self.reach) & ((self.steps.previous >= 0) | (not self.reach))

    def terms(self, theta: Theta, shifts: FloatArray) -> Terms:
        steps = self.steps
        tables = self._tables(theta, shifts, steps.duration)
        out = self._filter(theta, tables, steps.nearest, steps.track, steps.observed)
        total = np.empty(shifts.shape[:2])
        for node, (residual, log_variance, hazard) in enumerate(out):
            # In place: this is where the fit spends its time.
            np.divide(steps.observed - residual, np.sqrt(log_variance), out=residual)
            np.log(log_variance, out=log_variance)
            total[node] = (
                steps.by_track((residual**2 + log_variance + 2 * hazard) * self.scored) / -2
            )
        if self.starts is not None:
            # A short track did not last one more frame.
            has_step = (steps.farthest_tau > steps.nearest_tau) | (not self.reach)
            ended = steps.is_short & (steps.farthest > self.reach) & has_step
            frame = tables._replace(step_place=np.full(steps.tracks, tables.frame_place))
            last = self._filter(
                theta, frame, steps.farthest, np.arange(steps.tracks), steps.farthest
            )
            total += ended * np.log(1e-9 - np.expm1(-last[:, 2]))
        return Terms(total, out[:, 0], out[:, 1])

    def forecast(
        self, theta: Theta, shifts: FloatArray, origin: FloatArray, duration: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """By node: mean and variance a `duration` after `origin`, and the share that lasts."""
        tables = self._tables(theta, shifts, duration)
        out = self._filter(theta, tables, origin, np.arange(len(origin)), origin)
        return out[:, 0], out[:, 1], np.exp(-out[:, 2])

    def _tables(self, theta: Theta, shifts: FloatArray, duration: FloatArray) -> _Tables:
        # A track with twice the D and twice the gamma is the same process at twice the speed.
        shifts = np.clip(shifts, -_LARGEST_OFFSET, _LARGEST_OFFSET)
        places = np.empty(shifts.shape)
        places[..., 0] = (shifts[..., 1] - shifts[..., 0]) / Z_STEP * theta.has_force
        places[..., 1] = shifts[..., 0] / TIME_STEP
        step_place = np.log(duration) / TIME_STEP
        first = min(math.floor(step_place.min()), 0)
        lowest = np.floor([places[..., 0].min(), places[..., 1].min()])
        places, step_place = places - lowest, step_place - first
        sizes = places[..., 0].max(), places[..., 1].max() + max(step_place.max(), -first)

        u = self.u
        tables = np.empty((math.ceil(sizes[0]) + 1, math.ceil(sizes[1]) + 1, len(u), 5))
        self.effort.entries += tables[..., 0].size
        for index, table in enumerate(tables):
            law = on_grid(theta.model(Z_STEP * (lowest[0] + index)), u)
            w = np.ones(len(u)) if self.starts is None else reaching(law, self.starts)
            transition_table(law, w, first + int(lowest[1]), table)
        return _Tables(tables, places, step_place, float(-first))

    def _filter(
        self, theta: Theta, tables: _Tables, start: FloatArray, track: IntArray, seen: FloatArray
    ) -> FloatArray:
        out = np.empty((len(tables.places), 3, len(track)))
        error = (theta.error * self.step_variance, theta.error_power)
        for places, rows in zip(tables.places, out, strict=True):
            predict(
                tables.values, self.u, places, tables.step_place, track, seen, start, *error, rows
            )
        return out

    def marginal(self, theta: Theta, posterior: Posterior) -> tuple[FloatArray, Posterior]:
        """Each track's log-likelihood, from nodes placed by `posterior`, and a better posterior."""
        which, variances = _spreads(theta)
        shifts = offsets(theta, posterior)
        value = self.terms(theta, shifts).log_likelihood
        if not which or not np.isfinite(value).all():
            return value.sum(axis=0), posterior
        deviation = shifts[..., which] + variances / 2
        value = value - np.sum(deviation**2 / variances + np.log(variances), axis=-1) / 2

        # Integrate the quadratic through the nodes, which stays right if they are off centre.
        nodes, weights = quadrature(len(which))
        hermite = nodes[:, :, None] * nodes[:, None, :] - np.eye(len(which))
        weighted = value.T * weights
        curvature, axes = np.linalg.eigh(-np.tensordot(weighted, hermite, 1))
        width = np.maximum(curvature, _LEAST_CURVATURE) ** -0.5
        pull = np.einsum("ij,ijk->ik", weighted @ nodes, axes) * width
        total = weighted.sum(axis=1) + np.sum(curvature / 2 + pull**2 / 2 + np.log(width), axis=1)
        total += np.log(np.abs(np.linalg.det(posterior.root)))

        root = posterior.root @ (axes * width[:, None, :])
        move = np.einsum("ijk,ik->ij", root, pull)
        mean = posterior.mean + move / np.maximum(1, np.abs(move).max(axis=1, keepdims=True))
        # The triangular root is unique, so the nodes do not turn from one round to the next.
        square = root @ root.transpose(0, 2, 1)
        square += 1e-9 * np.eye(len(which)) * np.trace(square, axis1=1, axis2=2)[:, None, None]
        limit = _LARGEST_OFFSET - 1
        return total, Posterior(np.clip(mean, -limit, limit), np.linalg.cholesky(square))

    def settled(self, theta: Theta, posterior: Posterior) -> tuple[FloatArray, Posterior]:
        """`marginal`, repeated until the nodes stay put, and the posterior that gave it."""
        for _ in range(_MOST_ROUNDS):
            used = posterior
            value, posterior = self.marginal(theta, used)
            if posterior is used or self.effort.is_spent:
                break
            width = np.diagonal(posterior.root, axis1=1, axis2=2)
            change = np.abs(posterior.mean - used.mean) + np.abs(posterior.root - used.root).max(2)
            if np.max(change / width) < _LARGEST_MOVE and np.mean(change / width) < _MEAN_MOVE:
                break
        return value, used
