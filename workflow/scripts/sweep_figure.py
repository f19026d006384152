"""A sweep's table and its points to its figure."""

from targetstate.pipeline.ensemble_tables import stored_ensembles
from targetstate.pipeline.figure_files import write_figure
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import read_columns
from targetstate.plotting.sweep import sweep_figure


def run(job: Job) -> None:
    table, points = read_columns(job.input["table"]), stored_ensembles(job.input["tables"])
    figure = sweep_figure(job.params["settings"], table, points, job.params["style"])
    write_figure(figure, *job.output.values())
