"""An ensemble as blocks of paths. A path's numbers depend on the seed and its index alone."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from targetstate.arrays import Columns, FloatArray
from targetstate.model import Model
from targetstate.model.distributions import Parameter, distribution_of
from targetstate.parallel import ordered_map
from targetstate.progress import with_progress
from targetstate.simulation.kernel import KNOT_COLUMNS, STATUSES, run_paths

log = logging.getLogger(__name__)

# 6 MB of samples. It decides the row groups of the tables, and no number in them.
SAMPLES_PER_BLOCK = 2**18
# The safety limit. Ordinary paths take a few hundred steps, and unused knots take no memory.
MAX_STEPS = 2**22


class PathBlock(NamedTuple):
    samples: Columns
    paths: Columns


def empty_samples(rows: int) -> Columns:
    return {"track": np.empty(rows, np.int64), "time": np.empty(rows), "value": np.empty(rows)}


@dataclass(frozen=True)
class Simulator:
    """What to simulate. `refinement` divides every step, to show that the steps do not matter."""

    model: Model
    start: Parameter
    trajectories: int
    tau: FloatArray
    seed: int
    hit_between_frames: bool = False
    refinement: float = 1.0

    @property
    def rows_per_path(self) -> int:
        return len(self.tau) + 1

    @property
    def ranges(self) -> list[range]:
        """The tracks of each block."""
        tracks, size = range(self.trajectories), max(1, SAMPLES_PER_BLOCK // self.rows_per_path)
        return [tracks[first : first + size] for first in tracks[::size]]

    def blocks(self, threads: int = 1, into: Columns | None = None) -> Iterator[PathBlock]:
        """The blocks in order. If `into` has room for every sample, each writes to its own part."""
        return ordered_map(lambda tracks: self.block(tracks, into), self.ranges, threads)

    def logged_blocks(self, threads: int) -> Iterator[PathBlock]:
        """The blocks in order. The log shows the progress, and then what became of the paths."""
        arrived = brief = 0
        for block in with_progress(self.blocks(threads), len(self.ranges)):
            arrived += int(np.sum(block.paths["status"] == "arrived"))
            brief += int(np.sum(block.paths["lifetime"] < self.tau[0]))
            yield block
        log.info("%d of %d paths arrived.", arrived, self.trajectories)
        if brief:
            log.info(
                "%d lived less than one frame, and have nothing to align but their hit.", brief
            )
        if stopped := self.trajectories - arrived:
            log.warning("%s", stopped_warning(stopped, self.trajectories))

    def block(self, tracks: range, into: Columns | None = None) -> PathBlock:
        # Philox yields four words a count. Each path has two counts, wherever the block begins.
        key = np.random.SeedSequence(self.seed).generate_state(2, np.uint64)
        generator = np.random.Philox(key=key, counter=2 * tracks.start)
        words = generator.random_raw((len(tracks), 8)).T.copy()
        probabilities = ((words[:4] >> np.uint64(12)) + 0.5) * 2.0**-52
        parameters = self.model.parameters | {"start": self.start}
        drawn = {
            name: distribution_of(parameter).quantile(probability)
            for (name, parameter), probability in zip(
                parameters.items(), probabilities[:3], strict=True
            )
        }
        lag = probabilities[3] * self.tau[0] * self.hit_between_frames

        rows = slice(tracks.start * self.rows_per_path, tracks.stop * self.rows_per_path)
        if into is None:
            samples = empty_samples(rows.stop - rows.start)
        else:
            samples = {name: column[rows] for name, column in into.items()}
        lifetime, status = np.empty(len(tracks)), np.empty(len(tracks), np.int64)
        filled = run_paths(
            self.model.bessel_form(drawn),
            self.tau,
            self.refinement,
            tracks.start,
            drawn["start"],
            lag,
            words[4],
            np.empty((MAX_STEPS, KNOT_COLUMNS)),
            (lifetime, status),
            (samples["track"], samples["time"], samples["value"]),
        )
        paths = {
            "track": np.arange(tracks.start, tracks.stop),
            **drawn,
            "lifetime": lifetime,
            "status": np.take(STATUSES, status),
        }
        return PathBlock({name: column[:filled] for name, column in samples.items()}, paths)


def stopped_warning(stopped: int, trajectories: int) -> str:
    return (
        f"A safety limit stopped {stopped:,} of {trajectories:,} paths before they arrived. They "
        "have no samples, and their status in the table of paths says why: step_limit "
        f"({MAX_STEPS:,} steps) or out_of_range (of floating-point numbers)."
    )
