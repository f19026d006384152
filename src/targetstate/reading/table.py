"""What every kind of file is to the rest of the reader: a head to look at, then blocks of cells."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from targetstate.arrays import IntArray

# The header is looked for in this many rows.
HEAD_ROWS = 500
CELLS_PER_BLOCK = 2**19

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
    """`name` is for messages, `label` for ids, and `notes` gathers what the user should know."""

    row_word = "line"
    # Semicolons between cells suggest commas within numbers.
    suggests_decimal_comma = False
    # A DataFrame or Parquet file knows its header: this many of the first rows.
    known_header_rows = 0

    def __init__(self, name: str, label: str, head: list[Row]) -> None:
        self.name, self.label, self.head = name, label, head
        self.notes: list[str] = []

    @abstractmethod
    def blocks(self, first_line: int, width: int, fields: Positions) -> Iterator[Block]:
        """The rows from `first_line` on, of a table that has `width` columns."""

    def place(self, line: int) -> str:
        return f"{self.name}, {self.row_word} {line}"

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def blocks_of_rows(rows: Iterable[tuple[int, list[str]]], fields: Positions) -> Iterator[Block]:
    """Blocks from numbered rows that are wide enough for the fields."""

    def block() -> Block:
        cells = ([row[column] for column in field for row in pending] for field in fields)
        return Block(np.array(lines), [pa.array(texts, pa.string()) for texts in cells])

    lines: list[int] = []
    pending: list[list[str]] = []
    for line, row in rows:
        lines.append(line)
        pending.append(row)
        if len(pending) * len(row) >= CELLS_PER_BLOCK:
            yield block()
            lines, pending = [], []
    if pending:
        yield block()
