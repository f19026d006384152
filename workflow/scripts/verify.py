"""Prints the comparison with the reference tables, and fails unless it passes.

It is a job of its own because Snakemake deletes what a failed job wrote. Having no output, it runs
whenever it is asked for.
"""

from targetstate.errors import InputError
from targetstate.paper.reference import Compared, conclusion, overview, passes
from targetstate.pipeline.job import Job
from targetstate.pipeline.verification import read_rows


def run(job: Job) -> None:
    rows = read_rows(job.input["table"], Compared)
    print(f"\n{overview(rows)}\n", flush=True)
    if not passes(rows):
        raise InputError(conclusion(rows, job.input["table"]))
    print(f"{conclusion(rows, job.input['table'])}\n")
