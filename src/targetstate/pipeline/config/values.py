"""Numbers, distributions and sweep axes, from the text that a configuration holds."""

import math
import re
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import MISSING, fields
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from numbers import Real
from typing import Any

from targetstate.errors import InputError
from targetstate.limits import MAX_ENSEMBLES
from targetstate.model.distributions import (
    Distribution,
    Parameter,
    distribution_of,
    families,
    from_plain,
    to_plain,
)
from targetstate.wording import quoted

NUMBER = r"[-+]?([0-9][0-9_]*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,4})?"
NAME = r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}"
SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
COMMA_IN_EXPRESSION = "Inside {…} or […], a comma ends a value. Put the expression in quotes."


def closest(name: object, known: Iterable[str]) -> str | None:
    by_lower_case = {option.lower(): option for option in known}
    close = get_close_matches(str(name).lower(), by_lower_case, n=1)
    return by_lower_case[close[0]] if close else None


def suggestion(name: object, known: Collection[str]) -> str:
    """The cure for a name that is not among the known ones."""
    if close := closest(name, known):
        return f"Did you mean {close}?"
    return f"Choose from {', '.join(known)}." if known else "Add it."


def number(value: Any) -> float:
    text = str(value).strip() if isinstance(value, str | Real) else ""
    if not re.fullmatch(NUMBER, text) or not math.isfinite(result := float(Decimal(text))):
        raise InputError(
            f"{reprlib.repr(value)} is not a finite number. Write one such as 0.2 or 1e-3."
        )
    return result + 0.0


def positive(value: Any) -> float:
    if (result := number(value)) <= 0:
        raise InputError(f"{result:g} is too small. Use a number above 0.")
    return result


def from_zero(value: Any) -> float:
    if (result := number(value)) < 0:
        raise InputError(f"{result:g} is negative. Use a number from 0 up.")
    return result


def share(value: Any) -> float:
    if not 0 <= (result := number(value)) < 1:
        raise InputError(f"{result:g} is no share. Use a number from 0 to below 1, such as 0.1.")
    return result


def switch(value: Any) -> bool:
    if (word := str(value).strip().lower()) not in SWITCHES:
        raise InputError(f"{reprlib.repr(value)} cannot be used. Write true or false.")
    return SWITCHES[word]


def whole(least: int, most: int) -> Callable[[Any], int]:
    def parse(value: Any) -> int:
        number(value)
        exact = Decimal(str(value).strip())  # A float would round a long seed.
        if exact > most:
            raise InputError(f"{value} is past the limit of {most:,}. Use that many or fewer.")
        if exact < least or exact != int(exact):
            raise InputError(f"{value} cannot be used. Use a whole number from {least} up.")
        return int(exact)

    return parse


def signed_parameter(value: Any) -> Parameter:
    """A number or a distribution. One without spread is its number."""
    result = _distribution(value) if isinstance(value, Mapping | list) else number(value)
    low, high = distribution_of(result).support
    return low if low == high else result


def parameter(value: Any) -> Parameter:
    result = signed_parameter(value)
    if not (low := distribution_of(result).support[0]) >= 0:
        raise InputError(f"{low:g} is negative. Use values from 0 up.")
    return result


def as_written(value: Any) -> Any:
    """A checked distribution with its numbers read, and nothing sorted or simplified.

    A sweep may set one of those numbers, and has to find it where it was written.
    """
    if isinstance(value, Mapping):
        return {key: as_written(one) for key, one in value.items()}
    return list(map(as_written, value)) if isinstance(value, list) else number(value)


def expression(value: Any) -> str:
    """The text, on one line. The law that it belongs to checks what it says."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise InputError(
            f"{reprlib.repr(value)} is not an expression. Write one such as -k * L. "
            "A distribution goes under parameters, and a list of expressions under a sweep's vary."
        )
    text = " ".join(str(value).split())
    if re.search(r"\b(min|max)\s*\(", text) and text.count("(") > text.count(")"):
        raise InputError(f"{quoted(text)} lacks a closing bracket. {COMMA_IN_EXPRESSION}")
    return text


def _distribution(value: Any) -> Parameter:
    for key, family in families().items():
        if not isinstance(value, Mapping) or list(value) != [key]:
            continue
        given, names = value[key], {one.name for one in fields(family)}
        if family.form == "named" and isinstance(given, Mapping):
            if set(required_fields(family)) <= set(given) <= names:
                return from_plain({key: {name: number(one) for name, one in given.items()}})
        elif family.form != "named" and isinstance(given, list):
            is_complete = family.form == "values" or len(given) == len(names)
            if is_complete:
                return from_plain({key: list(map(number, given))})
    *forms, last = map(form_of, families().values())
    raise InputError(
        f"{reprlib.repr(value)} is not a distribution. Write {', '.join(forms)} or {last}."
    )


def required_fields(family: type[Distribution]) -> list[str]:
    return [one.name for one in fields(family) if one.default is MISSING]


def form_of(family: type[Distribution]) -> str:
    names = [one.name for one in fields(family)]
    forms = {
        "named": "{" + ", ".join(f"{name}: {name.upper()}" for name in names) + "}",
        "listed": f"[{', '.join(names).upper()}]",
        "values": "[VALUE, ...]",
    }
    return f"{{{family.key()}: {forms[family.form]}}}"


def axis(value: Any, parse: Callable[[Any], Any], is_whole: bool) -> list[Any]:
    """The different values of a sweep's axis, in their order and in plain form."""
    match value:
        case [[_, *_], *_]:
            raise InputError(
                f"{reprlib.repr(value)} is a list of lists. A range is {{uniform: [LOW, HIGH]}}, "
                'and keys that move together go in quotes, as in "alpha, beta".'
            )
        case [_, *_]:
            values = value
        case {"linspace": [first, last, count]} if len(value) == 1:
            values = _spaced(first, last, count, logarithmic=False, is_whole=is_whole)
        case {"geomspace": [first, last, count]} if len(value) == 1:
            values = _spaced(first, last, count, logarithmic=True, is_whole=is_whole)
        case {**keys} if len(keys) == 1 and keys.keys() <= families().keys():
            raise InputError(
                f"{reprlib.repr(value)} is not an axis. List whole distributions in [...], or "
                "name the number to vary with dots, as in gamma.lognormal.cv: [0.1, 0.2]."
            )
        case _:
            raise InputError(
                f"{reprlib.repr(value)} is not an axis. Write a list of values, "
                "{linspace: [first, last, count]} or {geomspace: [first, last, count]}."
            )
    return list(map(to_plain, dict.fromkeys(map(parse, values))))


def _spaced(first: Any, last: Any, count: Any, *, logarithmic: bool, is_whole: bool) -> list[float]:
    first, last, count = number(first), number(last), whole(2, MAX_ENSEMBLES)(count)
    if first > last:
        raise InputError(f"The range [{first:g}, {last:g}] is reversed. Put the lower end first.")
    if logarithmic and first <= 0 <= last:
        raise InputError("A geomspace cannot touch 0. Use a list, or a linspace.")
    shares = [Fraction(step, count - 1) for step in range(1, count - 1)]
    if logarithmic:
        inner = [math.copysign(abs(first) ** (1 - s) * abs(last) ** s, first) for s in shares]
    else:
        inner = [float((1 - s) * Fraction(str(first)) + s * Fraction(str(last))) for s in shares]
    # Near the largest float, a product may overflow.
    inner = [min(max(x, first), last) for x in inner]
    # Rounded, a value is the same point whichever range or list it comes from.
    return [first, *(round(x) if is_whole else float(f"{x:.12g}") for x in inner), last]
