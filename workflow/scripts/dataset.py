"""A dataset's files to its tables, summary and report."""

from pathlib import Path

from targetstate.pipeline.dataset_files import (
    make_way_in_workflow,
    paths_in,
    result_files,
    write_results,
)
from targetstate.pipeline.files import FORMAT_VERSION
from targetstate.pipeline.job import start_job
from targetstate.report.dataset import examine
from targetstate.spelling import as_key, spelled
from targetstate.tracks.dataset import Dataset

start_job(snakemake)
settings = Dataset.model_validate(
    snakemake.params.settings | {"path": list(snakemake.input.tracks)}
)
paths = paths_in(Path(snakemake.output.summary).parent, settings)
files = result_files(settings, paths, analyze=True)
with spelled(as_key):
    results = examine(settings, analyze=True, format_version=FORMAT_VERSION)
make_way_in_workflow(files)
write_results(results, settings, paths)
