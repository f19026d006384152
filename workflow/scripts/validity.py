"""The table behind the validity map."""

from targetstate.paper.validity import validity_table
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import write_table


def run(job: Job) -> None:
    write_table(job.output["table"], validity_table(), {"gamma": 1, "tau": 1})
