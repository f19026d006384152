"""Paths of files as users write them."""

from os import PathLike
from pathlib import Path

from targetstate.errors import InputError
from targetstate.wording import quoted


def expanded(name: str | PathLike[str]) -> Path:
    try:
        return Path(name).expanduser()
    except (RuntimeError, ValueError):
        raise InputError(
            f"In {quoted(str(name))}, the ~ stands for no known home folder. Write the whole path."
        ) from None
