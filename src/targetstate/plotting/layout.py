"""Measures text, and places rows of panels with the room that their ticks and labels need.

Matplotlib's layout engines would squeeze the panels, and double the cost of a figure.

Lengths are in inches, and depths count down from the top of the figure.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from targetstate.errors import InputError
from targetstate.plotting.style import small

# A matrix is square, with tau on both axes. A map keeps its axes, unless a style names it.
Role = Literal["curves", "matrix", "map"]

MARGIN = 0.05
_GAP, _BAR_GAP, _BAR_WIDTH, _TITLE_GAP = 0.1, 0.06, 0.08, 0.03
_NARROWEST = 0.35
# Curves are drawn at most this much higher than wide, unless the style gives a height.
_STEEPEST = 0.95
# A word, in which mathematics stays whole even if it has spaces.
_WORD = re.compile(r"(?:\\\$|\$[^$]*\$|\S)+")
_FEWEST_CHARACTERS = 8


class Ruler:
    """Measures text and breaks it into lines. A `size` of None is that of small text."""

    def __init__(self, figure: Figure) -> None:
        self.figure = figure
        self.renderer = FigureCanvasAgg(figure).get_renderer()

    def inches(self, box: Bbox) -> Bbox:
        return box.transformed(self.figure.dpi_scale_trans.inverted())

    def box_of(self, artist: Artist) -> Bbox:
        return self.inches(artist.get_window_extent(self.renderer))

    def width_of(self, text: str, size: float | None = None) -> float:
        return self.box_of(Text(text=text, fontsize=size or small(), figure=self.figure)).width

    def wrapped(
        self, pieces: Sequence[str], width: float, size: float | None = None, glue: str = ", "
    ) -> str:
        """The pieces joined, on as many lines as the width calls for."""
        if self.width_of(glue.join(pieces), size) <= width:
            return glue.join(pieces)
        lines: list[str] = []
        for piece in pieces:
            if lines and self.width_of(lines[-1] + glue + piece + glue.rstrip(), size) <= width:
                lines[-1] += glue + piece
                continue
            if lines:
                lines[-1] += glue.rstrip()
            room = width - self.width_of(glue.rstrip(), size) if len(pieces) > 1 else width
            lines += [line for part in piece.split("\n") for line in self._broken(part, room, size)]
        return "\n".join(lines)

    def _broken(self, piece: str, width: float, size: float | None) -> list[str]:
        """A piece that may be too wide by itself, such as a sentence or a long expression."""
        if self.width_of(piece, size) <= width:
            return [piece]
        if len(words := _WORD.findall(piece)) > 1:
            return self.wrapped(words, width, size, " ").split("\n")
        if "$" in piece.replace(r"\$", "") or len(piece) <= _FEWEST_CHARACTERS:
            return [piece]
        characters = re.findall(r"\\\$|.", piece)
        count = int(len(characters) * width / self.width_of(piece, size))
        while count > 1 and self.width_of("".join(characters[:count]), size) > width:
            count -= 1
        head, tail = characters[: max(count, 1)], characters[max(count, 1) :]
        return ["".join(head), *self._broken("".join(tail), width, size)]


@dataclass(eq=False)
class PanelCell:
    """A panel with all that belongs to it. `room` is what it needs left, right, above and below."""

    axes: Axes
    letter: str
    role: Role = "curves"
    title: Sequence[str] = ()
    bar: Axes | None = None
    room: list[float] = field(default_factory=lambda: [0.4, 0.1, 0, 0.3])
    width: float = 1.5
    height: float = 1.5
    left: float = 0
    # The room between the panel and its colour bar that text takes.
    beside: float = 0
    depth: float = 0

    def place(self, page_width: float, page_height: float) -> None:
        right = self.left + self.width + self.beside
        for axes, left, width in (
            (self.axes, self.left, self.width),
            (self.bar, right + _BAR_GAP, _BAR_WIDTH),
        ):
            if axes is not None:
                box = np.array([left, page_height - self.depth - self.height, width, self.height])
                axes.set_position(tuple(box / ([page_width, page_height] * 2)))

    def measure(self, ruler: Ruler) -> None:
        self.place(*ruler.figure.get_size_inches())
        inner, boxes = ruler.inches(self.axes.bbox), []
        texts = [text for text in self.axes.texts if text.get_text()]
        if self.bar is not None and texts:
            end = max(ruler.box_of(text).x1 for text in texts)
            self.beside = round(max(0, end - inner.x1), 3)
            self.place(*ruler.figure.get_size_inches())
        for axes in filter(None, (self.axes, self.bar)):
            for axis, length in ((axes.xaxis, self.width), (axes.yaxis, self.height)):
                # A label may be a little longer than its axis.
                text, size = axis.get_label_text().replace("\n", " "), axis.label.get_fontsize()
                axis.set_label_text(ruler.wrapped([text], length + 0.25, float(size)))
            parts = [axes.xaxis, axes.yaxis, *axes.texts, *axes.child_axes]
            found = [part.get_tightbbox(ruler.renderer) for part in parts]
            boxes += [box for box in (axes.bbox, *found) if box and 0 < box.width < np.inf]
        outer = ruler.inches(Bbox.union(boxes))
        room = [inner.x0 - outer.x0, outer.x1 - inner.x1, outer.y1 - inner.y1, inner.y0 - outer.y0]
        self.room = [round(length, 3) for length in room]


@dataclass(eq=False)
class PanelRow:
    """Cells side by side, in a row that has room for `columns` of them."""

    cells: list[PanelCell]
    columns: int
    height: float
    is_height_given: bool

    def fit(self, page_width: float, neighbours: Sequence["PanelRow"]) -> None:
        """Sizes and left edges. Panels line up with those of the `neighbours`."""
        rooms = np.zeros((self.columns, 2))
        for row in neighbours:
            own = [cell.room[:2] for cell in row.cells]
            rooms[: len(own)] = np.maximum(rooms[: len(own)], own)
        free = page_width - 2 * MARGIN - rooms.sum() - _GAP * (self.columns - 1)
        if (width := free / self.columns) < _NARROWEST:
            raise InputError(
                "The labels leave the panels no room. In the style, raise width_mm, lower "
                "font_size, or shorten the labels."
            )
        squares = sum(cell.role == "matrix" for cell in self.cells)
        height = self.height
        if not self.is_height_given and all(cell.role != "map" for cell in self.cells):
            height = min(height, _STEEPEST * width)
        side = min(height, width)
        if squares < len(self.cells):
            left, width = MARGIN, (free - squares * side) / (self.columns - squares)
        else:
            # Squares cannot stretch to fill the row, so they are centred.
            left = MARGIN + (free - self.columns * side) / 2
        for cell, (before, after) in zip(self.cells, rooms, strict=False):
            cell.width, cell.height = (side, side) if cell.role == "matrix" else (width, height)
            cell.left, cell.room[:2] = left + before, (before, after)
            left += before + cell.width + after + _GAP

    def lines_up_with(self, other: "PanelRow") -> bool:
        roles = zip(self.cells, other.cells, strict=False)
        return self.columns == other.columns and all(a.role == b.role for a, b in roles)

    def settle(self, depth: float, ruler: Ruler) -> float:
        """Write letters and titles, put the row at this depth, and give the depth below it."""
        above = max(cell.room[2] for cell in self.cells)
        heights = [_write_above(cell, above, ruler) for cell in self.cells]
        for cell in self.cells:
            cell.depth = depth + max(heights)
        return max(cell.depth + cell.height + cell.room[3] for cell in self.cells) + 0.08


def _write_above(cell: PanelCell, above: float, ruler: Ruler) -> float:
    """The panel's letter at the left end of its room, its title, and the height of both."""
    lift, top, start = above + _TITLE_GAP, above, -cell.room[0]

    def write(text: str, x: float, **style: object) -> Bbox:
        offset = (72 * x, 72 * lift)
        keys = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "bottom"} | style
        return ruler.box_of(cell.axes.annotate(text, (0, 1), offset, **keys))  # type: ignore[arg-type]

    if cell.letter:
        box = write(f"({cell.letter})", start, fontweight="bold")
        top, start = lift + box.height, start + box.width + 0.06
    if cell.title:
        end = cell.width + cell.room[1]
        text = ruler.wrapped(cell.title, end - start)
        half = ruler.width_of(text) / 2
        centre = min(max(cell.width / 2, start + half), end - half)
        top = max(top, lift + write(text, centre, ha="center", size=small()).height)
    return round(top, 3)
