"""A force, a noise or a parameter's name as Matplotlib's mathematics.

Terms and factors stand between their own pairs of $, so that a line can break between them.
"""

import re

from targetstate.model.parsing import FUNCTIONS, NAME, Node, Operation, parse

_GREEK = (
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|"
    "upsilon|phi|chi|psi|omega|Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Phi|Psi|Omega"
)
# The fonts for mathematics have these letters.
_KNOWN = re.compile(r"[A-Za-z0-9_α-ωΑ-Ωµ]+")
_ROOTS = {"sqrt": r"\sqrt", "cbrt": r"\sqrt[3]"}
_FUNCTION_NAMES = {"log10": r"\mathrm{log}_{10}", "log2": r"\mathrm{log}_{2}"}
# How tightly each operation binds. A name or a function binds most.
_SUM, _SIGN, _PRODUCT, _POWER, _WHOLE = range(5)
# More characters are not set in one piece, as under a root or in an exponent.
_LONGEST_PIECE = 40


def typeset_name(name: str) -> str:
    """gamma becomes γ, k_on and k1 get a subscript, and a word stays upright."""
    return f"${_name(name)}$" if _KNOWN.fullmatch(name) else name


def typeset(text: str) -> str:
    """An expression of a law. One with letters that the fonts lack stays as it is written."""
    names = {*re.findall(rf"(?<![\w.]){NAME}", text)} - {"L", *FUNCTIONS}
    if not all(map(_KNOWN.fullmatch, names)):
        return text
    return f"${_written(parse('expression', text, names))[0]}$"


def _name(name: str) -> str:
    def upright_if_word(part: str) -> str:
        if re.fullmatch(_GREEK, part):
            return rf"{{\{part}}}"
        return part if len(part) == 1 and part != "_" else rf"\mathrm{{{part.replace('_', '-')}}}"

    if found := re.fullmatch(r"([^_]+)_(.+)", name) or re.fullmatch(r"(\D+)(\d+)", name):
        return f"{upright_if_word(found[1])}_{{{upright_if_word(found[2])}}}"
    return upright_if_word(name)


def _number(value: float) -> tuple[str, int]:
    mantissa, _, power = f"{value:.10g}".partition("e")
    if not power:
        return mantissa, _WHOLE
    if mantissa == "1":
        return f"10^{{{int(power)}}}", _POWER
    return rf"{mantissa}\times10^{{{int(power)}}}", _PRODUCT


def _bound(node: Node, at_least: int) -> str:
    text, binding = _written(node)
    return text if binding >= at_least else f"({text})"


def _in_one_piece(node: Node) -> str | None:
    text = _written(node)[0].replace("$ $", r"\,").replace("$", "").replace("−", "-")
    return text if len(text) <= _LONGEST_PIECE else None


def _written(node: Node) -> tuple[str, int]:
    """The text that goes between two $, and how tightly it binds."""
    if not isinstance(node, Operation):
        return (_name(node), _WHOLE) if isinstance(node, str) else _number(node)
    name, first, last = node.name, node.operands[0], node.operands[-1]
    if name in ("+", "-"):
        right = _bound(last, _PRODUCT)
        return f"{_bound(first, _SUM)}$ {name.replace('-', '−')} ${right}", _SUM
    if name == "negative":
        return "{-}" + _bound(first, _PRODUCT), _SIGN
    if name in ("*", "/"):
        return _product(name, first, last)
    if name == "^":
        base, exponent = _bound(first, _WHOLE), _in_one_piece(last)
        if exponent is None:
            return f"{base}$^${_bound(last, _WHOLE)}", _POWER
        return f"{base}^{{{exponent}}}", _POWER
    if name in _ROOTS and (inner := _in_one_piece(first)):
        return f"{_ROOTS[name]}{{{inner}}}", _POWER
    arguments = "$, $".join(_written(operand)[0] for operand in node.operands)
    if name == "abs":
        return f"|{arguments}|", _WHOLE
    return _FUNCTION_NAMES.get(name, rf"\mathrm{{{name}}}") + f"({arguments})", _WHOLE


def _product(name: str, first: Node, last: Node) -> tuple[str, int]:
    # Without brackets, a/b c would be read as a/(b c).
    is_quotient = isinstance(first, Operation) and first.name == "/"
    left, binding = _written(first)
    if is_quotient or binding == _SUM:
        left, binding = f"({left})", _WHOLE
    right = _bound(last, _POWER)
    if name == "/":
        sign = "/" if len(left + right) <= _LONGEST_PIECE else "$ / $"
    else:
        sign = "$ × $" if right[0].isdigit() else "$ $"
    return left + sign + right, min(binding, _PRODUCT)
