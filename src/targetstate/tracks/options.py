"""What the options of reading, aligning and analysing share.

An option is one field of `ReadOptions`, `AlignOptions` or `AnalyzeOptions`. From the field come a
keyword of the Python function, a flag of the commands, a key under `datasets:`, and their help.
"""

import inspect
import math
import reprlib
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Annotated, Any, Self, TypeVar, cast

from pydantic import PlainSerializer, PlainValidator, model_validator
from pydantic.fields import FieldInfo

from targetstate.errors import InputError
from targetstate.limits import LARGEST_VALUE
from targetstate.spelling import option
from targetstate.validation import StrictModel, checked
from targetstate.wording import quoted

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Flag:
    """An annotation that says how a command's help shows the option.

    `placeholder` stands for the value, or a tuple of them for several words. `is_rare` moves the
    option to the last section.
    """

    placeholder: str | tuple[str, ...] = "X"
    is_rare: bool = False


class _Unlisted(tuple[str, ...]):
    """One name that was given without a list. Stored settings have it as it was given."""


def _names(value: Any) -> tuple[str, ...]:
    is_list = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    names = list(value) if is_list else [value]
    if any(isinstance(name, bytes | list | Mapping) for name in names):
        raise InputError(f"{reprlib.repr(value)} is no name, nor a list of names. Use quotes.")
    return tuple(map(str, names)) if is_list else _Unlisted([str(value)])


def _name(value: Any) -> tuple[str, ...]:
    if len(names := _names(value)) > 1:
        raise InputError(f"It takes one name, and is given {len(names)}.")
    return names


def _as_given(values: tuple[Any, ...]) -> Any:
    if isinstance(values, _Unlisted):
        return values[0]
    return list(values) or None


def _floats(parts: Any) -> tuple[float, ...] | None:
    """A list of numbers, which may be infinite, or None if it is anything else."""
    if isinstance(parts, str | Mapping):
        return None
    try:
        # YAML's own spelling of infinity is .inf.
        parts = [math.inf if part == ".inf" else part for part in parts]
        if any(isinstance(part, bool) for part in parts):
            return None
        return tuple(float(part) + 0.0 for part in parts)
    except (TypeError, ValueError, OverflowError):
        return None


def _coordinates(value: Any) -> tuple[float, ...]:
    point = _floats(value.strip("()[] ").split(",") if isinstance(value, str) else value)
    if point is None or not all(abs(part) <= LARGEST_VALUE for part in point):
        raise InputError(
            f"{quoted(value)} should be 2 or 3 numbers with commas between them, such as 12.5,30."
        )
    return point


def _distance_range(value: Any) -> tuple[float, float]:
    match _floats(value):
        case (low, high) if 0 <= low < high:
            return low, high
        case (low, high):
            raise InputError(
                f"It takes distances to the target with 0 <= LOW < HIGH, not {low:g} and {high:g}."
            )
    raise InputError(f"{reprlib.repr(value)} should be two numbers, LOW and HIGH.")


def _with_open_end(ends: tuple[float, float]) -> list[float | str]:
    """JSON has no infinity, so an open end is stored as the text "inf"."""
    return [ends[0], "inf" if ends[1] == math.inf else ends[1]]


# Names and coordinates are tuples, which are empty if the option is not given.
_SEVERAL_NAMES = PlainValidator(_names, json_schema_input_type=str | list[str] | None)
Names = Annotated[tuple[str, ...], _SEVERAL_NAMES, PlainSerializer(_as_given)]
Name = Annotated[
    tuple[str, ...],
    PlainValidator(_name, json_schema_input_type=str | None),
    PlainSerializer(_as_given),
]
Coordinates = Annotated[
    tuple[float, ...],
    PlainValidator(_coordinates, json_schema_input_type=list[float] | str | None),
    PlainSerializer(_as_given),
]
DistanceRange = Annotated[
    tuple[float, float],
    PlainValidator(_distance_range, json_schema_input_type=tuple[float, float | str]),
    PlainSerializer(_with_open_end),
]


def can_be_repeated(field: FieldInfo) -> bool:
    return _SEVERAL_NAMES in field.metadata


class TrackOptions(StrictModel):
    @model_validator(mode="before")
    @classmethod
    def _none_is_the_default(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        return {
            name: value
            for name, value in given.items()
            if value is not None or name not in cls.model_fields
        }

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        """The checked options, or an InputError that names each wrong one as its user wrote it."""
        return checked(cls, keywords, lambda key: option(str(key[0])))

    @classmethod
    def as_keywords(cls, function: Function) -> Function:
        """Spell out the function's `**options` in its signature and its docstring."""
        signature, lines = inspect.signature(function), []
        *parameters, rest = signature.parameters.values()
        for name, field in cls.model_fields.items():
            default = None if field.default == () else field.default
            parameters.append(inspect.Parameter(name, rest.KEYWORD_ONLY, default=default))
            text = f"{name}: {field.description}"
            lines += textwrap.wrap(text, 92, initial_indent=" " * 4, subsequent_indent=" " * 8)
        spelt_out = signature.replace(parameters=parameters)

        @wraps(function)
        def with_keywords(*arguments: Any, **keywords: Any) -> Any:
            if unknown := [name for name in keywords if name not in spelt_out.parameters]:
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {unknown[0]!r}"
                )
            return function(*arguments, **keywords)

        vars(with_keywords)["__signature__"] = spelt_out
        docstring = inspect.getdoc(function) or ""
        with_keywords.__doc__ = docstring.replace("    **options", "\n".join(lines))
        return cast(Function, with_keywords)
