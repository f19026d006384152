"""Checks of the numbers that a caller passes in. Each error names the argument."""

import math
from collections.abc import Iterable
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.limits import LARGEST_VALUE
from targetstate.wording import quoted


def finite_number(name: str, value: object) -> float:
    """The value as a float."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return float(value) + 0.0  # Adding zero turns -0.0 into 0.0.


def positive_number(name: str, value: object) -> float:
    """The value as a float above 0."""
    if (number := finite_number(name, value)) <= 0:
        raise InputError(f"{name} must be above 0, not {number:g}.")
    return number


def whole_number(name: str, value: object, least: int) -> int:
    """The value as an int. 2e4 is a whole number."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or int(value) < least:  # type: ignore[call-overload]
        raise InputError(f"{name} must be a whole number from {least} up, not {value!r}.")
    return int(value)  # type: ignore[call-overload]


def number_range(name: str, value: object) -> tuple[float, float]:
    """The value as two floats with 0 <= low < high. The second may be inf."""
    ends = list(value) if isinstance(value, Iterable) else []
    if len(ends) != 2 or any(isinstance(end, bool) or not isinstance(end, Real) for end in ends):
        raise InputError(f"{name} must be two numbers, LOW and HIGH, not {value!r}.")
    low, high = map(float, ends)
    if not 0 <= low < high:
        raise InputError(
            f"{name} takes distances to the target with 0 <= LOW < HIGH, not {low:g} and {high:g}."
        )
    return low + 0.0, high


def coordinates(name: str, value: object) -> tuple[float, ...]:
    """Numbers in a list, or in a text with commas between them."""
    parts = value.strip("()[] ").split(",") if isinstance(value, str) else value
    try:
        if any(isinstance(part, bool) for part in parts):  # type: ignore[attr-defined]
            raise TypeError
        point = tuple(float(part) + 0.0 for part in parts)  # type: ignore[attr-defined]
    except (TypeError, ValueError, OverflowError):
        point = (math.nan,)
    if not all(abs(part) <= LARGEST_VALUE for part in point):
        raise InputError(
            f"{name} must be 2 or 3 numbers with commas between them, such as 12.5,30, and is "
            f"{quoted(value)}."
        )
    return point


def positive_array(name: str, values: ArrayLike) -> FloatArray:
    """A copy of the values as floats above 0."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, not {values!r}.") from None
    if len(wrong := array[~(np.isfinite(array) & (array > 0))]):
        raise InputError(f"{name} must be finite and above 0, but holds {wrong[0]:g}.")
    return array
