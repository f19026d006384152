"""A sweep's points to a table with a row for each."""

from targetstate.paper.sweeps import sweep_table
from targetstate.pipeline.ensemble_tables import stored_ensembles
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import write_table


def run(job: Job) -> None:
    settings = job.params["settings"]
    table = sweep_table(settings, stored_ensembles(job.input["tables"]))
    write_table(job.output["table"], table, settings, settings["seed"])
