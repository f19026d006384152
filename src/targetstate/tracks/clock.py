"""Which samples share a tau."""

import math

import numpy as np

from targetstate.arrays import BoolArray, FloatArray

# Times that differ by less than this part of the largest time are one time.
FLOAT_NOISE = 4 * float(np.finfo(float).eps)
# A clock that adds up its steps drifts by more, but far less than this part of a step.
_DRIFT = 1e-6
# Written digits count as rounding only if a step spans this many units of the last one.
_UNITS_PER_STEP = 20
# About so many times are looked at for their last digit.
_TIMES_SAMPLED = 2000
# A step is a whole number of frames if it is within this part of one.
_EVEN = 1e-3


def steps(tau: FloatArray) -> FloatArray:
    """The time from each sample to the next of its track. Tracks close with tau = 0."""
    return (tau[:-1] - tau[1:])[tau[:-1] > 0]


def _tidy(values: FloatArray, noise: FloatArray | float) -> FloatArray:
    """0.3 for 0.30000000000000004. No value moves by more than `noise`."""
    decimals = math.floor(-math.log10(max(np.min(noise), 1e-300))) - 1
    rounded = np.round(values, decimals)
    return np.where(np.abs(rounded - values) <= noise, rounded, values)


def without_float_noise(tau: FloatArray, largest_time: float) -> FloatArray:
    """The same tau, with one value for those that only floating-point error tells apart."""
    noise = FLOAT_NOISE * largest_time
    distinct = np.unique(tau)
    apart = np.diff(distinct) > max(noise, _DRIFT * steps(tau).min())
    lowest, highest = distinct[np.append(True, apart)], distinct[np.append(apart, True)]
    shared = _tidy(lowest, noise + (highest - lowest))
    return shared[np.searchsorted(highest, tau)]


def _last_digit(time: FloatArray) -> float:
    """The unit of the last digit that the times were written with, in decimals or in figures."""
    some = np.abs(time[:: max(1, len(time) // _TIMES_SAMPLED)])
    written = [f"{value:.13e}".split("e") for value in some[some > 0]]
    figures = [len(digits.rstrip("0")) - 1 for digits, _ in written]
    powers = [int(power) for _, power in written]
    finest = min(power - count + 1 for power, count in zip(powers, figures, strict=True))
    return 10.0 ** max(finest, max(powers) - max(figures) + 1)


def rounded_step(tau: FloatArray, time: FloatArray) -> float | None:
    """The step of a regular clock whose rounded readings split its tau, as 0.033, 0.067, 0.1 do."""
    distinct = np.unique(tau)[1:]
    if not np.any(np.diff(distinct) < distinct[0] / 2):
        return None
    unit = _last_digit(time)
    if distinct[0] < _UNITS_PER_STEP * unit:
        return None
    # Narrow down the steps that put every tau within one unit of a whole number of frames.
    low, high = distinct[0] - unit, distinct[0] + unit
    for value in distinct:
        frames = round(2 * value / (low + high))
        low = max(low, (value - 0.999 * unit) / frames)
        high = min(high, (value + 0.999 * unit) / frames)
        if low > high:
            return None
    middle = (low + high) / 2
    simple = [1 / max(1, round(1 / middle)), *(float(f"{middle:.{n}e}") for n in range(17))]
    return next(step for step in simple if low <= step <= high)


def binned(tau: FloatArray, step: float) -> tuple[FloatArray, BoolArray]:
    """Each tau as the nearest multiple of `step`, and which samples to keep.

    A track keeps one sample in a bin, the nearest to its centre. Their mean would have less
    variance than a sample has.
    """
    index = np.floor(tau / step + (0.5 + _DRIFT))
    offset = np.abs(tau - index * step)
    begins = np.append(True, (index[1:] != index[:-1]) | (tau[:-1] == 0))
    run = np.cumsum(begins) - 1
    best = np.minimum.reduceat(offset, np.flatnonzero(begins))
    nearest = np.flatnonzero(offset <= best[run] + _DRIFT * step)
    keep = np.zeros(len(tau), bool)
    keep[nearest[np.append(np.diff(run[nearest]) > 0, True)]] = True
    centres = index * step
    return _tidy(centres, FLOAT_NOISE * max(step, centres.max())), keep


def usual_step(tau: FloatArray) -> float:
    """The median time between successive samples: one that occurs, and the shorter of two."""
    return float(np.quantile(steps(tau), 0.5, method="lower"))


def is_even(tau: FloatArray) -> bool:
    """Whether all samples lie on one regular grid, skipped frames or not."""
    frames = steps(tau) / usual_step(tau)
    return bool(np.all(np.abs(frames - np.maximum(1, np.rint(frames))) < _EVEN))
