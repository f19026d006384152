"""An ensemble's settings to its moments and its theory. The samples stay in memory."""

from collections.abc import Iterator

from targetstate.estimation.blocks import Summands, estimate, forward_summands
from targetstate.model.ensemble import model_of, start_of, tau_of
from targetstate.pipeline.job import start_job
from targetstate.pipeline.storage import block_writer, write_table
from targetstate.simulation.blocks import Simulator
from targetstate.theory.tables import theory_tables

start_job(snakemake)
settings = snakemake.params.settings
law, start, tau = model_of(settings), start_of(settings), tau_of(settings)
simulator = Simulator(law, start, settings["trajectories"], tau, settings["stream"])


def blocks() -> Iterator[Summands]:
    with block_writer(snakemake.output.paths, settings, settings["seed"]) as write_paths:
        for block in simulator.logged_blocks(snakemake.threads):
            write_paths(block.paths)
            yield forward_summands(block.samples, tau)


tables = {}
tables["theory_moments"], tables["theory_covariance"] = theory_tables(law, start, tau)
tables["moments"], tables["covariance"] = estimate(blocks(), tau)
for name, table in tables.items():
    write_table(snakemake.output[name], table, settings, settings["seed"])
