"""Writing files so that a reader finds either a whole one or none."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

FORMAT_VERSION = 1

PathName = str | os.PathLike[str]


@contextmanager
def atomic(path: PathName) -> Iterator[Path]:
    """Yield a temporary path, which becomes `path` once the block has ended without error."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    # The name is unique because a job that outlived a killed run may be writing the same file.
    partial = path.with_name(f".{path.name}.{os.urandom(4).hex()}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: PathName, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")
