"""DataFrames and Parquet files, whose columns have names and types already."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from targetstate.arrow_files import arrow_file
from targetstate.errors import InputError
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.table import TEXT, Row, Table, check_expansion
from targetstate.tracks.reading.workbooks import cell_text

# Enough for the further header rows that a DataFrame may have taken for data.
_HEAD_ROWS = 8


def is_numeric(cells: pa.Array) -> bool:
    return bool(pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type))


def _is_text(cells: pa.Array) -> bool:
    return cells.type in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def _texts(cells: Any) -> list[str]:
    return ["" if pd.isna(cell) is True else cell_text(cell) for cell in cells]


def _plain(column: pa.Array) -> pa.Array:
    """The column as integers, doubles or text."""
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    if pa.types.is_dictionary(column.type):
        return _plain(column.dictionary).take(column.indices)
    if pa.types.is_float32(column.type):
        # By way of text, 0.1 stays 0.1 and does not become 0.10000000149.
        return column.cast(pa.string()).cast(pa.float64())
    if is_numeric(column):
        return column
    if not pa.types.is_duration(column.type):
        try:
            return column.cast(TEXT)
        except pa.ArrowException:
            pass
    coded = column.dictionary_encode() if pa.types.is_duration(column.type) else None
    texts = pa.array(_texts((coded.dictionary if coded else column).to_pylist()), TEXT)
    return texts.take(coded.indices) if coded else texts


def _joined(columns: list[pa.Array]) -> pa.Array:
    columns = list(map(_plain, columns))
    if len({column.type for column in columns}) > 1:
        kind = pa.float64() if all(map(is_numeric, columns)) else TEXT
        columns = [column.cast(kind, safe=False) for column in columns]
    return pa.concat_arrays(columns) if len(columns) > 1 else columns[0]


def _head(names: list[list[str]], rows: Any) -> list[Row]:
    """The names on lines up to 0, so that the first row of data is row 1."""
    return [Row(n, cells) for n, cells in enumerate([*names, *map(_texts, rows)], 1 - len(names))]


class DataFrameTable(Table):
    row_word = "row"

    def __init__(self, frame: pd.DataFrame, options: ReadOptions) -> None:
        levels = [name for name in frame.index.names if name and name not in frame.columns]
        self._frame = frame = frame.reset_index(levels) if levels else frame
        names = [_texts(frame.columns.get_level_values(n)) for n in range(frame.columns.nlevels)]
        super().__init__("The DataFrame", "DataFrame", len(frame), options)
        self.known_header_rows = len(names)
        self.head = _head(names, []) + self.rows(1, min(_HEAD_ROWS, self.last_line))

    def rows(self, first_line: int, last_line: int) -> list[Row]:
        rows = self._frame.iloc[first_line - 1 : last_line].to_numpy(dtype=object)
        return [Row(line, _texts(row)) for line, row in enumerate(rows, first_line)]

    def cells(self, first_line: int, columns: Sequence[int]) -> pa.Array:
        part = self._frame.iloc[first_line - 1 : self.last_line, list(columns)]
        if all(dtype == np.float64 for dtype in part.dtypes):
            return pa.array(part.to_numpy().ravel(order="F"), from_pandas=True)
        columns = []
        for _, column in part.items():
            try:
                is_period = isinstance(column.dtype, pd.PeriodDtype)
                columns.append(pa.array(column.dt.start_time if is_period else column))
            except (pa.ArrowException, OverflowError):
                columns.append(pa.array(_texts(column), TEXT))
        return _joined(columns)


class ParquetTable(Table):
    row_word = "row"
    known_header_rows = 1

    def __init__(self, path: Path, label: str, options: ReadOptions) -> None:
        self._path = path
        with self._opened() as file:
            groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
            self._check_size(sum(group.total_byte_size for group in groups))
            self._names, rows = file.schema_arrow.names, file.metadata.num_rows
            first = next(file.iter_batches(_HEAD_ROWS), None) if rows else None
            columns = [_plain(self._checked(c)).to_pylist() for c in first.columns] if first else []
        super().__init__(str(path), label, rows, options)
        self.head = _head([self._names], zip(*columns, strict=True))[: self.last_line + 1]

    @contextmanager
    def _opened(self) -> Iterator[pq.ParquetFile]:
        try:
            with arrow_file(self._path) as source:
                # As a dictionary, text that many rows share can be measured before it is copied.
                texts = [
                    column.path
                    for column in pq.read_metadata(source).schema
                    if column.physical_type == "BYTE_ARRAY" and column.path == column.name
                ]
                with pq.ParquetFile(
                    source, page_checksum_verification=True, read_dictionary=texts
                ) as file:
                    yield file
        except (pa.ArrowException, OSError, KeyError, UnicodeError) as error:
            reason = " ".join(str(error).split())
            raise InputError(
                f"{self._path} cannot be read as Parquet ({reason}). It is damaged or cut short. "
                "Copy or write it again."
            ) from None

    def _checked(self, column: pa.Array) -> pa.Array:
        if isinstance(column, pa.ChunkedArray):
            column = column.combine_chunks()
        if pa.types.is_dictionary(column.type) and _is_text(column.dictionary):
            lengths = pc.binary_length(column.dictionary).take(column.indices)
            self._check_size(pc.sum(lengths, min_count=0).as_py())
        return column

    def _check_size(self, unpacked: int) -> None:
        cure = "write it again with shorter ids, and only the columns that you need"
        check_expansion(self._path, self._path.stat().st_size, unpacked, cure)

    def rows(self, first_line: int, last_line: int) -> list[Row]:
        return [row for row in self.head if first_line <= row.line <= last_line]

    def cells(self, first_line: int, columns: Sequence[int]) -> pa.Array:
        names = [self._names[column] for column in columns]
        with self._opened() as file:
            body = file.read(list(set(names)), use_threads=False)[first_line - 1 : self.last_line]
            return _joined([self._checked(body[name]) for name in names])
