"""Running paths by short steps: the calls of the kernel, and what stops them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from targetstate.arrays import Columns, FloatArray
from targetstate.errors import InputError
from targetstate.model import Law
from targetstate.model.distributions import Distribution
from targetstate.simulation.camera import Camera
from targetstate.simulation.draws import OUT_OF_RANGE, STEP_LIMIT, UNRESOLVED, Draws
from targetstate.simulation.evaluated.kernel import Film, Walkers, run_walkers
from targetstate.simulation.evaluated.moves import KNOT
from targetstate.simulation.evaluated.program import evaluate, program_of
from targetstate.simulation.evaluated.surveys import paces_of, rooms_of
from targetstate.simulation.evaluated.walk import PATH, SETUP
from targetstate.simulation.redraws import Redraws, pool_of
from targetstate.simulation.work import LONGEST_SECONDS, SECONDS_PER_MOVE

# Shorter times than this share of a frame are not resolved in a law in t, or by a plain move.
_INSTANT = 1e-4
# From so many steps on, the paths so far tell what all will take.
_TELLING_STEPS = 2**24


@dataclass(frozen=True, eq=False)
class EvaluatedPaths:
    """So many `trajectories`, each recorded for a number of `ticks`, which are a `tick` apart.

    The `course` has the values of some parameters by track and frame.
    """

    law: Law
    start: Distribution
    camera: Camera
    trajectories: int
    tick: float
    ticks: int
    refinement: float
    most_steps: int
    most_knots: int
    is_whole: bool = False
    course: Mapping[str, FloatArray] = field(default_factory=dict)

    def run(self, draws: Draws, lags: FloatArray, report: Callable[[int], None]) -> FloatArray:
        """A row of instants for each path, which is NaN where it was not. See `Film`."""
        count, names, (pool, redraws) = len(lags), [*self.law.drawn_parameters], self._pool
        course = np.zeros((count, 0, 0))
        if self.course:
            course = np.stack([values[draws.tracks] for values in self.course.values()], axis=-1)
        walkers = Walkers(
            _matrix(draws.values, names, count),
            course,
            _matrix(pool, names if pool else [], len(redraws.totals)),
            draws.values["start"],
            lags,
            *draws[3:],
        )
        is_cut = self.course or self.camera.unseen_crossings
        interval = self.tick * self.camera.ticks if is_cut else math.inf
        film = Film(np.full((count, self.ticks + 1), np.nan), self.tick, interval, self.is_whole)
        program = program_of(self.law, [*names, *self.course])
        (setup, *surveys), state, steps = self._setup, np.zeros(1, PATH), 0
        options = redraws, film, self.most_steps, state, np.empty(self.most_knots, KNOT)
        while (done := state["index"][0]) < count:
            steps += run_walkers(setup, *program, *surveys, walkers, *options)
            path = state[0]
            status = draws.statuses[path["index"]] if path["index"] < count else None
            if status == OUT_OF_RANGE:
                raise self._unsound(path, *evaluate(*program, abs(path["L"]), path["time"]))
            if status == UNRESOLVED:
                raise self._unresolved(path)
            seconds = steps / (path["index"] + 1) * self.trajectories * SECONDS_PER_MOVE
            if status == STEP_LIMIT or (steps > _TELLING_STEPS and seconds > LONGEST_SECONDS):
                raise self._too_long(path)
            report(path["index"] - done)
        draws.values.update(zip(names, walkers.parameters.T.copy(), strict=True))
        return film.values

    @cached_property
    def _pool(self) -> tuple[Columns, Redraws]:
        return pool_of(self.law)

    @cached_property
    def _setup(self) -> tuple[Any, FloatArray, FloatArray]:
        law, camera, spacing = self.law, self.camera, self.tick * self.camera.ticks
        horizon = self.tick * self.ticks
        lowest, rooms = rooms_of(law, *self.start.bulk, horizon)
        is_plain = bool(law.counts or camera.inertia or camera.unseen_crossings)
        numbers = law.escape or math.inf, camera.inertia, spacing, horizon, _INSTANT * spacing
        flags = law.counts, is_plain, camera.unseen_crossings, law.changes_in_time
        return (
            np.array([(*numbers, lowest, self.refinement, *flags)], SETUP),
            rooms,
            paces_of(law, self.start.bulk[1], spacing, horizon),
        )

    def _unsound(self, path: Any, force: float, noise: float) -> InputError:
        counts = " With counts, the force must not exceed the noise." if self.law.counts else ""
        return InputError(
            f"At t = {path['time']:.3g} a path reaches L = {path['L']:.3g}, where the force is "
            f"{force:.3g} and the noise {noise:.3g}, and the law does not hold there or just "
            f"beyond.{counts} Correct it, or end paths before that with a duration or an escape."
        )

    def _unresolved(self, path: Any) -> InputError:
        return InputError(
            f"At t = {path['time']:.6g} the force or the noise has a pulse, a switch or a pole "
            "that is too sudden to resolve. Widen it to over 1e-9 of that time, keeping a pulse's "
            "area, or end paths before that with a duration."
        )

    def _too_long(self, path: Any) -> InputError:
        cure = "Shorten the duration" if self.law.duration else "Add a duration"
        if path["room"] > self.most_knots:
            cure = "Shorten tau_max"
        return InputError(
            f"This would take too long: a path is still under way at t = {path['time']:.3g}, after "
            f"{path['steps']:,} steps. {cure}, use fewer trajectories, or make the law change "
            "more slowly."
        )


def _matrix(columns: Columns, names: list[str], rows: int) -> FloatArray:
    return np.array([columns[name] for name in names]).reshape(len(names), rows).T.copy()
