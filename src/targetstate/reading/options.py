"""The options of `read_tracks`, checked."""

import io
from collections.abc import Iterable
from dataclasses import dataclass

from targetstate.errors import InputError
from targetstate.model import finite_number, whole_number

MAX_SAMPLES = 30_000_000

# These stand where a column's name would.
FILE = "@file"
TRACK = "@track"


def as_names(given: object) -> tuple[str, ...]:
    if given is None:
        return ()
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(map(str, given))
    return (str(given),)


@dataclass(frozen=True)
class Options:
    """An empty tuple of names is an option that was not given."""

    track: tuple[str, ...]
    time: tuple[str, ...]
    value: tuple[str, ...]
    group: tuple[str, ...]
    target: tuple[str, ...]
    wide: bool
    columns: tuple[str, ...]
    frame_interval: float | None
    sheets: tuple[str, ...]
    header_line: int | None
    missing: tuple[str, ...]
    fill_down: bool
    decimal: str | None
    time_format: str | None
    encoding: str | None
    max_samples: int

    def __post_init__(self) -> None:
        whole_number("max_samples", self.max_samples, least=1)
        if self.header_line is not None:
            whole_number("header_line", self.header_line, least=0)
        interval = self.frame_interval
        if interval is not None and finite_number("frame_interval", interval) <= 0:
            raise InputError(f"frame_interval must be above 0, not {interval:g}.")
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"decimal must be 'point' or 'comma', not {self.decimal!r}.")
        if max(map(len, (self.value, self.group, self.target))) > 1:
            raise InputError("value, group and target_column each take one column.")
        if self.columns and not self.wide:
            raise InputError("--columns picks the columns of a wide table. Add --wide.")
        if self.wide and self.value:
            raise InputError("A wide table has no --value column. Pick its columns with --columns.")
        if self.track_per_row and self.time:
            raise InputError(
                "With --wide and --track each row is a track, and the header holds the times. "
                "Leave out --time, or leave out --track if each column is a track."
            )
        try:
            io.TextIOWrapper(io.BytesIO(), self.encoding or "utf-8")
        except LookupError:
            raise InputError(
                f"{self.encoding!r} is not a text encoding. Try cp1250, mac-roman or shift-jis."
            ) from None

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
            "--track": self.track or (() if self.wide else ("track",)),
            "--time": self.time or (("time",) if has_times else ()),
            "--value": self.value or (() if self.wide else ("value",)),
            "--group": () if self.track_per_column else self.group,
            "--target-column": self.target,
        }
        return {
            option: tuple(name for name in given if name not in (FILE, TRACK))
            for option, given in names.items()
        }

    def too_large(self, name: str) -> InputError:
        return InputError(
            f"{name} takes the input past the limit of {self.max_samples:,.0f} samples. Raise it "
            "with --max-samples if there is memory for them: about 1 GiB per 10 million."
        )
