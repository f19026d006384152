"""A command's `--out`: a run replaces the earlier results there, and nothing else.

A file is an earlier result only if summary.json lists its checksum. Any other file is taken to be
the user's, whatever it looks like, and a run that would overwrite it is refused.
"""

import os
from pathlib import Path

from targetstate.errors import InputError
from targetstate.pipeline.dataset_files import (
    SPARE,
    paths_in,
    recorded_checksums,
    result_files,
    write_results,
)
from targetstate.pipeline.files import leftovers_of, partial_of, remove_partial
from targetstate.pipeline.ownership import file_checksum
from targetstate.report.dataset import DatasetResults
from targetstate.tracks.dataset import Dataset


class OutFolder:
    """It raises an InputError at once if the results could not be written, before any work."""

    def __init__(self, folder: Path, settings: Dataset, *, analyze: bool) -> None:
        _check_writable(folder)
        self._settings = settings
        self.paths = paths = paths_in(folder, settings)
        tracks = [paths["tracks"]]
        if settings.csv:
            tracks.append(paths["tracks"].with_suffix(".csv"))
        if any(self._is_users(path) for path in tracks):
            paths["tracks"], paths[SPARE] = paths[SPARE], paths["tracks"]
        self._files = result_files(settings, paths, analyze)
        self._check_nothing_is_in_the_way()

    def replace_results(self, results: DatasetResults) -> None:
        """Write all into a partial folder first, so that a full disk spares the earlier results."""
        summary = self.paths["summary"]
        self._clear_interrupted_runs()
        partial = partial_of(summary)
        try:
            staged = {key: partial / path.name for key, path in self.paths.items()}
            write_results(results, self._settings, staged)
            # A file may have come or changed during the work.
            self._check_nothing_is_in_the_way()
        except BaseException:
            remove_partial(partial)
            raise

        for path in self._earlier_results():
            if path == summary:
                # Its checksums are needed until the last of its files is gone.
                path.replace(partial / "earlier.json")
            else:
                path.unlink()
        for path, is_written in reversed(self._files.items()):
            if is_written:
                (partial / path.name).replace(path)
        remove_partial(partial)

    def _clear_interrupted_runs(self) -> None:
        summary = self.paths["summary"]
        if (leftovers := leftovers_of(summary)) and not summary.exists():
            # Only the leftovers know these files as ours.
            for path in self._earlier_results():
                path.unlink()
        for leftover in leftovers:
            remove_partial(leftover)

    def _earlier_results(self) -> list[Path]:
        return [path for path in self._files if self._is_earlier_result(path)]

    def _is_earlier_result(self, path: Path) -> bool:
        if path.is_symlink() or not path.is_file():
            return False
        summary = self.paths["summary"]
        if path == summary:
            return bool(recorded_checksums(summary))
        # A run that was killed while it exchanged the files left the old and the new summary in
        # its partial folder.
        interrupted = [file for folder in leftovers_of(summary) for file in folder.glob("*.json")]
        records = [recorded_checksums(file) for file in (summary, *interrupted)]
        checksums = [record[path.name] for record in records if path.name in record]
        return bool(checksums) and file_checksum(path) in checksums

    def _is_users(self, path: Path) -> bool:
        return os.path.lexists(path) and not self._is_earlier_result(path)

    def _check_nothing_is_in_the_way(self) -> None:
        unknown = [path for path in self._files if self._is_users(path)]
        in_the_way = [path for path in unknown if self._files[path]]
        if not in_the_way:
            return
        for path in in_the_way:
            if path.is_dir():
                raise InputError(
                    f"{path} is a folder, and is in the way. Move it, or choose another."
                )
        them = "it" if len(in_the_way) == 1 else "them"
        message = (
            f"The results would overwrite {', '.join(map(str, in_the_way))}, which targetstate has "
            f"no record of writing, or which changed since. Move or delete {them}, or choose "
            "another --out."
        )
        # If these are of a run whose summary is lost, they would pass for results of the new one.
        if staying := [path.name for path in unknown if path not in in_the_way]:
            message += f" Also without a record, but not in the way: {', '.join(staying)}."
        raise InputError(message)


def _check_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder. Choose another --out.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} cannot be written to. Choose another --out.")
