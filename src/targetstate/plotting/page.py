"""A figure that is filled from the top down, and obeys a style.

Text of any length pushes the panels down and never squeezes them. Lengths are in inches.
"""

import logging
import math
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, BboxTransformTo, ScaledTranslation

from targetstate.errors import InputError
from targetstate.plotting.drawing import Drawing
from targetstate.plotting.labels import lettered_as, named, own_text
from targetstate.plotting.layout import MARGIN, PanelCell, PanelGrid, Role
from targetstate.plotting.mosaic import Spans, bands_of
from targetstate.plotting.rounding import round_limits
from targetstate.plotting.ruler import Ruler
from targetstate.plotting.scales import few_ticks, finish_axes
from targetstate.plotting.style import PAGE, Style, small

log = logging.getLogger(__name__)

_MM = 1 / 25.4
# Chosen by eye: the least width of a panel with its labels, for each point of the font's size.
_CELL_PER_POINT = 0.175
# The layout is repeated until no panel's size changes by more than this. Every gap is wider.
_SETTLED, _MOST_PASSES = 0.0297, 5


class Page:
    """Add text, legends and panels in their order, draw on the panels, and then `finish`.

    It must be filled within `style.using` of its style, as every kind's `draw` is.
    """

    def __init__(self, style: Style | None = None) -> None:
        self.style = style or {}
        self.width = self.style.get("width_mm", PAGE / _MM) * _MM
        self.figure = Drawing(self.style, figsize=(self.width, 1))
        self.ruler = Ruler(self.figure)
        # From the top down.
        self.blocks: list[Text | Legend | PanelGrid] = []
        self.cells: dict[Axes, PanelCell] = {}
        self._notes: list[str] = []
        # By name, the panels that the style may name.
        self._names: dict[str, PanelCell] = {}
        corner = ScaledTranslation(0, 1, BboxTransformTo(self.figure.bbox))
        self._from_corner = Affine2D().scale(1, -1) + self.figure.dpi_scale_trans + corner
        if isinstance(heading := self.style.get("heading"), str):
            self.line([own_text(heading, self.style)])

    def line(self, pieces: Sequence[str], glue: str = ", ", **look: Any) -> None:
        """Text across the page that no style removes. It is centred, unless `ha` is "left"."""
        if any(pieces):
            look = {"ha": "center", "size": mpl.rcParams["font.size"], "va": "top"} | look
            room = self.width - 2 * MARGIN
            if "fontweight" in look:
                # The ruler measures text of normal weight, and bold text is wider.
                room *= 0.93
            text = self.ruler.wrapped(pieces, room, look["size"], glue)
            left = MARGIN if look["ha"] == "left" else self.width / 2
            self.blocks.append(self.figure.text(left, 0, text, transform=self._from_corner, **look))

    def heading(self, pieces: Sequence[str], **look: Any) -> None:
        """A line that the style's `heading` removes or replaces."""
        if self.style.get("heading", True) is True:
            self.line(pieces, **look)

    def footnote(self, *sentences: str) -> None:
        """For the foot of the page, where each stands once."""
        self._notes = [*dict.fromkeys(filter(None, [*self._notes, *sentences]))]

    def named(self, name: str, pieces: Sequence[str]) -> list[str]:
        """The pieces of a curve's label, unless the style has one."""
        return named(name, pieces, self.style)

    def legend(self, handles: Sequence[Artist], labels: Sequence[Sequence[str]] = ()) -> None:
        """Across the page, in as few rows as fit. `labels` has pieces of text for each handle."""
        if handles and self.style.get("legend", True):
            labels = labels or [[str(handle.get_label())] for handle in handles]
            keys = self.ruler.legend([*zip(handles, labels, strict=True)], self.width - 2 * MARGIN)
            self.blocks.append(self.figure.legend(loc="upper center", **keys))

    def columns_for(self, count: int, most: int | None = None) -> int:
        """How many of so many panels go in a row: fewer than `most` on a narrow page."""
        fitting = int(self.width / (_CELL_PER_POINT * mpl.rcParams["font.size"]))
        return math.ceil(count / math.ceil(count / max(1, min(most or count, fitting))))

    def panels(
        self,
        letters: Sequence[str],
        height: float,
        columns: int | None = None,
        *,
        role: Role = "curves",
        lettered: bool = True,
        heights_mm: Mapping[str, float] | None = None,
    ) -> list[Axes]:
        """A panel for each letter, which is its name in a style and in the CSV."""
        columns, found = self.columns_for(len(letters), columns), []
        for first in range(0, len(letters), columns):
            row = letters[first:][:columns]
            spans = {name: (range(1), range(place, place + 1)) for place, name in enumerate(row)}
            found += self._add_grid(spans, columns, height, heights_mm or {}).cells
        for cell, letter in zip(found, letters, strict=True):
            cell.role, cell.letter = role, lettered_as(letter, self.style) if lettered else ""
        return [cell.axes for cell in found]

    def mosaic(
        self, layout: Sequence[str], height: float, heights_mm: Mapping[str, float]
    ) -> dict[str, Axes]:
        """A panel for each letter of the `layout`. Some may ask for the height of their row."""
        grids = [self._add_grid(*band, height, heights_mm) for band in bands_of(layout)]
        return {str(cell.axes.get_label()): cell.axes for grid in grids for cell in grid.cells}

    def _add_grid(
        self, spans: Spans, columns: int, height: float, heights_mm: Mapping[str, float]
    ) -> PanelGrid:
        cells = []
        for name, span in spans.items():
            panel = self.figure.add_axes((0, 0, 1, 1), label=name)
            few_ticks(panel.xaxis)
            few_ticks(panel.yaxis)
            # Given a height, Matplotlib does not measure every tick to find one for the title.
            panel.set_title("", y=1)
            style = {**self.style, "panel": self.style.get("panels", {}).get(name, {})}
            cells.append(PanelCell(panel, style, *span))
            self.cells[panel] = self._names[name] = cells[-1]
        asked = [heights_mm[name] for name in spans if name in heights_mm]
        given = max(asked, default=self.style.get("panel_height_mm"))
        height = given * _MM if given else height * max(1, self.width / PAGE)
        self.blocks.append(grid := PanelGrid(cells, columns, height, bool(given)))
        return grid

    def also_name(self, panel: Axes, name: str) -> None:
        """Let the figure's own style, but not that for all, reach a panel by a second name."""
        cell = self._names[name] = self.cells[panel]
        if name in self.style.get("own_panels", ()):
            keys = cell.style["panel"] | self.style["panels"][name]
            cell.style = {**cell.style, "panel": keys}

    def set_role(self, panel: Axes, role: Role) -> None:
        self.cells[panel].role = role

    def title(self, panel: Axes, *pieces: str) -> None:
        """Small text above a panel, on as many lines as it needs."""
        self.cells[panel].title = [piece for piece in pieces if piece]

    def colour_bar(self, image: ScalarMappable, beside: Axes, **look: Any) -> Colorbar:
        panel = self.cells[beside].bar = self.figure.add_axes((0, 0, 1, 1))
        bar = self.figure.colorbar(image, cax=panel, **look)
        panel.set_title("", y=1)
        # Matplotlib would otherwise measure all ticks again, to place labels that are empty.
        panel.xaxis.set_visible(False)
        if not look.get("label"):
            panel.yaxis.set_label_coords(0.5, 0.5)
        # A power of ten that the ticks share stands above the bar, clear of the top tick.
        panel.yaxis.set_offset_position("left")
        panel.yaxis.OFFSETTEXTPAD = 5
        if "ticks" in look:
            bar.minorticks_off()
        elif panel.get_yscale() == "linear":
            few_ticks(panel.yaxis)
        return bar

    def finish(self) -> Drawing:
        self._apply_style()
        grids = [block for block in self.blocks if isinstance(block, PanelGrid)]
        # Curves at the left edge line up down the page.
        cells = self.cells.values()
        leftmost = [cell for cell in cells if cell.columns[0] == 0 and cell.role == "curves"]
        # The ticks depend on a panel's size, and its size on the ticks' labels.
        for _ in range(_MOST_PASSES):
            sizes = self._sizes()
            for cell in cells:
                cell.measure(self.ruler)
            indent = max((cell.room[0] for cell in leftmost), default=0)
            for grid in grids:
                grid.fit(self.width, [*filter(grid.lines_up_with, grids)], indent)
            if np.allclose(sizes, self._sizes(), rtol=0, atol=_SETTLED):
                break
        depth = MARGIN
        for block in self.blocks:
            if isinstance(block, PanelGrid):
                depth = block.settle(depth, self.ruler)
                continue
            if isinstance(block, Text):
                block.set_y(depth)
            else:
                block.set_bbox_to_anchor((self.width / 2, depth), self._from_corner)
            depth += round(self.ruler.box_of(block).height, 3) + 0.055
        self.figure.set_figheight(height := round(depth, 2))
        for cell in cells:
            cell.place(self.width, height)
        return self.figure

    def _sizes(self) -> list[tuple[float, float]]:
        return [(cell.width, cell.height) for cell in self.cells.values()]

    def _apply_style(self) -> None:
        names = [*self._names]
        if unknown := [name for name in self.style.get("own_panels", ()) if name not in names]:
            raise InputError(
                f"The style names the panel {unknown[0]}. Choose from {', '.join(sorted(names))}."
            )
        for panel, cell in self.cells.items():
            self.footnote(*finish_axes(panel, cell.role, cell.style))
            round_limits(panel)
        if self.style.get("footnotes", True):
            self.line(self._notes, " ", size=small())
        elif self._notes:
            log.info("The footnotes that are not drawn: %s", " ".join(self._notes))
