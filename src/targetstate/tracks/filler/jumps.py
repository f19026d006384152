"""Samples that are too far for the motion: wild ones, and padding with a code such as 0 or -999."""

from collections.abc import Iterator

import numpy as np

from targetstate.arrays import BoolArray
from targetstate.tracks.filler.evidence import Ruling, Rulings
from targetstate.tracks.filler.motion import Motion, quantile_of_positive
from targetstate.tracks.filler.padding import Code, codes_among
from targetstate.tracks.filler.wild import Excursions
from targetstate.tracks.sorted_tracks import SortedTracks

# Tracks are judged apart if their usual steps differ so many times, going by so many of each.
_UNLIKE, _STEPS_JUDGED = 10, 24
_MANY_RUNS = 5
# What a running median leaves is known only roughly, so a wild sample lies so many scales off it.
_CLEAR = 6


def too_far(tracks: SortedTracks, target: float | None) -> tuple[Rulings, Rulings]:
    """For each sample, whether it is padding, and whether it is wild."""
    padding, wild = np.zeros((2, len(tracks.value)), np.int8)
    for is_alike in _of_one_scale(tracks):
        rows = np.repeat(is_alike, tracks.lengths)
        padding[rows], wild[rows] = _too_far(tracks.where(rows), target)
    return padding, wild


def _of_one_scale(tracks: SortedTracks) -> Iterator[BoolArray]:
    """Sets of tracks whose steps are of like size, as those of one experiment or one unit are."""
    some = np.minimum(tracks.lengths - 1, _STEPS_JUDGED)[:, None]
    places = np.arange(_STEPS_JUDGED)
    rows = tracks.last[:, None] - places * (tracks.lengths[:, None] - 1) // np.maximum(1, some)
    sizes = np.where(places < some, np.abs(tracks.step.take(rows, mode="clip")), 0)
    level = quantile_of_positive(sizes, 0.4)
    has_vote = np.sum(sizes > 0, axis=1) > _STEPS_JUDGED / 2
    parts = [np.ones(tracks.count, bool)]
    while parts:
        part = parts.pop()
        votes = level[part & has_vote]
        low, high = np.quantile(votes, [0.03, 0.97]) if len(votes) else (1, 1)
        if high < _UNLIKE * low:
            yield part
        else:
            is_larger = level > np.sqrt(low) * np.sqrt(high)
            parts += [part & is_larger, part & ~is_larger]


def _too_far(tracks: SortedTracks, target: float | None) -> tuple[Rulings, Rulings]:
    padding, wild = np.zeros((2, len(tracks.value)), np.int8)
    everything = Motion(tracks, ~tracks.is_first)
    if not everything.is_known:
        return padding, wild
    large = everything.large_steps()
    codes = codes_among(everything, large, target)
    is_code = np.isin(tracks.value, codes)
    is_away = Excursions(everything, large, target).plain()
    motion = everything.without(is_away | is_code)
    if not motion.is_known:
        return padding, wild
    may_be_wild = np.ones(len(padding), bool)
    for code in codes:
        runs = tracks.runs(rows := tracks.value == code)
        padding[rows] = Code(motion, runs, is_away).rulings(target)
        # A value that many tracks reach is a code or a true end.
        may_be_wild[rows] = runs.count < _MANY_RUNS
    wild = Excursions(motion, large, target).rulings(padding) * may_be_wild
    if np.any(np.maximum(padding, wild) == Ruling.FILLER):
        return padding, wild
    # A sample may be wild among smooth steps, and yet lie no further off than a step takes it.
    if steady := motion.without_drift():
        large = steady.large_steps()
        motion = steady.without(Excursions(steady, large, target).plain() | is_code)
        if motion.is_known:
            found = Excursions(motion, large, target).rulings(padding, _CLEAR)
            wild = np.maximum(wild, found * may_be_wild)
    return padding, wild
