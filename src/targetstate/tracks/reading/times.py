"""Cells to times: numbers, dates, clock times, or dates with clock times."""

import re
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.limits import LARGEST_VALUE
from targetstate.spelling import option
from targetstate.tracks.reading import clocks
from targetstate.tracks.reading.cells import BadCell, Locate, Place
from targetstate.tracks.reading.clocks import DAY, HOUR
from targetstate.tracks.reading.dates import Dates, is_date
from targetstate.tracks.reading.numbers import Numbers, as_mask, missing_cells
from targetstate.tracks.reading.options import ReadOptions
from targetstate.wording import quoted

# The kinds of time. Dates are seconds since 1970, and clock times count their last field.
NUMBERS = "numbers"
DATES = "dates"
CLOCK = "clock times"
SHORT_CLOCK = "clock times of two fields"


class Cycle(NamedTuple):
    """Times as they are written begin again after this `length`, at the `event`."""

    length: float
    event: str


MIDNIGHT = Cycle(DAY, "midnight")
NEW_YEAR = Cycle(365 * DAY, "New Year")
NEW_MONTH = Cycle(31 * DAY, "a new month")
CENTURY = Cycle(36_525 * DAY, "a new century")
_NEXT_HOUR = Cycle(HOUR, "a full hour")
_ONE_O_CLOCK = Cycle(DAY / 2, "one o'clock")
# By the largest field of a format.
_CYCLES = {
    "[YGcsF]": None,
    "[yxD]": CENTURY,
    "[mbBjUWV]": NEW_YEAR,
    "[de]": NEW_MONTH,
    "[HpXTR]": MIDNIGHT,
    "I": Cycle(DAY / 2, "twelve o'clock"),
    "M": _NEXT_HOUR,
    "S": Cycle(60, "a full minute"),
}


class Times:
    """Parses one table's times. The first cells decide their kind, and all of them their form."""

    def __init__(self, numbers: Numbers, options: ReadOptions) -> None:
        self._numbers, self._options, self._dates = numbers, options, Dates()
        self.kind = DATES if options.time_format else ""
        # Clock times of two fields and of more, and a cell of each. If both occur, `form` tells.
        self._short, self._long = np.empty(0), np.empty(0)
        self._examples: dict[bool, tuple[Place, str]] = {}
        self._has_days_or_words = False
        self.form = ""

    def __call__(self, cells: pa.Array, locate: Locate) -> FloatArray:
        """NaN stands for a missing cell."""
        if self.kind == NUMBERS or not (self.kind or pa.types.is_string(cells.type)):
            self.kind = NUMBERS
            return self._as_numbers(cells, locate)
        text = pc.utf8_trim_whitespace(cells.cast(pa.string()))
        present = np.flatnonzero(~as_mask(missing_cells(text, self._options.missing)))
        times = np.full(len(cells), np.nan)
        if not len(present):
            return times
        text = text.take(present)
        self.kind = self.kind or _kind_of(text)
        if self.kind == NUMBERS:
            return self._as_numbers(cells, locate)

        coded = text.dictionary_encode()
        codes = coded.indices.to_numpy()

        def find(code: int) -> tuple[Place, str]:
            return locate(present[np.argmax(codes == code)]), coded.dictionary[code].as_py()

        if self._options.time_format:
            seconds = self._by_format(coded.dictionary)
        elif self.kind == DATES:
            seconds = self._dates(coded.dictionary, lambda code: _cited(*find(code)))
        else:
            seconds = self._by_clock(coded.dictionary, find)
        if not (is_read := np.abs(seconds) < LARGEST_VALUE).all():
            raise self._unlike(*find(int(is_read.argmin())))
        times[present] = seconds[codes]
        return times

    def _as_numbers(self, cells: pa.Array, locate: Locate) -> FloatArray:
        try:
            return self._numbers(cells, locate)
        except BadCell as fault:
            cure = fault.cure or (
                f"Write all times alike. Dates of another form need a {option('time_format')}, and "
                f"evenly spaced rows only a {option('frame_interval')}."
            )
            raise BadCell(fault.place, fault.text, fault.fault, cure) from None

    def _unlike(self, place: Place, text: str) -> BadCell:
        written = self._options.time_format
        cure = f"Write all times alike, or give a {option('time_format')} such as '%d/%m/%Y %H:%M'."
        if written and clocks.is_clock(text):
            cure = f"Leave out {option('time_format')}: clock times and elapsed times need none."
        elif written and _is_leap_day(text, written):
            cure = f"A leap day needs its year. Add it to the times and {option('time_format')}."
        elif written:
            cure = f"Correct the cell or the {option('time_format')}."
        like = written or f"the {self.kind} in this column"
        return BadCell(place, text, f"cannot be read like {like}", cure)

    def _by_format(self, text: pa.Array) -> FloatArray:
        written = self._options.time_format
        try:
            moments = pd.to_datetime(text.to_pandas(), format=written, errors="coerce", utc=True)
        except (ValueError, re.error) as error:
            raise InputError(
                f"{option('time_format', quoted(written))} cannot be used: {error}"
            ) from None
        return (moments - pd.Timestamp(0, unit="s", tz="UTC")).dt.total_seconds().to_numpy()

    def _by_clock(self, text: pa.Array, find: Callable[[int], tuple[Place, str]]) -> FloatArray:
        seconds, is_short, is_long = clocks.clock_seconds(text)
        if self.form == "m:ss":
            return np.where(is_short, seconds / 60, seconds)
        if self.form:
            return np.where(is_long & (self.form == "d:hh:mm"), clocks.as_days(seconds), seconds)
        # A 0 suits every form.
        is_more = ~is_short & (np.abs(seconds) < LARGEST_VALUE) & (is_long | (seconds != 0))
        self._has_days_or_words |= bool(np.any(is_more & ~is_long))
        self._short = np.union1d(self._short, seconds[is_short])
        self._long = np.union1d(self._long, seconds[is_more])
        for short, chosen in ((True, is_short), (False, is_more)):
            if chosen.any() and short not in self._examples:
                self._examples[short] = find(int(chosen.argmax()))
        self.kind = CLOCK if len(self._long) else SHORT_CLOCK
        return seconds if len(self._long) else seconds / 60

    def settle(self) -> bool:
        """Whether the times stand as they were read. If not, reading again will get them right."""
        if self.form or not (len(self._short) and len(self._long)):
            return self._dates.settle()
        short, long = np.unique(np.abs(self._short)), np.unique(np.abs(self._long))
        if self._has_days_or_words and long[0] >= DAY > short[-1]:
            self.form = "h:mm"
        else:
            self.form = clocks.as_one_clock(short, long) or ""
        if not self.form:
            earlier, later = sorted(self._examples.values(), key=lambda cell: cell[0].line)
            raise InputError(
                f"{_cited(*later)} has another form than {quoted(earlier[1])}, and it is unclear "
                "whether two fields are hours and minutes, or minutes and seconds. Write all "
                "times as h:mm:ss."
            )
        return False

    def cycle(self, times: FloatArray) -> Cycle | None:
        """When these times, as they are written, may begin again."""
        if written := self._options.time_format:
            found = (cycle for key, cycle in _CYCLES.items() if re.search(f"%-?{key}", written))
            return next(found, None)
        if self.kind in ("", NUMBERS, DATES):
            return CENTURY if self.kind == DATES and self._dates.has_short_years else None
        unit = 60 if self.kind == SHORT_CLOCK else 1
        known = times[~np.isnan(times)] * unit
        if known.min(initial=0) < 0 or (latest := known.max(initial=0)) >= 60 * HOUR:
            return None
        if latest >= DAY:
            # Minutes and seconds, in which Excel saves a time without its hours.
            return _NEXT_HOUR if self.kind == SHORT_CLOCK else None
        is_on_a_dial = 12 * HOUR <= latest < 13 * HOUR and known.min() >= HOUR
        cycle = _ONE_O_CLOCK if is_on_a_dial else MIDNIGHT
        return cycle._replace(length=cycle.length / unit)


def _is_leap_day(text: str, written: str) -> bool:
    try:
        return bool(datetime.strptime(f"2000 {text}", f"%Y {written}"))
    except (ValueError, re.error):
        return False


def _cited(place: Place, text: str) -> str:
    return f"{place.text}: {quoted(text)}"


def _kind_of(text: pa.Array) -> str:
    first = text[0].as_py()
    if clocks.may_begin_clock(first):
        others = text.filter(pc.match_substring_regex(text, r"^\d+:|^P|\d ?[dhms]"))
        if len(others) and clocks.is_clock(others[0].as_py()):
            return CLOCK
    return CLOCK if clocks.is_clock(first) else DATES if is_date(first) else NUMBERS
