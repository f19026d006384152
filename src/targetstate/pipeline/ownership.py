"""Whose file it is. A build replaces only what a build made, and moves anything else aside.

A file is a build's if its record in results/provenance/ has its checksum. A figure also proves it
by a signature, since figures are kept in git and copied about without their records.
"""

import hashlib
import itertools
import json
import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from targetstate.errors import InputError
from targetstate.pipeline.files import FORMAT_VERSION
from targetstate.pipeline.signature import is_signed

SET_ASIDE = Path("set_aside")
_RECORDS = Path("results/provenance")


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def record_path(output: Path) -> Path:
    return _RECORDS / f"{_within_a_folder(output)}.json"


def read_json(path: Path) -> dict[str, Any]:
    """The file's mapping, or nothing if it is missing or damaged."""
    with suppress(OSError, ValueError, RecursionError):
        if path.is_file() and isinstance(content := json.loads(path.read_bytes()), dict):
            return content
    return {}


def record_as_built(partial: Path, output: Path) -> None:
    """Before the file gets its name, so that it is known as ours wherever its run is killed.

    The record says nothing yet of what the file was made from, so the file is not up to date.
    """
    record = {"format_version": FORMAT_VERSION, "checksum": file_checksum(partial)}
    record_path(output).parent.mkdir(parents=True, exist_ok=True)
    record_path(output).write_text(json.dumps(record) + "\n")


def is_built(path: Path, checksum: Callable[[Path], str] = file_checksum) -> bool:
    """Whether the file is as a build left it. One that --touch accepted is still the user's."""
    if not (path.is_file() or path.is_dir()):
        return False
    record = read_json(record_path(path))
    with suppress(OSError):
        is_recorded = "checksum" in record and record["checksum"] == checksum(path)
        return (is_recorded and not record.get("accepted")) or is_signed(path)
    return False


def is_movable(path: Path) -> bool:
    """Whether there is something at the path, other than a device or a pipe."""
    return path.is_symlink() or path.is_file() or path.is_dir()


def set_aside(path: Path, place: Path | None = None) -> str:
    """Move it to the `place`, by default its own path within set_aside/, and say so.

    If that is taken, it gets a number: fig1.2.png.
    """
    place = place or SET_ASIDE / _within_a_folder(path)
    numbered = (place.with_suffix(f".{number}{place.suffix}") for number in itertools.count(2))
    free = next(name for name in itertools.chain([place], numbered) if not os.path.lexists(name))
    try:
        free.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(path, free)
    except OSError as error:
        raise InputError(
            f"{path} is in the way of a result, and cannot be moved to {free}: "
            f"{error.strerror or error}. Move it yourself, and run again."
        ) from None
    return f"Moved {path} to {free}, since it is not known to be an unedited result."


def _within_a_folder(path: Path) -> Path:
    return Path(*("_" if part in ("/", "..") else part for part in path.parts))
