"""What a way of forecasting offers, and the tracks that are cut short to try it."""

from typing import NamedTuple, Protocol

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.tracks.sorted_tracks import SortedTracks

# The share of outcomes that an interval is to hold.
COVERAGE = 0.95
# The share of a past that counts as recent.
RECENT = 1 / 3
# So many tracks are tried at most, in so many parts that are held out in turn.
_MOST_TRACKS, FOLDS = 200, 10
# Tracks are cut at their first sample, and at these quantiles of all ages. End sections are cut at
# these shares of the distance within which only the second share of them begins.
_CUTS, _NEAR_STARTS = np.array([0.25, 0.5, 0.75]), 0.1


class Trials(NamedTuple):
    """Each of the `pasts` was at the distance `outcome` after the time `elapsed`, or arrived then.

    It could have been watched for the time `watched`, and `cut` is the age or distance of its cut.
    """

    pasts: SortedTracks
    elapsed: FloatArray
    outcome: FloatArray
    watched: FloatArray
    cut: FloatArray

    @property
    def fold(self) -> IntArray:
        return fold_of(self.pasts)


class Foretold(NamedTuple):
    """For each track: the `median` time left with its limits, and the `chance` of arriving.

    Its past is unlike those of the known tracks by an `oddness` of so many standard deviations.
    """

    median: FloatArray
    low: FloatArray
    high: FloatArray
    chance: FloatArray
    oddness: FloatArray


class Tried(NamedTuple):
    """For each trial, the median that was forecast, and by how many half-widths of its interval
    the outcome is later than that. Both are NaN where there is no forecast."""

    median: FloatArray
    miss: FloatArray
    oddness: FloatArray


class Method(Protocol):
    """Tracks are in the user's units, each from a time of 0. Their last sample has not arrived.

    An interval is made wider by the factor `widening`, which is of use up to the `widest`.
    """

    name: str
    widest: float

    def forecast(self, tracks: SortedTracks, widening: float) -> Foretold:
        """The median is NaN where it would rest on distances that too few tracks have visited."""

    def tried(self, trials: Trials) -> Tried:
        """Each trial is forecast without the tracks of its fold."""

    def fan(self, track: SortedTracks, widening: float, times: FloatArray) -> FloatArray:
        """A row for each of the times from now: the median distance, and its two limits."""


def fold_of(tracks: SortedTracks) -> IntArray:
    """The tracks of a group are held out together."""
    return np.asarray(tracks.group % FOLDS)


def ends_of(tracks: SortedTracks) -> FloatArray:
    """The time of each track's last sample or, between its last two, of its arrival.

    A record that stops at exactly 0 may have got there sooner. Its step before then tells when.
    """
    rows = [np.maximum(tracks.last - back, tracks.first) for back in range(3)]
    (time, before, earlier), (last, near, far) = tracks.time[rows], tracks.value[rows]
    crossing = (time - before) * near / np.maximum(near - last, 1e-300)
    going_on = (before - earlier) * near / np.maximum(far - near, 1e-300)
    stopped = np.where(far > near, np.minimum(going_on, time - before), (time - before) / 2)
    return np.select([last < 0, last == 0], [before + crossing, before + stopped], time)


def cut_short(tracks: SortedTracks, by_distance: bool, farthest: float) -> Trials:
    """All tracks are cut at the same ages, which say nothing of what is to come.

    The age of an end section does. Those are cut `by_distance`, once they have come so near.
    A track that is beyond the `farthest` distance gets no forecast, and so no trial.
    """
    if by_distance:
        cuts = np.quantile(tracks.value[tracks.first], _NEAR_STARTS) * _CUTS[::-1]
        rank = [np.where(tracks.value <= cut, tracks.rank, len(tracks.time)) for cut in cuts]
        known = np.minimum.reduceat(rank, tracks.first, axis=1) + 1
    else:
        cuts = np.unique([0, *np.quantile(tracks.time[~tracks.is_last], _CUTS, method="nearest")])
        is_known = tracks.time <= cuts[:, None] + tracks.frame / 100
        known = np.add.reduceat(is_known, tracks.first, axis=1, dtype=int)
    is_chosen = np.random.default_rng(0).permutation(tracks.count) < _MOST_TRACKS
    distance = tracks.value[tracks.first + np.minimum(known, tracks.lengths) - 1]
    track, cut = np.nonzero((is_chosen & (known < tracks.lengths) & (distance <= farthest)).T)

    pasts = tracks.beginnings(track, known[cut, track])
    now, end = pasts.time[pasts.last], ends_of(tracks)[track]
    outcome = np.maximum(tracks.value[tracks.last][track], 0)
    watched = np.where(outcome > 0, end, tracks.time.max() + now * by_distance)
    return Trials(pasts, end - now, outcome, watched - now, cuts[cut])
