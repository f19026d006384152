"""The rows below a header, parsed block by block so that their text is never held at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from targetstate.arrays import BoolArray, IntArray
from targetstate.tracks.reading.advice import explained
from targetstate.tracks.reading.cells import BadCell, Locate, Place
from targetstate.tracks.reading.edges import check_row_lengths
from targetstate.tracks.reading.header import Header
from targetstate.tracks.reading.numbers import Numbers, as_mask
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.table import Block
from targetstate.tracks.reading.times import Times
from targetstate.wording import quoted

# What to read, by name: the columns, and the parser of their cells.
Fields = dict[str, tuple[list[int], Callable[[pa.Array, Locate], NDArray[Any]]]]
# The names of fields that choose rows begin so. They come first, and give 0 for a row that fails.
CHOICE = "where "
# In such a row, these fields need hold no number.
_MEASURED = ("value", "partner", "target")


class Body:
    """After `read`, `lines` numbers the rows that hold anything in the columns that were read."""

    def __init__(self, header: Header, options: ReadOptions, room: int) -> None:
        self.header, self._options, self._room = header, options, room
        self.numbers = Numbers(options, header.table.suggests_decimal_comma)
        self.times = Times(self.numbers, options)
        self.lines: IntArray = np.empty(0, np.int64)
        self.empty_lines: IntArray = np.empty(0, np.int64)
        self.header_lines: IntArray = np.empty(0, np.int64)

    def read(self, fields: Fields, joined: str = "") -> dict[str, NDArray[Any]]:
        """Each field as an array of columns by rows. The `joined` field's columns become one."""
        fields = {name: field for name, field in fields.items() if field[0]}
        table = self.header.table
        in_a_row = len(fields["value"][0]) if self._options.wide else 1
        if (table.last_line - self.header.first_line + 1) * in_a_row > self._room:
            raise self._options.too_large(table.name)
        while True:
            try:
                arrays = self._read_once(fields, joined)
            except BadCell as fault:
                values, times = (fields.get(name, ([],))[0] for name in ("value", "time"))
                raise explained(fault, self.header, self._options, values, times) from None
            if arrays:
                check_row_lengths(self.header, self._options, self.lines)
            if all([self.numbers.settle(), self.times.settle()]):
                return arrays

    def _read_once(self, fields: Fields, joined: str) -> dict[str, NDArray[Any]]:
        header = self.header
        positions = [columns for columns, _ in fields.values()]
        parts: dict[str, list[NDArray[Any]]] = {name: [] for name in fields}
        lines, empty_lines, header_lines = ([self.lines[:0]] for _ in range(3))
        # Columns that are only looked at, named as in "@3", do not make a row.
        needed = [n for n, name in enumerate(fields) if not name.startswith("@")]
        for block in header.table.blocks(header.first_line, header.width, positions):
            is_empty, is_header = self._idle_rows(block, positions, needed)
            empty_lines.append(block.lines[is_empty])
            header_lines.append(block.lines[is_header])
            keep = ~(is_empty | is_header)
            if not keep.any():
                continue
            lines.append(block.lines[keep])
            is_chosen = np.ones(len(lines[-1]), bool)
            for (name, (columns, parse)), cells in zip(fields.items(), block.fields, strict=True):
                if not keep.all():
                    cells = cells.filter(np.tile(keep, len(columns)))
                if name == joined and len(columns) > 1:
                    cells = _side_by_side(cells, len(columns))
                if name in _MEASURED and not is_chosen.all():
                    cells = pc.if_else(np.tile(is_chosen, len(columns)), cells, None)
                parsed = parse(cells, self._locator(lines[-1], columns))
                if name.startswith(CHOICE):
                    is_chosen &= parsed != 0
                parts[name].append(parsed.reshape(-1, len(lines[-1])))
        self.lines, self.empty_lines = np.concatenate(lines), np.concatenate(empty_lines)
        self.header_lines = np.concatenate(header_lines)
        return {name: np.hstack(parts.pop(name)) for name in fields} if len(self.lines) else {}

    def _locator(self, lines: IntArray, columns: list[int]) -> Locate:
        def locate(index: int) -> Place:
            column, row = divmod(int(index), len(lines))
            name = self.header.name(columns[column])
            repeats = self.header.names.cells.count(self.header.names.cell(columns[column])) > 1
            position = f" (@{columns[column] + 1})" if repeats and name[0] != "@" else ""
            text = f"{self.header.table.place(lines[row])}, column {quoted(name)}{position}"
            return Place(text, int(lines[row]), columns[column])

        return locate

    def _idle_rows(
        self, block: Block, positions: list[list[int]], needed: list[int]
    ) -> tuple[BoolArray, BoolArray]:
        """The rows that are empty, and those that repeat the header, as joined files have."""
        rows = len(block.lines)
        is_empty, is_header = np.ones(rows, bool), np.ones(rows, bool)
        for cells, columns in ((block.fields[n], positions[n]) for n in needed):
            if not pa.types.is_string(cells.type):
                # In a typed column a missing number is a missing sample, and its row a frame.
                return np.zeros(rows, bool), np.zeros(rows, bool)
            if not (is_empty.any() or is_header.any()):
                break
            text = pc.utf8_trim_whitespace(cells)
            is_empty &= as_mask(pc.equal(text, "")).reshape(-1, rows).all(axis=0)
            names = pa.array([self.header.names.cell(column) for column in columns])
            same = pc.equal(text, names.take(np.repeat(np.arange(len(columns)), rows)))
            is_header &= as_mask(same).reshape(-1, rows).all(axis=0)
        names = [self.header.names.cell(column) for n in needed for column in positions[n]]
        has_words = any(character.isalpha() for name in names for character in name)
        return is_empty, is_header & ~is_empty & has_words


def _side_by_side(cells: pa.Array, count: int) -> pa.Array:
    """Several columns as one, with spaces between. A row with a blank among them is missing."""
    text = pc.utf8_trim_whitespace(cells.cast(pa.string()))
    text = pc.if_else(pc.equal(text, ""), None, text)
    rows = len(cells) // count
    return pc.binary_join_element_wise(*(text.slice(n * rows, rows) for n in range(count)), " ")
