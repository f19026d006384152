"""Forecasts from the fitted law: first passages, mixed over all that is not known.

Each future has its own draw of the fit's parameters, of the track's factors given its past, and of
its true distance given the measurement error.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.special import ndtr, ndtri

from targetstate.arrays import FloatArray
from targetstate.inference.data.steps import MAX_SAMPLES
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.likelihood import LARGEST_OFFSET
from targetstate.inference.fit.parameters import SPREAD_KEYS
from targetstate.inference.fit.scored_steps import OVERSHOOT
from targetstate.inference.forecast.drawn_laws import LAWS, DrawnLaws
from targetstate.inference.forecast.pasts import DISTANCE, Pasts, clock_of, pasts_of
from targetstate.inference.forecast.trials import COVERAGE, Foretold, Trials, Tried, fold_of
from targetstate.inference.results import Dynamics
from targetstate.simulation.futures import (
    OWN_NUMBERS,
    PATHS,
    Futures,
    PathStarts,
    futures,
    normal_numbers,
)
from targetstate.tracks.sorted_tracks import SortedTracks

_REACH = float(ndtri((1 + COVERAGE) / 2))
# At most so many tracks are followed at once.
_BATCH = 1000
# Paths are followed up to this multiple of the farthest distance of any track.
_EDGE = 2.0
# An arrival counts as never if it takes this many times as long as the longest track.
_FOREVER = 1000.0
# So many tracks that end at the farthest distance show a second boundary, if none leaves it.
_FEWEST_ABSORBED = 3
# The standard deviation of a factor's logarithm is hardly above this, unless the tracks say so.
_LIKELY_SPREAD = 0.5


@dataclass(frozen=True, eq=False)
class ByLaw:
    """No track has lasted over the time `longest`, or come back from the distance `boundary`.

    Samples that are closer in time than the `spacing` may have a memory which the law lacks, and
    are skipped.
    """

    laws: DrawnLaws
    longest: float
    boundary: float
    spacing: float

    name = "law"
    # The paths resolve no wider interval, and a law that needs one is the wrong law.
    widest = 1.45

    def forecast(self, tracks: SortedTracks, widening: float) -> Foretold:
        batch = np.cumsum(tracks.lengths + MAX_SAMPLES // _BATCH) // MAX_SAMPLES
        edges = pairwise([0, *np.flatnonzero(np.diff(batch)) + 1, tracks.count])
        parts = [self._forecast(tracks.select(slice(*ends)), widening) for ends in edges]
        return Foretold(*np.hstack(parts))

    def _forecast(self, tracks: SortedTracks, widening: float) -> Foretold:
        pasts, tail = self._pasts(tracks), ndtr(-_REACH * widening)
        found = self._futures(tracks, pasts, self.laws.draws, np.full(tracks.count, np.inf))
        time = np.sort(found.time, axis=1)
        time[time > _FOREVER * self.longest] = np.inf
        ranks = np.rint(np.array([0.5, tail, 2 * tail, 1 - tail]) * PATHS - 0.5).astype(int)
        median, low, one_sided, high = time[:, ranks].T
        chance = np.mean(np.isfinite(time) + found.returns, axis=1)
        # Most futures then come back from beyond the edge, and nothing tells when.
        median[np.isinf(median) & (chance > 0.5)] = np.nan
        return Foretold(
            median, np.where(high < np.inf, low, one_sided), high, chance, pasts.oddness
        )

    def tried(self, trials: Trials) -> Tried:
        """An outcome's rank among the futures is uniform: by arrival, and then by distance."""
        pasts, fitted = self._pasts(trials.pasts), self.laws.fit.likelihood.steps.source
        median, rank = np.full((2, trials.pasts.count), np.nan)
        for fold in np.unique(trials.fold):
            own, draws = trials.fold == fold, self.laws.draws_without(fold_of(fitted) == fold)
            tracks, past = trials.pasts.select(own), Pasts(*(x[own] for x in pasts))
            found = self._futures(tracks, past, draws, trials.watched[own])
            elapsed, outcome = trials.elapsed[own, None], trials.outcome[own, None]
            is_before = (found.time < elapsed) | ((found.distance < outcome) & (outcome > 0))
            is_tied = (found.distance >= self.boundary) & (outcome >= self.boundary)
            rank[own] = (np.sum(is_before + is_tied / 2, axis=1) + 0.5) / (PATHS + 1)
            median[own] = np.median(found.time, axis=1)
        return Tried(median, ndtri(rank) / _REACH, pasts.oddness)

    def fan(self, track: SortedTracks, widening: float, times: FloatArray) -> FloatArray:
        copies, tail = np.zeros(len(times), int), ndtr(-_REACH * widening)
        past = Pasts(*(x[copies] for x in self._pasts(track)))._replace(error=0.0 * copies)
        tracks = track.beginnings(copies, track.lengths[copies])
        distance = self._futures(tracks, past, self.laws.draws, times).distance
        return np.quantile(np.maximum(distance, 0), [0.5, tail, 1 - tail], axis=1).T

    def _pasts(self, tracks: SortedTracks) -> Pasts:
        # Counted back from the last sample, which is the one that matters most.
        count = np.floor(tracks.time_to_end() / self.spacing + 0.01)
        return pasts_of(self.laws.fit, tracks.where(tracks.is_last | (count != np.roll(count, -1))))

    def _futures(
        self, tracks: SortedTracks, pasts: Pasts, draws: FloatArray, until: FloatArray
    ) -> Futures:
        """In the user's units. Their distances are as they would be measured."""
        laws, normal = self.laws, normal_numbers()[:OWN_NUMBERS]
        likelihood, steps = laws.fit.likelihood, laws.fit.likelihood.steps
        state = pasts.mean[..., None] + pasts.root @ normal[:-1]
        state += np.tile(pasts.slopes @ draws.T, PATHS // LAWS)
        noise, force, drift = (
            state[:, :DISTANCE].clip(-LARGEST_OFFSET, LARGEST_OFFSET).swapaxes(0, 1)
        )
        # The track has not arrived, whatever the error may suggest.
        start = np.abs(state[:, DISTANCE] - steps.from_user(0.0) + laws.depth)
        start[tracks.value[tracks.last] >= self.boundary] = 2 * laws.edge
        own = start, np.exp(force), np.exp(noise / 2), drift * likelihood.drift_unit
        times = clock_of(laws.fit, tracks) / steps.time_unit, until / steps.time_unit
        found = futures(laws.tables(draws), PathStarts(*own, *times))

        measured = (
            found.distance - laws.depth + pasts.error[:, None] * normal[-1]
        ) * steps.length_unit
        measured[np.isfinite(found.time)] = 0
        if self.boundary < math.inf:
            measured[found.distance >= laws.edge * (1 - 1e-9)], found.returns[:] = self.boundary, 0
        return Futures(found.time * steps.time_unit, measured, found.returns)


def by_law(
    fit: Fit,
    dynamics: Dynamics,
    has_force: bool,
    tracks: SortedTracks,
    farthest: float,
    frame: float,
) -> ByLaw:
    """The backtest has seen samples that are one `frame` apart."""
    steps, boundary, depth = fit.likelihood.steps, _second_boundary(tracks), _depth(fit, tracks)
    wall = steps.to_user(fit.likelihood.wall)
    edge = min(_EDGE * farthest, boundary, wall) / steps.length_unit + depth
    is_plain = not (has_force or fit.theta.trends[:2].any() or fit.theta["spread_drift"])
    unforced = _chance_of_no_force(fit) if is_plain else 0.0
    goes_on = np.array([dynamics.time[name].detected for name in ("force", "force", "noise")])
    reflects = bool(wall < math.inf and boundary == math.inf)
    laws = DrawnLaws(_with_doubt_in_spreads(fit), depth, edge, reflects, unforced, goes_on)
    is_thinned = dynamics.memory and steps.time_unit > 1.5 * frame
    spacing = steps.time_unit if is_thinned else frame / 2
    return ByLaw(laws, tracks.time.max(), boundary, spacing)


def _second_boundary(tracks: SortedTracks) -> float:
    """Where tracks end for good, as a population does at 0 on its way to 1,000. Or else inf."""
    is_there = tracks.value == tracks.value.max()
    leaves = is_there[:-1] & ~is_there[1:] & ~tracks.is_last[:-1]
    is_boundary = is_there[tracks.last].sum() >= _FEWEST_ABSORBED and not leaves.any()
    return float(tracks.value.max()) if is_boundary else math.inf


def _depth(fit: Fit, tracks: SortedTracks) -> float:
    """Tracks that overshoot the target also cross it unseen, and return between two frames.

    That delays them as if the target lay their mean overshoot further. A strong force prevents it.
    """
    last = tracks.value[tracks.last]
    overshoot = -last[last <= 0].mean() / fit.likelihood.steps.length_unit
    force, noise = fit.theta.force_and_noise(np.quantile(fit.likelihood.covered, [0.02]))
    return float(min(overshoot, OVERSHOOT * noise[0] ** 0.5) / (1 + force[0] ** 2 / noise[0]))


def _chance_of_no_force(fit: Fit) -> float:
    """At even odds beforehand against a force of about D / L, by Savage and Dickey's ratio.

    Over long times, the error of a force that is 0 would otherwise decide who arrives.
    """
    L = np.quantile(fit.likelihood.covered, np.linspace(0.1, 0.9, 9))
    z, error = fit.propagated(lambda theta: np.mean(np.divide(*theta.force_and_noise(L))) * L[4:5])
    odds = math.hypot(1, error[0]) / error[0] * math.exp(-((z[0] / error[0]) ** 2) / 2)
    return float(odds / (1 + odds))


def _with_doubt_in_spreads(fit: Fit) -> Fit:
    """Each spread's variance becomes its mean under the fit's error.

    Beforehand it is as likely 0 as not, and its root is otherwise uniform.
    """
    sizes = {}
    for key in (key for key in SPREAD_KEYS if key in fit.free):
        size, error = fit.theta[key], fit.ungrouped.standard_error(**{key: 1})
        largest = math.sqrt(size + 5 * error)
        tried = np.linspace(0, largest, 200) ** 2
        weights = np.exp(-(((tried - size) / error) ** 2) / 2)
        weights[0] *= len(tried) * max(_LIKELY_SPREAD / largest, 1)
        sizes[key] = float(np.average(tried, weights=weights))
    return replace(fit, theta=fit.theta.but(**sizes))
