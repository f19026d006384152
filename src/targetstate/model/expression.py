"""A function of L and of parameters: its values, and the power of L that leads it at a boundary.

The leading power c L^a is read from the tree if the expression is written as a single power.
Otherwise a is the slope of ln |value| against ln L, at the smallest distance where rounding leaves
the value its digits. Running error analysis finds that distance.
"""

import copy
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.model.parsing import FUNCTIONS, Node, Operation, parse

# For each parameter a number, or an array with a value for each path.
Values = Mapping[str, Any]

_OPERATIONS: dict[str, Callable[..., Any]] = FUNCTIONS | {"negative": np.negative, "^": np.power}
_OPERATIONS |= {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
# The operations that turn a power of L into another, with the factor that the exponent gains.
_EXPONENT_FACTORS = {"sqrt": 1 / 2, "cbrt": 1 / 3, "abs": 1.0, "negative": 1.0}

# No expression is evaluated outside these distances.
NEAREST, FARTHEST = 1e-100, 1e100
# Below this distance, a value that is out of floating point is that of a plain power.
OVERFLOW_BELOW = 1e-15
# A smaller value counts as having underflowed.
_VANISHED = 1e-280
# The rounding error of a result: relative, and absolute where it underflows.
_ROUNDING, _UNDERFLOW = 2.3e-16, 1e-300
# A value is trusted while rounding leaves it this accurate.
_TRUSTED = 1e-9
# The slope of a true power changes by less than this per e-fold. At NEAREST, that of a logarithm
# still changes by 2e-5.
_STEADY = 2e-6


class Leading(NamedTuple):
    """coefficient * distance^exponent, which stands for the expression below `nearest`.

    If not `is_power`, as for L log(L), this is only the local slope there.
    """

    coefficient: float
    exponent: float
    is_power: bool = True
    nearest: float = NEAREST


class Expression:
    """The `text` of a force or a noise, which is its `role`. It uses the `names`, L and t too."""

    def __init__(self, role: str, text: str, parameters: Collection[str]) -> None:
        self.role, self.text, self.tree = role, text, parse(role, text, parameters)
        self.names = set(_names(self.tree))

    @np.errstate(all="ignore")
    def __call__(self, distance: FloatArray, values: Values) -> FloatArray:
        return _value(self.tree, {**values, "L": distance}) + np.zeros_like(distance)

    @np.errstate(all="ignore")
    def with_error(self, distance: FloatArray, values: Values) -> tuple[FloatArray, FloatArray]:
        """The values, and how far rounding may have moved them: inf after an overflow."""
        value, error = _with_error(self.tree, {**values, "L": distance})
        return value + np.zeros_like(distance), error + np.zeros_like(distance)

    @np.errstate(all="ignore")
    def as_power(self, values: Values) -> tuple[Any, Any] | None:
        """Its coefficient and exponent, if it is written as a single power of L."""
        return _as_power(self.tree, values)

    @np.errstate(all="ignore")
    def functions_of(self, name: str, values: Values) -> list[FloatArray]:
        """The value of each call of a function, and each exponential, of this name without L."""
        return [_value(node, values) for node in _functions_of(name, self.tree)]

    def averaged(self, values: Values, weights: FloatArray) -> Self:
        """The mean over these columns of `values`, as an expression without them."""
        terms: list[Node] = [
            Operation(
                "*",
                (
                    float(weight),
                    substituted(self.tree, {name: column[row] for name, column in values.items()}),
                ),
            )
            for row, weight in enumerate(weights)
        ]
        while len(terms) > 1:
            # Adding in pairs keeps the tree shallow.
            terms = [*terms[2:], Operation("+", (terms[0], terms[1]))]
        mean = copy.copy(self)
        mean.text, mean.tree, mean.names = str(terms[0]), terms[0], self.names - values.keys()
        return mean

    def leading(self, values: Values, below: float | None = None) -> Leading:
        """At the target, or as a power of the distance to a boundary that L is `below`."""
        if below is None and (power := self.as_power(values)):
            return Leading(float(power[0]), float(power[1]))
        gap = np.exp(np.arange(math.log(NEAREST), math.log(below or FARTHEST)))
        value, error = self.with_error(gap if below is None else below - gap, values)
        # What is finite after an overflow, as 1 / (1 + exp(x)) is, has reached its limit.
        size = np.abs(value)
        trusted = np.where(np.isinf(error), (size > 0) & (size < np.inf), error < _TRUSTED * size)
        runs = trusted[:-2] & trusted[1:-1] & trusted[2:]
        # Where no value can be trusted, the first stands for itself.
        first = int(np.argmax(runs))
        # It is 0 near the boundary, or underflows too far from there to be a power.
        has_vanished = first and size[first - 1] < _VANISHED and gap[first] > OVERFLOW_BELOW
        if not value.any() or has_vanished or (first and not value[:first].any()):
            return Leading(0.0, 0.0)
        with np.errstate(all="ignore"):
            inner, outer = np.diff(np.log(size[first : first + 3])).tolist()
        if not math.isfinite(inner):
            return Leading(float(value[first]), 0.0, False)
        simple = float(Fraction(inner).limit_denominator(1000))
        exponent = simple if abs(simple - inner) < _STEADY / 2 else inner
        log_size = math.log(size[first]) - exponent * math.log(gap[first])
        coefficient = math.copysign(math.exp(min(log_size, 700)), value[first])
        return Leading(coefficient, exponent, abs(outer - inner) < _STEADY, float(gap[first]))


@np.errstate(all="ignore")
def substituted(node: Node, numbers: Mapping[str, float]) -> Node:
    """The tree with numbers for these names, and for each part that then holds no other."""
    if not isinstance(node, Operation):
        return float(numbers[node]) if isinstance(node, str) and node in numbers else node
    found = Operation(node.name, tuple(substituted(part, numbers) for part in node.operands))
    is_number = all(isinstance(part, float) for part in found.operands)
    return float(_value(found, {})) if is_number else found


def _names(node: Node) -> Iterator[str]:
    if isinstance(node, str):
        yield node
    elif isinstance(node, Operation):
        for operand in node.operands:
            yield from _names(operand)


def _functions_of(name: str, node: Node) -> Iterator[Operation]:
    if not isinstance(node, Operation) or name not in (names := set(_names(node))):
        return
    is_exponential = node.name == "^" and name in _names(node.operands[1])
    if "L" not in names and (node.name in FUNCTIONS or is_exponential):
        yield node
    for operand in node.operands:
        yield from _functions_of(name, operand)


def _value(node: Node, values: Values) -> Any:
    if isinstance(node, Operation):
        return _OPERATIONS[node.name](*[_value(operand, values) for operand in node.operands])
    return values[node] if isinstance(node, str) else node


def _with_error(node: Node, values: Values) -> tuple[Any, Any]:
    """Each operand is moved by its own error, to see what that does. 1 - exp(-L) loses all."""
    if not isinstance(node, Operation):
        value = _value(node, values)
        return value, (_ROUNDING * value if node == "L" else 0.0)
    operation = _OPERATIONS[node.name]
    operands, errors = zip(*[_with_error(part, values) for part in node.operands], strict=True)
    value = operation(*operands)
    total, overflow = _ROUNDING * np.abs(value) + _UNDERFLOW, np.isinf(value)
    for place, error in enumerate(errors):
        moved = list(operands)
        moved[place] = moved[place] + error
        total, overflow = total + np.abs(operation(*moved) - value), overflow | np.isinf(error)
    return value, np.where(overflow, np.inf, total)


def _as_power(node: Node, values: Values) -> tuple[Any, Any] | None:
    """The answer must not depend on what paths drew, so only plain numbers are compared."""
    if not isinstance(node, Operation):
        return (1.0, 1.0) if node == "L" else (_value(node, values), 0.0)
    parts = [_as_power(operand, values) for operand in node.operands]
    if node.name == "*" and any(part and _is_zero(part[0]) for part in parts):
        return 0.0, 0.0
    if not all(parts):
        return None
    coefficients, exponents = zip(*filter(None, parts), strict=True)
    coefficient, first, last = _OPERATIONS[node.name](*coefficients), exponents[0], exponents[-1]
    if node.name == "*":
        return coefficient, first + last
    if node.name == "/":
        return coefficient, first - last
    if node.name in _EXPONENT_FACTORS:
        return coefficient, first * _EXPONENT_FACTORS[node.name]
    if _is_zero(first) and _is_zero(last):
        return coefficient, 0.0
    if node.name == "^" and _is_zero(last):
        return coefficient, first * coefficients[1]
    if node.name in ("+", "-") and (_is_zero(first - last) or any(map(_is_zero, coefficients))):
        return coefficient, last if _is_zero(coefficients[0]) else first
    return None


def _is_zero(value: Any) -> bool:
    return np.ndim(value) == 0 and value == 0
