"""Bounds on force and noise over a stretch of time, by interval arithmetic on their `program`.

They hold the value at every time, however briefly it is taken. They can be too wide where t occurs
more than once, but by less as the stretch shortens.
"""

import math

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.simulation.evaluated.program import FORCE, NOISE, OPERATIONS, TIME, function
from targetstate.simulation.variates import inlined

# The lowest value and the highest.
Interval = tuple[float, float]

_TIMES, _PLUS, _MINUS, _OVER, _POWER = map(OPERATIONS.index, "*+-/^")
_NEGATIVE, _COPY, _ABS, _COSH = map(OPERATIONS.index, ("negative", "copy", "abs", "cosh"))
_SIN, _COS, _TAN = map(OPERATIONS.index, ("sin", "cos", "tan"))
_ANYTHING = -math.inf, math.inf
# Where each function is defined.
_LIMITED = dict.fromkeys(("sqrt", "log", "log10", "log2"), (0.0, math.inf))
_LIMITED |= {"log1p": (-1.0, math.inf), "asin": (-1.0, 1.0), "acos": (-1.0, 1.0)}
_DOMAINS = np.array([_LIMITED.get(name, _ANYTHING) for name in OPERATIONS])


@inlined
def bound(code: IntArray, registers: FloatArray, since: float) -> tuple[Interval, Interval]:
    """Force and noise at the L of the last `evaluate`, from the time `since` to the t of that."""
    # The first half of the registers takes the lower bounds, and the second the upper ones.
    upper = np.uint64(len(registers) // 2)
    for place in range(upper):
        registers[upper + place] = registers[place]
    registers[TIME] = since
    for row in range(len(code)):
        result, left, right = (
            np.uint64(code[row, 1]),
            np.uint64(code[row, 2]),
            np.uint64(code[row, 3]),
        )
        a = registers[left], registers[upper + left]
        b = registers[right], registers[upper + right]
        # What does not change has its value already.
        if a[0] != a[1] or b[0] != b[1]:
            low, high = _operate(code[row, 0], a, b, left == right)
            registers[result], registers[upper + result] = (low, high) if low <= high else _ANYTHING
    highs = registers[int(upper) + FORCE], registers[int(upper) + NOISE]
    return (registers[FORCE], highs[0]), (registers[NOISE], highs[1])


@inlined
def _operate(operation: int, a: Interval, b: Interval, is_same: bool) -> Interval:
    """An end is NaN where nothing is known. `is_same` says that a and b are one quantity."""
    if operation == _COPY:
        return a
    if operation == _NEGATIVE:
        return -a[1], -a[0]
    if operation == _PLUS:
        return a[0] + b[0], a[1] + b[1]
    if operation == _MINUS:
        return a[0] - b[1], a[1] - b[0]
    if operation == _TIMES:
        if is_same:
            a = b = _magnitude(a)
        return _hull(a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1])
    if operation == _OVER:
        if b[0] <= 0 <= b[1]:
            return _ANYTHING
        return _hull(a[0] / b[0], a[0] / b[1], a[1] / b[0], a[1] / b[1])
    if operation == _POWER:
        return _power(a, b)
    if operation in (_ABS, _COSH):
        a = _magnitude(a)
    least, most = _DOMAINS[operation, 0], _DOMAINS[operation, 1]
    first = function(operation, max(a[0], least), b[0])
    last = function(operation, min(a[1], most), b[1])
    # A function is monotonic, but for the peaks, troughs and poles of these three.
    low, high = _hull(first, last, first, last)
    if operation in (_SIN, _COS):
        peak = math.pi / 2 if operation == _SIN else 0.0
        if _holds(a, peak + math.pi, 2 * math.pi):
            low = -1.0
        if _holds(a, peak, 2 * math.pi):
            high = 1.0
    elif operation == _TAN and _holds(a, math.pi / 2, math.pi):
        return _ANYTHING
    return low, high


@inlined
def _power(base: Interval, exponent: Interval) -> Interval:
    if exponent[0] != exponent[1] or exponent[0] % 1:
        base = max(base[0], 0.0), base[1]
    elif exponent[0] % 2 == 0:
        base = _magnitude(base)
    elif exponent[0] < 0 and base[0] <= 0 <= base[1]:
        return _ANYTHING
    first, last = base[0] ** exponent[0], base[1] ** exponent[1]
    if exponent[0] == exponent[1] or base[0] == base[1]:
        return _hull(first, last, first, last)
    return _hull(first, last, base[0] ** exponent[1], base[1] ** exponent[0])


@inlined
def _magnitude(a: Interval) -> Interval:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


@inlined
def _hull(a: float, b: float, c: float, d: float) -> Interval:
    if math.isnan(abs(a) + abs(b) + abs(c) + abs(d)):
        return _ANYTHING
    return min(a, b, c, d), max(a, b, c, d)


@inlined
def _holds(a: Interval, phase: float, period: float) -> bool:
    """Whether the phase lies within a, after some whole number of periods."""
    return phase + period * np.ceil((a[0] - phase) / period) <= a[1]
