"""The trials of several experiments beside their targets: a table, Markdown and a figure."""

import pandas as pd

from targetstate.experiments.summary import summarise
from targetstate.pipeline.figure_files import write_figure
from targetstate.pipeline.files import write_text
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import read_arrow, write_table
from targetstate.plotting.targets import targets_figure
from targetstate.report.targets import markdown


def run(job: Job) -> None:
    trials = pd.concat(read_arrow(path).to_pandas() for path in job.input["trials"])
    summary = summarise(job.params["experiments"], trials)
    seed, headings = job.params["seed"], job.params["headings"]
    write_table(job.output["summary"], summary, {"seed": seed}, seed)
    write_text(job.output["markdown"], markdown(summary, headings))
    write_figure(targets_figure(summary, headings), job.output["png"])
