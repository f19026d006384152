"""A file as text: unpacked, decoded, and refused if it is too large or is not text."""

import bz2
import codecs
import gzip
import io
import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading.foreign import START_BYTES
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.table import HEAD_ROWS, check_expansion

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PIECE = 2**22
_LONGEST_LINE = 2**26
# In UTF-16, Latin text has a 0 in every other byte. This share leaves room for other scripts.
_ZERO_SHARE = 0.8
# Text in any encoding of single bytes has next to no control characters.
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])
_EXPORT = "Export the table as CSV, Excel or Parquet."


@dataclass(frozen=True)
class TextFile:
    path: Path
    encoding: str
    lines: int = 0

    @contextmanager
    def text(self, first_line: int = 1) -> Iterator[io.TextIOWrapper]:
        """The file from this line on, with every kind of line end as a line feed."""
        with _binary(self.path) as (_, stream), io.TextIOWrapper(stream, self.encoding) as text:
            for _ in zip(range(first_line - 1), text, strict=False):
                pass
            yield text


@contextmanager
def _binary(path: Path) -> Iterator[tuple[BinaryIO, Any]]:
    """The file as it is stored, and unpacked."""
    try:
        with path.open("rb") as stored:
            start = stored.peek(8)
            opener = next(
                (opener for magic, opener in _OPENERS.items() if start.startswith(magic)), None
            )
            with opener(stored, "rb") if opener else stored as stream:
                yield stored, stream
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Copy it again.") from None


def unpacked_start(path: Path) -> bytes:
    with _binary(path) as (_, stream):
        return stream.read(START_BYTES)


def _likely_encodings(start: bytes) -> tuple[str, ...]:
    if marked := [encoding for mark, encoding in _MARKS.items() if start.startswith(mark)]:
        return (marked[0],)
    for encoding, high_bytes in (("utf-16-le", start[1:512:2]), ("utf-16-be", start[:512:2])):
        if high_bytes.count(0) > _ZERO_SHARE * len(high_bytes):
            return (encoding,)
    return ("utf-8-sig", "cp1252")


class _NotText(Exception):
    """Its argument is the line."""


def _count_lines(file: TextFile, options: ReadOptions) -> int:
    """Decodes the whole file, so that what is too large or not text is refused before parsing."""
    lines = unbroken = 0
    is_open = False
    with _binary(file.path) as (stored, stream), io.TextIOWrapper(stream, file.encoding) as text:
        while chunk := text.read(_PIECE):
            if "\0" in chunk:
                raise _NotText(lines + chunk.partition("\0")[0].count("\n") + 1)
            ends, is_open = chunk.count("\n"), not chunk.endswith("\n")
            lines, unbroken = lines + ends, 0 if ends else unbroken + len(chunk)
            if unbroken > _LONGEST_LINE:
                raise InputError(f"{file.path}, line {lines + 1} has no end. {_EXPORT}")
            if min(lines, options.last_line or lines) > options.max_samples + HEAD_ROWS:
                raise options.too_large(str(file.path))
            check_expansion(file.path, stored.tell(), stream.tell(), "unpack it first")
    return lines + 1 if is_open else lines


def open_text(path: Path, start: bytes, options: ReadOptions) -> TextFile:
    encodings = (options.encoding,) if options.encoding else _likely_encodings(start)
    line = 0
    for encoding in encodings:
        try:
            file = TextFile(path, encoding)
            return replace(file, lines=_count_lines(file, options))
        except UnicodeError:
            continue
        except _NotText as fault:
            line = fault.args[0]
            break
    tried = " or ".join(encoding.removesuffix("-sig") for encoding in encodings)
    if other := _wide_encoding(start, encodings):
        raise InputError(f"{path} is not text in {tried}. Try {option('encoding', other)}.")
    if start.startswith((b"PK\x03\x04", b"PAR1", *_OPENERS)):
        raise InputError(f"{path} holds a file that is not text. Unpack it first.")
    if line > 1 and not _is_binary(start.partition(b"\0")[0]):
        raise InputError(
            f"{path}, line {line} has NUL bytes, so the file is damaged there. Copy it again, or "
            "remove them."
        )
    if line or (_is_binary(start) and not start.startswith(tuple(_MARKS))):
        raise InputError(f"{path} is not text, a workbook or Parquet. {_EXPORT}")
    raise InputError(f"{path} is not text in {tried}. Name its encoding with {option('encoding')}.")


def _is_binary(start: bytes) -> bool:
    return len(start.translate(None, _CONTROLS)) < len(start)


def _wide_encoding(start: bytes, tried: tuple[str, ...]) -> str | None:
    """An encoding of several bytes in which the file begins as a table would."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        with suppress(UnicodeError):
            text = codecs.getincrementaldecoder(encoding)().decode(start)
            is_plain = sum(map(str.isascii, text)) > len(text) / 2 and not _is_binary(text.encode())
            if is_plain and not any(encoding.startswith(earlier) for earlier in tried):
                return encoding
    return None
