"""Telling the files of an earlier `--out` from a user's files of the same names.

A summary lists a checksum of each file of its run, so an edited file counts as the user's.
"""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from targetstate.pipeline.files import leftovers_of
from targetstate.pipeline.ownership import file_checksum, read_json
from targetstate.pipeline.storage import read_provenance

_SUMMARY_KEYS = {"format_version", "version", "settings", "sources", "approach", "left_out"}


def summary_text(summary: dict[str, Any], files: Iterable[Path]) -> str:
    """With the checksums of the files, and one of all that the summary says."""
    summary = summary | {"checksums": {path.name: file_checksum(path) for path in files}}
    return json.dumps(summary | {"checksum": _of_json(summary)}, indent=2, allow_nan=False) + "\n"


def read_summary(path: Path) -> dict[str, Any]:
    """Nothing, unless the file is a summary of ours."""
    content = read_json(path)
    return content if content.keys() >= _SUMMARY_KEYS else {}


class EarlierResults:
    """Those beside a summary, which need not exist.

    A run that was killed while it exchanged the files left the old and the new summary in its
    partial folder.
    """

    def __init__(self, summary: Path) -> None:
        self._summary = read_summary(summary)
        interrupted = [path for folder in leftovers_of(summary) for path in folder.glob("*.json")]
        listings = [
            one.get("checksums") for one in (self._summary, *map(read_summary, interrupted))
        ]
        self._listings = [listing for listing in listings if isinstance(listing, dict)]

    def includes(self, path: Path) -> bool:
        """Whether the file is known to be as an earlier run wrote it."""
        if path.is_symlink() or not path.is_file():
            return False
        if path.suffix == ".json":
            rest = dict(self._summary)
            return rest.pop("checksum", None) == _of_json(rest)
        listed = [listing[path.name] for listing in self._listings if path.name in listing]
        return bool(listed) and file_checksum(path) in listed

    def may_include(self, path: Path) -> bool:
        """Whether it seems to be of a run whose checksums are lost. No edit would then show."""
        if "checksums" in self._summary or not path.is_file():
            return False
        if path.suffix == ".json":
            return bool(self._summary)
        is_table = path.suffix in (".parquet", ".csv")
        table = path.with_suffix(".parquet") if is_table else path.with_name("moments.parquet")
        with suppress(OSError, ValueError):
            # An ensemble's tables have the same names, and no path among their settings.
            return table.is_file() and "path" in read_provenance(table)["parameters"]
        return False


def _of_json(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()
