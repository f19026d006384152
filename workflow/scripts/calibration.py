"""The trials of the calibration study to its summary: a table, Markdown and a figure."""

import pandas as pd

from targetstate.pipeline.figure_files import write_figure
from targetstate.pipeline.files import write_text
from targetstate.pipeline.job import start_job
from targetstate.pipeline.storage import read_arrow, write_table
from targetstate.plotting.calibration import calibration_figure
from targetstate.report.calibration import markdown
from targetstate.validation.calibration.summary import summarise

start_job(snakemake)
seed = snakemake.params.seed
summary = summarise(pd.concat(read_arrow(path).to_pandas() for path in snakemake.input.trials))
write_table(snakemake.output.summary, summary, {"seed": seed}, seed)
write_text(snakemake.output.markdown, markdown(summary))
write_figure(calibration_figure(summary), snakemake.output.png)
