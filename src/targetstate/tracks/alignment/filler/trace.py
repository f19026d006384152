"""Sorted samples as plain arrays, with the steps between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.tracks.approaches import Spans


@dataclass(frozen=True, eq=False)
class Trace:
    track: IntArray
    time: FloatArray
    value: FloatArray

    @classmethod
    def of(cls, samples: pd.DataFrame) -> "Trace":
        ids = samples["track"]
        codes = ids.cat.codes if isinstance(ids.dtype, pd.CategoricalDtype) else ids
        return cls(codes.to_numpy(), samples["time"].to_numpy(), samples["value"].to_numpy())

    def where(self, keep: BoolArray) -> "Trace":
        return self if keep.all() else Trace(self.track[keep], self.time[keep], self.value[keep])

    @cached_property
    def is_first(self) -> BoolArray:
        return np.append(True, self.track[1:] != self.track[:-1])[: len(self.track)]

    @cached_property
    def is_last(self) -> BoolArray:
        return np.roll(self.is_first, -1)

    @cached_property
    def step(self) -> FloatArray:
        """The change that led to each sample, or NaN at a track's first."""
        step = np.diff(self.value, prepend=0.0)
        step[self.is_first] = np.nan
        return step

    def runs(self, chosen: BoolArray) -> Spans:
        """The stretches of successive `chosen` samples within a track."""
        first = chosen & (self.is_first | ~np.roll(chosen, 1))
        last = chosen & (self.is_last | ~np.roll(chosen, -1))
        return Spans(np.flatnonzero(first), np.flatnonzero(last))

    def within(self, runs: Spans) -> BoolArray:
        inside = np.zeros(len(self.value), bool)
        inside[runs.rows(len(inside))] = True
        return inside

    def of_own_track(self, reduce: np.ufunc, values: np.ndarray, rows: IntArray) -> FloatArray:
        """For each of the rows, the sum, the least or the largest of the values in its track."""
        starts = np.flatnonzero(self.is_first)
        return reduce.reduceat(values, starts)[np.searchsorted(starts, rows, "right") - 1]


def exceeds_chance(count: float, expected: float) -> bool:
    """Whether a count is twice what chance gives, and beyond its scatter."""
    return count > 2 * expected + 4 * np.sqrt(expected + 1)
