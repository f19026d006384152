"""Held values: a tracker repeats its last value until it finds the object again.

Rounding repeats values too, and so do counts, a floor or a ceiling, and an object at rest. The
thresholds that tell these apart are judgements, which benchmarks/filler.py tries.
"""

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.tracks.alignment.filler.trace import Trace, exceeds_chance
from targetstate.tracks.approaches import Spans

# A floor or a ceiling is one value that has at least so many of the stretches, and this share.
_LEVEL_COUNT, _LEVEL_SHARE = 3, 0.1
# Nothing measured to many digits rests for fewer frames than this, and then moves on.
_SHORTEST_REST = 4
# Among counts or rounded values, a stretch is taken as held only at odds of e to this power.
_SURE = 10
# Steps of this many times the least one do not die away as those of a count do.
_FULL_SPEED = 6
# Rounding that repeats fewer than this share of steps makes no such stretch.
_RARE = 0.02
# Of Student's t, which allows for steps that are not Gaussian.
_DEGREES = 4


def repeats(trace: Trace) -> BoolArray:
    """All repeats, or only long stretches where rounding makes the short ones."""
    runs = trace.runs(trace.step == 0)
    if len(runs.first) and np.any(np.abs(trace.step) > 0):
        chance, is_short = _chance_repeats(trace), runs.lengths < _SHORTEST_REST
        if not (_is_rare(chance, trace) or exceeds_chance(is_short.sum(), chance)):
            runs = runs.where(~is_short)
    return trace.within(runs)


def evident(trace: Trace) -> BoolArray:
    """The repeats that neither rounding nor rest explains."""
    runs = trace.runs(trace.step == 0)
    if not len(runs.first) or not np.any(np.abs(trace.step) > 0):
        return np.zeros(len(trace.value), bool)
    _, level, uses = np.unique(trace.value[runs.first], return_inverse=True, return_counts=True)
    is_own = uses[level] < max(_LEVEL_COUNT, _LEVEL_SHARE * len(level))
    is_open, is_leading = trace.is_last[runs.last], trace.is_first[runs.first - 1]
    is_short = runs.lengths < _SHORTEST_REST
    odds = _log_odds_of_catching_up(trace, runs.where(is_own & ~is_open))
    if np.all(trace.value % 1 == 0):
        is_held = is_own & (odds > _SURE)
    else:
        # A track may well begin at rest.
        is_held = is_own & (is_short | is_open | (~is_leading & (odds > 0)))
    chance = _chance_repeats(trace)
    if exceeds_chance(is_held.sum(), chance):
        return trace.within(runs.where(is_held))
    # Long stretches stand out even if they are few, or among many that chance makes.
    is_held &= _is_rare(chance, trace)
    if unit := _even_unit(trace):
        is_gap = is_own & ~is_open & ~is_leading & ~is_short
        is_held |= is_gap & (_log_odds_of_catching_up(trace, runs.where(is_gap)) > _SURE)
        is_held |= is_own & is_open & _stops_dead(trace, runs, unit)
    return trace.within(runs.where(is_held & ~is_short))


def _is_rare(chance: float, trace: Trace) -> bool:
    return bool(chance < _RARE * np.sum(np.abs(trace.step) > 0))


def _even_unit(trace: Trace) -> float | None:
    """The least step, if all others are multiples of it."""
    size = np.abs(trace.step)
    size = size[size > 0]
    with np.errstate(over="ignore", invalid="ignore"):
        units = size / size.min()
        return float(size.min()) if np.all(np.abs(units - np.rint(units)) < 0.01) else None


def _stops_dead(trace: Trace, runs: Spans, unit: float) -> BoolArray:
    """Whether a track goes from full speed to a rest that is too long for chance."""
    size = np.nan_to_num(np.abs(trace.step))
    resting = runs.lengths[~trace.is_last[runs.last]].sum()
    share = (resting + 1) / (resting + np.count_nonzero(size) + 1)
    is_long = runs.lengths * np.log(share) + np.log(trace.is_first.sum()) < -_SURE
    before = np.mean([size[np.maximum(runs.first - n, 0)] for n in (1, 2, 3)], axis=0)
    return is_long & (before > _FULL_SPEED * unit)


def _chance_repeats(trace: Trace) -> float:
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
        np.sum(size[moves] < 1.001 * own) - trace.is_first.sum(),
    )
    levels, uses = np.unique(value[moves | trace.is_first], return_counts=True)
    shared = levels[uses > 1]
    neighbours = _between_neighbours(value, shared) & moves if len(shared) > 1 else 0
    return float(max(returns, least / 2, np.sum(neighbours) / 2))


def _between_neighbours(value: FloatArray, levels: FloatArray) -> BoolArray:
    rank = np.minimum(np.searchsorted(levels, value), len(levels) - 1)
    is_level = levels[rank] == value
    return is_level & np.roll(is_level, 1) & (np.abs(rank - np.roll(rank, 1)) == 1)


def _log_odds_of_catching_up(trace: Trace, runs: Spans) -> float:
    """After k held frames a step has k + 1 times the variance. After a rest it has the usual."""
    size = np.nan_to_num(np.abs(trace.step))
    after, own = size[runs.last + 1], size.copy()
    own[runs.last + 1] = 0
    count = trace.of_own_track(np.add, (own > 0).astype(int), runs.last)
    known = count > 0
    usual = trace.of_own_track(np.add, own, runs.last)[known] / count[known]
    square = (np.minimum(after[known], 1e6 * usual) / usual) ** 2 / _DEGREES
    frames = runs.lengths[known] + 1
    gain = np.log1p(square) - np.log1p(square / frames)
    return float(np.sum((_DEGREES + 1) / 2 * gain - np.log(frames) / 2))
