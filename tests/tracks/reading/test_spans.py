"""A small workbook that spans millions of cells is judged before it is loaded."""

import io
import re
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font
from tables import long_table

import targetstate as ts

ROWS = [line.split(",") for line in long_table().splitlines()]


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    return book


def saved(book, dimension=None):
    book.save(before := io.BytesIO())
    with zipfile.ZipFile(before) as old, zipfile.ZipFile(after := io.BytesIO(), "w") as new:
        for name in old.namelist():
            stated = rb'(?<=<dimension ref=")[^"]*'
            new.writestr(name, re.sub(stated, dimension or rb"\g<0>", old.read(name)))
    return after.getvalue()


def opendocument(more_rows):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = (f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in ROWS)
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text"))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><table:table table:name="a">{"".join(rows)}'
            f"{more_rows}</table:table></office:document-content>",
        )
    return file.getvalue()


def repeated(cell):
    return (
        '<table:table-row table:number-rows-repeated="900000">'
        f'<table:table-cell table:number-columns-repeated="100" {cell}/></table:table-row>'
    )


@pytest.mark.parametrize("dimension", [None, b"A1:C16"], ids=["stated", "misstated"])
@pytest.mark.parametrize("cell", ["CZ900000", "XFD1048576"])
def test_a_stray_cell_far_out_is_refused_with_its_place(book, refusal, cell, dimension):
    note = book.active[cell]
    note.value = "check"
    assert f"row {note.row:,} and column {note.column:,}" in refusal(saved(book, dimension))


def test_a_format_far_out_is_no_cell(book, read, is_base):
    book.active["CZ900000"].font = Font(bold=True)
    assert is_base(read(saved(book)))


def test_a_sheet_that_is_not_chosen_is_not_judged(book, read, is_base):
    book.create_sheet("notes")["CZ900000"] = "check"
    book["notes"]["A1"] = "notes"
    assert is_base(read(saved(book), sheet="Sheet"))


def test_repeated_cells_are_refused_before_the_file_is_opened(write, monkeypatch):
    monkeypatch.setattr(f"{ts.read_tracks.__module__}.workbooks.CalamineWorkbook", None)
    with pytest.raises(ts.InputError, match="blank or repeated"):
        ts.read_tracks(write(opendocument(repeated('office:value-type="float" office:value="1"'))))


def test_repeated_blanks_are_harmless(read, is_base):
    assert is_base(read(opendocument(repeated(""))))
