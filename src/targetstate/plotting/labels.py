"""Names for ensembles, from the settings in which they differ."""

import logging
import textwrap
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import compress
from typing import Any

from matplotlib.font_manager import findfont, get_font

from targetstate.keys import PARAMETER, flattened
from targetstate.model.distributions import Distribution, from_plain
from targetstate.plotting.style import FONTS, Style
from targetstate.wording import counted

log = logging.getLogger(__name__)

TAU = r"time to target $\tau$"
DISTANCE = r"distance to target $L$"

Settings = dict[str, Any]

SYMBOLS = {
    "alpha": r"$\alpha$",
    "beta": r"$\beta$",
    "gamma": r"$\gamma$",
    "D": "$D$",
    "force": "$f(L)$",
    "noise": "$D(L)$",
    "escape": "escape",
    "start": "$L_0$",
    "trajectories": "paths",
    "tau_max": r"$\tau_\mathrm{max}$",
    "tau_points": r"$\tau$ points",
    "seed": "seed",
}
# These are named only where nothing else tells ensembles apart.
_MINOR = ("tau_max", "tau_points", "seed")
_DIGITS = (4, 8, 17)
_LONGEST_NAME = 24


def number(value: float, digits: int = 4) -> str:
    if isinstance(value, int):
        text = str(value)
        return text if len(text) <= 3 * digits else f"{text[:digits]}…{text[-digits:]}"
    mantissa, _, power = f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}".partition("e")
    return (f"{mantissa}e{int(power)}" if power else mantissa).replace("-", "−")


def row_mark(index: int, rows: int) -> str:
    """What follows the letters of a row's panels."""
    return ("", "′", "″")[index] if rows <= 3 else f".{index + 1}"


def symbol(key: str) -> str:
    return SYMBOLS.get(key) or literal(key.removeprefix(PARAMETER))


def _value(plain: Any, digits: int) -> str:
    if isinstance(plain, str):
        return literal(plain).replace("-", "−")
    if isinstance(plain, dict) and isinstance(distribution := from_plain(plain), Distribution):
        return distribution.label(lambda value: number(value, digits))
    return number(plain, digits)


def value_texts(values: Sequence[Any]) -> list[str]:
    """Expressions, numbers or distributions, with enough digits to tell different ones apart."""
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
    return f"{symbol(key)} {'=' if key in ('force', 'noise') else relation} {text}"


def _statements(ensembles: Sequence[Settings]) -> Iterator[tuple[str, list[str], bool]]:
    """Each key that some have, what it is for each ensemble, and whether that holds for all."""
    flat = [flattened(one) for one in ensembles]
    # Without a force, alpha has no effect. Any value of it holds.
    forceless = [one.get("gamma") == 0 for one in flat]
    keys = list(SYMBOLS)
    parameters = {key for one in flat for key in one if key.startswith(PARAMETER)}
    place = keys.index("escape")
    for key in [*keys[:place], *sorted(parameters), *keys[place:]]:
        moot = [key == "alpha" and one for one in forceless]
        applies = [key in one and not skip for one, skip in zip(flat, moot, strict=True)]
        values = iter(value_texts([one[key] for one in compress(flat, applies)]))
        texts = [statement(key, next(values)) if has_key else "" for has_key in applies]
        if any(texts):
            yield key, texts, len({t for t, skip in zip(texts, moot, strict=True) if not skip}) == 1


def _is_model(settings: Settings) -> bool:
    """The settings of measured tracks are their name and their number."""
    return "tau_max" in settings


def shared(ensembles: Sequence[Settings]) -> list[str]:
    """Statements of the model and the size that hold for all but the measured ones."""
    models = [*filter(_is_model, ensembles)]
    found = _statements(models)
    pieces = [max(texts) for key, texts, is_shared in found if is_shared and key not in _MINOR]
    if pieces and len(models) < len(ensembles):
        pieces[0] = f"{'Model' if len(models) == 1 else 'Models'}: {pieces[0]}"
    return pieces


def distinctions(ensembles: Sequence[Settings]) -> list[list[str]]:
    """For each ensemble, pieces of text that tell it from the others."""
    models = iter(_distinctions([*filter(_is_model, ensembles)]))
    return [
        next(models)
        if _is_model(one)
        else [literal(one["name"]), counted(one["trajectories"], "track")]
        for one in ensembles
    ]


def _distinctions(ensembles: Sequence[Settings]) -> list[list[str]]:
    labels: list[list[str]] = [[] for _ in ensembles]

    def suffice() -> bool:
        return all(labels) and len(set(map(tuple, labels))) == len(labels)

    for key, texts, is_shared in _statements(ensembles):
        if not is_shared and (key not in _MINOR or not suffice()):
            for label, text in zip(labels, texts, strict=True):
                label.extend([text] if text else [])
    if not suffice():
        for label, one in zip(labels, ensembles, strict=True):
            # A point that was picked from a sweep goes by the keys that are `varied` there.
            own = [text for key, [text], _ in _statements([one]) if key in one.get("varied", ())]
            own = own or [literal(textwrap.fill(one["name"], _LONGEST_NAME))]
            label[:0] = [text for text in own if text not in label]
    return labels


def literal(text: str) -> str:
    """A user's text, safe from being read as mathematics."""
    _warn_of_missing_letters(text)
    return text.replace("$", r"\$")


@cache
def _warn_of_missing_letters(text: str) -> None:
    if text.isascii():
        return
    fonts = [get_font(findfont(name)) for name in FONTS["serif"]["font.family"]]
    missing = [one for one in text if not any(font.get_char_index(ord(one)) for font in fonts)]
    if missing := [one for one in dict.fromkeys(missing) if not one.isspace()]:
        log.warning(
            "The fonts of the figures lack %s, so %r has boxes. Give another label, or use an SVG "
            "with editable_text: true in the style.",
            "".join(missing),
            text,
        )


def own_text(text: str, style: Style) -> str:
    """A label from the style, which is mathematics only if the style says so."""
    safe = literal(text)
    return text if style.get("math") else safe
