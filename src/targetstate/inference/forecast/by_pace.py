"""Forecasts from the pace of other tracks, for records that advance steadily. It needs no diffusion.

The way y(L) is the time that a typical track needs from the distance L. Over a stretch, a track's
slowness is s = ln(the time it took / the way it made). For a track that is now at L, those that
have passed L give the regression

    s(from L on) = a + b s(over this track's past) + c s(over the last third of that) + error,

and its remaining time is y(L) exp(s). A track that stopped short of the target counts with the
share of the way that it made, so the slow ones are not missing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression
from scipy.special import stdtrit

from targetstate.arrays import BoolArray, FloatArray
from targetstate.inference.forecast.trials import COVERAGE, Trials, Tried, ends_of
from targetstate.tracks.sorted_tracks import SortedTracks

# So many tracks are compared with at most, at so many points of the way.
_MOST_TRACKS, _POINTS = 400, 128
# The typical pace is found in at most so many bands of distance.
_BANDS = 24
# Tracks advance steadily if falling curves leave less than the first share of their variance, and
# the second share of them advances at all.
_UNSTEADY, _ADVANCING = 0.1, 0.97
# The share of a past that counts as recent.
_RECENT = 1 / 3
# The prior standard deviations of b about 1, and of c about 0, each for the other's sum held.
_DOUBT, _DOUBT_OF_START = 0.5, 0.03
# A regression needs so many degrees of freedom. Interpolating leaves it this much error at least.
_FEWEST_FREEDOM, _LEAST_SCALE = 1.0, 1e-3
# A track that has not advanced in this share of a typical one's time is unlike those that are known.
_STALLED = 0.5
_BATCH = 1000


class _Course(NamedTuple):
    """A track as a falling curve: the times at which it passes rising distances."""

    distance: FloatArray
    time: FloatArray
    squares: float


def _course(time: FloatArray, distance: FloatArray) -> _Course:
    """Samples that a falling curve pools count at their mean time, but for the two ends."""
    found = isotonic_regression(distance, increasing=False)
    first = found.blocks[:-1]
    times = np.add.reduceat(time, first) / np.diff(found.blocks)
    times[[0, -1]] = time[[0, -1]]
    return _Course(found.x[first][::-1], times[::-1], float(np.sum((distance - found.x) ** 2)))


def _courses(tracks: SortedTracks) -> list[_Course]:
    time = tracks.time.copy()
    is_stopped = tracks.value[tracks.last] == 0
    time[tracks.last[is_stopped]] = ends_of(tracks)[is_stopped]
    parts = (np.split(values, tracks.first[1:]) for values in (time, tracks.value))
    return [_course(*samples) for samples in zip(*parts, strict=True)]


class _Regression(NamedTuple):
    """For each track: the `way` that is left, and Student's distribution of its slowness."""

    way: FloatArray
    slowness: FloatArray
    scale: FloatArray
    reach: FloatArray


@dataclass(frozen=True, eq=False)
class ByPace:
    """`way` is y at each `distance`. For each of the `known` tracks, `times` has when it was at
    even points of the way, up to the `ends` between which it was seen. `error` is that of a sample."""

    known: SortedTracks
    distance: FloatArray
    way: FloatArray
    times: FloatArray
    ends: FloatArray
    error: float

    name = "pace"
    widest = 4.0

    def forecast(self, tracks: SortedTracks, widening: float) -> FloatArray:
        found = self._regressed(tracks, np.zeros(tracks.count))
        around = np.outer(found.scale * found.reach * widening, [0, -1, 1])
        times = found.way[:, None] * np.exp(found.slowness[:, None] + around)
        return np.column_stack([times, np.where(np.isnan(times[:, 0]), np.nan, 1.0)])

    def tried(self, trials: Trials) -> Tried:
        """A track that did not arrive is judged by the time that it took to where it ended."""
        whole = self._regressed(trials.pasts, np.zeros(trials.pasts.count), holds_out=True)
        part = self._regressed(trials.pasts, self._way_at(trials.outcome), holds_out=True)
        slowness = np.log(trials.elapsed / np.maximum(part.way, 1e-9 * trials.elapsed))
        miss = (slowness - part.slowness) / (part.scale * part.reach)
        median = whole.way * np.exp(whole.slowness)
        return Tried(median, np.where(np.isnan(median), np.nan, miss))

    def fan(self, track: SortedTracks, widening: float, times: FloatArray) -> FloatArray:
        """Each curve goes the typical way, in the time of the forecast or of one of its limits."""
        remaining = self.forecast(track, widening)[0, :3]
        way = self._way_at(_courses(track)[0].distance[:1]) * (1 - times[:, None] / remaining)
        return np.asarray(np.interp(way, self.way, self.distance))

    def _way_at(self, distance: FloatArray) -> FloatArray:
        return np.interp(distance, self.distance, self.way)

    def _stretch(self, near: FloatArray, far: FloatArray) -> tuple[FloatArray, FloatArray]:
        """By stretch and known track: its slowness over the part that it was seen in, and that
        part's share."""
        ends = [np.clip(end[:, None], *self.ends) for end in (near, far)]
        track, times = np.arange(self.known.count), []
        for end in ends:
            place = (end - self.ends[0]) / np.diff(self.ends, axis=0) * (_POINTS - 1)
            k = np.minimum(place.astype(int), _POINTS - 2)
            before, after = self.times[track, k], self.times[track, k + 1]
            times.append(before + (place - k) * (after - before))
        way = ends[1] - ends[0]
        is_seen = (way > 0) & (times[0] > times[1])
        slowness = np.log(np.where(is_seen, (times[0] - times[1]) / way, 1))
        return slowness, np.where(is_seen, way / (far - near)[:, None], 0)

    def _regressed(
        self, tracks: SortedTracks, goal: FloatArray, holds_out: bool = False
    ) -> _Regression:
        parts = [slice(first, first + _BATCH) for first in range(0, tracks.count, _BATCH)]
        found = [self._of_batch(tracks.select(part), goal[part], holds_out) for part in parts]
        return _Regression(*np.hstack(found))

    def _of_batch(self, tracks: SortedTracks, goal: FloatArray, holds_out: bool) -> _Regression:
        courses = _courses(tracks)
        distance = np.maximum([course.distance[0] for course in courses], 0)
        now, began = self._way_at(np.array([distance, [x.distance[-1] for x in courses]]))
        # The past reaches back no further than most of the known tracks do.
        start = np.clip(np.quantile(self.ends[1], 0.5), now, np.maximum(began, now))
        backs = np.array([start, now + _RECENT * (start - now)])
        has_past = start - now > 1e-3 * now
        taken = [
            course.time[0] - np.interp(back, self._way_at(course.distance), course.time)
            for course, back in zip(courses, backs.T, strict=True)
        ]
        own = np.log(np.where(has_past, np.transpose(taken) / (backs - now), 1))

        # A goal that is hardly nearer is judged like the first twentieth of the way.
        outcome, weight = self._stretch(np.minimum(goal, 0.95 * now), now)
        (whole, share), (recent, _) = (self._stretch(now, back) for back in backs)
        weight *= np.where(has_past[:, None], share, 1) * (self.ends[1] >= 0.9 * now[:, None])
        if holds_out:
            weight *= tracks.group[:, None] != self.known.group
        whole, recent = whole * has_past[:, None], recent * has_past[:, None]
        ones = np.ones(whole.shape)
        design, point = [ones, whole, recent - whole], [ones[:, 0], own[0], own[1] - own[0]]
        # Where all set out alike, a track that is first seen further on is a fast one.
        starts = self.ends[1]
        centre, width = starts.mean(), starts.std() + 1e-3 * starts.mean()
        design.append(ones * (starts - centre) / width)
        point.append(np.where(np.abs(began - centre) < 4 * width, (began - centre) / width, 0))
        doubt = [np.inf, _DOUBT, _DOUBT, _DOUBT_OF_START]
        if self.known.covariates is not None and tracks.covariates is not None:
            centre, width = self.known.covariates.mean(axis=0), self.known.covariates.std(axis=0)
            design += [ones * x for x in ((self.known.covariates - centre) / width).T]
            point += [*((tracks.covariates - centre) / width).T]
            doubt += [_DOUBT] * len(width)
        X, x = np.stack(design, axis=-1), np.stack(point, axis=-1)
        excess, variance, freedom, slopes = _ridge(X, outcome - whole, weight, x, np.array(doubt))

        # The error of the last sample changes the way that is left, and the way that was made.
        way = now - goal
        error, made = self._way_at(distance + self.error) - now, np.maximum(start - now, 1e-3 * now)
        by_past = has_past * (1 + slopes[:, 1]).clip(0, 1) * np.log1p(error / made)
        by_error = np.log1p(error / np.maximum(way, 0.05 * now)) + by_past
        scale = np.sqrt(variance + by_error**2 + _LEAST_SCALE**2)
        reach = stdtrit(np.maximum(freedom, _FEWEST_FREEDOM), (1 + COVERAGE) / 2)
        is_stalled = ~has_past & (tracks.time[tracks.last] > _STALLED * np.median(self.ends[1]))
        slowness = np.where((freedom >= _FEWEST_FREEDOM) & ~is_stalled, own[0] + excess, np.nan)
        return _Regression(way, slowness, scale, reach)


def _ridge(
    X: FloatArray, y: FloatArray, weight: FloatArray, x: FloatArray, doubt: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """For many regressions: the prediction at x, its variance, its freedom, and the coefficients.

    The coefficients have normal priors about 0, with the standard deviations `doubt`.
    """
    weighted = X.swapaxes(1, 2) * weight[:, None, :]
    squares, total = weighted @ X, weight.sum(axis=1) + 1e-9
    mean = np.sum(weight * y, axis=1) / total
    variance = np.sum(weight * (y - mean[:, None]) ** 2, axis=1) / total
    for _ in range(3):
        inverse = np.linalg.inv(
            squares + np.diag(doubt**-2.0 + 1e-9) * (variance + 1e-6)[:, None, None]
        )
        coefficients = inverse @ (weighted @ y[..., None])
        freedom = total - np.trace(inverse @ squares, axis1=1, axis2=2)
        left = np.sum(weight * (y - (X @ coefficients)[..., 0]) ** 2, axis=1)
        variance = left / np.maximum(freedom, _FEWEST_FREEDOM)
    leverage = np.einsum("ij,ijk,ik->i", x, inverse, x)
    slopes = coefficients[..., 0]
    return np.sum(x * slopes, axis=1), variance * (1 + leverage), freedom, slopes


def by_pace(tracks: SortedTracks) -> ByPace | None:
    """None unless the tracks advance steadily."""
    chosen: BoolArray = np.random.default_rng(0).permutation(tracks.count) < _MOST_TRACKS
    tracks = tracks.select(chosen & (tracks.lengths > 1))
    courses = _courses(tracks)
    mean = np.bincount(tracks.track, tracks.value) / tracks.lengths
    squares = sum(course.squares for course in courses)
    advances = np.array([len(course.time) > 1 for course in courses])
    if advances.mean() < _ADVANCING or squares > _UNSTEADY * np.sum(
        (tracks.value - mean[tracks.track]) ** 2
    ):
        return None
    tracks, courses = tracks.select(advances), [x for x in courses if len(x.time) > 1]
    curves = [PchipInterpolator(course.distance, course.time) for course in courses]
    ends = np.array([course.distance[[0, -1]] for course in courses]).T.clip(min=0)
    distance, way = _typical_way(tracks, curves, ends)
    ends = np.interp(ends, distance, way)
    levels = np.interp(np.linspace(*ends, _POINTS).T, way, distance)
    times = np.array([curve(own) for curve, own in zip(curves, levels, strict=True)])
    pooled = len(tracks.time) - sum(len(course.time) for course in courses)
    error = np.sqrt(squares / pooled * min(1, 20 * pooled / len(tracks.time))) if pooled else 0.0
    return ByPace(tracks, distance, way, times, ends, float(error))


def _typical_way(
    tracks: SortedTracks, curves: list[PchipInterpolator], ends: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Fine distances, and y at each. In a band, ln pace is that band's plus that of the track.

    So the pace near the target is that of a typical track, though only fast ones have come there.
    """
    bands = int(np.clip(np.median(tracks.lengths), 2, _BANDS))
    inner = np.quantile(tracks.value[tracks.value > 0], np.linspace(0, 1, bands + 1)[1:-1])
    even = np.linspace(0, ends.max(), bands + 1)[1:-1]
    edges = np.unique([0, *(0.7 * inner + 0.3 * even), ends.max()])
    seen = np.clip(edges, ends[0][:, None], ends[1][:, None])
    took = -np.diff([curve(own) for curve, own in zip(curves, seen, strict=True)], axis=1)
    width = np.diff(seen, axis=1)
    weight = np.where(took > 0, width / np.diff(edges), 0) ** 2
    pace = np.log(np.where(weight > 0, took / width, 1))
    # Least squares, with each track's own term taken out.
    share = weight / (weight.sum(axis=1, keepdims=True) + 1e-300)
    centred = pace - np.sum(share * pace, axis=1, keepdims=True)
    normal = np.diag(weight.sum(axis=0)) - weight.T @ share
    of_band = np.linalg.lstsq(normal, np.sum(weight * centred, axis=0), rcond=1e-9)[0]
    of_band += np.median(np.sum(share * (pace - of_band), axis=1))
    way = PchipInterpolator(edges, np.append(0, np.cumsum(np.exp(of_band) * np.diff(edges))))
    distance = np.interp(
        np.linspace(0, len(edges) - 1, 16 * len(edges)), np.arange(len(edges)), edges
    )
    # Beyond the farthest track, it goes on at the pace of the last band.
    beyond = way(edges[-1]) + np.exp(of_band[-1]) * edges[-1]
    return np.append(distance, 2 * edges[-1]), np.append(way(distance), beyond)
