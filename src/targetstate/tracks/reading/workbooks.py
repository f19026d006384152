"""Excel and OpenDocument workbooks. Their cells become text, and are parsed as any text is."""

import datetime
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from targetstate.errors import InputError
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.table import (
    CELLS_PER_BLOCK,
    HEAD_ROWS,
    Block,
    Positions,
    Row,
    Table,
    block_of,
    head_line,
)
from targetstate.wording import listed, quoted

# A cell takes about this many bytes of XML.
_BYTES_PER_CELL = 40
_DAMAGE = (CalamineError, zipfile.BadZipFile, NotImplementedError, UnicodeError, OSError)


def cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(abs(cell).total_seconds(), 60)
        sign = "-" if cell.days < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell)


class Sheet(Table):
    row_word = "row"

    def __init__(self, name: str, label: str, rows: list[list[Any]], options: ReadOptions) -> None:
        super().__init__(name, label, len(rows), options)
        self._rows, first = rows, head_line(options)
        self.head = self.rows(first, min(self.last_line, first + HEAD_ROWS - 1))

    def rows(self, first_line: int, last_line: int) -> list[Row]:
        rows = enumerate(self._rows[first_line - 1 : last_line], first_line)
        return [Row(line, list(map(cell_text, row))) for line, row in rows]

    def blocks(self, first_line: int, width: int, fields: Positions) -> Iterator[Block]:
        size = max(1, CELLS_PER_BLOCK // width)
        for first in range(first_line - 1, self.last_line, size):
            rows = self._rows[first : min(first + size, self.last_line)]
            cells = [cell_text(cell) for row in rows for cell in row]
            yield block_of(range(first + 1, first + 1 + len(rows)), cells, fields)


def read_sheets(path: Path, label: str, options: ReadOptions) -> dict[str, Table]:
    """The sheets that the options name, or else all that hold anything."""
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                size = max((member.file_size for member in archive.infolist()), default=0)
            if size > _BYTES_PER_CELL * max(options.max_samples, 10**6):
                raise options.too_large(str(path))
        # From a stream, the kind of workbook is told by its content and not by its name.
        with path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
            names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
            chosen = [_sheet_named(wanted, names, path) for wanted in options.sheet] or names
            cells = {name: _cells(book, name, path, options) for name in chosen}
    except BaseException as error:
        # A panic in calamine's Rust is no Exception, and its class cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{path} cannot be opened as a workbook ({error}). If it is an archive, unpack it. If "
            "it is damaged or has a password, save it again."
        ) from None
    several = len(options.sheet) > 1
    return {
        name: Sheet(
            f"{path}, sheet {quoted(name)}", f"{label}:{name}" if several else label, rows, options
        )
        for name, rows in cells.items()
        if rows or options.sheet
    }


def _cells(book: CalamineWorkbook, name: str, path: Path, options: ReadOptions) -> list[list[Any]]:
    too_large = InputError(
        f"{path}, sheet {quoted(name)} spans too many cells, blank ones included. Look for a stray "
        "cell far below or beside the table, or save the table as CSV."
    )
    try:
        sheet = book.get_sheet_by_name(name)
    except CalamineError as error:
        raise too_large if "limit" in str(error) else error from None
    last_row, last_column = sheet.end or (0, 0)
    if (last_row + 1) * (last_column + 1) > max(options.max_samples, 10**6):
        raise too_large
    return sheet.to_python(skip_empty_area=False)


def _sheet_named(wanted: str, names: list[str], path: Path) -> str:
    alike = [name for name in names if name.casefold().split() == wanted.casefold().split()]
    if wanted in names or len(alike) == 1:
        return wanted if wanted in names else alike[0]
    raise InputError(f"{path} has no sheet {quoted(wanted)}. Its sheets are {listed(names)}.")
