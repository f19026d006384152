"""A build and the reference tables to a row for each number and verdict, and a summary."""

from targetstate.paper.reference import Compared, compare_rebuild, conclusion, overview
from targetstate.pipeline.ensemble_tables import stored_ensembles
from targetstate.pipeline.files import write_text
from targetstate.pipeline.job import start_job
from targetstate.pipeline.storage import read_columns
from targetstate.pipeline.verification import read_reference, write_rows

start_job(snakemake)
ensembles = (ensemble.curves() for ensemble in stored_ensembles(snakemake.input.tables))
rows = compare_rebuild(read_reference(), ensembles, read_columns(snakemake.input.claims))
write_rows(snakemake.output.table, Compared, rows)
summary = f"{overview(rows)}\n\n{conclusion(rows, snakemake.output.table)}\n"
write_text(snakemake.output.summary, summary)
