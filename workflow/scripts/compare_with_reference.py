"""A build and the reference tables to a row for each number and verdict, and a summary."""

from targetstate.paper.reference import Compared, compare_rebuild, conclusion, overview
from targetstate.pipeline.ensemble_tables import stored_ensembles
from targetstate.pipeline.files import write_text
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import read_columns
from targetstate.pipeline.verification import read_reference, write_rows


def run(job: Job) -> None:
    ensembles = (ensemble.curves() for ensemble in stored_ensembles(job.input["tables"]))
    rows = compare_rebuild(read_reference(), ensembles, read_columns(job.input["claims"]))
    write_rows(job.output["table"], Compared, rows)
    summary = f"{overview(rows)}\n\n{conclusion(rows, job.output['table'])}\n"
    write_text(job.output["summary"], summary)
