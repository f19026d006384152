"""A build and the reference tables to a row for each number and verdict, and a summary."""

from targetstate.paper.reproduction.comparison import compare_rebuild
from targetstate.paper.reproduction.summary import conclusion, overview
from targetstate.pipeline.ensemble_tables import stored_ensembles
from targetstate.pipeline.files import write_text
from targetstate.pipeline.job import start_job
from targetstate.pipeline.reference_files import read_reference, write_comparison
from targetstate.pipeline.storage import read_columns

start_job(snakemake)
ensembles = (one.curves() for one in stored_ensembles(snakemake.input.tables))
rows = compare_rebuild(read_reference(), ensembles, read_columns(snakemake.input.claims))
write_comparison(snakemake.output.table, rows)
summary = f"{overview(rows)}\n\n{conclusion(rows, snakemake.output.table)}\n"
write_text(snakemake.output.summary, summary)
