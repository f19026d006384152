"""What a single cell's text is, and the error for a cell that cannot be parsed."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

from targetstate.errors import InputError
from targetstate.wording import quoted

MISSING = frozenset(
    [
        *("", "na", "n/a", "n.a.", "<na>", "nan", "-nan", "nat", "null", "none", "missing", "\\n"),
        *(".", "-", "--", "–", "—", "#n/a", "#na", "#div/0!", "#value!", "#ref!", "#num!"),
        *("#name?", "#null!", "#nv", "#wert!", "#zahl!", "#bezug!", "#valeur!", "#¡div/0!", "\x1a"),
    ]
)
# A number, a date or a clock time.
_DATA = re.compile(r"[-+−]?[.,]?\d[\d\s.,:/'’+TZ-]*([eE][-+]?\d+|[AaPp][Mm])?")
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d{1,4})?", re.ASCII)
# How programs and people label a row of results.
_SUMMARY = re.compile(
    r"((grand|sub|column) ?)?(totals?|sum|means?|average|avg|median|s\.?d\.?|s\.?e\.?m?\.?|std"
    r"|st(d|andard)?\.? ?(dev(iation)?|err(or)?)|variance|cv|min(imum)?|max(imum)?|count|overall"
    r"|results?|summary|statistics|slope|r.?squared?|lag ?time|auc|mittelwert|summe|gesamt|stabw"
    r"|moyenne|somme|promedio)(?![^\W_])\D*(?:\bn ?= ?\d+\)?)?",
    re.IGNORECASE,
)


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def is_data(cell: str) -> bool:
    return bool(_DATA.fullmatch(cell.strip()))


def is_word(cell: str) -> bool:
    return not is_data(cell) and not is_missing(cell)


def is_summary(cell: str) -> bool:
    return bool(_SUMMARY.fullmatch(cell.strip()))


def number_in(cell: str) -> Decimal | None:
    """The exact value of a plain number, however it is spelled."""
    text = cell.strip().replace(",", ".").replace("−", "-")
    return Decimal(text) if _NUMBER.fullmatch(text) else None


class Place(NamedTuple):
    """`text` is as in "file, line 3, column 'x'"."""

    text: str
    line: int
    column: int


# Says where the cell with this index is.
Locate = Callable[[Any], Place]


class BadCell(InputError):
    """`fault` ends a sentence about the cell. A `cure` is one that only its parser knows."""

    def __init__(self, place: Place, text: str, fault: str, cure: str = "") -> None:
        self.place, self.text, self.fault, self.cure = place, text, fault, cure
        self.finding = f"{place.text}: {quoted(text)} {fault}."
        super().__init__(f"{self.finding} {cure}".strip())
