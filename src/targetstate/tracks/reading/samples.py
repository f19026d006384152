"""One table's samples, before they are sorted and checked."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.tracks.reading.table import Table
from targetstate.tracks.reading.times import NUMBERS, Cycle


@dataclass
class Samples:
    """In the order of the table's rows. NaN and the code -1 stand for missing cells.

    Where a row holds several tracks, `member` is each sample's place among them. `cut_tracks` lost
    some of their samples to a filter.
    """

    table: Table
    track: pd.Categorical
    time: FloatArray
    value: FloatArray
    line: IntArray
    group: pd.Categorical | None = None
    target: FloatArray | None = None
    condition: pd.Categorical | None = None
    member: IntArray | None = None
    coordinates: dict[str, FloatArray] = field(default_factory=dict)
    covariates: dict[str, FloatArray] = field(default_factory=dict)
    cut_tracks: int = 0
    time_kind: str = NUMBERS
    cycle: Cycle | None = None
    time_label: str = "time"
    value_label: str = "value"
    description: str = ""
    skipped: dict[str, int] = field(default_factory=dict)

    @property
    def is_whole(self) -> BoolArray:
        """Which samples have a track, a time and a value."""
        return ~(np.isnan(self.value) | np.isnan(self.time)) & (self.track.codes >= 0)

    def taken(self, rows: BoolArray | IntArray) -> "Samples":
        names = ("track", "time", "value", "line", "group", "target", "condition", "member")
        columns = {name: getattr(self, name) for name in names}
        return replace(
            self,
            coordinates={name: axis[rows] for name, axis in self.coordinates.items()},
            covariates={name: values[rows] for name, values in self.covariates.items()},
            **{n: column[rows] for n, column in columns.items() if column is not None},
        )


def successive(track: IntArray) -> tuple[IntArray, IntArray]:
    """Each pair of rows of one track that follow each other in the table."""
    order = np.argsort(track, kind="stable")
    is_pair = (np.diff(track[order]) == 0) & (track[order][1:] >= 0)
    return order[:-1][is_pair], order[1:][is_pair]


def without_padding(values: FloatArray) -> BoolArray:
    """For tracks by times, the cells from each track's first value to its last."""
    present = ~np.isnan(values)
    begun = np.logical_or.accumulate(present, axis=1)
    return begun & np.logical_or.accumulate(present[:, ::-1], axis=1)[:, ::-1]
