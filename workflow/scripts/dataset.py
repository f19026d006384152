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
    settings = Dataset.model_validate(job.params["settings"] | {"path": job.input["data"]})
    paths = paths_in(Path(job.output["summary"]).parent, settings)
    files = result_files(settings, paths, analyze=True)
    with spelled(as_key):
        results = examine(settings, analyze=True, format_version=FORMAT_VERSION)

    outputs = {*map(Path, job.output.values())}
    for path, is_written in files.items():
        if path in outputs and not is_written:
            # This is a table of conditions, which only another dataset has.
            write_table(path, {}, results.summary["settings"])
        elif path not in outputs and is_written:
            job.claim(path)
        elif path not in outputs:
            job.discard(path)
    write_results(results, settings, paths)
