"""Text to seconds, for times of day and elapsed times. A column may change its form as it grows."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from targetstate.arrays import BoolArray, FloatArray

HOUR, DAY = 3600, 86_400

_FRACTION = r"(?:\.\d+)?"
_TWO_FIELDS = rf"-?\d+:[0-5]\d{_FRACTION}"
_THREE_FIELDS = rf"-?\d+:[0-5]\d:[0-6]\d{_FRACTION}"
_IN_WORDS = rf"(?:\d+{_FRACTION} ?(?:days?|h|hr|hours?|m|min|minutes?|s|sec|seconds?),? ?)+"
# pandas reads far more than these, and much of it wrongly: "1-06:00:00" as minus 106 hours.
_ELAPSED = rf"0|(?:-?\d+ days?,? \+?)?{_THREE_FIELDS}|-?{_IN_WORDS}"
_ON_A_DIAL = rf"\d\d?:\d\d(?::\d\d{_FRACTION})? ?[ap]m"
# A spreadsheet shows a time of 24 hours or more as a date just after its day 0. That is the first
# of these dates in LibreOffice, the second in Excel, and the third on an old Mac.
_DAYS_0 = {"1899": "1899-12-30", "1900": "1899-12-31", "1904": "1904-01-01"}
AFTER_DAY_0 = r"(?:1899-12|1900-0[12]|1904-\d\d)-\d\d(?:[ t]\d\d:\d\d.*)?"
# Other spellings, and how pandas knows them: decimal commas, "1.06:00:00", "1/2/1900 6:00",
# "PT30H" and "2d".
_RESPELT = {
    r"[\s\p{Zs}]+": " ",
    r"(\d),(\d)": r"\1.\2",
    # With two figures before a colon, it may rather be a video's timecode, which ends in frames.
    r"^(?:(\d+)[-.]|(\d):)(\d\d:\d\d:\d\d)": r"\1\2 days \3",
    r"^(?:0?1/(\d\d?)/|(\d\d?)[./]0?1[./])1900 ": r"\1\2 days ",
    r"^(-?)pt?(\d)": r"\1\2",
    r"(\d) ?d(?:t| |$)": r"\1 days ",
    r"(days \d+:\d\d)$": r"\1:00",
    r"hrs": "hr",
}


def _respelt(text: pd.Series) -> pd.Series:
    cells = pc.utf8_lower(pa.array(text))
    for pattern, spelling in _RESPELT.items():
        cells = pc.replace_substring_regex(cells, pattern, spelling)
    return pc.utf8_trim_whitespace(cells).to_pandas()


def is_clock(cell: str) -> bool:
    return cell != "0" and bool(np.isfinite(clock_seconds(pd.Series([cell]), dated=False)[0][0]))


def clock_seconds(text: pd.Series, dated: bool = True) -> tuple[FloatArray, BoolArray, BoolArray]:
    """Seconds or NaN, and which cells have just two fields, and just three.

    Two fields are read as hours and minutes, and three as hours, minutes and seconds.
    """
    text = _respelt(text)
    is_short, is_long = (text.str.fullmatch(form) for form in (_TWO_FIELDS, _THREE_FIELDS))
    text = text.mask(is_short, text[is_short].str.replace(r"^(-?)", r"\g<1>0:", regex=True))
    elapsed = pd.to_timedelta(text.where(is_short | text.str.fullmatch(_ELAPSED)), errors="coerce")
    seconds = elapsed.dt.total_seconds() * np.where(is_short, 60, 1)

    on_dial, dates = text[text.str.fullmatch(_ON_A_DIAL)], text[text.str.fullmatch(AFTER_DAY_0)]
    if len(on_dial):
        moments = pd.to_datetime(on_dial, format="mixed", errors="coerce")
        seconds.update((moments - moments.dt.normalize()).dt.total_seconds())
    if len(dates) and dated:
        moments = pd.to_datetime(dates.str.upper(), format="ISO8601", errors="coerce", utc=True)
        seconds.update(
            (moments - pd.Timestamp(_DAYS_0[dates.min()[:4]], tz="UTC")).dt.total_seconds()
        )
    return seconds.to_numpy(float), is_short.to_numpy(bool), is_long.to_numpy(bool)


def as_one_clock(short: FloatArray, long: FloatArray) -> str | None:
    """Whether times of two fields are "m:ss" or "h:mm", if just one continues those of three.

    Both are distinct and sorted, as `clock_seconds` reads them.
    """
    readings = {}
    if short[-1] < 60 * HOUR and long[0] >= HOUR:
        readings["m:ss"] = short / 60, 60
    # Seconds are left out where they are 0, or Excel has added them from 24 hours on.
    if np.all(long % 60) or (short[-1] < DAY <= long[0]):
        readings["h:mm"] = short, 0
    fitting = []
    for form, (first, least_gap) in readings.items():
        steps = np.append(np.diff(first), np.diff(long))
        gap = max(long[0] - first[-1], first[0] - long[-1])
        if gap <= max(3 * np.median(steps) if len(steps) else 0, least_gap):
            fitting.append(form)
    return fitting[0] if len(fitting) == 1 else None
