"""Times that begin again: a clock at midnight, or a date without its year."""

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading.samples import Samples, successive
from targetstate.tracks.reading.times import NEW_MONTH, NEW_YEAR, NUMBERS, Cycle
from targetstate.tracks.sorted_tracks import SortedTracks
from targetstate.wording import quoted

# Rows are in order but for a few, if no more than this share of steps goes back.
_FEW = 0.1


def unwound(part: Samples) -> FloatArray:
    """The times, running on where they are written as if they began again."""
    time, cycle = part.time, part.cycle
    if part.time_kind == NUMBERS or not len(time):
        return time
    if cycle and np.ptp(time) > cycle.length / 2:
        time = _by_order_of_rows(part, cycle)
    if cycle == NEW_YEAR:
        _note_leap_day(part, time)
    before, after = successive(part.track.codes)
    if 0 < len(back := after[time[after] < time[before]]) <= max(1, _FEW * len(after)):
        part.table.note(
            f"{part.table.place(part.line[back].min())}: the time goes back, in rows that are "
            "otherwise in order, and they were sorted by it. If the clock was set back there, as "
            "at the end of summer time, correct the times in the file."
        )
    return time


def _by_order_of_rows(part: Samples, cycle: Cycle) -> FloatArray:
    order = np.argsort(part.track.codes, kind="stable")
    time, codes = part.time[order], part.track.codes[order]
    tracks = SortedTracks.of(codes.astype(np.int64), time, part.value[order])
    step = np.diff(time, prepend=0.0)
    step[tracks.first] = 0
    wraps = step < -cycle.length / 2

    def refusal(row: int, fault: str) -> InputError:
        return InputError(
            f"{part.table.place(part.line[row])}: track {quoted(part.track[row])} may pass "
            f"{cycle.event}, {fault} add the whole date, in the times or as a second "
            f"{option('time')} column."
        )

    if np.any((step < 0) & ~wraps):
        # Rows in no order cannot show a midnight, but a hole of half a day suggests one.
        by_time = np.lexsort((time, codes))
        is_hole = (np.diff(time[by_time]) > cycle.length / 2) & (np.diff(codes) == 0)
        for row in order[by_time[1:][is_hole]]:
            raise refusal(row, "and the rows are not in order. Sort them, or")
        return part.time
    if not wraps.any():
        return part.time
    first = order[wraps.argmax()]
    if cycle == NEW_MONTH:
        raise refusal(first, "and months differ in length. So")
    part.table.note(
        f"{part.table.place(part.line[first])}: the time goes back, here first, and that was "
        f"taken as {cycle.event}."
    )
    turns = np.cumsum(wraps.astype(int))
    turns -= np.repeat(turns[tracks.first], tracks.lengths)
    result = np.empty_like(time)
    result[order] = time + cycle.length * turns
    return result


def _note_leap_day(part: Samples, time: FloatArray) -> None:
    # Dates without a year are parsed as those of 1900.
    years = (time - np.datetime64("1900-03-01", "s").astype(float)) // NEW_YEAR.length
    before, after = successive(part.track.codes)
    if np.any(years[before] != years[after]):
        part.table.note(
            f"{part.table.name}: the dates have no year, and February was taken to have 28 days."
        )
