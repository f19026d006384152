"""The settings of one measured dataset: an entry of `datasets:`, or the options of a command."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

Name = Annotated[str, Field(min_length=1)]
Names = Name | Annotated[list[Name], Field(min_length=1)]


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


Number = Annotated[float, BeforeValidator(_not_boolean)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_not_boolean)]
Count = Annotated[int, Field(ge=0), BeforeValidator(_not_boolean)]

_FOR_ALIGN = {"target", "approach", "every_arrival", "end_at_last", "tau_max", "tau_step"}


class Dataset(BaseModel):
    """Measured tracks, and how to read and align them."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )

    path: Names = Field(description="A CSV, TSV, text, Excel or Parquet file, or a list of them.")

    track: Names | None = Field(
        None, description="The column of track ids, or several that make one id. Default: track."
    )
    time: Names | None = Field(
        None, description="The column of times, or of dates and then clock times. Default: time."
    )
    value: Name | None = Field(None, description="The column of values. Default: value.")
    group: Name | None = Field(
        None, description="The column that names groups of tracks, such as one cell's events."
    )
    wide: bool = Field(
        False, description="Each column is a track. If a track column is named, each row is."
    )
    columns: Names | None = Field(
        None, description="The columns of a wide table to use: names, patterns with *, or A:B."
    )
    frame_interval: Positive | None = Field(
        None, description="The time between rows, or between frames if a time column is named."
    )
    sheet: Names | None = Field(None, description="The sheet of a workbook, or several.")

    target: Number | None = Field(None, description="The value at which tracks end. Default: 0.")
    target_column: Name | None = Field(None, description="The column that holds the target.")
    approach: Literal["above", "below"] | None = Field(
        None, description="The side from which tracks come. Default: where most of them start."
    )
    every_arrival: bool = Field(False, description="Make a track of each approach in a series.")
    end_at_last: bool = Field(
        False, description="End each track at its last sample, whose value is the default target."
    )
    tau_max: Positive | None = Field(
        None, description="Leave out samples further than this before arrival."
    )
    tau_step: Positive | None = Field(None, description="Bin tau to multiples of this.")

    header_line: Count | None = Field(
        None, description="The line that names the columns, or 0 if none does. Default: found."
    )
    missing: Names | None = Field(
        None, description="What else stands for a missing cell, beside NA, NaN and the like."
    )
    fill_down: bool = Field(False, description="A blank id or group repeats the one above it.")
    decimal: Literal["point", "comma"] | None = Field(
        None, description="The decimal mark. Default: the one that the numbers show."
    )
    time_format: Name | None = Field(
        None, description="How dates are written, such as %d/%m/%Y. Default: what they show."
    )
    encoding: Name | None = Field(
        None, description="The text encoding. Default: UTF-8, UTF-16 or Windows-1252."
    )
    max_samples: Count | None = Field(
        None, description="Refuse more samples than this. Default: 30 million."
    )

    csv: bool = Field(False, description="Write the tables as CSV too.")

    @model_validator(mode="after")
    def _one_target_and_one_end(self) -> Self:
        if self.target is not None and self.target_column is not None:
            raise ValueError("target and target_column both give the target. Use one.")
        if self.every_arrival and self.end_at_last:
            raise ValueError("every_arrival and end_at_last end tracks differently. Use one.")
        return self

    @property
    def paths(self) -> list[Path]:
        names = [self.path] if isinstance(self.path, str) else self.path
        return [Path(name).expanduser() for name in names]

    def for_reading(self) -> dict[str, Any]:
        """The keyword arguments of `read_tracks`."""
        return self.model_dump(exclude={"path", "csv", *_FOR_ALIGN}, exclude_none=True)

    def for_aligning(self) -> dict[str, Any]:
        """The keyword arguments of `align`."""
        return self.model_dump(include=_FOR_ALIGN)
