"""Excel and OpenDocument workbooks. Their cells become text, and are parsed as any text is."""

import datetime
import zipfile
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineWorkbook, SheetTypeEnum

from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading.names import match_of
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.spans import Span, excel_span, opendocument_spans
from targetstate.tracks.reading.table import TEXT, CellTable, Table, head_line
from targetstate.wording import listed, quoted

# A cell takes about this many bytes of XML.
_BYTES_PER_CELL = 40
# Sheets may span so many cells, and so many more for each that their file spells out.
_FREE_SPAN, _SPAN_PER_CELL = 2_000_000, 12


def cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    if isinstance(cell, datetime.timedelta):
        return f"{cell.total_seconds():f} s"
    return str(cell)


class Sheet(CellTable):
    row_word = "row"

    def __init__(self, name: str, label: str, rows: list[list[Any]], options: ReadOptions) -> None:
        super().__init__(name, label, len(rows), options)
        grid = pa.array(map(cell_text, chain.from_iterable(zip(*rows, strict=True))), TEXT)
        lines, widths = np.arange(1, len(rows) + 1), np.array([*map(len, rows)], int)
        self.fill(pa.chunked_array([grid]), lines, widths, head_line(options))


def read_sheets(path: Path, label: str, options: ReadOptions) -> dict[str, Table]:
    """The sheets that the options name, or else all that hold anything."""
    try:
        cells = _cells(path, options)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # Damage shows as errors of many kinds, and a panic in calamine's Rust is not even an Exception.
    except BaseException as error:
        raise InputError(
            f"{path} cannot be opened as a workbook ({' '.join(str(error).split())}). If it is an "
            "archive, unpack it. If it is damaged or has a password, save it again."
        ) from None
    is_pattern = any("*" in name and name not in cells for name in options.sheet)
    several = is_pattern or len(options.sheet) > 1
    return {
        name: Sheet(
            f"{path}, sheet {quoted(name)}", f"{label}:{name}" if several else label, rows, options
        )
        for name, rows in cells.items()
        if rows or (options.sheet and not is_pattern)
    }


def _cells(path: Path, options: ReadOptions) -> dict[str, list[list[Any]]]:
    archive = zipfile.ZipFile(path) if zipfile.is_zipfile(path) else None
    # From a stream, the kind of workbook is told by its content and not by its name.
    with path.open("rb") as stream, archive or stream:
        members = (
            {member.filename: member.file_size for member in archive.infolist()} if archive else {}
        )
        if sum(members.values()) > _BYTES_PER_CELL * max(options.max_samples, 10**6):
            raise options.too_large(str(path))
        if archive and "content.xml" in members:
            _check_spans(path, opendocument_spans(archive), options)
        with CalamineWorkbook.from_filelike(stream) as book:
            names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
            names = _chosen(options.sheet, names, path) or names
            if archive and "content.xml" not in members:
                _check_spans(path, {name: excel_span(archive, name) for name in names}, options)
            sheets = {name: book.get_sheet_by_name(name) for name in names}
            if not archive:
                # The old format cannot be judged beforehand, but holds only 256 columns.
                ends = {name: np.add(sheet.end or (0, 0), 1) for name, sheet in sheets.items()}
                written = path.stat().st_size // 6 // max(1, len(names))
                _check_spans(
                    path,
                    {n: Span(rows, columns, written) for n, (rows, columns) in ends.items()},
                    options,
                )
            return {name: sheet.to_python(skip_empty_area=False) for name, sheet in sheets.items()}


def _check_spans(path: Path, spans: dict[str, Span], options: ReadOptions) -> None:
    sizes = {name: span.rows * span.columns for name, span in spans.items()}
    written = sum(span.written for span in spans.values())
    if sum(sizes.values()) > _FREE_SPAN + _SPAN_PER_CELL * written:
        name = max(sizes, key=sizes.__getitem__)
        raise InputError(
            f"{path}, sheet {quoted(name)} reaches to row {spans[name].rows:,} and column "
            f"{spans[name].columns:,}, and nearly all of those cells are blank or repeated. Delete "
            "any stray cell far below or beside the table, or copy the table to a new file."
        )
    if sum(sizes.values()) > max(options.max_samples, 10**6):
        raise options.too_large(str(path))


def _chosen(wanted: Iterable[str], names: list[str], path: Path) -> list[str]:
    chosen = []
    for given in wanted:
        alike = [name for name in names if name.casefold().split() == given.casefold().split()]
        matches = [name for name in names if "*" in given and match_of(given, name) is not None]
        if given in names or len(alike) == 1:
            matches = [given if given in names else alike[0]]
        if not matches:
            raise InputError(
                f"{path} has no sheet {quoted(given)} for {option('sheet')}. Its sheets are "
                f"{listed(names)}."
            )
        chosen += matches
    return list(dict.fromkeys(chosen))
