"""Interpolated values: a tracker closes a gap with a straight line.

Smooth or rounded values lie on lines too, and so does an object that runs. But a run goes on at
the speed of a step, while a gap is crossed only as fast as the track wanders.
"""

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.tracks.filler import evidence
from targetstate.tracks.filler.evidence import SHORT, Ruling, Rulings
from targetstate.tracks.filler.motion import AFTER, BEFORE, Motion, quantile_of_positive
from targetstate.tracks.filler.rounding import last_digit, off_the_lattice, some_of
from targetstate.tracks.sorted_tracks import SortedTracks

# A line stands out only in a track so rough that chance would make it less often than this.
_ROUGH = 0.1
# A bend of less than this part of the last digit is none.
_EXACT = 0.1
_PIECE = 2**15


def on_a_line(tracks: SortedTracks) -> Rulings:
    """For each sample, whether it lies on the line between its neighbours, as filler."""
    digit = last_digit(tracks.value)
    bend = _bend(tracks, 1, digit)
    is_straight = bend <= 1
    found = (bend < _EXACT) * np.int8(Ruling.UNUSUAL)
    if not is_straight.any():
        return found
    # On a lattice, a step is as often like the next but one as it is like the next.
    some = some_of(tracks)
    least = last_digit(some.value)
    is_bent = (bends := _bend(some, 1, least)) > 1
    rare = 0.3 / (is_bent.sum() + 1)
    lattice = rare + np.sum((_bend(some, 2, least) <= 1) & is_bent) / (is_bent.sum() + 1)
    if _are_measured(some, bends, least):
        return found

    # Where a track is smooth, it bends by little more than the last digit in any case.
    runs = tracks.runs(is_straight)
    first, last = runs.source_first, runs.source_last
    sides = (tracks.beside(first, last, side, 2 * SHORT) for side in (BEFORE, AFTER))
    before, after = (
        quantile_of_positive(np.where(is_own & (bend[rows] > 1), bend[rows], 0), 0.5)
        for rows, is_own in sides
    )
    # A few bends may be small by chance in a movie that is rough.
    is_rough = is_bent.any() and np.median(bends[is_bent]) > 1 / _ROUGH
    usual = (before + after) / 2 if is_rough else np.minimum(before, after)
    usual = np.where(before * after > 0, usual, before + after)
    chance = np.maximum(1 / np.maximum(usual, 1), lattice)
    stands_out = (usual > (0.5 if is_rough else 1) / _ROUGH) & (lattice < _ROUGH)
    stands_out &= np.abs(tracks.step[[first, last + 1]]).min(axis=0) > 2 * digit[first]
    # The motion stays on its lattice, and a line between two of its values need not.
    is_off = np.logical_or.reduceat(off_the_lattice(runs.value, some.value[is_bent]), runs.first)
    chance[is_off], stands_out[is_off] = rare, True
    found = np.maximum(found, evidence.of_samples(is_straight, runs, stands_out.astype(np.int8)))
    expected = np.where(stands_out, np.sum(bend >= 0) * chance**runs.lengths, np.inf)
    if evidence.beyond_chance(expected, purity=0.3)[1] < Ruling.DOUBTFUL:
        return found
    motion = Motion(tracks, ~(is_straight | np.roll(is_straight, 1)))
    if not motion.is_known:
        return found
    frames = motion.frames(first - 1, last + 1)
    chord = (tracks.value[last + 1] - tracks.value[first - 1]) / motion.mean_step(first, last + 1)
    odds = evidence.log_odds(chord, motion.spread(frames), frames)
    limits = (evidence.IMPLAUSIBLE, evidence.IMPLAUSIBLE)
    judged = evidence.beyond_rivals(expected, odds, runs.lengths < SHORT, limits)
    return np.maximum(found, evidence.of_samples(is_straight, runs, judged))


def _are_measured(tracks: SortedTracks, bend: FloatArray, digit: FloatArray) -> bool:
    """Whether the values on lines occur elsewhere too, as few points between two samples do.

    They are then part of an uneven lattice, such as the products of a rounded length and width.
    """
    bent, straight = np.flatnonzero(bend > 1), np.flatnonzero(bend <= 1)
    measured = np.sort(tracks.value[bent])

    def share_that_occur(rows: IntArray) -> float:
        line, reach = tracks.value[[rows - 1, rows + 1]].mean(axis=0), digit[rows] / 2
        below, above = np.searchsorted(measured, [line - reach, line + reach])
        return np.sum(above > below) / max(1, len(rows))

    by_chance = share_that_occur(bent)
    return by_chance < 0.5 and share_that_occur(straight) > (1 + by_chance) / 2


def _bend(tracks: SortedTracks, lag: int, digit: FloatArray) -> FloatArray:
    """How far each step differs from a later one, over the most that rounding would make it.

    It is NaN if the step is flat, or none follows.
    """
    step, duration = tracks.step, np.diff(tracks.time, prepend=0.0)
    bend = np.full(len(step), np.nan)
    # In pieces that fit the processor's cache, this is several times quicker.
    for start in range(0, len(step) - lag, _PIECE):
        now = slice(start, min(start + _PIECE, len(step) - lag))
        later = slice(now.start + lag, now.stop + lag)
        across = step[later] * duration[now] - step[now] * duration[later]
        bend[now] = 2 * across / (duration[now] + duration[later])
    bend[(step == 0) | tracks.is_last] = np.nan
    bend /= digit
    return np.abs(bend, out=bend)
