"""Fails the build if a simulation disagrees with the exact theory.

It is a job of its own because Snakemake deletes what a failed job wrote, and the ledger must stay.
"""

import json

from targetstate.paper.claims.gate import enforce
from targetstate.pipeline.files import FORMAT_VERSION, write_text
from targetstate.pipeline.job import start_job
from targetstate.pipeline.storage import read_columns

start_job(snakemake)
evidence = f"{snakemake.input.agreement} and {snakemake.input.page}"
verdicts = enforce(read_columns(snakemake.input.agreement), evidence)
summary = {"format_version": FORMAT_VERSION} | verdicts
write_text(snakemake.output.summary, json.dumps(summary, indent=2) + "\n")
