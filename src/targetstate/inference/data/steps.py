"""Tracks as steps from sample to sample, in units that the data themselves set."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.tracks.sorted_tracks import SortedTracks
from targetstate.wording import counted

# More data than this would narrow the intervals below what the model can be trusted to.
MAX_SAMPLES = 100_000
MAX_TRACKS = 2_000
# Backwards, the window ends here, or where too few tracks remain: a few very long ones would
# otherwise outweigh all the others.
MAX_FRAMES = 500
_LEAST_SHARE_PRESENT, _FEWEST_PRESENT = 0.1, 5
# Forwards, frames are skipped sooner than tracks, as long as there are no more tracks than this.
_PRECIOUS_TRACKS = 100
# From this share of steps of 0, the values are coarse.
_TIED_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Steps:
    """Distances are in units of their median, and times in units of the median step.

    One entry a track: `group`; its `first` and `last` sample, with their `first_time` and
    `last_time`; and whether it `is_short`, ending in reverse time before the window does.
    One entry a step, each track's first steps before any second step: `track`, `origin`,
    `observed`, `duration`, `time` at its end, and the index of the `previous` step, or -1.
    """

    source: SortedTracks
    length_unit: float
    time_unit: float
    group: IntArray
    first: FloatArray
    first_time: FloatArray
    last: FloatArray
    last_time: FloatArray
    is_short: BoolArray
    track: IntArray
    origin: FloatArray
    observed: FloatArray
    duration: FloatArray
    time: FloatArray
    previous: IntArray

    @property
    def is_forward(self) -> bool:
        return self.source.is_forward

    @property
    def records(self) -> str:
        if not self.is_forward:
            return "ends"
        return "whole" if self.source.deadline is None else "arrivals"

    @property
    def tracks(self) -> int:
        return len(self.group)

    @property
    def units(self) -> int:
        """The number of independent groups of tracks."""
        return int(self.group.max()) + 1

    @cached_property
    def remaining(self) -> FloatArray | None:
        """For arrivals, the time from each step's end to its track's deadline."""
        deadline = self.source.deadline
        return None if deadline is None else deadline[self.track] / self.time_unit - self.time

    @cached_property
    def is_lost(self) -> BoolArray:
        """The tracks that end without arriving, before the movie does and before the longest."""
        start = self.source.start
        end = self.last_time + (0 if start is None else start / self.time_unit)
        is_early = (end < end.max() - 1.5) & (self.last_time < self.last_time.max() - 1.5)
        return np.asarray(is_early & (self.last > 0))

    @cached_property
    def has_ties(self) -> bool:
        """Whether the value often stays as it is, as small counts do. No step is then normal."""
        return bool(np.mean(self.observed == self.origin) > _TIED_SHARE)

    @cached_property
    def frames(self) -> FloatArray:
        """Each step's duration in the frames of its own track, which may be filmed at any rate."""
        order = np.lexsort((self.duration, self.track))
        count = np.bincount(self.track, minlength=self.tracks)
        lower_median = order[np.maximum(np.cumsum(count) - count // 2 - 1, 0)]
        return np.asarray(np.maximum(self.duration / self.duration[lower_median][self.track], 1))

    @property
    def is_one_frame(self) -> BoolArray:
        return self.frames < 1.5

    @cached_property
    def frame(self) -> IntArray:
        """The number of the movie's frame in which each step ends, counting those that have any."""
        start = self.source.start
        late = 0 if start is None else start[self.track] / self.time_unit
        return np.unique(np.rint(self.time + late), return_inverse=True)[1]

    @cached_property
    def _in_track_order(self) -> tuple[IntArray, IntArray]:
        """The order that has each track's steps together, and in it the first of each step's."""
        order = np.argsort(self.track, kind="stable")
        return order, np.searchsorted(self.track[order], self.track[order])

    def to_user(self, L: Any) -> Any:
        return L * self.length_unit - self.source.offset

    def from_user(self, distance: Any) -> Any:
        return (distance + self.source.offset) / self.length_unit

    @cached_property
    def _membership(self) -> sparse.csr_array:
        count = len(self.track)
        return sparse.csr_array(
            (np.ones(count), (self.track, np.arange(count))), shape=(self.tracks, count)
        )

    def by_track(self, values: FloatArray) -> FloatArray:
        """Sums over each track's steps, which are the first axis."""
        return np.asarray(self._membership @ values, float)

    def by_group(self, values: FloatArray) -> FloatArray:
        """Sums of the tracks' rows over the independent units."""
        sums = np.zeros((self.units, *values.shape[1:]))
        np.add.at(sums, self.group, values)
        return sums

    def past_sums(self, values: FloatArray, lag: int) -> FloatArray:
        """For each step, the sum over its track's steps that lie at least `lag` before it."""
        order, first = self._in_track_order
        running = np.append(0, np.cumsum(values[order]))
        sums = np.empty(len(order))
        sums[order] = running[np.maximum(np.arange(len(order)) - lag + 1, first)] - running[first]
        return sums

    def pair_sums(self, values: FloatArray, lags: Sequence[int]) -> FloatArray:
        """For each range of lags and each track, the sum of the products of two steps' values.

        A range begins at one of the `lags`, and ends before the next.
        """
        past = np.array([self.past_sums(values, lag) for lag in lags])
        return self.by_track((values * -np.diff(past, axis=0)).T).T

    def samples(self) -> tuple[IntArray, FloatArray, FloatArray]:
        """Track, time and distance of every sample, each track's in the order of time."""
        return (
            np.concatenate([np.arange(self.tracks), self.track]),
            np.concatenate([self.first_time, self.time]),
            np.concatenate([self.first, self.observed]),
        )


def thinned(samples: SortedTracks, stride: int) -> SortedTracks:
    """One sample in `stride` frames. An arrival counts at the next of these times."""
    if stride == 1:
        return samples
    start = samples.time[samples.first][samples.track]
    period, slack = stride * samples.frame, samples.frame / 2
    count = np.floor((samples.time - start + slack) / period)
    keep = samples.is_first | (count != np.roll(count, 1))
    late = samples.is_forward & samples.is_last & (samples.value <= 0) & ~keep
    time = np.where(late, start + (count + 1) * period, samples.time)
    if np.any(samples.value[samples.time == samples.time.max()] > 0):
        # Past the movie's end there would be arrivals, and none of the tracks that went on.
        late &= time <= samples.time.max() + slack
    chosen_from = thinned(samples.chosen_from, stride) if samples.chosen_from else None
    return replace(samples, time=time, chosen_from=chosen_from).where(keep | late)


def limited(samples: SortedTracks) -> tuple[SortedTracks, list[str]]:
    """As much as a fit takes, and a note on each thing that was left out."""
    if samples.is_last.all():
        return samples, []
    samples, notes = _skipping(samples) if samples.is_forward else _windowed(samples)
    sizes = samples.lengths
    order = np.random.default_rng(0).permutation(len(sizes))[:MAX_TRACKS]
    chosen = order[np.cumsum(sizes[order]) - sizes[order] < MAX_SAMPLES]
    if len(chosen) < len(sizes):
        samples = replace(samples, chosen_from=samples)
        notes.append(
            f"The fit uses a fixed random choice of {len(chosen):,} of the {len(sizes):,} tracks. "
            "Its intervals are those of that choice."
        )
    return samples.where(np.isin(samples.track, chosen)), notes


def _skipping(samples: SortedTracks) -> tuple[SortedTracks, list[str]]:
    stride = math.ceil(len(samples.time) * min(1, _PRECIOUS_TRACKS / samples.count) / MAX_SAMPLES)
    note = f"The tracks are so long that the fit uses one frame in {stride:,}."
    return thinned(samples, stride), [note] if stride > 1 else []


def _window(samples: SortedTracks) -> tuple[float, int]:
    reach = samples.time[samples.is_last]
    least = min(len(reach), max(_FEWEST_PRESENT, math.ceil(_LEAST_SHARE_PRESENT * len(reach))))
    return float(np.sort(reach)[-least]), least


def _windowed(samples: SortedTracks) -> tuple[SortedTracks, list[str]]:
    window, least = _window(samples)
    rank = samples.rank
    if rank.max() >= MAX_FRAMES:
        window = min(window, float(np.median(samples.time[rank == MAX_FRAMES - 1])))
    # Half a frame of slack, for tracks whose clocks differ.
    keep = samples.time <= window + samples.frame / 2
    note = (
        f"The fit goes back to tau = {window:.4g} and leaves out "
        f"{counted(int(np.sum(~keep)), 'earlier sample')}. It stops after {MAX_FRAMES} frames, "
        f"or where fewer than {least:,} tracks remain."
    )
    return samples.where(keep), [] if keep.all() else [note]


def to_steps(samples: SortedTracks, like: Steps | None = None) -> Steps | None:
    """None if there are no steps. They have units of their own, or those of the steps `like`."""
    if samples.is_last.all() or not (samples.value > 0).any():
        return None
    first, last = samples.is_first, samples.is_last
    frame = like.time_unit if like else samples.frame
    away = samples.value[samples.value > 0]
    length_unit = like.length_unit if like else float(np.median(away))
    # Rounding keeps an even step exactly even, whatever the user's unit of time.
    time, distance = np.round(samples.time / frame, 7), samples.value / length_unit
    rank = samples.rank
    ends = np.argsort(rank, kind="stable")[first.sum() :]
    step_of = np.full(len(rank), -1)
    step_of[ends] = np.arange(len(ends))
    window = 0.0 if samples.is_forward else _window(samples)[0] / frame
    return Steps(
        samples,
        length_unit,
        frame,
        np.unique(samples.group, return_inverse=True)[1],
        distance[first],
        time[first],
        distance[last],
        time[last],
        time[last] < window - 0.999,
        samples.track[ends],
        distance[ends - 1],
        # A path that has arrived stays at the target, however far its last sample overshoots.
        np.maximum(distance[ends], 0) if samples.is_forward else distance[ends],
        np.maximum(np.round(time[ends] - time[ends - 1], 5), 1e-5),
        time[ends],
        step_of[ends - 1],
    )
