"""The table behind the validity map."""

from targetstate.pipeline.job import start_job
from targetstate.pipeline.storage import write_table
from targetstate.validation.validity import validity_table

start_job(snakemake)
write_table(snakemake.output.table, validity_table(), {"gamma": 1, "tau": 1})
