"""One point of an experiment to a table with a row for each replicate."""

import pandas as pd

from targetstate.experiments.trials import replicates_of
from targetstate.pipeline.job import Job
from targetstate.pipeline.journal import Journal
from targetstate.pipeline.project import ROOT
from targetstate.pipeline.storage import write_table
from targetstate.sources import fingerprint
from targetstate.spelling import as_key, spelled


def run(job: Job) -> None:
    settings = job.params["settings"]
    # A replicate is the same however many others there are.
    origin = [settings | {"replicates": None}, fingerprint(ROOT / "workflow/scripts/trials.py")]
    journal = Journal(job.output["trials"], origin)
    with spelled(as_key):
        rows = journal.rows(settings["replicates"], replicates_of(settings), "replicates")
    write_table(job.output["trials"], pd.DataFrame(rows), settings, settings["seed"])
    journal.remove()
