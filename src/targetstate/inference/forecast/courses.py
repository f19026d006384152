"""Tracks that advance steadily, read as the time at which each passes a distance.

The way y(L) is the time that a typical track needs from the distance L to the target. Over a
stretch, a track's slowness is ln(the time it took / the way it made).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression

from targetstate.arrays import FloatArray
from targetstate.inference.forecast.trials import ends_of
from targetstate.tracks.sorted_tracks import SortedTracks

# So many tracks are kept at most, each at so many points of the way.
_MOST_TRACKS, _POINTS = 400, 128
# The typical pace is found in at most so many bands of distance. Their edges lie this share of the
# way from equal counts of samples to equal widths.
_BANDS, _EVEN = 24, 0.3
# Tracks advance steadily if falling curves leave less than the first share of their variance, and
# the second share of them advances at all.
_UNSTEADY, _ADVANCING = 0.1, 0.97
# Steps back show the size of the error in full once they are this share of all steps.
_OFTEN_BACK = 0.05


class Course(NamedTuple):
    """A track as a falling curve: the times at which it passes rising distances.

    `squares` is the sum of its samples' squared distances from that curve.
    """

    distance: FloatArray
    time: FloatArray
    squares: float


def courses_of(tracks: SortedTracks) -> list[Course]:
    time = tracks.time.copy()
    is_stopped = tracks.value[tracks.last] == 0
    time[tracks.last[is_stopped]] = ends_of(tracks)[is_stopped]
    parts = (np.split(values, tracks.first[1:]) for values in (time, tracks.value))
    return [_course(*samples) for samples in zip(*parts, strict=True)]


def _course(time: FloatArray, distance: FloatArray) -> Course:
    """Samples that a falling curve pools count at their mean time, but for the two ends."""
    found = isotonic_regression(distance, increasing=False)
    first = found.blocks[:-1]
    times = np.add.reduceat(time, first) / np.diff(found.blocks)
    times[[0, -1]] = time[[0, -1]]
    return Course(found.x[first][::-1], times[::-1], float(np.sum((distance - found.x) ** 2)))


@dataclass(frozen=True, eq=False)
class Passages:
    """`way` is y at each `distance`. Each of the `tracks` was seen from the way `began` to `ended`,
    and passed even points between those at its `times`. A sample is off by about `error`."""

    tracks: SortedTracks
    distance: FloatArray
    way: FloatArray
    began: FloatArray
    ended: FloatArray
    times: FloatArray
    error: float

    def way_at(self, distance: FloatArray) -> FloatArray:
        return np.interp(distance, self.distance, self.way)

    def over(self, near: FloatArray, far: FloatArray) -> tuple[FloatArray, FloatArray]:
        """By stretch and track: its slowness where it was seen there, and that part's share."""
        ends = np.clip(np.array([near, far])[..., None], self.ended, self.began)
        place = np.nan_to_num((ends - self.ended) / (self.began - self.ended)) * (_POINTS - 1)
        track, k = np.arange(self.tracks.count), np.minimum(place.astype(int), _POINTS - 2)
        before, after = self.times[track, k], self.times[track, k + 1]
        later, earlier = before + (place - k) * (after - before)
        way = ends[1] - ends[0]
        is_seen = (way > 0) & (later > earlier)
        slowness = np.log(np.where(is_seen, (later - earlier) / way, 1))
        return slowness, np.where(is_seen, way / (far - near)[:, None], 0)


def passages_of(tracks: SortedTracks) -> Passages | None:
    """None unless the tracks advance steadily."""
    is_chosen = np.random.default_rng(0).permutation(tracks.count) < _MOST_TRACKS
    tracks = tracks.select(is_chosen & (tracks.lengths > 1))
    courses = courses_of(tracks)
    mean = np.bincount(tracks.track, tracks.value) / tracks.lengths
    squares, total = (
        sum(x.squares for x in courses),
        np.sum((tracks.value - mean[tracks.track]) ** 2),
    )
    advances = np.array([len(course.time) > 1 for course in courses])
    if advances.mean() < _ADVANCING or squares > _UNSTEADY * total:
        return None
    pooled = len(tracks.time) - sum(len(course.time) for course in courses)
    error = float(np.sqrt(squares / max(pooled, _OFTEN_BACK * len(tracks.time))))

    tracks, courses = tracks.select(advances), [x for x in courses if len(x.time) > 1]
    curves = [PchipInterpolator(course.distance, course.time) for course in courses]
    ends = np.array([course.distance[[0, -1]] for course in courses]).T.clip(min=0)
    distance, way = _typical_way(tracks, curves, ends)
    ended, began = np.interp(ends, distance, way)
    levels = np.interp(np.linspace(ended, began, _POINTS).T, way, distance)
    times = np.array([curve(own) for curve, own in zip(curves, levels, strict=True)])
    return Passages(tracks, distance, way, began, ended, times, error)


def _typical_way(
    tracks: SortedTracks, curves: list[PchipInterpolator], ends: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Fine distances, and y at each. In a band, ln pace is that band's plus that of the track.

    So the pace near the target is that of a typical track, though only fast ones have come there.
    """
    shares = np.linspace(0, 1, int(np.clip(np.median(tracks.lengths), 2, _BANDS)) + 1)[1:-1]
    inner = np.quantile(tracks.value[tracks.value > 0].clip(max=ends.max()), shares)
    edges = np.unique([0, *((1 - _EVEN) * inner + _EVEN * shares * ends.max()), ends.max()])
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
    fine = np.linspace(0, len(edges) - 1, 16 * len(edges))
    distance = np.interp(fine, np.arange(len(edges)), edges)
    # Beyond the farthest track, it goes on at the pace of the last band.
    beyond = way(edges[-1]) + np.exp(of_band[-1]) * edges[-1]
    return np.append(distance, 2 * edges[-1]), np.append(way(distance), beyond)
