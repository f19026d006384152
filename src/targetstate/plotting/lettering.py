"""How much room text takes, and where to break it."""

import re
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from targetstate.plotting.style import small

# A word, in which mathematics stays whole even if it has spaces.
_WORD = re.compile(r"(?:\\\$|\$[^$]*\$|\S)+")
_FEWEST_CHARACTERS = 8


class Ruler:
    """Lengths are in inches. A `size` of None is that of small text."""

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
            room = width - self.width_of(glue.rstrip(), size) * (len(pieces) > 1)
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
