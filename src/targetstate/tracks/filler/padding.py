"""Padding: while a tracker has no object, it writes a code such as 0 or -999."""

import numpy as np
from scipy.special import gammainc

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.tracks.filler.evidence import Finding, Findings, beyond_chance
from targetstate.tracks.filler.motion import AFTER, BEFORE, LEAP, Motion
from targetstate.tracks.filler.rounding import FINE
from targetstate.tracks.sorted_tracks import SortedTracks

_MOST_CODES, _MOST_OUTER, _HUGE = 6, 30, 1000
# A step of fewer scales is an ordinary one. At most this share of steps ends on one given value.
_NEAR, _LANDING = 1.5, 0.01


def codes_among(motion: Motion, large: IntArray, target: float | None) -> FloatArray:
    """The values that the `large` steps join, if they are special or many tracks share them."""
    tracks, value = motion.tracks, motion.tracks.value
    # A wild first or last sample has no return, and so is judged as a code.
    huge = large[np.abs(tracks.step[large]) > _HUGE * motion.usual]
    outer = np.append(huge[tracks.is_last[huge]], huge[tracks.is_first[huge - 1]] - 1)
    special = [0, target or 0, value.min(), value.max(), *value[outer[:_MOST_OUTER]]]
    rows = np.append(large, large[np.diff(large, prepend=-1) != 1] - 1)
    levels, uses = np.unique(value[rows], return_counts=True)
    # Among counts or rounded values every value is shared, and a code has to stand out.
    others = np.sort(uses)[-_MOST_CODES] if len(uses) > _MOST_CODES else 1
    return levels[np.isin(levels, special) | (uses > others + 1 + 3 * np.sqrt(others - 1))]


def padding_of(
    motion: Motion, runs: SortedTracks, is_away: BoolArray, target: float | None
) -> Findings:
    """For each sample in the runs of one code, whether it is padding.

    A neighbour that `is_away` from its track may be wild itself, and is no evidence.
    """
    tracks, code = motion.tracks, runs.value[0]
    first, last = runs.source_first, runs.source_last
    is_entered, is_left = ~tracks.is_first[first], ~tracks.is_last[last]
    # A value that occurs once, within a track, is no code. It may be wild.
    if len(runs.value) == 1 and is_entered[0] and is_left[0]:
        return np.zeros(1, np.int8)
    into, out_of = np.full((2, runs.count), np.inf)
    for sizes, steps, side in ((into, first, BEFORE), (out_of, last + 1, AFTER)):
        known = np.flatnonzero(is_entered if side == BEFORE else is_left)
        neighbour = steps[known] - (side == BEFORE)
        further = np.take(tracks.value, neighbour + side[0], mode="clip")
        known = known[~is_away[neighbour] | (further == code)]
        sizes[known] = _reach(motion, code, steps[known], side)
    size = np.minimum(into, out_of)
    has_border = np.isfinite(size)

    # The motion lands exactly on a value only if it stops there. If tracks pass it, they do not.
    others, near = tracks.value[motion.is_ordinary], np.sum(size < _NEAR)
    beyond = min(np.sum(others < code), np.sum(others > code))
    is_fine = np.mean((tracks.step == 0) & (tracks.value != code)) < FINE
    if beyond and code and not is_fine:
        return np.zeros(len(runs.value), np.int8)
    is_passed = is_fine and beyond > 3 * near + 4 and near < 0.6 * has_border.sum() - 1
    # At each ordinary step, a track could have gone to the code instead. A force may quicken that
    # last step, by as much as those show that are no leaps.
    passed = np.sort(_reach(motion, code, motion.sample, BEFORE))
    pull = np.median(into[into < LEAP]) if np.any(into < LEAP) and not is_passed else 0
    chance = motion.weight * motion.chance_of_step(np.maximum(0, passed - pull))
    nearer = np.asarray(np.searchsorted(passed, size))
    expected = np.append(np.cumsum(chance[::-1])[::-1], 0)[nearer]
    # An extreme value that occurs once could have come of any step.
    tries = len(tracks.value) if len(runs.value) == 1 and code not in (0, target) else 1
    expected += tries * motion.chance_of_step(np.maximum(0, size - pull))
    # To leap on after a leap, or after standing quite still, is odder than a leap alone.
    leaps_on = np.isfinite(out_of) & (is_entered | ((runs.lengths > 1) & (beyond == 0)))
    expected[leaps_on] *= np.sqrt(motion.chance_of_step(out_of[leaps_on]))
    least = np.where(leaps_on, LEAP - 1, LEAP + pull)
    if is_passed:
        expected, least = expected * _LANDING, np.minimum(least, _NEAR)
    elif _may_be_reached(tracks, code, target) or np.any(size < LEAP - 1):
        entered = np.flatnonzero(np.isfinite(into))
        expected[entered[_are_ends(motion, code, first[entered], into[entered], passed)]] = np.inf
    expected[~has_border | (size < least)] = np.inf
    # If tracks leap to the value and move on from it, as after a reset, they may stop there too.
    if np.sum(np.isfinite(into) & (into > LEAP) & (out_of < LEAP - 1)) > has_border.sum() / 2:
        expected[~is_left] = np.inf
    # A true arrival is not to be lost, so an end must be surer than a gap.
    is_odd, finding = beyond_chance(expected, purity=0.99)
    is_gap, of_gaps = beyond_chance(np.where(leaps_on, expected, np.inf))
    if of_gaps >= finding:
        is_odd, finding = is_odd | is_gap, of_gaps

    # Gaps, starts and ends are lost at rates of their own. So are ends that go on for some frames,
    # since a true arrival may close its track.
    sorts = np.select([is_entered & is_left, is_left, runs.lengths > 1], [0, 1, 2], 3)
    for sort in range(4) if finding == Finding.FILLER else ():
        alike = (sorts == sort) & has_border
        is_odd[alike], hidden = _with_nearer(is_odd[alike], nearer[alike], len(passed))
        # The motion would have to touch the code and go on, so gaps need less proof than ends.
        if sort == 0 and gammainc(np.sum(alike & ~is_odd), 2 * hidden) > 0.01:
            is_odd[alike] = True
        elif hidden > 3 * np.sqrt(np.sum(~is_odd & has_border)) > 0:
            finding = Finding.DOUBTFUL
    if is_odd[has_border].all():
        is_odd[:] = True
    return np.repeat(np.where(is_odd, finding, Finding.MOTION).astype(np.int8), runs.lengths)


def _reach(motion: Motion, code: float, steps: IntArray, side: tuple[int]) -> FloatArray:
    """The code's distance from the sample on one side of each step, in that side's scale."""
    tracks = motion.tracks
    adjacent = np.minimum(steps + side[0], len(tracks.value) - 1)
    speed = np.where(motion.is_ordinary[adjacent], np.abs(tracks.step[adjacent]), 0)
    value = tracks.value[steps - 1 if side == BEFORE else steps]
    scale = np.maximum.reduce([motion.scale(steps, steps, side), speed, motion.scale_at(value)])
    return np.abs(value - code) / (scale * motion.frames(steps - 1, steps))


def _may_be_reached(tracks: SortedTracks, code: float, target: float | None) -> bool:
    """Whether the code could be an arrival."""
    start = float(np.median(tracks.value[tracks.first]))
    return target is None or np.sign(code - target) != np.sign(start - target)


def _are_ends(
    motion: Motion, code: float, steps: IntArray, size: FloatArray, passed: FloatArray
) -> BoolArray:
    """Which of the steps to a code are how the motion ends, as at a limit of detection.

    Such steps come from where the code is nearest, while a tracker loses its objects anywhere. So
    few tracks come nearer without going to it, and most of the others go from about as near.
    """
    value, is_end = motion.tracks.value, np.zeros(len(steps), bool)
    distance, others = np.abs(value[steps - 1] - code), np.abs(value[motion.sample - 1] - code)
    # Far from all values, one or two tracks may be the nearest by chance.
    if not len(steps) or others.min() > 2 * np.ptp(others):
        return is_end | motion.is_threshold(steps, code)
    for own, rest in ((size, passed), (distance, np.sort(others))):
        ending = np.searchsorted(np.sort(own), own, "right")
        is_rarely_passed = motion.weight * np.searchsorted(rest, own) < 2 * ending
        is_end |= is_rarely_passed & (own < 5 * np.median(own))
    return is_end


def _with_nearer(is_odd: BoolArray, nearer: IntArray, samples: int) -> tuple[BoolArray, float]:
    """Add the runs nearer to the code, for as long as the tracker's losses explain half of them.

    Of all the `samples` that tracks passed through, so many are `nearer` than each run's border.
    Also returns how many losses are expected among the runs that remain.
    """
    if is_odd.all() or not is_odd.any():
        return is_odd, 0
    rest = np.flatnonzero(~is_odd)
    rest = rest[np.argsort(-nearer[rest])]
    # Losses may be rarer near the code than far from it, so the nearest few set a rate too.
    odd = np.sort(nearer[is_odd])
    spans = np.array([samples, odd[:8][-1]]) - nearer[rest[0]]
    rate = np.min(np.array([len(odd), len(odd[:8])]) / np.maximum(1, spans))
    # Taking a run takes the range of distances down to the next.
    ranges = -np.diff(nearer[rest], append=0)
    taken = np.append(0, np.cumsum(2 * rate * ranges - 1)).argmax()
    return is_odd | np.isin(np.arange(len(is_odd)), rest[:taken]), rate * ranges[taken:].sum()
