"""The files of one measured dataset's results."""

import os
from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa

from targetstate.errors import InputError
from targetstate.pipeline.csv_files import write_csv
from targetstate.pipeline.earlier_results import EarlierResults, summary_text
from targetstate.pipeline.files import PathName, atomic, write_text
from targetstate.pipeline.storage import write_table
from targetstate.report.dataset import DatasetResults
from targetstate.tracks.dataset import Dataset

_TABLES = ("aligned", "moments", "covariance", "dynamics", "estimates", "fit_curves", "tracks")
FILE_NAMES = {"summary": "summary.json", "overview": "overview.png", "report": "report.html"}
FILE_NAMES |= {"fit": "fit.pdf"} | {name: f"{name}.parquet" for name in _TABLES}
_OF_CONDITIONS = ("condition_moments", "condition_dynamics", "comparison")
_OF_ANALYSIS = ("dynamics", "estimates", "fit_curves", "fit", "tracks", *_OF_CONDITIONS[1:])
# Users often call their own data tracks.csv. The table of tracks then takes this name.
_SPARE = "each_track"


def paths_in(folder: Path, settings: Dataset, *, in_workflow: bool = False) -> dict[str, Path]:
    """Of each file that any run may write."""
    if any(path.is_dir() and path.resolve() == folder.resolve() for path in settings.paths):
        raise InputError(
            f"The results would lie among the tracks in {folder}, and be read as tracks next time. "
            "Choose another folder."
        )
    paths = {key: folder / name for key, name in FILE_NAMES.items()}
    paths |= {name: folder / f"{name}.parquet" for name in (*_OF_CONDITIONS, _SPARE)}
    earlier = EarlierResults(paths["summary"], in_workflow=in_workflow)
    own = [paths["tracks"]] + [paths["tracks"].with_suffix(".csv")] * settings.csv
    if not in_workflow and any(os.path.lexists(one) and not earlier.includes(one) for one in own):
        paths["tracks"], paths[_SPARE] = paths[_SPARE], paths["tracks"]
    return paths


def _is_input(path: Path, settings: Dataset) -> bool:
    return path.exists() and any(
        given.exists() and path.samefile(given) for given in settings.paths
    )


def _files(settings: Dataset, paths: Mapping[str, PathName], analyze: bool) -> dict[Path, bool]:
    """Each file that any run may write, and whether this one does, in the order of removal.

    Without a summary, a CSV file is known by its table and the overview by the report. Each of
    them is therefore removed before that file, and written after it.
    """
    files = {}
    has_conditions = bool(settings.for_reading()["condition"])
    for name in paths:
        path, is_written = Path(paths[name]), analyze or name not in _OF_ANALYSIS
        is_written &= name != _SPARE and (has_conditions or name not in _OF_CONDITIONS)
        if path.suffix == ".parquet":
            files[path.with_suffix(".csv")] = is_written and settings.csv
        files[path] = is_written
    return files


def check_paths(
    settings: Dataset, paths: Mapping[str, PathName], *, analyze: bool, in_workflow: bool = False
) -> list[Path]:
    """The files that a run replaces. It is refused if anything else is in its way."""
    earlier = EarlierResults(Path(paths["summary"]), in_workflow=in_workflow)
    replaced, others = [], []
    for path, is_written in _files(settings, paths, analyze).items():
        if _is_input(path, settings):
            if is_written:
                raise InputError(
                    f"The results would overwrite the input {path}. Choose another folder."
                )
        elif earlier.includes(path):
            replaced.append(path)
        elif is_written and path.is_dir():
            raise InputError(f"{path} is a folder, and is in the way. Move it, or choose another.")
        elif is_written and (path.is_symlink() or path.exists()):
            others.append(path)
    if others:
        them = "it" if len(others) == 1 else "them"
        other_way = "set `csv: false`" if in_workflow else "choose another --out"
        raise InputError(
            f"The results would overwrite {', '.join(map(str, others))}, which targetstate did not "
            f"write, or which changed since. Move or delete {them}, or {other_way}."
        )
    return replaced


def write_results(
    results: DatasetResults,
    settings: Dataset,
    paths: Mapping[str, PathName],
    *,
    in_workflow: bool = False,
) -> None:
    """Replace an earlier run's files. `paths` is from `paths_in`.

    The summary is removed first and written last: where it exists, the rest is from the same run.
    """
    analyze = results.analysis is not None
    # A file may have come or changed during the work.
    for path in check_paths(settings, paths, analyze=analyze, in_workflow=in_workflow):
        path.unlink()
    for name, table in results.tables.items():
        write_table(paths[name], table, results.summary["settings"])
        if settings.csv:
            columns = pa.Table.from_pandas(table, preserve_index=False)
            write_csv(Path(paths[name]).with_suffix(".csv"), columns)
    write_text(paths["report"], results.report)
    for name, content in results.figures.items():
        with atomic(paths[name]) as partial:
            partial.write_bytes(content)
    _, *written = (path for path, is_due in _files(settings, paths, analyze).items() if is_due)
    write_text(paths["summary"], summary_text(results.summary, written))
