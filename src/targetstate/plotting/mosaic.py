"""A layout as in Matplotlib's mosaic: a string for each row, with a letter for each cell.

A panel covers all cells with its letter, and a dot is an empty cell. Rows that no panel joins may
differ in length.
"""

import math
from collections.abc import Sequence

from targetstate.errors import InputError

EMPTY = "."
# By letter, the rows and the columns that a panel covers.
Spans = dict[str, tuple[range, range]]


def bands_of(layout: Sequence[str]) -> list[tuple[Spans, int]]:
    """Each run of rows that tall panels join: its panels, and its number of columns."""
    bands: list[list[str]] = []
    for place, row in enumerate(layout):
        if not row.strip(EMPTY):
            raise InputError(f"Row {place + 1} of the layout has no panel. Remove it.")
        if {*row} & {*"".join(layout[:place])} - {EMPTY}:
            bands[-1].append(row)
        else:
            bands.append([row])
    found = list(map(_spans, bands))
    letters = [letter for spans, _ in found for letter in spans]
    if apart := [letter for letter in letters if letters.count(letter) > 1]:
        raise _no_rectangle(apart[0])
    return found


def _spans(rows: Sequence[str]) -> tuple[Spans, int]:
    if len({*map(len, rows)}) > 1:
        raise InputError(
            f"The rows {' and '.join(rows)} of the layout share a panel, so they need the same "
            "length. Repeat letters, or fill up with dots."
        )
    boxes = {}
    for letter in dict.fromkeys("".join(rows).replace(EMPTY, "")):
        down = [place for place, row in enumerate(rows) if letter in row]
        top, bottom = down[0], down[-1] + 1
        left, right = rows[top].index(letter), rows[top].rindex(letter) + 1
        covered = "".join(row[left:right] for row in rows[top:bottom])
        if covered != letter * "".join(rows).count(letter):
            raise _no_rectangle(letter)
        boxes[letter] = (top, bottom, left, right)
    # aabb is ab, and then lines up with other rows of two panels.
    unit = math.gcd(len(rows[0]), *(edge for box in boxes.values() for edge in box[2:]))
    spans = {
        letter: (range(top, bottom), range(left // unit, right // unit))
        for letter, (top, bottom, left, right) in boxes.items()
    }
    return spans, len(rows[0]) // unit


def _no_rectangle(letter: str) -> InputError:
    return InputError(f"In the layout, {letter} covers no rectangle. Put its cells side by side.")
