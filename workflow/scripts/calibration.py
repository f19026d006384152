"""The trials of several experiments beside their targets: a table, Markdown and a figure."""

import pandas as pd

from targetstate.experiments.summary import summarise
from targetstate.pipeline.figure_files import write_figure
from targetstate.pipeline.files import write_text
from targetstate.pipeline.job import start_job
from targetstate.pipeline.storage import read_arrow, write_table
from targetstate.plotting.targets import targets_figure
from targetstate.report.targets import markdown

start_job(snakemake)
trials = pd.concat(read_arrow(path).to_pandas() for path in snakemake.input.trials)
summary = summarise(snakemake.params.experiments, trials)
seed, headings = snakemake.params.seed, snakemake.params.headings
write_table(snakemake.output.summary, summary, {"seed": seed}, seed)
write_text(snakemake.output.markdown, markdown(summary, headings))
write_figure(targets_figure(summary, headings), snakemake.output.png)
