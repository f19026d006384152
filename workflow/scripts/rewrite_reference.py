"""The default build to the reference tables, if its simulations agree with the exact theory."""

from targetstate.paper.claims.gate import enforce
from targetstate.paper.reference import record
from targetstate.pipeline.ensemble_tables import stored_ensembles
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import read_columns
from targetstate.pipeline.verification import FOLDER, check_recordable, write_reference


def run(job: Job) -> None:
    ensembles = stored_ensembles(job.input["tables"])
    check_recordable(ensembles)
    enforce(read_columns(job.input["agreement"]), job.input["agreement"])
    curves = (ensemble.curves() for ensemble in ensembles)
    write_reference(record(curves, read_columns(job.input["claims"])))
    print(f"Rewrote the tables in {FOLDER}. Read their diff before you commit it.")
