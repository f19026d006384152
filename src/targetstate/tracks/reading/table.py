"""What every kind of file is to the rest of the reader: a head to look at, then blocks of cells."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from targetstate.arrays import IntArray
from targetstate.errors import InputError
from targetstate.limits import LARGEST_EXPANSION, SMALLEST_EXPANSION_REFUSED
from targetstate.tracks.reading.options import ReadOptions

# The header is looked for in this many rows.
HEAD_ROWS = 500
CELLS_PER_BLOCK = 2**19
# A header that is named further down is shown with so many rows above it.
_ROWS_ABOVE = 20

# Sets of columns that are parsed alike, such as all the tracks of a wide table.
Positions = Sequence[Sequence[int]]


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


class Block(NamedTuple):
    """Some rows. Each field's cells are one array, column after column."""

    lines: IntArray
    fields: list[pa.Array]


class Table(ABC):
    """`name` is for messages, `label` for ids, and `notes` gathers what the user should know.

    The file has `length` lines, and the table ends on `last_line`.
    """

    row_word = "line"
    # The name of the folder that holds its file.
    folder = ""
    # Semicolons between cells suggest commas within numbers.
    suggests_decimal_comma = False
    # A DataFrame or Parquet file knows its header: this many of the first rows.
    known_header_rows = 0
    # Once the blocks are read, the lines that had fewer cells than the header.
    short_lines: Sequence[int] = ()

    def __init__(self, name: str, label: str, length: int, options: ReadOptions) -> None:
        self.name, self.label, self.length = name, label, length
        self.last_line = min(length, options.last_line or length)
        self.head: list[Row] = []
        self.notes: list[str] = []

    @abstractmethod
    def blocks(self, first_line: int, width: int, fields: Positions) -> Iterator[Block]:
        """The rows from `first_line` to the last, of a table that has `width` columns."""

    def rows(self, first_line: int, last_line: int) -> list[Row]:
        """A few rows with all their cells, to judge what they are."""
        return [row for row in self.head if first_line <= row.line <= last_line]

    def place(self, line: int) -> str:
        return f"{self.name}, {self.row_word} {line}"

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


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


def block_of(lines: Sequence[int], cells: list[str], fields: Positions) -> Block:
    """A block from the cells of equally wide rows, row after row."""
    texts, starts = pa.array(cells, pa.string()), np.arange(0, len(cells), len(cells) // len(lines))
    return Block(np.array(lines), [texts.take(np.add.outer(f, starts).ravel()) for f in fields])
