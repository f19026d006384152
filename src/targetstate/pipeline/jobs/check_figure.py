"""Tables to a figure that checks the paper: residuals, its Fig. 2, or the validity map."""

from pathlib import Path

from matplotlib.figure import Figure

from targetstate.claims.views import Strip, noise_formulas, residual_strips
from targetstate.pipeline.ensemble_tables import folders_by_name, read_curves, read_tables
from targetstate.pipeline.figure_files import write_figure
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import read_columns
from targetstate.plotting.caption_check import caption_check_figure
from targetstate.plotting.marks import MOST_TAU_POINTS
from targetstate.plotting.residuals import residuals_figure
from targetstate.plotting.validity import validity_figure


def run(job: Job) -> None:
    kind, folders = job.settings["kind"], folders_by_name(job.inputs)
    if kind == "validity_map":
        figure = validity_figure(read_columns(job.inputs[0]))
    else:
        draw = _residuals if kind == "residuals" else _caption_check
        figure = draw([folders[name] for name in job.settings["rows"][0]])
    write_figure(figure, *job.outputs)


def _residuals(folders: list[Path]) -> Figure:
    strips: dict[str, dict[str, dict[str, Strip]]] = {"paper": {}, "exact": {}}
    for folder in folders:
        tables = read_tables(folder)
        ensemble = read_curves(folder, tables)
        for theory, by_name in strips.items():
            by_name[folder.name] = residual_strips(tables, ensemble, theory)
    return residuals_figure(strips)


def _caption_check(folders: list[Path]) -> Figure:
    ensembles = [read_curves(folder).thinned(MOST_TAU_POINTS) for folder in folders]
    return caption_check_figure([(one, noise_formulas(one)) for one in ensembles])
