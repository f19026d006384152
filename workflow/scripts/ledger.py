"""The paper's ensembles to the ledger of claims, its page, and their agreement with theory."""

from targetstate.paper.claims.ledger import review
from targetstate.pipeline.ensemble_tables import stored_ensembles
from targetstate.pipeline.files import FORMAT_VERSION, write_text
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import write_table
from targetstate.report.claims_page import render_page


def run(job: Job) -> None:
    settings = job.params["settings"]
    claims, agreement = review(stored_ensembles(job.input["tables"]), job.params["defaults"])
    write_table(job.output["claims"], claims, settings, settings["seed"])
    write_table(job.output["agreement"], agreement, settings, settings["seed"])
    write_text(
        job.output["page"], render_page(claims, agreement, FORMAT_VERSION, settings["ensembles"])
    )
