"""The rows below a header, parsed block by block so that their text is never held at once."""

from collections.abc import Callable, Sequence
from typing import Any
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from targetstate.arrays import BoolArray, IntArray
from targetstate.tracks.reading.header import Header
from targetstate.tracks.reading.numbers import Locate, Numbers, as_mask
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.table import Block
from targetstate.tracks.reading.times import Times
from targetstate.wording import quoted

# What to read, by name: the columns, and the parser of their cells.
Fields = dict[str, tuple[list[int], Callable[[pa.Array, Locate], NDArray[Any]]]]


class Labels:
    """Parses ids to codes, which index `names`. A blank cell is -1."""

    def __init__(self, missing: Sequence[str]) -> None:
        self._codes = dict.fromkeys(["", None, *(word.strip() for word in missing)], -1)
        self._blanks = len(self._codes)

    def __call__(self, cells: pa.Array, locate: Locate) -> NDArray[np.int32]:
        coded = cells.dictionary_encode(null_encoding="encode")
        names = coded.dictionary
        if pa.types.is_floating(names.type):
            texts = [_whole(number) for number in names.to_pylist()]
        else:
            texts = pc.utf8_trim_whitespace(names.cast(pa.string())).to_pylist()
            # An accent is one character on Windows and two on a Mac.
            texts = [text and normalize("NFC", text) for text in texts]
        known = self._codes
        codes = [known.setdefault(text, len(known) - self._blanks) for text in texts]
        return np.array(codes, np.int32)[coded.indices.to_numpy()]

    @property
    def names(self) -> list[str]:
        return [str(name) for name in self._codes][self._blanks :]


def _whole(number: float | None) -> str | None:
    """One missing id turns a column of integers into floats, and 7 should not become 7.0."""
    return None if number is None or np.isnan(number) else repr(number).removesuffix(".0")


class Body:
    """After `read`, `lines` numbers the rows that hold anything in the columns that were read."""

    def __init__(self, header: Header, options: ReadOptions, room: int) -> None:
        self.header, self._options, self._room = header, options, room
        self.numbers = Numbers(options, header.table.suggests_decimal_comma)
        self.times = Times(self.numbers, options)
        self.lines: IntArray = np.empty(0, np.int64)
        self.empty_lines: IntArray = np.empty(0, np.int64)
        self.repeated_headers = 0

    def read(self, fields: Fields, joined: str = "") -> dict[str, NDArray[Any]]:
        """Each field as an array of columns by rows. The `joined` field's columns become one."""
        fields = {name: field for name, field in fields.items() if field[0]}
        table = self.header.table
        if (table.last_line - self.header.first_line + 1) * len(fields["value"][0]) > self._room:
            raise self._options.too_large(table.name)
        while True:
            arrays = self._read_once(fields, joined)
            if all([self.numbers.settle(), self.times.settle()]):
                return arrays

    def _read_once(self, fields: Fields, joined: str) -> dict[str, NDArray[Any]]:
        header = self.header
        positions = [columns for columns, _ in fields.values()]
        parts: dict[str, list[NDArray[Any]]] = {name: [] for name in fields}
        lines, empty_lines = [self.lines[:0]], [self.lines[:0]]
        self.repeated_headers = 0
        for block in header.table.blocks(header.first_line, header.width, positions):
            is_empty, is_header = self._idle_rows(block, positions)
            empty_lines.append(block.lines[is_empty])
            self.repeated_headers += int(is_header.sum())
            keep = ~(is_empty | is_header)
            if not keep.any():
                continue
            lines.append(block.lines[keep])
            for (name, (columns, parse)), cells in zip(fields.items(), block.fields, strict=True):
                if not keep.all():
                    cells = cells.filter(np.tile(keep, len(columns)))
                if name == joined and len(columns) > 1:
                    cells = _side_by_side(cells, len(columns))
                parsed = parse(cells, self._locator(lines[-1], columns))
                parts[name].append(parsed.reshape(-1, len(lines[-1])))
        self.lines, self.empty_lines = np.concatenate(lines), np.concatenate(empty_lines)
        return {name: np.hstack(parts.pop(name)) for name in fields} if len(self.lines) else {}

    def _locator(self, lines: IntArray, columns: list[int]) -> Locate:
        def locate(index: int) -> str:
            column, row = divmod(int(index), len(lines))
            name = self.header.name(columns[column])
            repeats = self.header.names.cells.count(self.header.names.cell(columns[column])) > 1
            position = f" (@{columns[column] + 1})" if repeats and name[0] != "@" else ""
            return f"{self.header.table.place(lines[row])}, column {quoted(name)}{position}"

        return locate

    def _idle_rows(self, block: Block, positions: list[list[int]]) -> tuple[BoolArray, BoolArray]:
        """The rows that are empty, and those that repeat the header, as joined files have."""
        rows = len(block.lines)
        is_empty, is_header = np.ones(rows, bool), np.ones(rows, bool)
        for cells, columns in zip(block.fields, positions, strict=True):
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
        names = [self.header.names.cell(column) for columns in positions for column in columns]
        has_words = any(character.isalpha() for name in names for character in name)
        return is_empty, is_header & ~is_empty & has_words


def _side_by_side(cells: pa.Array, count: int) -> pa.Array:
    """Several columns as one, with spaces between. A row with a blank among them is missing."""
    text = pc.utf8_trim_whitespace(cells.cast(pa.string()))
    text = pc.if_else(pc.equal(text, ""), None, text)
    rows = len(cells) // count
    return pc.binary_join_element_wise(*(text.slice(n * rows, rows) for n in range(count)), " ")
