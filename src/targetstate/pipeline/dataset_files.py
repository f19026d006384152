"""The files of one measured dataset's results."""

import json
from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet

from targetstate.errors import InputError
from targetstate.pipeline.csv_files import write_csv
from targetstate.pipeline.files import PathName, atomic, write_text
from targetstate.pipeline.storage import write_table
from targetstate.plotting.drawing import CREATOR
from targetstate.report.dataset import DatasetResults
from targetstate.tracks.dataset import Dataset

# Each table with the start of its CSV file, by which an earlier run's file is known.
_CSV_STARTS = {
    "aligned": b'"track","tau","distance"',
    "moments": b'"tau","n","mean","mean_se"',
    "covariance": b'"tau","tau_prime","n","covariance"',
    "dynamics": b'"distance","force","force_low"',
    "estimates": b'"model","quantity","estimate"',
    "fit_curves": b'"model","quantity","against"',
}
FILE_NAMES = {"summary": "summary.json", "report": "report.html", "overview": "overview.png"}
FILE_NAMES |= {"fit": "fit.pdf"} | {name: f"{name}.parquet" for name in _CSV_STARTS}
_OF_ANALYSIS = ("dynamics", "estimates", "fit_curves", "fit")


def _is_input(path: Path, settings: Dataset) -> bool:
    return path.exists() and any(
        given.exists() and path.samefile(given) for given in settings.paths
    )


def _files(settings: Dataset, paths: Mapping[str, PathName], analyze: bool) -> dict[Path, bool]:
    """Each file that any run may write, and whether this one does. The summary comes first."""
    files = {}
    for name in FILE_NAMES:
        path, is_written = Path(paths[name]), analyze or name not in _OF_ANALYSIS
        files[path] = is_written
        if name in _CSV_STARTS:
            files[path.with_suffix(".csv")] = is_written and settings.csv
    return files


def check_paths(settings: Dataset, paths: Mapping[str, PathName], *, analyze: bool) -> None:
    """Refuse, before the work is done, results that would overwrite an input or meet a folder."""
    files = _files(settings, paths, analyze)
    for path in (path for path, is_written in files.items() if is_written):
        if _is_input(path, settings):
            raise InputError(
                f"The results would overwrite the input {path}. Choose another folder."
            )
        if path.is_dir():
            raise InputError(f"{path} is a folder, and is in the way. Move it, or choose another.")


def write_results(
    results: DatasetResults, settings: Dataset, paths: Mapping[str, PathName]
) -> None:
    """Replace an earlier run's files. `paths` has a path for each key of `FILE_NAMES`.

    The summary is removed first and written last: where it exists, the rest is from the same run.
    """
    for path, is_written in _files(settings, paths, results.analysis is not None).items():
        if is_written or (_is_earlier_result(path) and not _is_input(path, settings)):
            path.unlink(missing_ok=True)
    for name, table in results.tables.items():
        write_table(paths[name], table, results.summary["settings"])
        if settings.csv:
            columns = pa.Table.from_pandas(table, preserve_index=False)
            write_csv(Path(paths[name]).with_suffix(".csv"), columns)
    for name, content in results.figures.items():
        with atomic(paths[name]) as partial:
            partial.write_bytes(content)
    write_text(paths["report"], results.report)
    write_text(paths["summary"], json.dumps(results.summary, indent=2, allow_nan=False) + "\n")


def _is_earlier_result(path: Path) -> bool:
    """A file of the user's own may have the same name, and must stay."""
    if not path.is_file():
        return False
    if path.suffix == ".pdf":
        return f"/Creator ({CREATOR})".encode() in path.read_bytes()
    if path.suffix == ".parquet":
        try:
            return b"format_version" in (pyarrow.parquet.read_schema(path).metadata or {})
        except pa.ArrowInvalid:
            return False
    with path.open("rb") as file:
        return file.read(len(start := _CSV_STARTS[path.stem])) == start
