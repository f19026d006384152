"""Tables to a figure of any kind."""

from pathlib import Path

from targetstate.pipeline.ensemble_tables import stored_ensembles
from targetstate.pipeline.figure_files import write_figure
from targetstate.pipeline.job import start_job
from targetstate.pipeline.storage import read_columns
from targetstate.plotting.kinds import draw_figure

start_job(snakemake)
ensembles = stored_ensembles(snakemake.input.tables)
shared = {Path(path).stem: read_columns(path) for path in snakemake.input.shared}
figure = draw_figure(snakemake.params.settings, ensembles, shared)
write_figure(figure, *snakemake.output)
