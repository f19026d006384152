"""Places panels on a grid, with the room that their ticks, labels and titles need.

Matplotlib's layout engines would squeeze the panels, and double the cost of a figure.

Lengths are in inches, and depths count down from the top of the figure.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox, ScaledTranslation

from targetstate.errors import InputError
from targetstate.plotting.ruler import Ruler
from targetstate.plotting.style import Style, small

# A matrix is square, with tau on both axes. A map keeps its axes, unless a style names it.
Role = Literal["curves", "matrix", "map"]

MARGIN = 0.05
_GAP, _ROW_GAP, _BAR_GAP, _BAR_WIDTH, _TITLE_GAP = 0.1, 0.08, 0.06, 0.08, 0.03
_NARROWEST = 0.35
# Curves are drawn at most this much higher than wide, unless the style gives a height.
_STEEPEST = 0.95


@dataclass(eq=False)
class PanelCell:
    """A panel with all that belongs to it. `room` is what it needs left, right, above and below.

    It covers these `rows` and `columns` of its grid. `legend` has a handle and the pieces of a
    label for each curve that only this panel shows.
    """

    axes: Axes
    style: Style
    rows: range
    columns: range
    letter: str = ""
    role: Role = "curves"
    title: Sequence[str] = ()
    legend: Sequence[tuple[Artist, Sequence[str]]] = ()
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

    def write_above(self, above: float, ruler: Ruler) -> float:
        """The letter at the left end of its room, the title, the legend, and the height of all."""
        lift, top, start, end = above + _TITLE_GAP, above, -self.room[0], self.width + self.room[1]

        def write(text: str, x: float, **look: object) -> Bbox:
            keys = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "bottom"}
            offset = (72 * x, 72 * lift)
            return ruler.box_of(self.axes.annotate(text, (0, 1), offset, **keys | look))  # type: ignore[arg-type]

        def centre(width: float) -> float:
            return min(max(self.width / 2, start + width / 2), end - width / 2)

        if self.letter:
            box = write(self.letter, start, fontweight="bold")
            top, start = lift + box.height, start + box.width + 0.06
        if self.title:
            text = ruler.wrapped(self.title, end - start)
            lift += write(text, centre(ruler.width_of(text)), ha="center", size=small()).height
            top, lift = max(top, lift), lift + _TITLE_GAP
        if self.legend:
            legend = self.axes.legend(loc="lower center", **ruler.legend(self.legend, end - start))
            box = ruler.box_of(legend)
            x, y = round(centre(box.width), 3), round(lift, 3)
            shift = ScaledTranslation(x, y, ruler.figure.dpi_scale_trans)
            legend.set_bbox_to_anchor((0, 1), self.axes.transAxes + shift)
            top = max(top, lift + box.height)
        return round(top, 3)


@dataclass(eq=False)
class PanelGrid:
    """One row of cells, or several that a tall cell joins. Each row has this `height`."""

    cells: list[PanelCell]
    columns: int
    height: float
    is_height_given: bool
    _row_height: float = 0

    def lines_up_with(self, other: "PanelGrid") -> bool:
        return self.columns == other.columns and all(
            cell.role == beside.role
            for cell in self.cells
            for beside in other.cells
            if cell.columns == beside.columns
        )

    def fit(self, page_width: float, neighbours: Sequence["PanelGrid"], indent: float) -> None:
        """Sizes and left edges. Panels line up with the `neighbours`, and leave this `indent`."""
        before, after = np.zeros((2, self.columns))
        before[0] = indent
        for cell in (cell for grid in neighbours for cell in grid.cells):
            first, last = cell.columns[0], cell.columns[-1]
            before[first] = max(before[first], cell.room[0])
            after[last] = max(after[last], cell.room[1])
        gaps = after[:-1] + _GAP + before[1:]
        free = page_width - 2 * MARGIN - before[0] - gaps.sum() - after[-1]
        narrowest = free / self.columns * min(len(cell.columns) for cell in self.cells)
        if narrowest < _NARROWEST:
            raise InputError(
                "The labels leave the panels no room. In the style, raise width_mm, lower "
                "font_size, or shorten the labels. In a layout, put fewer panels in a row."
            )
        height = self.height
        if not self.is_height_given and all(cell.role != "map" for cell in self.cells):
            height = min(height, _STEEPEST * narrowest)
        self._row_height = height

        # A square cannot stretch. The other columns take its spare width, or else it is centred.
        is_square = np.array([self._holds_squares(column) for column in range(self.columns)])
        side = min(height, free / self.columns)
        spare, others = free - is_square.sum() * side, np.sum(~is_square)
        widths = np.where(is_square, side, spare / max(others, 1))
        starts = MARGIN + before[0] + np.append(0, np.cumsum(widths[:-1] + gaps))
        if not others:
            starts += spare / 2
        for cell in self.cells:
            first, last = cell.columns[0], cell.columns[-1]
            cell.left, cell.width = starts[first], starts[last] + widths[last] - starts[first]
            cell.height, cell.room[:2] = height * len(cell.rows), (before[first], after[last])
            if cell.role == "matrix":
                cell.width = cell.height = min(cell.width, cell.height)

    def _holds_squares(self, column: int) -> bool:
        cells = [cell for cell in self.cells if column in cell.columns]
        return bool(cells) and all(
            cell.role == "matrix" and len(cell.columns) == len(cell.rows) == 1 for cell in cells
        )

    def settle(self, depth: float, ruler: Ruler) -> float:
        """Write above the panels, put the grid at this depth, and give the depth below it."""
        for row in range(max(cell.rows.stop for cell in self.cells)):
            opening = [cell for cell in self.cells if cell.rows[0] == row]
            closing = [cell for cell in self.cells if cell.rows[-1] == row]
            above = max((cell.room[2] for cell in opening), default=0)
            depth += max([cell.write_above(above, ruler) for cell in opening], default=0)
            for cell in opening:
                cell.depth = depth
            for cell in closing:
                if cell.role != "matrix":
                    cell.height = depth + self._row_height - cell.depth
            ends = [cell.depth + cell.height + cell.room[3] for cell in closing]
            depth = max(ends, default=depth + self._row_height) + _ROW_GAP
        return depth
