"""Checks of the numbers that a caller passes to the numerical code. Each error names the argument.

Every job of an ensemble imports these, so they do without pydantic. Keys and options, which may
come as text, have their types in validation.py.
"""

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arrays import FloatArray
from targetstate.errors import InputError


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


def true_or_false(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def positive_array(name: str, values: ArrayLike) -> FloatArray:
    """A copy of the values as floats above 0."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, not {values!r}.") from None
    if len(wrong := array[~(np.isfinite(array) & (array > 0))]):
        raise InputError(f"{name} must be finite and above 0, but holds {wrong[0]:g}.")
    return array
