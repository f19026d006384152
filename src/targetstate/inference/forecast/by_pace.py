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
# A track has stalled if it has not advanced in this share of the time that a typical one takes.
_STALLED = 0.5
# However alike the known tracks are, their slowness counts as differing by this much.
_LEAST_ODD = 0.05
_BATCH = 1000


class _SoFar(NamedTuple):
    """For each track: its `distance`, and the way that was left when it `began` and is `now`.

    Its whole past and its recent one each reach back to a row of `backs`, and have a `slowness`.
    """

    distance: FloatArray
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
        courses, way_at = courses_of(tracks), self.known.way_at
        distances = np.array([course.distance[[0, -1]] for course in courses]).T
        now, began = way_at(distances)
        # A past reaches back no further than half of the known tracks do.
        back = np.clip(np.median(self.known.began), now, began)
        backs = np.array([back, now + RECENT * (back - now)])
        has_past = back - now > _SHORTEST_PAST * now
        taken = [
            course.time[0] - np.interp(ends, way_at(course.distance), course.time)
            for course, ends in zip(courses, backs.T, strict=True)
        ]
        slowness = np.log(np.where(has_past, np.transpose(taken) / (backs - now), 1))
        return _SoFar(distances[0], began, now, backs, slowness, has_past)

    def _ahead(self, tracks: SortedTracks, goal: FloatArray, holds_out: bool) -> _Student:
        """Up to the way `goal`. If it `holds_out`, no track is compared with its own group."""
        parts = [slice(first, first + _BATCH) for first in range(0, tracks.count, _BATCH)]
        found = [self._regressed(tracks.select(part), goal[part], holds_out) for part in parts]
        return _Student(*np.hstack(found))

    def _regressed(self, tracks: SortedTracks, goal: FloatArray, holds_out: bool) -> _Student:
        known, own = self.known, self._so_far(tracks)
        now, has_past = own.now, own.has_past[:, None]
        ahead, weight = known.over(np.minimum(goal, (1 - _SHORTEST_AHEAD) * now), now)
        (whole, share), (recent, _) = (known.over(now, back) for back in own.backs)
        weight *= np.where(has_past, share, 1) * (known.began >= _LATEST_START * now[:, None])
        if holds_out:
            weight *= tracks.group[:, None] != known.tracks.group
        whole, recent = whole * has_past, recent * has_past

        theirs, ours, doubt = self._traits(tracks, own.began)
        X = np.stack(np.broadcast_arrays(1.0, whole, recent - whole, *theirs), axis=-1)
        x = np.column_stack(
            [np.ones(len(now)), own.slowness[0], np.diff(own.slowness, axis=0)[0], *ours]
        )
        slopes, variance, freedom = _ridge(
            X, ahead - whole, weight, x, [np.inf, _DOUBT, _DOUBT, *doubt]
        )

        # The error of the last sample changes the way that is left, and the way that was made.
        error = known.way_at(own.distance + known.error) - now
        by_error = np.log1p(error / np.maximum(now - goal, _SHORTEST_AHEAD * now))
        of_past = np.log1p(error / np.where(own.has_past, own.backs[0] - now, np.inf))
        by_error += (1 + slopes[:, 1]).clip(0, 1) * of_past
        reach = stdtrit(np.maximum(freedom, _FEWEST_FREEDOM), (1 + COVERAGE) / 2)
        reach *= np.sqrt(variance + by_error**2 + _LEAST_SCALE**2)

        slowness = own.slowness[0] + np.sum(x * slopes, axis=1)
        slowness[freedom < _FEWEST_FREEDOM] = np.nan

        oddness = _outlying(X[..., 1:3], weight, x[:, 1:3], of_past)
        has_waited = tracks.time[tracks.last] > _STALLED * np.median(known.began)
        oddness[has_waited & (own.began - now <= _SHORTEST_PAST * now)] = np.inf
        return _Student(now - goal, slowness, reach, oddness)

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

    The coefficients have normal priors about 0, with the standard deviations `doubt`.
    """
    weighted, prior = X.swapaxes(1, 2) * weight[:, None, :], np.diag(np.power(doubt, -2.0))
    squares, total = weighted @ X + 1e-9 * np.eye(len(doubt)), weight.sum(axis=1) + 1e-9
    mean = np.sum(weight * y, axis=1) / total
    variance = np.sum(weight * (y - mean[:, None]) ** 2, axis=1) / total
    # The priors' weight depends on the variance, which settles in a few rounds.
    for _ in range(3):
        inverse = np.linalg.inv(squares + prior * (variance + _LEAST_SCALE**2)[:, None, None])
        slopes = inverse @ (weighted @ y[..., None])
        freedom = total - np.trace(inverse @ squares, axis1=1, axis2=2)
        left = np.sum(weight * (y - (X @ slopes)[..., 0]) ** 2, axis=1)
        variance = left / np.maximum(freedom, _FEWEST_FREEDOM)
    return slopes[..., 0], variance * (1 + np.einsum("ij,ijk,ik->i", x, inverse, x)), freedom
