"""Held values: a tracker repeats its last value until it finds the object again.

Rounding repeats values too, and so do counts, a floor or a ceiling, and an object at rest. The
thresholds that tell these apart are judgements, which benchmarks/filler.py tries.
"""

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.tracks.sorted_tracks import SortedTracks

# A floor or a ceiling is one value that has at least so many of the stretches, and this share.
_LEVEL_COUNT, _LEVEL_SHARE = 3, 0.1
# Nothing measured to many digits rests for fewer frames than this, and then moves on.
_SHORTEST_REST = 4
# Among counts or rounded values, a stretch is taken as held only at odds of e to this power.
_SURE = 10
# A long stretch is left out if chance repeats a value so often at odds below e to minus this.
_UNLIKELY = 6
# A count slows down before it stalls, to less than this part of its mean step.
_FULL_SPEED = 0.5
# Rounding that repeats fewer than this share of steps makes no such stretch.
_RARE = 0.02
# Steps need not be Gaussian, so they are given Student's t with this many degrees of freedom.
_DEGREES = 4


def repeats(trace: SortedTracks) -> BoolArray:
    """All repeats, or where rounding makes the short ones, the stretches too long for it."""
    runs = trace.runs(trace.step == 0)
    if runs.count and np.any(np.abs(trace.step) > 0):
        chance, is_short = _chance_repeats(trace), runs.lengths < _SHORTEST_REST
        if not (_is_rare(chance, trace) or exceeds_chance(is_short.sum(), chance)):
            runs = runs.select(~is_short & (_surprise(trace, runs) > _UNLIKELY))
    return trace.within(runs)


def evident(trace: SortedTracks) -> BoolArray:
    """The repeats that neither rounding nor rest explains."""
    runs = trace.runs(trace.step == 0)
    if not runs.count or not np.any(np.abs(trace.step) > 0):
        return np.zeros(len(trace.value), bool)
    _, level, uses = np.unique(
        trace.value[runs.source_first], return_inverse=True, return_counts=True
    )
    is_own = uses[level] < max(_LEVEL_COUNT, _LEVEL_SHARE * len(level))
    is_open, is_leading = trace.is_last[runs.source_last], trace.is_first[runs.source_first - 1]
    is_short = runs.lengths < _SHORTEST_REST
    is_gap = is_own & ~is_open & ~is_leading & ~is_short
    odds = _log_odds_of_catching_up(trace, runs.select(is_own & ~is_open))
    gap_odds = _log_odds_of_catching_up(trace, runs.select(is_gap))
    if np.all(trace.value % 1 == 0):
        is_held = is_own & (odds > _SURE)
    else:
        # A track may well begin at rest, and one that stops and goes makes some short stops too.
        stops_and_goes = gap_odds < -_SURE and 2 * is_gap.sum() > is_short.sum()
        is_held = ((is_short | is_open) & (not stops_and_goes)) | (~is_leading & (odds > 0))
        is_held &= is_own
    chance = _chance_repeats(trace)
    if exceeds_chance(is_held.sum(), chance):
        return trace.within(runs.select(is_held))
    # Long stretches stand out even if they are few, or among many that chance makes.
    is_held &= _is_rare(chance, trace)
    surprise = _surprise(trace, runs)
    is_gap &= surprise > _UNLIKELY
    if _has_even_steps(trace) and _log_odds_of_catching_up(trace, runs.select(is_gap)) > _SURE:
        is_held |= is_gap
    is_held |= _stop_dead(trace, runs, surprise, is_own & is_open & ~is_leading)
    return trace.within(runs.select(is_held & ~is_short))


def exceeds_chance(count: float, expected: float) -> bool:
    """Whether a count is twice what chance gives, and beyond its scatter."""
    return count > 2 * expected + 4 * np.sqrt(expected + 1)


def _is_rare(chance: float, trace: SortedTracks) -> bool:
    return bool(chance < _RARE * np.sum(np.abs(trace.step) > 0))


def _has_even_steps(trace: SortedTracks) -> bool:
    """Whether all are multiples of the least. In a count's logarithm, long rests end in leaps."""
    size = np.abs(trace.step)
    size = size[size > 0]
    with np.errstate(over="ignore", invalid="ignore"):
        units = size / size.min()
        return bool(np.all(np.abs(units - np.rint(units)) < 0.01))


def _surprise(trace: SortedTracks, runs: SortedTracks) -> FloatArray:
    """The log odds against each length, from how often its value or its track repeats at all."""
    arrives = trace.step != 0
    usual = runs.count / (arrives.sum() + 1)

    def share(of_runs: np.ndarray, of_arrivals: np.ndarray) -> FloatArray:
        kinds, kind, repeated = np.unique(of_runs, return_inverse=True, return_counts=True)
        of_arrivals = np.sort(of_arrivals)
        low, high = (np.searchsorted(of_arrivals, kinds, side) for side in ("left", "right"))
        return ((repeated - 1 + usual) / (high - low))[kind]

    shares = [share(of[runs.source_first], of[arrives]) for of in (trace.value, trace.track)]
    return -runs.lengths * np.log(np.maximum(usual, np.maximum(*shares)))


def _stop_dead(
    trace: SortedTracks, runs: SortedTracks, surprise: FloatArray, is_final: BoolArray
) -> BoolArray:
    """The final rests that are too long for chance, if most of them begin at full speed."""
    # Where tracks stop and go, a rest goes on as readily as those that have ended did.
    ended = runs.lengths[~trace.is_last[runs.source_last]]
    goes_on = (ended.sum() - len(ended) + 0.01) / (ended.sum() + 1)
    surprise = np.minimum(surprise, -runs.lengths * np.log(goes_on))
    is_final = is_final & (surprise > _SURE + np.log(trace.count))
    size, first = np.nan_to_num(np.abs(trace.step)), runs.source_first[is_final]
    before = np.mean([size[np.maximum(first - n, 0)] for n in (1, 2, 3)], axis=0)
    moves = trace.of_own_track(np.add, (size > 0).astype(int), first)
    is_fast = before * moves > _FULL_SPEED * trace.of_own_track(np.add, size, first)
    if len(first) < _LEVEL_COUNT:
        # One or two may be counts that linger, after falling by their least step.
        is_fast &= before > 1.5 * trace.of_own_track(np.fmin, np.where(size, size, np.nan), first)
    return is_final & (2 * is_fast.sum() > len(first))


def _chance_repeats(trace: SortedTracks) -> float:
    """About how often rounding alone repeats a value, from events that it makes as often.

    On any lattice, values return after two steps. On an even one, they move by its least step.
    A count that only falls moves to the next value that occurs, whatever was done to it since.
    """
    value, size = trace.value, np.abs(trace.step)
    moves = size > 0
    twice = moves[2:] & moves[1:-1]
    # Two steps spread over twice the area that one does.
    returns = 2 * len(value) * np.sum(twice & (value[2:] == value[:-2])) / max(1, twice.sum())
    # Counts that were scaled track by track lie on a lattice of each track's own.
    own = trace.of_own_track(np.minimum, np.where(moves, size, np.inf), np.flatnonzero(moves))
    least = max(
        np.sum(size[moves] < 1.001 * own.min()) - 1,
        np.sum(size[moves] < 1.001 * own) - trace.count,
    )
    levels, uses = np.unique(value[moves | trace.is_first], return_counts=True)
    shared = levels[uses > 1]
    neighbours = _between_neighbours(value, shared) & moves if len(shared) > 1 else 0
    return float(max(returns, least / 2, np.sum(neighbours) / 2))


def _between_neighbours(value: FloatArray, levels: FloatArray) -> BoolArray:
    rank = np.minimum(np.searchsorted(levels, value), len(levels) - 1)
    is_level = levels[rank] == value
    return is_level & np.roll(is_level, 1) & (np.abs(rank - np.roll(rank, 1)) == 1)


def _log_odds_of_catching_up(trace: SortedTracks, runs: SortedTracks) -> float:
    """After k held frames a step has k + 1 times the variance. After a rest it has the usual."""
    size = np.nan_to_num(np.abs(trace.step))
    after, own = size[runs.source_last + 1], size.copy()
    own[runs.source_last + 1] = 0
    count = trace.of_own_track(np.add, (own > 0).astype(int), runs.source_last)
    known = count > 0
    usual = trace.of_own_track(np.add, own, runs.source_last)[known] / count[known]
    square = (np.minimum(after[known], 1e6 * usual) / usual) ** 2 / _DEGREES
    frames = runs.lengths[known] + 1
    gain = np.log1p(square) - np.log1p(square / frames)
    return float(np.sum((_DEGREES + 1) / 2 * gain - np.log(frames) / 2))
