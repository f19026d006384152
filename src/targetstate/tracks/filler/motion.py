"""What the tracks' own steps say of their motion. Every suspect sample is measured against this.

No law of force or noise is assumed. A step has the size of the steps beside it, and Student's t
describes by how much it may exceed them.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import stdtr, stdtrit

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.tracks.sorted_tracks import SortedTracks

BEFORE, AFTER, BOTH = (-1,), (1,), (-1, 1)
# A step of more than so many scales is a leap.
LEAP = 4
# So many steps on a side describe the motion at a sample.
_WINDOW = 8
# So many steps describe a whole movie well enough.
_SAMPLED = 30_000
# The degrees of freedom that the t may have. Even Gaussian steps get tails heavier than their own.
_DEGREES = np.array([1, 1.5, 2, 3, 4, 5, 7, 10, 14, 20])
# The scale is the upper quartile of the steps' sizes. Gaussian steps have these ratios.
_QUARTILE, _QUARTILE_OVER_MEAN, _QUARTILE_OVER_MEDIAN = 0.75, 1.44, 1.71
# A track that seems quiet is still granted this part of the movie's scale.
_QUIETEST = 0.3
# The scale at a value is only known to about this factor.
_UNCERTAINTY = 1.2
# Tracks are smooth if this share of their steps is nearer to the step before than to 0.
_SMOOTH = 0.45
# In averages, a step counts as at most so many times the movie's scale.
_LARGEST_USUAL = 3
# Beyond so many frames, motion that nobody saw is taken to diffuse.
_LONGEST_LAG = 30


class Motion:
    """The motion that the `ordinary` steps show. A step belongs to the sample that it leads to."""

    def __init__(
        self, tracks: SortedTracks, ordinary: BoolArray, level: FloatArray | None = None
    ) -> None:
        """If the tracks were freed of their drift, `level` has their values as they were."""
        self.tracks, self.level = tracks, tracks.value if level is None else level
        self.is_ordinary = ordinary & (tracks.step != 0) & ~tracks.is_first
        rows = np.flatnonzero(self.is_ordinary)
        # Each step in the sample stands for so many.
        self.weight = 1 + len(rows) // _SAMPLED
        self.sample = rows[:: self.weight].copy()

    @property
    def is_known(self) -> bool:
        return len(self.sample) > 1

    def without(self, suspects: BoolArray) -> "Motion":
        """What is on trial must not testify for the motion."""
        is_involved = suspects | np.roll(suspects, 1)
        return Motion(self.tracks, self.is_ordinary & ~is_involved, self.level)

    def without_drift(self) -> "Motion | None":
        """What remains once the running median of the speed is taken off, if tracks are smooth."""
        tracks, step = self.tracks, self.tracks.step
        now, before = step[self.sample], step[self.sample - 1]
        if np.mean(np.abs(now - before) < np.abs(now)) < _SMOOTH:
            return None
        duration = np.diff(tracks.time, prepend=0.0)
        speed = step / duration
        speed[tracks.first] = np.nan_to_num(speed.take(tracks.first + 1, mode="clip"))
        drift = median_filter(speed, _WINDOW + 1)
        # A step that is the median itself leaves nothing but floating-point error.
        speed /= drift
        is_other = (speed < 1 - 1e-4) | (speed > 1 + 1e-4)
        drift *= duration
        drift[tracks.first] = 0
        path = np.subtract(tracks.value, np.cumsum(drift, out=drift), out=drift)
        motion = Motion(replace(tracks, value=path), is_other, tracks.value)
        return motion if motion.is_known else None

    def large_steps(self) -> IntArray:
        """Those that are worth a look."""
        # The lower quantile holds even where most steps are to or from padding.
        low, median = np.quantile(np.abs(self.tracks.step[self.sample]), [0.2, 0.5])
        return np.flatnonzero(np.abs(self.tracks.step) > _LARGEST_USUAL * min(median, 4 * low))

    @cached_property
    def usual(self) -> float:
        """The scale of the whole movie's steps."""
        sizes = np.abs(self.tracks.step[self.sample])
        median, quartile = np.quantile(sizes, [0.5, _QUARTILE], method="lower")
        # Over a quarter of the steps may lead to or from filler.
        return float(min(quartile, _LARGEST_USUAL * median))

    def frames(self, start: IntArray, end: IntArray) -> FloatArray:
        """The time between two samples in frames, and at least 1."""
        return np.maximum(1, (self.tracks.time[end] - self.tracks.time[start]) / self._frame)

    @cached_property
    def _frame(self) -> float:
        return float(np.median(self.tracks.time[self.sample] - self.tracks.time[self.sample - 1]))

    def scale(self, into: IntArray, out_of: IntArray, sides: tuple[int, ...] = BOTH) -> FloatArray:
        """The size of the steps before the step `into` a stretch, and after the step `out_of` it.

        A few steps may all be small by chance, so the scale is no less than the track's own. Steps
        count for less if they are from values where all tracks move faster than here.
        """
        tracks, value = self.tracks, self.level
        here = np.max([self.scale_at(value[out_of if s > 0 else into - 1]) for s in sides], axis=0)
        here *= _UNCERTAINTY
        rows, is_own = tracks.beside(into, out_of, sides, _WINDOW)
        sizes = np.where(is_own & self.is_ordinary[rows], np.abs(tracks.step[rows]), 0)
        sizes *= np.minimum(1, here[:, None] / np.interp(value[rows - 1], *self._by_value[:2]))
        # Both sides give enough steps for the median, which other wild samples spoil less.
        local = quantile_of_positive(sizes, _QUARTILE)
        if sides == BOTH:
            local = np.minimum(local, _QUARTILE_OVER_MEDIAN * quantile_of_positive(sizes, 0.5))
        own = self._own_scale(into, out_of)
        # With no step beside it, as at the steep start of a decay, a track moves as others do here.
        local = np.where(local > 0, local, here / _UNCERTAINTY)
        return np.maximum(local, own * np.minimum(1, here / self.usual))

    def scale_at(self, values: FloatArray) -> FloatArray:
        """The scale of the steps that any track takes from about these values.

        Beyond all of them it goes on growing as it did, from s to s (1 + g). On the way there, its
        harmonic mean is s g / ln(1 + g).
        """
        levels, scales, _ = self._by_value
        edge, middle = np.where(values > levels[-1], -1, 0), (len(levels) - 1) // 2
        beyond = np.abs(values - np.clip(values, levels[0], levels[-1]))
        span = np.abs(levels[edge] - levels[middle])
        growth = (1 - scales[middle] / scales[edge]) * beyond / np.where(span > 0, span, np.inf)
        growth = np.maximum(growth, 1e-9)
        return np.interp(values, levels, scales) * growth / np.log1p(growth)

    @cached_property
    def _by_value(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Some values, the scale of the steps from each, and the share of them that rise."""
        origin, step = self.level[self.sample - 1], self.tracks.step[self.sample]
        # Bins hold equally many steps: about the square root of all, and no fewer than a window.
        each = min(len(origin), max(_WINDOW, round(1.5 * np.sqrt(len(origin)))))
        ranks = np.linspace(0, len(origin) - 1, len(origin) // each * each).astype(int)
        bins = np.argsort(origin)[ranks].reshape(-1, each)
        scales = np.quantile(np.abs(step[bins]), _QUARTILE, axis=1)
        return np.median(origin[bins], axis=1), scales, np.mean(step[bins] > 0, axis=1)

    def may_take(self, steps: IntArray) -> BoolArray:
        """Whether tracks move in the direction of these steps, from about where they begin."""
        levels, _, rising = self._by_value
        share = np.interp(self.level[steps - 1], levels, rising)
        return np.where(self.tracks.step[steps] > 0, share, 1 - share) > 0.1

    def mean_step(self, into: IntArray, out_of: IntArray) -> FloatArray:
        """The mean size of the steps on both sides of a stretch, with a little of the track's."""
        rows, is_own = self.tracks.beside(into, out_of, BOTH, _WINDOW)
        counts = is_own & self.is_ordinary[rows]
        total = np.where(counts, np.abs(self.tracks.step[rows]), 0).sum(axis=1)
        own = self._own_scale(into, out_of) / _QUARTILE_OVER_MEAN
        return (total + 2 * own) / (counts.sum(axis=1) + 2)

    def _own_scale(self, into: IntArray, out_of: IntArray) -> FloatArray:
        """That of the whole track, but for these two steps."""
        track = np.searchsorted(self.tracks.last, into)
        total, count = (sums[track] for sums in self._sums)
        for rows, is_other in ((into, True), (out_of, out_of != into)):
            size = np.where(self.is_ordinary[rows] & is_other, np.abs(self.tracks.step[rows]), 0)
            total, count = total - np.minimum(size, _LARGEST_USUAL * self.usual), count - (size > 0)
        # With few steps of its own, a track moves as the others do.
        own = (_QUARTILE_OVER_MEAN * total + 2 * self.usual) / (count + 2)
        return np.maximum(own, _QUIETEST * self.usual)

    @cached_property
    def _sums(self) -> tuple[FloatArray, FloatArray]:
        """For each track, the summed size of its ordinary steps, and their number."""
        tracks = self.tracks
        sizes = np.abs(tracks.step, out=np.zeros(len(tracks.step)), where=self.is_ordinary)
        total = np.add.reduceat(sizes.clip(0, _LARGEST_USUAL * self.usual, out=sizes), tracks.first)
        return total, np.add.reduceat(np.sign(sizes, out=sizes), tracks.first)

    def is_threshold(self, steps: IntArray, goal: float) -> bool:
        """Whether these steps come from nearer the goal than tracks mostly get, as spikes do."""
        own, others = (np.abs(self.level[rows - 1] - goal) for rows in (steps, self.sample))
        return len(steps) >= 5 and np.median(own) < np.quantile(others, 0.1)

    def chance_of_step(self, size: FloatArray) -> FloatArray:
        """The chance that a step is at least so many times its `scale`."""
        width, degrees = self._tail
        return np.maximum(2 * stdtr(degrees, -size / width), self.share_of_steps(size))

    def share_of_steps(self, size: FloatArray) -> FloatArray:
        """The share of the movie's steps that are at least so many times their `scale`."""
        return 1 - np.searchsorted(np.sort(self._sizes), size) / len(self.sample)

    def share_of_leaps(self, height: FloatArray) -> FloatArray:
        """The share of the movie's steps that are leaps, and so high."""
        leaps = np.sort(np.abs(self.tracks.step[self.sample[self._sizes > LEAP]]))
        return (len(leaps) - np.searchsorted(leaps, height)) / len(self.sample)

    @cached_property
    def _sizes(self) -> FloatArray:
        rows = self.sample
        scale = self.scale(rows, rows, BEFORE) * self.frames(rows - 1, rows)
        return np.abs(self.tracks.step[rows]) / scale

    @cached_property
    def _tail(self) -> tuple[float, float]:
        """The width and the degrees of the t that has the steps' quartile and a far quantile."""
        seen = self._sizes
        far = np.clip(5 / len(seen), 0.005, 0.1)
        width, reach = np.quantile(seen, [_QUARTILE, 1 - far])
        widths = max(width, 1) / stdtrit(_DEGREES, (1 + _QUARTILE) / 2)
        # A few steps cannot show that the tails are light.
        fits = (widths * stdtrit(_DEGREES, 1 - far / 2) >= reach) & (len(seen) >= _DEGREES**2 / 2)
        best = np.flatnonzero(fits).max(initial=0)
        return widths[best], _DEGREES[best]

    def spread(self, frames: FloatArray) -> FloatArray:
        """How many times further a track moves in so many frames than in one.

        That is √frames for diffusion, `frames` for a steady drift, and 1 for mere jitter.
        """
        steps = self.tracks.step[np.flatnonzero(self.is_ordinary)[:_SAMPLED]]
        limit = _LARGEST_USUAL * self.usual
        path = np.append(0, np.cumsum(np.clip(steps, -limit, limit)))
        lags = np.arange(1, np.clip(len(steps) // 4, 1, _LONGEST_LAG) + 1)
        distance = np.array([np.abs(path[lag:] - path[:-lag]).mean() for lag in lags])
        within = np.maximum(1, np.interp(frames, lags, distance / distance[0]))
        return within * np.sqrt(np.maximum(1, frames / lags[-1]))


def quantile_of_positive(sizes: FloatArray, level: float) -> FloatArray:
    """For each row, leaving out its zeros. It is 0 if the row has nothing else."""
    count = np.sum(sizes > 0, axis=1)
    place = sizes.shape[1] - 1 - np.rint((1 - level) * np.maximum(count - 1, 0)).astype(int)
    return np.sort(sizes, axis=1)[np.arange(len(sizes)), place]
