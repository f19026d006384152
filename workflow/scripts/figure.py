"""Tables to a figure of any kind."""

from pathlib import Path

from targetstate.pipeline.ensemble_tables import stored_ensembles
from targetstate.pipeline.figure_files import write_figure
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import read_columns
from targetstate.plotting.kinds import draw_figure


def run(job: Job) -> None:
    ensembles = stored_ensembles(job.input["tables"])
    # Each is results/NAME.parquet, and a sweep's NAME begins with sweeps/.
    names = ["/".join(Path(path).with_suffix("").parts[-2:]) for path in job.input["shared"]]
    shared = {
        name.removeprefix("results/"): read_columns(path)
        for name, path in zip(names, job.input["shared"], strict=True)
    }
    figure = draw_figure(job.params["settings"], ensembles, shared)
    write_figure(figure, *job.output.values())
