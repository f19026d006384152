"""The ensembles whose tables are among a job's inputs."""

from collections.abc import Iterable
from pathlib import Path

from targetstate.errors import InputError
from targetstate.estimation.stored import StoredEnsemble
from targetstate.pipeline.files import PathName
from targetstate.pipeline.storage import read_block, read_columns, read_provenance


def stored_ensembles(tables: Iterable[PathName]) -> list[StoredEnsemble]:
    """An ensemble for each folder among the paths, in their order. It reads no other table."""
    folders: dict[Path, dict[str, Path]] = {}
    for path in map(Path, tables):
        folders.setdefault(path.parent, {})[path.stem] = path
    return [_stored(paths) for paths in folders.values()]


def _stored(paths: dict[str, Path]) -> StoredEnsemble:
    def path_of(name: str) -> Path:
        # Reading a table that is no input would leave the result stale when that table changes.
        if name not in paths:
            raise InputError(
                f"The table {name} is not among this job's inputs: {', '.join(paths)}. "
                "Add it to the figure kind's `tables`, or to the rule's input."
            )
        return paths[name]

    return StoredEnsemble(
        read_provenance(next(iter(paths.values())))["parameters"],
        lambda name: read_columns(path_of(name)),
        lambda name: read_block(path_of(name), 0),
    )
