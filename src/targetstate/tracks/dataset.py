"""The settings of one measured dataset: an entry of `datasets:`, or the options of a command."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    create_model,
    model_validator,
)

from targetstate.arguments import coordinates
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.analysis_options import AnalyzeOptions
from targetstate.tracks.declaration import Declaration
from targetstate.tracks.paths import expanded
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.transforms import TRANSFORMS


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _two_ends(value: Any) -> Any:
    """JSON has no infinity, so an open end is kept as the text "inf"."""
    try:
        ends = value if isinstance(value, list | tuple) else ()
        # YAML's own spelling is .inf.
        low, high = (math.inf if end == ".inf" else float(_not_boolean(end)) for end in ends)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("should be two numbers, LOW and HIGH") from None
    return low, "inf" if high == math.inf else high


def _not_empty(path: str) -> str:
    if not path:
        raise ValueError("should not be empty")
    return path


# pydantic's own check of a length would refuse a path that is not UTF-8.
_Path = Annotated[str, AfterValidator(_not_empty), Field(json_schema_extra={"minLength": 1})]
_Name = Annotated[str, Field(min_length=1)]
_Names = _Name | Annotated[list[_Name], Field(min_length=1)]
# A configuration and a command give text. These turn it into each kind of value.
_TYPES: dict[Any, Any] = {
    "text": _Name,
    "name": _Name,
    "names": _Names,
    "number": Annotated[float, BeforeValidator(_not_boolean)],
    "positive": Annotated[float, Field(gt=0), BeforeValidator(_not_boolean)],
    "count": Annotated[int, Field(ge=0), BeforeValidator(_not_boolean)],
    "range": Annotated[tuple[float, float | Literal["inf"]], BeforeValidator(_two_ends)],
    "point": Annotated[list[float] | str, BeforeValidator(lambda x: coordinates("it", x))],
}


def _field(declared: Declaration) -> Any:
    if declared.kind == "switch":
        return bool, Field(False, description=declared.help)
    kind: Any = _TYPES.get(declared.kind) or Literal[declared.kind]
    return kind | None, Field(None, description=declared.help)


class _DatasetFiles(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )

    path: _Path | Annotated[list[_Path], Field(min_length=1)] = Field(
        description="A CSV, TSV, text, Excel or Parquet file, a folder of them, or a list."
    )
    csv: bool = Field(False, description="Write the tables as CSV too.")

    @model_validator(mode="after")
    def _options_suit_each_other(self) -> Self:
        reading, aligning = ReadOptions(**self.for_reading()), AlignOptions(**self.for_aligning())
        if aligning.target is not None and reading.target_column:
            raise InputError(
                f"{option('target')} and {option('target_column')} both give the target. Use one."
            )
        if AnalyzeOptions(**self.for_analyzing()).control and not reading.condition:
            raise InputError(
                f"{option('control')} names one of the conditions. Name their column with "
                f"{option('condition')}."
            )
        return self

    @property
    def paths(self) -> list[Path]:
        names = [self.path] if isinstance(self.path, str) else self.path
        return [*map(expanded, names)]

    def for_reading(self) -> dict[str, Any]:
        """The keyword arguments of `read_tracks`."""
        return self.model_dump(include={*ReadOptions.declarations()})

    def for_aligning(self) -> dict[str, Any]:
        """The keyword arguments of `align`."""
        return self.model_dump(include={*AlignOptions.declarations()})

    def for_analyzing(self) -> dict[str, Any]:
        """The keyword arguments of `analyze`."""
        options = self.model_dump(include={*AnalyzeOptions.declarations()})
        ends = options["fit_range"]
        return options | {"fit_range": ends and tuple(map(float, ends))}

    @property
    def common_target(self) -> float | None:
        """The value at which every track ends, or None if each has its own."""
        reading, aligning = self.for_reading(), self.for_aligning()
        target = aligning["target"]
        if target is None and not (reading["target_column"] or aligning["end_at_last"]):
            return 0.0
        if target is not None and reading["transform"]:
            return float(TRANSFORMS[reading["transform"]].forward(target))
        return target


if TYPE_CHECKING:
    Dataset = _DatasetFiles
else:
    _DECLARED = (
        ReadOptions.declarations() | AlignOptions.declarations() | AnalyzeOptions.declarations()
    )
    Dataset = create_model(
        "Dataset",
        __base__=_DatasetFiles,
        __doc__="Measured tracks, and how to read, align and analyse them.",
        **{name: _field(declared) for name, declared in _DECLARED.items()},
    )
