"""Where each track ends. Samples are sorted by track, then by time."""

from typing import NamedTuple

import numpy as np

from targetstate.arrays import BoolArray, FloatArray, IntArray


class Spans(NamedTuple):
    """Runs of rows, each from `first` to `last` inclusive."""

    first: IntArray
    last: IntArray

    @property
    def lengths(self) -> IntArray:
        return self.last - self.first + 1

    def where(self, chosen: BoolArray) -> "Spans":
        return Spans(self.first[chosen], self.last[chosen])

    def rows(self, total: int) -> IntArray | slice:
        """The rows that the spans cover, as a slice if those are all of `total`."""
        lengths = self.lengths
        covered = int(lengths.sum())
        if covered == total:
            return slice(None)
        rows = np.repeat(self.last + 1 - np.cumsum(lengths), lengths)
        rows += np.arange(covered)
        return rows


class Approaches(NamedTuple):
    """The `spans` that close with an arrival, and `all` that set out, whether or not they do."""

    spans: Spans
    all: Spans
    started_at_target: int

    @property
    def never_arrived(self) -> int:
        return len(self.all.first) - len(self.spans.first)


def track_spans(track: IntArray) -> Spans:
    if not len(track):
        return Spans(np.empty(0, np.int64), np.empty(0, np.int64))
    changes = np.flatnonzero(track[1:] != track[:-1])
    return Spans(np.append(0, changes + 1), np.append(changes, len(track) - 1))


def _until_arrival(spans: Spans, at: BoolArray, started_at_target: int) -> Approaches:
    """Each span cut after its first row `at` the target, if it has one."""
    arrivals = np.append(np.flatnonzero(at), len(at))
    last = arrivals[np.searchsorted(arrivals, spans.first)]
    cut = Spans(spans.first, np.minimum(last, spans.last))
    return Approaches(cut.where(last <= spans.last), cut, started_at_target)


def to_first_arrival(tracks: Spans, distance: FloatArray) -> Approaches:
    at = distance <= 0
    return _until_arrival(tracks.where(~at[tracks.first]), at, int(at[tracks.first].sum()))


def to_every_arrival(tracks: Spans, distance: FloatArray) -> Approaches:
    """An approach begins with each departure. A track that has none started at the target."""
    at = distance <= 0
    may_begin = np.append(True, at[:-1])
    may_begin[tracks.first] = True
    departures = np.flatnonzero(may_begin & ~at)
    owner = np.searchsorted(tracks.last, departures)
    never_left = len(tracks.first) - len(np.unique(owner))
    return _until_arrival(Spans(departures, tracks.last[owner]), at, never_left)


def to_last_sample(tracks: Spans) -> Approaches:
    spans = tracks.where(tracks.lengths > 1)
    return Approaches(spans, spans, len(tracks.first) - len(spans.first))


def time_to_end(spans: Spans, time: FloatArray) -> tuple[IntArray | slice, FloatArray]:
    """The rows of the spans, and for each the time that remains until its span ends."""
    rows = spans.rows(len(time))
    tau = np.repeat(time[spans.last], spans.lengths)
    tau -= time[rows]
    return rows, tau
