"""`simulate`, and the `Simulator` behind it, which makes an ensemble in blocks of paths."""

import logging
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from threading import Event
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from targetstate.arguments import whole_number
from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.errors import InputError
from targetstate.keys import CAMERA
from targetstate.model import Law
from targetstate.model.distributions import Parameter, distribution_of
from targetstate.model.ensemble import (
    Settings,
    checked_law,
    checked_start,
    model_of,
    start_of,
    tau_grid,
    tau_of,
)
from targetstate.parallel import ordered_map
from targetstate.progress import Progress
from targetstate.simulation.camera import Camera
from targetstate.simulation.draws import STATUSES, STEP_LIMIT, Draws, draw_paths
from targetstate.simulation.work import Work, expected_work, is_tabulated
from targetstate.tracks.types import Simulation

if TYPE_CHECKING:
    from targetstate.simulation.evaluated.paths import EvaluatedPaths
    from targetstate.simulation.tabulated.paths import TabulatedPaths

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
    duration: float | None = None,
    inertia: float = 0.0,
    unseen_crossings: bool = False,
    exposure: float = 0.0,
    smoothing: int = 1,
    depth: int = 0,
    error: float = 0.0,
    rounding: float = 0.0,
    lost_frames: float = 0.0,
) -> Simulation:
    """Run paths forward in time until each hits the target, and record the end of each.

    The last eight arguments describe a camera. It changes the values, but the arrival stays known.
    For whole tracks that end where their values do, use `film`.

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
        duration: Paths that have not arrived by then are ended. By default it is the law's.
        inertia: The time over which the noise is correlated.
        unseen_crossings: A path may cross the target and return between two frames. It arrives at
            the first frame that finds it beyond.
        exposure: The time before each frame over which it averages, up to that between frames.
        smoothing: Each value is the mean of so many frames.
        depth: Values are frequencies, and each is read from a sample of so many copies.
        error: The standard deviation of a normal error in each value.
        rounding: Values are rounded to multiples of this.
        lost_frames: The share of the samples that are lost at random. A path's last is kept.

    Returns:
        The recorded samples, and each path's parameters and lifetime. Pass it to `align`. A path
        that reaches the law's `escape` has the status "escaped", and one that outlasts the
        duration "unfinished". Neither has samples.

    Raises:
        InputError: An argument is out of range, there would be over 500 million samples, the paths
            would take over a day, or a law with `t` or `counts` does not hold where they go.

    Warns:
        UserWarning: A safety limit stopped some paths before they arrived.

    Example:
        >>> model = ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)
        >>> tracks = ts.simulate(model, start=20, trajectories=100, tau_max=10, seed=1)
        >>> tracks.samples.shape
        (10100, 3)
    """
    import pandas as pd

    law = checked_law(model) if duration is None else checked_law(model).with_duration(duration)
    flaws = exposure, smoothing, depth, error, rounding, lost_frames
    simulator = Simulator(
        law,
        checked_start(start, law),
        whole_number("trajectories", trajectories, least=1),
        tau_grid(tau_max, tau_points),
        whole_number("seed", seed, least=0),
        Camera(inertia, bool(hit_between_frames), unseen_crossings, *flaws),
    )
    samples, paths = simulator.in_memory(whole_number("threads", threads, least=1))
    camera = {
        key: value
        for key in CAMERA
        if (value := getattr(simulator.camera, key)) != getattr(Camera, key)
    }
    origin = law, simulator.start, camera
    return Simulation(pd.DataFrame(samples, copy=False), pd.DataFrame(paths), simulator.tau, origin)


@dataclass(frozen=True)
class Simulator:
    """What to simulate. `refinement` divides every step, to show that the steps do not matter.

    The frames lie at `tau` before each hit, or at `tau` after the start if it `is_whole`. For such
    a movie, the `course` may give some parameters a value for each track and frame.
    """

    model: Law
    start: Parameter
    trajectories: int
    tau: FloatArray
    seed: int
    camera: Camera = field(default_factory=Camera)
    refinement: float = 1.0
    is_whole: bool = False
    course: Mapping[str, FloatArray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        called = "frame_interval" if self.is_whole else "tau_max / tau_points"
        self.camera.check(self.model, self.start, self.tau[0], called)

    @classmethod
    def of(cls, settings: Settings) -> Self:
        """That of an ensemble."""
        law, start, tau = model_of(settings), start_of(settings), tau_of(settings)
        seed = settings.get("stream", 0)
        return cls(law, start, settings["trajectories"], tau, seed, Camera.of(settings))

    @property
    def rows_per_path(self) -> int:
        return len(self.tau) + 1

    @cached_property
    def _instants(self) -> FloatArray:
        """The times that are simulated. An end needs earlier ones, to average its first frame."""
        camera, frames = self.camera, len(self.tau)
        if not camera.averages:
            return self.tau
        if not self.is_whole:
            frames += camera.smoothing - 1 + bool(camera.exposure)
        return tau_grid(frames * self.tau[0], frames * camera.ticks)

    @property
    def ranges(self) -> list[range]:
        """The tracks of each block."""
        tracks = range(self.trajectories)
        size = max(1, SAMPLES_PER_BLOCK // (len(self._instants) + 1))
        return [tracks[first : first + size] for first in tracks[::size]]

    @property
    def _is_tabulated(self) -> bool:
        return is_tabulated(self.model, self.camera) and not self.is_whole

    @cached_property
    def work(self) -> Work:
        law, paths = self.model, self.trajectories
        return expected_work(law, self.start, paths, self._instants, self._is_tabulated)

    def in_memory(self, threads: int) -> PathBlock:
        """All blocks as one."""
        room = self.trajectories * self.rows_per_path
        if room > _MAX_SAMPLES_IN_MEMORY:
            cure = "tau_points, or build the ensemble with the workflow"
            raise InputError(
                f"{room:,} samples are more than the {_MAX_SAMPLES_IN_MEMORY:,} that are kept in "
                f"memory. Lower trajectories or {'duration' if self.is_whole else cure}."
            )
        samples, filled, outcomes = _empty_samples(room), 0, []
        for block in self.blocks(threads, into=samples):
            # Close the gaps that short-lived paths left. NumPy skips a copy onto itself.
            rows = len(block.samples["track"])
            for name, column in block.samples.items():
                samples[name][filled : filled + rows] = column
            filled += rows
            outcomes.append(block.paths)
        paths = {name: np.concatenate([block[name] for block in outcomes]) for name in outcomes[0]}
        if stopped := int(np.sum(~np.isin(paths["status"], STATUSES[:STEP_LIMIT]))):
            warnings.warn(_stopped_warning(stopped, self.trajectories), stacklevel=3)
        return PathBlock({name: column[:filled] for name, column in samples.items()}, paths)

    def blocks(self, threads: int = 1, into: Columns | None = None) -> Iterator[PathBlock]:
        """The blocks in order. If `into` has room for every sample, each may use its own part."""
        self.work.refuse_if_too_long()
        if self.work.seconds > _LONG_SECONDS:
            log.warning("These paths take up to about %.1f CPU minutes.", self.work.seconds / 60)
        progress, abandoned = Progress(self.trajectories), Event()

        def report(done: int) -> None:
            if abandoned.is_set():
                raise InterruptedError
            progress.add(done)

        def block(tracks: range) -> PathBlock:
            return self._block(tracks, into, report)

        return ordered_map(block, self.ranges, threads, abandoned)

    def logged_blocks(self, threads: int) -> Iterator[PathBlock]:
        """The blocks in order. Then the log says what became of the paths."""
        counts, brief = Counter[str](), 0
        for block in self.blocks(threads):
            status, lifetime = block.paths["status"], block.paths["lifetime"]
            counts.update({name: int(np.sum(status == name)) for name in STATUSES})
            brief += int(np.sum((status == "arrived") & (lifetime < self.tau[0])))
            yield block
        log.info("%d of %d paths arrived.", counts["arrived"], self.trajectories)
        if self.model.escape:
            log.info("%d escaped at L = %g.", counts["escaped"], self.model.escape)
        if self.model.duration:
            log.info(
                "%d were still under way at t = %g.", counts["unfinished"], self.model.duration
            )
        if brief:
            log.info(
                "%d lived less than one frame, and have nothing to align but their hit.", brief
            )
        if stopped := sum(counts[name] for name in STATUSES[STEP_LIMIT:]):
            log.warning("%s", _stopped_warning(stopped, self.trajectories))

    @cached_property
    def _limits(self) -> tuple[float, int, int]:
        steps = int(min(max(MAX_STEPS, _TIMES_EXPECTED * self.work.steps), 2**62))
        return float(self.refinement), steps, _MAX_KNOTS

    @cached_property
    def _tabulated(self) -> "TabulatedPaths":
        # Both kinds of paths import numba, which only a process that simulates should wait for.
        from targetstate.simulation.tabulated.paths import TabulatedPaths

        start = distribution_of(self.start)
        return TabulatedPaths(self.model, start, self._instants, *self._limits)

    @cached_property
    def _evaluated(self) -> "EvaluatedPaths":
        from targetstate.simulation.evaluated.paths import EvaluatedPaths

        start, tick = distribution_of(self.start), float(self._instants[0])
        return EvaluatedPaths(
            self.model,
            start,
            self.camera,
            self.trajectories,
            tick,
            len(self._instants),
            *self._limits,
            is_whole=self.is_whole,
            course=self.course,
        )

    def _block(
        self, tracks: range, into: Columns | None, report: Callable[[int], None]
    ) -> PathBlock:
        draws, camera = draw_paths(self.model, self.start, self.seed, tracks), self.camera
        # From the hit to the last frame pass so many whole ticks, and a part of one.
        has_lag = camera.hit_between_frames and not (camera.unseen_crossings or self.is_whole)
        waits, lags = np.divmod(draws.phases * (camera.ticks if has_lag else 0), 1)
        lags *= self._instants[0]
        if not self._is_tabulated:
            samples = self._filmed(self._evaluated.run(draws, lags, report), draws, waits, lags)
        elif camera.averages:
            room = _empty_samples(len(tracks) * (len(self._instants) + 1))
            found = self._tabulated.run(draws, lags, room, report)
            samples = self._filmed(self._as_rows(found, tracks), draws, waits, lags)
        else:
            first, count = tracks.start * self.rows_per_path, len(tracks) * self.rows_per_path
            own = {name: column[first : first + count] for name, column in (into or {}).items()}
            samples = self._tabulated.run(draws, lags, own or _empty_samples(count), report)
        random = np.random.default_rng([self.seed, tracks.start])
        return PathBlock(camera.measured(samples, random), draws.table())

    def _as_rows(self, samples: Columns, tracks: range) -> FloatArray:
        """A row for each path, which ends with its hit and is NaN before its start."""
        track = samples["track"]
        to_end: IntArray = np.searchsorted(track, track, side="right") - np.arange(len(track))
        values = np.full((len(tracks), len(self._instants) + 1), np.nan)
        values[track - tracks.start, -to_end] = samples["value"]
        return values

    def _filmed(
        self, values: FloatArray, draws: Draws, waits: FloatArray, lags: FloatArray
    ) -> Columns:
        """The samples, from a row of instants for each path."""
        if waits.any():
            later = np.arange(values.shape[1]) + waits.astype(int)[:, None]
            values = np.take_along_axis(values, later.clip(max=values.shape[1] - 1), axis=1)
        values, interval = self.camera.averaged(values, self.tau[0]), self.tau[0]
        is_seen = np.isfinite(values)
        if self.is_whole:
            # The frame that finds a path at the target is its last.
            has_ended = values <= 0
            is_seen &= has_ended.cumsum(axis=1) <= has_ended
            row, frame = np.nonzero(is_seen)
            time = (frame + self.rows_per_path - values.shape[1]) * interval
        else:
            row, frame = np.nonzero(is_seen)
            ends = np.minimum(draws.lifetimes + lags + waits * self._instants[0], self.tau[-1])
            time = ends[row] - np.append(self.tau[::-1], 0)[frame]
        return {"track": draws.tracks[row], "time": time, "value": values[row, frame]}


def _empty_samples(rows: int) -> Columns:
    return {"track": np.empty(rows, np.int64), "time": np.empty(rows), "value": np.empty(rows)}


def _stopped_warning(stopped: int, trajectories: int) -> str:
    return (
        f"A safety limit stopped {stopped:,} of {trajectories:,} paths before they arrived. They "
        "have no samples, and their status in the table of paths says why: step_limit (far more "
        "steps than expected) or out_of_range (of floating-point numbers)."
    )
