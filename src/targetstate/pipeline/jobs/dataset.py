"""A dataset's files to its tables, summary and report."""

from targetstate.pipeline.dataset_settings import Dataset
from targetstate.pipeline.datasets import run_dataset
from targetstate.pipeline.job import Job


def run(job: Job) -> None:
    run_dataset(Dataset.model_validate(job.settings), job.outputs[0].parent, analyze=True)
