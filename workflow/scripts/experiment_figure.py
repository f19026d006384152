"""An experiment's table to its figure."""

from targetstate.pipeline.figure_files import write_figure
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import read_columns
from targetstate.plotting.experiment import experiment_figure


def run(job: Job) -> None:
    table = read_columns(job.input["table"])
    figure = experiment_figure(job.params["settings"], table, job.params["style"])
    write_figure(figure, *job.output.values())
