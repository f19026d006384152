"""Delimited text as a table. CleverCSV finds the delimiter, and pandas splits the cells."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from clevercsv import Detector

from targetstate.arrays import IntArray
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading.numbers import as_mask
from targetstate.tracks.reading.options import DELIMITERS, ReadOptions
from targetstate.tracks.reading.table import HEAD_ROWS, TEXT, CellTable, Row, head_line
from targetstate.tracks.reading.text_files import read_text
from targetstate.wording import counted

# The delimiter is judged from so many of the head's last lines, and so much of each.
_LINES_JUDGED, _BYTES_JUDGED = 50, 1000
# Parsing in pieces saves memory, but costs time for each column of each piece.
_MANY_COLUMNS, _PIECE = 500, 2**20
_OPEN_QUOTE = (
    'a quote (") opens a cell and takes the following rows into it. Close or remove that quote.'
)


class TextTable(CellTable):
    def __init__(self, path: Path, label: str, options: ReadOptions) -> None:
        data, notes = read_text(path, options)
        data = data if data.endswith(b"\n") else data + b"\n"
        starts = _line_starts(data)
        super().__init__(str(path), label, len(starts) - 1, options)
        self.notes, self._options = notes, options
        if self.last_line > options.max_samples + HEAD_ROWS:
            raise options.too_large(self.name)
        # One line more shows whether the table goes on.
        first, starts = min(head_line(options), self.length), starts[: self.last_line + 2]
        below_titles = min(options.header_line or first, self.last_line)
        name = options.delimiter or _likely_delimiter(
            data, starts[below_titles - 1 : -1 if self.last_line < self.length else None]
        )
        self._delimiter, self.suggests_decimal_comma = DELIMITERS[name], name == "semicolon"
        self.advice = f"Lines were split at each {name}; {option('delimiter')} changes that."

        widths = _cells_in_lines(data, starts[first - 1 :], self._delimiter)
        grid, count = self._parsed(data[starts[first - 1] : starts[-1]], widths, first)
        lines = np.arange(first, first + count)
        if count < len(widths):
            lines = self._first_lines(grid, lines)
            widths = np.add.reduceat(widths - 1, lines - first) + 1
        if name == "space":
            # A space within quotes divides no cells, and none is blank.
            widths = np.maximum(1, _filled_cells(grid, count))
        self.fill(grid, lines, widths, first)
        self._mend_head()

    def _parsed(self, data: bytes, widths: IntArray, first: int) -> tuple[pa.ChunkedArray, int]:
        """All cells, and the number of rows."""
        # Every row is padded to the widest. A long title must not multiply the table's size.
        most = max(3 * int(widths.sum()), self._options.max_samples) // len(widths) + 1
        columns = range(min(int(widths.max()), most))
        try:
            frame = pd.read_csv(
                io.BytesIO(data),
                names=columns,
                sep=r"\s+" if self._delimiter == " " else self._delimiter,
                usecols=columns if len(columns) < widths.max() else None,
                index_col=False,
                dtype=pd.ArrowDtype(TEXT),
                low_memory=len(columns) < _MANY_COLUMNS,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except pd.errors.ParserError as error:
            row = re.search(r"inside string starting at row (\d+)", str(error))
            raise InputError(
                f"{self.place(first + int(row[1]))}: {_OPEN_QUOTE}"
                if row
                else f"{self.name} cannot be split into cells: {' '.join(str(error).split())}"
            ) from None
        cells = [pa.array(column.array) for _, column in frame.items()]
        chunks = [chunk for column in cells for chunk in getattr(column, "chunks", [column])]
        is_wide = len(columns) >= _MANY_COLUMNS
        return pa.chunked_array([pa.concat_arrays(chunks)] if is_wide else chunks), len(frame)

    def _first_lines(self, grid: pa.ChunkedArray, lines: IntArray) -> IntArray:
        """The line on which each row begins. A cell in quotes may hold line breaks, but no rows."""
        breaks = pc.count_substring(grid, "\n").to_numpy().reshape(-1, len(lines)).sum(axis=0)
        lines = lines + np.cumsum(breaks) - breaks
        filled = _filled_cells(grid, len(lines))
        least = np.clip(np.median(filled[filled > 0]) - 1, 2, 1000)
        row = rf"\n([^\n]*{re.escape(self._delimiter)}){{{least:.0f}}}"
        has_row = as_mask(pc.match_substring_regex(grid, row)).reshape(-1, len(lines)).any(axis=0)
        if has_row.any() and self._delimiter != " ":
            raise InputError(f"{self.place(lines[has_row][0])}: {_OPEN_QUOTE}")
        return lines

    def _mend_head(self) -> None:
        head = self.head
        # NumPy writes its header as a comment.
        for n, row in enumerate(head if self._delimiter == " " else ()):
            if row.cells[:1] == ["#"]:
                head[n] = Row(row.line, row.cells[1:], is_comment=True)
        # R's write.table numbers the rows, and gives that column no name.
        is_numbered = len(head) > 1 and all(row.cell(0) == str(row.line - 1) for row in head[1:])
        if is_numbered and head[1].extent == len(head[1].cells) == len(head[0].cells) + 1:
            head[0].cells.insert(0, "")

    def body_lines(self, first_line: int, width: int) -> IntArray:
        span, columns = self._span(first_line, self.last_line), self._column_count
        lines, widths = self._lines[span], self._widths[span]
        if width >= columns and self._widths.max() > columns:
            raise self._options.too_large(self.name)
        is_comment = self._comments(span)

        def last_filled(chosen: range) -> IntArray:
            """For each row, its number of cells up to the last of these that is not blank, or 0."""
            last = np.zeros(len(lines), int)
            for column in reversed(chosen):
                cells = pc.utf8_trim_whitespace(self._column(column, span))
                last[(last == 0) & as_mask(pc.not_equal(cells, ""))] = column + 1
                if last.all():
                    break
            return last

        is_wrong, is_short = last_filled(range(width, columns)) > 0, widths < width
        if is_short.any():
            # A delimiter at the end of every line adds no cell.
            last = last_filled(range(widths[is_short].max()))
            widest = min(width, max(row.extent for row in self.head))
            is_short &= (last > 0) & (np.maximum(last, widths - 1) < widest)
            is_wrong |= is_short & (self._delimiter == " ")
        for index in np.flatnonzero(is_wrong & ~is_comment):
            raise InputError(
                f"{self.place(lines[index])} has {widths[index]} cells, and the table has {width} "
                "columns. Give every column a name and every row a cell for it, and put quotes "
                f"around a cell that holds {self._delimiter!r}. {option('header_line')} picks "
                f"another header. {self.advice}"
            )
        self.comment_lines, self.short_lines = lines[is_comment], lines[is_short & ~is_comment]
        for done, what, found in (
            ("skipped", "comment", self.comment_lines),
            ("padded", "short row", self.short_lines),
        ):
            if len(found):
                count = counted(len(found), what)
                self.note(f"{self.name}: {done} {count}, the first on line {found[0]}.")
        return lines

    def _comments(self, span: slice) -> np.ndarray:
        """Of the rows that begin with #, those that are no error such as #N/A, nor an id."""
        first = self._column(0, span)
        is_comment = as_mask(pc.starts_with(first, "#"))
        marked = first.filter(is_comment)
        is_text = (self._widths[span][is_comment] == 1) & ~as_mask(pc.utf8_is_upper(marked))
        is_comment[is_comment] = is_text | as_mask(pc.match_substring_regex(marked, r"^#(\s|$)"))
        return is_comment


def _line_starts(data: bytes) -> IntArray:
    """Line n runs from starts[n - 1] to starts[n]."""
    codes, pieces = np.frombuffer(data, np.uint8), range(0, len(data), _PIECE)
    ends = (np.flatnonzero(codes[at : at + _PIECE] == ord("\n")) + at + 1 for at in pieces)
    return np.concatenate([[0], *ends])


def _filled_cells(grid: pa.ChunkedArray, rows: int) -> IntArray:
    """How many each row has."""
    return as_mask(pc.not_equal(grid, "")).reshape(-1, rows).sum(axis=0)


def _likely_delimiter(data: bytes, starts: IntArray) -> str:
    """The name of the delimiter in the lines that begin at the `starts`."""
    starts = starts[: HEAD_ROWS + 1]
    ends = np.minimum(starts[1:], starts[:-1] + _BYTES_JUDGED)
    lines = [data[start:end].strip(b" \n") for start, end in zip(starts, ends, strict=False)]
    sample = b"\n".join([*filter(None, lines)][-_LINES_JUDGED:]).decode(errors="replace")
    names = {character: name for name, character in DELIMITERS.items()}
    # Names and dates may hold more spaces than a row has cells.
    rest = re.sub(r"(?<!\S)[-+]?\d+,\d+([eE][-+]?\d+)?(?!\S)", "", sample)
    if any(rest.count(other) > rest.count("\n") for other in names if other != " "):
        del names[" "]
    dialect = Detector().detect(sample, delimiters=list(names))
    # A single column has no delimiter.
    return names.get(str(dialect and dialect.delimiter), "tab")


def _cells_in_lines(data: bytes, starts: IntArray, delimiter: str) -> IntArray:
    """At most how many cells each line has, since a delimiter may stand within quotes."""
    lines = pa.LargeStringArray.from_buffers(len(starts) - 1, *map(pa.py_buffer, (starts, data)))
    if delimiter == " ":
        return np.maximum(1, pc.count_substring_regex(lines, r"[^ \t\n]+").to_numpy())
    return pc.count_substring(lines, delimiter).to_numpy() + 1
