"""Opening a file for pyarrow, which must never be given a path."""

import os

import pyarrow as pa


def arrow_file(path: str | os.PathLike[str], mode: str = "rb") -> pa.NativeFile:
    """pyarrow would take the path run:1 for an address, and refuse one that is not UTF-8."""
    return pa.OSFile(os.fsencode(path), mode)
