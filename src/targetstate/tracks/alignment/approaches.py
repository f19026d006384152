"""Where each approach to the target begins and ends.

An arrival is the first passage: the first sample whose distance is 0 or less. A track that stops
before that is censored. It has no place in the aligned moments, but the fit uses its steps.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from targetstate.arrays import BoolArray
from targetstate.tracks import clock
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.sorted_tracks import SortedTracks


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
    if options.end_at_last and options.target is None and "target" not in samples:
        end = samples["value"].to_numpy(float)[set_out.source_last]
        set_out = replace(set_out, end=end if approach == "above" else -end)
    return set_out
