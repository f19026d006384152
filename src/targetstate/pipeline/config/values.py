"""Numbers, distributions and sweep axes, from the text that a configuration holds."""

import math
import re
import reprlib
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

from targetstate.distributions import Choice, LogNormal, Parameter, Uniform, support
from targetstate.errors import InputError
from targetstate.limits import MAX_ENSEMBLES

NUMBER = r"[-+]?([0-9][0-9_]*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,4})?"
NAME = r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}"


def suggestion(name: object, known: Iterable[str]) -> str:
    """The cure for a name that is not among the known ones."""
    by_lower_case = {option.lower(): option for option in known}
    if close := get_close_matches(str(name).lower(), by_lower_case, n=1):
        return f"Did you mean {by_lower_case[close[0]]}?"
    return f"Choose from {', '.join(by_lower_case.values())}." if by_lower_case else "Add it."


def number(value: Any) -> float:
    text = str(value).strip() if isinstance(value, str | int | float) else ""
    if not re.fullmatch(NUMBER, text) or not math.isfinite(result := float(Decimal(text))):
        raise InputError(
            f"{reprlib.repr(value)} is not a finite number. Write one such as 0.2 or 1e-3."
        )
    return result + 0.0


def positive(value: Any) -> float:
    if (result := number(value)) <= 0:
        raise InputError(f"{result:g} is too small. Use a number above 0.")
    return result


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


def parameter(value: Any) -> Parameter:
    """A number or a distribution. One without spread is its number."""
    result: Parameter
    match value:
        case {"uniform": [low, high]} if len(value) == 1:
            result = Uniform(number(low), number(high))
        case {"lognormal": {"mean": mean, "cv": cv} as both} if len(value) == 1 and len(both) == 2:
            result = LogNormal(number(mean), number(cv))
        case {"choice": [*options]} if len(value) == 1:
            result = Choice([number(option) for option in options])
        case Mapping() | list():
            raise InputError(
                f"{reprlib.repr(value)} is not a distribution. Write {{uniform: [0.5, 1.5]}}, "
                "{lognormal: {mean: 1, cv: 0.3}} or {choice: [0.5, 2]}."
            )
        case _:
            result = number(value)
    low, high = support(result)
    if low < 0:
        raise InputError(f"{low:g} is negative. Use values from 0 up.")
    return low if low == high else result


def axis(value: Any, parse: Callable[[Any], Any], is_whole: bool) -> list[Any]:
    """The different values of a sweep's axis, in their order."""
    match value:
        case [_, *_]:
            values = value
        case {"linspace": [first, last, count]} if len(value) == 1:
            values = _spaced(first, last, count, logarithmic=False, is_whole=is_whole)
        case {"geomspace": [first, last, count]} if len(value) == 1:
            values = _spaced(first, last, count, logarithmic=True, is_whole=is_whole)
        case _:
            raise InputError(
                f"{reprlib.repr(value)} is not an axis. Write a list of values, "
                "{linspace: [first, last, count]} or {geomspace: [first, last, count]}."
            )
    return list(dict.fromkeys(map(parse, values)))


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
    # Rounded, a value is the same point whichever range or list it comes from.
    return [first, *(round(x) if is_whole else float(f"{x:.12g}") for x in inner), last]
