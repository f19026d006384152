"""Force and noise as a list of operations, which compiled code runs. No user's text is compiled.

Each row of the code is an operation, the register of its result, and those of its operands. The
first registers hold L, t, the force and the noise. Then come the parameters that differ between
paths, and after them numbers and partial results. As many again are spare, for `bounds`.
"""

import math
from collections.abc import Sequence

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.model import Law
from targetstate.model.distributions import distribution_of
from targetstate.model.expression import substituted
from targetstate.model.parsing import Node, Operation
from targetstate.simulation.variates import compiled, inlined

_L, TIME, FORCE, NOISE, FIRST_PARAMETER = range(5)
OPERATIONS = ["*", "+", "-", "/", "negative", "copy", "^", "min", "max", "sqrt", "exp", "tanh"]
OPERATIONS += ["log", "expm1", "log1p", "log10", "log2", "cbrt", "abs", "sin", "cos", "tan"]
OPERATIONS += ["asin", "acos", "atan", "sinh", "cosh", "erf"]
_TIMES, _PLUS, _MINUS, _OVER, _NEGATIVE, _COPY, _POWER, _MIN, _MAX, _SQRT, _EXP, _TANH = range(12)
_LOG, _EXPM1, _LOG1P, _LOG10, _LOG2, _CBRT, _ABS, _SIN, _COS, _TAN = range(12, 22)
_ASIN, _ACOS, _ATAN, _SINH, _COSH = range(22, 27)


def program_of(law: Law, varied: Sequence[str]) -> tuple[IntArray, FloatArray]:
    """The code, and the registers. The `varied` parameters get theirs in this order."""
    fixed = {name: distribution_of(value).support[0] for name, value in law.parameters.items()}
    fixed = {name: value for name, value in fixed.items() if name not in varied}
    places: dict[Node, int] = {"L": _L, "t": TIME}
    places |= {name: FIRST_PARAMETER + place for place, name in enumerate(varied)}
    registers, code = [0.0] * (FIRST_PARAMETER + len(varied)), []

    def place_of(node: Node) -> int:
        if isinstance(node, Operation) and node.name == "^":
            node = _without_pow(node)
        if node not in places:
            if isinstance(node, Operation):
                operands = [place_of(operand) for operand in node.operands]
                operation = OPERATIONS.index("log" if node.name == "ln" else node.name)
                code.append((operation, len(registers), operands[0], operands[-1]))
            places[node] = len(registers)
            registers.append(node if isinstance(node, float) else 0.0)
        return places[node]

    for result, expression in zip((FORCE, NOISE), law.expressions, strict=True):
        source = place_of(substituted(expression.tree, fixed))
        code.append((_COPY, result, source, source))
    return np.array(code, np.int64), np.array(2 * registers)


def _without_pow(power: Operation) -> Node:
    """The usual exponents, for which pow would take most of the time."""
    base, exponent = power.operands
    simpler: dict[Node, Node] = {
        -1.0: Operation("/", (1.0, base)),
        0.0: 1.0,
        0.5: Operation("sqrt", (base,)),
        1.0: base,
        2.0: Operation("*", (base, base)),
    }
    return simpler.get(exponent, power)


@compiled
def evaluate(code: IntArray, registers: FloatArray, L: float, t: float) -> tuple[float, float]:
    """The force and the noise."""
    registers[_L], registers[TIME] = L, t
    for row in range(len(code)):
        # Unsigned indices spare the test for a negative one.
        operation, result = code[row, 0], np.uint64(code[row, 1])
        a, b = registers[np.uint64(code[row, 2])], registers[np.uint64(code[row, 3])]
        if operation == _TIMES:
            registers[result] = a * b
        elif operation == _PLUS:
            registers[result] = a + b
        elif operation == _MINUS:
            registers[result] = a - b
        elif operation == _OVER:
            registers[result] = a / b
        elif operation == _NEGATIVE:
            registers[result] = -a
        elif operation == _COPY:
            registers[result] = a
        else:
            registers[result] = function(operation, a, b)
    return registers[FORCE], registers[NOISE]


@inlined
def function(operation: int, a: float, b: float) -> float:
    """A branch for each, which the compiler turns into one jump."""
    if operation == _POWER:
        return a**b
    if operation == _MIN:
        return np.minimum(a, b)
    if operation == _MAX:
        return np.maximum(a, b)
    if operation == _SQRT:
        return math.sqrt(a)
    if operation == _EXP:
        return math.exp(a)
    if operation == _TANH:
        return math.tanh(a)
    if operation == _LOG:
        return math.log(a)
    if operation == _EXPM1:
        return math.expm1(a)
    if operation == _LOG1P:
        return math.log1p(a)
    if operation == _LOG10:
        return math.log10(a)
    if operation == _LOG2:
        return math.log2(a)
    if operation == _CBRT:
        return np.cbrt(a)
    if operation == _ABS:
        return abs(a)
    if operation == _SIN:
        return math.sin(a)
    if operation == _COS:
        return math.cos(a)
    if operation == _TAN:
        return math.tan(a)
    if operation == _ASIN:
        return math.asin(a)
    if operation == _ACOS:
        return math.acos(a)
    if operation == _ATAN:
        return math.atan(a)
    if operation == _SINH:
        return math.sinh(a)
    if operation == _COSH:
        return math.cosh(a)
    return math.erf(a)
