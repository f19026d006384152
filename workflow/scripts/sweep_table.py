"""A sweep's points to a table with a row for each."""

from targetstate.paper.sweeps import sweep_table
from targetstate.pipeline.ensemble_tables import stored_ensembles
from targetstate.pipeline.job import start_job
from targetstate.pipeline.storage import write_table

start_job(snakemake)
settings = snakemake.params.settings
table = sweep_table(settings, stored_ensembles(snakemake.input.tables))
write_table(snakemake.output.table, table, settings, settings["seed"])
