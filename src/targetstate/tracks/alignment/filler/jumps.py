"""Padding: one value, such as 0 or -999, that tracks reach and leave only by a jump.

The 0 may be the target too. A true arrival then comes from as near as one step carries a track,
and padding from anywhere. The thresholds are judgements, which benchmarks/filler.py tries.
"""

import numpy as np

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.tracks.alignment.filler.trace import Trace

_CODES = (0, -1, -9, -99, -999, -9999, 99, 999, 9999)
# A jump is this many times a large step, which is this quantile of the steps from similar values.
# For Gaussian steps that is 6.4 standard deviations.
_JUMP, _LARGE = 2.5, 0.99
# A value that stands alone, or below all that the tracks reach, needs so large a jump.
_PLAIN_JUMP = 10
# A track that speeds up may end with a step so many times larger still, as L = τ^(1/5) does.
_COLLAPSE = 3
_FEWEST_STEPS, _MOST_STEPS = 10, 200_000
# Values are similar if their distances from the code differ by less than this factor.
_SIMILAR = 1.5


def padding(trace: Trace, target: float | None) -> BoolArray:
    found = np.zeros(len(trace.value), bool)
    usual = [*_CODES, target or 0]
    extremes = trace.value.min(initial=np.inf), trace.value.max(initial=-np.inf)
    codes = [code for code in {*usual, *extremes} if np.any(trace.value == code)]
    is_code = np.isin(trace.value, codes)
    # The steps of the process itself: those between two ordinary values.
    size = np.where(is_code | np.roll(is_code, 1) | trace.is_first, 0, np.abs(trace.step))
    if not size.any():
        return found
    for code in codes:
        runs = trace.runs(trace.value == code)
        # Each border of a run, as the ordinary sample beside it and the run's own.
        entered, left = ~trace.is_first[runs.first], ~trace.is_last[runs.last]
        outside = np.append(runs.first[entered] - 1, runs.last[left] + 1)
        inside = np.append(runs.first[entered], runs.last[left])
        run = np.append(np.flatnonzero(entered), np.flatnonzero(left))
        if not len(run):
            continue
        jump, is_far = _jumps(trace, size, code, outside, inside)
        # A run is only as strange as the smaller of its borders.
        least, far = np.full(len(entered), np.inf), np.zeros(len(entered), bool)
        np.minimum.at(least, run, jump)
        far[run[is_far]] = True
        is_target = code == (target or 0)
        is_plain = (least > _PLAIN_JUMP) & (far | ~(is_target or code == 0))
        is_likely = (least > _JUMP) & far & (code in usual or len(least) > 1)
        if np.any((is_plain | is_likely) & (entered | left)):
            # A value that no track reaches by an ordinary step is never measured.
            is_measured = is_target or np.any(least <= 1 / _JUMP)
            found |= trace.within(runs.where((least > _JUMP) | (not is_measured)))
    return found


def _jumps(
    trace: Trace, size: FloatArray, code: float, outside: IntArray, inside: IntArray
) -> tuple[FloatArray, BoolArray]:
    """Each border in large steps, and whether other tracks go on, a step nearer to the code."""
    ends = np.flatnonzero(size)
    ends = ends[:: 1 + len(ends) // _MOST_STEPS]
    frame = np.median(trace.time[ends] - trace.time[ends - 1])
    origin = np.abs(trace.value[ends - 1] - code)
    order = np.argsort(origin)
    origin, sizes = origin[order], size[ends][order]

    reach = np.abs(trace.value[outside] - code)
    large, overall = np.empty(len(reach)), np.quantile(sizes, _LARGE)
    # One quantile serves all borders that are alike.
    kinds = np.rint(2 * np.log(reach) / np.log(_SIMILAR))
    for kind in np.unique(kinds):
        middle = reach[kinds == kind][0]
        low, high = np.searchsorted(origin, [middle / _SIMILAR, middle * _SIMILAR])
        is_known = high - low >= _FEWEST_STEPS
        large[kinds == kind] = np.quantile(sizes[low:high], _LARGE) if is_known else overall
    is_far = np.searchsorted(origin, reach - large) >= _FEWEST_STEPS
    # A fast track takes larger steps than the others, and so does one across skipped frames.
    own = trace.of_own_track(np.maximum, size, outside)
    last, second, third = (size[np.maximum(outside - n, 0)] for n in range(3))
    speeds_up = (
        (outside < inside) & (last == own) & (last > second) & (second > third) & (third > 0)
    )
    large = np.maximum(large, own * np.where(speeds_up, _COLLAPSE, 1))
    frames = np.maximum(1, np.abs(trace.time[outside] - trace.time[inside]) / frame)
    return reach / large / frames, is_far
