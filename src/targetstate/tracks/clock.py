"""Which samples share a tau.

Moments are taken over the samples that have the same tau. Measured times seldom repeat exactly, so
tau is first freed of floating-point error. If the camera's clock is regular but for jitter, tau
then becomes a whole number of its steps. If it is not, or on request, tau is binned.
"""

import math
from typing import NamedTuple

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.limits import LARGEST_VALUE, MAX_COVARIANCE_POINTS

# Times that differ by less than this part of the largest time are one time.
FLOAT_NOISE = 4 * float(np.finfo(float).eps)
# A clock that adds up its steps drifts by more, but far less than this part of a step.
_DRIFT = 1e-6
# A clock is regular if its steps scatter by less than this part of one. It is a judgement: stamps
# that are 3 ms off at 30 frames a second pass. Fewer steps than these must scatter less.
_JITTER, _ENOUGH_STEPS = 0.15, 50
# Whole days or frames that are fewer than this apart are meant as written.
_FEWEST_UNITS = 10
# Steps that are long and short in turn, by more than this part of one, are also meant as written.
_IN_TURN = 0.05
# No tau may then move by more than this part of a step, or else this part of itself.
_LARGEST_SHIFT, _SLOW_DRIFT = 0.45, 0.005
# Beyond this, a float cannot count frames.
_MOST_FRAMES = 2.0**50
# A step is a whole number of frames if it is within this part of one.
_EVEN = 1e-3
# Uneven tau is binned if a usual step holds more than so many different ones, or if most
# samples are alone at theirs and there are more than so many.
_SPARSE, _FEWEST_BINNED = 4, 8


def can_resolve(step: float, time: float) -> bool:
    """Whether a step stands out from the floating-point error of a time of this size."""
    return step > max(4 * FLOAT_NOISE * abs(time), 1 / LARGEST_VALUE)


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


class Regular(NamedTuple):
    """Each `tau` as a whole number of the `step`, and the `shift` of the one that moved most."""

    tau: FloatArray
    step: float
    shift: float


def regular(tau: FloatArray, bin_width: float | None) -> Regular | None:
    """The regular clock behind tau that jitter or rounding has split, if there is one.

    Bins much finer than a step ask for the times as they were written.
    """
    between = steps(tau)
    if not len(between) or np.ptp(between) <= _DRIFT * between.min():
        return None
    # Most steps may span skipped frames, but the shortest tenth should not.
    step = between[between < 1.5 * np.quantile(between, 0.1)].mean()
    if between.sum() > _MOST_FRAMES * step or (bin_width or step) < step / 2:
        return None
    if step < _FEWEST_UNITS and np.all(between % 1 == 0):
        return None
    frames = np.rint(between / step)
    if frames.min() < 1 or not _is_jitter(between, frames):
        return None
    # Count back from each track's end, so that a slow drift cannot slip by a frame.
    count = np.zeros(len(tau))
    count[tau > 0] = frames
    count = np.cumsum(count[::-1])
    count = (count - np.maximum.accumulate(np.where(tau[::-1] == 0, count, 0)))[::-1]
    if len(np.unique(count)) >= len(np.unique(tau)):
        return None
    step = _simplest_step(tau, count)
    shift = np.abs(tau - count * step)
    if np.any(shift > np.maximum(_LARGEST_SHIFT * step, _SLOW_DRIFT * tau)):
        return None
    return Regular(_multiples(count, step), step, float(shift.max()))


def _is_jitter(between: FloatArray, frames: FloatArray) -> bool:
    """Whether the steps miss whole numbers of frames by little, and without a pattern."""
    error = between * (frames.sum() / between.sum()) - frames
    size = math.sqrt(np.mean(error**2))
    # Errors that keep their sign are two frame rates.
    is_lasting = size > _SLOW_DRIFT and error[1:] @ error[:-1] > error @ error / 2
    alternates = size > _IN_TURN and error[2:] @ error[:-2] > error @ error / 2
    is_small = size <= _JITTER * math.sqrt(min(1, len(error) / _ENOUGH_STEPS))
    return is_small and not (is_lasting or alternates)


def _simplest_step(tau: FloatArray, count: FloatArray) -> float:
    """1/30 or 0.2, if that fits about as well as the best step does."""
    weight = count @ count
    best = float(tau @ count / weight)
    slack = max(math.sqrt(np.sum((tau - count * best) ** 2) / weight), FLOAT_NOISE * best)
    simple = [1 / max(1, round(1 / best)), *(float(f"{best:.{n}e}") for n in range(17))]
    return next(step for step in simple if abs(step - best) <= slack)


def _multiples(count: FloatArray, step: float) -> FloatArray:
    return _tidy(count * step, FLOAT_NOISE * step * max(1, count.max()))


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
    return _multiples(index, step), keep


def usual_step(tau: FloatArray) -> float:
    """The median time between successive samples: one that occurs, and the shorter of two."""
    return float(np.quantile(steps(tau), 0.5, method="lower"))


def is_even(tau: FloatArray) -> bool:
    """Whether all samples lie on one regular grid, skipped frames or not."""
    frames = steps(tau) / usual_step(tau)
    return bool(np.all(np.abs(frames - np.maximum(1, np.rint(frames))) < _EVEN))


def step_to_share(tau: FloatArray) -> float | None:
    """The width of bins, to two figures, if few tracks share each of these uneven tau."""
    step, (distinct, uses) = usual_step(tau), np.unique(tau[tau > 0], return_counts=True)
    bins = len(np.unique(np.rint(distinct / step)))
    if 1.5 * bins > len(distinct) and (mean := steps(tau).mean()) > _SPARSE * step:
        # Samples come in bursts, which bins of the usual step do not bring together.
        step, bins = mean, len(np.unique(np.rint(distinct / mean)))
    are_many = len(distinct) > max(1.5 * bins, _FEWEST_BINNED)
    is_alone = are_many and 2 * np.sum(uses == 1) > uses.sum()
    if not (is_alone or len(distinct) > min(_SPARSE * bins, MAX_COVARIANCE_POINTS)):
        return None
    # The margin keeps the bins few enough for a covariance once the step is rounded.
    return float(f"{max(step, 1.06 * distinct[-1] / MAX_COVARIANCE_POINTS):.2g}")
