"""Measures text, and breaks it and legends into lines. Lengths are in inches."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from targetstate.plotting.style import small

# Mathematics stays whole, even if it has spaces.
_CHARACTER = re.compile(r"\\\$|\$[^$]*\$|\S")
_WORD = re.compile(f"(?:{_CHARACTER.pattern})+")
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
        characters = _CHARACTER.findall(piece)
        if len(characters) <= 1 or len(piece) <= _FEWEST_CHARACTERS:
            return [piece]
        count = int(len(characters) * width / self.width_of(piece, size))
        while count > 1 and self.width_of("".join(characters[:count]), size) > width:
            count -= 1
        head, tail = characters[: max(count, 1)], characters[max(count, 1) :]
        return ["".join(head), *self._broken("".join(tail), width, size)]

    def legend(
        self, entries: Sequence[tuple[Artist, Sequence[str]]], width: float
    ) -> dict[str, Any]:
        """Matplotlib's keywords for a legend in as few rows as fit. A label is given in pieces."""
        symbol, gap = 2.5 * small() / 72, 1.2 * small() / 72
        room = width + gap
        widest = min(room - symbol - gap, max(3.0, room / 2) if len(entries) > 1 else room)
        texts = [self.wrapped(pieces, widest) for _, pieces in entries]
        widths = [self.width_of(text) + symbol + gap for text in texts]
        # Matplotlib fills the columns one after the other.
        for rows in range(1, len(entries) + 1):
            columns = np.array_split(widths, math.ceil(len(entries) / rows))
            if sum(map(max, columns)) <= room:
                break
        spacing = {"borderaxespad": 0, "borderpad": 0, "columnspacing": 1.2, "handletextpad": 0.5}
        handles = [handle for handle, _ in entries]
        return {"handles": handles, "labels": texts, "ncols": len(columns), **spacing}
