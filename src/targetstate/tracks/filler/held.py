"""Held values: a tracker repeats its last value until it finds the object again.

Rounding repeats values too, and so does an object at rest. But where a tracker held on, the object
moved on unseen, and the track catches up with it in one step.
"""

import numpy as np

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.tracks.filler import evidence
from targetstate.tracks.filler.evidence import SHORT, Ruling, Rulings
from targetstate.tracks.filler.motion import BEFORE, Motion
from targetstate.tracks.filler.rounding import FINE, chance_of_repeat
from targetstate.tracks.sorted_tracks import SortedTracks


def held(coordinates: list[SortedTracks]) -> Rulings:
    """For each sample, whether it repeats the one before in all these coordinates, as filler."""
    tracks = coordinates[0]
    is_repeat = np.logical_and.reduce([axis.step == 0 for axis in coordinates])
    moving = [axis for axis in coordinates if is_repeat.any() and np.any(np.abs(axis.step) > 0)]
    if not moving:
        return np.zeros(len(is_repeat), np.int8)
    runs = tracks.runs(is_repeat)
    first, last, is_short = runs.source_first, runs.source_last, runs.lengths < SHORT
    rounding = float(np.prod([chance_of_repeat(axis) for axis in moving]))
    is_fine, chance = rounding < FINE, np.full(runs.count, rounding)
    if not is_fine:
        # A track that has slowed down repeats its coarse values for longer.
        rows, is_own = tracks.beside(first[~is_short], last[~is_short], BEFORE, 2 * SHORT)
        recent = np.sum(is_own & is_repeat[rows], axis=1) / (is_own.sum(axis=1) + 1)
        chance[~is_short] = np.maximum(rounding, recent)
    chance[np.logical_and.reduce([_at_a_limit(axis, runs) for axis in moving])] = 1
    expected = np.sum(~is_repeat) * chance**runs.lengths

    found, is_final = np.zeros(runs.count, np.int8), tracks.is_last[last] & ~is_short
    odds = np.sum([_catching_up(axis, is_repeat, runs, is_fine) for axis in moving], axis=0)
    # Objects often rest before they set out, and a tracker has seen nothing to hold by then.
    odds[tracks.is_first[first - 1] & ~is_short] -= 0.5
    limits = (evidence.IMPLAUSIBLE, evidence.PLAUSIBLE) if is_fine else (evidence.USUAL,) * 2
    ends = ~is_final
    found[ends] = evidence.beyond_rivals(expected[ends], odds[ends], is_short[ends], limits)
    rests = runs.lengths[ends & ~is_short & (found != Ruling.FILLER)]
    found[is_final] = _lost_for_good(
        moving, runs.select(is_final), expected[is_final], rests, is_fine
    )
    least = Ruling.UNUSUAL if is_fine else Ruling.MOTION
    return evidence.of_samples(is_repeat, runs, np.maximum(found, np.int8(least)))


def _at_a_limit(tracks: SortedTracks, runs: SortedTracks) -> BoolArray:
    """Which runs lie on a floor or a ceiling: the movie's, or a track's own that others share."""
    level, first = tracks.value[runs.source_first], runs.source_first
    levels, which, stays = np.unique(level, return_inverse=True, return_counts=True)
    reached = np.sort(tracks.value[tracks.step != 0])
    visits = np.searchsorted(reached, levels, "right") - np.searchsorted(reached, levels)
    is_sticky = (stays >= 3) & (stays / visits > 2 * runs.count / len(reached))
    is_extreme = np.isin(level, reached[[0, -1]]) & (visits > 1)[which]
    lowest, highest = (
        tracks.of_own_track(end, tracks.value, first) for end in (np.minimum, np.maximum)
    )
    return is_extreme | (((level == lowest) | (level == highest)) & is_sticky[which])


def _catching_up(
    tracks: SortedTracks, is_repeat: BoolArray, runs: SortedTracks, is_fine: bool
) -> FloatArray:
    """The log odds that a track makes up for all the frames of a run, and takes no single step."""
    motion = Motion(tracks, ~np.roll(is_repeat, 1))
    if not motion.is_known or (is_fine and 5 * motion.is_ordinary.sum() < runs.count):
        # Moves follow stops. Long stops are then how it moves, and short ones are copies.
        return np.where(runs.lengths < SHORT, 0, -np.inf)
    odds, goes_on = np.zeros(runs.count), ~tracks.is_last[runs.source_last]
    # So many runs settle the question.
    goes_on[np.flatnonzero(goes_on & (runs.lengths < SHORT))[100_000:]] = False
    first, after = runs.source_first[goes_on], runs.source_last[goes_on] + 1
    step, usual = tracks.step[after], motion.mean_step(first, after)
    if not is_fine:
        # On a lattice, no step is smaller than that to the next value.
        levels = np.unique(tracks.value)
        level = np.searchsorted(levels, tracks.value[after - 1])
        usual = np.maximum(usual, np.abs(levels[level + np.sign(step).astype(int)] - levels[level]))
    unseen, single = (motion.spread(motion.frames(start - 1, after)) for start in (first, after))
    odds[goes_on] = evidence.log_odds(step / usual, unseen, single)
    return odds


def _lost_for_good(
    moving: list[SortedTracks],
    runs: SortedTracks,
    expected: FloatArray,
    rests: IntArray,
    is_fine: bool,
) -> Rulings:
    """For the long runs that end their tracks, and so cannot catch up.

    A true rest would go on no more readily than the other long `rests` do, whose lengths are taken
    to be geometric. And coarse values slow down before they stall.
    """
    beyond = np.sum(rests - SHORT)
    goes_on = beyond / (beyond + len(rests) / 2 + 1)
    expected = np.maximum(expected, len(rests) * goes_on ** (runs.lengths - SHORT))
    # A track that never moves is no evidence, but is lost if others are.
    has_moved = ~moving[0].is_first[runs.source_first - 1]
    is_odd, ruling = evidence.beyond_chance(np.where(has_moved, expected, np.inf), purity=0.9)
    if is_odd.any() and not is_fine:
        first = runs.source_first[is_odd]
        if np.logical_or.reduce([_stops_dead(axis, first) for axis in moving]).mean() < 0.4:
            ruling = Ruling.UNUSUAL
    is_odd |= ~has_moved & (expected <= expected[is_odd].max(initial=-1))
    return np.where(is_odd, ruling, Ruling.MOTION).astype(np.int8)


def _stops_dead(tracks: SortedTracks, first: IntArray) -> BoolArray:
    """Whether a track was at its usual speed, and above its least, just before these rows."""
    size = np.nan_to_num(np.abs(tracks.step))
    rows, is_own = tracks.beside(first, first, BEFORE, SHORT - 1)
    speed = np.sum(size[rows] * is_own, axis=1) / np.maximum(1, is_own.sum(axis=1))
    least = tracks.of_own_track(np.minimum, np.where(size > 0, size, np.inf), first)
    mean = tracks.of_own_track(np.add, size, first) / (first - tracks.first[tracks.track[first]])
    is_steady = np.all((size[rows] > 0) | ~is_own, axis=1)
    return (speed > np.maximum(1.5 * least, mean / 2)) & is_steady
