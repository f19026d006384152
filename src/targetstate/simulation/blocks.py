"""An ensemble as blocks of paths. A path's numbers depend on the seed and its index alone."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.model import Law
from targetstate.model.distributions import Parameter, distribution_of
from targetstate.parallel import ordered_map
from targetstate.progress import Progress
from targetstate.simulation.cells import CELL
from targetstate.simulation.kernel import Batch, fill_table, run_paths
from targetstate.simulation.steps import KNOT, PATH, STATUSES
from targetstate.simulation.table import LawTable, is_closed_form, tabulate
from targetstate.simulation.work import Work, expected_work

log = logging.getLogger(__name__)

# 6 MB of samples. It decides the row groups of the tables, and no number in them.
SAMPLES_PER_BLOCK = 2**18
# The safety limits: the steps of a path, unless this many times the expected number is more, and
# twice those within tau_max. Ordinary paths take a few hundred, and unused knots no memory.
MAX_STEPS, _TIMES_EXPECTED, _MAX_KNOTS = 2**28, 100, 2**22
# Where each path has a table of its own, so many are made at once.
_TABLES_PER_BATCH = 1024
# A longer simulation says what to expect.
_LONG_SECONDS = 120


class PathBlock(NamedTuple):
    samples: Columns
    paths: Columns


def empty_samples(rows: int) -> Columns:
    return {"track": np.empty(rows, np.int64), "time": np.empty(rows), "value": np.empty(rows)}


@dataclass(frozen=True)
class Simulator:
    """What to simulate. `refinement` divides every step, to show that the steps do not matter."""

    model: Law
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

    @cached_property
    def work(self) -> Work:
        return expected_work(self.model, self.start, self.trajectories, self.tau)

    def blocks(self, threads: int = 1, into: Columns | None = None) -> Iterator[PathBlock]:
        """The blocks in order. If `into` has room for every sample, each writes to its own part."""
        self.work.refuse_if_too_long()
        if self.work.seconds > _LONG_SECONDS:
            log.warning("These paths take up to about %.1f CPU minutes.", self.work.seconds / 60)
        progress, abandoned = Progress(self.trajectories), Event()

        def block(tracks: range) -> PathBlock:
            return self._block(tracks, into, progress, abandoned)

        return ordered_map(block, self.ranges, threads, abandoned)

    def logged_blocks(self, threads: int) -> Iterator[PathBlock]:
        """The blocks in order. Then the log says what became of the paths."""
        arrived = escaped = brief = 0
        for block in self.blocks(threads):
            has_arrived = block.paths["status"] == "arrived"
            arrived += int(np.sum(has_arrived))
            escaped += int(np.sum(block.paths["status"] == "escaped"))
            brief += int(np.sum(has_arrived & (block.paths["lifetime"] < self.tau[0])))
            yield block
        log.info("%d of %d paths arrived.", arrived, self.trajectories)
        if self.model.escape:
            log.info("%d escaped at L = %g.", escaped, self.model.escape)
        if brief:
            log.info(
                "%d lived less than one frame, and have nothing to align but their hit.", brief
            )
        if stopped := self.trajectories - arrived - escaped:
            log.warning("%s", stopped_warning(stopped, self.trajectories))

    def _block(
        self, tracks: range, into: Columns | None, progress: Progress, abandoned: Event
    ) -> PathBlock:
        drawn, lags, streams = self._draw(tracks)
        rows = slice(tracks.start * self.rows_per_path, tracks.stop * self.rows_per_path)
        if into is None:
            samples = empty_samples(rows.stop - rows.start)
        else:
            samples = {name: column[rows] for name, column in into.items()}
        track = np.arange(tracks.start, tracks.stop)
        lifetime, status = np.empty(len(tracks)), np.zeros(len(tracks), np.int64)
        state, knots = np.zeros(1, PATH), np.empty(_MAX_KNOTS, KNOT)
        limit = int(min(max(MAX_STEPS, _TIMES_EXPECTED * self.work.steps), 2**62))
        for part, table, table_rows in self._tables(drawn):
            columns: tuple[Any, ...] = drawn["start"], lags, streams, lifetime, status
            batch = Batch(track[part], table_rows, *(column[part] for column in columns))
            cells, state["index"] = np.empty(table.first[-1], CELL), 0
            if len(cells):
                fill_table(table, cells)
            while (done := state["index"][0]) < len(table_rows):
                if abandoned.is_set():
                    raise InterruptedError
                options = self.tau, float(self.refinement), limit
                run_paths(table, cells, batch, *options, state, knots, tuple(samples.values()))
                progress.add(state["index"][0] - done)
        paths = {"track": track, **drawn, "lifetime": lifetime, "status": np.take(STATUSES, status)}
        filled = state["samples"][0]
        return PathBlock({name: column[:filled] for name, column in samples.items()}, paths)

    def _draw(self, tracks: range) -> tuple[dict[str, FloatArray], FloatArray, Any]:
        """Each path's parameters and start, the time from its hit to its last frame, its stream."""
        parameters = self.model.parameters
        # Philox yields four words a count. Each path has its own counts, wherever the block begins.
        counts = max(2, -(-(len(parameters) + 3) // 4))
        key = np.random.SeedSequence(self.seed).generate_state(2, np.uint64)
        generator = np.random.Philox(key=key, counter=counts * tracks.start)
        words = generator.random_raw((len(tracks), 4 * counts)).T.copy()
        first, second, start, lag, _, *others = ((words >> np.uint64(12)) + 0.5) * 2.0**-52
        shares = dict(zip(parameters, [first, second, *others], strict=False)) | {"start": start}
        drawn = {
            name: distribution_of(parameter).quantile(shares[name])
            for name, parameter in (parameters | {"start": self.start}).items()
        }
        return drawn, lag * self.tau[0] * self.hit_between_frames, words[4]

    def _tables(self, drawn: dict[str, FloatArray]) -> Iterator[tuple[slice, LawTable, IntArray]]:
        """Batches of paths, each with a table and the paths' rows in it."""
        paths, parameters = len(drawn["start"]), self.model.parameters
        varied = [name for name, one in parameters.items() if not distribution_of(one).is_fixed]
        if not varied:
            yield slice(None), self._only_table, np.zeros(paths, np.int64)
            return
        has_cells = not is_closed_form(self.model)
        size = _TABLES_PER_BATCH if has_cells else paths
        for part in (slice(first, first + size) for first in range(0, paths, size)):
            own = rows = np.arange(len(drawn["start"][part]))
            if has_cells:
                values = np.transpose([drawn[name][part] for name in varied])
                _, own, rows = np.unique(values, axis=0, return_index=True, return_inverse=True)
            yield (
                part,
                self._table({name: drawn[name][part][own] for name in parameters}, len(own)),
                rows,
            )

    @cached_property
    def _only_table(self) -> LawTable:
        drawn = self._draw(range(1))[0]
        return self._table({name: drawn[name] for name in self.model.parameters}, 1)

    def _table(self, drawn: dict[str, FloatArray], rows: int) -> LawTable:
        return tabulate(self.model, drawn, rows, distribution_of(self.start), self.tau[0])


def stopped_warning(stopped: int, trajectories: int) -> str:
    return (
        f"A safety limit stopped {stopped:,} of {trajectories:,} paths before they arrived. They "
        "have no samples, and their status in the table of paths says why: step_limit (far more "
        "steps than expected) or out_of_range (of floating-point numbers)."
    )
