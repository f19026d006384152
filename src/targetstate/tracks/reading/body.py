"""The rows below a header, parsed field by field."""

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
from targetstate.tracks.reading.table import TEXT
from targetstate.tracks.reading.times import Times
from targetstate.wording import quoted

# What to read, by name: the columns, and the parser of their cells.
Fields = dict[str, tuple[list[int], Callable[[pa.Array, Locate], NDArray[Any]]]]
# The names of fields that choose whole rows begin so. They come first, and give 0 where they fail.
CHOICE = "where "
# In such a row, these fields need hold no number.
_MEASURED = ("value", "partner", "target", "covariate")


class Body:
    """After `read`, `lines` numbers the rows that hold anything in the columns that were read."""

    def __init__(self, header: Header, options: ReadOptions, room: int) -> None:
        self.header, self._options, self._room = header, options, room
        self.numbers = Numbers(options, header.table.suggests_decimal_comma)
        self.times = Times(self.numbers, options)
        self.lines: IntArray = np.empty(0, np.int64)
        self.empty_lines: IntArray = np.empty(0, np.int64)
        self.header_lines: IntArray = np.empty(0, np.int64)

    def other_times(self) -> Times:
        """A parser for another column of times, whose kind may differ."""
        return Times(self.numbers, self._options)

    def read(self, fields: Fields, joined: str = "") -> dict[str, NDArray[Any]]:
        """Each field as an array of columns by rows. The `joined` field's columns become one."""
        fields = {name: field for name, field in fields.items() if field[0]}
        header, table = self.header, self.header.table
        in_a_row = len(fields["value"][0]) // max(1, len(self._options.position))
        if (table.last_line - header.first_line + 1) * in_a_row > self._room:
            raise self._options.too_large(table.name)
        lines = table.body_lines(header.first_line, header.width)
        if not len(lines):
            return {}
        is_empty, is_header = self._idle_rows(fields, lines)
        keep = ~(is_empty | is_header)
        self.lines, self.empty_lines, self.header_lines = (
            lines[keep],
            lines[is_empty],
            lines[is_header],
        )
        if not keep.any():
            return {}
        while True:
            try:
                arrays = self._parsed(fields, joined, keep)
            except BadCell as fault:
                values, times = (fields.get(name, ([],))[0] for name in ("value", "time"))
                raise explained(fault, header, self._options, values, times) from None
            check_row_lengths(header, self._options, self.lines)
            if self.numbers.settle():
                return arrays

    def _parsed(self, fields: Fields, joined: str, keep: BoolArray) -> dict[str, NDArray[Any]]:
        arrays, is_chosen = {}, np.ones(len(self.lines), bool)
        for name, (columns, parse) in fields.items():
            cells = self.header.table.cells(self.header.first_line, columns)
            if not keep.all():
                cells = cells.filter(np.tile(keep, len(columns)))
            if name == joined and len(columns) > 1:
                cells = _side_by_side(cells, len(columns))
            if name.startswith(_MEASURED) and not is_chosen.all():
                cells = pc.if_else(np.tile(is_chosen, len(columns)), cells, None)
            arrays[name] = parse(cells, self._locator(self.lines, columns)).reshape(
                -1, len(self.lines)
            )
            if name.startswith(CHOICE):
                is_chosen &= arrays[name][0] != 0
        return arrays

    def _locator(self, lines: IntArray, columns: list[int]) -> Locate:
        def locate(index: int) -> Place:
            column, row = divmod(int(index), len(lines))
            name = self.header.name(columns[column])
            repeats = self.header.names.cells.count(self.header.names.cell(columns[column])) > 1
            position = f" (@{columns[column] + 1})" if repeats and name[0] != "@" else ""
            text = f"{self.header.table.place(lines[row])}, column {quoted(name)}{position}"
            return Place(text, int(lines[row]), columns[column])

        return locate

    def _idle_rows(self, fields: Fields, lines: IntArray) -> tuple[BoolArray, BoolArray]:
        """The rows that are empty or comments, and those that repeat the header in joined files."""
        header, rows = self.header, len(lines)
        # Columns that are only looked at, named as in "@3", do not make a row.
        needed = [columns for name, (columns, _) in fields.items() if not name.startswith("@")]
        is_empty, is_header = np.ones((2, rows), bool)
        # A typed table shows itself soonest by its values, and text its rows by their first cell.
        for columns in needed[:: -1 if header.table.known_header_rows else 1]:
            if not (is_empty.any() or is_header.any()):
                break
            if (cells := header.table.cells(header.first_line, columns)).type != TEXT:
                # In a typed column a missing number is a missing sample, and its row a frame.
                return np.zeros(rows, bool), np.zeros(rows, bool)
            text = pc.utf8_trim_whitespace(cells)
            is_empty &= as_mask(pc.equal(text, "")).reshape(-1, rows).all(axis=0)
            for n, column in enumerate(columns if is_header.any() else ()):
                is_header &= as_mask(
                    pc.equal(text[n * rows : (n + 1) * rows], header.names.cell(column))
                )
                if not is_header.any():
                    break
        names = "".join(header.names.cell(column) for columns in needed for column in columns)
        is_empty[np.searchsorted(lines, header.table.comment_lines)] = True
        return is_empty, is_header & ~is_empty & any(map(str.isalpha, names))


def _side_by_side(cells: pa.Array, count: int) -> pa.Array:
    """Several columns as one, with spaces between. A row with a blank among them is missing."""
    text = pc.utf8_trim_whitespace(cells.cast(TEXT))
    text = pc.if_else(pc.equal(text, ""), None, text)
    rows = len(cells) // count
    parts = (text.slice(n * rows, rows) for n in range(count))
    return pc.binary_join_element_wise(*parts, pa.scalar(" ", TEXT))
