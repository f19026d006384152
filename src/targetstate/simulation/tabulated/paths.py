"""Running paths by long steps: their tables, and the calls of the kernel."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.model import Law
from targetstate.model.distributions import Distribution
from targetstate.simulation.draws import Draws
from targetstate.simulation.redraws import Redraws, pool_of
from targetstate.simulation.tabulated.cells import CELL, Cells
from targetstate.simulation.tabulated.kernel import BATCH, fill_table, run_paths
from targetstate.simulation.tabulated.steps import KNOT, PATH
from targetstate.simulation.tabulated.table import LawTable, is_closed_form, stacked, tabulate

# Where each path has a table of its own, so many are made at once.
_TABLES_PER_BATCH = 1024

_Filled = tuple[LawTable, Cells]


@dataclass(frozen=True, eq=False)
class TabulatedPaths:
    """Paths that are recorded at `tau`. One is stopped after `most_steps`, or at `most_knots`."""

    law: Law
    start: Distribution
    tau: FloatArray
    refinement: float
    most_steps: int
    most_knots: int

    def run(
        self, draws: Draws, lags: FloatArray, samples: Columns, report: Callable[[int], None]
    ) -> Columns:
        """The part of `samples` that the paths fill. Each pause reports how many more are done."""
        state, knots = np.zeros(1, PATH), np.empty(self.most_knots, KNOT)
        pool, redraws = self._pool
        for part, (table, cells), rows in self._tables(draws.values):
            batch = np.zeros(len(rows), BATCH)
            batch["track"], batch["start"] = draws.tracks[part], draws.values["start"][part]
            batch["row"], batch["lag"], batch["stream"] = rows, lags[part], draws.streams[part]
            law = table.ends, table.first, cells
            options = redraws, self.tau, self.refinement, self.most_steps
            state["index"] = 0
            while (done := state["index"][0]) < len(rows):
                run_paths(*law, batch, *options, state, knots, tuple(samples.values()))
                report(state["index"][0] - done)
            draws.lifetimes[part], draws.statuses[part] = batch["lifetime"], batch["status"]
            draws.values.update({name: column[batch["row"]] for name, column in pool.items()})
        return {name: column[: state["samples"][0]] for name, column in samples.items()}

    @cached_property
    def _pool(self) -> tuple[Columns, Redraws]:
        return pool_of(self.law)

    def _tables(self, drawn: Columns) -> Iterator[tuple[slice, _Filled, IntArray]]:
        """Batches of paths, each with a table and the paths' rows in it."""
        paths, varied = len(drawn["start"]), self.law.drawn_parameters
        if self.law.persistence or not varied:
            yield slice(None), self._shared_table, np.zeros(paths, np.int64)
            return
        has_cells = not is_closed_form(self.law)
        size = _TABLES_PER_BATCH if has_cells else paths
        for part in (slice(first, first + size) for first in range(0, paths, size)):
            distinct = rows = np.arange(len(drawn["start"][part]))
            if has_cells:
                # Cells are costly, so paths that drew the same values share a row.
                values = np.transpose([drawn[name][part] for name in varied])
                _, distinct, rows = np.unique(
                    values, axis=0, return_index=True, return_inverse=True
                )
            of_rows = {name: drawn[name][part][distinct] for name in self.law.parameters}
            yield part, _filled(self._table(self.law, of_rows)), rows

    @cached_property
    def _shared_table(self) -> _Filled:
        """That of all paths: one row, or under a persistence the pool and then the mean law."""
        law, (pool, redraws) = self.law, self._pool
        mean = law.mean_law() if law.persistence else law.representatives()[0]
        of_mean = {name: np.array([value]) for name, value in mean.parameters.items()}
        if not law.persistence:
            return _filled(self._table(law, of_mean))
        # Each row must serve wherever another can take a path.
        reach = self._table(law, pool).distance.max(initial=0)
        table = self._table(law, pool, reach)
        if redraws.leaps.any():
            table = stacked(table, self._table(mean, of_mean, reach))
        return _filled(table)

    def _table(self, law: Law, drawn: Columns, reach: float = 0.0) -> LawTable:
        rows = max(map(len, drawn.values()), default=1)
        return tabulate(law, drawn, rows, self.start, self.tau[0], reach)


def _filled(table: LawTable) -> _Filled:
    cells = np.empty(table.first[-1], CELL)
    if len(cells):
        fill_table(table, cells)
    return table, cells
