"""The table behind the validity map."""

from targetstate.paper.validity import validity_table
from targetstate.pipeline.job import start_job
from targetstate.pipeline.storage import write_table

start_job(snakemake)
write_table(snakemake.output.table, validity_table(), {"gamma": 1, "tau": 1})
