"""Delimited text as a table."""

import csv
import io
import re
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.table import (
    HEAD_ROWS,
    Block,
    Positions,
    Row,
    Table,
    block_of,
    head_line,
)
from targetstate.tracks.reading.text_files import TextFile
from targetstate.wording import counted

# In order of precedence: a comma may be a decimal mark, and a space may be part of a name.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_CHUNK = 2**22
# Arrow pays for each column of each chunk, and is the slower parser beyond this width.
_WIDEST_FOR_ARROW = 2000
# So many lines are looked at for the header however long they are.
_FEWEST_HEAD_LINES = 32


class _OpenQuote(InputError):
    line: int


def text_tables(file: TextFile, label: str, options: ReadOptions) -> Iterator[Table]:
    """The file as split by each delimiter, the likeliest first. Its header will decide."""
    first = head_line(options)
    most = max(0, min(HEAD_ROWS, (options.last_line or file.lines) - first + 1))
    fewest = _FEWEST_HEAD_LINES + max(0, (options.header_line or 0) - first)
    with file.text(first) as text:
        lines = [*islice(text, fewest), *text.readlines(_CHUNK // 4)][:most]
    filled = [line.strip(" \n") for line in lines if line.strip()]
    recent = filled[len(filled) // 2 :]

    def is_rare(delimiter: str) -> bool:
        return 2 * sum(delimiter in line for line in recent) < len(recent)

    for delimiter in sorted(_DELIMITERS, key=is_rare):
        cells = sum(line.count(delimiter) for line in lines)
        if cells > max(options.max_samples, _CHUNK) and delimiter != " ":
            raise options.too_large(str(file.path))
        table = TextTable(file, label, delimiter, lines, options)
        if file.encoding == "cp1252" and not options.encoding:
            table.note(
                f"{file.path} is not UTF-8 and was read as Windows-1252; {option('encoding')} "
                "changes that."
            )
        yield table


class TextTable(Table):
    def __init__(
        self, file: TextFile, label: str, delimiter: str, head: list[str], options: ReadOptions
    ) -> None:
        super().__init__(str(file.path), label, file.lines, options)
        self._file, self._delimiter = file, delimiter
        self.suggests_decimal_comma = delimiter == ";"
        self.head = self._split([text.lstrip("\ufeff") for text in head], head_line(options))
        # R's write.table numbers the rows, in quotes, and gives that column no name.
        is_numbered = len(self.head) > 1 and re.match(r'"\d+"', head[1])
        if is_numbered and len(self.head[1].cells) == len(self.head[0].cells) + 1:
            self.head[0].cells.insert(0, "")
        self._widest = max((row.extent for row in self.head), default=0)
        self._comments, self._short_rows = array("q"), array("q")
        self.short_lines = self._short_rows

    def _split(self, lines: list[str], first_line: int) -> list[Row]:
        rows, done = [], 0
        while done < len(lines):
            try:
                for line, _, cells in self._rows(lines[done:], first_line + done):
                    # NumPy writes its header as a comment.
                    is_comment = self._delimiter == " " and cells[:1] == ["#"]
                    rows.append(Row(line, cells[1:] if is_comment else cells, is_comment))
                break
            except _OpenQuote as error:
                # That does no harm in a title, and in the body it is met again.
                done = error.line - first_line + 1
                rows.append(Row(error.line, lines[done - 1].split(self._delimiter)))
        return rows

    def rows(self, first_line: int, last_line: int) -> list[Row]:
        if self.head and self.head[0].line <= first_line and last_line <= self.head[-1].line:
            return super().rows(first_line, last_line)
        with self._file.text(first_line) as text:
            return self._split([*islice(text, max(0, last_line - first_line + 1))], first_line)

    def blocks(self, first_line: int, width: int, fields: Positions) -> Iterator[Block]:
        del self._comments[:], self._short_rows[:]
        with self._file.text(first_line) as text:
            line = first_line
            while line <= self.last_line and (chunk := text.read(_CHUNK) + text.readline()):
                if self.last_line < self.length:
                    chunk = "".join(islice(io.StringIO(chunk), self.last_line - line + 1))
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
        # A delimiter at the end of every line adds no cell.
        filled = count - 1 if 0 < count < width and not cells[-1].strip() else count
        if filled < min(width, self._widest) and count < width and "".join(cells).strip():
            self._short_rows.append(line)
        return (cells + [""] * (width - count))[:width]


def _is_comment(cells: list[str]) -> bool:
    """For a row that begins with #. Spreadsheets write #N/A, and #1 may be an id."""
    return cells[0].split()[0] == "#" or (len(cells) == 1 and not cells[0].isupper())
