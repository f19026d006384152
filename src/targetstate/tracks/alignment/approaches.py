"""Where each approach to the target begins and ends.

An arrival is the first passage: the first sample whose distance is 0 or less. A track that stops
before that is censored. It has no place in the aligned moments, but the fit uses its steps.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from targetstate.arrays import BoolArray
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks import clock
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.sorted_tracks import SortedTracks
from targetstate.tracks.types import Tracks
from targetstate.wording import counted


class Approaches(NamedTuple):
    """All approaches that `set_out`, each up to its arrival if it `has_arrived`.

    They are cut out of the whole tracks. A track that never leaves the target gives none, and is
    counted in `started_at_target`.
    """

    set_out: SortedTracks
    has_arrived: BoolArray
    started_at_target: int

    @property
    def never_arrived(self) -> int:
        return int(np.sum(~self.has_arrived))


def common_target(samples: pd.DataFrame, options: AlignOptions) -> float | None:
    """The value at which every track ends, or None if each has its own."""
    if options.target is None and ("target" in samples or options.end_at_last):
        return None
    return options.target or 0.0


def as_distances(
    tracks: SortedTracks, samples: pd.DataFrame, options: AlignOptions, is_lenient: bool = False
) -> tuple[SortedTracks, str]:
    """The tracks with distances for values, positive before the target, and which side that is.

    By default it is the side on which most tracks start. A tie is refused, unless `is_lenient`.
    """
    if (target := common_target(samples, options)) is not None:
        height = tracks.value - target if target else tracks.value
    elif "target" in samples:
        height = tracks.value - samples["target"].to_numpy()
    else:
        height = tracks.value - np.repeat(tracks.value[tracks.last], tracks.lengths)
    approach = options.approach
    if approach is None:
        starts = height[tracks.first]
        above, below = (np.sum(sign * (starts if starts.any() else height) > 0) for sign in (1, -1))
        if above == below and starts.any() and not is_lenient:
            raise InputError(
                f"As many tracks start above the target as below it ({above:,} each). Choose "
                f"{option('approach', 'above')} or {option('approach', 'below')}."
            )
        approach = "above" if above >= below else "below"
    # Subtracting from 0.0 gives 0.0 at the target, where a plain minus would give -0.0.
    return replace(tracks, value=height if approach == "above" else 0.0 - height), approach


def find_approaches(whole: SortedTracks, options: AlignOptions) -> Approaches:
    """The values of the `whole` tracks are their distances from the target."""
    if options.end_at_last:
        is_long = whole.lengths > 1
        set_out = whole.cut(whole.first[is_long], whole.last[is_long])
        return Approaches(set_out, np.ones(set_out.count, bool), whole.count - set_out.count)

    at_target = whole.value <= 0
    if options.every_arrival:
        may_begin = whole.is_first | np.roll(at_target, 1)
        departures = np.flatnonzero(may_begin & ~at_target)
    else:
        departures = whole.first[~at_target[whole.first]]
    owner = np.searchsorted(whole.last, departures)
    # The row after the last stands for an arrival that never comes.
    arrivals = np.append(np.flatnonzero(at_target), len(at_target))
    next_arrival, track_end = arrivals[np.searchsorted(arrivals, departures)], whole.last[owner]
    return Approaches(
        set_out=whole.cut(departures, np.minimum(next_arrival, track_end)),
        has_arrived=next_arrival <= track_end,
        started_at_target=whole.count - len(np.unique(owner)),
    )


def check_splits(tracks: Tracks, found: Approaches, options: AlignOptions) -> None:
    """Refuse a track that splits while it still counts. The reader has cut it there."""
    if not tracks.splits or options.end_at_split:
        return
    names = list(tracks.splits)
    if not (options.every_arrival or options.end_at_last):
        on_the_way = set(
            tracks.samples["track"].array[found.set_out.source_first[~found.has_arrived]]
        )
        names = [name for name in names if name in on_the_way]
    if names:
        others = f" So do {counted(len(names) - 1, 'more track')}." if len(names) > 1 else ""
        raise InputError(
            f"{tracks.splits[names[0]]}, so it splits before its end, and it is unclear which "
            f"branch is the track.{others} {option('end_at_split', True)} ends such tracks there. "
            f"If instead ids repeat between experiments, add a second {option('track')} column."
        )


def for_the_fit(
    set_out: SortedTracks, samples: pd.DataFrame, approach: str, options: AlignOptions
) -> SortedTracks:
    """The approaches in forward time, with their groups and ends, and on a clock without jitter."""
    tau, largest_time = set_out.time_to_end(), np.abs(samples["time"].to_numpy()).max(initial=0)
    if tau.any():
        even = clock.regular(clock.without_float_noise(tau, float(largest_time)), options.tau_step)
        if even:
            set_out = replace(set_out, time=set_out.time + tau - even.tau)
    if "group" in samples:
        group = pd.factorize(samples["group"].array[set_out.source_first])[0]
        set_out = replace(set_out, group=group)
    if common_target(samples, options) is None and "target" not in samples:
        end = samples["value"].to_numpy(float)[set_out.source_last]
        set_out = replace(set_out, end=end if approach == "above" else -end)
    return set_out
