"""Text to seconds, for times of day and elapsed times. A column may change its form as it grows."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from targetstate.arrays import BoolArray, FloatArray
from targetstate.tracks.reading.numbers import as_mask

HOUR, DAY = 3600, 86_400

TIME_OF_DAY = (
    r"(?P<hours>\d+):(?P<minutes>[0-5]\d(?:[.,]\d+)?)"
    r"(?::(?P<seconds>[0-6]\d(?:[.,]\d+)?))? ?(?P<half>[AaPp][Mm])?"
    r" ?(?P<zone>Z|UTC|GMT|[-+]\d\d:?\d\d|[-+]\d\d)?"
)
# Days stand before a clock as in "1 day, 6:00:00", "1d 6:00", "1.06:00:00" or "1:06:00:00".
_CLOCK = (
    r"^T?(?P<sign>-?)(?:(?P<days>\d+)(?P<joint> ?d(?:ays?)?,? ?\+?|[-.: ]))??" + TIME_OF_DAY + "$"
)
_AMOUNT = r"\d+(?:[.,]\d+)?"
# "1 h 5 min", and ISO 8601's "PT1H5M", which OpenDocument uses from 24 hours on.
_IN_WORDS = (
    rf"(?i)^(?P<sign>-?)P?(?:(?P<days>{_AMOUNT}) ?d(?:ays?)?,? ?)?T?"
    rf"(?:(?P<hours>{_AMOUNT}) ?h(?:ours?|rs?)?,? ?)?"
    rf"(?:(?P<minutes>{_AMOUNT}) ?m(?:in(?:ute)?s?)?,? ?)?"
    rf"(?:(?P<seconds>{_AMOUNT}) ?s(?:ec(?:ond)?s?)?)?$"
)
# A spreadsheet shows a time of 24 hours or more as a date just after its day 0.
_EPOCH_DATE = (
    r"^(?:(?P<year>1899|190[0145])-(?P<month>\d\d)-(?P<day>\d\d)"
    r"|(?P<first>\d\d?)[/.](?P<second>\d\d?)[/.]1900)(?:[ T](?P<clock>.+))?$"
)
_EPOCH_DAYS = 365


def field(parts: pa.StructArray, name: str) -> FloatArray:
    text = pc.replace_substring(pc.struct_field(parts, name), ",", ".")
    numbers = pc.if_else(pc.equal(text, ""), None, text).cast(pa.float64())
    return numbers.to_numpy(zero_copy_only=False)


def _matches(parts: pa.StructArray, name: str, pattern: str) -> BoolArray:
    return as_mask(pc.match_substring_regex(pc.struct_field(parts, name), pattern))


def time_of_day(parts: pa.StructArray) -> FloatArray:
    """Seconds, from what `TIME_OF_DAY` has matched. Two fields are hours and minutes."""
    hours = field(parts, "hours")
    afternoon = 12 * _matches(parts, "half", "^[Pp]")
    with np.errstate(invalid="ignore", over="ignore"):
        hours = np.where(_matches(parts, "half", "."), hours % 12 + afternoon, hours)
        return HOUR * hours + 60 * field(parts, "minutes") + np.nan_to_num(field(parts, "seconds"))


def is_clock(cell: str) -> bool:
    in_words = re.match(_IN_WORDS, cell, re.ASCII) and any(map(str.isdigit, cell))
    return bool(re.match(_CLOCK, cell, re.ASCII) or in_words)


def may_begin_clock(cell: str) -> bool:
    """Whether a cell of another form may stand among elapsed times."""
    return cell == "0" or bool(re.match(_EPOCH_DATE, cell, re.ASCII))


def clock_seconds(text: pa.Array) -> tuple[FloatArray, BoolArray, BoolArray]:
    """Seconds or NaN, and which cells have just two fields, and just three.

    Two fields are read as hours and minutes, and three as hours, minutes and seconds.
    """
    text, epoch_days = _without_epoch(pc.replace_substring_regex(text, r"\s+|\p{Zs}", " "))
    parts = pc.extract_regex(text, _CLOCK)
    days, clock = field(parts, "days"), time_of_day(parts)
    has_seconds, is_negative = ~np.isnan(field(parts, "seconds")), _matches(parts, "sign", "-")
    is_worded = _matches(parts, "joint", "d")
    clock[~np.isnan(days) & ((clock >= DAY) | ~(is_worded | has_seconds))] = np.nan
    # Python writes -6 hours as "-1 day, 18:00:00".
    clock = np.where(is_negative & is_worded, -clock, clock)
    with np.errstate(invalid="ignore", over="ignore"):
        seconds = np.where(is_negative, -1, 1) * (DAY * np.nan_to_num(days) + clock)
    is_bare = (
        ~np.isnan(seconds) & np.isnan(days) & ~_matches(parts, "half", ".") & (epoch_days == 0)
    )
    if np.isnan(seconds).any():
        seconds = np.where(np.isnan(seconds), _in_words(text), seconds)
        seconds[as_mask(pc.equal(text, "0"))] = 0
    return seconds + DAY * epoch_days, is_bare & ~has_seconds, is_bare & has_seconds


def _in_words(text: pa.Array) -> FloatArray:
    parts = pc.extract_regex(text, _IN_WORDS)
    amounts = np.array([field(parts, name) for name in ("days", "hours", "minutes", "seconds")])
    with np.errstate(invalid="ignore", over="ignore"):
        seconds = np.array([DAY, HOUR, 60, 1]) @ np.where(np.isnan(amounts), 0, amounts)
    seconds[np.isnan(amounts).all(axis=0)] = np.nan
    return np.where(_matches(parts, "sign", "-"), -seconds, seconds)


def _without_epoch(text: pa.Array) -> tuple[pa.Array, FloatArray]:
    """Each cell without a spreadsheet's date, and the days that this date stands for."""
    parts = pc.extract_regex(text, _EPOCH_DATE)
    if parts.null_count == len(parts):
        return text, np.zeros(len(text))
    year, month, day, first, second = (
        field(parts, name) for name in ("year", "month", "day", "first", "second")
    )
    # In January, the order of day and month does not matter.
    in_january = np.where(np.minimum(first, second) == 1, np.maximum(first, second), np.nan)
    months = np.nan_to_num((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    date = (months - np.datetime64("1899-12-30")).astype("timedelta64[D]").astype(float) + day - 1
    date = np.where(np.isnan(year), in_january + 1, date)
    if np.any(year >= 1904):
        days = date - 1462
    else:
        # LibreOffice counts from 30 December, and Excel from the 31st, with a 29 February.
        days = date if np.any(year == 1899) else np.where(date < 61, date - 1, date)
    days[(days < 0) | (days > _EPOCH_DAYS)] = np.nan
    clock = pc.struct_field(parts, "clock")
    bare = pc.if_else(pc.equal(clock, ""), "0:00:00", clock)
    return pc.coalesce(bare, text), np.where(as_mask(pc.is_null(parts)), 0, days)


def as_one_clock(short: FloatArray, long: FloatArray) -> str | None:
    """How times of two fields and of three continue each other, if in just one way.

    Both are distinct and sorted, as `clock_seconds` reads them. The answer is the form of the
    first, "m:ss" or "h:mm", or else "d:hh:mm" for the form of the second.
    """
    readings = {}
    if short[-1] < 60 * HOUR and long[0] >= HOUR:
        readings["m:ss"] = short / 60, long, HOUR
    # Seconds are left out where they are 0, or Excel has added them from 24 hours on.
    if np.all(long % 60) or (short[-1] < DAY <= long[0]):
        readings["h:mm"] = short, long, 0
    if short[-1] < DAY and long[0] >= HOUR and np.all(long % HOUR < 24 * 60):
        readings["d:hh:mm"] = short, as_days(long), DAY
    fitting = []
    for form, (first, second, unit) in readings.items():
        steps = np.append(np.diff(first), np.diff(second))
        gap = max(second[0] - first[-1], first[0] - second[-1])
        if gap <= max(3 * np.median(steps) if len(steps) else 0, unit / 60):
            fitting.append(form)
    return fitting[0] if len(fitting) == 1 else None


def as_days(seconds: FloatArray) -> FloatArray:
    """What was read as hours, minutes and seconds, as days, hours and minutes."""
    return DAY * (seconds // HOUR) + 60 * (seconds % HOUR)
