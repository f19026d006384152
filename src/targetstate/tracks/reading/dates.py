"""Text to seconds since 1970, for dates with or without a time of day."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading.clocks import DAY, TIME_OF_DAY, time_of_day

_STAMP = rf"^(?P<date>.*?)[ T_,]*(?:-?{TIME_OF_DAY})?$"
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
_LONGEST_DATE = 100


def is_date(cell: str) -> bool:
    return bool(_LOOKS_LIKE_DATE.search(cell[:_LONGEST_DATE]))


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


def _zone_seconds(zone: str) -> float:
    digits = zone[1:].replace(":", "")
    if not digits.isdigit():
        return 0.0 if zone else np.nan
    return int(zone[0] + "1") * (3600 * int(digits[:2]) + 60 * int(digits[2:] or 0))


class Dates:
    """Parses one table's dates. All of them together decide the order of day, month and year."""

    def __init__(self) -> None:
        self._orders = list(_ORDERS)
        self._orders_used: set[str] = set()
        self._ambiguous_cell = ""
        self._has_zone: bool | None = None

    def __call__(self, text: pa.Array, cite: Callable[[int], str]) -> FloatArray:
        """NaN for a cell that is unlike the others."""
        if not self._has_zone:
            with suppress(pa.ArrowInvalid):
                microseconds = text.cast(pa.timestamp("us")).cast(pa.int64()).to_numpy()
                self._has_zone = False
                return microseconds / 1e6
        parts = pc.extract_regex(pc.replace_substring_regex(text, r"\s+|\x{202f}", " "), _STAMP)
        clock = np.nan_to_num(time_of_day(parts), posinf=np.nan)
        return self._dates(parts.field("date"), cite) + clock - self._zones(parts)

    @property
    def has_short_years(self) -> bool:
        return all("%y" in order for order in self._orders)

    def _zones(self, parts: pa.StructArray) -> FloatArray:
        """Offsets from UTC. Times with and without one cannot be compared, and give NaN."""
        coded = parts.field("zone").dictionary_encode()
        known = np.array([_zone_seconds(zone) for zone in coded.dictionary.to_pylist()])
        offsets = known[coded.indices.to_numpy()]
        if self._has_zone is None:
            self._has_zone = not np.isnan(offsets[0])
        return offsets if self._has_zone else np.where(np.isnan(offsets), 0.0, np.nan)

    def _dates(self, text: pa.Array, cite: Callable[[int], str]) -> FloatArray:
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
        """Whether the dates stand as they were read. If not, reading again will get them right."""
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
