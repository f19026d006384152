"""The text of a force or a noise, as a tree. No part of it is ever run as Python.

The text is split into tokens, and each is checked against its neighbours, so that a mistake can be
named with its place and its cure. `ast.parse` then finds the structure, of which only the nodes in
`_converted` are allowed. It is shown an x in place of every name and number, since Python would
refuse a parameter called lambda and the number 01, and would take µ and μ for the same letter.
"""

import ast
import math
import re
from collections.abc import Callable, Collection
from difflib import get_close_matches
from itertools import pairwise
from typing import Any, NamedTuple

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
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
# Other ways to write an operator, as when it is copied from a typeset formula.
_SYNONYMS = {"**": "^", "−": "-", "×": "*", "·": "*"}
# Adding these to the parameters would give a law, but seldom the one that was meant.
_MISTAKEN = {
    **dict.fromkeys("xX", "The distance to the target is called L."),
    "dt": "Leave it out: the force and the noise are per unit of time, which is called t.",
    "dW": "For sigma dW, the noise is sigma^2.",
    "e": "Write exp(x) for e^x.",
}
# So many characters are quoted on each side of a mistake.
_CONTEXT = 30
# Each token gets so many columns of the text that Python parses, so a column gives its token.
_COLUMNS = 3

_TOO_DEEP = f"It is nested more than {MAX_EXPRESSION_DEPTH} deep. Simplify it."
_STRAY_COMMA = "A comma only separates the two values of min or max. Decimals take a ."


class Operation(NamedTuple):
    """One of + - * / ^, "negative", or one of the `FUNCTIONS`."""

    name: str
    operands: tuple["Node", ...]


# A number, the name L, t or that of a parameter, or an operation.
Node = float | str | Operation


class _Token(NamedTuple):
    """`place` is its index in the text, and `open_brackets` counts those before it."""

    text: str
    place: int
    open_brackets: int


class _ExpressionMistake(Exception):
    def __init__(self, token: _Token, problem: str) -> None:
        self.place, self.problem = token.place, problem


def parse(role: str, text: str, parameters: Collection[str]) -> Node:
    """The tree, or an InputError that begins with the `role` and gives the mistake's place."""
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise InputError(
            f"{role} has {len(text):,} characters, past the limit of {MAX_EXPRESSION_LENGTH}. "
            "Shorten it, for example by naming its numbers as parameters."
        )
    tokens = _tokens(text)
    try:
        _check_tokens(tokens, parameters)
        tree = ast.parse("".join(map(_as_python, tokens)), mode="eval")
        return _converted(tree.body, tokens, nesting=0)
    except _ExpressionMistake as mistake:
        place = mistake.place
        quote = text[max(place - _CONTEXT, 0) : place + _CONTEXT]
        raise InputError(f"{role}, character {place + 1} of {quote!r}: {mistake.problem}") from None


def free_names(text: str) -> set[str]:
    """The names that can be parameters where none are declared. `parse` refuses the others."""
    tokens = _TOKEN.findall(text)
    names = {
        name
        for name, following in pairwise([*tokens, ""])
        if re.fullmatch(NAME, name) and name[-1] not in "²³" and following != "("
    }
    return names - {"L", "t", "pi", *FUNCTIONS, *_MISTAKEN}


def _tokens(text: str) -> list[_Token]:
    """The last token is empty, and stands for the end of the text."""
    tokens, open_brackets = [], 0
    for found in _TOKEN.finditer(text):
        tokens.append(_Token(_SYNONYMS.get(found[0], found[0]), found.start(), open_brackets))
        open_brackets += {"(": 1, ")": -1}.get(found[0], 0)
    return [*tokens, _Token("", len(text), open_brackets)]


def _is_name_or_number(token: _Token) -> bool:
    return bool(re.fullmatch(f"{NAME}|{_NUMBER}", token.text))


def _as_python(token: _Token) -> str:
    return ("x" if _is_name_or_number(token) else token.text.replace("^", "**")).ljust(_COLUMNS)


def _converted(node: ast.expr, tokens: list[_Token], nesting: int) -> Node:
    """Python's tree as ours. `nesting` counts the signs and the exponents around the node."""
    token = tokens[node.col_offset // _COLUMNS]
    if nesting + token.open_brackets >= MAX_EXPRESSION_DEPTH:
        raise _ExpressionMistake(token, _TOO_DEEP)
    match node:
        case ast.Name() if re.fullmatch(_NUMBER, token.text):
            return float(token.text)
        case ast.Name():
            return math.pi if token.text == "pi" else token.text
        case ast.UnaryOp(ast.UAdd(), operand):
            return _converted(operand, tokens, nesting + 1)
        case ast.UnaryOp(ast.USub(), operand):
            return Operation("negative", (_converted(operand, tokens, nesting + 1),))
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            inner = nesting + 1 if isinstance(operator, ast.Pow) else nesting
            operands = _converted(left, tokens, nesting), _converted(right, tokens, inner)
            return Operation(_OPERATORS[type(operator)], operands)
        case ast.Call(ast.Name(), arguments) if token.text in FUNCTIONS:
            wanted = 2 if token.text in ("min", "max") else 1
            if len(arguments) > wanted:
                raise _ExpressionMistake(_comma_before(arguments[wanted], tokens), _STRAY_COMMA)
            if len(arguments) < wanted:
                assert node.end_col_offset is not None
                closing = tokens[node.end_col_offset // _COLUMNS]
                problem = "min and max take two values. Add a comma and the second."
                raise _ExpressionMistake(closing, problem)
            return Operation(token.text, tuple(_converted(x, tokens, nesting) for x in arguments))
        case ast.Tuple(elements):
            raise _ExpressionMistake(_comma_before(elements[1], tokens), _STRAY_COMMA)
    raise _ExpressionMistake(token, "This is no part of a formula.")


def _comma_before(node: ast.expr, tokens: list[_Token]) -> _Token:
    return [token for token in tokens[: node.col_offset // _COLUMNS] if token.text == ","][-1]


def _check_tokens(tokens: list[_Token], parameters: Collection[str]) -> None:
    """Operands and operators must alternate. Python would refuse the rest, but name no cure."""
    texts = ["", *(token.text for token in tokens), ""]
    for previous, token, following in zip(texts[:-2], tokens, texts[2:], strict=True):
        if token.open_brackets >= MAX_EXPRESSION_DEPTH:
            problem: str | None = _TOO_DEEP
        elif previous in ("", "(", ",", *_OPERATORS.values()):
            problem = _operand_problem(token.text, following, parameters)
        elif previous in FUNCTIONS and previous not in parameters:
            problem = None  # This is the bracket of a call, which was checked with the name.
        else:
            problem = _operator_problem(token)
        if problem:
            raise _ExpressionMistake(token, problem)


def _operand_problem(text: str, following: str, parameters: Collection[str]) -> str | None:
    """What is wrong with this token where an operand must begin, if anything is."""
    if re.fullmatch(_NUMBER, text):
        return "This number is too large. Keep it below 1e308." if math.isinf(float(text)) else None
    if text in ("+", "-", "("):
        return None
    if not re.fullmatch(NAME, text):
        return "Put a number, L, a parameter or a function here."
    if text in ("L", "t", "pi", *parameters):
        return None
    if following == ".":
        return "An expression has no attributes. Write a function alone, as in exp(L)."
    if text not in FUNCTIONS:
        return _no_function(text) if following == "(" else _no_parameter(text, parameters)
    return None if following == "(" else f"{text} is a function. Give it brackets, as in {text}(L)."


def _operator_problem(token: _Token) -> str | None:
    """What is wrong with this token after an operand, if anything is."""
    if token.text in (",", *_OPERATORS.values()):
        return None
    if token.text == "(" or _is_name_or_number(token):
        return "An operator is missing. Write each product with *, as in 2 * L."
    if token.text == ")":
        return None if token.open_brackets else "This bracket was never opened. Remove it."
    if not token.text:
        return "A bracket is still open. Close it with )." if token.open_brackets else None
    return f"{token.text!r} has no meaning here. The operators are + - * / and ^."


def _no_parameter(name: str, parameters: Collection[str]) -> str:
    if name in _MISTAKEN:
        return f"{name} is not a parameter. {_MISTAKEN[name]}"
    if name[-1] in "²³":
        return "Write a power with ^, as in L^2."
    known = {other.lower(): other for other in ("L", "t", *parameters)} | {"time": "t"}
    close = get_close_matches(name.lower(), known, n=1)
    guess = f"Did you mean {known[close[0]]}? If not, add" if close else "Add"
    return f"{name} is neither the distance L nor a parameter. {guess} it to parameters."


def _no_function(name: str) -> str:
    if name == "pow":
        return "pow is not a function here. Write a ^ b."
    if name.lower() in ("sign", "sgn", "step", "heaviside", "where"):
        return f"{name} is not a function here. Write a step in L or t as tanh((L - 1) / 0.01)."
    close = get_close_matches(name.lower(), FUNCTIONS, n=1)
    cure = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(FUNCTIONS)}."
    return f"{name} is not a function here. {cure}"
