"""A sweep's table to its figure: curves if one key varies, and maps if more do."""

from targetstate.pipeline.ensemble_tables import folders_by_name, read_curves
from targetstate.pipeline.figure_files import write_figure
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import read_columns, read_provenance
from targetstate.plotting.marks import MOST_TAU_POINTS
from targetstate.plotting.sweep_axes import sweep_axes
from targetstate.plotting.sweep_curves import curves_figure, drawn_places
from targetstate.plotting.sweep_maps import maps_figure


def run(job: Job) -> None:
    table, folders = read_columns(job.inputs[0]), folders_by_name(job.inputs[1:])
    points = [folders[name] for name in job.settings["points"]]
    axes, rows = sweep_axes(job.settings["axes"], table)
    settings = [read_provenance(point / "moments.parquet")["parameters"] for point in points]
    if len(axes) == 1:
        drawn = [points[rows[place]] for place in drawn_places(len(rows))]
        curves = [read_curves(point).thinned(MOST_TAU_POINTS) for point in drawn]
        table = {name: column[rows] for name, column in table.items()}
        figure = curves_figure(axes[0], table, curves, settings)
    else:
        figure = maps_figure(axes, {name: column[rows] for name, column in table.items()}, settings)
    write_figure(figure, *job.outputs)
