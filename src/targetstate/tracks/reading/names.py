"""Which columns a name stands for: as written, joined over header rows, or with a `*` in it."""

import re
import unicodedata
from collections.abc import Callable, Container, Sequence
from fnmatch import fnmatchcase
from itertools import combinations

from targetstate.tracks.reading.table import Row

POSITION = re.compile(r"@([1-9]\d{0,8})")
_WORD = re.compile(r"\d+|[^\W\d_]+")
_UNIT = re.compile(r"\s*[(\[].*[)\]]$")


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _loose(name: str) -> str:
    return re.sub(r"[ _\ufeff]|^#", "", folded(name))


def columns_named(name: str, cells: Sequence[str]) -> list[int]:
    """The columns that fit the name best: as written, in any case, or apart from a unit."""
    if name not in cells and (position := POSITION.fullmatch(name)):
        return [int(position[1]) - 1] if int(position[1]) <= len(cells) else []
    spellings: list[Callable[[str], str]] = [str.strip, folded, _loose]
    for spell in spellings:
        wanted = spell(name)
        if found := [n for n, cell in enumerate(cells) if wanted and spell(cell) == wanted]:
            return found
    wanted = _loose(name)
    return [n for n, cell in enumerate(cells) if wanted and _loose(_UNIT.sub("", cell)) == wanted]


def match_of(pattern: str, text: str) -> str | None:
    """What each `*` in the pattern stands for in the text, joined by slashes, if it fits."""
    pattern, text = (" ".join(words.split()) for words in (pattern, text))
    if not text or not fnmatchcase(text.lower(), re.sub(r"[?[]", r"[\g<0>]", pattern.lower())):
        return None
    found = re.fullmatch("(.*?)".join(map(re.escape, pattern.split("*"))), text, re.IGNORECASE)
    return ("/".join(filter(None, map(str.strip, found.groups()))) or text) if found else None


def matches(name: str, cells: Sequence[str]) -> list[tuple[int, str]]:
    """Each column that fits, and what `*` matched there. A name that fits as it is matches ""."""
    if found := columns_named(name, cells):
        return [(column, "") for column in found]
    for labels in (cells, [_UNIT.sub("", cell) for cell in cells]) if "*" in name else ():
        if fits := [(n, key) for n, cell in enumerate(labels) if (key := match_of(name, cell))]:
            return fits
    return []


def ending_in(name: str, cells: Sequence[str]) -> list[int]:
    """The columns of one header row in which the name may end, whatever the rows above it hold."""
    return [column for column, _ in matches(name, cells) or matches(name.split("/")[-1], cells)]


def names_within(label: str, names: Container[str]) -> list[str]:
    """The longest of the names that stand in the label, as whole words or numbers."""
    edges = sorted({edge for word in _WORD.finditer(label[:200]) for edge in word.span()})
    found = {part for start, end in combinations(edges, 2) if (part := label[start:end]) in names}
    return sorted(name for name in found if sum(name in other for other in found) == 1)


def spread(row: Row, width: int) -> list[str]:
    """The row with each label repeated over the blanks to its right, as a merged cell is meant."""
    labels = [""]
    for column in range(width):
        labels.append(" ".join(row.cell(column).split()) or labels[-1])
    return labels[1:]


def joined(rows: Sequence[Row], width: int) -> list[str]:
    """Each column's labels in these header rows, as in snout/x."""
    levels = [*(spread(row, width) for row in rows[:-1]), map(rows[-1].cell, range(width))]
    return ["/".join(labels) if labels[-1] else "" for labels in zip(*levels, strict=True)]
