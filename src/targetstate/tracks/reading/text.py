"""Delimited text, in any usual encoding, compressed or not."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import zlib
from array import array
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.table import HEAD_ROWS, Block, Positions, Row, Table, block_of
from targetstate.wording import counted

# In order of precedence: a comma may be a decimal mark, and a space may be part of a name.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CHUNK = 2**22
_LONGEST_LINE = 2**26
# Arrow pays for each column of each chunk, and is the slower parser beyond this width.
_WIDEST_FOR_ARROW = 2000
# In UTF-16, Latin text has a 0 in every other byte. This share leaves room for other scripts.
_ZERO_SHARE = 0.8
# So many lines are looked at for the header however long they are.
_FEWEST_HEAD_LINES = 12


class _OpenQuote(InputError):
    line: int


@dataclass(frozen=True)
class _File:
    path: Path
    encoding: str

    @contextmanager
    def text(self) -> Iterator[io.TextIOWrapper]:
        """The file with every kind of line end as a line feed."""
        with _binary(self.path) as stream, io.TextIOWrapper(stream, self.encoding) as text:
            yield text


@contextmanager
def _binary(path: Path) -> Iterator[Any]:
    with path.open("rb") as stream:
        start = stream.read(8)
    opener = next((opener for magic, opener in _OPENERS.items() if start.startswith(magic)), open)
    try:
        with opener(path, "rb") as stream:
            yield stream
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Copy it again.") from None


def _likely_encodings(path: Path) -> tuple[str, ...]:
    with _binary(path) as stream:
        start = stream.read(512)
    if marked := [encoding for mark, encoding in _MARKS.items() if start.startswith(mark)]:
        return (marked[0],)
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > _ZERO_SHARE * len(high_bytes):
            return (encoding,)
    return ("utf-8-sig", "cp1252")


def _count_lines(file: _File, options: ReadOptions) -> int:
    """Decodes the whole file, so that what is too large or not text is refused before parsing."""
    lines = unbroken = 0
    with file.text() as text:
        while chunk := text.read(_CHUNK):
            ends, before = chunk.count("\n"), lines
            lines, unbroken = lines + ends, 0 if ends else unbroken + len(chunk)
            if "\0" in chunk or unbroken > _LONGEST_LINE:
                line = before + chunk.partition("\0")[0].count("\n") + 1
                raise InputError(
                    f"{file.path}, line {line} is not text: it has NUL bytes or no end. Export "
                    f"the table as CSV, Excel or Parquet, or name its {option('encoding')}."
                )
            if lines > options.max_samples + HEAD_ROWS:
                raise options.too_large(str(file.path))
    return lines


def _decodable(path: Path, options: ReadOptions) -> tuple[_File, int]:
    encodings = (options.encoding,) if options.encoding else _likely_encodings(path)
    for encoding in encodings:
        with suppress(UnicodeError):
            file = _File(path, encoding)
            return file, _count_lines(file, options)
    tried = " or ".join(encoding.removesuffix("-sig") for encoding in encodings)
    raise InputError(f"{path} is not text in {tried}. Name its encoding with {option('encoding')}.")


def text_tables(path: Path, label: str, options: ReadOptions) -> list[Table]:
    """The file as split by each delimiter, the likeliest first. Its header will decide."""
    file, last_line = _decodable(path, options)
    with file.text() as text:
        lines = [*islice(text, _FEWEST_HEAD_LINES), *text.readlines(_CHUNK // 4)][:HEAD_ROWS]
    filled = [line.strip(" \n") for line in lines if line.strip()]
    recent = filled[len(filled) // 2 :]

    def is_rare(delimiter: str) -> bool:
        return 2 * sum(delimiter in line for line in recent) < len(recent)

    tables: list[Table] = [
        TextTable(file, label, delimiter, lines) for delimiter in sorted(_DELIMITERS, key=is_rare)
    ]
    for table in tables:
        table.last_line = last_line
        if file.encoding == "cp1252" and not options.encoding:
            table.note(
                f"{path} is not UTF-8 and was read as Windows-1252; {option('encoding')} changes "
                "that."
            )
    return tables


class TextTable(Table):
    def __init__(self, file: _File, label: str, delimiter: str, first_lines: list[str]) -> None:
        super().__init__(str(file.path), label, [])
        self._file, self._delimiter = file, delimiter
        self.suggests_decimal_comma = delimiter == ";"
        first_lines = [text.lstrip("\ufeff") for text in first_lines]
        done = 0
        while done < len(first_lines):
            try:
                for line, _, cells in self._rows(first_lines[done:], done + 1):
                    # NumPy writes its header as a comment.
                    is_comment = delimiter == " " and cells[:1] == ["#"]
                    self.head.append(Row(line, cells[is_comment:], is_comment))
                break
            except _OpenQuote as error:
                # That does no harm in a title, and in the body it is met again.
                done = error.line
                self.head.append(Row(done, first_lines[done - 1].split(delimiter)))
        # R's write.table numbers the rows, in quotes, and gives that column no name.
        is_numbered = len(self.head) > 1 and re.match(r'"\d+"', first_lines[1])
        if is_numbered and len(self.head[1].cells) == len(self.head[0].cells) + 1:
            self.head[0].cells.insert(0, "")
        self._widest = max((row.extent for row in self.head), default=0)
        self._comments, self._short_rows = array("q"), array("q")

    def blocks(self, first_line: int, width: int, fields: Positions) -> Iterator[Block]:
        del self._comments[:], self._short_rows[:]
        with self._file.text() as text:
            for _ in range(first_line - 1):
                text.readline()
            line = first_line
            while chunk := text.read(_CHUNK) + text.readline():
                if block := self._regular(chunk, line, width, fields):
                    line += len(block.lines)
                    yield block
                    continue
                # A quoted cell may run on past the chunk, so the parser is given the rest too.
                end, lines, cells = line + chunk.count("\n", 0, -1) + 1, [], []
                source = chain(io.StringIO(chunk), iter(text.readline, ""))
                for begins, following, row in self._rows(source, line):
                    lines.append(begins)
                    cells += (
                        row
                        if len(row) == width and row[0] != "#"
                        else self._fitted(row, begins, width)
                    )
                    line = following
                    if line >= end or len(cells) > _CHUNK:
                        yield block_of(lines, cells, fields)
                        lines, cells = [], []
                    if line >= end:
                        break
        for done, what, found in (
            ("skipped", "comment", self._comments),
            ("padded", "short row", self._short_rows),
        ):
            if found:
                count = counted(len(found), what)
                self.note(f"{self.name}: {done} {count}, the first on line {found[0]}.")

    def _regular(self, chunk: str, line: int, width: int, fields: Positions) -> Block | None:
        """The chunk by Arrow's fast parser, if each line is a row of exactly `width` cells."""
        chunk = chunk.removesuffix("\n")
        oddities = ["\n#", self._delimiter + ' "', '\n "']
        if self._delimiter == " ":
            oddities += ["  ", "\t", "\n ", " \n"]
        padded = f"\n{chunk}\n"
        ends_in_quotes = chunk[chunk.rfind("\n") + 1 :].count('"') % 2
        if width > _WIDEST_FOR_ARROW or ends_in_quotes or any(odd in padded for odd in oddities):
            return None
        names = [str(column) for column in range(width)]
        used = [names[column] for column in sorted(set(chain(*fields)))]
        data = padded[1:].encode()
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(data) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=self._delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(used, pa.string()), include_columns=used
                ),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != chunk.count("\n") + 1:
            return None
        arrays = ([part for c in field for part in table[names[c]].chunks] for field in fields)
        return Block(line + np.arange(len(table)), list(map(pa.concat_arrays, arrays)))

    def _rows(self, lines: Iterable[str], first_line: int) -> Iterator[tuple[int, int, list[str]]]:
        """Each row, after the line on which it begins and the line that follows it."""
        if self._delimiter == " ":
            lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
        # Only a quote that is still open can take the extra line into its row.
        end = "\0"
        reader = csv.reader(chain(lines, [end]), delimiter=self._delimiter, skipinitialspace=True)
        line = first_line
        with suppress(csv.Error):
            for cells in reader:
                following = first_line + reader.line_num
                if following > line + 1 and self._swallows_rows(cells, end):
                    break
                if cells == [end]:
                    return
                yield line, following, cells
                line = following
        error = _OpenQuote(
            f'{self.place(line)}: a quote (") opens a cell and takes the following rows into it. '
            "Close or remove that quote."
        )
        error.line = line
        raise error

    def _swallows_rows(self, cells: list[str], end: str) -> bool:
        if cells[-1].endswith(end):
            return True
        later_lines = (line for cell in cells for line in cell.split("\n")[1:])
        least = max(2, len(cells) - 1)
        return self._delimiter != " " and any(
            line.count(self._delimiter) >= least for line in later_lines
        )

    def _fitted(self, cells: list[str], line: int, width: int) -> list[str]:
        """The row at the table's width. A comment becomes an empty row."""
        if cells and cells[0][:1] == "#" and _is_comment(cells):
            self._comments.append(line)
            return [""] * width
        count = len(cells)
        if count > width and not "".join(cells[width:]).strip():
            return cells[:width]
        if (count > width or (self._delimiter == " " and count < width)) and any(cells):
            raise InputError(
                f"{self.place(line)} has {count} cells, and the table has {width} columns. Give "
                "every column a name and every row a cell for it, and put quotes around a cell "
                f"that holds {self._delimiter!r}. {option('header_line')} picks another header."
            )
        if count < min(width, self._widest) and "".join(cells).strip():
            self._short_rows.append(line)
        return (cells + [""] * (width - count))[:width]


def _is_comment(cells: list[str]) -> bool:
    """For a row that begins with #. Spreadsheets write #N/A, and #1 may be an id."""
    return cells[0].split()[0] == "#" or (len(cells) == 1 and not cells[0].isupper())
