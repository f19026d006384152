"""A figure that is filled from the top down, and obeys a style.

Text of any length pushes the panels down and never squeezes them. Lengths are in inches.
"""

import logging
import math
from collections.abc import Sequence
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
from targetstate.plotting.labels import Settings, distinctions, own_text
from targetstate.plotting.layout import MARGIN, PanelCell, PanelRow, Role, Ruler
from targetstate.plotting.rounding import round_limits
from targetstate.plotting.scales import few_ticks, finish_axes
from targetstate.plotting.style import PAGE, Style, small

log = logging.getLogger(__name__)

_MM = 1 / 25.4
# Chosen by eye: the least width of a panel with its labels, for each point of the font's size.
_CELL_PER_POINT = 0.175
# The layout is repeated until no panel's size changes by more than this. Every gap is wider.
_SETTLED, _MOST_PASSES = 0.0297, 5
_SUBSCRIPTS = str.maketrans("23456789", "₂₃₄₅₆₇₈₉")


class Page:
    """Add text, legends and panels in their order, draw on the panels, and then `finish`.

    It must be filled within `style.using` of its style, as every kind's `draw` is.
    """

    def __init__(self, style: Style | None = None) -> None:
        self.style = style or {}
        self.width = self.style.get("width_mm", PAGE / _MM) * _MM
        self.figure = Drawing(self.style, figsize=(self.width, 1))
        self.ruler = Ruler(self.figure)
        self._blocks: list[Text | Legend | PanelRow] = []
        self._cells: dict[Axes, PanelCell] = {}
        self._notes: list[str] = []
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
            self._blocks.append(
                self.figure.text(left, 0, text, transform=self._from_corner, **look)
            )

    def heading(self, pieces: Sequence[str], **look: Any) -> None:
        """A line that the style's `heading` removes or replaces."""
        if self.style.get("heading", True) is True:
            self.line(pieces, **look)

    def footnote(self, *sentences: str) -> None:
        """For the foot of the page, where each stands once."""
        self._notes += [text for text in sentences if text and text not in self._notes]

    def named(self, name: str, pieces: Sequence[str], remarks: Sequence[str] = ()) -> list[str]:
        """The pieces of a curve's label. A label from the style sends the remarks to the foot."""
        if (own := self.style.get("labels", {}).get(name)) is None:
            return [*pieces, *remarks]
        if remarks:
            self.footnote(f"{own_text(own, self.style)}: {', '.join(remarks)}.")
        return [own_text(own, self.style)]

    def names(
        self, ensembles: Sequence[Settings], remarks: Sequence[Sequence[str]] = ()
    ) -> list[list[str]]:
        """Each ensemble `named` by what tells it from the others, and by its remarks."""
        remarks = remarks or [[] for _ in ensembles]
        parts = zip(ensembles, distinctions(ensembles), remarks, strict=True)
        return [self.named(settings["name"], pieces, said) for settings, pieces, said in parts]

    def legend(self, handles: Sequence[Artist], labels: Sequence[Sequence[str]] = ()) -> None:
        """Across the page, in as few rows as fit. `labels` has pieces of text for each handle."""
        if not handles or not self.style.get("legend", True):
            return
        symbol, gap = 2.5 * small() / 72, 1.2 * small() / 72
        room = self.width - 2 * MARGIN + gap
        labels = labels or [[str(handle.get_label())] for handle in handles]
        widest = min(room - symbol - gap, max(3.0, room / 2) if len(handles) > 1 else room)
        texts = [self.ruler.wrapped(pieces, widest) for pieces in labels]
        widths = [self.ruler.width_of(text) + symbol + gap for text in texts]
        # Matplotlib fills the columns one after the other.
        for rows in range(1, len(handles) + 1):
            columns = np.array_split(widths, math.ceil(len(handles) / rows))
            if sum(map(max, columns)) <= room:
                break
        legend = self.figure.legend(
            handles,
            texts,
            ncols=len(columns),
            loc="upper center",
            borderaxespad=0,
            borderpad=0,
            columnspacing=1.2,
            handletextpad=0.5,
        )
        self._blocks.append(legend)

    def panels(
        self,
        letters: Sequence[str],
        height: float,
        columns: int | None = None,
        *,
        role: Role = "curves",
        share_y: bool = False,
        lettered: bool = True,
    ) -> list[Axes]:
        """A panel for each letter, in rows of at most `columns`, and of fewer on a narrow page.

        A letter is the panel's name in a style and in the CSV, and "c2" is printed as (c₂). With
        `share_y`, only the first of each row has labels on its y axis.
        """
        fitting = int(self.width / (_CELL_PER_POINT * mpl.rcParams["font.size"]))
        rows = math.ceil(len(letters) / max(1, min(columns or len(letters), fitting)))
        columns, given = math.ceil(len(letters) / rows), self.style.get("panel_height_mm")
        height = given * _MM if given else height * max(1, self.width / PAGE)
        cells = []
        for place, letter in enumerate(letters):
            panel = self.figure.add_axes((0, 0, 1, 1), label=letter)
            few_ticks(panel.xaxis)
            few_ticks(panel.yaxis)
            # Given a height, Matplotlib does not measure every tick to find one for the title.
            panel.set_title("", y=1)
            if share_y and place % columns:
                panel.tick_params(labelleft=False)
                panel.yaxis.label.set_visible(False)
            shown = letter[0] + letter[1:2].translate(_SUBSCRIPTS) + letter[2:]
            self._cells[panel] = PanelCell(panel, shown if lettered else "", role)
            cells.append(self._cells[panel])
        for first in range(0, len(cells), columns):
            self._blocks.append(PanelRow(cells[first:][:columns], columns, height, bool(given)))
        return [cell.axes for cell in cells]

    def set_role(self, panel: Axes, role: Role) -> None:
        self._cells[panel].role = role

    def title(self, panel: Axes, *pieces: str) -> None:
        """Small text above a panel, on as many lines as it needs."""
        self._cells[panel].title = [piece for piece in pieces if piece]

    def colour_bar(self, image: ScalarMappable, beside: Axes, **look: Any) -> Colorbar:
        panel = self._cells[beside].bar = self.figure.add_axes((0, 0, 1, 1))
        bar = self.figure.colorbar(image, cax=panel, **look)
        panel.set_title("", y=1)
        # Matplotlib would otherwise measure all ticks again, to place labels that are empty.
        panel.xaxis.set_visible(False)
        if not look.get("label"):
            panel.yaxis.set_label_coords(0.5, 0.5)
        # A power of ten that the ticks share stands above the bar, clear of the top tick.
        panel.yaxis.set_offset_position("left")
        panel.yaxis.OFFSETTEXTPAD = 5
        if panel.get_yscale() == "linear":
            few_ticks(panel.yaxis)
        return bar

    def finish(self) -> Drawing:
        self._apply_style()
        rows = [block for block in self._blocks if isinstance(block, PanelRow)]
        for row in rows:
            if all(cell.role == "matrix" for cell in row.cells):
                row.columns = len(row.cells)
        # The ticks depend on a panel's size, and its size on the ticks' labels.
        for _ in range(_MOST_PASSES):
            sizes = self._sizes()
            for cell in self._cells.values():
                cell.measure(self.ruler)
            for row in rows:
                row.fit(self.width, [other for other in rows if row.lines_up_with(other)])
            if np.allclose(sizes, self._sizes(), rtol=0, atol=_SETTLED):
                break
        depth = MARGIN
        for block in self._blocks:
            if isinstance(block, PanelRow):
                depth = block.settle(depth, self.ruler)
                continue
            if isinstance(block, Text):
                block.set_y(depth)
            else:
                block.set_bbox_to_anchor((self.width / 2, depth), self._from_corner)
            depth += round(self.ruler.box_of(block).height, 3) + 0.055
        self.figure.set_figheight(height := round(depth, 2))
        for cell in self._cells.values():
            cell.place(self.width, height)
        return self.figure

    def _sizes(self) -> list[tuple[float, float]]:
        return [(cell.width, cell.height) for cell in self._cells.values()]

    def _apply_style(self) -> None:
        letters = [str(panel.get_label()) for panel in self._cells]
        if unknown := [name for name in self.style.get("own_panels", ()) if name not in letters]:
            raise InputError(
                f"The style names the panel {unknown[0]}. Choose from {', '.join(letters)}."
            )
        if self.style.get("own_axes") and all(cell.role == "map" for cell in self._cells.values()):
            raise InputError(
                f"{self.style['own_axes'][0]} has no effect on maps and strips. Remove it from the "
                f"figure's style, or give it to a panel, as in panels: {{{letters[0]}: {{…}}}}."
            )
        for panel, cell in self._cells.items():
            finish_axes(panel, cell.role, self.style)
            round_limits(panel)
            scales = zip((panel.get_xscale(), panel.get_yscale()), panel.dataLim.p0, strict=True)
            if cell.role == "curves" and any(name == "log" and low <= 0 for name, low in scales):
                self.footnote("Logarithmic axes leave out values of 0 and below.")
        if self.style.get("footnotes", True):
            self.line(self._notes, " ", size=small())
        elif self._notes:
            log.info("The footnotes that are not drawn: %s", " ".join(self._notes))
