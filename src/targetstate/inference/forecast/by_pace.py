"""Forecasts from the pace of other tracks, for records that advance steadily. No law is needed.

With the way y and the slowness s of `courses`, the tracks that have passed a distance L give

    s(from L on) = a + b s(before L) + c s(its last third) + d start + e covariates + error.

A track that is now at L has the time y(L) exp(s) left. One that stopped short of the target counts
in the regression with the share of the way that it made, so the slow ones are not missing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from targetstate.arrays import BoolArray, FloatArray
from targetstate.inference.forecast.courses import Passages, courses_of
from targetstate.inference.forecast.trials import COVERAGE, RECENT, Foretold, Trials, Tried
from targetstate.tracks.sorted_tracks import SortedTracks

# The prior standard deviations of b + c about 1, and of c and e about 0. The second is that of d.
# A start or a covariate counts in its standard deviations.
_DOUBT, _DOUBT_OF_START = 0.5, 0.03
# A start further than this from the mean is that of a track which was found on its way.
_USUAL_STARTS = 4.0
# A regression needs so many degrees of freedom. Interpolating leaves it this much error at least.
_FEWEST_FREEDOM, _LEAST_SCALE = 1.0, 1e-3
# As shares of the way that is left: the shortest past that counts, the shortest stretch ahead that
# is judged by itself, and the least at which a track must have begun to be compared with.
_SHORTEST_PAST, _SHORTEST_AHEAD, _LATEST_START = 1e-3, 0.05, 0.9
# A past is clear of the error from so many times that.
_CLEAR_PAST = 2.0
# A regression needs the first number of tracks on its own stretch, and is helped up to the second.
_FEWEST_TRACKS, _ENOUGH_TRACKS = 0.3, 10.0
# A track has stalled if for this share of a typical one's time it has had this share of its pace.
_STALLED = 0.15
# However alike the known tracks are, their slowness counts as differing by this much.
_LEAST_ODD = 0.05
_BATCH = 1000


class _SoFar(NamedTuple):
    """For each track: the way that was left when it `began` and is `now`, and the `error` of that.

    Its whole past and its recent one each reach back to a row of `backs`, and have a `slowness`.
    """

    error: FloatArray
    began: FloatArray
    now: FloatArray
    backs: FloatArray
    slowness: FloatArray
    has_past: BoolArray


class _Student(NamedTuple):
    """For each track: the `way` ahead, the median `slowness` there, and its interval's `reach`.

    `oddness` is as in `Foretold`.
    """

    way: FloatArray
    slowness: FloatArray
    reach: FloatArray
    oddness: FloatArray


@dataclass(frozen=True, eq=False)
class ByPace:
    known: Passages

    name = "pace"
    # Tracks that need wider intervals do not go on as the others did. They may never arrive.
    widest = 2.0

    def forecast(self, tracks: SortedTracks, widening: float) -> Foretold:
        found = self._ahead(tracks, np.zeros(tracks.count), holds_out=False)
        around = np.outer(found.reach * widening, [0, -1, 1])
        median, low, high = (found.way[:, None] * np.exp(found.slowness[:, None] + around)).T
        return Foretold(median, low, high, np.ones(tracks.count), found.oddness)

    def tried(self, trials: Trials) -> Tried:
        """A track that did not arrive is judged by the time that it took to where it ended."""
        whole = self._ahead(trials.pasts, np.zeros(trials.pasts.count), holds_out=True)
        part = self._ahead(trials.pasts, self.known.way_at(trials.outcome), holds_out=True)
        slowness = np.log(trials.elapsed / np.maximum(part.way, 1e-9 * trials.elapsed))
        median = whole.way * np.exp(whole.slowness)
        miss = (slowness - part.slowness) / part.reach
        return Tried(median, np.where(np.isnan(median), np.nan, miss), whole.oddness)

    def fan(self, track: SortedTracks, widening: float, times: FloatArray) -> FloatArray:
        """Each curve goes the typical way, in the time of the forecast or of one of its limits."""
        remaining = np.ravel(self.forecast(track, widening)[:3])
        way = self._so_far(track).now * (1 - times[:, None] / remaining)
        return np.asarray(np.interp(way, self.known.way, self.known.distance))

    def _so_far(self, tracks: SortedTracks) -> _SoFar:
        known, courses = self.known, courses_of(tracks)
        distances = np.array([course.distance[[0, -1]] for course in courses]).T
        (now, began), age = known.way_at(distances), tracks.time[tracks.last]
        error = known.way_at(distances[0] + known.error) - now
        # A past counts as at least so long that the error does not hide it, and reaches back no
        # further than half of the known tracks that began before it.
        least = np.maximum(_CLEAR_PAST * error, _SHORTEST_PAST * now)
        starts = np.sort(known.began)
        limit = starts[
            np.minimum((np.searchsorted(starts, now) + len(starts)) // 2, len(starts) - 1)
        ]
        back = np.minimum(np.maximum(began, now + least), np.maximum(limit, now))
        has_past = (back >= now + least) & (np.maximum(began - now, age) >= least)
        backs = np.array([back, now + RECENT * (back - now)])
        taken = [
            course.time[0] - np.interp(ends, known.way_at(course.distance), course.time, right=0)
            for course, ends in zip(courses, backs.T, strict=True)
        ]
        slowness = np.log(np.where(has_past, np.transpose(taken) / (backs - now), 1))
        return _SoFar(error, began, now, backs, slowness, has_past)

    def _ahead(self, tracks: SortedTracks, goal: FloatArray, holds_out: bool) -> _Student:
        """Up to the way `goal`. If it `holds_out`, no track is compared with its own group."""
        parts = [slice(first, first + _BATCH) for first in range(0, tracks.count, _BATCH)]
        found = [self._regressed(tracks.select(part), goal[part], holds_out) for part in parts]
        return _Student(*np.hstack(found))

    def _regressed(self, tracks: SortedTracks, goal: FloatArray, holds_out: bool) -> _Student:
        known, own = self.known, self._so_far(tracks)
        theirs, ours, doubt = self._traits(tracks, own.began)
        is_known = (tracks.group[:, None] != known.tracks.group) | (not holds_out)
        near = np.minimum(goal, (1 - _SHORTEST_AHEAD) * own.now)
        X, y, weight = self._rows(own, near, 0 * near, theirs)
        weight *= is_known
        count = weight.sum(axis=1)

        # Few tracks may have come so near. Then an earlier stretch, as long as this one, helps to
        # tell the slopes and the scatter. It has a mean of its own.
        shift = np.maximum(np.median(known.ended) - near, 0)
        earlier, outcome, extra = self._rows(own, near, shift, theirs)
        extra *= is_known
        lacking = np.maximum(_ENOUGH_TRACKS - count, 0) * (shift > 0)
        extra *= np.minimum(lacking / (extra.sum(axis=1) + 1e-300), 1)[:, None]
        is_earlier = np.hstack([0 * y, 1 + 0 * y])[..., None]
        X = np.concatenate([1 - is_earlier, is_earlier, np.hstack([X, earlier])], axis=-1)
        y, weight = np.hstack([y, outcome]), np.hstack([weight, extra])
        ones, (whole, recent) = np.ones(tracks.count), own.slowness
        x = np.column_stack([ones, 0 * ones, whole, recent - whole, *ours])
        slopes, variance, freedom = _ridge(
            X, y, weight, x, [np.inf, np.inf, _DOUBT, _DOUBT, *doubt]
        )
        slowness = whole + np.sum(x * slopes, axis=1)
        slowness[(freedom < _FEWEST_FREEDOM) | (count < _FEWEST_TRACKS)] = np.nan

        # Two errors of the last sample change the way that is left, and the way that was made.
        made = np.where(own.has_past, own.backs[0] - own.now, np.inf)
        of_way, of_past = (np.log1p(2 * own.error / way) for way in (own.now - near, made))
        reach = stdtrit(np.maximum(freedom, _FEWEST_FREEDOM), (1 + COVERAGE) / 2)
        reach *= np.sqrt(variance + _LEAST_SCALE**2)
        reach = np.hypot(reach, of_way + (1 + slopes[:, 2]).clip(0, 1) * of_past)
        oddness = np.maximum(
            _outlying(X[..., 2:4], weight, x[:, 2:4], of_past / 2), self._setback(tracks, own)
        )
        return _Student(own.now - goal, slowness, reach, oddness)

    def _rows(
        self, own: _SoFar, near: FloatArray, shift: FloatArray, traits: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """By track and known track: the terms, the outcome and the weight in the regression.

        The track's stretches are moved by `shift`. The outcome is the change of slowness.
        """
        now, has_past = own.now + shift, own.has_past[:, None]
        ahead, weight = self.known.over(near + shift, now)
        (whole, share), (recent, _) = (self.known.over(now, back + shift) for back in own.backs)
        weight *= np.where(has_past, share, 1) * (self.known.began >= _LATEST_START * now[:, None])
        whole, recent = whole * has_past, recent * has_past
        return (
            np.stack(np.broadcast_arrays(whole, recent - whole, *traits), axis=-1),
            ahead - whole,
            weight,
        )

    def _setback(self, tracks: SortedTracks, own: _SoFar) -> FloatArray:
        """The oddness of a track that has turned back, or that has never got under way."""
        known, age = self.known, tracks.time[tracks.last]
        usual = np.hypot(known.error, np.nanmedian(np.abs(known.tracks.step)) / 2)
        back = tracks.value[tracks.last] - np.minimum.reduceat(tracks.value, tracks.first)
        has_waited = age > np.maximum(_STALLED * np.median(known.began), _CLEAR_PAST * own.error)
        is_stalled = ~own.has_past & has_waited & (own.began - own.now < _STALLED * age)
        return np.where(is_stalled, np.inf, back / usual)

    def _traits(
        self, tracks: SortedTracks, began: FloatArray
    ) -> tuple[FloatArray, FloatArray, list[float]]:
        """Rows with the start and each covariate, of the known tracks and of these, and priors.

        Where all set out alike, a track that is first seen further on is a fast one.
        """
        theirs, ours = self.known.began[None], began[None]
        if self.known.tracks.covariates is not None and tracks.covariates is not None:
            theirs = np.vstack([theirs, self.known.tracks.covariates.T])
            ours = np.vstack([ours, tracks.covariates.T])
        centre, width = (
            theirs.mean(axis=1, keepdims=True),
            theirs.std(axis=1, keepdims=True) + 1e-300,
        )
        width[0] += _SHORTEST_PAST * centre[0]
        theirs, ours = (theirs - centre) / width, (ours - centre) / width
        ours[0, np.abs(ours[0]) > _USUAL_STARTS] = 0
        return theirs, ours, [_DOUBT_OF_START, *[_DOUBT] * (len(ours) - 1)]


def _outlying(X: FloatArray, weight: FloatArray, x: FloatArray, error: FloatArray) -> FloatArray:
    """For many sets of rows X: the most standard deviations by which x is off in a column."""
    share = (weight / (weight.sum(axis=1, keepdims=True) + 1e-300))[..., None]
    mean = np.sum(share * X, axis=1)
    variance = np.sum(share * (X - mean[:, None]) ** 2, axis=1) + error[:, None] ** 2
    return np.asarray(np.max(np.abs(x - mean) / np.sqrt(variance + _LEAST_ODD**2), axis=1))


def _ridge(
    X: FloatArray, y: FloatArray, weight: FloatArray, x: FloatArray, doubt: list[float]
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For many regressions: the coefficients, the variance of a new y at x, and its freedom.

    The coefficients have normal priors about 0, with the standard deviations `doubt`. A row of
    little weight says little of them, and still shows the scatter. So the freedom is Kish's.
    """
    weighted, prior = X.swapaxes(1, 2) * weight[:, None, :], np.diag(np.power(doubt, -2.0))
    squares, total = weighted @ X + 1e-9 * np.eye(len(doubt)), weight.sum(axis=1) + 1e-9
    rows = total**2 / (np.sum(weight**2, axis=1) + 1e-9)
    mean = np.sum(weight * y, axis=1) / total
    variance = np.sum(weight * (y - mean[:, None]) ** 2, axis=1) / total
    # The priors' weight depends on the variance, which settles in a few rounds.
    for _ in range(3):
        inverse = np.linalg.inv(squares + prior * (variance + _LEAST_SCALE**2)[:, None, None])
        slopes = inverse @ (weighted @ y[..., None])
        freedom = rows - np.trace(inverse @ squares, axis1=1, axis2=2)
        left = np.sum(weight * (y - (X @ slopes)[..., 0]) ** 2, axis=1)
        variance = left / total * rows / np.maximum(freedom, _FEWEST_FREEDOM)
    return slopes[..., 0], variance * (1 + np.einsum("ij,ijk,ik->i", x, inverse, x)), freedom
