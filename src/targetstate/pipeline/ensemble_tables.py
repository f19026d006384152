"""The ensembles whose tables are among a job's inputs."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from targetstate.arrays import Columns
from targetstate.errors import InputError
from targetstate.estimation.stored import StoredEnsemble
from targetstate.pipeline.files import PathName
from targetstate.pipeline.storage import count_blocks, read_block, read_columns, read_provenance


def stored_ensembles(
    tables: Iterable[PathName], check: Callable[[Path], None] = lambda path: None
) -> list[StoredEnsemble]:
    """An ensemble for each folder among the paths, in their order. It reads no other table.

    `check` sees each table before it is read. A job needs none: its inputs were checked for it.
    """
    folders: dict[Path, dict[str, Path]] = {}
    for path in map(Path, tables):
        folders.setdefault(path.parent, {})[path.stem] = path
    return [_stored(paths, check) for paths in folders.values()]


def _stored(paths: dict[str, Path], check: Callable[[Path], None]) -> StoredEnsemble:
    def path_of(name: str) -> Path:
        # Reading a table that is no input would leave the result stale when that table changes.
        if name not in paths:
            raise InputError(
                f"The table {name} is not among this job's inputs: {', '.join(paths)}. "
                "Add it to the figure kind's `tables`, or to the rule's input."
            )
        check(paths[name])
        return paths[name]

    def blocks(name: str) -> Iterator[Columns]:
        return (read_block(path_of(name), index) for index in range(count_blocks(path_of(name))))

    # All have the same settings, and the large tables come first.
    last = path_of([*paths][-1])
    settings = (provenance := read_provenance(last))["parameters"]
    if "stream" not in settings:
        # A measured dataset is known by its folder.
        lacking = {"never_arrived": provenance.get("never_arrived", 0), "has_frames": True}
        settings = {"name": last.absolute().parent.name, **lacking}
    return StoredEnsemble(settings, lambda name: read_columns(path_of(name)), blocks, [*paths])
