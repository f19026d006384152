"""The table behind the validity map."""

from targetstate.claims.validity import validity_table
from targetstate.pipeline.job import Job, log
from targetstate.pipeline.storage import write_table


def run(job: Job) -> None:
    table = validity_table()
    if failed := int((~table["converged"]).sum()):
        log.warning("The exact theory did not converge at %d points, which stay empty.", failed)
    write_table(job.outputs[0], table, {"gamma": 1, "tau": 1})
