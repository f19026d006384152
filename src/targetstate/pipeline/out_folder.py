"""A command's `--out`: a run replaces the earlier results there, and nothing else."""

import os
from pathlib import Path

from targetstate.errors import InputError
from targetstate.pipeline.dataset_files import SPARE, paths_in, result_files, write_results
from targetstate.pipeline.earlier_results import EarlierResults
from targetstate.pipeline.files import leftovers_of, partial_of, remove_partial
from targetstate.pipeline.ownership import SET_ASIDE, set_aside
from targetstate.report.dataset import DatasetResults
from targetstate.tracks.dataset import Dataset


class OutFolder:
    """It raises an InputError at once if a user's file is in the way."""

    def __init__(self, folder: Path, settings: Dataset, *, analyze: bool) -> None:
        self._folder, self._settings = folder, settings
        self.paths = paths = paths_in(folder, settings)
        earlier = EarlierResults(paths["summary"])
        tracks = [paths["tracks"]]
        if settings.csv:
            tracks.append(paths["tracks"].with_suffix(".csv"))
        if any(
            os.path.lexists(path) and not (earlier.includes(path) or earlier.may_include(path))
            for path in tracks
        ):
            paths["tracks"], paths[SPARE] = paths[SPARE], paths["tracks"]
        self._files = result_files(settings, paths, analyze)
        self._earlier_files()

    def replace_results(self, results: DatasetResults) -> list[str]:
        """Returns a sentence for each file that was moved aside.

        All is first written into a partial folder, so a full disk leaves the earlier results whole.
        """
        summary = self.paths["summary"]
        self._clear_interrupted_runs()
        partial = partial_of(summary)
        try:
            staged = {key: partial / path.name for key, path in self.paths.items()}
            write_results(results, self._settings, staged)
            # A file may have come or changed during the work.
            unedited, uncertain = self._earlier_files()
        except BaseException:
            remove_partial(partial)
            raise

        moves = [set_aside(path, self._folder / SET_ASIDE / path.name) for path in uncertain]
        for path in unedited:
            if path == summary:
                # Its checksums are needed until the last of its files is gone.
                path.replace(partial / "earlier.json")
            else:
                path.unlink()
        for path, is_written in reversed(self._files.items()):
            if is_written:
                (partial / path.name).replace(path)
        remove_partial(partial)
        return moves

    def _clear_interrupted_runs(self) -> None:
        summary = self.paths["summary"]
        if (leftovers := leftovers_of(summary)) and not summary.exists():
            # Only the leftovers know these files as ours.
            for path in self._earlier_files()[0]:
                path.unlink()
        for leftover in leftovers:
            remove_partial(leftover)

    def _earlier_files(self) -> tuple[list[Path], list[Path]]:
        """The results that are known to be unedited, and those of which that is not known."""
        earlier = EarlierResults(self.paths["summary"])
        unedited, uncertain, others = [], [], []
        for path, is_written in self._files.items():
            if earlier.includes(path):
                unedited.append(path)
            elif earlier.may_include(path):
                uncertain.append(path)
            elif is_written and path.is_dir():
                raise InputError(
                    f"{path} is a folder, and is in the way. Move it, or choose another."
                )
            elif is_written and os.path.lexists(path):
                others.append(path)
        if others:
            them = "it" if len(others) == 1 else "them"
            raise InputError(
                f"The results would overwrite {', '.join(map(str, others))}, which targetstate "
                f"did not write, or which changed since. Move or delete {them}, or choose another "
                "--out."
            )
        return unedited, uncertain
