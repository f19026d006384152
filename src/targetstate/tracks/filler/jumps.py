"""Samples that are too far for the motion: wild ones, and padding with a code such as 0 or -999."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.tracks.filler.evidence import Finding, Findings, beyond_chance
from targetstate.tracks.filler.motion import AFTER, BEFORE, BOTH, Motion
from targetstate.tracks.sorted_tracks import SortedTracks

# A step is looked at if it is so many times the movie's median step.
_LOOKED_AT = 3
# A step of more than so many scales is a leap.
_LEAP = 4
# A track returns from a wild excursion after at most so many samples.
_LONGEST_EXCURSION = 3
_MOST_CODES = 6


def too_far(tracks: SortedTracks, target: float | None) -> tuple[Findings, Findings]:
    """For each sample, whether it is padding, and whether it is wild."""
    padding, wild = np.zeros((2, len(tracks.value)), np.int8)
    everything = Motion(tracks, ~tracks.is_first)
    if not everything.is_known:
        return padding, wild
    # The lower quantile holds even where most steps are to or from padding.
    low, median = np.quantile(np.abs(tracks.step[everything.sample]), [0.2, 0.5])
    large = np.flatnonzero(np.abs(tracks.step) > _LOOKED_AT * min(median, 4 * low))
    if not len(large):
        return padding, wild
    codes, excursions = _codes(tracks, large, target), _excursions(everything, large)

    # What is on trial must not testify for the motion.
    is_away = np.zeros(len(tracks.value), bool)
    is_away[excursions.rows((excursions.size > _LEAP - 1) & (excursions.miss < 1 / 3))] = True
    is_suspect = is_away | np.isin(tracks.value, codes)
    motion = Motion(tracks, ~(is_suspect | np.roll(is_suspect, 1)))
    if not motion.is_known:
        return padding, wild
    for code in codes:
        runs = tracks.runs(is_code := tracks.value == code)
        # A value that occurs once is no code if it may be wild, or its neighbour may be.
        row = runs.source_first[0]
        is_outer = (tracks.is_first | tracks.is_last)[row]
        if len(runs.value) > 1 or (is_outer and not is_away[max(0, row - 1) : row + 2].any()):
            padding[is_code] = np.repeat(_padding(motion, runs), runs.lengths)
    excursions = _excursions(motion, large)
    expected = _expected_excursions(motion, excursions)
    # Between two gaps, a true sample looks like an excursion from their padding.
    is_padding = padding == Finding.FILLER
    expected[is_padding[excursions.first - 1] | is_padding[excursions.last + 1]] = np.inf
    expected[is_padding[excursions.first]] = np.inf
    is_wild, finding = beyond_chance(expected, purity=0.6)
    wild[excursions.rows(is_wild)] = finding
    return padding, wild


class _Excursions(NamedTuple):
    """The `first` and `last` rows of short stretches that a track leaps to, and then back from.

    They lie at least a `height` away, which is `size` in scales. On its return, the track may
    `miss` its former value by a part of the height.
    """

    first: IntArray
    last: IntArray
    height: FloatArray
    size: FloatArray
    miss: FloatArray

    def rows(self, chosen: BoolArray) -> IntArray:
        offsets = np.arange(_LONGEST_EXCURSION)[:, None]
        return np.minimum(self.first[chosen] + offsets, self.last[chosen])


def _excursions(motion: Motion, large: IntArray) -> _Excursions:
    tracks, value = motion.tracks, motion.tracks.value
    lengths = range(1, _LONGEST_EXCURSION + 1)
    into = np.concatenate([large[:-n] for n in lengths])
    out_of = np.concatenate([large[n:] for n in lengths])
    is_near = (out_of - into <= _LONGEST_EXCURSION) & (tracks.track[into] == tracks.track[out_of])
    into, out_of = into[is_near], out_of[is_near]
    before, after = value[into - 1], value[out_of]
    own = value[np.minimum(into + np.arange(_LONGEST_EXCURSION)[:, None], out_of - 1)]
    beyond = np.maximum(own - np.maximum(before, after), np.minimum(before, after) - own)
    height, miss = beyond.min(axis=0), np.abs(after - before)
    nearest = np.choose(beyond.argmin(axis=0), own)
    returns = (miss < height) & (height > motion.usual)
    into, out_of, height, miss = (array[returns] for array in (into, out_of, height, miss))

    # A true sample between two wild ones is no excursion: the track around it is at its value.
    rows, is_own = tracks.beside(into - 1, out_of, BOTH, _LONGEST_EXCURSION + 1)
    around = value[rows]
    is_alike = np.abs(around - nearest[returns, None]) < np.abs(around - value[into - 1, None])
    is_between = 2 * np.sum(is_alike & is_own, axis=1) > is_own.sum(axis=1)
    frames = np.maximum(motion.frames(into - 1, into), motion.frames(out_of - 1, out_of))
    scale = motion.scale(into, out_of) * frames
    size = np.where(is_between, 0, height / scale)
    return _Excursions(into, out_of - 1, height, size, np.where(miss > 3 * scale, miss / height, 0))


def _expected_excursions(motion: Motion, excursions: _Excursions) -> FloatArray:
    """How many that are as large the motion would make: a leap, and then one that leads back.

    If the movie has such leaps that last, half of them may as well be undone.
    """
    height, lengths = excursions.height, excursions.last - excursions.first + 1
    # Where the noise grows with the value, the way back may be an ordinary step.
    size = np.minimum(
        excursions.size, height / motion.scale_at(motion.tracks.value[excursions.last])
    )
    leap = motion.chance_of_step(size)
    and_back = leap * np.maximum(np.sqrt(leap), excursions.miss)
    # A leap that lasts counts if it is as large in scales, or as large outright.
    lasting = np.maximum(motion.share_of_steps(size), motion.share_of_leaps(height, _LEAP))
    return len(motion.tracks.value) * lengths * np.maximum(and_back, lasting) / 2


def _codes(tracks: SortedTracks, large: IntArray, target: float | None) -> FloatArray:
    """The values that tracks leap to or from, if they are special or many tracks share them."""
    value = tracks.value
    levels, uses = np.unique(
        value[np.append(large, large[np.diff(large, prepend=0) != 1] - 1)], return_counts=True
    )
    is_special = np.isin(levels, [0, target or 0, value.min(), value.max()])
    # Among counts or rounded values every value is shared, and a code has to stand out.
    others = np.sort(uses)[-_MOST_CODES] if len(uses) > _MOST_CODES else 1
    return levels[is_special | (uses > others + 1 + 3 * np.sqrt(others - 1))]


def _padding(motion: Motion, runs: SortedTracks) -> Findings:
    """For each run of one code, whether it is padding.

    Tracks may truly reach the value, as they do the target or a limit of detection. But then they
    do so from where it is nearest, while a tracker loses its objects anywhere.
    """
    tracks, code = motion.tracks, runs.value[0]
    first, last = runs.source_first, runs.source_last
    is_entered, is_left = ~tracks.is_first[first], ~tracks.is_last[last]
    has_border = is_entered | is_left
    size = np.full(runs.count, np.inf)
    size[is_entered] = _reach(motion, code, first[is_entered], BEFORE)
    size[is_left] = np.minimum(size[is_left], _reach(motion, code, last[is_left] + 1, AFTER))

    # At each ordinary step, a track could have gone to the code instead. A force may quicken that
    # last step, by as much as those show that are no leaps.
    passed = np.sort(_reach(motion, code, motion.sample, BEFORE))
    near = size[is_entered & (size < _LEAP)]
    pull = np.median(near) if len(near) else 0
    chance = motion.weight * motion.chance_of_step(np.maximum(0, passed - pull))
    nearer = np.searchsorted(passed, size)
    expected = np.append(np.cumsum(chance[::-1])[::-1], 0)[nearer]
    leap = motion.chance_of_step(np.maximum(0, size - pull))
    # To leap on after a leap, or after standing quite still, is odder than a leap alone.
    expected = (expected + leap) * np.where(
        is_left & (is_entered | (runs.lengths > 1)), leap, 1
    ) ** 0.5
    expected[~has_border | (size < pull + _LEAP)] = np.inf

    # Where few tracks come nearer without going to the code, that is how the motion ends, unless
    # most of them go there from much nearer.
    distance = np.abs(tracks.value[first[is_entered] - 1] - code)
    others = np.sort(np.abs(tracks.value[motion.sample - 1] - code))
    if others[0] < 2 * np.ptp(others) and is_entered.any():
        for own, rest in ((size[is_entered], passed), (distance, others)):
            ending = np.searchsorted(np.sort(own), own, "right")
            is_end = motion.weight * np.searchsorted(rest, own) < 2 * ending
            is_end &= own < 5 * np.median(own)
            expected[np.flatnonzero(is_entered)[is_end]] = np.inf
    is_odd, finding = beyond_chance(expected, purity=0.99)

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
    return np.where(is_odd, finding, Finding.MOTION).astype(np.int8)


def _reach(motion: Motion, code: float, steps: IntArray, side: tuple[int]) -> FloatArray:
    """The code's distance from the sample on one side of each step, in that side's scale."""
    tracks = motion.tracks
    adjacent = np.minimum(steps + side[0], len(tracks.value) - 1)
    speed = np.where(motion.is_ordinary[adjacent], np.abs(tracks.step[adjacent]), 0)
    value = tracks.value[steps - 1 if side == BEFORE else steps]
    scale = np.maximum.reduce([motion.scale(steps, steps, side), speed, motion.scale_at(value)])
    return np.abs(value - code) / (scale * motion.frames(steps - 1, steps))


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
