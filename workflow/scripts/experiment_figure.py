"""An experiment's table to its figure."""

from targetstate.pipeline.figure_files import write_figure
from targetstate.pipeline.job import start_job
from targetstate.pipeline.storage import read_columns
from targetstate.plotting.experiment import experiment_figure

start_job(snakemake)
table = read_columns(snakemake.input.table)
figure = experiment_figure(snakemake.params.settings, table, snakemake.params.style)
write_figure(figure, *snakemake.output)
