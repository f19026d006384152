"""A comment in a figure's file with a checksum of its name and of all its other bytes.

It shows that the file is as a build drew it. An edit or another name makes the checksum wrong.
"""

import hashlib
import zlib
from collections.abc import Callable
from pathlib import Path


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
    if path.suffix not in _FORMATS:
        return False
    content = path.read_bytes()
    body, closing, rest = content.rpartition(_FORMATS[path.suffix][0])
    unsigned = body[: -len(_comment(b"", path))] + closing + rest
    return signed(unsigned, path) == content


def _comment(content: bytes, path: Path) -> bytes:
    checksum = hashlib.sha256(path.name.encode(errors="replace") + content).hexdigest()
    return _FORMATS[path.suffix][1](f"targetstate sha256 {checksum}".encode())
