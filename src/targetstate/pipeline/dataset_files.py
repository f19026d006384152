"""The files of one measured dataset's results, for the commands and for the workflow.

summary.json is their record. It lists a checksum of each of the other files, and one of itself.
"""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from targetstate.errors import InputError
from targetstate.pipeline.csv_files import write_csv
from targetstate.pipeline.files import atomic, read_json, write_text
from targetstate.pipeline.ownership import file_checksum
from targetstate.pipeline.storage import write_table
from targetstate.report.dataset import DatasetResults
from targetstate.tracks.dataset import Dataset

_FIT_TABLES = ("dynamics", "estimates", "fit_curves", "tracks", "lifetimes")
_TABLES = ("aligned", "moments", "covariance", *_FIT_TABLES)
FILE_NAMES = {"summary": "summary.json", "overview": "overview.png", "report": "report.html"}
FILE_NAMES |= {"fit": "fit.pdf"} | {name: f"{name}.parquet" for name in _TABLES}
_OF_CONDITIONS = ("condition_moments", "condition_dynamics", "comparison")
# The tables that are written only if an option is given, each with that option.
_ON_REQUEST = dict.fromkeys(_OF_CONDITIONS, "condition")
_ON_REQUEST |= {"covariates": "covariate", "forecasts": "predict"}
_OF_ANALYSIS = (*_FIT_TABLES, "fit", *_OF_CONDITIONS[1:], "covariates", "forecasts")
# Users often call their own data tracks.csv. The table of tracks then takes this name.
SPARE = "each_track"


def paths_in(folder: Path, settings: Dataset) -> dict[str, Path]:
    """The path of each file that any run may write, by its key. The CSV files have no key."""
    inputs = [*settings.paths, *settings.new_paths]
    if any(path.is_dir() and path.resolve() == folder.resolve() for path in inputs):
        raise InputError(
            f"The results would lie among the tracks in {folder}, and be read as tracks next time. "
            "Choose another folder."
        )
    paths = {key: folder / name for key, name in FILE_NAMES.items()}
    return paths | {name: folder / f"{name}.parquet" for name in (*_ON_REQUEST, SPARE)}


def result_files(settings: Dataset, paths: Mapping[str, Path], analyze: bool) -> dict[Path, bool]:
    """Each file that any run may write, and whether this one does. The summary comes first.

    The run's own inputs are left out, and it is refused if it would write over one.
    """
    files = {}
    for name, path in paths.items():
        is_written = (
            name != SPARE
            and (analyze or name not in _OF_ANALYSIS)
            and (name not in _ON_REQUEST or bool(getattr(settings, _ON_REQUEST[name])))
        )
        if path.suffix == ".parquet":
            files[path.with_suffix(".csv")] = is_written and settings.csv
        files[path] = is_written
    for path in [path for path in files if _is_input(path, settings)]:
        if files.pop(path):
            raise InputError(
                f"The results would overwrite the input {path}. Choose another folder."
            )
    return files


def _is_input(path: Path, settings: Dataset) -> bool:
    return path.exists() and any(
        given.exists() and path.samefile(given) for given in (*settings.paths, *settings.new_paths)
    )


def write_results(results: DatasetResults, settings: Dataset, paths: Mapping[str, Path]) -> None:
    """The summary is written last: where it exists, the rest is from the same run."""
    lacking = results.summary["tracks"]["never_arrived"]
    for name, table in results.tables.items():
        write_table(paths[name], table, results.summary["settings"], never_arrived=lacking)
        if settings.csv:
            columns = pa.Table.from_pandas(table, preserve_index=False)
            write_csv(paths[name].with_suffix(".csv"), columns)
    write_text(paths["report"], results.report)
    for name, content in results.figures.items():
        with atomic(paths[name]) as partial:
            partial.write_bytes(content)
    files = result_files(settings, paths, analyze=results.analysis is not None)
    checksums = {
        path.name: file_checksum(path)
        for path, is_written in files.items()
        if is_written and path != paths["summary"]
    }
    summary = results.summary | {"checksums": checksums}
    summary["checksum"] = _json_checksum(summary)
    write_text(paths["summary"], json.dumps(summary, indent=2, allow_nan=False) + "\n")


def recorded_checksums(path: Path) -> dict[str, str]:
    """The checksums that a summary lists, by file name. A missing or edited summary lists none."""
    summary = read_json(path)
    own_checksum = summary.pop("checksum", None)
    return summary.get("checksums", {}) if own_checksum == _json_checksum(summary) else {}


def _json_checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()
