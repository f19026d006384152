"""The options of reading. Each is a keyword of `read_tracks`, a flag and a key of a dataset."""

import io
from dataclasses import dataclass

from targetstate.arguments import whole_number
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.declaration import DeclaredOptions, declare
from targetstate.tracks.reading.rules import RowRule, row_rule
from targetstate.tracks.transforms import TRANSFORMS

# These stand where a column's name would.
FILE = "@file"
FOLDER = "@folder"
TRACK = "@track"


@dataclass(frozen=True, kw_only=True)
class ReadOptions(DeclaredOptions):
    """An empty tuple of names is an option that was not given."""

    track: tuple[str, ...] = declare(
        "names",
        "The column of track ids, or several that make one id. @file is the file's name. "
        "Default: track.",
        "COL",
    )
    time: tuple[str, ...] = declare(
        "names", "The column of times, or of dates and then clock times. Default: time.", "COL"
    )
    value: tuple[str, ...] = declare("name", "The column of values. Default: value.", "COL")
    group: tuple[str, ...] = declare(
        "name",
        "The column that names groups of tracks, such as one cell's events, or @file, @folder "
        "or @track. In a wide table, the number of a header line.",
        "COL",
    )
    condition: tuple[str, ...] = declare(
        "name",
        "The column that names the conditions to compare, such as a genotype, or @file or @folder. "
        "In a wide table, the number of a header line.",
        "COL",
    )
    position: tuple[str, ...] = declare(
        "names",
        "The 2 or 3 columns of coordinates. The value is then the distance to a point or a "
        "partner, and the target is the radius of contact.",
        "COL",
    )
    target_point: tuple[float, ...] = declare(
        "point", "The point from which that distance is measured.", "X,Y[,Z]"
    )
    partner: tuple[str, ...] = declare(
        "names", "The coordinates of a moving partner, in place of a point.", "COL"
    )
    transform: str | None = declare(
        tuple(TRANSFORMS),
        "Analyse the natural logarithm, the square root or the cube root of the value. It applies "
        "to the target too.",
    )
    where: tuple[str, ...] = declare(
        "names",
        "Keep only the rows with COL=VALUE, or with != < > <= >=. All must hold, but several = on "
        "one column are alternatives.",
        "COL=VALUE",
    )
    min_samples: int | None = declare("count", "Keep only tracks with so many samples.", "N")
    target_column: tuple[str, ...] = declare("name", "The column that holds the target.", "COL")
    wide: bool = declare(
        "switch", "Each column is a track. If a track column is named, each row is."
    )
    columns: tuple[str, ...] = declare(
        "names",
        "The columns of a wide table to use: names, patterns with *, or ranges first:last.",
        "PATTERN",
    )
    frame_interval: float | None = declare(
        "positive", "The time between rows, or between frames if a time column is named."
    )
    sheet: tuple[str, ...] = declare("names", "The sheet of a workbook, or several.", "NAME")
    header_line: int | None = declare(
        "count",
        "The line that names the columns, or 0 if none does. By default it is searched for.",
        "N",
        is_rare=True,
    )
    first_line: int | None = declare(
        "count",
        "The line on which the samples begin. By default the first with numbers below the header.",
        "N",
        is_rare=True,
    )
    last_line: int | None = declare(
        "count",
        "The line on which the table ends, if a footer or another table follows it.",
        "N",
        is_rare=True,
    )
    missing: tuple[str, ...] = declare(
        "names",
        "What else stands for a missing cell, beside NA, NaN and the like.",
        "TEXT",
        is_rare=True,
    )
    fill_down: bool = declare(
        "switch", "A blank id or group repeats the one above it.", is_rare=True
    )
    decimal: str | None = declare(
        ("point", "comma"),
        "The decimal mark: point or comma. Default: the one that the numbers show.",
        is_rare=True,
    )
    time_format: str | None = declare(
        "text",
        "How dates are written, such as %d/%m/%Y. Default: what they show.",
        "FORMAT",
        is_rare=True,
    )
    encoding: str | None = declare(
        "text", "The text encoding. Default: UTF-8, UTF-16 or Windows-1252.", "NAME", is_rare=True
    )
    max_samples: int = declare(
        "count",
        "Refuse more samples than this. Default: 30 million.",
        "N",
        default=30_000_000,
        is_rare=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number(option("max_samples"), self.max_samples, least=1)
        self._check_lines()
        self._check_distance()
        self._check_condition()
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
        try:
            io.TextIOWrapper(io.BytesIO(), self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(
                f"{self.encoding!r} is not a text encoding. Try cp1250, mac-roman or shift-jis."
            ) from None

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
            "target_column": self.target_column,
        }
        stand_ins = {"group": (FOLDER,), "condition": (FOLDER,)}
        return {
            key: tuple(one for one in given if one not in (FILE, TRACK, *stand_ins.get(key, ())))
            for key, given in names.items()
        } | {"where": tuple(rule.column for rule in self.rules)}

    def too_large(self, name: str) -> InputError:
        return InputError(
            f"{name} takes the input past the limit of {self.max_samples:,.0f} samples. Raise it "
            f"with {option('max_samples')} if there is memory for them: about 1 GiB per 10 million."
        )
