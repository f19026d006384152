"""A dataset's files to its tables, summary and report."""

from pathlib import Path

from targetstate.pipeline.dataset_files import paths_in, result_files, write_results
from targetstate.pipeline.files import FORMAT_VERSION
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import write_table
from targetstate.report.dataset import examine
from targetstate.spelling import as_key, spelled
from targetstate.tracks.dataset import Dataset


def run(job: Job) -> None:
    given, data = job.params["settings"], job.input["data"]
    count = len(given["path"])
    new = {"predict": data[count:]} if "predict" in given else {}
    settings = Dataset.model_validate(given | {"path": data[:count]} | new)
    paths = paths_in(Path(job.output["summary"]).parent, settings)
    files = result_files(settings, paths, analyze=True)
    with spelled(as_key):
        results = examine(settings, analyze=True, format_version=FORMAT_VERSION)

    outputs = {*map(Path, job.output.values())}
    for path, is_written in files.items():
        if path in outputs and not is_written:
            # Only another dataset has the option for this table.
            write_table(path, {}, results.summary["settings"])
        elif path not in outputs and is_written:
            job.claim(path)
        elif path not in outputs:
            job.discard(path)
    write_results(results, settings, paths)
