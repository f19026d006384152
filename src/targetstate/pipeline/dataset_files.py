"""The files of one measured dataset's results."""

import json
import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from targetstate.errors import InputError
from targetstate.pipeline.files import PathName, atomic, write_text
from targetstate.pipeline.storage import write_table
from targetstate.report.dataset import DatasetResults
from targetstate.tracks.dataset import Dataset

# Each table with the start of its CSV file, by which an earlier run's file is known.
_CSV_STARTS = {
    "aligned": b'"track","tau","distance"',
    "moments": b'"tau","n","mean","mean_se"',
    "covariance": b'"tau","tau_prime","n","covariance"',
}
FILE_NAMES = {"summary": "summary.json", "report": "report.html", "overview": "overview.png"}
FILE_NAMES |= {name: f"{name}.parquet" for name in _CSV_STARTS}
_FORMULA = re.compile(r"[=+\-@\t\r](?!\d+(\.\d+)?\Z)|[=@]")


def _is_input(path: Path, settings: Dataset) -> bool:
    return path.exists() and any(
        given.exists() and path.samefile(given) for given in settings.paths
    )


def check_paths(settings: Dataset, paths: Mapping[str, PathName]) -> None:
    """Refuse, before the work is done, results that would overwrite an input or meet a folder."""
    files = [Path(paths[name]) for name in FILE_NAMES]
    files += [Path(paths[name]).with_suffix(".csv") for name in _CSV_STARTS if settings.csv]
    for path in files:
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
    for name in FILE_NAMES:
        Path(paths[name]).unlink(missing_ok=True)
    for name, table in results.tables.items():
        write_table(paths[name], table, results.summary["settings"])
        csv = Path(paths[name]).with_suffix(".csv")
        if settings.csv:
            _write_csv(csv, table)
        elif _starts_with(csv, _CSV_STARTS[name]) and not _is_input(csv, settings):
            csv.unlink()
    with atomic(paths["overview"]) as partial:
        partial.write_bytes(results.overview)
    write_text(paths["report"], results.report)
    write_text(paths["summary"], json.dumps(results.summary, indent=2, allow_nan=False) + "\n")


def _starts_with(path: Path, start: bytes) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(start)) == start


def _write_csv(path: Path, table: pd.DataFrame) -> None:
    columns = {}
    for name, column in table.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            # A spreadsheet would run a cell that begins like a formula.
            texts = ["'" * bool(_FORMULA.match(text)) + text for text in column.cat.categories]
            columns[name] = pa.DictionaryArray.from_arrays(column.cat.codes.to_numpy(), texts)
        else:
            columns[name] = pa.array(column)
    with atomic(path) as partial:
        pyarrow.csv.write_csv(pa.table(columns), partial)
