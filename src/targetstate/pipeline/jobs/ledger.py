"""The paper's ensembles to the ledger of claims, its page, and their agreement with theory."""

from collections import Counter

from targetstate.claims import gate
from targetstate.claims.ledger import admit, ledger
from targetstate.claims.page import render_page
from targetstate.pipeline.ensemble_tables import folders_by_name, read_curves, read_tables
from targetstate.pipeline.files import FORMAT_VERSION, write_text
from targetstate.pipeline.job import Job, log
from targetstate.pipeline.storage import write_table


def run(job: Job) -> None:
    claims_path, agreement_path, page_path = job.outputs
    rows, evidence = [], {}
    for name, folder in folders_by_name(job.inputs).items():
        settings, tables = job.settings["ensembles"][name], read_tables(folder)
        exact, paper = gate.agreement_rows(settings, tables)
        rows += [exact, paper]
        evidence[name] = admit(settings, read_curves(folder, tables), exact["verdict"])
    claims, agreement = ledger(evidence), gate.agreement_table(rows)

    for verdict, count in Counter(claims["verdict"].tolist()).items():
        log.info("%s: %d", verdict, count)
    write_table(claims_path, claims, job.settings, job.settings["seed"])
    write_table(agreement_path, agreement, job.settings, job.settings["seed"])
    write_text(page_path, render_page(claims, agreement, FORMAT_VERSION))
