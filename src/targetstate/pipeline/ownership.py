"""Whose file it is. A build replaces only what a build made, and moves anything else aside.

A file is a build's if its record has its checksum (records.py). Figures are kept in git and copied
about without their records, so each also carries a signature: a comment with a checksum of its name
and of all its other bytes. An edit or another name makes that checksum wrong.
"""

import hashlib
import itertools
import os
import shutil
import zlib
from collections.abc import Callable
from pathlib import Path

from targetstate.errors import InputError

SET_ASIDE = Path("set_aside")


def file_checksum(path: Path) -> str:
    """That of a folder covers the names and the contents of all that it holds."""
    if path.is_dir():
        # Snakemake marks a folder with a file of its own.
        inner = sorted(set(path.iterdir()) - {path / ".snakemake_timestamp"})
        listing = [(file.name, file_checksum(file)) for file in inner]
        return hashlib.sha256(ascii(listing).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_movable(path: Path) -> bool:
    """Whether there is something at the path, other than a device or a pipe."""
    return path.is_symlink() or path.is_file() or path.is_dir()


def set_aside(path: Path, place: Path) -> str:
    """Move it to the `place`, and say so."""
    free = _transfer(shutil.move, path, place)
    return f"Moved {path} to {free}, since it is not known to be an unedited result."


def keep_a_copy(path: Path, place: Path) -> str:
    """Copy the file to the `place`, and say so."""
    copy = _transfer(shutil.copytree if path.is_dir() else shutil.copy2, path, place)
    return f"Copied {path} to {copy}, since a build may replace it."


def _transfer(transfer: Callable[[Path, Path], object], path: Path, place: Path) -> Path:
    """Nothing is overwritten. If the place is taken, the file gets a number, as in fig1.2.png."""
    numbered = (place.with_suffix(f".{number}{place.suffix}") for number in itertools.count(2))
    free = next(name for name in itertools.chain([place], numbered) if not os.path.lexists(name))
    try:
        free.parent.mkdir(parents=True, exist_ok=True)
        transfer(path, free)
    except OSError as error:
        raise InputError(
            f"{path} is in the way of a result, and cannot be moved to {free}: "
            f"{error.strerror or error}. Move it yourself, and run again."
        ) from None
    return free


def within_a_folder(path: Path) -> Path:
    """The path, with its root and each .. replaced, so that it cannot lead out of a folder."""
    return Path(*("_" if part in ("/", "..") else part for part in path.parts))


def _png_comment(text: bytes) -> bytes:
    """A chunk has the length of its data, its type, the data, and a CRC of type and data."""
    data = b"Comment\0" + text
    checked = b"tEXt" + data
    return len(data).to_bytes(4, "big") + checked + zlib.crc32(checked).to_bytes(4, "big")


# For each format: the closing bytes that the comment stands before, and how a comment is written.
_FORMATS: dict[str, tuple[bytes, Callable[[bytes], bytes]]] = {
    ".png": (b"\0\0\0\0IEND", _png_comment),
    ".pdf": (b"startxref", lambda text: b"% " + text + b"\n"),
    ".svg": (b"</svg>", lambda text: b"<!-- " + text + b" -->\n"),
}


def signed(content: bytes, path: Path) -> bytes:
    """The content of a .png, .pdf or .svg with its signature."""
    body, closing, rest = content.rpartition(_FORMATS[path.suffix][0])
    return body + _comment(content, path) + closing + rest


def is_signed(path: Path) -> bool:
    if path.suffix not in _FORMATS or not path.is_file():
        return False
    content = path.read_bytes()
    body, closing, rest = content.rpartition(_FORMATS[path.suffix][0])
    unsigned = body[: -len(_comment(b"", path))] + closing + rest
    return signed(unsigned, path) == content


def _comment(content: bytes, path: Path) -> bytes:
    checksum = hashlib.sha256(path.name.encode(errors="replace") + content).hexdigest()
    return _FORMATS[path.suffix][1](f"targetstate sha256 {checksum}".encode())
