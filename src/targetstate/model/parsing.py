"""The text of a force or a noise, as a tree. No part of it is ever run as Python."""

import math
import re
from collections.abc import Callable, Collection
from difflib import get_close_matches
from itertools import pairwise
from typing import Any, NamedTuple, NoReturn

import numpy as np

from targetstate.errors import InputError
from targetstate.limits import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_LENGTH


def _erf(x: Any) -> Any:
    from scipy.special import erf

    return erf(x)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p", "log10", "log2")},
    **{name: getattr(np, name) for name in ("sqrt", "cbrt", "abs", "sin", "cos", "tan")},
    **{name: getattr(np, name) for name in ("asin", "acos", "atan", "sinh", "cosh", "tanh")},
    **{"ln": np.log, "erf": _erf, "min": np.minimum, "max": np.maximum},
}
NAME = r"[^\W\d]\w*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NUMBER}|{NAME}|\*\*|\S")
# Signs as they come from a typeset formula.
_SAME = {"**": "^", "−": "-", "×": "*", "·": "*"}
# Adding these to the parameters would give a law, but seldom the one that was meant.
_MISTAKEN = {
    **dict.fromkeys("xX", "The distance to the target is called L."),
    **dict.fromkeys(("t", "dt"), "Force and noise depend on L alone, and not on time."),
    "dW": "For sigma dW, the noise is sigma^2.",
    "e": "Write exp(x) for e^x.",
}
# So many characters are quoted on each side of a mistake.
_CONTEXT = 30


class Operation(NamedTuple):
    """One of + - * / ^, "negative", or one of the `FUNCTIONS`."""

    name: str
    operands: tuple["Node", ...]


# A number, the name L or that of a parameter, or an operation.
Node = float | str | Operation


def parse(role: str, text: str, parameters: Collection[str]) -> Node:
    """The tree, or an InputError that begins with the `role` and gives the mistake's place."""
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise InputError(
            f"{role} has {len(text):,} characters, past the limit of {MAX_EXPRESSION_LENGTH}. "
            "Shorten it, for example by naming its numbers as parameters."
        )
    parser = _ExpressionParser(role, text, parameters)
    tree = parser.sum()
    parser.expect("")
    return tree


def free_names(text: str) -> set[str]:
    """The names that can be parameters where none are declared. `parse` refuses the others."""
    tokens = _TOKEN.findall(text)
    names = {
        name
        for name, following in pairwise([*tokens, ""])
        if re.fullmatch(NAME, name) and name[-1] not in "²³" and following != "("
    }
    return names - {"L", "pi", *FUNCTIONS, *_MISTAKEN}


class _ExpressionParser:
    """Recursive descent. Each method reads one level of precedence, the loosest first."""

    def __init__(self, role: str, text: str, parameters: Collection[str]) -> None:
        self._role, self._text, self._parameters = role, text, parameters
        found = [(_SAME.get(one[0], one[0]), one.start()) for one in _TOKEN.finditer(text)]
        # The next token is the last in the list, and "" stands for the end.
        self._tokens = [("", len(text)), *reversed(found)]
        self._depth = 0

    @property
    def _next(self) -> str:
        return self._tokens[-1][0]

    def _take(self) -> str:
        return self._tokens.pop()[0]

    def sum(self) -> Node:
        node = self._product()
        while self._next in ("+", "-"):
            node = Operation(self._take(), (node, self._product()))
        return node

    def _product(self) -> Node:
        node = self._signed()
        while self._next in ("*", "/"):
            node = Operation(self._take(), (node, self._signed()))
        return node

    def _signed(self) -> Node:
        """-L^2 is -(L^2), and L^-a^2 is L^(-(a^2))."""
        self._depth += 1
        if self._depth > MAX_EXPRESSION_DEPTH:
            self._refuse(f"It is nested more than {MAX_EXPRESSION_DEPTH} deep. Simplify it.")
        if self._next in ("+", "-"):
            sign, node = self._take(), self._signed()
            node = Operation("negative", (node,)) if sign == "-" else node
        else:
            node = self._operand()
            if self._next == "^":
                node = Operation(self._take(), (node, self._signed()))
        self._depth -= 1
        return node

    def _operand(self) -> Node:
        if self._next == "(":
            self._take()
            node = self.sum()
            self.expect(")")
            return node
        if re.fullmatch(_NUMBER, self._next):
            if math.isinf(float(self._next)):
                self._refuse("This number is too large. Keep it below 1e308.")
            return float(self._take())
        if not re.fullmatch(NAME, self._next):
            self._refuse("Put a number, L, a parameter or a function here.")
        if self._next == "L" or self._next in self._parameters:
            return self._take()
        if self._next == "pi":
            self._take()
            return math.pi
        return self._call()

    def _call(self) -> Node:
        name, following = self._next, self._tokens[-2][0]
        if following == ".":
            self._refuse("An expression has no attributes. Write a function alone, as in exp(L).")
        if name not in FUNCTIONS:
            self._refuse(_no_function(name) if following == "(" else self._no_parameter(name))
        if following != "(":
            self._refuse(f"{name} is a function. Give it brackets, as in {name}(L).")
        del self._tokens[-2:]
        operands = [self.sum()]
        if name in ("min", "max"):
            self.expect(",")
            operands.append(self.sum())
        self.expect(")")
        return Operation(name, tuple(operands))

    def _no_parameter(self, name: str) -> str:
        if name in _MISTAKEN:
            return f"{name} is not a parameter. {_MISTAKEN[name]}"
        if name[-1] in "²³":
            return "Write a power with ^, as in L^2."
        known = {one.lower(): one for one in ("L", *self._parameters)}
        close = get_close_matches(name.lower(), known, n=1)
        guess = f"Did you mean {known[close[0]]}? If not, add" if close else "Add"
        return f"{name} is neither the distance L nor a parameter. {guess} it to parameters."

    def expect(self, token: str) -> None:
        if self._next == token:
            self._take()
        elif self._next == "(" or re.fullmatch(f"{NAME}|{_NUMBER}", self._next):
            self._refuse("An operator is missing. Write each product with *, as in 2 * L.")
        elif self._next == ",":
            self._refuse("A comma only separates the two values of min or max. Decimals take a .")
        elif token == ",":
            self._refuse("min and max take two values. Add a comma and the second.")
        elif not self._next:
            self._refuse("A bracket is still open. Close it with ).")
        elif self._next == ")":
            self._refuse("This bracket was never opened. Remove it.")
        else:
            self._refuse(f"{self._next!r} has no meaning here. The operators are + - * / and ^.")

    def _refuse(self, problem: str) -> NoReturn:
        place = self._tokens[-1][1]
        before, after = self._text[:place][-_CONTEXT:], self._text[place:][:_CONTEXT]
        raise InputError(f"{self._role}, character {place + 1} of {before + after!r}: {problem}")


def _no_function(name: str) -> str:
    if name == "pow":
        return "pow is not a function here. Write a ^ b."
    if name.lower() in ("sign", "sgn", "step", "heaviside", "where"):
        return f"{name} is not a function here. Write a step as tanh((L - 1) / 0.01)."
    close = get_close_matches(name.lower(), FUNCTIONS, n=1)
    cure = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(FUNCTIONS)}."
    return f"{name} is not a function here. {cure}"
