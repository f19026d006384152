"""An ensemble's settings to any of its tables, in one pass. The samples go through in blocks.

The tables have the same bytes as those of the rules simulate, align, moments and theory.
"""

from collections.abc import Iterator
from contextlib import ExitStack

from targetstate.estimation.blocks import Summands, estimate, forward_summands
from targetstate.estimation.stored import THEORY_TABLES
from targetstate.pipeline.job import Job
from targetstate.pipeline.storage import block_writer, write_table
from targetstate.simulation.simulator import Simulator
from targetstate.theory.tables import theory_tables
from targetstate.tracks.simulated import align_on_grid


def run(job: Job) -> None:
    settings = job.params["settings"]
    tables = {}
    if "theory_moments" in job.output:
        tables["theory_moments"], tables["theory_covariance"] = theory_tables(settings)
    if any(name not in THEORY_TABLES for name in job.output):
        simulator = Simulator.of(settings)
        tables["moments"], tables["covariance"] = estimate(blocks(simulator, job), simulator.tau)
    for name, table in tables.items():
        if name in job.output:
            write_table(job.output[name], table, settings, settings["seed"])


def blocks(simulator: Simulator, job: Job) -> Iterator[Summands]:
    """What the moments need of each block. On the way, it goes into the tables that are wanted."""
    settings = job.params["settings"]
    with ExitStack() as stack:
        write = {
            name: stack.enter_context(block_writer(job.output[name], settings, settings["seed"]))
            for name in ("paths", "trajectories", "aligned")
            if name in job.output
        }
        for block in simulator.logged_blocks(job.threads):
            if "paths" in write:
                write["paths"](block.paths)
            if "trajectories" in write:
                write["trajectories"](block.samples)
                write["aligned"](align_on_grid(block.samples, simulator.tau))
            yield forward_summands(block.samples, simulator.tau)
