"""Cells to times: numbers, dates, clock times, or dates with clock times."""

import re
from contextlib import suppress
from datetime import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading.numbers import Locate, Numbers, as_mask, missing_cells
from targetstate.tracks.reading.options import ReadOptions
from targetstate.wording import quoted

DAY = 86_400

# The kinds of time. Dates are seconds since 1970, and clock times count their last field.
NUMBERS = "numbers"
DATES = "dates"
CLOCK = "clock times"
SHORT_CLOCK = "clock times of two fields"

_STAMP = (
    r"^(?:(?P<days>\d+) days?)?(?P<date>.*?)[ T_,]*"
    r"(?:(?P<sign>-?)(?P<hours>\d+):(?P<minutes>[0-5]\d(?:[.,]\d+)?)"
    r"(?::(?P<seconds>[0-6]\d(?:[.,]\d+)?))? ?(?P<half>[AaPp][Mm])?"
    r" ?(?P<zone>Z|UTC|GMT|[-+]\d\d:?\d\d|[-+]\d\d)?)?$"
)
_LOOKS_LIKE_DATE = re.compile(
    r"\d+[-/]\d+[-/]\d|\d\d?\.\d\d?\.\d\d|\d{4}\.\d\d?\.\d|^\d{4}[-/]\d\d$|^\d\d?/\d{4}$"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/., ]+\d",
    re.IGNORECASE,
)
# Tried on dates whose separators have become single spaces.
_ORDERS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d", "%Y %m", "%m %Y"),
    *("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%Y %b %d", "%b %Y", "%B %Y"),
)


def _midnight(date: str, order: str) -> float:
    """Seconds since 1970, or NaN if the date is not written in this order."""
    # Where dates are written with dots, the month never comes first.
    # Where they are written with slashes or dots, a year of two digits never does.
    if (order.startswith("%m %d") and "." in date) or (order.startswith("%y") and "-" not in date):
        return np.nan
    try:
        moment = datetime.strptime(re.sub(r"[-/., ]+", " ", date).strip(), order)
    except ValueError:
        return np.nan
    return (moment - datetime(1970, 1, 1)).total_seconds()


def _field(parts: pa.StructArray, name: str) -> FloatArray:
    text = pc.replace_substring(parts.field(name), ",", ".")
    numbers = pc.if_else(pc.equal(text, ""), None, text).cast(pa.float64())
    return numbers.to_numpy(zero_copy_only=False)


def _zone_seconds(zone: str) -> float:
    digits = zone[1:].replace(":", "")
    if not digits.isdigit():
        return 0.0 if zone else np.nan
    return int(zone[0] + "1") * (3600 * int(digits[:2]) + 60 * int(digits[2:] or 0))


class Times:
    """Parses one table's times. The first cell decides their kind, and all a date's order."""

    def __init__(self, numbers: Numbers, options: ReadOptions) -> None:
        self._numbers, self._options = numbers, options
        self.kind = DATES if options.time_format else ""
        self._orders = list(_ORDERS)
        self._orders_used: set[str] = set()
        self._ambiguous_cell = ""
        self._has_zone: bool | None = None

    def __call__(self, cells: pa.Array, locate: Locate) -> FloatArray:
        """NaN stands for a missing cell."""
        if self.kind == NUMBERS or not (self.kind or pa.types.is_string(cells.type)):
            self.kind = NUMBERS
            return self._numbers(cells, locate)
        text = pc.utf8_trim_whitespace(cells.cast(pa.string()))
        present = np.flatnonzero(~as_mask(missing_cells(text, self._options.missing)))
        times = np.full(len(cells), np.nan)
        if not len(present):
            return times
        text = text.take(present)
        self.kind = self.kind or self._kind_of(text[0].as_py())
        if self.kind == NUMBERS:
            try:
                return self._numbers(cells, locate)
            except InputError as error:
                raise InputError(
                    f"{error} Times in words need {option('time_format')} or "
                    f"{option('frame_interval')}."
                ) from None

        coded = text.dictionary_encode()
        codes = coded.indices.to_numpy()

        def cite(code: int) -> str:
            cell = quoted(coded.dictionary[code].as_py())
            return f"{locate(present[np.argmax(codes == code)])}: {cell}"

        parse = self._by_format if self._options.time_format else self._by_sight
        seconds = parse(coded.dictionary, cite)
        if np.isnan(seconds).any():
            like = self._options.time_format or f"the {self.kind} in this column"
            raise InputError(
                f"{cite(int(np.isnan(seconds).argmax()))} cannot be read like {like}. Correct the "
                f"cell, leave it out with {option('missing')}, or give a {option('time_format')} "
                "such as '%d/%m/%Y %H:%M'."
            )
        times[present] = seconds[codes]
        return times

    @staticmethod
    def _kind_of(cell: str) -> str:
        parts = re.match(_STAMP, cell)
        if parts and parts["hours"] and not parts["date"]:
            return CLOCK if parts["seconds"] or parts["half"] else SHORT_CLOCK
        return DATES if _LOOKS_LIKE_DATE.search(cell) else NUMBERS

    def _by_format(self, text: pa.Array, cite: Locate) -> FloatArray:
        written = self._options.time_format
        try:
            moments = pd.to_datetime(text.to_pandas(), format=written, errors="coerce", utc=True)
        except (ValueError, re.error) as error:
            raise InputError(
                f"{option('time_format', quoted(written))} cannot be used: {error}"
            ) from None
        return (moments - pd.Timestamp(0, unit="s", tz="UTC")).dt.total_seconds().to_numpy()

    def _by_sight(self, text: pa.Array, cite: Locate) -> FloatArray:
        """Seconds, or NaN for a cell that is not of this column's kind."""
        if self.kind == DATES and not self._has_zone:
            with suppress(pa.ArrowInvalid):
                microseconds = text.cast(pa.timestamp("us")).cast(pa.int64()).to_numpy()
                self._has_zone = False
                return microseconds / 1e6
        parts = pc.extract_regex(pc.replace_substring_regex(text, r"\s+|\x{202f}", " "), _STAMP)
        hours, minutes, seconds = (_field(parts, f) for f in ("hours", "minutes", "seconds"))
        half = pc.utf8_lower(parts.field("half"))
        has_half = as_mask(pc.not_equal(half, ""))
        hours = np.where(has_half, hours % 12 + 12 * as_mask(pc.equal(half, "pm")), hours)
        hours = hours + 24 * np.nan_to_num(_field(parts, "days"))
        clock = 3600 * hours + 60 * minutes + np.nan_to_num(seconds)
        has_date = as_mask(pc.not_equal(parts.field("date"), ""))
        if self.kind == DATES:
            return (
                self._dates(parts.field("date"), cite) + np.nan_to_num(clock) - self._zones(parts)
            )
        is_short = np.isnan(seconds) & ~has_half
        clock = np.where(has_date | (is_short != (self.kind == SHORT_CLOCK)), np.nan, clock)
        if self.kind == SHORT_CLOCK:
            clock = np.where(np.isnan(clock), np.nan, 60 * hours + minutes)
        return np.where(as_mask(pc.equal(parts.field("sign"), "-")), -clock, clock)

    def _zones(self, parts: pa.StructArray) -> FloatArray:
        """Offsets from UTC. Times with and without one cannot be compared, and give NaN."""
        coded = parts.field("zone").dictionary_encode()
        known = np.array([_zone_seconds(zone) for zone in coded.dictionary.to_pylist()])
        offsets = known[coded.indices.to_numpy()]
        if self._has_zone is None:
            self._has_zone = not np.isnan(offsets[0])
        return offsets if self._has_zone else np.where(np.isnan(offsets), 0.0, np.nan)

    def _dates(self, text: pa.Array, cite: Locate) -> FloatArray:
        coded = text.dictionary_encode()
        dates, codes = coded.dictionary.to_pylist(), coded.indices.to_numpy()
        orders = [order for order in self._orders if not np.isnan(_midnight(dates[0], order))]
        if not orders:
            return np.full(len(text), np.nan)
        readings = {order: np.array([_midnight(date, order) for date in dates]) for order in orders}
        self._orders = [order for order in orders if not np.isnan(readings[order]).any()]
        if not self._orders:
            return min(readings.values(), key=lambda reading: np.isnan(reading).sum())[codes]
        first, last = readings[self._orders[0]], readings[self._orders[-1]]
        if not self._ambiguous_cell and np.any(first != last):
            self._ambiguous_cell = cite(int(np.argmax((first != last)[codes])))
        self._orders_used.add(self._orders[0])
        return first[codes]

    def settle(self) -> bool:
        """Whether the times stand as they were read. If not, reading again will get them right."""
        if self._ambiguous_cell and len(self._orders) > 1:
            raise InputError(
                f"{self._ambiguous_cell} has its day, month and year in an unclear order. Give it "
                f"with {option('time_format')}, as in '%d/%m/%Y' or '%m/%d/%y %H:%M'."
            )
        stands = len(self._orders_used) < 2
        self._orders_used.clear()
        return stands


def in_natural_unit(seconds: FloatArray) -> tuple[FloatArray, str]:
    """Dates as the time since the earliest, and its unit. Months count as equally long."""
    if np.any(seconds % DAY):
        return np.round(seconds - np.floor(seconds.min()), 6), "seconds"
    days = (seconds // DAY).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    day_of_month = days - months
    ends_month = (days + 1).astype("datetime64[M]") != months
    if not np.all((day_of_month == day_of_month.max()) | ends_month):
        return (seconds - seconds.min()) / DAY, "days"
    count = (months - months.min()).astype(float)
    return (count, "months") if np.any(count % 12) else (count / 12, "years")
