"""A sweep over several axes as maps, with a cell for each point."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from targetstate.arrays import BoolArray, Columns, FloatArray, IntArray
from targetstate.paper.agreement import MIN_PATHS
from targetstate.plotting import labels, marks, scales
from targetstate.plotting.drawing import record
from targetstate.plotting.page import Page
from targetstate.plotting.rounding import rounded
from targetstate.plotting.style import DIVERGING, GREY, MISSING, small
from targetstate.plotting.sweep_axis import SweepAxis, Varied, columns_of, evenly

# Inches: a line of text for each point of its size, and a colour bar with its labels.
_LINE, _BAR = 0.0175, 0.72
_LONGEST_TICK = 45
# By whether values lie below and above the scale, the ends of its bar that get an arrow.
_BAR_ARROWS = {
    (False, False): "neither",
    (True, False): "min",
    (False, True): "max",
    (True, True): "both",
}
# Outlines about a cell's centre: x above y, with a gap before the next cell's.
_FRAME = 0.44 * np.array([(-1, 1, 1, -1, -1, np.nan), (-1, -1, 1, 1, -1, np.nan)])
_STROKE = 0.5 * np.array([(-1, 1, np.nan), (-1, 1, np.nan)])
_RIGHT_EDGE = 0.5 * np.array([(1, 1, np.nan), (-1, 1, np.nan)])


@dataclass(frozen=True)
class _Map:
    """`struck` and `framed` say which cells get that mark."""

    title: str
    source: str
    quantity: str
    values: FloatArray
    norm: Normalize
    struck: BoolArray | None = None
    framed: BoolArray | None = None
    colours: str | None = None


class _Side:
    """One direction of a map. Its last axis runs through a block for each step of the others."""

    def __init__(self, page: Page, axes: list[SweepAxis], varied: Sequence[Varied]) -> None:
        shape = [len(axis.steps) for axis in axes]
        self.block, self.size = shape[-1], math.prod(shape)
        self.places = np.ravel_multi_index([axis.places_of(varied) for axis in axes], shape)
        self.name = ";  ".join(axis.symbol for axis in axes)
        self.texts = [";  ".join(texts) for texts in product(*(axis.ticks for axis in axes))]
        if max(map(len, self.texts)) > _LONGEST_TICK:
            # No room to spell the values out. They ascend, so their places say which is which.
            places = (map(str, range(1, count + 1)) for count in shape)
            self.name, self.texts = f"place of {self.name}", [*map(";  ".join, product(*places))]
        self.widest = max(map(page.ruler.width_of, sorted(self.texts, key=len)[-3:]))

    def ticks(self, most: float) -> tuple[list[int], list[str]]:
        places = evenly(self.size, int(most))
        return places, [self.texts[place] for place in places]

    @property
    def borders(self) -> FloatArray:
        return np.arange(self.block, self.size, self.block, dtype=float) - 0.5

    def changes(self, regimes: Any) -> BoolArray:
        """Which cells of each row have another regime than the next in their block."""
        ends_block = np.arange(1, self.size + 1) % self.block == 0
        return (regimes != np.roll(regimes, -1, axis=-1)) & ~ends_block


def draw_maps(
    page: Page,
    axes: Sequence[SweepAxis],
    varied: Sequence[Varied],
    table: Columns,
    quantities: Sequence[str],
    titles: Mapping[str, str],
    simulated: bool,
) -> None:
    """`varied` has an entry for each row of the table."""
    # The longest axes run fastest. Each of the others joins the direction that is shorter so far.
    longest = sorted(range(len(axes)), key=lambda place: -len(axes[place].steps))
    across, up = ([axes[place]] for place in sorted(longest[:2]))
    for other in longest[2:]:
        shorter = min(up, across, key=lambda side: math.prod(len(axis.steps) for axis in side))
        shorter.insert(0, axes[other])
    x, y = _Side(page, across, varied), _Side(page, up, varied)
    rows: IntArray = np.empty((y.size, x.size), np.int64)
    rows[y.places, x.places] = np.arange(len(varied))
    cells = {name: column[rows] for name, column in table.items()}
    where = {key: column[rows] for key, column in columns_of(varied).items()}
    where |= {key: cells[key] for key in ("tau", "regime")}
    maps = _maps(cells, quantities, titles, simulated)

    columns = 2 if page.width > 0.55 * mpl.rcParams["font.size"] else 1
    line = _LINE * small()
    width = (page.width - y.widest - 0.4) / columns - _BAR
    height = page.style.get("panel_height_mm", 0) / 25.4 or float(np.clip(line * y.size, 1.4, 2.6))
    turned = (x.widest + 0.06) * min(x.size, 6) > width
    cell = (width / x.size, height / y.size)
    boundaries = [(x.changes(cells["regime"]), _RIGHT_EDGE)]
    boundaries.append((y.changes(cells["regime"].T).T, _RIGHT_EDGE[::-1]))
    panels = page.panels("abcdefgh"[: len(maps)], height, columns, role="map", share_y=True)
    for index, (panel, shown) in enumerate(zip(panels, maps, strict=True)):
        _draw_map(page, panel, shown, cell)
        errors = {"se": cells[f"{shown.quantity}_se"]} if shown.source == "simulation" else {}
        record(panel, "all", shown.source, shown.quantity, **where, value=shown.values, **errors)
        page.title(panel, shown.title)
        is_last = index >= len(maps) - columns
        panel.set_xticks(*x.ticks(width / (line if turned else x.widest + 0.06)))
        panel.set_yticks(*y.ticks(height / line + 0.01))
        panel.tick_params("x", labelbottom=is_last, labelrotation=90 if turned else 0)
        panel.set(xlabel=x.name if is_last else "", ylabel=y.name)
        panel.vlines(x.borders, -0.5, y.size - 0.5, "w", linewidth=min(1.5, 30 / x.size))
        panel.hlines(y.borders, -0.5, x.size - 0.5, "w", linewidth=min(1.5, 30 / y.size))
        for (marked, edge), (colour, thickness) in product(boundaries, (("w", 2.2), ("k", 1.0))):
            _outline(panel, marked, edge, colour, thickness)

    page.footnote(*(note for axis in axes for note in axis.footnotes))
    if simulated:
        page.footnote(r"(e) and (f) give the largest deviation at any $\tau$.")
        page.footnote("A red frame marks one that chance does not explain.")
    else:
        page.footnote("Nothing is simulated: the values are those of the exact theory.")
    if any(marked.any() for marked, _ in boundaries):
        page.footnote("A black line is a regime boundary.")
    if np.any(maps[0].struck):
        page.footnote(f"Struck cells rest on fewer than {MIN_PATHS} paths.")
    if any(np.isnan(shown.values).any() for shown in maps):
        page.footnote("Grey: too few paths are that long, or the theory has no answer.")


def _maps(
    cells: Columns, quantities: Sequence[str], titles: Mapping[str, str], simulated: bool
) -> list[_Map]:
    """Linear scales take in 0, so that sampling error does not look like a pattern."""
    few, maps = (cells["n"] > 0) & (cells["n"] < MIN_PATHS), []
    can_escape = "arrival" in quantities
    source, suffix = ("simulation", "") if simulated else ("exact", "_exact")
    for name in quantities[:3]:
        values = cells[name + suffix]
        known = rounded(scales.finite([values]))
        if name not in ("mean", "cv"):
            norm = Normalize(0, 1)
        elif scales.needs_log(known) and known.min() > 0:
            norm = LogNorm(known.min(), known.max())
        else:
            norm = Normalize(*scales.common_range([known]))
        maps.append(_Map(titles[name], source, name, values, norm, struck=few))

    error, title = 100 * cells["paper_variance_error"], titles["paper_variance_error"]
    limit = float(np.clip(rounded(np.abs(scales.finite([error])).max(initial=0)), 1, 100))
    norm = Normalize(-limit, limit)
    maps.append(_Map(title, "paper", "variance_error_percent", error, norm, colours=DIVERGING))
    for theory, name in labels.THEORIES.items() if simulated else ():
        verdict, title = cells[f"{theory}_verdict"], f"standard errors off {name}"
        z = np.where(verdict == "undecided", np.nan, cells[f"{theory}_z"])
        maps.append(_Map(title, theory, "z", z, Normalize(0, 10), framed=verdict == "disagrees"))
    if can_escape and simulated:
        title = "share of paths that arrive"
        maps.append(_Map(title, source, "arrival", cells["arrival"], Normalize(0, 1)))
    if can_escape:
        title = "exact chance of arriving"
        maps.append(_Map(title, "exact", "arrival", cells["arrival_exact"], Normalize(0, 1)))
    return maps


def _draw_map(page: Page, panel: Axes, shown: _Map, cell: tuple[float, float]) -> None:
    colours = mpl.colormaps[shown.colours or mpl.rcParams["image.cmap"]].with_extremes(bad=MISSING)
    style: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "none"}
    values = rounded(shown.values)
    image = panel.imshow(values, colours, shown.norm, **style)
    panel.spines[:].set_visible(True)
    if not len(known := scales.finite([values])):
        marks.say_empty(panel)
        return
    # The scale's ends are rounded too.
    slack = 1e-3 * (shown.norm.vmax - shown.norm.vmin)  # type: ignore[operator]
    beyond = (known.min() + slack < shown.norm.vmin, known.max() - slack > shown.norm.vmax)
    page.colour_bar(image, panel, extend=_BAR_ARROWS[beyond])
    for marked, shape, colour in ((shown.framed, _FRAME, "#E8241C"), (shown.struck, _STROKE, GREY)):
        if marked is not None:
            _outline(panel, marked, shape, colour, min(1.2, 12 * min(cell)))
    size = page.style.get("font_size", 7)
    if cell[0] > 0.052 * size and cell[1] > 0.019 * size:
        for (row, column), value in np.ndenumerate(values):
            if np.isfinite(value):
                brightness = np.dot(colours(shown.norm(value))[:3], (0.3, 0.59, 0.11))
                colour, text = "k" if brightness > 0.47 else "w", labels.number(float(value), 2)
                panel.text(column, row, text, color=colour, ha="center", va="center", size=size)


def _outline(panel: Axes, marked: BoolArray, shape: FloatArray, colour: str, width: float) -> None:
    if marked.any():
        centres = np.array(np.nonzero(marked)[::-1])
        x, y = (centres[..., None] + shape[:, None]).reshape(2, -1)
        panel.plot(x, y, color=colour, linewidth=width, scalex=False, scaley=False)
