"""The finished rows of a slow table, so that a killed job can go on from them."""

import hashlib
import json
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from targetstate.pipeline.files import FORMAT_VERSION, PathName
from targetstate.progress import Progress

log = logging.getLogger(__name__)

Row = dict[str, Any]


class Journal:
    """A hidden file beside the table, with a line of JSON for each row.

    `origin` is all that a row depends on, apart from its number. Rows of another are not used.
    """

    def __init__(self, table: PathName, origin: Any) -> None:
        self._path = Path(table).with_name(f".{Path(table).name}.targetstate-unfinished.jsonl")
        digest = hashlib.sha256(json.dumps(origin, sort_keys=True).encode()).hexdigest()
        self._stamp = {"format_version": FORMAT_VERSION, "origin": digest}

    def rows(self, count: int, make: Callable[[int], Row], unit: str) -> list[Row]:
        """The rows with the numbers below `count`. Only those are made that no earlier job left."""
        rows = self._finished()
        missing = [number for number in range(count) if number not in rows]
        if finished := count - len(missing):
            log.warning("An earlier run finished %s of the %s.", f"{finished:,}", unit)
        progress = Progress(count, unit, finished)
        with self._path.open("a", encoding="utf-8") as file:
            for number in missing:
                rows[number] = make(number)
                entry = {"stamp": self._stamp, "number": number, "row": rows[number]}
                # The line break comes first, since a killed job may have left half a line.
                print("\n" + json.dumps(entry), end="", file=file, flush=True)
                progress.add(1)
        return [rows[number] for number in range(count)]

    def remove(self) -> None:
        """Once the table is written."""
        self._path.unlink(missing_ok=True)

    def _finished(self) -> dict[int, Row]:
        rows = {}
        for line in self._path.read_bytes().splitlines() if self._path.exists() else []:
            with suppress(ValueError, KeyError, TypeError):
                if (entry := json.loads(line))["stamp"] == self._stamp:
                    rows[entry["number"]] = entry["row"]
        return rows
