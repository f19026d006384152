"""A file's bytes as text: unpacked, decoded, and refused if it is too large or is not text."""

import io
from pathlib import Path

import chardet
from xopen import xopen

from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.table import HEAD_ROWS, check_expansion

# A table has too few words to tell other encodings of single bytes from Windows-1252.
_ENCODINGS = ["ascii", "utf-8", "utf-8-sig", "cp1252"]
_ENCODINGS += [f"utf-{bits}{order}" for bits in (16, 32) for order in ("", "-le", "-be")]
_PIECE = 2**20


def read_text(path: Path, options: ReadOptions) -> tuple[bytes, list[str]]:
    """The file as UTF-8, with a line feed for every kind of line end, and notes on that."""
    data = _unpacked(path, options)
    # The start of a file says all about its encoding, unless other characters follow.
    judged = _PIECE if data.isascii() else len(data) + 1
    encoding = (
        options.encoding
        or chardet.detect(data, max_bytes=judged, include_encodings=_ENCODINGS)["encoding"]
    )
    if encoding is None:
        raise InputError(
            f"{path} is not text, a workbook or Parquet, or it is damaged. Export the table as CSV "
            "from the program that wrote it. If it is an archive, unpack it."
        )
    try:
        if encoding != "ascii" or options.encoding:
            data = data.decode(encoding).lstrip("\ufeff").replace("\n\ufeff", "\n").encode()
    except UnicodeError:
        raise InputError(
            f"{path} is not text in {encoding}. Name its encoding with {option('encoding')}. If it "
            "is no text at all, export the table as CSV."
        ) from None
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise InputError(
            f"{path}, line {line} has NUL bytes, so the file is damaged there, or is not text in "
            f"{encoding}. Copy it again, or remove them."
        )
    if encoding != "Windows-1252" or options.encoding:
        return data, []
    return data, [
        f"{path} is not UTF-8 and was read as {encoding}; {option('encoding')} changes that."
    ]


def _unpacked(path: Path, options: ReadOptions) -> bytes:
    """Piece by piece, so that what is too large is refused before it fills the memory."""
    data, lines = io.BytesIO(), 0
    try:
        with xopen(path, "rb", threads=0) as stream:
            while piece := stream.read(_PIECE):
                data.write(piece)
                lines += piece.count(b"\n")
                check_expansion(path, path.stat().st_size, data.tell(), "unpack it first")
                if min(lines, options.last_line or lines) > options.max_samples + HEAD_ROWS:
                    raise options.too_large(str(path))
    except InputError:
        raise
    except Exception as error:  # Each kind of compression has errors of its own.
        raise InputError(f"{path} is damaged or cut short ({error}). Copy it again.") from None
    return data.getvalue()
