"""`targetstate align` and `targetstate analyze`."""

from pathlib import Path

from targetstate.errors import InputError
from targetstate.pipeline.dataset_files import FILE_NAMES, recorded_checksums
from targetstate.pipeline.files import FORMAT_VERSION
from targetstate.pipeline.out_folder import OutFolder
from targetstate.report.dataset import DatasetResults, examine
from targetstate.tracks.dataset import Dataset


def run_dataset(settings: Dataset, out: Path, *, analyze: bool) -> DatasetResults:
    """Examine the dataset, and replace the results in `out` once all of that has worked."""
    try:
        folder = OutFolder(out, settings, analyze=analyze)
        results = examine(settings, analyze=analyze, format_version=FORMAT_VERSION)
    except InputError as error:
        if recorded_checksums(out / FILE_NAMES["summary"]):
            raise InputError(f"{error} The results in {out} are from an earlier run.") from None
        raise
    if analyze and (name := folder.paths["tracks"].name) != FILE_NAMES["tracks"]:
        note = f"Your own file has the name of the table of tracks, so that is {name}."
        results.summary["warnings"].append(note)
        results.warnings.append(note)
    try:
        folder.replace_results(results)
    except OSError as error:
        raise InputError(f"{out} cannot be written to: {error.strerror or error}.") from None
    return results
