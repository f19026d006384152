"""A table's header, and the columns that a name stands for in it."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading.names import joined, matches
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.table import Row, Table
from targetstate.wording import listed, quoted

_FEWEST_BODY_ROWS = 5
# A name may join so many rows above the header's own, or below it.
_MOST_JOINED = 4


@dataclass(frozen=True)
class Header:
    """`names` is the row that names the columns; further header rows may lie on either side."""

    table: Table
    above: list[Row]
    names: Row
    below: list[Row]
    first_line: int
    _found: dict[str, list[tuple[int, str]]] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return len(self.names.cells)

    @cached_property
    def body(self) -> list[Row]:
        """The first rows of samples."""
        rows = [row for row in self.table.head if row.line >= self.first_line]
        if len(rows) < _FEWEST_BODY_ROWS:
            last = min(self.first_line + _FEWEST_BODY_ROWS, self.table.last_line)
            rows = self.table.rows(self.first_line, last)
        return [row for row in rows if row.extent]

    def name(self, column: int) -> str:
        return " ".join(self.names.cell(column).split()) or f"@{column + 1}"

    def listed(self, columns: list[int]) -> str:
        return listed(list(dict.fromkeys(map(self.name, columns))), 3)

    @cached_property
    def _labels(self) -> list[list[str]]:
        """The columns' names, and those names joined with ever more of the rows around them."""
        above = [row for row in self.above[-_MOST_JOINED:] if row.extent > 1]
        rows, own = [*above, self.names, *self.below[:_MOST_JOINED]], len(above)
        spans = [
            (first, last)
            for first in range(len(rows))
            for last in range(max(own, first + 1), len(rows))
        ]
        spans.sort(key=lambda span: span[1] - span[0])
        return [joined(rows[first : last + 1], self.width) for first, last in spans]

    @cached_property
    def _uses(self) -> list[tuple[list[str], Counter[str]]]:
        return [(labels, Counter(labels)) for labels in [self.names.cells, *self._labels]]

    def find(self, name: str) -> list[tuple[int, str]]:
        """Each column that the name stands for, and what its `*` matched there."""
        if name not in self._found:
            found = matches(name, self.names.cells)
            for labels in self._labels if "/" in name and not found else ():
                found = found or matches(name, labels)
            self._found[name] = found
        return self._found[name]

    def full_name(self, column: int) -> str:
        """Its name, joined with as many other header rows as tell it from the other columns."""
        for labels, uses in self._uses:
            if labels[column].strip() and uses[labels[column]] == 1:
                return " ".join(labels[column].split())
        return f"@{column + 1}"

    def named(self, key: str, name: str) -> dict[str, int]:
        """The columns of a name that the option `key` gave, by what `*` matched, or else by ""."""
        found = self.find(name)
        for match, uses in Counter(match for _, match in found).items():
            alike = [column for column, other in found if other == match] if uses > 1 else []
            if not self._are_copies(alike):
                choices = [option(key, quoted(self.full_name(column))) for column in alike[:5]]
                cure = f"Choose one: {' or '.join(choices)}."
                if "/" in self.full_name(alike[0]):
                    cure += " A * for a part of such a name makes a track of each match."
                raise InputError(
                    f"{self.table.name}: {len(alike)} columns fit the name {quoted(name)}. {cure}"
                )
        if key in ("track", "group", "condition") and any(match for _, match in found):
            raise InputError(
                f"{option(key, quoted(name))} is no column. A * makes tracks in {option('value')} "
                f"or {option('position')}, and no {option('track')} is then needed."
            )
        return {match: column for column, match in found}

    def _are_copies(self, columns: list[int]) -> bool:
        """As when pandas has saved an index that is a column too."""
        cells = (self.table.cells(self.first_line, [column]) for column in columns)
        return all(one.equals(other) for one, other in pairwise(cells))

    def columns(self, key: str, options: ReadOptions) -> list[int]:
        """The columns of all the names that the option `key` gave."""
        return [column for name in options.wanted[key] for column in self.named(key, name).values()]
