"""Measured tables to tracks: open the file, find its header, parse its cells, sort its samples."""

from collections.abc import Sequence
from os import PathLike
from typing import Literal

import pandas as pd

from targetstate.reading.layouts import read_samples
from targetstate.reading.options import MAX_SAMPLES, Options, as_names
from targetstate.reading.sources import open_tables
from targetstate.reading.tracks import Tracks, assemble

__all__ = ["Tracks", "read_tracks"]

Names = str | Sequence[str]
File = str | PathLike[str]


def read_tracks(
    source: File | Sequence[File] | pd.DataFrame,
    *,
    track: Names | None = None,
    time: Names | None = None,
    value: str | None = None,
    group: str | None = None,
    target_column: str | None = None,
    wide: bool = False,
    columns: Names | None = None,
    frame_interval: float | None = None,
    sheet: Names | None = None,
    header_line: int | None = None,
    missing: Names | None = None,
    fill_down: bool = False,
    decimal: Literal["point", "comma"] | None = None,
    time_format: str | None = None,
    encoding: str | None = None,
    max_samples: int = MAX_SAMPLES,
) -> Tracks:
    """Read CSV, TSV, text (also compressed), Excel or Parquet files, or a DataFrame.

    A column is given by its name, or by its position as "@3". Where the input is ambiguous, an
    InputError names the line and the option that settles it; --frame-interval there is
    `frame_interval` here.

    track, time, value: The columns of a long table, by default so named. Several track columns
        make one id, and "@file" is the file's name. Two time columns are a date and a clock time.
    group: The column that names groups of tracks, or "@file" or "@track". In a wide table, the
        number of a header line.
    target_column: The column that holds the target.
    wide: Each column is a track. If `track` is given, each row is.
    columns: Those of a wide table to use: names, patterns with *, or ranges "first:last".
    frame_interval: The time between rows, or between frames if `time` is given.
    sheet: The sheet of a workbook, or several.
    header_line: The line that names the columns, or 0 if none does.
    missing: What else stands for a missing cell, beside NA, NaN and the like.
    fill_down: A blank id or group repeats the one above it.
    decimal, time_format, encoding: The decimal mark, the dates' strptime format and the text
        encoding, for files that do not show them.
    max_samples: Refuse more samples than this.
    """
    options = Options(
        track=as_names(track),
        time=as_names(time),
        value=as_names(value),
        group=as_names(group),
        target=as_names(target_column),
        wide=wide,
        columns=as_names(columns),
        frame_interval=frame_interval,
        sheets=as_names(sheet),
        header_line=header_line,
        missing=as_names(missing),
        fill_down=fill_down,
        decimal=decimal,
        time_format=time_format,
        encoding=encoding,
        max_samples=max_samples,
    )
    parts, room = [], options.max_samples
    for header in open_tables(source, options):
        parts.append(read_samples(header, options, room))
        room -= len(parts[-1].value)
    return assemble(parts, options)
