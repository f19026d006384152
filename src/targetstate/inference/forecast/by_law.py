"""Forecasts from the fitted law: first passages, mixed over all that is not known.

Each future has its own draw of the fit's parameters, of the track's factors given its past, and of
its true distance given the measurement error.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.linalg import eigh
from scipy.special import ndtr, ndtri

from targetstate.arrays import BoolArray, FloatArray
from targetstate.inference.data.steps import MAX_SAMPLES, Steps
from targetstate.inference.fit.fitting import Fit, inverted
from targetstate.inference.fit.likelihood import LARGEST_OFFSET
from targetstate.inference.fit.parameters import SPREADS, Theta
from targetstate.inference.forecast.pasts import DISTANCE, Pasts, clock_of, pasts_of
from targetstate.inference.forecast.trials import COVERAGE, Trials, Tried, fold_of
from targetstate.inference.results import Dynamics
from targetstate.simulation.futures import (
    OWN_NUMBERS,
    PATHS,
    Futures,
    LawTables,
    Origins,
    futures,
    normal_numbers,
)
from targetstate.tracks.sorted_tracks import SortedTracks

_REACH = float(ndtri((1 + COVERAGE) / 2))
# So many laws are drawn, with tables of so many distances and times. A trial has fewer paths.
_LAWS, _CELLS, _TIMES, _TRIAL_PATHS = 256, 129, 41, 512
# So many tracks are followed at once.
_BATCH = 500
# Paths are followed up to this multiple of the farthest distance of any track.
_EDGE = 2.0
# An arrival counts as never if it takes this many times as long as the longest track.
_FOREVER = 1000.0
# After the last sample a trend goes on, for as long again as it has lasted, at a share of its late
# slope that is uniform up to this.
_GOING_ON = 1.5
# Samples show a crossing late, as if the target lay this many steps' scatter further (Siegmund).
_OVERSHOOT = 0.5826


@dataclass(frozen=True, eq=False)
class ByLaw:
    """No track has gone beyond the distance `farthest`, or lasted over the time `longest`.

    The force is 0 with the chance `unforced`. Samples that are closer in time than the `spacing`
    have a memory which the law lacks, and are skipped. The trend of the force's factor, of its
    drift and of the noise each `goes_on` after the last sample if it was detected.
    """

    fit: Fit
    farthest: float
    longest: float
    unforced: float
    spacing: float
    goes_on: BoolArray

    name = "law"
    # The paths resolve no wider interval, and a law that needs one is the wrong law.
    widest = 1.45

    def forecast(self, tracks: SortedTracks, widening: float) -> FloatArray:
        rows, tail, unit = [], ndtr(-_REACH * widening), self._steps.time_unit
        for part, pasts in self._pasts(tracks):
            found = self._futures(part, pasts, self._tables(self._draws), self._draws)
            time = np.sort(found.time * unit, axis=1)
            time[time > _FOREVER * self.longest] = np.inf
            ranks = np.rint(np.array([0.5, tail, 2 * tail, 1 - tail]) * PATHS - 0.5).astype(int)
            median, low, one_sided, high = time[:, ranks].T
            chance = np.mean(np.isfinite(time) + found.returns, axis=1)
            # Most futures then come back from beyond the edge, and nothing tells when.
            median[np.isinf(median) & (chance > 0.5)] = np.nan
            rows.append([median, np.where(high < np.inf, low, one_sided), high, chance])
        return np.hstack(rows).T

    def tried(self, trials: Trials) -> Tried:
        """An outcome's rank among the futures is uniform: by arrival, and then by distance."""
        steps, (median, rank) = self._steps, np.full((2, trials.pasts.count), np.nan)
        pasts = pasts_of(self.fit, self._thinned(trials.pasts))
        for fold in np.unique(trials.fold):
            own = trials.fold == fold
            draws = self._draws + self._without(fold)
            tracks, past = trials.pasts.select(own), Pasts(*(x[own] for x in pasts))
            follow = tracks, past, self._tables(draws), draws
            elapsed, outcome = trials.elapsed[own] / steps.time_unit, trials.outcome[own]
            watched = trials.watched[own] / steps.time_unit
            found = self._futures(*follow, watched, _TRIAL_PATHS)
            median[own] = np.median(found.time, axis=1) * steps.time_unit
            is_nearer = found.distance * steps.length_unit < outcome[:, None]
            is_before = (found.time < elapsed[:, None]) | (is_nearer & (outcome > 0)[:, None])
            rank[own] = (is_before.sum(axis=1) + 0.5) / (_TRIAL_PATHS + 1)
        return Tried(median, ndtri(rank) / _REACH)

    def fan(self, track: SortedTracks, widening: float, times: FloatArray) -> FloatArray:
        copies = np.zeros(len(times), int)
        past = Pasts(*(x[copies] for x in pasts_of(self.fit, self._thinned(track))))
        tracks, tail = track.beginnings(copies, track.lengths[copies]), ndtr(-_REACH * widening)
        until = times / self._steps.time_unit
        found = self._futures(tracks, past, self._tables(self._draws), self._draws, until)
        distance = np.where(np.isfinite(found.time), 0, np.maximum(found.distance, 0))
        return np.quantile(distance * self._steps.length_unit, [0.5, tail, 1 - tail], axis=1).T

    @property
    def _steps(self) -> Steps:
        return self.fit.likelihood.steps

    @cached_property
    def _law(self) -> Fit:
        """Without the spreads among its parameters. Their doubt is in their size."""
        return self.fit.keeping(self.fit.fixing(*(f"spread_{name}" for name in SPREADS)))

    @cached_property
    def _draws(self) -> FloatArray:
        """Of the parameters about their estimate, in opposite pairs, from Student's distribution.

        In each direction, the variance is the larger of the model's and the sandwich's.
        """
        model, sandwich = self._law.covariances
        scale = np.sqrt(np.diag(model))
        unit = np.outer(scale, scale)
        model = model / unit + 1e-10 * np.eye(len(scale))
        ratios, axes = eigh(sandwich / unit, model)
        root = scale[:, None] * (model @ axes) * np.sqrt(np.maximum(ratios, 1))
        random, freedom = np.random.default_rng(0), max(self._steps.units - 1, 3)
        normal = np.linalg.qr(random.standard_normal((_LAWS // 2, len(scale))))[0]
        normal *= np.sqrt(_LAWS / 2 * freedom / random.chisquare(freedom, (_LAWS // 2, 1)))
        return np.vstack([normal, -normal]) @ root.T

    def _without(self, fold: int) -> FloatArray:
        """The change of the parameters without the tracks of a fold, by one Newton step."""
        law, is_out = self._law, fold_of(self._steps.source) == fold
        scores = law.scores - law.scores.mean(axis=0)
        curvature = law.information * (1 - is_out.mean()) + law.prior
        return np.asarray(-inverted(curvature) @ scores[is_out].sum(axis=0))

    def _thinned(self, tracks: SortedTracks) -> SortedTracks:
        """Counted back from the last sample, which is the one that matters most."""
        if not self.spacing:
            return tracks
        count = np.floor(tracks.time_to_end() / self.spacing + 0.01)
        return tracks.where(tracks.is_last | (count != np.roll(count, -1)))

    def _pasts(self, tracks: SortedTracks) -> Iterator[tuple[SortedTracks, Pasts]]:
        batch = np.cumsum(tracks.lengths + MAX_SAMPLES // _BATCH) // (2 * MAX_SAMPLES)
        edges = [0, *np.flatnonzero(np.diff(batch)) + 1, tracks.count]
        for first, end in pairwise(edges):
            part = tracks.select(slice(first, end))
            yield part, pasts_of(self.fit, self._thinned(part))

    @cached_property
    def _depth(self) -> float:
        """How far beyond the target a path must go, if crossings between frames pass unseen."""
        theta, covered = self.fit.theta, self.fit.likelihood.covered
        force, noise = theta.force_and_noise(np.quantile(covered, [0.02]))
        scatter = math.sqrt(noise[0])
        return float(theta["leak"] * _OVERSHOOT * scatter / (1 + (force[0] / scatter) ** 2))

    @cached_property
    def _grid(self) -> LawTables:
        """The distances and times of the tables, in the units of the steps."""
        steps, timescale = self._steps, self.fit.likelihood.timescale
        near = np.quantile(steps.to_user(self.fit.likelihood.covered), 0.1) / steps.length_unit
        softening, edge = near / 4, _EDGE * self.farthest / steps.length_unit + self._depth
        spacing = math.log1p(edge / softening) / (_CELLS - 1)
        distance = softening * np.expm1(spacing * np.arange(_CELLS))
        span = 2 * timescale.last / steps.time_unit if timescale else 1.0
        return LawTables(
            distance, softening, spacing, np.empty(0), span / (_TIMES - 1), np.empty(0)
        )

    @cached_property
    def _places(self) -> FloatArray:
        """Where the tables read the law. A force that diverges is cut off within the first cell."""
        x, offset = self._grid.distance, self._steps.from_user(0.0)
        return np.asarray(np.maximum(x - self._depth, max(x[1] / 2, self._depth)) + offset)

    @cached_property
    def _curves(self) -> tuple[FloatArray, FloatArray]:
        def curves(theta: Theta) -> FloatArray:
            force, noise = theta.force_and_noise(self._places)
            return np.array([force, np.log(noise)])

        return self._law.linearised(curves)

    @cached_property
    def _trends(self) -> tuple[FloatArray, FloatArray]:
        """By time: ln of the force's factor, the drift, and ln of the noise's, with their slopes.

        The second of each is what it gains if its slope over the last third goes on.
        """
        timescale = self.fit.likelihood.timescale
        if not (timescale and self.fit.theta.trends[:3].any()):
            return np.zeros((2, 1, 3)), np.zeros((2, 1, 3, len(self._law.free)))
        times, late = np.linspace(0, 2 * timescale.last, _TIMES), timescale.last
        earlier = max(
            late - (late - timescale.first) / 3, np.nextafter(timescale.switch or 0, late)
        )
        rise = np.diff(timescale.powers(np.array([earlier, late])), axis=0) / (late - earlier)
        powers = np.array([timescale.powers(times), np.maximum(times - late, 0)[:, None] * rise])
        return self._law.linearised(lambda theta: powers[..., 1:] @ theta.trends[:3].T)

    def _tables(self, draws: FloatArray) -> LawTables:
        (force, log_noise), (by_force, by_noise) = self._curves
        force, x = force + draws @ by_force.T, self._grid.distance
        force[np.arange(_LAWS) % (_LAWS // 2) < self.unforced * _LAWS // 2] = 0
        log_noise = log_noise + np.clip(draws @ by_noise.T, -LARGEST_OFFSET, LARGEST_OFFSET)
        scatter, slope = np.exp(log_noise / 2), np.gradient(force, x, axis=1)
        bend, s_slope = (np.gradient(curve, x, axis=1) for curve in (slope, scatter))
        room = np.broadcast_to(self.fit.likelihood.room(self._places), force.shape)

        seen, going_on = self._trends[0][:, None] + np.moveaxis(self._trends[1] @ draws.T, -1, 1)
        share = np.random.default_rng(0).uniform(0, _GOING_ON, (_LAWS, 1, 1))
        trends = np.clip(seen + share * self.goes_on * going_on, -LARGEST_OFFSET, LARGEST_OFFSET)
        of_force, drift, of_noise = np.moveaxis(trends, -1, 0)
        in_time = np.exp(of_force), drift * self.fit.likelihood.drift_unit, np.exp(of_noise / 2)
        curves = np.stack([force, slope, bend, scatter, s_slope, room], axis=-1)
        return self._grid._replace(curves=curves, trends=np.stack(in_time, axis=-1))

    def _futures(
        self,
        tracks: SortedTracks,
        pasts: Pasts,
        tables: LawTables,
        draws: FloatArray,
        until: FloatArray | None = None,
        paths: int = PATHS,
    ) -> Futures:
        """Their distances are as they would be measured, from the user's target."""
        normal, steps = normal_numbers()[:OWN_NUMBERS, :paths], self._steps
        state = pasts.mean[..., None] + pasts.root @ normal[:-1]
        state += np.tile(pasts.slopes @ draws.T, paths // _LAWS)
        noise, force, drift = np.clip(
            state[:, :DISTANCE], -LARGEST_OFFSET, LARGEST_OFFSET
        ).swapaxes(0, 1)
        # The track has not arrived, whatever the error may suggest.
        start = np.abs(state[:, DISTANCE] - steps.from_user(0.0) + self._depth)
        origins = Origins(
            start,
            np.exp(force),
            np.exp(noise / 2),
            drift * self.fit.likelihood.drift_unit,
            clock_of(self.fit, tracks) / steps.time_unit,
            np.full(tracks.count, np.inf) if until is None else until,
        )
        found = futures(tables, Origins(*map(np.ascontiguousarray, origins)))
        measured = found.distance - self._depth + pasts.error[:, None] * normal[-1]
        return found._replace(distance=np.where(np.isfinite(found.time), 0, measured))


def by_law(
    fit: Fit, dynamics: Dynamics, has_force: bool, tracks: SortedTracks, farthest: float
) -> ByLaw:
    is_plain = not (has_force or fit.theta.trends[:2].any() or fit.theta["spread_drift"])
    unforced = _chance_of_no_force(fit) if is_plain else 0.0
    time_unit = fit.likelihood.steps.time_unit
    spacing = time_unit if dynamics.memory and time_unit > 1.5 * tracks.frame else 0.0
    goes_on = np.array([dynamics.time[name].detected for name in ("force", "force", "noise")])
    fit = _with_doubt_in_spreads(fit)
    return ByLaw(fit, farthest, tracks.time.max(), unforced, spacing, goes_on)


def _chance_of_no_force(fit: Fit) -> float:
    """At even odds beforehand against a force of about D / L, by Savage and Dickey's ratio.

    Over long times, the error of a force that is 0 would otherwise decide who arrives.
    """
    L = np.quantile(fit.likelihood.covered, np.linspace(0.1, 0.9, 9))
    z, error = fit.propagated(lambda theta: np.mean(np.divide(*theta.force_and_noise(L))) * L[4:5])
    odds = math.hypot(1, error[0]) / error[0] * math.exp(-((z[0] / error[0]) ** 2) / 2)
    return float(odds / (1 + odds))


def _with_doubt_in_spreads(fit: Fit) -> Fit:
    """Each spread's variance becomes its mean under a normal error that keeps it above 0."""
    sizes = {}
    for key in (f"spread_{name}" for name in SPREADS if f"spread_{name}" in fit.free):
        size, error = fit.theta[key], fit.ungrouped.standard_error(**{key: 1})
        z = size / error
        sizes[key] = size + error * math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / float(ndtr(z))
    return replace(fit, theta=fit.theta.but(**sizes))
