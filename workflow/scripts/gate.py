"""Fails the build if a simulation disagrees with the exact theory.

It is a job of its own because Snakemake deletes what a failed job wrote, and the ledger must stay.
"""

import json

from targetstate.paper.claims.gate import enforce
from targetstate.pipeline.files import FORMAT_VERSION, write_text
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import read_columns


def run(job: Job) -> None:
    evidence = f"{job.input['agreement']} and {job.input['page']}"
    verdicts = enforce(read_columns(job.input["agreement"]), evidence)
    summary = {"format_version": FORMAT_VERSION} | verdicts
    write_text(job.output["summary"], json.dumps(summary, indent=2) + "\n")
