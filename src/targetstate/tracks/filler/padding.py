"""Padding: while a tracker has no object, it writes a code such as 0 or -999."""

import numpy as np
from scipy.special import gammainc

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.tracks.filler.evidence import Ruling, Rulings, beyond_chance
from targetstate.tracks.filler.motion import AFTER, BEFORE, LEAP, Motion
from targetstate.tracks.filler.rounding import FINE
from targetstate.tracks.sorted_tracks import SortedTracks

# A tracker has so many codes at most. So many first or last samples are judged as codes too, if
# they lie so many usual steps away.
_MOST_CODES, _MOST_OUTER, _HUGE = 6, 30, 1000
# A step of fewer scales is an ordinary one. At most this share of steps ends on one given value.
_NEAR, _LANDING = 1.5, 0.01
# From a common start, the first step may be so many scales.
_FASTEST_START = 20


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


class Code:
    """The runs of one value, and how far off the steps `into` each and `out_of` it are, in scales.

    Where there is no such step, that is infinite. `size` is the lesser of the two.
    """

    def __init__(self, motion: Motion, runs: SortedTracks, is_away: BoolArray) -> None:
        """A neighbour that `is_away` from its track may be wild itself, and is no evidence."""
        self.motion, self.runs, self.value = motion, runs, runs.value[0]
        tracks, first, last = motion.tracks, runs.source_first, runs.source_last
        self.is_entered, self.is_left = ~tracks.is_first[first], ~tracks.is_last[last]
        self.into = self._borders(first, self.is_entered, BEFORE, is_away)
        self.out_of = self._borders(last + 1, self.is_left, AFTER, is_away)
        self.size = np.minimum(self.into, self.out_of)
        self.has_border = np.isfinite(self.size)
        # At each ordinary step, a track could have gone to the code instead, from so far.
        self.passed = np.sort(self._reach(motion.sample, BEFORE))
        self.nearer = np.asarray(np.searchsorted(self.passed, self.size))
        others = tracks.value[motion.is_ordinary]
        self.beyond = min(np.sum(others < self.value), np.sum(others > self.value))
        self.is_fine = np.mean((tracks.step == 0) & (tracks.value != self.value)) < FINE

    def rulings(self, target: float | None) -> Rulings:
        """For each of its samples, whether it is padding."""
        # A value that occurs once within a track may be wild. One amid a lattice is part of it.
        is_within = len(self.runs.value) == 1 and self.is_entered[0] and self.is_left[0]
        if is_within or (self.beyond and self.value and not self.is_fine):
            return np.zeros(len(self.runs.value), np.int8)
        # To leap on after a leap, or after standing quite still, is odder than a leap alone.
        is_still = (self.runs.lengths > 1) & (self.beyond == 0) & self.is_fine
        leaps_on = np.isfinite(self.out_of) & (self.is_entered | is_still)
        expected = self._expected(leaps_on, target)
        # A true arrival is not to be lost, so an end must be surer than a gap.
        is_odd, ruling = beyond_chance(expected, purity=0.99)
        is_gap, of_gaps = beyond_chance(np.where(leaps_on, expected, np.inf))
        if of_gaps >= ruling:
            is_odd, ruling = is_odd | is_gap, of_gaps
        if ruling == Ruling.FILLER:
            is_odd, ruling = self._extended(is_odd)
        if is_odd[self.has_border].all():
            is_odd[:] = True
        return np.repeat(is_odd * np.int8(ruling), self.runs.lengths)

    def _borders(
        self, steps: IntArray, exists: BoolArray, side: tuple[int], is_away: BoolArray
    ) -> FloatArray:
        sizes, known = np.full(len(steps), np.inf), np.flatnonzero(exists)
        neighbour = steps[known] - (side == BEFORE)
        further = self.motion.tracks.value.take(neighbour + side[0], mode="clip")
        known = known[~is_away[neighbour] | (further == self.value)]
        sizes[known] = self._reach(steps[known], side)
        return sizes

    def _reach(self, steps: IntArray, side: tuple[int]) -> FloatArray:
        """The code's distance from the sample on one side of each step, in that side's scale."""
        motion, tracks = self.motion, self.motion.tracks
        adjacent = np.minimum(steps + side[0], len(tracks.value) - 1)
        is_apart = np.all(tracks.value[[adjacent - 1, adjacent]] != self.value, axis=0)
        speed = np.where(is_apart & ~tracks.is_first[adjacent], np.abs(tracks.step[adjacent]), 0)
        value = tracks.value[steps - 1 if side == BEFORE else steps]
        scale = np.maximum.reduce([motion.scale(steps, steps, side), speed, motion.scale_at(value)])
        return np.abs(value - self.value) / (scale * motion.frames(steps - 1, steps))

    def _expected(self, leaps_on: BoolArray, target: float | None) -> FloatArray:
        """For each run, how many the motion would make from at least as far."""
        motion, into, size = self.motion, self.into, self.size
        # The motion lands exactly on a value only if it stops there, and not if tracks pass it.
        count, is_rarely_hit = self.has_border.sum(), self.beyond > 3 * np.sum(into < _NEAR) + 4
        is_passed = self.is_fine and is_rarely_hit and np.sum(size < _NEAR) < 0.8 * count - 3
        # A force may quicken the last step, by as much as those show that are no leaps.
        pull = np.median(into[into < LEAP]) if np.any(into < LEAP) and not is_passed else 0
        chance = motion.weight * motion.chance_of_step(np.maximum(0, self.passed - pull))
        expected = np.append(np.cumsum(chance[::-1])[::-1], 0)[self.nearer]
        # An extreme value that occurs once could have come of any step.
        is_extreme = len(self.runs.value) == 1 and self.value not in (0, target)
        tries = len(motion.level) if is_extreme else 1
        expected += tries * motion.chance_of_step(np.maximum(0, size - pull))
        expected[leaps_on] *= np.sqrt(motion.chance_of_step(self.out_of[leaps_on]))

        least = np.where(leaps_on, LEAP - 1, LEAP + pull)
        if is_passed:
            expected, least = expected * _LANDING, np.minimum(least, _NEAR)
        elif self._would_arrive(target) or np.any(size < LEAP - 1):
            expected[self._true_ends()] = np.inf
        expected[~self.has_border | (size < least) | self._true_starts(target)] = np.inf
        # If tracks leap to the value and move on from it, as after a reset, they may stop there.
        if np.sum(np.isfinite(into) & (into > LEAP) & (self.out_of < LEAP - 1)) > count / 2:
            expected[~self.is_left] = np.inf
        return expected

    def _would_arrive(self, target: float | None) -> bool:
        start = np.median(self.motion.level[self.motion.tracks.first])
        return target is None or np.sign(self.value - target) != np.sign(start - target)

    def _true_starts(self, target: float | None) -> BoolArray:
        """The runs that are how the motion starts: from one value, and fast, as a tool runs in."""
        is_start = ~self.is_entered & self.is_left & (self.runs.lengths == 1)
        is_common = is_start.sum() > max(2, 0.9 * self.motion.tracks.count) and self.value != target
        return is_start & (is_common and np.median(self.out_of[is_start]) < _FASTEST_START)

    def _true_ends(self) -> IntArray:
        """The runs that are how the motion ends, as at a limit of detection.

        They are reached from where the code is nearest, while a tracker loses its objects anywhere.
        So few tracks come nearer without going to it, and most others go from about as near.
        """
        motion, runs = self.motion, np.flatnonzero(np.isfinite(self.into))
        steps, is_end = self.runs.source_first[runs], np.zeros(len(runs), bool)
        distance, others = (
            np.abs(motion.level[n - 1] - self.value) for n in (steps, motion.sample)
        )
        # Far from all values, one or two tracks may be the nearest by chance.
        if not len(runs) or others.min() > 2 * np.ptp(others):
            return runs[is_end | motion.is_threshold(steps, self.value)]
        for own, rest in ((self.into[runs], self.passed), (distance, np.sort(others))):
            ending = np.searchsorted(np.sort(own), own, "right")
            is_rarely_passed = motion.weight * np.searchsorted(rest, own) < 2 * ending
            is_end |= (is_plain := is_rarely_passed & (own < 5 * np.median(own)))
            if is_plain.mean() > 0.5:
                # Such a limit is not sharp.
                is_end |= own < 1.25 * own[is_plain].max()
        return runs[is_end]

    def _extended(self, is_odd: BoolArray) -> tuple[BoolArray, Ruling]:
        """Once the code is known as one, it is so near the motion too, at the tracker's rate."""
        # Gaps, starts and ends are lost at rates of their own. So are ends that go on for some
        # frames, since a true arrival may close its track.
        is_gap, ruling = self.is_entered & self.is_left, Ruling.FILLER
        sorts = np.select([is_gap, self.is_left, self.runs.lengths > 1], [0, 1, 2], 3)
        for sort in range(4):
            own = (sorts == sort) & self.has_border
            is_odd[own], hidden = _with_nearer(is_odd[own], self.nearer[own], len(self.passed))
            # The motion would have to touch the code and go on, so gaps need less proof than ends.
            if sort == 0 and gammainc(np.sum(own & ~is_odd), 2 * hidden) > 0.01:
                is_odd[own] = True
            elif hidden > 3 * np.sqrt(np.sum(~is_odd & self.has_border)) > 0:
                ruling = Ruling.DOUBTFUL
        return is_odd, ruling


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
