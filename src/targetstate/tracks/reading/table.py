"""What every kind of file is to the rest of the reader: rows to look at, and columns of cells."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from targetstate.arrays import IntArray
from targetstate.errors import InputError
from targetstate.limits import LARGEST_EXPANSION, SMALLEST_EXPANSION_REFUSED
from targetstate.tracks.reading.options import ReadOptions

# The header is looked for in this many rows. In a very wide table they are fewer: those with so
# many cells between them, and some more.
HEAD_ROWS, _HEAD_CELLS, _FEWEST_HEAD_ROWS = 500, 2**18, 8
# A header that is named further down is shown with so many rows above it.
_ROWS_ABOVE = 20
# All cells of text have this type.
TEXT = pa.large_string()


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column].strip() if column < len(self.cells) else ""

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is not blank."""
        return next((n for n in range(len(self.cells), 0, -1) if self.cells[n - 1].strip()), 0)


class Table(ABC):
    """`name` is for messages, `label` for ids, and `notes` gathers what the user should know.

    The file has `length` lines, and the table ends on `last_line`.
    """

    row_word = "line"
    # The name of the folder that holds its file.
    folder = ""
    # Its track then has its label for an id.
    is_one_track = False
    # Semicolons between cells suggest commas within numbers.
    suggests_decimal_comma = False
    # What else to try if no column has a wanted name.
    advice = ""
    # A DataFrame or Parquet file knows its header: this many of the first rows.
    known_header_rows = 0
    # Once the body's lines are known, those with fewer cells than the header, and the comments.
    short_lines: IntArray = np.empty(0, int)
    comment_lines: IntArray = np.empty(0, int)

    def __init__(self, name: str, label: str, length: int, options: ReadOptions) -> None:
        self.name, self.label, self.length = name, label, length
        # What @file stands for in a group or a condition.
        self.file = label
        self.last_line = min(length, options.last_line or length)
        self.head: list[Row] = []
        self.notes: list[str] = []

    @abstractmethod
    def rows(self, first_line: int, last_line: int) -> list[Row]:
        """A few rows with all their cells, to judge what they are."""

    @abstractmethod
    def cells(self, first_line: int, columns: Sequence[int]) -> pa.Array:
        """These columns from `first_line` to the last, one after the other."""

    def body_lines(self, first_line: int, width: int) -> IntArray:
        """The line on which each row of `cells` begins, in a table of `width` columns."""
        return np.arange(first_line, self.last_line + 1)

    def release(self) -> None:  # noqa: B027
        """Free the memory of the cells. What a message needs stays."""

    def place(self, line: int) -> str:
        return f"{self.name}, {self.row_word} {line}"

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


class CellTable(Table):
    """A table whose cells are all text, and stand in one array, column after column."""

    def fill(
        self, grid: pa.ChunkedArray, lines: IntArray, widths: IntArray, first_line: int
    ) -> None:
        """Each row has its line and its number of cells. The head begins at `first_line`."""
        self._grid, self._lines, self._widths = grid, lines, widths
        self._column_count = len(grid) // max(1, len(lines))
        start = np.searchsorted(lines, first_line)
        cells = np.cumsum(widths[start : start + HEAD_ROWS])
        count = int(np.searchsorted(cells, _HEAD_CELLS)) + _FEWEST_HEAD_ROWS
        last = lines[start : start + min(count, HEAD_ROWS)].max(initial=0)
        self.head = self.rows(first_line, min(last, self.last_line))

    def _span(self, first_line: int, last_line: int) -> slice:
        ends = np.searchsorted(self._lines, [first_line, max(first_line, last_line + 1)])
        return slice(*ends.tolist())

    def rows(self, first_line: int, last_line: int) -> list[Row]:
        if self.head and self.head[0].line <= first_line and last_line <= self.head[-1].line:
            return [row for row in self.head if first_line <= row.line <= last_line]
        span = self._span(first_line, last_line)
        starts = len(self._lines) * np.arange(self._column_count)
        return [
            Row(int(self._lines[n]), self._texts(n + starts[: self._widths[n]]))
            for n in range(span.start, span.stop)
        ]

    def _texts(self, places: IntArray) -> list[str]:
        # To take from several chunks, Arrow would first copy them all.
        if self._grid.num_chunks > 1:
            return [self._grid[place].as_py() for place in places.tolist()]
        return list(self._grid.take(places).to_pylist())

    def body_lines(self, first_line: int, width: int) -> IntArray:
        return self._lines[self._span(first_line, self.last_line)]

    def cells(self, first_line: int, columns: Sequence[int]) -> pa.Array:
        span = self._span(first_line, self.last_line)
        return pa.concat_arrays([part for n in columns for part in self._column(n, span).chunks])

    def _column(self, column: int, span: slice) -> pa.ChunkedArray:
        return self._grid.slice(column * len(self._lines) + span.start, span.stop - span.start)

    def release(self) -> None:
        del self._grid, self._lines, self._widths
        pa.default_memory_pool().release_unused()


def check_expansion(path: Path, stored: int, unpacked: int, cure: str) -> None:
    if unpacked > max(SMALLEST_EXPANSION_REFUSED, LARGEST_EXPANSION * stored):
        raise InputError(
            f"{path} unpacks to over {SMALLEST_EXPANSION_REFUSED >> 20} MiB and over "
            f"{LARGEST_EXPANSION} times its size, which measured tracks do not. If it is the right "
            f"file, {cure}."
        )


def head_line(options: ReadOptions) -> int:
    """The line on which a file's head begins."""
    line = options.header_line or 0
    return line - _ROWS_ABOVE if line > HEAD_ROWS - _ROWS_ABOVE else 1
