"""Declaring an option once, as a field of a dataclass.

From the field come a keyword of the Python function with its docstring, a flag of the commands
with its help, and a key under `datasets:` with its schema.
"""

import inspect
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from functools import wraps
from typing import Any, Literal, TypeVar, cast

from targetstate.arguments import (
    coordinates,
    finite_number,
    number_range,
    positive_number,
    whole_number,
)
from targetstate.errors import InputError
from targetstate.spelling import option

Function = TypeVar("Function", bound=Callable[..., Any])

# What an option takes. A tuple of words is a choice among them.
Kind = (
    Literal["text", "name", "names", "switch", "number", "positive", "count", "range", "point"]
    | tuple[str, ...]
)


@dataclass(frozen=True)
class Declaration:
    """`placeholder` stands for the value in a command's help, where `is_rare` moves it down."""

    kind: Kind
    help: str
    placeholder: str
    default: Any
    is_rare: bool

    def checked(self, name: str, value: Any) -> Any:
        """A caller's value as the library uses it. Names become a tuple, empty if none is given."""
        if self.kind in ("name", "names"):
            is_many = isinstance(value, Iterable) and not isinstance(value, str)
            names = () if value is None else tuple(map(str, value if is_many else [value]))
            if self.kind == "name" and len(names) > 1:
                raise InputError(f"{option(name)} takes one name, and is given {len(names)}.")
            return names
        if self.kind == "point":
            return () if value is None else coordinates(option(name), value)
        if self.kind == "switch":
            return bool(value)
        if value is None or self.kind == "text":
            return self.default if value is None else value
        if isinstance(self.kind, tuple):
            if value not in self.kind:
                allowed = " or ".join(map(repr, self.kind))
                raise InputError(f"{option(name)} must be {allowed}, not {value!r}.")
            return value
        if self.kind == "range":
            return number_range(option(name), value)
        if self.kind == "count":
            return whole_number(option(name), value, least=0)
        return (positive_number if self.kind == "positive" else finite_number)(option(name), value)


def declare(
    kind: Kind, help: str, placeholder: str = "", *, default: Any = None, is_rare: bool = False
) -> Any:
    """The field of an option. A switch is off by default."""
    default = False if kind == "switch" else default
    placeholder = "|".join(kind) if isinstance(kind, tuple) else placeholder
    declared = Declaration(kind, help, placeholder or "X", default, is_rare)
    return field(default=default, metadata={"option": declared})


@dataclass(frozen=True, kw_only=True)
class DeclaredOptions:
    """A set of options, each checked by its kind."""

    def __post_init__(self) -> None:
        for name, declared in self.declarations().items():
            object.__setattr__(self, name, declared.checked(name, getattr(self, name)))

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        return {one.name: one.metadata["option"] for one in fields(cls) if one.metadata}

    @classmethod
    def as_keywords(cls, function: Function) -> Function:
        """Spell out the function's `**options` in its signature and its docstring."""
        signature, lines = inspect.signature(function), []
        *parameters, rest = signature.parameters.values()
        for name, declared in cls.declarations().items():
            parameters.append(inspect.Parameter(name, rest.KEYWORD_ONLY, default=declared.default))
            text = f"{name}: {declared.help}"
            lines += textwrap.wrap(text, 92, initial_indent=" " * 4, subsequent_indent=" " * 8)
        spelt_out = signature.replace(parameters=parameters)

        @wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            if unknown := [name for name in keywords if name not in spelt_out.parameters]:
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {unknown[0]!r}"
                )
            return function(*arguments, **keywords)

        vars(checked)["__signature__"] = spelt_out
        checked.__doc__ = (inspect.getdoc(function) or "").replace(
            "    **options", "\n".join(lines)
        )
        return cast(Function, checked)
