"""One cell of the calibration study to a table with a row for each replicate."""

from targetstate.pipeline.calibration import run_cell
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import write_table


def run(job: Job) -> None:
    name, seed = job.settings["cell"], job.settings["seed"]
    write_table(job.outputs[0], run_cell(name, seed), job.settings, seed)
