"""How many cells a workbook's sheets span, judged without loading them.

A sheet is loaded as a full rectangle. So one note far below a table, or one cell that is said to
repeat, lets a file of a few kilobytes take gigabytes.
"""

import posixpath
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

# In the binary format, the record with a sheet's first and last rows and columns.
_DIMENSION = re.compile(rb"\x94\x01\x10(.{16})", re.DOTALL)


@dataclass
class Span:
    """A sheet reaches to this row and column, and its file spells out so many cells."""

    rows: int = 0
    columns: int = 0
    written: int = 0


def opendocument_spans(archive: ZipFile) -> dict[str, Span]:
    """Those of all sheets, which are all loaded as soon as the file is opened."""
    spans: dict[str, Span] = {}
    span, row, column = Span(), 0, 0
    with archive.open("content.xml") as stream:
        for tag, attributes in _elements(stream):
            if tag == "table":
                span, row = spans.setdefault(attributes.get("table:name", ""), Span()), 0
            elif tag == "table-row":
                row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
            elif tag in ("table-cell", "covered-table-cell"):
                column += int(attributes.get("table:number-columns-repeated", 1))
                if any(name.startswith(("office:", "table:formula")) for name in attributes):
                    span.rows, span.columns = max(span.rows, row), max(span.columns, column)
                    span.written += 1
    return spans


def excel_span(archive: ZipFile, sheet: str) -> Span:
    """From the cells themselves. What a sheet says of its size may be stale, or count formats."""
    span, row, column = Span(), 0, 0
    if "xl/workbook.bin" in archive.namelist():
        return _binary_span(archive)
    with archive.open(_member(archive, sheet)) as stream:
        numbers: dict[str, int] = {}
        for tag, attributes in _elements(stream):
            if tag == "c":
                if name := attributes.get("r"):
                    letters = name.rstrip("0123456789")
                    if letters not in numbers:
                        digits = enumerate(reversed(letters.upper()[-7:]))
                        numbers[letters] = sum((ord(letter) - 64) * 26**n for n, letter in digits)
                    row, column = int(name[len(letters) :]), numbers[letters]
                else:
                    column += 1
            elif tag in ("v", "is"):
                span.rows, span.columns = max(span.rows, row), max(span.columns, column)
                span.written += 1
            elif tag == "row":
                row, column = int(attributes.get("r", row + 1)), 0
    return span


def _binary_span(archive: ZipFile) -> Span:
    """That of the largest sheet, as Excel states it. A cell takes some 20 bytes."""
    spans = [Span()]
    for member in archive.infolist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.bin", member.filename):
            with archive.open(member) as stream:
                found = _DIMENSION.search(stream.read(1000))
            _, row, _, column = struct.unpack("<4I", found[1] if found else bytes(16))
            spans.append(Span(row + 1, column + 1, member.file_size // 20))
    return max(spans, key=lambda span: span.rows * span.columns)


def _member(archive: ZipFile, sheet: str) -> str:
    """The file in the archive that holds the sheet."""
    book, links = (
        ElementTree.fromstring(archive.read(f"xl/{name}"))
        for name in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    [entry, *_] = (entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet)
    [link, *_] = (value for name, value in entry.items() if name.endswith("}id"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    path = posixpath.join("xl", targets[link].replace("xl/", "/xl/", 1))
    return posixpath.normpath(path).lstrip("/")


def _elements(stream: IO[bytes]) -> Iterator[tuple[str, dict[str, str]]]:
    """Each element's tag without its prefix, and its attributes. No tree is kept."""
    found: list[tuple[str, dict[str, str]]] = []
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: found.append((tag, attributes))
    while piece := stream.read(2**16):
        parser.Parse(piece)
        yield from ((tag.rpartition(":")[2], attributes) for tag, attributes in found)
        found.clear()
