"""The Gaussian quasi-likelihood of each track's steps, forward or backward in time.

It uses the exact mean and variance of a step and no other feature of its distribution, so its
maximum is not biased by the skew of steps near the target, or by counts that are whole numbers.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.inference.filtering import Z_STEP, Imprecision, Lookup, predict
from targetstate.inference.parameters import Theta
from targetstate.inference.starts import reaching
from targetstate.inference.steps import Steps
from targetstate.inference.transition import (
    GRID_STEP,
    TIME_STEP,
    GridLaw,
    arrival_table,
    on_grid,
    points_for,
    transition_table,
)

# The constants here are tuned for the speed and the coverage of the calibration study.

# In ln L: the grid takes in the nearest sample within these bounds, and adds these margins.
_NEAREST_BOUNDS, _MARGIN_BELOW, _MARGIN_ABOVE = (-12, -2.5), 1.5, 2
# Forward in time the grid's edge is the target, and lies this much further in, or here.
_TARGET_MARGIN, _NEAREST_TARGET = 2.0, -11.0
# The furthest that the logarithm of a track's own factor on noise or force may lie from 0.
LARGEST_OFFSET = 6.0
# Arrivals are not scored in their last frames before the deadline, where no step is normal.
_LAST_FRAMES = 2.5
# Table entries for one fit with its selection of a model: about 15 s. Data that follow the model
# need a small part of it.
MAX_EFFORT = 100_000_000
_NO_TABLE = np.empty((0, 0, 0, 0))


class Terms(NamedTuple):
    """Rows are quadrature nodes. The first two have a column a track, the others one a step.

    `ending` is the part of `log_likelihood` from a short track's failing to last one more frame.
    """

    log_likelihood: FloatArray
    ending: FloatArray
    expected: FloatArray
    log_variance: FloatArray
    hazard: FloatArray
    residual: FloatArray


class Tables(NamedTuple):
    """Transition and arrival tables, where each node of each track reads them, and their times."""

    moments: FloatArray
    arrival: FloatArray
    places: FloatArray
    first: int


@dataclass
class Effort:
    """The work done so far, which related fits share. A clock would not repeat."""

    entries: int = 0

    @property
    def is_spent(self) -> bool:
        return self.entries > MAX_EFFORT


@dataclass(frozen=True, eq=False)
class Likelihood:
    """`step_variance` is the unit of the error in `Theta`. `starts` is from `estimate_starts`.

    Steps are scored if they set out from above `low` and up to `high`, and a track's first step
    unless it `skips_first`. The others only inform the filter. A choice by the past biases nothing.
    """

    steps: Steps
    step_variance: float
    low: float = 0.0
    high: float = math.inf
    skips_first: bool = False
    starts: FloatArray | None = None
    effort: Effort = field(default_factory=Effort)

    @cached_property
    def u(self) -> FloatArray:
        """ln L, from well inside the nearest sample to well past the farthest."""
        distance = self.steps.samples()[2]
        low = np.clip(math.log(distance[distance > 0].min()), *_NEAREST_BOUNDS) - _MARGIN_BELOW
        if self.steps.is_forward:
            low = max(low - _TARGET_MARGIN, _NEAREST_TARGET)
        high = math.log(distance.max()) + _MARGIN_ABOVE
        return GRID_STEP * np.arange(math.floor(low / GRID_STEP), math.ceil(high / GRID_STEP) + 1)

    def in_range(self, L: FloatArray) -> BoolArray:
        return (L > self.low) & (L <= self.high)  # noqa: SIM300

    @cached_property
    def scored(self) -> BoolArray:
        steps = self.steps
        scored = self.in_range(steps.origin) & ((steps.previous >= 0) | (not self.skips_first))
        return scored if steps.remaining is None else scored & (steps.remaining > _LAST_FRAMES)

    @cached_property
    def covered(self) -> FloatArray:
        """The distances at both ends of the scored steps, off the target."""
        ends = np.append(self.steps.origin[self.scored], self.steps.observed[self.scored])
        return np.sort(ends[self.steps.to_user(ends) > 0])

    @cached_property
    def _points(self) -> tuple[FloatArray, FloatArray]:
        points = points_for(self.u, self.steps.is_forward)
        return points, np.exp(points)

    @cached_property
    def _times(self) -> tuple[FloatArray, FloatArray]:
        return time_places(self.steps.duration), time_places(self.steps.remaining)

    def laws(self, theta: Theta, log_factors: FloatArray) -> list[GridLaw]:
        """The law with each of these factors on its force."""
        points, L = self._points
        force, noise = theta.force_and_noise(L)
        return [on_grid(self.u, points, force * math.exp(x), noise) for x in log_factors]

    def terms(self, theta: Theta, shifts: FloatArray) -> Terms:
        """`shifts` has the logarithms of the factors on noise and force, by node and track."""
        steps = self.steps
        tables = self.tables(theta, shifts, *self._times)
        out = self.filter(
            theta, tables, steps.first, steps.track, steps.duration, steps.observed, self._times
        )
        expected, log_variance, hazard = out.swapaxes(0, 1)
        # In place: this is where the fit spends its time.
        residual = steps.observed - expected
        residual /= np.sqrt(log_variance)
        np.log(log_variance, out=log_variance)
        deviance = residual * residual
        deviance += log_variance
        ending = np.zeros(shifts.shape[:2])
        if self.starts is not None:
            deviance += 2 * hazard
            has_step = (steps.last_time > steps.first_time) | (not self.skips_first)
            ended = steps.is_short & self.in_range(steps.last) & has_step
            last = self.step_from(theta, tables, steps.last, np.ones(steps.tracks))
            ending = ended * np.log(1e-9 - np.expm1(-last[:, 2]))
        deviance *= self.scored
        total = ending - np.array([steps.by_track(row) for row in deviance]) / 2
        return Terms(total, ending, expected, log_variance, hazard, residual)

    def forecast(
        self, theta: Theta, shifts: FloatArray, origin: FloatArray, duration: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """By node: mean and variance a `duration` after `origin`, and the share that lasts."""
        tables = self.tables(theta, shifts, time_places(duration), time_places(None))
        out = self.step_from(theta, tables, origin, duration)
        return out[:, 0], out[:, 1], np.exp(-out[:, 2])

    def step_from(
        self,
        theta: Theta,
        tables: Tables,
        origin: FloatArray,
        duration: FloatArray,
        remaining: FloatArray | None = None,
    ) -> FloatArray:
        """What `filter` predicts for one step of each track."""
        times = time_places(duration), time_places(remaining)
        return self.filter(theta, tables, origin, np.arange(len(origin)), duration, origin, times)

    def tables(
        self, theta: Theta, shifts: FloatArray, durations: FloatArray, remaining: FloatArray
    ) -> Tables:
        """For these `time_places`, and for one frame."""
        # A track with twice the noise and twice the force is the same process at twice the speed.
        shifts = np.clip(np.nan_to_num(shifts), -LARGEST_OFFSET, LARGEST_OFFSET)
        places = np.empty(shifts.shape)
        places[..., 0] = (shifts[..., 1] - shifts[..., 0]) / Z_STEP * theta.has_force
        places[..., 1] = shifts[..., 0] / TIME_STEP
        lowest = np.floor([places[..., 0].min(), places[..., 1].min()])
        places -= lowest
        first = min(math.floor(durations.min()), 0)
        laws = self.laws(
            theta, Z_STEP * (lowest[0] + np.arange(math.ceil(places[..., 0].max()) + 1))
        )

        def room(times: FloatArray, columns: int) -> FloatArray:
            latest = places[..., 1].max() + max(times.max(), 0) - first
            self.effort.entries += len(laws) * (math.ceil(latest) + 1) * len(self.u)
            return np.empty((len(laws), math.ceil(latest) + 1, len(self.u), columns))

        moments, arrival = room(durations, 5), room(remaining, 3) if len(remaining) else _NO_TABLE
        for index, law in enumerate(laws):
            w = np.ones(len(self.u)) if self.starts is None else reaching(law, self.starts)
            transition_table(law, w, float(theta["leak"]), first + int(lowest[1]), moments[index])
            if len(remaining):
                arrival_table(law, first + int(lowest[1]), arrival[index])
        return Tables(moments, arrival, places, first)

    def filter(
        self,
        theta: Theta,
        tables: Tables,
        first: FloatArray,
        track: IntArray,
        duration: FloatArray,
        observed: FloatArray,
        times: tuple[FloatArray, FloatArray],
    ) -> FloatArray:
        """By node, the rows that `predict` writes."""
        out = np.empty((len(tables.places), 3, len(track)))
        error, power, blur = map(float, theta.vector(("error", "error_power", "blur")))
        imprecision = Imprecision(error * self.step_variance, power, blur)
        during, after = times[0] - tables.first, np.maximum(times[1], 0) - tables.first
        for places, rows in zip(tables.places, out, strict=True):
            moments = Lookup(tables.moments, places, during)
            arrival = Lookup(tables.arrival, places, after)
            predict(moments, arrival, self.u, first, track, duration, observed, imprecision, rows)
        return out

    def chance_in_time(self, theta: Theta) -> float:
        """For arrivals: the share of tracks with these starts that would meet their deadline."""
        steps = self.steps
        deadline = np.maximum(time_places(steps.source.deadline) - time_places(steps.time_unit), 0)
        table = self.tables(theta, np.zeros((1, 1, 2)), np.zeros(1), deadline).arrival[0, ..., 2]
        cell = np.searchsorted(self.u, np.log(np.maximum(steps.first, math.exp(self.u[0]))))
        return float(table[np.rint(deadline).astype(int), cell].mean())


def time_places(times: FloatArray | float | None) -> FloatArray:
    """The fractional indices of these times in a table."""
    return np.empty(0) if times is None else np.log(np.maximum(times, 1e-5)) / TIME_STEP
