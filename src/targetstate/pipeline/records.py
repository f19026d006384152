"""Whether a result is up to date, judged by content and never by a file's date.

Each result has one record in results/provenance/. It holds the checksums of the result itself and
of all that made it: the code, the settings and each input. The job writes it, and a later run
compares it with what is wanted then. The records travel with results/.
"""

import hashlib
import json
import os
import time
from contextlib import suppress
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple

from targetstate.errors import InputError
from targetstate.pipeline.files import FORMAT_VERSION, read_json, write_text
from targetstate.pipeline.ownership import SET_ASIDE, file_checksum, is_signed, within_a_folder

Record = dict[str, Any]

_FOLDER = "results/provenance"
# Checksums of files, by their size, dates and inode. Losing it only costs reading the files again.
_CACHE = Path(".snakemake/targetstate/checksums.json")
# A smaller file could be written twice within one tick of the clock, and is quickly read.
_SMALLEST_CACHED = 2**16
# Snakemake takes a date of 0 for none, and then compares nothing. This is a second later.
_EARLIEST = 10**9


class Recipe(NamedTuple):
    """How some results are made. Files are named as in the rules, as in figures/fig1.png.

    `code` is the fingerprint of the script. An input is one file or a list of files.
    """

    code: str
    params: dict[str, Any]
    input: dict[str, str | list[str]]
    output: dict[str, str]
    log: str

    @property
    def input_files(self) -> list[str]:
        groups = ([files] if isinstance(files, str) else files for files in self.input.values())
        return [file for files in groups for file in files]


class Reason(Enum):
    """Why a result is out of date. Where there are several reasons, the first here is given."""

    SETTINGS = "it was made with other settings"
    VERSION = "an earlier version made it, and its record does not show the settings"
    NO_RECORD = "there is no record of how it was made"
    CODE = "the code has changed"
    INPUT = "an input has changed"
    OUTPUT = "it has been changed since it was made"


class Change(NamedTuple):
    reason: Reason
    file: str


class ResultRecords:
    """The records of one folder, as one process sees them. Each is read once.

    The file that the rules call figures/fig1.png lies at `store/prefix/figures/fig1.png`. `store`
    is the prefix of a storage provider, and `prefix` that of a Snakemake module.
    """

    def __init__(self, store: str = "", prefix: str = "") -> None:
        self.store, self.prefix = store, prefix
        self._records: dict[str, Record] = {}
        self._checksums: dict[str, str | None] = {}
        self._dates: dict[str, int] = {}
        self._cache: dict[str, Any] = {}
        # By the time that it is saved, Snakemake has left the working folder.
        self._cache_file = _CACHE.absolute()

    def path(self, file: str) -> Path:
        return Path(self.store, self.prefix, file)

    def place_aside(self, file: str) -> Path:
        """Where the file goes if it is in the way, and is not a build's."""
        return Path(self.store, SET_ASIDE, within_a_folder(Path(self.prefix, file)))

    def of(self, file: str) -> Record:
        """The file's record, which is empty if it is missing or damaged."""
        if file not in self._records:
            self._records[file] = read_json(self._place(file))
        return self._records[file]

    def change(self, recipe: Recipe) -> Change | None:
        """Why the recipe's results are out of date, if they are."""
        wanted = self.origin(recipe)
        changes = [
            Change(reason, file)
            for file in recipe.output.values()
            if (reason := self._reason(file, wanted))
        ]
        # Snakemake misses only the outputs of its rules, and not the other files of a job.
        claimed = {
            other for file in recipe.output.values() for other in self.of(file).get("claimed", ())
        }
        changes += [Change(Reason.OUTPUT, file) for file in claimed if not self.is_built(file)]
        return min(changes, key=lambda change: [*Reason].index(change.reason), default=None)

    def _reason(self, file: str, wanted: Record) -> Reason | None:
        record = self.of(file)
        if "code" not in record:
            return Reason.NO_RECORD
        if "params" not in record:
            return Reason.VERSION
        keys = {"params": Reason.SETTINGS, "code": Reason.CODE, "inputs": Reason.INPUT}
        for key, reason in keys.items():
            if record.get(key) != wanted[key]:
                return reason
        return None if record.get("checksum") == self.checksum(file) else Reason.OUTPUT

    def origin(self, recipe: Recipe) -> Record:
        """What the records of these results say beside each one's own checksum."""
        inputs = self._inputs(recipe)
        return {"code": recipe.code, "params": _digest(recipe.params), "inputs": inputs}

    def write(self, file: str, checksum: str | None, origin: Record) -> None:
        self._records[file] = {"format_version": FORMAT_VERSION, "checksum": checksum} | origin
        self._checksums[file] = checksum
        write_text(self._place(file), json.dumps(self._records[file], indent=1) + "\n")

    def checksum(self, file: str) -> str | None:
        """A file that was deleted to save space still counts as what it was."""
        if file not in self._checksums:
            path = self.path(file)
            exists = os.path.exists(path)  # noqa: PTH110 (Path.exists can raise)
            self._checksums[file] = self._of_content(path) if exists else self.recorded(file)
        return self._checksums[file]

    def recorded(self, file: str) -> str | None:
        return self.of(file).get("checksum")

    def trust(self, files: list[str]) -> None:
        """Take results to be as they are recorded. A job's inputs were checked before it began."""
        self._checksums |= {file: self.recorded(file) for file in files if self.recorded(file)}

    def is_built(self, file: str) -> bool:
        """Whether the file is as a build left it.

        A figure also proves that by its signature, since figures are kept in git without records.
        """
        path = self.path(file)
        if not (path.is_file() or path.is_dir()):
            return False
        is_recorded = self.checksum(file) == self.recorded(file)
        # Earlier versions marked a file that --touch accepted, and kept no copy of it.
        return (is_recorded and not self.of(file).get("accepted")) or is_signed(path)

    def mend_date(self, file: str) -> int:
        """Date a result no earlier than what it was made from, and no later than now.

        Copying a folder shuffles its dates, and Snakemake would then rebuild sound results. And it
        fails a job whose input lies in the future. This returns the date, in nanoseconds.
        """
        if file not in self._dates:
            self._dates[file] = 0
            inputs = self.of(file).get("inputs")
            files = inputs.get("checksums", ()) if isinstance(inputs, dict) else ()
            date = max([_EARLIEST, *map(self.mend_date, files)])
            with suppress(OSError):
                own = self.path(file).stat().st_mtime_ns
                date = max(date, own if own <= time.time_ns() else 0)
                if self.of(file) and date != own:
                    os.utime(self.path(file), ns=(date, date))
            self._dates[file] = date
        return self._dates[file]

    def load_cache(self) -> None:
        self._cache = read_json(self._cache_file)

    def save_cache(self) -> None:
        with suppress(OSError):
            write_text(self._cache_file, json.dumps(self._cache))

    def _place(self, file: str) -> Path:
        name = within_a_folder(Path(self.prefix, file))
        return Path(self.store, _FOLDER, f"{name}.json")

    def _inputs(self, recipe: Recipe) -> Record:
        checksums = {file: self.checksum(file) for file in recipe.input_files}
        return {"names": _digest(recipe.input), "checksums": checksums}

    def _of_content(self, path: Path) -> str:
        status = path.stat()
        signature = [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
        if (known := self._cache.get(str(path), []))[:-1] == signature:
            return known[-1]
        checksum = file_checksum(path)
        if status.st_size >= _SMALLEST_CACHED and path.is_file():
            self._cache[str(path)] = [*signature, checksum]
        return checksum


def refuse_if_changed(table: Path) -> None:
    """For readers outside the workflow. Parquet's own checksums miss damage to a table's footer.

    The record is that of the workflow, in whichever folder above, or else a command's summary.
    """
    whole = table.absolute()
    places = [above / _FOLDER / f"{whole.relative_to(above)}.json" for above in whole.parents]
    recorded = [read_json(place).get("checksum") for place in places]
    recorded.append(read_json(table.with_name("summary.json")).get("checksums", {}).get(table.name))
    if any(recorded) and file_checksum(table) not in recorded:
        raise InputError(
            f"{table} is damaged or edited. Delete it, and then ask snakemake for that file, or "
            "repeat the targetstate command that wrote it. To draw tables that you have edited, "
            "copy them to a folder of your own."
        )


def _digest(value: Any) -> str:
    try:
        text = json.dumps(value, sort_keys=True)
    except TypeError as error:
        raise InputError(f"A job's params must be what JSON can hold: {error}.") from None
    return hashlib.sha256(text.encode()).hexdigest()
