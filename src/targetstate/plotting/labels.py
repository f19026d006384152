"""The text of figures: numbers, the names of quantities, and a user's own words.

An ensemble is named by the settings in which it differs from the others in its figure.
"""

import logging
import math
import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import compress
from typing import Any

from matplotlib.font_manager import findfont, get_font

from targetstate.keys import CAMERA, PARAMETER, flattened, split_key
from targetstate.model.distributions import distribution_of, from_plain, is_distribution
from targetstate.plotting.style import FONTS, Style
from targetstate.plotting.typeset import typeset, typeset_name
from targetstate.wording import counted

log = logging.getLogger(__name__)

Settings = dict[str, Any]

TAU = r"time to target $\tau$"
DISTANCE = r"distance to target $L$"
THEORIES = {"paper": "paper’s theory", "exact": "exact theory"}
QUANTITIES = {
    "mean": r"mean $\overline{L}$",
    "variance": r"variance $\sigma_L^2$",
    "cv": r"CV $\sigma_L$ / $\overline{L}$",
    "survival": "share of paths present",
    "arrival": "chance of arriving",
    "covariance": r"covariance $C$($\tau$, $\tau$′)",
    "normalized_covariance": r"$C$($\tau$, $\tau$′) / $C$($\tau$′, $\tau$′)",
    "correlation": r"correlation of $\tau$ and $\tau$′",
    "variance_within": "variance within subpopulations",
    "variance_between": "variance between subpopulations",
    "covariance_within": "covariance within subpopulations",
    "covariance_between": "covariance between subpopulations",
    "lifetime": "mean lifetime",
    "lifetime_median": "median lifetime",
}
_SYMBOLS = {
    "alpha": r"$\alpha$",
    "beta": r"$\beta$",
    "gamma": r"$\gamma$",
    "D": "$D$",
    "force": "$f(L)$",
    "noise": "$D(L)$",
    "escape": "escape",
    "persistence": r"persistence $T_\mathrm{p}$",
    "correlation": "correlation",
    "counts": "counts",
    "start": "$L_0$",
    **{key: key.replace("_", " ") for key in ("duration", *CAMERA)},
    "trajectories": "paths",
    "tau_max": r"$\tau_\mathrm{max}$",
    "tau_points": r"$\tau$ points",
    "seed": "seed",
}
# These are named only where nothing else tells ensembles apart.
_MINOR = ("tau_max", "tau_points", "seed")
_PARTS = {"cv": "CV", "low": "lower end", "high": "upper end"}
_ENDS = {"0": "low", "1": "high"}
_DIGITS = (4, 8, 17)
_LONGEST_NAME = 24


def number(value: float, digits: int = 4) -> str:
    """With so many significant digits. A very long whole number, as a seed is, loses its middle."""
    if isinstance(value, int):
        text = str(value)
        return text if len(text) <= 3 * digits else f"{text[:digits]}…{text[-digits:]}"
    if value == math.inf:
        return "∞"
    # Rounding first keeps 20000 from becoming 2e4.
    short = float(f"{value:.{digits}g}")
    mantissa, _, power = f"{short:.{max(digits, 6)}g}".partition("e")
    return (f"{mantissa}e{int(power)}" if power else mantissa).replace("-", "−")


def literal(text: str) -> str:
    """A user's text, safe from being read as mathematics."""
    _warn_of_missing_letters(text)
    return text.replace("$", r"\$")


def own_text(text: str, style: Style) -> str:
    """A label from the style, which is mathematics only if the style says so."""
    safe = literal(text)
    return text if style.get("math") else safe


def named(name: str, pieces: Sequence[str], style: Style) -> list[str]:
    """The pieces of a curve's label, unless the style has one. That may be empty."""
    own = style.get("labels", {}).get(name)
    return [*filter(None, pieces if own is None else [own_text(own, style)])]


def name_in_figure(name: str, width: int = 40) -> str:
    """A name from a user's file, on at most two lines of so many characters."""
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    return literal(textwrap.fill(printable, width, max_lines=2, placeholder="…"))


@cache
def _warn_of_missing_letters(text: str) -> None:
    if text.isascii():
        return
    fonts = [get_font(findfont(name)) for name in FONTS["serif"]["font.family"]]
    missing = [
        letter
        for letter in dict.fromkeys(text)
        if not letter.isspace() and not any(font.get_char_index(ord(letter)) for font in fonts)
    ]
    if missing:
        log.warning(
            "The fonts of the figures lack %s, so %r has boxes. Give another label, or use an SVG "
            "with editable_text: true in the style.",
            "".join(missing),
            text,
        )


def length(text: str) -> int:
    """About how many characters a text has once it is typeset."""
    return len(re.sub(r"\\[A-Za-z]+", "x", re.sub(r"\\mathrm|[${}^_]", "", text)))


def at_time(time: float, prime: str = "") -> str:
    return rf"$\tau${prime} = {number(float(time), 3)}"


def lettered_as(letter: str, style: Style) -> str:
    """A panel's letter as the style prints it. Its `letters` is the first one, such as A or (a)."""
    form = style.get("letters", "(a)")
    if not (form and letter):
        return ""
    if isinstance(form, dict):
        return own_text(form.get(letter, f"({letter})"), style)
    return form.replace("A", letter.upper()) if "A" in form else form.replace("a", letter)


def row_mark(index: int, rows: int) -> str:
    """What follows the names of a row's panels."""
    return ("", "′", "″")[index] if rows <= 3 else f".{index + 1}"


def symbol(key: str) -> str:
    """Of a setting, or of one number of its distribution, such as gamma.lognormal.cv."""
    root, inner = split_key(key)
    if len(inner) >= 2 and (root in _SYMBOLS or root.startswith(PARAMETER)):
        return f"{distribution_part(*inner)} of {symbol(root)}"
    return _SYMBOLS.get(key) or _mathematics(typeset_name, key.removeprefix(PARAMETER))


def _mathematics(write: Callable[[str], str], text: str) -> str:
    _warn_of_missing_letters(text)
    return write(text)


def distribution_part(family: str, place: str, entry: str = "") -> str:
    """The name of one of a distribution's numbers, which may be an `entry` of a list."""
    if entry:
        return f"{literal(place.removesuffix('s'))} {entry}"
    if family == "uniform":
        place = _ENDS.get(place, place)
    return f"entry {place}" if place.isdigit() else _PARTS.get(place, literal(place))


def value_texts(values: Sequence[Any]) -> list[str]:
    """Expressions, numbers or distributions, with enough digits to tell different ones apart."""
    different = list(dict.fromkeys(map(repr, values)))
    for digits in _DIGITS:
        texts = [_value_text(value, digits) for value in values]
        if len(set(texts)) == len(different):
            return texts
    # Long choices that differ in the middle only.
    return [f"{_value_text(v, _DIGITS[0])} no. {different.index(repr(v)) + 1}" for v in values]


def _value_text(plain: Any, digits: int) -> str:
    if isinstance(plain, str):
        return _mathematics(typeset, plain)
    if isinstance(plain, bool):
        return "yes" if plain else "no"
    if is_distribution(plain):
        return distribution_of(from_plain(plain)).label(lambda value: number(value, digits))
    if isinstance(plain, dict):
        pairs = (" and ".join(map(symbol, pair.split(", "))) for pair in plain)
        texts = (number(value, digits) for value in plain.values())
        return ", ".join(f"{text} of {pair}" for text, pair in zip(texts, pairs, strict=True))
    return number(plain, digits)


def statement(key: str, text: str) -> str:
    """That the key has this value: it equals it, lies in this range or set, or is so drawn."""
    if key == "trajectories":
        return counted(int(text), "path")
    if text in ("yes", "no") and key not in ("force", "noise"):
        return symbol(key) if text == "yes" else f"no {symbol(key)}"
    if key not in ("force", "noise"):
        if text[0] in "[{":
            return f"{symbol(key)} ∈ {text}"
        if text[0].isalpha():
            return f"{symbol(key)} ∼ {text}"
    return f"{symbol(key)} = {text}"


def shared(ensembles: Sequence[Settings]) -> list[str]:
    """Statements of the model and the size that hold for all but the measured ones."""
    found = _statements([*filter(_is_model, ensembles)])
    return [max(texts) for key, texts, is_shared in found if is_shared and key not in _MINOR]


def distinctions(ensembles: Sequence[Settings]) -> list[list[str]]:
    """For each ensemble, pieces of text that tell it from the others."""
    models = iter(_model_distinctions([*filter(_is_model, ensembles)]))
    return [next(models) if _is_model(settings) else _of_tracks(settings) for settings in ensembles]


def _of_tracks(settings: Settings) -> list[str]:
    name, count = literal(settings["name"]), settings.get("trajectories")
    return [name, counted(count, "track")] if count else [name]


def briefly(ensembles: Sequence[Settings]) -> list[list[str]]:
    """As `distinctions`, but with the start and the size only where the laws are the same."""
    laws = [
        {key: value for key, value in settings.items() if key not in ("start", "trajectories")}
        | dict.fromkeys(_MINOR, 1)
        | {"name": "all"}
        for settings in ensembles
    ]
    short = distinctions(laws)
    found = []
    for place, label in enumerate(short):
        twins = [other for other, its in enumerate(short) if its == label]
        more = distinctions([ensembles[twin] for twin in twins])[twins.index(place)]
        law = [piece for piece in label if piece != "all"]
        found.append(law if law and len(twins) == 1 else [*law, *more])
    return found


def _is_model(settings: Settings) -> bool:
    """The settings of measured tracks are their name and their number."""
    return "tau_max" in settings


def _statements(ensembles: Sequence[Settings]) -> Iterator[tuple[str, list[str], bool]]:
    """Each key that some have, what it is for each ensemble, and whether that holds for all."""
    flat = [flattened(settings) for settings in ensembles]
    keys = list(_SYMBOLS)
    parameters = {key for settings in flat for key in settings if key.startswith(PARAMETER)}
    place = keys.index("escape")
    for key in [*keys[:place], *sorted(parameters), *keys[place:]]:
        # Without a force, alpha has no effect. Any value of it holds.
        matters = [key != "alpha" or settings.get("gamma") != 0 for settings in flat]
        applies = [
            key in settings and counts for settings, counts in zip(flat, matters, strict=True)
        ]
        values = iter(value_texts([settings[key] for settings in compress(flat, applies)]))
        texts = [statement(key, next(values)) if has_key else "" for has_key in applies]
        if any(texts):
            yield key, texts, len(set(compress(texts, matters))) == 1


def _model_distinctions(ensembles: Sequence[Settings]) -> list[list[str]]:
    labels: list[list[str]] = [[] for _ in ensembles]

    def suffice() -> bool:
        return all(labels) and len(set(map(tuple, labels))) == len(labels)

    for key, texts, is_shared in _statements(ensembles):
        if not is_shared and (key not in _MINOR or not suffice()):
            for label, text in zip(labels, texts, strict=True):
                if text:
                    label.append(text)
    if not suffice():
        for label, settings in zip(labels, ensembles, strict=True):
            # A point that was picked from a sweep goes by the keys that are `varied` there.
            varied = settings.get("varied", ())
            own = [text for key, [text], _ in _statements([settings]) if key in varied]
            own = own or [literal(textwrap.fill(settings["name"], _LONGEST_NAME))]
            label[:0] = [text for text in own if text not in label]
    return labels
