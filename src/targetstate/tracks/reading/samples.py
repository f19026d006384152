"""One table's samples, before they are sorted and checked."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.tracks.reading.table import Table
from targetstate.tracks.reading.times import NUMBERS, Cycle


@dataclass
class Samples:
    """In the order of the table's rows. NaN and the code -1 stand for missing cells.

    Where each row belongs to one track, `row_track` has its code. `cut_tracks` lost some of their
    rows to a filter.
    """

    table: Table
    track: pd.Categorical
    time: FloatArray
    value: FloatArray
    line: IntArray
    group: pd.Categorical | None = None
    target: FloatArray | None = None
    condition: pd.Categorical | None = None
    row_track: NDArray[Any] | None = None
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
        names = ("track", "time", "value", "line", "group", "target", "condition")
        columns = {name: getattr(self, name) for name in names}
        return replace(
            self, **{n: column[rows] for n, column in columns.items() if column is not None}
        )


def successive(track: IntArray) -> tuple[IntArray, IntArray]:
    """Each pair of rows of one track that follow each other in the table."""
    order = np.argsort(track, kind="stable")
    is_pair = (np.diff(track[order]) == 0) & (track[order][1:] >= 0)
    return order[:-1][is_pair], order[1:][is_pair]
