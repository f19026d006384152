"""Writing files so that a reader finds either a whole one or none."""

import glob
import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

FORMAT_VERSION = 1

PathName = str | os.PathLike[str]

# What is still being written has a name that no other program gives, so a leftover can be deleted.
_PARTIAL = ".{name}.targetstate-{token}.partial"
ANY_PARTIAL = _PARTIAL.format(name="*", token="*")

_listeners: list[Callable[[Path, Path], None]] = []


@contextmanager
def before_naming(listener: Callable[[Path, Path], None]) -> Iterator[None]:
    """Have `atomic` tell the listener of each whole file, and of the path that it is to get."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def partial_of(path: Path) -> Path:
    """A new one each time, so that two writers never mix their bytes in one file."""
    return path.with_name(_PARTIAL.format(name=path.name, token=os.urandom(4).hex()))


def leftovers_of(path: Path) -> list[Path]:
    """What killed runs had written towards this path."""
    return list(path.parent.glob(_PARTIAL.format(name=glob.escape(path.name), token="*")))


def remove_partial(partial: Path) -> None:
    if partial.is_dir():
        shutil.rmtree(partial)
    else:
        partial.unlink(missing_ok=True)


@contextmanager
def atomic(path: PathName) -> Iterator[Path]:
    """Yield a temporary path, which becomes `path` once the block has ended without error."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    for leftover in leftovers_of(path):
        remove_partial(leftover)
    partial = partial_of(path)
    try:
        yield partial
        for listener in _listeners:
            listener(partial, path)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: PathName, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def read_json(path: Path) -> dict[str, Any]:
    """The file's mapping, or nothing if it is missing or damaged."""
    with suppress(OSError, ValueError, RecursionError):
        if path.is_file() and isinstance(content := json.loads(path.read_bytes()), dict):
            return content
    return {}
