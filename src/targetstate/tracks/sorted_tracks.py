"""Tracks as plain arrays, sorted by track and then by time. Aligning and fitting work on these."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.tracks.scale import Scale

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class SortedTracks:
    """The samples of all tracks end to end, as a ragged array. No track is empty.

    With an entry for each sample:
        time: Rising within each track. Unless `is_forward`, it is tau and counts back from the end.
        value: As it was measured or, once the target is known, the distance L from the target.

    With an entry for each track:
        lengths: The number of its samples.
        source_first, source_last: The rows between which it was `cut` out of other tracks.
        group: The number of its independent unit. Without groups, each track is one.
        outcome_row: Its row in the alignment's table of outcomes.
        end: If each track ends at a value of its own, that value in the direction of the distance.
        deadline: If only arrivals were recorded, the time by which it had to arrive.
        start: If its time counts from its own start, the time of that start in the movie.
        covariates: A row with the numbers that it was read with, if there are any.

    For all tracks:
        offset: The user's distances are smaller than `value` by this.
        scale: How those distances relate to what was measured.
        chosen_from: If these tracks are a random choice, the tracks that they were chosen from.
    """

    time: FloatArray
    value: FloatArray
    lengths: IntArray
    source_first: IntArray
    source_last: IntArray
    group: IntArray
    outcome_row: IntArray
    end: FloatArray | None = None
    deadline: FloatArray | None = None
    start: FloatArray | None = None
    covariates: FloatArray | None = None
    is_forward: bool = True
    offset: float = 0.0
    scale: Scale = field(default_factory=Scale)
    chosen_from: "SortedTracks | None" = None

    @classmethod
    def of(cls, track: IntArray, time: FloatArray, value: FloatArray) -> "SortedTracks":
        """From sorted columns. A new track begins wherever the number in `track` changes."""
        starts = np.flatnonzero(track[1:] != track[:-1]) + 1
        edges = np.concatenate([[0], starts, [len(track)]]) if len(track) else np.zeros(1, int)
        first, last, numbers = edges[:-1], edges[1:] - 1, np.arange(len(edges) - 1)
        return cls(time, value, np.diff(edges), first, last, numbers, numbers)

    @classmethod
    def of_table(cls, samples: "pd.DataFrame") -> "SortedTracks":
        """From a sorted table with the columns `track`, `time` and `value`."""
        ids = samples["track"]
        track = ids.cat.codes if ids.dtype.name == "category" else ids
        time, value = samples["time"].to_numpy(float), samples["value"].to_numpy()
        return cls.of(track.to_numpy(), time, value)

    # With an entry for each track

    @property
    def count(self) -> int:
        return len(self.lengths)

    @cached_property
    def first(self) -> IntArray:
        """The row of each track's first sample."""
        return self.last - self.lengths + 1

    @cached_property
    def last(self) -> IntArray:
        """The row of each track's last sample."""
        return np.cumsum(self.lengths) - 1

    # With an entry for each sample

    @cached_property
    def track(self) -> IntArray:
        """The number of each sample's track, from 0."""
        return np.repeat(np.arange(self.count), self.lengths)

    @property
    def rank(self) -> IntArray:
        """Each sample's place in its track, from 0."""
        return np.arange(len(self.time)) - np.repeat(self.first, self.lengths)

    @cached_property
    def is_first(self) -> BoolArray:
        is_first = np.zeros(len(self.time), bool)
        is_first[self.first] = True
        return is_first

    @cached_property
    def is_last(self) -> BoolArray:
        return np.roll(self.is_first, -1)

    @cached_property
    def step(self) -> FloatArray:
        """The change of value that led to each sample, or NaN at a track's first."""
        step = np.diff(self.value, prepend=0.0)
        step[self.first] = np.nan
        return step

    @cached_property
    def frame(self) -> float:
        """The median time between samples."""
        return float(np.median(np.diff(self.time)[~self.is_last[:-1]]))

    def time_to_end(self) -> FloatArray:
        """For each sample, tau: the time that remains until its track's last sample."""
        tau = np.repeat(self.time[self.last], self.lengths)
        tau -= self.time
        return tau

    def of_own_track(self, reduce: np.ufunc, values: np.ndarray, rows: IntArray) -> FloatArray:
        """For each of the rows, the sum, the least or the largest of the values in its track."""
        return reduce.reduceat(values, self.first)[np.searchsorted(self.last, rows)]

    def beside(
        self, first: IntArray, last: IntArray, sides: tuple[int, ...], count: int
    ) -> tuple[IntArray, BoolArray]:
        """For each stretch, so many rows before (-1) or after it (1), and which are its track's."""
        steps = np.arange(1, count + 1)
        rows = np.hstack([(last if side > 0 else first)[:, None] + side * steps for side in sides])
        track = np.searchsorted(self.last, first)
        is_own = (rows >= self.first[track, None]) & (rows <= self.last[track, None])
        return np.where(is_own, rows, 0), is_own

    # Parts of the tracks

    def select(self, tracks: BoolArray | slice) -> "SortedTracks":
        """These tracks alone, each of them whole."""
        rows = self._rows(self.first[tracks], self.last[tracks])
        return self._subset(rows, tracks, self.lengths[tracks])

    def where(self, keep: BoolArray) -> "SortedTracks":
        """These samples alone. A track that keeps none is left out."""
        if keep.all():
            return self
        lengths = np.bincount(self.track[keep], minlength=self.count)
        return self._subset(keep, lengths > 0, lengths[lengths > 0])

    def cut(self, first: IntArray, last: IntArray) -> "SortedTracks":
        """A new track for each stretch of rows, from `first` to `last` inclusive."""
        rows, numbers = self._rows(first, last), np.arange(len(first))
        time, value = self.time[rows], self.value[rows]
        return SortedTracks(time, value, last - first + 1, first, last, numbers, numbers)

    def beginnings(self, tracks: IntArray, lengths: IntArray) -> "SortedTracks":
        """So many first samples of each of these tracks, which may repeat."""
        rows = np.repeat(self.first[tracks] + lengths - np.cumsum(lengths), lengths)
        return self._subset(rows + np.arange(len(rows)), tracks, lengths)

    def split(self, begins: BoolArray) -> "SortedTracks":
        """The samples that `begins` marks each begin a new track, which is like the old one."""
        first = np.flatnonzero(begins | self.is_first)
        return self._subset(slice(None), self.track[first], np.diff(first, append=len(begins)))

    def runs(self, chosen: BoolArray) -> "SortedTracks":
        """Cut out each stretch of successive `chosen` samples within a track."""
        begins = chosen & (self.is_first | ~np.roll(chosen, 1))
        ends = chosen & (self.is_last | ~np.roll(chosen, -1))
        return self.cut(np.flatnonzero(begins), np.flatnonzero(ends))

    def within(self, pieces: "SortedTracks") -> BoolArray:
        """Which samples lie in the pieces, which were cut out of these tracks."""
        inside = np.zeros(len(self.time), bool)
        inside[self._rows(pieces.source_first, pieces.source_last)] = True
        return inside

    def _rows(self, first: IntArray, last: IntArray) -> IntArray | slice:
        """The rows of these stretches. If those are all rows, a slice spares copying them."""
        lengths = last - first + 1
        total = int(lengths.sum())
        if total == len(self.time):
            return slice(None)
        rows = np.repeat(last + 1 - np.cumsum(lengths), lengths)
        rows += np.arange(total)
        return rows

    def _subset(
        self,
        rows: IntArray | BoolArray | slice,
        tracks: IntArray | BoolArray | slice,
        lengths: IntArray,
    ) -> "SortedTracks":
        return replace(
            self,
            time=self.time[rows],
            value=self.value[rows],
            lengths=lengths,
            source_first=self.source_first[tracks],
            source_last=self.source_last[tracks],
            group=self.group[tracks],
            outcome_row=self.outcome_row[tracks],
            end=None if self.end is None else self.end[tracks],
            deadline=None if self.deadline is None else self.deadline[tracks],
            start=None if self.start is None else self.start[tracks],
            covariates=None if self.covariates is None else self.covariates[tracks],
        )
