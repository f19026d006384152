"""Checking what users write, with pydantic: the shared types, and the wording of a fault.

Each key of a configuration and each option for tracks is one field of a `StrictModel`. Its type is
the check, and its docstring is its description in the reference, the JSON schema and the help.

Configuration files and commands give every value as text, so the types here read text too.
The numerical code has the plain checks of arguments.py instead, because importing pydantic would
add 0.14 s to each job of an ensemble.
"""

import math
import re
import reprlib
from collections.abc import Callable, Collection, Mapping
from decimal import Decimal
from functools import cache
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Annotated, Any, NamedTuple, TypeVar, Union, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    create_model,
)

from targetstate.errors import InputError
from targetstate.keys import Key, dotted
from targetstate.wording import suggestion

Checked = TypeVar("Checked")

NUMBER_PATTERN = r"[-+]?([0-9][0-9_]*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,4})?"


class StrictModel(BaseModel):
    """A set of keys, beside which no other is allowed."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True
    )

    def given(self) -> dict[str, Any]:
        """The keys that were set, with their checked values."""
        return {key: value for key, value in self if key in self.model_fields_set}


def model_with(name: str, fields: Mapping[str, Any], base: type[StrictModel] = StrictModel) -> Any:
    """A model whose fields are computed, each as its type and its default or `Field`."""
    # It has no source, and pydantic would search for that at length.
    settings = {"use_attribute_docstrings": False}
    return create_model(name, __base__=base, __cls_kwargs__=settings, **fields)


def _decimal(value: Any) -> Decimal:
    """A finite number with all its digits. A float would round a long seed."""
    if isinstance(value, str) and re.fullmatch(NUMBER_PATTERN, value.strip()):
        exact = Decimal(value)
    elif isinstance(value, Real) and not isinstance(value, bool):
        exact = Decimal(int(value) if isinstance(value, Integral) else repr(float(value)))
    else:
        exact = Decimal("nan")
    if not math.isfinite(exact):
        raise InputError(
            f"{reprlib.repr(value)} is not a finite number. Write one such as 0.2 or 1e-3."
        )
    return exact


def as_float(value: Any) -> float:
    return float(_decimal(value)) + 0.0  # Adding zero turns -0.0 into 0.0.


def as_int(value: Any) -> int:
    """2e4 is a whole number."""
    if (exact := _decimal(value)) != int(exact):
        raise InputError(f"{value} cannot be used. Use a whole number.")
    return int(exact)


def as_text(value: Any) -> str:
    if value is None or isinstance(value, Mapping | list | tuple):
        raise InputError(f"{reprlib.repr(value)} is not text. Put it in quotes.")
    return str(value)


# These follow the bounds of a number, as in Annotated[int, Field(ge=1, le=1000), WHOLE].
FINITE = BeforeValidator(as_float)
WHOLE = BeforeValidator(as_int)

Number = Annotated[float, FINITE]
Positive = Annotated[float, Field(gt=0), FINITE]
FromZero = Annotated[float, Field(ge=0), FINITE]
Count = Annotated[int, Field(ge=0), WHOLE]
Text = Annotated[str, BeforeValidator(as_text)]


class Fault(NamedTuple):
    """What is wrong at a key. `text` goes on from the key's name, as in " is missing. Add it."."""

    key: Key
    text: str
    is_unknown_key: bool


def checked(kind: type[Checked], given: Any, name_of: Callable[[Key], str] = dotted) -> Checked:
    """The value as a model or other pydantic type, or an InputError with a line for each fault."""
    try:
        return _adapter(kind).validate_python(given)  # type: ignore[arg-type]
    except ValidationError as invalid:
        lines = [
            name_of(fault.key) + fault.text if fault.key else fault.text.removeprefix(": ")
            for fault in faults(kind, invalid)
        ]
    raise InputError("\n".join(lines))


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def faults(kind: Any, invalid: ValidationError) -> list[Fault]:
    """The first fault at each key of a value that was to be of this kind."""
    found: dict[Key, Fault] = {}
    for error in invalid.errors():
        key, known = _located(kind, error["loc"])
        if key in found:
            continue
        if is_unknown := error["type"] == "extra_forbidden":
            text = f" is not a setting. {suggestion(key[-1], known)}"
        else:
            text = _explained(error)
        found[key] = Fault(key, text, is_unknown)
    return list(found.values())


def _located(kind: Any, path: Key) -> tuple[Key, Collection[str]]:
    """The key that pydantic's path leads to, and the keys that are allowed beside it.

    Below a key, the path goes on with places in lists and with the types that pydantic tried.
    """
    known: Collection[str] = ()
    for depth, name in enumerate(path):
        kind = bare_type(kind)
        if get_origin(kind) is dict:
            kind = get_args(kind)[1]
        elif known := getattr(kind, "model_fields", ()):
            kind = kind.model_fields[name].annotation if name in known else None
        else:
            return path[:depth], known
    return path, known


def bare_type(kind: Any) -> Any:
    """The type without its annotations, and without `| None`."""
    origin, parts = get_origin(kind), get_args(kind)
    is_optional = origin in (Union, UnionType) and parts[1:] == (NoneType,)
    return bare_type(parts[0]) if origin is Annotated or is_optional else kind


def _explained(error: Mapping[str, Any]) -> str:
    given, context = error["input"], error.get("ctx", {})
    shown = f"{given:.15g}" if isinstance(given, float) else reprlib.repr(given)
    match error["type"]:
        case "value_error":
            return f": {context['error']}"
        case "missing":
            return " is missing. Add it."
        case "dict_type" | "model_type":
            return (
                " must hold keys with values. Check its indentation, and put a space after colons."
            )
        case "greater_than":
            return f": {shown} is too small. Use a number above {context['gt']:g}."
        case "greater_than_equal":
            least = context["ge"]
            problem = "negative" if least == 0 else "too small"
            number = "whole number" if isinstance(least, int) else "number"
            return f": {shown} is {problem}. Use a {number} from {least:g} up."
        case "less_than_equal":
            most = f"{context['le']:,}".removesuffix(".0")
            return f": {shown} is past the limit of {most}. Use that or less."
        case "literal_error" if words := re.findall("'(.*?)'", context["expected"]):
            return f": {shown} is not known. {suggestion(given, words)}"
        case "bool_parsing" | "bool_type":
            return f": {shown} cannot be used. Write true or false."
    return f": {error['msg']}."
