"""An ensemble's settings to what the paper's formulas and the exact solver predict for it."""

from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import write_table
from targetstate.theory.tables import theory_tables


def run(job: Job) -> None:
    settings = job.params["settings"]
    moments, covariance = theory_tables(settings)
    write_table(job.output["moments"], moments, settings, settings["seed"])
    write_table(job.output["covariance"], covariance, settings, settings["seed"])
