"""Names for ensembles, from the settings in which they differ."""

import textwrap
from collections.abc import Sequence
from itertools import compress
from typing import Any

from targetstate.model.distributions import Distribution, from_plain
from targetstate.plotting.style import literal
from targetstate.wording import counted

Settings = dict[str, Any]

SYMBOLS = {
    "alpha": r"$\alpha$",
    "beta": r"$\beta$",
    "gamma": r"$\gamma$",
    "D": "$D$",
    "start": "$L_0$",
    "trajectories": "paths",
    "tau_max": r"$\tau_\mathrm{max}$",
    "tau_points": r"$\tau$ points",
    "seed": "seed",
}
_MODEL = ("alpha", "beta", "gamma", "D", "start")
_DIGITS = (4, 8, 17)
_LONGEST_NAME = 24


def number(value: float, digits: int = 4) -> str:
    if isinstance(value, int):
        text = str(value)
        return text if len(text) <= 3 * digits else f"{text[:digits]}…{text[-digits:]}"
    mantissa, _, power = f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}".partition("e")
    return (f"{mantissa}e{int(power)}" if power else mantissa).replace("-", "−")


def _value(plain: Any, digits: int) -> str:
    if isinstance(plain, dict) and isinstance(distribution := from_plain(plain), Distribution):
        return distribution.label(lambda value: number(value, digits))
    return number(plain, digits)


def value_texts(values: Sequence[Any]) -> list[str]:
    """Numbers or distributions, with enough digits to tell different ones apart."""
    different = list(dict.fromkeys(map(repr, values)))
    for digits in _DIGITS:
        texts = [_value(value, digits) for value in values]
        if len(set(texts)) == len(different):
            return texts
    # Long choices that differ in the middle only.
    return [f"{_value(v, _DIGITS[0])} no. {different.index(repr(v)) + 1}" for v in values]


def statement(key: str, text: str) -> str:
    """That the key has this value."""
    if key == "trajectories":
        return counted(int(text), "path")
    relation = "∈" if text[0] in "[{" else "∼" if text[0].isalpha() else "="
    return f"{SYMBOLS[key]} {relation} {text}"


def _statements(ensembles: Sequence[Settings], key: str) -> list[str]:
    # Without a force, alpha has no effect.
    applies = [key != "alpha" or one["gamma"] != 0 for one in ensembles]
    texts = iter(value_texts([one[key] for one in compress(ensembles, applies)]))
    return [statement(key, next(texts)) if has_key else "" for has_key in applies]


def shared(ensembles: Sequence[Settings]) -> list[str]:
    """Statements of the model and the size that hold for all."""
    found = (set(_statements(ensembles, key)) - {""} for key in (*_MODEL, "trajectories"))
    return [texts.pop() for texts in found if len(texts) == 1]


def distinctions(ensembles: Sequence[Settings]) -> list[list[str]]:
    """For each ensemble, pieces of text that tell it from the others."""
    labels: list[list[str]] = [[] for _ in ensembles]

    def suffice() -> bool:
        return all(labels) and len(set(map(tuple, labels))) == len(labels)

    for key in SYMBOLS:
        texts = _statements(ensembles, key)
        if len(set(texts) - {""}) > 1 and (key in (*_MODEL, "trajectories") or not suffice()):
            for label, text in zip(labels, texts, strict=True):
                label.extend([text] if text else [])
    if not suffice():
        for label, one in zip(labels, ensembles, strict=True):
            label.insert(0, literal(textwrap.fill(one["name"], _LONGEST_NAME)))
    return labels
