"""A sweep's table and its points to its figure."""

from targetstate.pipeline.ensemble_tables import stored_ensembles
from targetstate.pipeline.figure_files import write_figure
from targetstate.pipeline.job import start_job
from targetstate.pipeline.storage import read_columns
from targetstate.plotting.sweep import sweep_figure

start_job(snakemake)
table, points = read_columns(snakemake.input.table), stored_ensembles(snakemake.input.tables)
figure = sweep_figure(snakemake.params.settings, table, points, snakemake.params.style)
write_figure(figure, *snakemake.output)
