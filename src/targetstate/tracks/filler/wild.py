"""Wild samples: a track leaps away, as to a mislinked spot, and then back."""

import numpy as np

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.tracks.filler.evidence import Ruling, Rulings, beyond_chance
from targetstate.tracks.filler.motion import BOTH, LEAP, Motion

# A track returns from a wild excursion after so many samples. If it lies so many scales away, it
# may be long.
_BRIEF, _FAR, _LONG = 3, 10, 10


class Excursions:
    """The `first` and `last` rows of short stretches that a track leaps to, and then back from.

    They lie at least a `height` away, which is `size` in scales. On its return, the track may
    `miss` its former value by a part of the height.
    """

    def __init__(self, motion: Motion, large: IntArray, target: float | None) -> None:
        """Only the `large` steps are looked at."""
        self._motion, self._target = motion, np.nan if target is None else target
        tracks, value = motion.tracks, motion.tracks.value
        into, out_of = _there_and_back(motion, large)
        before, after = value[into - 1], value[out_of]
        own = value[np.minimum(into + np.arange(_LONG)[:, None], out_of - 1)]
        beyond = np.maximum(own - np.maximum(before, after), np.minimum(before, after) - own)
        height, miss = beyond.min(axis=0), np.abs(after - before)
        returns = (miss < height) & (height > motion.usual)
        into, out_of, height, miss = (array[returns] for array in (into, out_of, height, miss))

        # True samples between two wild ones are no excursion: the track around is at their value.
        rows, is_own = tracks.beside(into, out_of - 1, BOTH, _LONG)
        around = np.sort(np.where(is_own, value[rows], np.inf), axis=1)
        level = around[np.arange(len(into)), is_own.sum(axis=1) // 2]
        borders = np.abs(value[[into - 1, out_of]] - level).max(axis=0)
        is_between = 2 * np.abs(own[:, returns] - level).min(axis=0) < borders

        frames = np.maximum(motion.frames(into - 1, into), motion.frames(out_of - 1, out_of))
        scale = motion.scale(into, out_of) * motion.spread(frames)
        is_too_long = (out_of - into > _BRIEF) & (height < _FAR * scale)
        self.first, self.last, self.height = into, out_of - 1, height
        self.size = np.where(is_between | is_too_long, 0, height / scale)
        self.miss = np.where(miss > 3 * scale, miss / height, 0)
        self.would_arrive = np.sign(motion.level[[into - 1, into]] - self._target).prod(axis=0) <= 0

    def plain(self) -> BoolArray:
        """Which of all samples lie plainly away from their track."""
        least = np.where(self.would_arrive, LEAP / 2, LEAP - 1)
        return self._of_samples((self.size > least) & (self.miss < 1 / 2))

    def rulings(self, padding: Rulings, least: float = 0) -> Rulings:
        """For each of all samples, whether it is wild, and at `least` so many usual steps off."""
        expected, motion = self._expected(), self._motion
        expected[self.height < least * motion.scale_at(motion.level[self.first - 1])] = np.inf
        # Between two gaps, a true sample looks like an excursion from their padding.
        for rows in (self.first - 1, self.first, self.last + 1):
            expected[padding[rows] == Ruling.FILLER] = np.inf
        is_wild, ruling = beyond_chance(expected, purity=0.6)
        return self._of_samples(is_wild) * np.int8(ruling)

    def _expected(self) -> FloatArray:
        """How many that are as large the motion would make: a leap, and then one that leads back.

        If the movie has such leaps that last, half of them may as well be undone.
        """
        motion, level = self._motion, self._motion.level
        # Where the noise grows with the value, the way back may be an ordinary step.
        back = np.minimum(self.size, self.height / motion.scale_at(level[self.last]))
        size = np.where(motion.may_take(self.last + 1), back, self.size)
        leap = motion.chance_of_step(size)
        and_back = leap * np.maximum(np.sqrt(leap), self.miss)
        # A leap that lasts counts if it is as large in scales, or as large outright.
        lasting = np.maximum(motion.share_of_steps(size), motion.share_of_leaps(self.height))
        if motion.is_threshold(self.first[self.would_arrive & (self.size > LEAP)], self._target):
            lasting[self.would_arrive] = np.inf
        return len(level) * (self.last - self.first + 1) * np.maximum(and_back, lasting) / 2

    def _of_samples(self, chosen: BoolArray) -> BoolArray:
        is_in = np.zeros(len(self._motion.level), bool)
        is_in[np.minimum(self.first[chosen] + np.arange(_LONG)[:, None], self.last[chosen])] = True
        return is_in


def _there_and_back(motion: Motion, large: IntArray) -> IntArray:
    """Two rows: large steps, and later ones of their track that may undo them."""
    tracks = motion.tracks
    huge = large[np.abs(tracks.step[large]) > _FAR * motion.usual / 2]
    found = []
    for steps, shortest, longest in ((large, 1, _BRIEF), (huge, _BRIEF + 1, _LONG)):
        for between in range(1, longest + 1):
            lengths = steps[between:] - steps[:-between]
            places = np.flatnonzero((shortest <= lengths) & (lengths <= longest))
            found.append([steps[places], steps[places + between]])
    into, out_of = pairs = np.hstack(found)
    miss = np.abs(tracks.value[out_of] - tracks.value[into - 1])
    is_own = np.searchsorted(tracks.last, into) == np.searchsorted(tracks.last, out_of)
    return pairs[:, is_own & (miss < np.abs(tracks.step[into]))]
