"""Checksums of all that a reader takes from a Parquet file.

Parquet's own checksums cover the pages, but not their headers, nor the footer with the names of the
columns and the settings. Ours stand just before the footer, where other readers pass over them:

    row groups | a CRC-32 of each | one of the footer | _MARK | footer | its length | PAR1
"""

import os
import zlib
from pathlib import Path
from typing import BinaryIO

import pyarrow.parquet as pq

_MARK = b"targetstate:crc32"
_SIZE = 4


def add_seal(path: Path) -> None:
    with path.open("r+b") as file:
        metadata = pq.read_metadata(file)
        sums = [_crc(_row_group(file, metadata, index)) for index in range(metadata.num_row_groups)]
        start, footer = _footer(file)
        file.seek(start)
        file.write(b"".join([*sums, _crc(footer), _MARK, footer]))


class Seal:
    """Raises ValueError where the file is not as it was written. The footer is checked at once.

    Early releases wrote no seal, and other programs drop it. Such files pass.
    """

    def __init__(self, file: BinaryIO) -> None:
        start, footer = _footer(file)
        self._file, self._end = file, start - len(_MARK)
        mark = _read(file, max(0, self._end), len(_MARK))
        # Damage to the mark must not turn the checks off.
        self._is_sealed = sum(a == b for a, b in zip(mark, _MARK, strict=False)) > len(_MARK) / 2
        if self._is_sealed:
            self._compare(footer, 1)

    def check_row_group(self, metadata: pq.FileMetaData, index: int) -> None:
        if self._is_sealed:
            content = _row_group(self._file, metadata, index)
            self._compare(content, 1 + metadata.num_row_groups - index)

    def _compare(self, content: bytes, places_before_mark: int) -> None:
        if _crc(content) != _read(self._file, self._end - _SIZE * places_before_mark, _SIZE):
            raise ValueError("A checksum differs.")


def _crc(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_SIZE, "little")


def _read(file: BinaryIO, start: int, length: int) -> bytes:
    if start < 0:
        raise ValueError("The file is too short.")
    file.seek(start)
    return file.read(length)


def _footer(file: BinaryIO) -> tuple[int, bytes]:
    """Where it starts, and all from there to the end of the file."""
    end = file.seek(0, os.SEEK_END)
    start = end - 8 - int.from_bytes(_read(file, end - 8, 4), "little")
    return start, _read(file, start, end - start)


def _row_group(file: BinaryIO, metadata: pq.FileMetaData, index: int) -> bytes:
    columns = [*map(metadata.row_group(index).column, range(metadata.num_columns))]
    start = columns[0].dictionary_page_offset or columns[0].data_page_offset
    return _read(file, start, sum(column.total_compressed_size for column in columns))
