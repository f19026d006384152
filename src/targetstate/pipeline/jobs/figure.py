"""Ensembles' tables to a figure of paths, of moments or of covariance matrices."""

from pathlib import Path

from targetstate.pipeline.ensemble_tables import folders_by_name, read_curves
from targetstate.pipeline.figure_files import write_figure
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import read_block, read_provenance
from targetstate.plotting.marks import MOST_TAU_POINTS
from targetstate.plotting.matrices import matrices_figure
from targetstate.plotting.moments import moments_figure
from targetstate.plotting.trajectories import Paths, trajectories_figure


def run(job: Job) -> None:
    kind, rows, colours = (job.settings[key] for key in ("kind", "rows", "colours"))
    folders = folders_by_name(job.inputs)
    if kind == "trajectories":
        figure = trajectories_figure([_first_paths(folders[name]) for name in rows[0]], colours)
    else:
        curves = {name: read_curves(at).thinned(MOST_TAU_POINTS) for name, at in folders.items()}
        shown, exact = [[curves[name] for name in row] for row in rows], job.settings["exact"]
        if kind == "moments":
            matrices = [curves[name] for name in job.settings["matrix"]]
            figure = moments_figure(shown, matrices, colours, exact)
        else:
            figure = matrices_figure(shown[0], exact)
    write_figure(figure, *job.outputs)


def _first_paths(folder: Path) -> Paths:
    samples, paths = folder / "trajectories.parquet", folder / "paths.parquet"
    return Paths(read_provenance(paths)["parameters"], read_block(samples, 0), read_block(paths, 0))
