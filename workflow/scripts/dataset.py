"""A dataset's files to its tables, summary and report."""

from targetstate.pipeline.dataset_files import check_paths, write_results
from targetstate.pipeline.files import FORMAT_VERSION
from targetstate.pipeline.job import start_job
from targetstate.report.dataset import examine
from targetstate.spelling import as_key, spelled
from targetstate.tracks.dataset import Dataset

start_job(snakemake)
settings = Dataset.model_validate(
    snakemake.params.settings | {"path": list(snakemake.input.tracks)}
)
check_paths(settings, snakemake.output, analyze=True, in_workflow=True)
with spelled(as_key):
    results = examine(settings, analyze=True, format_version=FORMAT_VERSION)
write_results(results, settings, snakemake.output, in_workflow=True)
