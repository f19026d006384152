"""One kind of experiment of the calibration study to a table with a row for each replicate."""

from targetstate.pipeline.job import start_job
from targetstate.pipeline.storage import write_table
from targetstate.validation.calibration.trials import run_cell

start_job(snakemake)
cell, seed = snakemake.wildcards.cell, snakemake.params.seed
write_table(snakemake.output.trials, run_cell(cell, seed), {"cell": cell, "seed": seed}, seed)
