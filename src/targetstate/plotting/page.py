"""A page-wide figure, filled from the top down.

Text of any length pushes the panels down and never squeezes them. Matplotlib's own layout
engines would also double the cost of a figure.
"""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from matplotlib.transforms import Affine2D, BboxTransformTo, ScaledTranslation

from targetstate.plotting.style import PAGE

_MARGIN = 0.06
# No line is broken to fewer characters, so that a symbol's mathematics stays whole.
_SHORTEST_LINE = 20


class _Ticks(ScalarFormatter):
    """Typesets only the power of ten as mathematics, which is slow."""

    def __init__(self) -> None:
        super().__init__(useOffset=False, useMathText=False)
        self.set_powerlimits((-3, 4))

    def get_offset(self) -> str:
        power = super().get_offset().partition("e")[2].replace("−", "-")
        return rf"$\times10^{{{power}}}$" if power else ""


def few_ticks(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(_Ticks())


class Page:
    """Lengths are in inches. `depth` is how far down the page is filled."""

    def __init__(self) -> None:
        self.figure = Figure(figsize=(PAGE, 1))
        self.depth = _MARGIN
        self._renderer = FigureCanvasAgg(self.figure).get_renderer()
        self._boxes: dict[Axes, tuple[float, float, float, float]] = {}
        corner = ScaledTranslation(0, 1, BboxTransformTo(self.figure.bbox))
        self._from_corner = Affine2D().scale(1, -1) + self.figure.dpi_scale_trans + corner

    def size_of(self, artist: Artist) -> tuple[float, float]:
        box = artist.get_window_extent(self._renderer)
        return box.width / self.figure.dpi, box.height / self.figure.dpi

    def width_of(self, text: str, size: float = 8) -> float:
        return self.size_of(Text(text=text, fontsize=size, figure=self.figure))[0]

    def wrapped(self, pieces: Sequence[str], width: float, size: float, glue: str = ", ") -> str:
        """The pieces joined, on as many lines as the width calls for."""
        if self.width_of(glue.join(pieces), size) <= width:
            return glue.join(pieces)
        pieces = [self._broken(piece, width, size) for piece in pieces]
        lines = [pieces[0]]
        for piece in pieces[1:]:
            if self.width_of(lines[-1] + glue + piece + glue, size) <= width:
                lines[-1] += glue + piece
            else:
                lines.append(piece)
        return f"{glue.rstrip()}\n".join(lines)

    def _broken(self, piece: str, width: float, size: float) -> str:
        """A piece that is too wide by itself, such as a long expression, on several lines."""
        text, length = piece, len(piece)
        while length > _SHORTEST_LINE and (taken := self.width_of(text, size)) > width:
            length = max(_SHORTEST_LINE, int(length * width / taken))
            text = textwrap.fill(piece, length)
        return text

    def text(self, left: float, text: str, **style: Any) -> float:
        """Write at the present depth, and return the height taken."""
        style |= {"va": "top", "transform": self._from_corner}
        return self.size_of(self.figure.text(left, self.depth, text, **style))[1]

    def line(self, pieces: Sequence[str], glue: str = ", ", size: float = 9, **style: Any) -> None:
        """Centred text across the page."""
        if pieces:
            text = self.wrapped(pieces, PAGE - 4 * _MARGIN, size, glue)
            self.depth += self.text(PAGE / 2, text, ha="center", size=size, **style) + 0.04

    def legend(self, handles: Sequence[Artist]) -> None:
        """A legend across the page, in as few rows as fit."""
        widest = max(self.width_of(str(handle.get_label())) for handle in handles) + 0.45
        rows = -(-len(handles) // max(1, int((PAGE + 0.1) / widest)))
        legend = self.figure.legend(
            handles=handles,
            ncols=-(-len(handles) // rows),
            loc="upper center",
            bbox_to_anchor=(PAGE / 2, self.depth),
            bbox_transform=self._from_corner,
            borderaxespad=0,
            borderpad=0.2,
            columnspacing=1.5,
            handletextpad=0.5,
        )
        self.depth += self.size_of(legend)[1] + 0.03

    def panel(self, left: float, width: float, height: float) -> Axes:
        """Axes whose top is at the present depth."""
        panel = self.figure.add_axes((0, 0, 1, 1))
        self._boxes[panel] = (left, self.depth, width, height)
        title(panel, "")
        few_ticks(panel.xaxis)
        few_ticks(panel.yaxis)
        return panel

    def row(self, letters: str, height: float) -> list[Axes]:
        """A panel for each letter, across the page and with room for its labels."""
        self.depth += 0.22
        panels, pitch = [], (PAGE - 0.1) / len(letters)
        for place, text in enumerate(letters):
            panels.append(self.panel(place * pitch + 0.66, pitch - 0.68, height))
            letter(panels[-1], text)
        self.depth += height + 0.4
        return panels

    def colour_bar(self, image: ScalarMappable, beside: Axes, **style: Any) -> Colorbar:
        left, top, width, height = self._boxes[beside]
        panel = self.figure.add_axes((0, 0, 1, 1))
        self._boxes[panel] = (left + width + 0.06, top, 0.08, height)
        bar = self.figure.colorbar(image, cax=panel, **style)
        title(panel, "")
        panel.yaxis.set_offset_position("left")
        panel.yaxis.OFFSETTEXTPAD = 5
        if panel.get_yscale() != "log":
            few_ticks(panel.yaxis)
        return bar

    def finish(self) -> Figure:
        total = round(self.depth + _MARGIN, 2)
        self.figure.set_figheight(total)
        for panel, (left, top, width, height) in self._boxes.items():
            bottom = total - top - height
            panel.set_position((left / PAGE, bottom / total, width / PAGE, height / total))
        return self.figure


def title(panel: Axes, text: str, size: float = 9) -> None:
    # Given a height, Matplotlib does not measure every tick to find one.
    panel.set_title(text, y=1, pad=4, size=size)


def letter(panel: Axes, text: str, left: float = 0.42) -> None:
    """The panel's letter, above its corner and so many inches to the left."""
    style: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    panel.annotate(f"({text})", (0, 1), (-72 * left, 6), fontweight="bold", **style)
