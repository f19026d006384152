"""The Gaussian quasi-likelihood of each track's steps, forward or backward in time.

It uses the exact mean and variance of a step and no other feature of its distribution, so its
maximum is not biased by the skew of steps near the target, or by counts that are whole numbers.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.inference.data.steps import Steps
from targetstate.inference.fit.covariate_terms import CovariateTerms
from targetstate.inference.fit.filtering import Along, Lookup, Walk, predict
from targetstate.inference.fit.linking import apply_radius
from targetstate.inference.fit.own_time import own_shifts
from targetstate.inference.fit.parameters import SPREADS, TRENDS, Theta
from targetstate.inference.fit.starts import ending_early, reaching
from targetstate.inference.fit.timescale import Timescale, times_of
from targetstate.inference.fit.transition import (
    GRID_STEP,
    TIME_STEP,
    GridLaw,
    arrival_table,
    compiled,
    on_grid,
    points_for,
    transition_table,
)

# The constants here are tuned for the speed and the coverage of the calibration study.

# The tables are for values of ln z this far apart, or a multiple of it so that there are no more
# layers than this.
_Z_STEP, _MOST_LAYERS = 0.4, 9
# The grid takes in the nearest sample within these bounds of ln L, and adds these margins to ln L.
_NEAREST_BOUNDS, _MARGIN_BELOW, _MARGIN_ABOVE = (-12, -2.5), 1.5, 2
# Forward in time the grid's edge is the target, and lies this much further in, or here.
_TARGET_MARGIN, _NEAREST_TARGET = 2.0, -11.0
# The furthest that the logarithm of a track's own factor on noise or force may lie from 0.
LARGEST_OFFSET = 6.0
# Arrivals are not scored in their last frames before the deadline, where no step is normal.
_LAST_FRAMES = 2.5
# Table entries for one fit with its selection of a model: some ten seconds. Data that follow
# the model need a small part of it.
MAX_EFFORT = 300_000_000
# A step under a link radius costs as much as so many entries, on a line and with room sideways.
_LINKED_ENTRIES = 6, 60
# The change of a parameter that gives a derivative.
NUDGE = 1e-6
# A track may always end with this chance.
LEAST_ENDING = 1e-9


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
    """All that the filter needs of a law, with derivatives. Its times begin at the index `first`.

    `along` has an entry for each node of the quadrature. The last derivatives are further terms of
    those at the places in `folds`.
    """

    moments: Lookup
    arrival: Lookup
    imprecision: FloatArray
    d_imprecision: FloatArray
    along: list[Along]
    first: int
    folds: list[int]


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
    Tracks that are read backwards may end `early` or late, at this distance. `chosen` names the
    steps to score outright, so that two scales of distance can be compared on the same ones. A
    `grid` replaces the steps' own, so that other tracks can be held against a fit. Unless it
    `pools_starts`, the first samples of the others say nothing of a track's own. The law changes
    with the terms of the tracks' `covariates`.

    The rest are terms that the rivals add. Trends are in the `timescale`, and drifts in the
    `drift_unit`. No step is longer than the link `radius`, and tracks were cut at `leaps`. The
    steps of one frame correlate by `kicks`. A deadline is for coming within `reach` of the target.
    Tracks are turned back at a `wall`.
    """

    steps: Steps
    step_variance: float
    low: float = 0.0
    high: float = math.inf
    skips_first: bool = False
    starts: FloatArray | None = None
    early: float = 0.0
    chosen: BoolArray | None = None
    effort: Effort = field(default_factory=Effort)
    grid: FloatArray | None = None
    pools_starts: bool = True
    covariates: CovariateTerms | None = None
    timescale: Timescale | None = None
    drift_unit: float = 1.0
    radius: float = math.inf
    leaps: int = 0
    kicks: float = 0.0
    reach: float = 0.0
    wall: float = math.inf

    @cached_property
    def u(self) -> FloatArray:
        """ln L, from well inside the nearest sample to well past the farthest."""
        if self.grid is not None:
            return self.grid
        distance = self.steps.samples()[2]
        low = np.clip(math.log(distance[distance > 0].min()), *_NEAREST_BOUNDS) - _MARGIN_BELOW
        if self.steps.is_forward:
            low = max(low - _TARGET_MARGIN, _NEAREST_TARGET)
        high = math.log(distance.max()) + _MARGIN_ABOVE
        return GRID_STEP * np.arange(math.floor(low / GRID_STEP), math.ceil(high / GRID_STEP) + 1)

    def in_range(self, L: FloatArray) -> BoolArray:
        return np.logical_and(self.low < L, self.high >= L)

    @cached_property
    def scored(self) -> BoolArray:
        steps = self.steps
        if self.chosen is not None:
            return self.chosen
        scored = self.in_range(steps.origin) & ((steps.previous >= 0) | (not self.skips_first))
        return scored if steps.remaining is None else scored & (steps.remaining > _LAST_FRAMES)

    def constrains_parameter(self, name: str) -> bool:
        """Whether the steps bear on a parameter. Only those that arrive show unseen crossings."""
        steps = self.steps
        return name != "leak" or (
            steps.is_forward and bool(np.any(steps.observed[self.scored] <= 0))
        )

    @cached_property
    def covered(self) -> FloatArray:
        """The distances at both ends of the scored steps, off the target."""
        ends = np.append(self.steps.origin[self.scored], self.steps.observed[self.scored])
        return np.sort(ends[self.steps.to_user(ends) > 0])

    @cached_property
    def times(self) -> FloatArray:
        """For each step, the powers of the scaled time."""
        if self.timescale is None:
            return np.ones((len(self.steps.track), 4))
        return self.timescale.powers(times_of(self.steps, self.timescale.clock))

    @property
    def has_switch(self) -> bool:
        return self.timescale is not None and self.timescale.switch is not None

    def at_time(self, theta: Theta, time: float) -> Theta:
        """The law at one of the user's times."""
        if self.timescale is None:
            return theta
        force, drift, noise, error = theta.trends @ self.timescale.powers(np.array([time]))[0, 1:]
        theta = theta.scaled("force", force).scaled("noise", noise)
        return theta.but(added_drift=drift * self.drift_unit, error=theta["error"] * np.exp(error))

    def room(self, L: FloatArray) -> FloatArray:
        """The drift that geometry adds, for each unit of noise."""
        return self.steps.source.scale.room(self.steps.to_user(L)) * self.steps.length_unit

    @cached_property
    def _points(self) -> tuple[FloatArray, FloatArray]:
        points = points_for(self.u, self.steps.is_forward)
        return points, np.exp(points)

    @cached_property
    def _walk(self) -> Walk:
        steps = self.steps
        times = time_places(steps.duration), time_places(steps.remaining)
        walk = Walk(steps.first, steps.track, steps.observed, steps.duration, *times)
        # Rounding gives equal starts a variance near 1e-32, and the filter divides by it.
        starts = float(np.abs(steps.first.mean())), round(float(steps.first.var()), 14)
        return walk._replace(starts=starts) if steps.is_forward and self.pools_starts else walk

    def laws(self, thetas: Sequence[Theta], log_factors: FloatArray) -> GridLaw:
        """The laws, for each of these factors on their force in turn."""
        points, L = self._points
        force, noise = np.transpose([theta.force_and_noise(L) for theta in thetas], (1, 2, 0))
        force = (force[:, None, :] * np.exp(log_factors)[:, None]).reshape(len(L), -1)
        noise = np.tile(noise, len(log_factors))
        law = on_grid(self.u, points, force + noise * self.room(L)[:, None], noise)
        return ending_early(law, self.early) if self.early else law

    @cached_property
    def ended(self) -> BoolArray:
        """The short tracks that are scored for not lasting one more frame."""
        steps = self.steps
        has_step = (steps.last_time > steps.first_time) | (not self.skips_first)
        return steps.is_short & self.in_range(steps.last) & has_step

    def terms(self, theta: Theta, shifts: FloatArray) -> Terms:
        """By node and track, `shifts` has ln of the factors on noise and force, and a drift."""
        steps, tables = self.steps, self.tables([theta], shifts)
        out = np.array([values for values, _ in self.filtered(tables)])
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
            last = self.step_from(tables, steps.last, np.ones(steps.tracks))
            ending += np.log(LEAST_ENDING - np.expm1(-last[:, 2])) * self.ended
        deviance *= self.scored
        total = ending - np.array([steps.by_track(row) for row in deviance]) / 2
        return Terms(total, ending, expected, log_variance, hazard, residual)

    def step_from(self, tables: Tables, origin: FloatArray, duration: FloatArray) -> FloatArray:
        """For end sections, by node: what the filter predicts for one step of each track."""
        return np.array([out for out, _ in self.filtered(tables, one_step(origin, duration))])

    def tables(
        self,
        thetas: Sequence[Theta],
        shifts: FloatArray,
        times: tuple[FloatArray, FloatArray] | None = None,
    ) -> Tables:
        """The tables of the first law. The others each differ by a `NUDGE`, and give derivatives.

        They cover one frame, and the `time_places` of these durations and remaining times.
        """
        durations, remaining = times or (self._walk.during, self._walk.after)
        if self.covariates:
            shifts = shifts + self.shifts_by_covariates(thetas[0])
        thetas, shifts, along = self._with_trends(thetas, shifts)
        if self.covariates:
            thetas, along = self._with_responses(thetas, along)
        folds: list[int] = []
        if thetas[0].family.changes_in_time:
            thetas, shifts, along, folds = self._with_own_time(thetas, shifts, along)
        places, z_step = _places(shifts, thetas[0].has_force)
        lowest = np.floor([places[..., 0].min(), places[..., 1].min()])
        places -= lowest
        first, layers = min(math.floor(durations.min()), 0), math.ceil(places[..., 0].max()) + 1
        law = self.laws(thetas, z_step * (lowest[0] + np.arange(layers)))

        def empty_table(times: FloatArray) -> FloatArray:
            latest = places[..., 1].max() + max(times.max(), 0) - first if len(times) else -1
            table = np.empty((math.ceil(latest) + 1, len(self.u), 5, layers * len(thetas)))
            self.effort.entries += table[:, :, 0].size
            return table

        moments, arrival = empty_table(durations), empty_table(remaining)
        w = np.ones(law.z.shape) if self.starts is None else reaching(law, self.starts)
        shared = np.array(
            [theta.vector(("error", "error_power", "blur", "leak")) for theta in thetas]
        )
        transition_table(law, w, np.tile(shared[:, 3], layers), first + int(lowest[1]), moments)
        if len(remaining):
            kept = np.tile([theta.share_kept for theta in thetas], layers)
            arrival_table(law, kept, self.reach, first + int(lowest[1]), arrival)
        shared = shared[:, :3] * [self.step_variance, 1, 1]
        derivatives = (shared[1:] - shared[0]).T.copy() / NUDGE
        lookups = [
            _lookup(table, _needed(places, np.append(times, 0) - first, layers, len(table)))
            for table, times in ((moments, durations), (arrival, np.maximum(remaining, 0)))
        ]
        nodes = [
            along._replace(places=own, drift=drift * self.drift_unit)
            for own, drift in zip(places, shifts[..., 2], strict=True)
        ]
        return Tables(lookups[0], lookups[1], shared[0], derivatives, nodes, first, folds)

    def _with_trends(
        self, thetas: Sequence[Theta], shifts: FloatArray
    ) -> tuple[list[Theta], FloatArray, Along]:
        """A trend shifts each step by itself. So its derivative is that by a constant shift, which
        a nudged law gives, times a power of the step's time."""
        law, track = thetas[0], self.steps.track
        trends, nudged = law.trends, list(thetas[1:])
        power, d_drift = np.zeros(len(nudged), int), np.zeros(len(nudged))
        for n, theta in enumerate(nudged if self.timescale else ()):
            for kind, order in np.argwhere(theta.trends != trends):
                name, power[n] = list(TRENDS)[kind], order + 1
                if name == "drift":
                    d_drift[n] = self.drift_unit
                elif name == "error":
                    nudged[n] = theta.but(error=theta["error"] * (1 + NUDGE))
                else:
                    nudged[n] = theta.scaled(name, NUDGE)
        row, error = track, np.ones(len(track))
        if trends.any():
            force, drift, noise, log_error = trends @ self.times[:, 1:].T
            row, error = np.arange(len(track)), np.exp(log_error)
            shifts = shifts[:, track] + np.column_stack([noise, force, drift])
        along = Along(row, shifts[0], error, error, self.steps.frames, self.times, power, d_drift)
        return [law, *nudged], shifts, along

    @cached_property
    def track_terms(self) -> FloatArray:
        """For each track, the terms of its covariates."""
        values = self.steps.source.covariates
        if self.covariates is None or values is None:
            return np.empty((self.steps.tracks, 0))
        return self.covariates.at(values)

    def shifts_by_covariates(self, theta: Theta) -> FloatArray:
        return self.track_terms @ theta.responses[:, : self.track_terms.shape[1]].T

    def _with_responses(self, thetas: list[Theta], along: Along) -> tuple[list[Theta], Along]:
        """As for a trend, with a term of the track's covariates in place of a power of the time."""
        law, nudged = thetas[0], thetas[1:]
        power, d_drift, responses = along.power.copy(), along.d_drift.copy(), law.responses
        for n, theta in enumerate(nudged):
            for kind, term in np.argwhere(theta.responses != responses):
                power[n] = along.times.shape[1] + term
                if SPREADS[kind] == "drift":
                    d_drift[n] = self.drift_unit
                else:
                    nudged[n] = theta.scaled(SPREADS[kind], NUDGE)
        times = np.column_stack([along.times, self.track_terms[self.steps.track]])
        return [law, *nudged], along._replace(times=times, power=power, d_drift=d_drift)

    def _with_own_time(
        self, thetas: list[Theta], shifts: FloatArray, along: Along
    ) -> tuple[list[Theta], FloatArray, Along, list[int]]:
        """Each term of the chain rule is a further derivative, as that by a trend is."""
        steps, law = self.steps, thetas[0]
        when = times_of(steps, "age"), steps.duration * steps.time_unit
        own, terms = own_shifts(law, thetas[1:], steps.origin, *when, NUDGE)
        units = np.array([1, 1, self.drift_unit])
        shifts = shifts[:, along.row] + own / units
        nudged = [law if x.kind == "drift" else law.scaled(x.kind, NUDGE) for x in terms]
        along = along._replace(
            row=np.arange(len(own)),
            times=np.column_stack([along.times, *(term.slope for term in terms)]),
            power=np.append(along.power, along.times.shape[1] + np.arange(len(terms))),
            d_drift=np.append(along.d_drift, [term.kind == "drift" for term in terms]),
        )
        return [*thetas, *nudged], shifts, along, [term.place for term in terms]

    def filtered(
        self, tables: Tables, walk: Walk | None = None
    ) -> Iterator[tuple[FloatArray, FloatArray]]:
        """For each node, what `predict` writes. By default it follows the tracks' own steps."""
        steps, is_own = self.steps, walk is None
        walk = walk or self._walk
        walk = walk._replace(
            during=walk.during - tables.first, after=np.maximum(walk.after, 0) - tables.first
        )
        moments, arrival, imprecision, d_imprecision = tables[:4]
        for along in tables.along:
            out = np.empty((3, len(walk.track)))
            d_out = np.empty((*out.shape, d_imprecision.shape[1]))
            if not is_own:
                ones = np.ones(len(walk.track))
                times = np.column_stack([np.ones((len(ones), 4)), self.track_terms[walk.track]])
                along = along._replace(row=walk.track, error=ones, frames=ones, times=times)
            predict(moments, arrival, self.u, along, walk, imprecision, d_imprecision, out, d_out)
            if tables.folds:
                d_out, terms = np.split(d_out, [-len(tables.folds)], axis=-1)
                d_out = d_out + terms @ np.eye(d_out.shape[-1])[tables.folds]
            if is_own and self.radius < math.inf:
                rows, sideways = np.flatnonzero(steps.is_one_frame), steps.source.scale.sideways
                some, d_some = out[:, rows], d_out[:, rows]
                apply_radius(some, d_some, steps.origin[rows], self.radius, sideways)
                out[:, rows], d_out[:, rows] = some, d_some
                self.effort.entries += len(rows) * _LINKED_ENTRIES[sideways > 0]
            yield out, d_out

    def chance_in_time(self, theta: Theta) -> float:
        """For arrivals: the share of tracks with these starts that would meet their deadline."""
        steps = self.steps
        deadline = np.maximum(time_places(steps.source.deadline) - time_places(steps.time_unit), 0)
        table = self.tables([theta], no_shifts(steps), (np.zeros(1), deadline)).arrival.values
        cell = np.searchsorted(self.u, np.log(np.maximum(steps.first, math.exp(self.u[0]))))
        return float(np.exp(table[0, np.rint(deadline).astype(int), cell, 2]).mean())


def no_shifts(steps: Steps) -> FloatArray:
    """The `shifts` of tracks that are all alike."""
    return np.zeros((1, steps.tracks, 3))


def _places(shifts: FloatArray, has_force: bool) -> tuple[FloatArray, float]:
    """The indices of z and time at which the tables are read, and the layers' spacing in ln z.

    A track with twice the noise and twice the force is the same process at twice the speed.
    """
    places, z_step = np.zeros((*shifts.shape[:2], 2)), _Z_STEP
    if (factors := shifts[..., :2]).any():
        factors = np.clip(np.nan_to_num(factors), -LARGEST_OFFSET, LARGEST_OFFSET)
        log_z = (factors[..., 1] - factors[..., 0]) * has_force
        z_step *= 1 + np.ptp(log_z) // (_Z_STEP * (_MOST_LAYERS - 2))
        # Moments are more nearly linear in z than in its logarithm.
        layer, rest = np.divmod(log_z, z_step)
        places[..., 0] = layer + np.expm1(rest) / math.expm1(z_step)
        places[..., 1] = factors[..., 0] / TIME_STEP
    return places, z_step


def _needed(places: FloatArray, times: FloatArray, layers: int, rows: int) -> BoolArray:
    """By layer of z and row of time, whether any track reads the table there."""
    needed = np.full((layers, rows), layers == 1)
    z, time = places.reshape(-1, 2).T
    for layer in range(layers if layers > 1 else 0):
        if len(near := time[np.abs(z - layer) < 1]):
            needed[layer, int(near.min() + times.min()) : int(near.max() + times.max()) + 2] = True
    return needed


@compiled
def _lookup(table: FloatArray, needed: BoolArray) -> Lookup:
    """From a table whose last axis has, for each layer of z, a law and its nudged copies."""
    (times, points, columns, laws), layers = table.shape, len(needed)
    P = laws // layers - 1
    values = np.empty((layers, times, points, columns))
    derivatives = np.empty((layers, times, points, columns * P))
    for z in range(layers):
        for k in range(times):
            for i in range(points if needed[z, k] else 0):
                for c in range(columns):
                    source, target = np.uint64(z * (P + 1)), np.uint64(c * P)
                    value = values[z, k, i, c] = table[k, i, c, source]
                    for n in range(np.uint64(P)):
                        nudged = table[k, i, c, source + n + np.uint64(1)]
                        derivatives[z, k, i, target + n] = (nudged - value) * (1 / NUDGE)
    return Lookup(values, derivatives)


def one_step(origin: FloatArray, duration: FloatArray) -> Walk:
    times = time_places(duration), time_places(None)
    return Walk(origin, np.arange(len(origin)), origin, duration, *times)


def time_places(times: FloatArray | float | None) -> FloatArray:
    """The fractional indices of these times in a table."""
    return np.empty(0) if times is None else np.log(np.maximum(times, 1e-5)) / TIME_STEP
