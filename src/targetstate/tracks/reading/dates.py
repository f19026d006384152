"""Text to seconds since 1970, for dates with or without a time of day."""

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading.clocks import DAY, clock_seconds

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# pandas would take the year, the month or the day from today's date if one were missing.
_DATE = (
    r"(?i)\d{1,4}[-/.] ?\d\d?[-/.] ?\d{1,4}|\d{4}[-/]\d\d|\d\d?/\d{4}"
    rf"|(?:\d{{1,4}}[-/. ]+{_MONTH}|{_MONTH}[-/. ]+\d\d?)[-/., ]+\d{{2,4}}|{_MONTH}[-/., ]+\d{{4}}"
)
_STAMP = r"(?s)^(?P<date>.*?)(?:[ T_,-]+(?P<clock>\d\d?:\d\d.*))?$"
_OFFSET = r"(?:Z|UTC|[-+]\d\d(?::?\d\d)?)$"
_LONGEST_DATE = 100
# Times that look like numbers, by how such a number is spelt. The first are surely dates, and the
# others may as well be frames, seconds or Unix times.
_IN_DIGITS = {"08.15g": "%Y%m%d", "012.15g": "%Y%m%d%H%M", "014.15g": "%Y%m%d%H%M%S"}
_LIKE_NUMBERS = {
    "06.15g": ("%Y%m", "%y%m%d", "%H%M%S"),
    "010.15g": ("%Y%m%d%H",),
    "05.2f": ("%d.%m", "%H.%M", "%Y.%m"),
}
_TIMES_JUDGED = 10_000


def is_date(cell: str) -> bool:
    return bool(re.match(_DATE, cell[:_LONGEST_DATE]))


def since_1970(text: pd.Series, written: str, **order: bool) -> FloatArray:
    moments = pd.to_datetime(text, format=written, errors="coerce", utc=True, cache=False, **order)
    return (moments - pd.Timestamp(0, unit="s", tz="UTC")).dt.total_seconds().to_numpy(float)


def date_seconds(text: pa.Array, cite: Callable[[int], str]) -> FloatArray:
    """NaN for a cell that is unlike the others. `cite` says where the one with an index is."""
    zone = "UTC" if re.search(rf":\d\d(\.\d+)? ?{_OFFSET}", text[0].as_py()) else None
    if zone:
        text = pc.replace_substring_regex(text, rf"(\.\d{{6}})\d+| ({_OFFSET})", r"\1\2")
        text = pc.replace_substring(text, "UTC", "Z")
    # ISO 8601 has one order. Either all its times have an offset from UTC, or none has.
    with suppress(pa.ArrowInvalid):
        return text.cast(pa.timestamp("us", zone)).cast(pa.int64()).to_numpy() / 1e6
    parts = pc.extract_regex(pc.utf8_slice_codeunits(text, 0, _LONGEST_DATE), _STAMP)
    dates, clocks = (parts.field(name).dictionary_encode() for name in ("date", "clock"))
    codes = dates.indices.to_numpy()
    midnight = _midnights(
        dates.dictionary.to_pandas(), lambda code: cite(int(np.argmax(codes == code)))
    )
    clock = clock_seconds(clocks.dictionary.to_pandas().replace("", "0"), dated=False)[0]
    return midnight[codes] + clock[clocks.indices.to_numpy()]


def _midnights(dates: pd.Series, cite: Callable[[int], str]) -> FloatArray:
    """All dates together decide whether their first number is the month, the day or the year."""
    dates = dates.where(dates.str.fullmatch(_DATE))
    leading = dates.str.extract(r"^(\d\d?)\D", expand=False).astype(float)
    first = str(dates.iloc[0])
    orders: dict[str, dict[str, bool]] = {"day": {"dayfirst": True}}
    if np.isnan(leading.iloc[0]) or "." not in first:
        orders["month"] = {}
    if re.fullmatch(r"\d\d-\d\d-\d\d", first):
        orders["year"] = {"yearfirst": True}
    readings = []
    for field, order in orders.items():
        seconds = since_1970(dates, "mixed", **order)
        # pandas turns to another order where the one that it is given does not fit.
        found = getattr(pd.to_datetime(seconds, unit="s"), field) % 100
        fits = (found == leading) | (leading.isna() & (field == "month"))
        readings.append(np.where(fits, seconds, np.nan))
    best, *others = sorted(readings, key=lambda reading: np.isnan(reading).sum())
    for other in (other for other in others if not np.isnan(other).any()):
        for code in np.flatnonzero(other != best):
            raise InputError(
                f"{cite(int(code))} has its day, month and year in an unclear order. Give it with "
                f"{option('time_format')}, as in '%d/%m/%Y' or '%m/%d/%y %H:%M'."
            )
    if not re.search(r"\d{4}", first):
        check_one_century(best, cite)
    return best


def check_one_century(seconds: FloatArray, cite: Callable[[int], str]) -> None:
    """Years of two digits are put in a fixed century. A hole of decades shows that it is wrong."""
    if np.any(np.diff(np.sort(seconds)) > 20 * 365 * DAY):
        raise InputError(
            f"{cite(int(np.nanargmax(seconds)))} has a year of two digits, and it is unclear which "
            "years come first. Write them with four."
        )


def seconds_of_digits(time: FloatArray) -> FloatArray | None:
    """Numbers such as 20240328 as seconds since 1970, if they are dates."""
    some = np.unique(time[:_TIMES_JUDGED])
    if some[0] < 0 or some[-1] >= 1e14 or np.any(some.round(2) != some):
        return None
    digits = len(f"{some[-1]:06.0f}")
    spelling = "05.2f" if np.any(some % 1) else f"0{digits}.15g"
    for written in _LIKE_NUMBERS.get(spelling, ()):
        _check_is_no_clock(some, spelling, written)
    if spelling not in _IN_DIGITS or not 1800 <= some[0] // 10 ** (digits - 4) <= 2100:
        return None
    if np.isnan(_from_digits(some, spelling, _IN_DIGITS[spelling])).mean() > 0.2:
        return None
    codes, distinct = pd.factorize(time)
    seconds = _from_digits(distinct, spelling, _IN_DIGITS[spelling])
    for wrong in distinct[np.isnan(seconds)]:
        raise InputError(f"The time {wrong:.15g} is no date, as most are. Correct it. {_plain()}")
    return seconds[codes]


def _plain() -> str:
    scale = option("frame_interval", "1")
    return f"For plain numbers, name their column with {option('time')}, and add {scale}."


def _check_is_no_clock(distinct: FloatArray, spelling: str, written: str) -> None:
    """Refuse numbers that leap, as from 095950 to 100000, where a clock or a calendar does not."""
    if len(distinct) <= 8 or np.allclose(np.diff(distinct, 2), 0):
        return
    seconds = _from_digits(distinct, spelling, written)
    numbers, as_times = distinct[np.argsort(seconds)], np.diff(np.sort(seconds))
    # Months differ in length by a tenth.
    is_usual = np.abs(as_times / np.median(as_times) - 1) < 0.11
    steps = np.abs(np.diff(numbers))
    if is_usual.mean() > 0.8 and steps[is_usual].max() > 1.5 * steps[is_usual].min():
        leap = np.where(is_usual, steps, 0).argmax()
        raise InputError(
            f"The times leap from {numbers[leap]:{spelling}} to {numbers[leap + 1]:{spelling}}, as "
            "those of a clock or a calendar do. If they are such, see that the file has all their "
            f"zeros, and use {option('time_format', written)}. {_plain()}"
        )


def _from_digits(numbers: FloatArray, spelling: str, written: str) -> FloatArray:
    return since_1970(pd.Series([format(number, spelling) for number in numbers]), written)


def in_natural_unit(seconds: FloatArray) -> tuple[FloatArray, str]:
    """Dates as the time since the earliest, and its unit. Months count as equally long."""
    if np.any(seconds % DAY):
        return np.round(seconds - np.floor(seconds.min()), 6), "seconds"
    dates = pd.to_datetime(seconds, unit="s")
    if not np.all((dates.day == dates.day.max()) | dates.is_month_end):
        return (seconds - seconds.min()) / DAY, "days"
    count = (12 * dates.year + dates.month).to_numpy(float)
    count = count - count.min()
    return (count, "months") if np.any(count % 12) else (count / 12, "years")
