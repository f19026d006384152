"""Tables to a figure of any kind."""

from pathlib import Path

from targetstate.pipeline.ensemble_tables import stored_ensembles
from targetstate.pipeline.figure_files import write_figure
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import read_columns
from targetstate.plotting.kinds import draw_figure


def run(job: Job) -> None:
    ensembles = stored_ensembles(job.input["tables"])
    shared = {Path(path).stem: read_columns(path) for path in job.input["shared"]}
    figure = draw_figure(job.params["settings"], ensembles, shared)
    write_figure(figure, *job.output.values())
