"""An experiment's trials to its table of rates."""

import pandas as pd

from targetstate.experiments.summary import summarise
from targetstate.pipeline.job import Job, log
from targetstate.pipeline.storage import read_arrow, write_table


def run(job: Job) -> None:
    settings = job.params["settings"]
    trials = pd.concat(read_arrow(path).to_pandas() for path in dict.fromkeys(job.input["trials"]))
    table = summarise([settings], trials)
    write_table(job.output["table"], table, settings, settings["seed"])
    if count := int((table["empty"] > 0).sum()):
        log.warning("At %d points, some movies hold no track. See the column empty.", count)
    if count := sum(map(bool, table.get("missed", ()))):
        log.warning("%d of %d points miss a target. See the column missed.", count, len(table))
