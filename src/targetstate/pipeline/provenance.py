"""Whether a result is up to date, judged by content and never by a file's date.

Each output has a record in results/provenance/, with checksums of the file and of what made it:
the code, the settings and each input. The records travel with results/.
"""

import hashlib
import json
import os
import pickle
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from targetstate.pipeline.files import FORMAT_VERSION, write_text
from targetstate.pipeline.ownership import file_checksum, is_built, read_json, record_path
from targetstate.pipeline.project import ROOT
from targetstate.sources import fingerprint

# Checksums of large files, by their size, dates and inode. Losing it only costs reading them again.
_CACHE = Path(".snakemake/targetstate/checksums.json")
# A smaller file could be written twice within one tick of the clock, and is quickly read.
_SMALLEST_CACHED = 2**16
# From the same settings, the last of these scripts makes the same tables as the others do.
_ALIKE = ("simulate", "align", "moments", "theory", "lean")


class Recipe(NamedTuple):
    """What a job makes, and what from. `code` is a fingerprint.

    `input_names` says which of the inputs the script knows by which name.
    """

    code: str
    settings: Any
    inputs: Sequence[str]
    outputs: Sequence[str]
    input_names: Any = None


class Provenance:
    """The records of one folder, as one run sees them."""

    def __init__(self) -> None:
        self._cache = read_json(_CACHE)
        # A file is read once, so a dataset that is replaced during its job is seen to differ later.
        self._checksums: dict[str, str | None] = {}

    def changes(self, recipe: Recipe) -> dict[str, str]:
        """Why the outputs are out of date, by the name of Snakemake's rerun trigger for that."""
        expected, found = self._origin(recipe), {}
        for output in recipe.outputs:
            record = _record_of(output)
            if record.get("format_version") != FORMAT_VERSION or "code" not in record:
                return {"code": f"There is no record of how {output} was made"}
            if record.get("code") != expected["code"]:
                may_be_alike = not recipe.inputs and _is_alike(recipe.code)
                if may_be_alike and self._follows_from(expected["settings"], output):
                    continue
                found["code"] = "The code has changed"
            if record.get("settings") != expected["settings"]:
                found["params"] = "The settings have changed"
            if record.get("input_names") != expected["input_names"]:
                found["input"] = "The names of the inputs have changed"
            if record.get("inputs") != expected["inputs"]:
                found["mtime"] = "The inputs have changed"
            elif record.get("checksum") != self._checksum(output):
                found["mtime"] = f"{output} has changed since it was made"
        return found

    def record(self, recipe: Recipe, *, has_run: bool = True) -> None:
        """After the job has run, or --touch has accepted its outputs."""
        origin: dict[str, Any] = {"format_version": FORMAT_VERSION, "input_files": recipe.inputs}
        origin |= self._origin(recipe)
        for output in filter(os.path.exists, recipe.outputs):
            record = origin | {"checksum": self._checksum(output)}
            if not has_run and not self.is_built(output):
                record["accepted"] = True
            write_text(record_path(Path(output)), json.dumps(record, indent=1) + "\n")

    def is_built(self, output: str) -> bool:
        """Whether the file is, at this moment, as a build left it."""
        return is_built(Path(output), self._of_content)

    def forget(self, rewritten: Iterable[str]) -> None:
        for path in rewritten:
            self._checksums.pop(path, None)
            self._cache.pop(path, None)

    def save_cache(self) -> None:
        with suppress(OSError):
            write_text(_CACHE, json.dumps(self._cache))

    def _follows_from(self, settings: str, table: str) -> bool:
        """Whether today's code made an ensemble's table from these settings, by whichever rules.

        So a change of `keep_paths` or `simulate` reruns nothing for the tables that it leaves.
        """
        record = _record_of(table)
        if not _is_alike(record.get("code")) or record.get("checksum") != self._checksum(table):
            return False
        if not (inputs := record.get("input_files")):
            return record.get("settings") == settings
        return record.get("inputs") == [*map(self._checksum, inputs)] and all(
            self._follows_from(settings, path) for path in inputs
        )

    def _origin(self, recipe: Recipe) -> dict[str, Any]:
        return {
            "code": recipe.code,
            "settings": _digest(recipe.settings),
            "input_names": _digest([recipe.inputs, recipe.input_names]),
            "inputs": [self._checksum(path) for path in recipe.inputs],
        }

    def _checksum(self, path: str) -> str | None:
        """A file that was deleted to save space still counts as what it was."""
        if path not in self._checksums:
            self._checksums[path] = (
                self._of_content(Path(path))
                if os.path.exists(path)  # noqa: PTH110 (Path.exists can raise)
                else _record_of(path).get("checksum")
            )
        return self._checksums[path]

    def _of_content(self, path: Path) -> str:
        if path.is_dir():
            # Snakemake marks a folder with a file of its own.
            inner = sorted(one for one in path.iterdir() if one.name != ".snakemake_timestamp")
            listing = [(one.name, self._of_content(one)) for one in inner]
            return hashlib.sha256(json.dumps(listing).encode()).hexdigest()
        status = path.stat()
        signature = [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
        if (known := self._cache.get(str(path), []))[:-1] == signature:
            return known[-1]
        checksum = file_checksum(path)
        if status.st_size >= _SMALLEST_CACHED:
            self._cache[str(path)] = [*signature, checksum]
        return checksum


def _is_alike(code: str | None) -> bool:
    # A mistake in another script's code is for that script's job to report.
    with suppress(SyntaxError):
        return any(code == fingerprint(ROOT / f"workflow/scripts/{name}.py") for name in _ALIKE)
    return False


def _digest(value: Any) -> str:
    def as_text(one: Any) -> Any:
        # The order of a set differs from run to run.
        is_set = isinstance(one, set | frozenset)
        return sorted(map(_digest, one)) if is_set else pickle.dumps(one).hex()

    try:
        content = json.dumps(value, sort_keys=True, default=as_text).encode()
    except (TypeError, ValueError):
        content = pickle.dumps(value)
    return hashlib.sha256(content).hexdigest()


def _record_of(output: str) -> dict[str, Any]:
    return read_json(record_path(Path(output)))
