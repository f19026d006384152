"""Paths of files as users write them."""

from os import PathLike
from pathlib import Path

from targetstate.errors import InputError
from targetstate.wording import listed, quoted

_TABLES = [".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"]
_TABLES += [".parquet", ".pq", ".asc", ".gz", ".bz2", ".xz", ".zst"]
_NAMES_SHOWN = 5


def expanded(name: str | PathLike[str]) -> Path:
    try:
        return Path(name).expanduser()
    except (RuntimeError, ValueError):
        raise InputError(
            f"In {quoted(str(name))}, the ~ stands for no known home folder. Write the whole path."
        ) from None


def files_in(folder: Path) -> tuple[list[Path], list[str]]:
    """A folder's tables by name, and a note on what else it holds. Hidden files do not count."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}.") from None
    files = [path for path in paths if path.suffix.lower() in _TABLES and not path.is_dir()]
    others = [
        f"{path.name}/" if path.is_dir() else path.name for path in sorted({*paths} - {*files})
    ]
    if not files:
        held = f"It holds {listed(others, _NAMES_SHOWN)}. " if others else ""
        raise InputError(
            f"The folder {folder} has no file that ends in {', '.join(_TABLES)}. {held}Name the "
            "files, or the folders that hold them."
        )
    note = f"In {folder}, these are no tables, and were not read: {listed(others, _NAMES_SHOWN)}."
    return files, [note] if others else []
