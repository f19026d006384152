"""One run at a time in a folder.

Snakemake's own lock outlives `kill -9` and then needs `--unlock`, so the default profile turns it
off. These locks belong to processes, and end with them.
"""

import fcntl
import os
import sys
from pathlib import Path

from targetstate.errors import InputError
from targetstate.pipeline.files import ANY_PARTIAL

_RUN = Path(".snakemake/targetstate/run.lock")
_JOBS = Path(".snakemake/targetstate/jobs.lock")

_held: set[Path] = set()


def _lock(path: Path, mode: int) -> int | None:
    """The descriptor that now holds the lock, or None if another process has it.

    Where the file system has no locks, the descriptor holds none.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    # NFS shares a lock only on a file that is open to read, and excludes only on one open to write.
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, mode)
    except BlockingIOError:
        os.close(descriptor)
        return None
    except OSError as error:
        if path == _RUN:
            print(
                f"{Path.cwd()} cannot be locked ({error.strerror}), so a second run would go "
                "unnoticed. Make sure that no other run, or job of one, is at work there.",
                file=sys.stderr,
            )
    return descriptor


def hold_folder() -> None:
    """Keep other runs out until this process ends, and clear what an interrupted run left."""
    if Path.cwd() in _held:
        return
    if _lock(_RUN, fcntl.LOCK_EX | fcntl.LOCK_NB) is None:
        raise InputError(
            f"Another run is building in {Path.cwd()}. "
            "Wait for it to end, or build elsewhere with --directory."
        )
    _held.add(Path.cwd())
    clear_interrupted_run()


def register_job() -> None:
    """Let a later run see that this process may still write."""
    _lock(_JOBS, fcntl.LOCK_SH)


def clear_interrupted_run() -> None:
    """Wait for jobs that outlived their run, lest they write over ours. Remove what others left."""
    descriptor = _lock(_JOBS, fcntl.LOCK_EX | fcntl.LOCK_NB)
    if descriptor is None:
        print("Waiting for the jobs of an interrupted run to end.", file=sys.stderr)
        descriptor = _lock(_JOBS, fcntl.LOCK_EX)
    assert descriptor is not None
    for folder in ("results", "figures"):
        for partial in Path(folder).rglob(ANY_PARTIAL):
            # A folder is that of a command, which may be at work, and clears up after itself.
            if not partial.is_dir():
                partial.unlink(missing_ok=True)
    os.close(descriptor)
