"""The paper's ensembles to the ledger of claims, its page, and their agreement with theory."""

from targetstate.paper.claims.ledger import review
from targetstate.pipeline.ensemble_tables import stored_ensembles
from targetstate.pipeline.files import FORMAT_VERSION, write_text
from targetstate.pipeline.job import start_job
from targetstate.pipeline.storage import write_table
from targetstate.report.claims_page import render_page

start_job(snakemake)
settings = snakemake.params.settings
claims, agreement = review(stored_ensembles(snakemake.input.tables), snakemake.params.defaults)
write_table(snakemake.output.claims, claims, settings, settings["seed"])
write_table(snakemake.output.agreement, agreement, settings, settings["seed"])
write_text(snakemake.output.page, render_page(claims, agreement, FORMAT_VERSION))
