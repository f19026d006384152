"""Aligned tracks as steps away from the target, in units that the data themselves set."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.errors import InputError
from targetstate.estimation import numbered_samples
from targetstate.wording import counted

if TYPE_CHECKING:
    import pandas as pd

# More data than this would narrow the intervals below what a power law can be trusted to.
MAX_SAMPLES = 100_000
MAX_TRACKS = 2_000
MAX_FRAMES = 500
# A few very long tracks would otherwise outweigh all the others.
_LEAST_SHARE_PRESENT, _FEWEST_PRESENT = 0.1, 5


@dataclass(frozen=True, eq=False)
class Steps:
    """Distances are in units of their median, and times in units of the median step.

    One entry a track: `group`; the sample `nearest` to the target and the `farthest`, with their
    `nearest_tau` and `farthest_tau`; and whether it `is_short`, ending before the window does.
    One entry a step, each track's first steps before any second step: `track`, `origin`,
    `observed`, `duration`, `tau` at its end, and the index of the `previous` step, or -1.
    """

    length_unit: float
    time_unit: float
    group: IntArray
    nearest: FloatArray
    nearest_tau: FloatArray
    farthest: FloatArray
    farthest_tau: FloatArray
    is_short: BoolArray
    track: IntArray
    origin: FloatArray
    observed: FloatArray
    duration: FloatArray
    tau: FloatArray
    previous: IntArray

    @property
    def tracks(self) -> int:
        return len(self.group)

    @property
    def units(self) -> int:
        """The number of independent groups of tracks."""
        return int(self.group.max()) + 1

    def by_track(self, values: FloatArray) -> FloatArray:
        """Sums over each track's steps."""
        return np.asarray(np.bincount(self.track, values, self.tracks), float)

    def by_group(self, values: FloatArray) -> FloatArray:
        """Sums of the tracks' rows over the independent units."""
        sums = np.zeros((self.units, *values.shape[1:]))
        np.add.at(sums, self.group, values)
        return sums

    def samples(self) -> tuple[IntArray, FloatArray, FloatArray]:
        """Track, tau and distance of every sample, each track's in the order of tau."""
        return (
            np.concatenate([np.arange(self.tracks), self.track]),
            np.concatenate([self.nearest_tau, self.tau]),
            np.concatenate([self.nearest, self.observed]),
        )


def to_steps(table: "pd.DataFrame") -> tuple[Steps | None, list[str]]:
    """The steps, or None if there are none, and a note on each thing that was left out."""
    times, track, point, distance = numbered_samples(table)
    if not len(track):
        return None, []
    group, notes = _groups(table, track)
    order = np.argsort(track * len(times) + point)
    track, tau, distance = track[order], times[point[order]], distance[order]
    within = track[1:] == track[:-1]
    if not within.any() or not (distance > 0).any():
        return None, notes
    time_unit = float(np.median(np.diff(tau)[within]))

    reach = tau[np.append(~within, True)]
    least = min(len(reach), max(_FEWEST_PRESENT, math.ceil(_LEAST_SHARE_PRESENT * len(reach))))
    window = np.sort(reach)[-least]
    rank = _rank(track)
    if rank.max() >= MAX_FRAMES:
        window = min(window, np.median(tau[rank == MAX_FRAMES - 1]))
    # Half a frame of slack, for tracks whose clocks differ.
    keep = tau <= window + time_unit / 2
    if not keep.all():
        notes.append(
            f"The fit goes back to tau = {window:.4g} and leaves out "
            f"{counted(int(np.sum(~keep)), 'earlier sample')}. It stops after {MAX_FRAMES} frames, "
            f"or where fewer than {least:,} tracks remain."
        )
    chosen = _subsample(np.bincount(track[keep], minlength=len(reach)))
    if (present := len(np.unique(track[keep]))) > chosen.sum():
        notes.append(
            f"The fit uses a fixed random choice of {chosen.sum():,} of the {present:,} tracks. "
            "Its intervals are those of that choice."
        )
    keep &= chosen[track]
    track, tau, distance = np.cumsum(chosen)[track[keep]] - 1, tau[keep], distance[keep]
    rank = _rank(track)
    if not rank.any() or not (distance > 0).any():
        return None, notes

    length_unit = float(np.median(distance[distance > 0]))
    # Rounding keeps an even step exactly even, whatever the user's unit of time.
    tau, distance = np.round(tau / time_unit, 7), distance / length_unit
    first, last = rank == 0, np.append(rank[1:] == 0, True)
    ends = np.argsort(rank, kind="stable")[first.sum() :]
    step_of = np.full(len(rank), -1)
    step_of[ends] = np.arange(len(ends))
    return Steps(
        length_unit,
        time_unit,
        np.unique(group[chosen], return_inverse=True)[1],
        distance[first],
        tau[first],
        distance[last],
        tau[last],
        reach[chosen] < window - 0.999 * time_unit,
        track[ends],
        distance[ends - 1],
        distance[ends],
        np.maximum(np.round(tau[ends] - tau[ends - 1], 5), 1e-5),
        tau[ends],
        step_of[ends - 1],
    ), notes


def _rank(track: IntArray) -> IntArray:
    """Each sample's place in its track, for sorted tracks."""
    sizes = np.bincount(track)
    return np.arange(len(track)) - (np.cumsum(sizes) - sizes)[track]


def _subsample(sizes: IntArray) -> BoolArray:
    order = np.random.default_rng(0).permutation(np.flatnonzero(sizes))[:MAX_TRACKS]
    chosen = np.zeros(len(sizes), bool)
    chosen[order[np.cumsum(sizes[order]) - sizes[order] < MAX_SAMPLES]] = True
    return chosen


def _groups(table: "pd.DataFrame", track: IntArray) -> tuple[IntArray, list[str]]:
    """The independent unit of each track."""
    import pandas as pd

    alone = np.arange(track.max() + 1)
    if "group" not in table:
        return alone, []
    before = (table["tau"] > 0).to_numpy(bool)
    codes, names = pd.factorize(table["group"][before])
    group = np.empty_like(alone)
    group[track] = codes
    if len(wrong := np.flatnonzero((group[track] != codes) | (codes < 0))):
        raise InputError(
            f"Track {table['track'][before].iloc[wrong[0]]} does not have one group throughout. "
            "Give all its samples the same group, or drop the column."
        )
    if len(names) == 1:
        return alone, [
            "All tracks are in one group, so they are treated as independent. "
            "The result holds for that group alone."
        ]
    return group, []
