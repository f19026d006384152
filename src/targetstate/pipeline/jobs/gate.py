"""Fails the build if a simulation disagrees with the exact theory.

It is a job of its own because Snakemake deletes what a failed job wrote, and the ledger must stay.
"""

import json

from targetstate.claims import gate
from targetstate.errors import InputError
from targetstate.pipeline.files import FORMAT_VERSION, write_text
from targetstate.pipeline.job import Job, log
from targetstate.pipeline.storage import read_columns


def run(job: Job) -> None:
    path, (passed,) = job.inputs[0], job.outputs
    table = read_columns(path)
    for line in gate.disagreements(table, enforced=False):
        log.warning("%s Its parameters are not the paper's, so the build goes on.", line)
    if lines := gate.disagreements(table, enforced=True):
        advice = (
            f"The numbers are in {path} and {path.with_name('claims.html')}. Chance does this to "
            f"fewer than 1 in {1 / gate.FALSE_ALARM:,.0f} builds. If it happens with another seed "
            "too, the simulator or the solver is wrong."
        )
        raise InputError("\n".join(["Simulation and exact theory disagree.", *lines, advice]))

    summary: dict[str, list[str]] = {"agrees": [], "undecided": []}
    for row in gate.records(table):
        if row["enforced"]:
            summary[row["verdict"]].append(row["ensemble"])
            if row["reason"]:
                log.warning("%s is not checked. %s", row["ensemble"], row["reason"])
    write_text(passed, json.dumps({"format_version": FORMAT_VERSION} | summary, indent=2) + "\n")
