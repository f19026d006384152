"""Padding: one value, such as 0 or -999, that tracks reach and leave only by a jump.

The 0 may be the target too. A true arrival then comes from as near as one step carries a track,
and padding from anywhere. The thresholds are judgements, which benchmarks/filler.py tries.
"""

from typing import NamedTuple

import numpy as np

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.tracks.sorted_tracks import SortedTracks

_CODES = (0, -1, -9, -99, -999, -9999, 99, 999, 9999)
# A jump is this many times a large step, which is this quantile of the steps from similar values.
# For Gaussian steps that is 6.4 standard deviations.
_JUMP, _LARGE = 2.5, 0.99
# An odd value that occurs once, or one beyond all that the tracks reach, needs so large a jump.
_PLAIN_JUMP = 10
# A track that speeds up may end with a step so many times larger still, as L = τ^(1/5) does.
_COLLAPSE = 3
_FEWEST_STEPS, _MOST_STEPS = 10, 200_000
# Values are similar if their distances from the code differ by less than this factor.
_SIMILAR = 1.5
# "Nearly all" is this share. Tracks land on two unrounded values no more often than this.
_MOST, _LANDINGS = 0.75, 3


class _Border(NamedTuple):
    """For each run of a code, the smaller of its borders, or inf if it has none.

    `jump` is in large steps, and `sure_jump` allows for a collapse. It `is_far` if other tracks go
    on by ordinary steps, a step nearer to the code. A limit of detection is not. `entry` is the
    jump into the run from far out, in large steps of that time in the track, or else 0.
    """

    jump: FloatArray
    sure_jump: FloatArray
    is_far: BoolArray
    entry: FloatArray


def padding(trace: SortedTracks, target: float | None) -> BoolArray:
    """Which samples are padding. `target` is the value that all tracks end at, if there is one."""
    found = np.zeros(len(trace.value), bool)
    usual = [*_CODES, target or 0]
    extremes = trace.value.min(initial=np.inf), trace.value.max(initial=-np.inf)
    codes = [code for code in {*usual, *extremes} if np.any(trace.value == code)]
    is_code = np.isin(trace.value, codes)
    # The steps of the process itself: those between two ordinary values.
    size = np.where(is_code | np.roll(is_code, 1) | trace.is_first, 0, np.abs(trace.step))
    if not size.any():
        return found
    # Take the wildest code first, since a step to padding says nothing about the value it leaves.
    ordinary = trace.value[size.argmax()]
    for code in sorted(codes, key=lambda code: -abs(code - ordinary)):
        runs = trace.runs(trace.value == code)
        border, is_target = _borders(trace, size, code, runs, found), code == target
        has_border = np.isfinite(border.jump)
        is_plain = (border.sure_jump > _PLAIN_JUMP) & (border.is_far | (not is_target))
        stands_out = border.is_far | (runs.lengths > 1) & (code in usual and not is_target)
        is_likely = (border.sure_jump > _JUMP) & stands_out
        if np.any(has_border & (is_plain | (is_likely & (code in usual or runs.count > 1)))):
            # A value that no track reaches by an ordinary step is never measured.
            is_measured = is_target or np.any(border.jump <= 1 / _JUMP)
            is_jump = (border.jump > _JUMP) & (has_border | trace.is_first[runs.source_first])
            is_jump |= border.entry > _JUMP
            # If nearly all gaps are jumps, so are those too near the code to show it.
            is_gap = ~trace.is_first[runs.source_first] & ~trace.is_last[runs.source_last]
            if np.sum(is_jump & is_gap) > _MOST * is_gap.sum() and not _is_passed(trace, code):
                is_jump |= is_gap
            found |= trace.within(runs.select(is_jump | (not is_measured)))
    return found


def _is_passed(trace: SortedTracks, code: float) -> bool:
    """Whether tracks may land on the code by chance, as they do on the values on either side."""
    below, above = trace.value[trace.value < code], trace.value[trace.value > code]
    if not (len(below) and len(above)):
        return False
    return bool(np.sum(below == below.max()) + np.sum(above == above.min()) > _LANDINGS)


def _borders(
    trace: SortedTracks, size: FloatArray, code: float, runs: SortedTracks, found: BoolArray
) -> _Border:
    entered = ~(trace.is_first | np.roll(found, 1))[runs.source_first]
    left = ~(trace.is_last | np.roll(found, -1))[runs.source_last]
    outside = np.append(runs.source_first[entered] - 1, runs.source_last[left] + 1)
    inside = np.append(runs.source_first[entered], runs.source_last[left])
    run = np.append(np.flatnonzero(entered), np.flatnonzero(left))

    ends = np.flatnonzero(size)
    ends = ends[:: 1 + len(ends) // _MOST_STEPS]
    reach = np.abs(trace.value[outside] - code)
    large, is_far = _large_steps(np.abs(trace.value[ends - 1] - code), size[ends], reach)
    # A fast track takes larger steps than the others, and so does one across skipped frames.
    own = trace.of_own_track(np.maximum, size, outside)
    frame = np.median(trace.time[ends] - trace.time[ends - 1])
    frames = np.maximum(1, np.abs(trace.time[outside] - trace.time[inside]) / frame)
    last, second, third = (size[np.maximum(outside - n, 0)] for n in range(3))
    speeds_up = (
        (outside < inside) & (last == own) & (last > second) & (second > third) & (third > 0)
    )

    def jumps(usual: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            return np.minimum(reach / np.maximum(large, usual) / frames, 1e9)

    def least(usual: FloatArray) -> FloatArray:
        smallest = np.full(len(entered), np.inf)
        np.minimum.at(smallest, run, jumps(usual))
        return smallest

    any_far = np.bincount(run[is_far], minlength=len(entered)) > 0
    leeway, entry = np.where(speeds_up, _COLLAPSE, 1), np.zeros(len(entered))
    from_afar = np.where(is_far, jumps(np.max([last, second, third], axis=0)), 0)
    entry[entered] = from_afar[outside < inside]
    return _Border(least(own), least(own * leeway), any_far, entry)


def _large_steps(
    origin: FloatArray, size: FloatArray, reach: FloatArray
) -> tuple[FloatArray, BoolArray]:
    """A large step from each `reach`, and whether enough steps begin that much nearer still."""
    order: IntArray = np.argsort(origin)
    origin, size = origin[order], size[order]
    large = np.full(len(reach), np.quantile(size, _LARGE))
    # One quantile serves all borders that are alike.
    kinds = np.rint(2 * np.log(reach) / np.log(_SIMILAR))
    for kind in np.unique(kinds):
        middle = reach[kinds == kind][0]
        low, high = np.searchsorted(origin, [middle / _SIMILAR, middle * _SIMILAR])
        if high - low >= _FEWEST_STEPS:
            large[kinds == kind] = np.quantile(size[low:high], _LARGE)
    enough = np.clip(len(origin) // 4, 2, _FEWEST_STEPS)
    return large, np.searchsorted(origin, reach - large) >= enough
