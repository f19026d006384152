"""A sweep over several keys as maps, with a cell for each point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from targetstate.arrays import BoolArray, Columns, FloatArray
from targetstate.plotting import labels, marks
from targetstate.plotting.page import Page, letter, title
from targetstate.plotting.style import DIVERGING, GREY, MISSING, PAGE, SEQUENTIAL, styled
from targetstate.plotting.sweep_axes import SweepAxis, evenly, summary_names, third_quantity
from targetstate.validation.agreement import MIN_PATHS

_LINE = 0.14
_BAR = 0.72
_LONGEST_TICK = 45
# Outlines about a cell's centre: x above y, with a gap before the next cell's.
_FRAME = 0.44 * np.array([(-1, 1, 1, -1, -1, np.nan), (-1, -1, 1, 1, -1, np.nan)])
_STROKE = 0.5 * np.array([(-1, 1, np.nan), (-1, 1, np.nan)])


@dataclass(frozen=True)
class _Map:
    title: str
    values: FloatArray
    norm: Normalize
    struck: BoolArray
    framed: BoolArray
    colours: str = SEQUENTIAL


class _Side:
    """One direction of a map. Its last key runs through a block for each value of the others."""

    def __init__(self, page: Page, axes: list[SweepAxis]) -> None:
        self.block = len(axes[-1].values)
        self.size = math.prod(len(axis.values) for axis in axes)
        self.name = ";  ".join(axis.symbol for axis in axes)
        self.texts = [";  ".join(texts) for texts in product(*(axis.ticks for axis in axes))]
        if max(map(len, self.texts)) > _LONGEST_TICK:
            # No room to spell the values out. They ascend, so their places say which is which.
            places = (map(str, range(1, len(axis.values) + 1)) for axis in axes)
            self.name, self.texts = f"place of {self.name}", [*map(";  ".join, product(*places))]
        self.widest = max(map(page.width_of, sorted(self.texts, key=len)[-3:]))

    def ticks(self, most: float) -> tuple[list[int], list[str]]:
        places = evenly(self.size, int(most))
        return places, [self.texts[place] for place in places]

    @property
    def borders(self) -> FloatArray:
        return np.arange(self.block, self.size, self.block, dtype=float) - 0.5


@styled
def maps_figure(
    axes: Sequence[SweepAxis], table: Columns, settings: Sequence[labels.Settings]
) -> Figure:
    """Each column of `table` has a dimension for each of the axes."""
    page = Page()
    # The longest axes run fastest. Each of the others joins the direction that is shorter so far.
    longest = sorted(range(len(axes)), key=lambda one: -len(axes[one].values))
    across, up = ([one] for one in sorted(longest[:2]))
    for other in longest[2:]:
        min(up, across, key=lambda side: math.prod(len(axes[a].values) for a in side)).insert(
            0, other
        )
    x, y = (_Side(page, [axes[one] for one in side]) for side in (across, up))
    cells = {name: c.transpose(up + across).reshape(y.size, x.size) for name, c in table.items()}

    maps = _maps(cells, summary_names(table))
    if settings[0].get("escape") is not None:
        maps += _arrival_maps(cells)

    left = y.widest + 0.36
    width, height = (PAGE - left) / 2 - _BAR, float(np.clip(_LINE * y.size, 1.4, 2.6))
    turned = (x.widest + 0.06) * min(x.size, 6) > width
    page.line(labels.shared(settings))
    for index, one in enumerate(maps):
        column = index % 2
        is_last = index >= len(maps) - 2
        page.depth += 0.3 * (column == 0)
        panel = page.panel(left + column * (width + _BAR), width, height)
        _draw_map(page, panel, one, (width / x.size, height / y.size))
        title(panel, one.title, min(9, 9 * (width - 0.1) / page.width_of(one.title, 9)))
        letter(panel, "abcdefgh"[index], 0.22)
        panel.set_xticks(*x.ticks(width / (_LINE if turned else x.widest + 0.06)))
        panel.set_yticks(*y.ticks(height / _LINE + 0.01))
        panel.tick_params("x", labelbottom=is_last, labelrotation=90 * turned)
        panel.tick_params("y", labelleft=column == 0)
        panel.set(xlabel=x.name * is_last, ylabel=y.name * (column == 0))
        panel.vlines(x.borders, -0.5, y.size - 0.5, "w", linewidth=min(1.5, 30 / x.size))
        panel.hlines(y.borders, -0.5, x.size - 0.5, "w", linewidth=min(1.5, 30 / y.size))
        page.depth += height * (column == 1)
    page.depth += 0.34 + (x.widest if turned else 0.12)

    notes = [r"(e) and (f) give the largest deviation at any $\tau$."]
    notes.append("A red frame marks one that chance does not explain.")
    if maps[0].struck.any():
        notes.append(f"Struck cells rest on fewer than {MIN_PATHS} paths.")
    if any(np.isnan(one.values).any() for one in maps):
        notes.append("Grey: too few paths are that long, or the theory has no answer.")
    page.line([note for axis in axes for note in axis.footnotes], ";  ", 8)
    page.line(notes, " ", 8)
    return page.finish()


def _maps(cells: Columns, names: dict[str, str]) -> list[_Map]:
    """Linear scales take in 0, so that sampling error does not look like a pattern."""
    few, none = (cells["n"] > 0) & (cells["n"] < MIN_PATHS), np.zeros(cells["n"].shape, bool)
    maps = []
    for name in ("mean", "cv"):
        known = marks.finite([cells[name]])
        is_wide = marks.needs_log([*known[:, None]]) and known.min() > 0
        norm = (
            LogNorm(known.min(), known.max())
            if is_wide
            else Normalize(*marks.common_range([known]))
        )
        maps.append(_Map(names[name], cells[name], norm, few, none))
    third = third_quantity(cells)
    maps.append(_Map(names[third], cells[third], Normalize(0, 1), few, none))

    error = 100 * cells["paper_variance_error"]
    limit = float(np.clip(np.abs(marks.finite([error])).max(initial=0), 1, 100))
    norm = Normalize(-limit, limit)
    maps.append(_Map(names["paper_variance_error"], error, norm, none, none, DIVERGING))
    for theory, name in marks.THEORIES.items():
        verdict = cells[f"{theory}_verdict"]
        z = np.where(verdict == "undecided", np.nan, cells[f"{theory}_z"])
        text = f"standard errors off {name}"
        maps.append(_Map(text, z, Normalize(0, 10), none, verdict == "disagrees"))
    return maps


def _arrival_maps(cells: Columns) -> list[_Map]:
    none = np.zeros(cells["n"].shape, bool)
    return [
        _Map("share of paths that arrive", cells["arrival"], Normalize(0, 1), none, none),
        _Map("exact chance of arriving", cells["arrival_exact"], Normalize(0, 1), none, none),
    ]


def _draw_map(page: Page, panel: Axes, one: _Map, cell: tuple[float, float]) -> None:
    colours = mpl.colormaps[one.colours].with_extremes(bad=MISSING)
    style: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "none"}
    image = panel.imshow(one.values, colours, one.norm, **style)
    panel.spines[:].set_visible(True)
    if not len(known := marks.finite([one.values])):
        marks.say_empty(panel)
        return
    beyond = (known.min() < one.norm.vmin) + 2 * (known.max() > one.norm.vmax)
    page.colour_bar(image, panel, extend=("neither", "min", "max", "both")[beyond])
    for marked, shape, colour in ((one.framed, _FRAME, "#E8241C"), (one.struck, _STROKE, GREY)):
        centres = np.array(np.nonzero(marked)[::-1])
        x, y = (centres[..., None] + shape[:, None]).reshape(2, -1)
        panel.plot(x, y, colour, linewidth=min(1.2, 12 * min(cell)), scalex=False, scaley=False)
    if cell[0] > 0.36 and cell[1] > 0.135:
        for (row, column), value in np.ndenumerate(one.values):
            if np.isfinite(value):
                brightness = np.dot(colours(one.norm(value))[:3], (0.3, 0.59, 0.11))
                colour, text = "k" if brightness > 0.47 else "w", labels.number(float(value), 2)
                panel.text(column, row, text, color=colour, ha="center", va="center", size=7)
