"""`targetstate align` and `targetstate analyze`."""

import os
from pathlib import Path

from targetstate.errors import InputError
from targetstate.pipeline.dataset_files import FILE_NAMES
from targetstate.pipeline.earlier_results import read_summary
from targetstate.pipeline.files import FORMAT_VERSION
from targetstate.pipeline.out_folder import OutFolder
from targetstate.report.dataset import DatasetResults, examine
from targetstate.tracks.dataset import Dataset


def run_dataset(settings: Dataset, out: Path, *, analyze: bool) -> DatasetResults:
    """Examine the dataset, and replace the results in `out` once all of that has worked."""
    try:
        _check_folder(out)
        folder = OutFolder(out, settings, analyze=analyze)
        results = examine(settings, analyze=analyze, format_version=FORMAT_VERSION)
    except InputError as error:
        if read_summary(out / FILE_NAMES["summary"]):
            raise InputError(f"{error} The results in {out} are from an earlier run.") from None
        raise
    if analyze and (name := folder.paths["tracks"].name) != FILE_NAMES["tracks"]:
        note = f"Your own file has the name of the table of tracks, so that is {name}."
        results.summary["warnings"].append(note)
        results.warnings.append(note)
    try:
        results.warnings.extend(folder.replace_results(results))
    except OSError as error:
        raise InputError(f"{out} cannot be written to: {error.strerror or error}.") from None
    return results


def _check_folder(out: Path) -> None:
    nearest = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder. Choose another --out.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} cannot be written to. Choose another --out.")
