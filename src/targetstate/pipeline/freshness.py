"""Having Snakemake rerun jobs by content, although it goes by dates.

Snakemake reruns a job when an input is newer than its output. So every job has one more input, the
stamp, which each run writes anew. The job's input function compares the records of its results with
what is wanted now (records.py). If they agree, it marks the stamp `ancient`, which Snakemake
ignores. If not, the stamp is a newer input, and the job runs, and so does all that follows it.
"""

import atexit
import os
import sys
import time
from contextlib import chdir
from enum import Enum, auto
from functools import cache
from pathlib import Path

from snakemake.io import ancient, local

from targetstate.errors import InputError
from targetstate.pipeline import ownership
from targetstate.pipeline.records import Change, Reason, Recipe, ResultRecords

_STAMP = Path(".snakemake/targetstate/changes")


class Purpose(Enum):
    """What this run of Snakemake is for."""

    BUILD = auto()
    DRY_RUN = auto()
    TOUCH = auto()
    REPORT = auto()
    # Such as --summary or --dag.
    OTHER = auto()


def stamp(is_out_of_date: bool) -> str:
    """The input that decides whether a job runs. It lies outside any storage and any prefix."""
    return local(str(_STAMP) if is_out_of_date else ancient(str(_STAMP)))


def prepare(
    recipe: Recipe, change: Change | None, records: ResultRecords, purpose: Purpose
) -> None:
    """Do to the recipe's files what the run's purpose calls for, before Snakemake sees them."""
    stamp_date = _renew_stamp(Path.cwd())
    present = [file for file in recipe.output.values() if records.path(file).exists()]
    for file in present:
        records.mend_date(file)
    if change is None:
        return

    changed = records.path(change.file)
    match purpose:
        case Purpose.TOUCH if change.reason in (Reason.SETTINGS, Reason.VERSION):
            atexit.unregister(_accept)
            raise InputError(
                f"--touch accepts nothing, since it might mislabel {changed}: "
                f"{change.reason.value}. Build without --touch."
            )
        case Purpose.TOUCH:
            # This waits until all jobs are judged, since any of them may refuse the command.
            atexit.register(_accept, recipe, records, Path.cwd())
            return
        case Purpose.REPORT:
            raise InputError(
                f"{changed} is missing or out of date. Build first, with the same targets and "
                "configuration, and then make the report."
            )
        case Purpose.DRY_RUN if present:
            print(f"{changed} is out of date: {change.reason.value}.", file=sys.stderr)
        case Purpose.BUILD:
            _make_way(recipe, records)
    # The stamp must be the newer, even if these were made a moment ago or have no date.
    for path in map(records.path, present):
        if not 0 < path.stat().st_mtime < stamp_date:
            os.utime(path, (stamp_date - 2, stamp_date - 2))


@cache
def _renew_stamp(_working_folder: Path) -> float:
    """Give the stamp new content, once in a run, and return its date.

    That lies a second in the past, lest a dry run make it newer than the output of a job that is
    just ending. Snakemake would take that for a wrong clock, and fail the job.
    """
    _STAMP.parent.mkdir(parents=True, exist_ok=True)
    _STAMP.write_text(os.urandom(16).hex())
    os.utime(_STAMP, (time.time() - 1, time.time() - 1))
    return _STAMP.stat().st_mtime


def _make_way(recipe: Recipe, records: ResultRecords) -> None:
    """Move aside what is not ours, since Snakemake deletes a job's outputs before it runs."""
    for file in recipe.output.values():
        path = records.path(file)
        if ownership.is_movable(path) and not records.is_built(file) and not _is_empty(path):
            # Snakemake's logger would be silent under --quiet.
            print(ownership.set_aside(path, records.place_aside(file)), file=sys.stderr)
            # Snakemake may have listed the folder already, and would stumble over the gap.
            path.touch()
            atexit.register(_remove_if_empty, path.absolute())


def _accept(recipe: Recipe, records: ResultRecords, working_folder: Path) -> None:
    """Record the results as they are. A later build may replace them, so the user's are copied."""
    with chdir(working_folder):
        origin = records.origin(recipe)
        for file in recipe.output.values():
            path = records.path(file)
            if path.exists() and not records.is_built(file):
                print(ownership.keep_a_copy(path, records.place_aside(file)), file=sys.stderr)
            if checksum := records.checksum(file):
                records.write(file, checksum, origin)
                print(f"Accepted {path}.", file=sys.stderr)


def _is_empty(path: Path) -> bool:
    return path.is_file() and not path.is_symlink() and path.stat().st_size == 0


def _remove_if_empty(path: Path) -> None:
    if _is_empty(path):
        path.unlink()
