"""`simulate`, and the `Simulator` behind it, which makes an ensemble in blocks of paths.

A path's numbers depend on the seed and its index alone: a counter-based generator (Philox) gives it
its parameters, its start and the stream for its steps. So blocks and threads change no number.
"""

import logging
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from targetstate.arguments import whole_number
from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.errors import InputError
from targetstate.model import Law
from targetstate.model.distributions import Parameter, distribution_of
from targetstate.model.ensemble import checked_law, checked_start, tau_grid
from targetstate.parallel import ordered_map
from targetstate.progress import Progress
from targetstate.simulation.table import LawTable, is_closed_form, tabulate
from targetstate.simulation.work import Work, expected_work
from targetstate.tracks.types import Simulation

log = logging.getLogger(__name__)

# A block has 6 MB of samples. That decides the row groups of the tables, and no number in them.
SAMPLES_PER_BLOCK = 2**18
# `simulate` holds up to 12 GB. The workflow streams ensembles through files, and can go further.
_MAX_SAMPLES_IN_MEMORY = 500_000_000
# A path is stopped after this many steps, or this many times the expected number if that is more.
MAX_STEPS, _TIMES_EXPECTED = 2**28, 100
# It is also stopped if its steps within tau_max fill half of these knots. Ordinary paths take a few
# hundred, and unused knots take no memory.
_MAX_KNOTS = 2**22
# Where each path has a table of its own, so many are made at once.
_TABLES_PER_BATCH = 1024
# A simulation that takes longer than this says what to expect.
_LONG_SECONDS = 120


class PathBlock(NamedTuple):
    """Some whole paths, as rows of the tables `trajectories` and `paths`."""

    samples: Columns
    paths: Columns


def simulate(
    model: Law,
    *,
    start: Parameter,
    trajectories: int,
    tau_max: float,
    tau_points: int = 100,
    seed: int,
    hit_between_frames: bool = False,
    threads: int = 1,
) -> Simulation:
    """Run paths forward in time until each hits the target, and record the end of each.

    Args:
        model: The diffusion: a `Model` or a `Diffusion`.
        start: The distance at which paths start, above 0: a number or a distribution.
        trajectories: The number of paths.
        tau_max: How long before its hit each path is recorded.
        tau_points: The number of evenly spaced frames in that time.
        seed: A whole number from 0 up, which fixes the random numbers. More paths with the same
            seed extend the same ensemble.
        hit_between_frames: Take frames at fixed times, as an experiment does. The hit then falls
            between two of them, and the later one reads 0. Otherwise the last frame is the hit.
        threads: The number of cores to use. It changes no number.

    Returns:
        The recorded samples, and each path's parameters and lifetime. Pass it to `align`. A path
        that reaches the law's `escape` has the status "escaped", and no samples.

    Raises:
        InputError: An argument is out of range, there would be over 500 million samples, or a
            barrier is so high that the paths would take over a day.

    Warns:
        UserWarning: A safety limit stopped some paths before they arrived.

    Example:
        >>> model = ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)
        >>> tracks = ts.simulate(model, start=20, trajectories=100, tau_max=10, seed=1)
        >>> tracks.samples.shape
        (10100, 3)
    """
    import pandas as pd

    simulator = Simulator(
        checked_law(model),
        checked_start(start, model),
        whole_number("trajectories", trajectories, least=1),
        tau_grid(tau_max, tau_points),
        whole_number("seed", seed, least=0),
        bool(hit_between_frames),
    )
    room = simulator.trajectories * simulator.rows_per_path
    if room > _MAX_SAMPLES_IN_MEMORY:
        raise InputError(
            f"{room:,} samples are more than the {_MAX_SAMPLES_IN_MEMORY:,} that are kept in "
            "memory. Lower trajectories or tau_points, or build the ensemble with the workflow."
        )

    samples, filled, outcomes = _empty_samples(room), 0, []
    for block in simulator.blocks(whole_number("threads", threads, least=1), into=samples):
        # Close the gaps that short-lived paths left. NumPy skips a copy onto itself.
        rows = len(block.samples["track"])
        for name, column in block.samples.items():
            samples[name][filled : filled + rows] = column
        filled += rows
        outcomes.append(block.paths)

    paths = {name: np.concatenate([block[name] for block in outcomes]) for name in outcomes[0]}
    if stopped := int(np.sum(~np.isin(paths["status"], ["arrived", "escaped"]))):
        warnings.warn(_stopped_warning(stopped, simulator.trajectories), stacklevel=2)
    return Simulation(
        pd.DataFrame({name: column[:filled] for name, column in samples.items()}, copy=False),
        pd.DataFrame(paths),
        simulator.tau,
        None if hit_between_frames else (model, checked_start(start, model)),
    )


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
            log.warning("%s", _stopped_warning(stopped, self.trajectories))

    def _block(
        self, tracks: range, into: Columns | None, progress: Progress, abandoned: Event
    ) -> PathBlock:
        # These import numba, which only a process that does simulate should wait for.
        from targetstate.simulation.cells import CELL
        from targetstate.simulation.kernel import Batch, fill_table, run_paths
        from targetstate.simulation.steps import KNOT, PATH, STATUSES

        drawn, lags, streams = self._draw(tracks)
        rows = slice(tracks.start * self.rows_per_path, tracks.stop * self.rows_per_path)
        if into is None:
            samples = _empty_samples(rows.stop - rows.start)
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
        counts = max(2, math.ceil((len(parameters) + 3) / 4))
        key = np.random.SeedSequence(self.seed).generate_state(2, np.uint64)
        generator = np.random.Philox(key=key, counter=counts * tracks.start)
        words = generator.random_raw((len(tracks), 4 * counts)).T.copy()
        # The top 52 bits of a word make a uniform variate. The fifth word starts the stream.
        first, second, start, lag, _, *others = ((words >> np.uint64(12)) + 0.5) * 2.0**-52
        shares = dict(zip(parameters, [first, second, *others], strict=False)) | {"start": start}
        drawn = {
            name: distribution_of(parameter).quantile(shares[name])
            for name, parameter in (parameters | {"start": self.start}).items()
        }
        lags = lag * self.tau[0] if self.hit_between_frames else np.zeros_like(lag)
        return drawn, lags, words[4]

    def _tables(self, drawn: dict[str, FloatArray]) -> Iterator[tuple[slice, LawTable, IntArray]]:
        """Batches of paths, each with a table and the paths' rows in it."""
        paths, parameters = len(drawn["start"]), self.model.parameters
        varied = self.model.drawn_parameters
        if not varied:
            yield slice(None), self._only_table, np.zeros(paths, np.int64)
            return
        has_cells = not is_closed_form(self.model)
        size = _TABLES_PER_BATCH if has_cells else paths
        for part in (slice(first, first + size) for first in range(0, paths, size)):
            distinct = rows = np.arange(len(drawn["start"][part]))
            if has_cells:
                # Cells are costly, so paths that drew the same values share a row.
                values = np.transpose([drawn[name][part] for name in varied])
                _, distinct, rows = np.unique(
                    values, axis=0, return_index=True, return_inverse=True
                )
            of_rows = {name: drawn[name][part][distinct] for name in parameters}
            yield part, self._table(of_rows, len(distinct)), rows

    @cached_property
    def _only_table(self) -> LawTable:
        drawn = self._draw(range(1))[0]
        return self._table({name: drawn[name] for name in self.model.parameters}, 1)

    def _table(self, drawn: dict[str, FloatArray], rows: int) -> LawTable:
        return tabulate(self.model, drawn, rows, distribution_of(self.start), self.tau[0])


def _empty_samples(rows: int) -> Columns:
    return {"track": np.empty(rows, np.int64), "time": np.empty(rows), "value": np.empty(rows)}


def _stopped_warning(stopped: int, trajectories: int) -> str:
    return (
        f"A safety limit stopped {stopped:,} of {trajectories:,} paths before they arrived. They "
        "have no samples, and their status in the table of paths says why: step_limit (far more "
        "steps than expected) or out_of_range (of floating-point numbers)."
    )
