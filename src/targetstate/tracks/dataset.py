"""The settings of one measured dataset: an entry of `datasets:`, or the options of a command."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import field_validator, model_validator

from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.analysis_options import AnalyzeOptions
from targetstate.tracks.options import Flag, Names, TrackOptions
from targetstate.tracks.paths import expanded
from targetstate.tracks.reading.options import ReadOptions


class FileOptions(TrackOptions):
    path: str | list[str]
    """A CSV, TSV, text, Excel or Parquet file, a folder of them, or several of either. In a
    configuration, a relative path is sought beside the file that gives it, and then in the working
    folder."""
    csv: bool = False
    """Write the tables as CSV too."""


class PredictOptions(TrackOptions):
    predict: Annotated[Names, Flag("FILE")] = ()
    """Files or folders of new tracks, which are read as the others are. Each gets a forecast in
    forecasts.parquet, and has no part in the fit."""


# pydantic orders the fields from the last base to the first.
class Dataset(PredictOptions, AnalyzeOptions, AlignOptions, ReadOptions, FileOptions):
    """Measured tracks, and how to read, align and analyse them."""

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_empty(cls, value: Any) -> Any:
        """In a file or a command, an empty value is more likely forgotten than meant."""
        values = value if isinstance(value, list) else [value]
        if not values or "" in values or None in values:
            raise InputError("A value is empty. Fill it in, or leave it out.")
        return value

    @model_validator(mode="after")
    def _check_across_stages(self) -> Self:
        if self.target is not None and self.target_column:
            raise InputError(
                f"{option('target')} and {option('target_column')} both give the target. Use one."
            )
        if self.control and not self.condition:
            raise InputError(
                f"{option('control')} names one of the conditions. Name their column with "
                f"{option('condition')}."
            )
        return self

    @property
    def paths(self) -> list[Path]:
        names = [self.path] if isinstance(self.path, str) else self.path
        return [*map(expanded, names)]

    @property
    def new_paths(self) -> list[Path]:
        return [*map(expanded, self.predict)]

    def for_reading_new(self) -> dict[str, Any]:
        """Those of `read_tracks` for the tracks to `predict`. A short one is not left out."""
        return self.for_reading() | {"group": (), "min_samples": None, "last_line": None}

    def for_reading(self) -> dict[str, Any]:
        """The keyword arguments of `read_tracks`."""
        return {name: getattr(self, name) for name in ReadOptions.model_fields}

    def for_aligning(self) -> dict[str, Any]:
        """The keyword arguments of `align`."""
        return {name: getattr(self, name) for name in AlignOptions.model_fields}

    def for_analyzing(self) -> dict[str, Any]:
        """The keyword arguments of `analyze`."""
        return {name: getattr(self, name) for name in AnalyzeOptions.model_fields}

    @property
    def common_target(self) -> float | None:
        """The value at which every track ends, or None if each has its own."""
        # That module needs pandas, which the planning of a build is spared.
        from targetstate.tracks.transforms import TRANSFORMS

        if self.target is None:
            return None if self.target_column or self.end_at_last else 0.0
        if self.transform:
            return float(TRANSFORMS[self.transform].forward(self.target))
        return self.target
