"""Interpolated values: a tracker closes a gap with a straight line."""

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.tracks.alignment.filler.held import exceeds_chance
from targetstate.tracks.sorted_tracks import SortedTracks

# The last written digit is judged from this many values.
_VALUES_SAMPLED = 2000
# Values that were once stored in single precision have this relative resolution.
_SINGLE = 2.0**-23
# A line stands out only if the tracks usually bend by this many units of the last digit.
_USUAL_BEND = 10


def on_a_line(trace: SortedTracks) -> BoolArray:
    """The samples on the line between their neighbours, to the last digit, unless that is flat."""
    if not trace.value.any():
        return np.zeros(len(trace.value), bool)
    return _bend(trace, 1) <= _rounding(trace.value)


def evident(trace: SortedTracks) -> BoolArray:
    """The samples `on_a_line`, if neither rounding nor smooth motion explains them."""
    found = on_a_line(trace)
    if not found.any():
        return found
    bend, rounding = _bend(trace, 1), _rounding(trace.value)
    bent = bend[bend > rounding]
    if len(bent) < found.sum() or np.median(bent) < _USUAL_BEND * rounding:
        return np.zeros_like(found)
    # By chance, a step is as often like the next but one, and as often nearly like the next.
    apart = np.sum((_bend(trace, 2) <= rounding) & ~found)
    nearly = np.sum(bent <= 4 * rounding)
    if exceeds_chance(trace.runs(found).count, float(max(apart, nearly))):
        return found
    return np.zeros_like(found)


def _bend(trace: SortedTracks, lag: int) -> FloatArray:
    """How far each step differs from a later one, or NaN if it is flat or there is none."""
    duration = np.diff(trace.time, prepend=0.0)
    duration[trace.is_first] = np.nan
    later = np.roll(duration, -lag)
    with np.errstate(over="ignore", invalid="ignore"):
        difference = np.abs(np.roll(trace.step, -lag) * duration - trace.step * later)
        difference /= (duration + later) / 2
    difference[(trace.step == 0) | trace.is_last] = np.nan
    return difference


def _rounding(value: FloatArray) -> float:
    """The most that rounding bends a line: two units of the last digit, in decimals or figures."""
    some = np.abs(value[value != 0])
    some = some[:: max(1, len(some) // _VALUES_SAMPLED)]
    written = [f"{size:.13e}".split("e") for size in some]
    figures = [len(digits.rstrip("0")) - 1 for digits, _ in written]
    powers = [int(power) for _, power in written]
    finest = min(power - count + 1 for power, count in zip(powers, figures, strict=True))
    unit = 10.0 ** max(finest, max(powers) - max(figures) + 1)
    return 2.01 * max(unit, _SINGLE * some.max())
