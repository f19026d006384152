"""Cells to times: numbers, dates, clock times, or dates with clock times."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from targetstate.arrays import FloatArray, IntArray
from targetstate.errors import InputError
from targetstate.limits import LARGEST_VALUE
from targetstate.spelling import option
from targetstate.tracks.reading import clocks
from targetstate.tracks.reading.cells import BadCell, Locate, Place
from targetstate.tracks.reading.clocks import DAY, HOUR
from targetstate.tracks.reading.dates import check_one_century, date_seconds, is_date, since_1970
from targetstate.tracks.reading.numbers import Numbers, as_mask, missing_cells
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.table import TEXT
from targetstate.wording import quoted

# The kinds of time. Dates are seconds since 1970, and clock times count their last field.
NUMBERS = "numbers"
DATES = "dates"
CLOCK = "clock times"
SHORT_CLOCK = "clock times of two fields"
_CELLS_JUDGED = 1000


class Cycle(NamedTuple):
    """Times as they are written begin again after this `length`, at the `event`."""

    length: float
    event: str


MIDNIGHT = Cycle(DAY, "midnight")
NEW_YEAR = Cycle(365 * DAY, "New Year")
NEW_MONTH = Cycle(31 * DAY, "a new month")
_NEXT_HOUR = Cycle(HOUR, "a full hour")
_ONE_O_CLOCK = Cycle(DAY / 2, "one o'clock")
# By the largest field of a format.
_CYCLES = {
    "[YyGcsFxD]": None,
    "[mbBjUWV]": NEW_YEAR,
    "[de]": NEW_MONTH,
    "[HpXTR]": MIDNIGHT,
    "I": Cycle(DAY / 2, "twelve o'clock"),
    "M": _NEXT_HOUR,
    "S": Cycle(60, "a full minute"),
}


class Times:
    """Parses one table's times. The first cells decide their `kind`, and all cells their `form`."""

    def __init__(self, numbers: Numbers, options: ReadOptions) -> None:
        self._numbers, self._options = numbers, options
        self.kind = DATES if options.time_format else ""
        # If clock times of two fields occur among longer ones, what the two fields are.
        self.form = ""

    def __call__(self, cells: pa.Array, locate: Locate) -> FloatArray:
        """NaN stands for a missing cell."""
        if not self.kind and cells.type == TEXT:
            first = self._present(cells[:_CELLS_JUDGED])[1]
            self.kind = _kind_of(first if len(first) else self._present(cells)[1])
        if self.kind in ("", NUMBERS):
            return self._as_numbers(cells, locate)
        present, text = self._present(cells)
        times = np.full(len(cells), np.nan)
        if not len(present):
            return times
        # Dates may all differ. Other times are parsed once for all the cells that have them.
        is_dated = self.kind == DATES and not self._options.time_format
        codes = np.arange(len(text))
        if not is_dated:
            coded = text.dictionary_encode()
            codes, text = coded.indices.to_numpy(), coded.dictionary

        def find(code: int) -> tuple[Place, str]:
            return locate(present[np.argmax(codes == code)]), text[code].as_py()

        def cite(code: int) -> str:
            place, written = find(code)
            return f"{place.text}: {quoted(written)}"

        if is_dated:
            seconds = date_seconds(text, cite)
        elif self._options.time_format:
            seconds = self._by_format(text.to_pandas(), self._options.time_format, cite)
        else:
            seconds = self._by_clock(text.to_pandas(), cite)
        if not (is_read := np.abs(seconds) < LARGEST_VALUE).all():
            raise self._unlike(*find(int(is_read.argmin())))
        times[present] = seconds[codes]
        return times

    def _present(self, cells: pa.Array) -> tuple[IntArray, pa.Array]:
        """The cells that are not missing: where they are, and their text."""
        text = pc.utf8_trim_whitespace(cells.cast(TEXT))
        present = np.flatnonzero(~as_mask(missing_cells(text, self._options.missing)))
        return present, text.take(present) if len(present) < len(text) else text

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
        elif written:
            cure = f"Correct the cell or the {option('time_format')}. A leap day needs its year."
        like = written or f"the {self.kind} in this column"
        return BadCell(place, text, f"cannot be read like {like}", cure)

    def _by_format(self, text: pd.Series, written: str, cite: Callable[[int], str]) -> FloatArray:
        try:
            seconds = since_1970(text, written)
        except (ValueError, re.error) as error:
            raise InputError(
                f"{option('time_format', quoted(written))} cannot be used: {error}"
            ) from None
        if re.search("%[yxD]", written):
            check_one_century(seconds, cite)
        return seconds

    def _by_clock(self, text: pd.Series, cite: Callable[[int], str]) -> FloatArray:
        seconds, is_short, is_long = clocks.clock_seconds(text)
        # A 0 suits every form.
        is_more = ~is_short & np.isfinite(seconds) & (is_long | (seconds != 0))
        self.kind = CLOCK if is_more.any() else SHORT_CLOCK
        if not is_more.any():
            return seconds / 60
        if is_short.any():
            short, long = (np.unique(np.abs(seconds[chosen])) for chosen in (is_short, is_more))
            self.form = clocks.as_one_clock(short, long) or ""
            if not self.form:
                earlier, later = sorted([int(is_short.argmax()), int(is_more.argmax())])
                raise InputError(
                    f"{cite(later)} has another form than {quoted(text[earlier])}, and it is "
                    "unclear whether two fields are hours and minutes, or minutes and seconds. "
                    "Write all times as h:mm:ss."
                )
        return np.where(is_short & (self.form == "m:ss"), seconds / 60, seconds)

    def cycle(self, times: FloatArray) -> Cycle | None:
        """When these times, as they are written, may begin again."""
        if written := self._options.time_format:
            found = (cycle for key, cycle in _CYCLES.items() if re.search(f"%-?{key}", written))
            return next(found, None)
        if self.kind in ("", NUMBERS, DATES):
            return None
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


def _kind_of(text: pa.Array) -> str:
    """A 0, or a date just after a spreadsheet's day 0, may stand among clock times."""
    cells = pc.unique(text).to_pylist()
    if not cells:
        return ""
    is_like_clock = (cell for cell in cells if re.search(r"^\d+:|^P|\d ?[dhms]", cell))
    may_begin = cells[0] == "0" or re.fullmatch(clocks.AFTER_DAY_0, cells[0].lower())
    if clocks.is_clock(next(is_like_clock, "") if may_begin else cells[0]):
        return CLOCK
    return DATES if is_date(cells[0]) else NUMBERS
