"""The options of reading. Each is a keyword of `read_tracks`, a flag and a key of a dataset."""

import io
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from targetstate.arguments import whole_number
from targetstate.errors import InputError
from targetstate.limits import MAX_COVARIATES
from targetstate.spelling import option
from targetstate.tracks.covariates import split_pattern
from targetstate.tracks.options import Coordinates, Flag, Name, Names, TrackOptions
from targetstate.tracks.reading.rules import RowRule, row_rule
from targetstate.validation import WHOLE, Count, Positive, Text

# These stand where a column's name would.
FILE = "@file"
FOLDER = "@folder"
TRACK = "@track"

DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}

_Line = Annotated[Count | None, Flag("N", is_rare=True)]


class ReadOptions(TrackOptions):
    """An empty tuple of names is an option that was not given."""

    track: Annotated[Names, Flag("COL")] = ()
    """The column of track ids, or several that make one id, such as A1/40. `@file` is the file's
    name. Default: the column named track."""
    time: Annotated[Names, Flag("COL")] = ()
    """The column of times, or of dates and then clock times. In a wide table, it may be the name
    that the tracks' own columns of times share. Default: the column named time."""
    value: Annotated[Name, Flag("COL")] = ()
    """The column of values. With a `*`, each column that matches is a track, named by what `*`
    matched. Default: the column named value."""
    group: Annotated[Name, Flag("COL")] = ()
    """The column that names groups of tracks that are not independent, such as days, dishes or one
    cell's events. The analysis then takes the groups as its units. `@file` makes a group of each
    file, or of each sheet of a single workbook,
    `@folder` of each folder, and `@track` of each series under `every_arrival`. In a wide
    table whose columns are the tracks, it is the number of a header line."""
    condition: Annotated[Name, Flag("COL")] = ()
    """The column that names 2 to 24 conditions to compare, such as genotypes, or `@file` or
    `@folder`. In a wide table whose columns are the tracks, it is the number of a header line."""
    covariate: Annotated[Names, Flag("COL")] = ()
    """Up to 4 columns with a number for each track, such as its dose. The analysis says how force,
    noise and lifetime change with each. `COL=dose_*` takes the number from labels such as dose_0.3.
    In a wide table whose columns are the tracks, it is the number of a header line."""
    position: Annotated[Names, Flag("COL")] = ()
    """The 2 or 3 columns of coordinates, all in one unit. The value is then the distance to
    `target_point` or to `partner`, and the target is the radius of contact. With a `*`, as in
    `*/head/x`, each match is a track."""
    target_point: Annotated[Coordinates, Flag("X,Y[,Z]")] = ()
    """The point from which that distance is measured."""
    partner: Annotated[Names, Flag("COL")] = ()
    """The columns with the coordinates of a moving partner, in place of a point. A row that lacks
    any coordinate has no value."""
    transform: Literal["log", "sqrt", "cbrt"] | None = None
    """Analyse the natural logarithm (`log`), the square root (`sqrt`) or the cube root (`cbrt`) of
    the value. Give the target as measured, since it is transformed too. All distances and results
    are on the new scale. A few values that it cannot take are left out."""
    where: Annotated[Names, Flag("COL=VALUE")] = ()
    """Keep only the rows with `COL=VALUE`, or with `!=`, `<`, `<=`, `>` or `>=`. All must hold, but
    several `=` on one column are alternatives. Case counts, except in true and false, and numbers
    match by their value. A limit may be a date or a clock time. With a `*` in the name, each track
    is judged by its own column."""
    min_samples: Annotated[Count | None, Flag("N")] = None
    """Keep only the tracks that have so many samples left, those after an arrival included."""
    target_column: Annotated[Name, Flag("COL")] = ()
    """The column that holds each sample's target."""
    wide: bool = False
    """Each column is a track. If `track` is given, each row is, and the header holds the times."""
    columns: Annotated[Names, Flag("PATTERN")] = ()
    """The columns of a wide table to use: names, patterns with `*`, or ranges `first:last`."""
    frame_interval: Positive | None = None
    """The time between rows, or between frame numbers if `time` is given."""
    sheet: Annotated[Names, Flag("NAME")] = ()
    """The sheet of a workbook, several, or a pattern with `*`. It is not needed if only one sheet
    has the columns."""
    header_line: _Line = None
    """The line that names the columns, or 0 if none does. Lines count from 1. By default it is
    searched for in the first 500 lines."""
    first_line: _Line = None
    """The line on which the samples begin. Lines between the header and it give further labels.
    Default: the first with numbers below the header."""
    last_line: _Line = None
    """The line on which the table ends, if a footer or another table follows it. It holds for every
    file and sheet, with a warning if samples seem to go on below it."""
    missing: Annotated[Names, Flag("TEXT", is_rare=True)] = ()
    """What else stands for a missing cell, beside NA, NaN and the like, such as -999."""
    fill_down: Annotated[bool, Flag(is_rare=True)] = False
    """A blank id or group repeats the one above it, as in merged cells."""
    decimal: Annotated[Literal["point", "comma"] | None, Flag(is_rare=True)] = None
    """The decimal mark: `point` or `comma`. Default: the one that the numbers show."""
    time_format: Annotated[Text | None, Flag("FORMAT", is_rare=True)] = None
    """How dates are written, such as `%d/%m/%Y`. Default: what they show."""
    delimiter: Annotated[
        Literal["tab", "semicolon", "bar", "comma", "space"] | None, Flag(is_rare=True)
    ] = None
    """What stands between the cells of a text file: `tab`, `semicolon`, `bar`, `comma` or `space`,
    which means any run of spaces and tabs. Default: the one that its lines show."""
    encoding: Annotated[Text | None, Flag("NAME", is_rare=True)] = None
    """The text encoding. Default: UTF-8, UTF-16, UTF-32 or Windows-1252."""
    max_samples: Annotated[int, Field(ge=1), WHOLE, Flag("N", is_rare=True)] = 30_000_000
    """Refuse more samples than this. Empty rows count, and so do the blank cells of a wide table or
    a sheet. Default: 30 million."""

    @model_validator(mode="after")
    def _check_reading(self) -> Self:
        self._check_lines()
        self._check_distance()
        self._check_condition()
        self._check_wide()
        try:
            io.TextIOWrapper(io.BytesIO(), self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(
                f"{self.encoding!r} is not a text encoding. Try cp1250, mac-roman or shift-jis."
            ) from None
        return self

    def _check_wide(self) -> None:
        wide, columns, track = option("wide", True), option("columns"), option("track")
        if self.columns and not self.wide:
            raise InputError(f"{columns} picks the columns of a wide table. Add {wide}.")
        if self.wide and self.value:
            raise InputError(
                f"A wide table has no {option('value')} column. Pick its columns with {columns}."
            )
        if self.track_per_row and self.time:
            raise InputError(
                f"With {wide} and {track} each row is a track, and the header holds the times. "
                f"Leave out {option('time')}, or leave out {track} if each column is a track."
            )

    def _check_lines(self) -> None:
        least = (self.header_line or 0) + 1
        for name in ("first_line", "last_line"):
            if (line := getattr(self, name)) is not None:
                least = whole_number(option(name), line, least=least)

    def _check_distance(self) -> None:
        position, point, partner = map(option, ("position", "target_point", "partner"))
        other = self.target_point or self.partner
        if not self.position:
            if other:
                raise InputError(
                    f"{point if self.target_point else partner} needs the track's own coordinates. "
                    f"Name them with {option('position', ['x', 'y'])}."
                )
            return
        if self.wide or self.value:
            raise InputError(
                f"{position} makes the value from a row's coordinates, so it cannot go with "
                + (
                    f"{option('value')}. Use one."
                    if self.value
                    else "a wide table. Save a row for each sample."
                )
            )
        if len(self.position) not in (2, 3):
            raise InputError(
                f"{position} takes 2 or 3 columns, as in {option('position', ['x', 'y'])}, and is "
                f"given {len(self.position)}. For one coordinate, use {option('value')} with "
                f"{option('target')} or {option('target_column')}."
            )
        if bool(self.target_point) == bool(self.partner):
            raise InputError(f"{position} needs either {point} or {partner}. Give one of them.")
        if len(other) != len(self.position):
            raise InputError(
                f"{position} has {len(self.position)} coordinates, and "
                f"{point if self.target_point else partner} has {len(other)}. Give as many, in the "
                "same order."
            )

    def _check_condition(self) -> None:
        for text in self.where:
            row_rule(text)
        names = {split_pattern(text)[0] for text in self.covariate}
        if not len(self.covariate) == len(names) <= MAX_COVARIATES:
            raise InputError(
                f"{option('covariate')} takes up to {MAX_COVARIATES} different columns."
            )
        if stand_ins := names & {FILE, FOLDER, TRACK}:
            raise InputError(
                f"{option('covariate')} takes a column of numbers, not {min(stand_ins)}."
            )
        if self.condition == (TRACK,):
            raise InputError(
                f"{option('condition')} names sets of tracks. Each track's own force and noise are "
                "in the analysis without it."
            )
        if self.condition and self.condition == self.group:
            raise InputError(
                f"{option('group')} and {option('condition')} are the same, so each condition "
                f"would be a single unit. Leave out {option('group')}, or let it name replicates."
            )

    @property
    def rules(self) -> list[RowRule]:
        return [row_rule(text) for text in self.where]

    @property
    def has_pattern(self) -> bool:
        """Whether a row may hold several tracks, one for each match of a `*`."""
        return any("*" in name for name in (*self.value, *self.position, *self.partner))

    @property
    def track_per_row(self) -> bool:
        return self.wide and bool(self.track)

    @property
    def track_per_column(self) -> bool:
        return self.wide and not self.track

    @property
    def wanted(self) -> dict[str, tuple[str, ...]]:
        """The names to look for in the header, by the option that gives them."""
        has_times = self.frame_interval is None and not self.track_per_row
        names = {
            "track": self.track or (() if self.wide else ("track",)),
            "time": self.time or (("time",) if has_times else ()),
            "value": self.value or (() if self.wide or self.position else ("value",)),
            "position": self.position,
            "partner": self.partner,
            "group": () if self.track_per_column else self.group,
            "condition": () if self.track_per_column else self.condition,
            "covariate": ()
            if self.track_per_column
            else tuple(split_pattern(text)[0] for text in self.covariate),
            "target_column": self.target_column,
        }
        stand_ins = {"group": (FOLDER,), "condition": (FOLDER,)}
        return {
            key: tuple(name for name in given if name not in (FILE, TRACK, *stand_ins.get(key, ())))
            for key, given in names.items()
        } | {"where": tuple(rule.column for rule in self.rules)}

    def too_large(self, name: str) -> InputError:
        return InputError(
            f"{name} takes the input past the limit of {self.max_samples:,.0f} samples. Raise it "
            f"with {option('max_samples')} if there is memory for them: about 2 GiB per 10 million."
        )
