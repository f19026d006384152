"""A sweep over several keys as maps, with a cell for each point."""

import math
from collections.abc import Sequence
from itertools import product

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from targetstate.arrays import Columns, FloatArray
from targetstate.plotting import labels, marks
from targetstate.plotting.page import Page, letter, title
from targetstate.plotting.style import MISSING, PAGE, SEQUENTIAL, styled
from targetstate.plotting.sweep_axes import SweepAxis, evenly, summary_names

_LINE = 0.14
_BAR = 0.72


class _Side:
    """One direction of a map. The last key runs fastest, in a block for each value of the others."""

    def __init__(self, page: Page, axes: list[SweepAxis]) -> None:
        *outer, self.inner = axes
        self.block = len(self.inner.values)
        self.size = math.prod(len(axis.values) for axis in axes)
        self.name = " | ".join(axis.symbol for axis in axes)
        self.texts = [" | ".join(texts) for texts in product(*(axis.texts for axis in axes))]
        self.widest = max(map(page.width_of, sorted(self.texts, key=len)[-3:]))

    def ticks(self, most: float) -> tuple[list[int], list[str]]:
        places = evenly(self.size, int(most))
        return places, [self.texts[place] for place in places]

    @property
    def borders(self) -> FloatArray:
        return np.arange(self.block, self.size, self.block) - 0.5


@styled
def maps_figure(
    axes: Sequence[SweepAxis], table: Columns, settings: Sequence[labels.Settings]
) -> Figure:
    """Each column of `table` has a dimension for each of the axes."""
    page, names = Page(), summary_names(table)
    # The longest axes run fastest. Each of the others joins the direction that is shorter so far.
    longest = sorted(range(len(axes)), key=lambda one: -len(axes[one].values))
    across, up = ([one] for one in sorted(longest[:2]))
    for one in longest[2:]:
        min(up, across, key=lambda side: math.prod(len(axes[a].values) for a in side)).insert(
            0, one
        )
    x, y = (_Side(page, [axes[one] for one in side]) for side in (across, up))
    cells = {name: c.transpose(up + across).reshape(y.size, x.size) for name, c in table.items()}

    maps = [(names[name], cells[name], None) for name in ("mean", "cv", "correlation")]
    maps.append(("variance off paper's theory (%)", 100 * cells["paper_variance_deviation"], None))
    for theory, name in marks.THEORIES.items():
        decided = np.where(cells[f"{theory}_verdict"] == "undecided", np.nan, cells[f"{theory}_z"])
        maps.append((f"standard errors off {name}", decided, cells[f"{theory}_verdict"]))

    left = min(y.widest + 0.36, PAGE / 2)
    width, height = (PAGE - left) / 2 - _BAR, float(np.clip(_LINE * y.size, 1.4, 2.6))
    turned = (x.widest + 0.06) * min(x.size, 6) > width
    page.line(labels.shared(settings))
    for index, (text, values, verdicts) in enumerate(maps):
        row, column = divmod(index, 2)
        page.depth += 0.3 * (column == 0)
        panel = page.panel(left + column * (width + _BAR), width, height)
        _draw_map(page, panel, values, verdicts, (width / x.size, height / y.size))
        title(panel, text)
        letter(panel, "abcdef"[index], 0.22)
        panel.set_xticks(*x.ticks(width / (_LINE if turned else x.widest + 0.06)))
        panel.set_yticks(*y.ticks(height / _LINE + 0.01))
        panel.tick_params("x", labelbottom=row == 2, labelrotation=90 * turned)
        panel.tick_params("y", labelleft=column == 0)
        panel.set(xlabel=x.name * (row == 2), ylabel=y.name * (column == 0))
        panel.vlines(x.borders, -0.5, y.size - 0.5, "w", linewidth=min(1.5, 30 / x.size))
        panel.hlines(y.borders, -0.5, x.size - 0.5, "w", linewidth=min(1.5, 30 / y.size))
        page.depth += height * (column == 1)
    page.depth += 0.34 + (x.widest if turned else 0.12)

    notes = [r"(d) to (f) give the largest deviation over all $\tau$."]
    notes.append("A red frame marks one that chance does not explain.")
    if any(np.isnan(values).any() for _, values, _ in maps):
        notes.append("Grey cells have no value; the table says why.")
    page.line(notes, " ", 8)
    return page.finish()


def _draw_map(
    page: Page,
    panel: Axes,
    values: FloatArray,
    verdicts: FloatArray | None,
    cell: tuple[float, float],
) -> None:
    known, norm = marks.finite([values]), _norm(values, verdicts is not None)
    colours = mpl.colormaps[SEQUENTIAL].with_extremes(bad=MISSING)
    image = panel.imshow(values, colours, norm, origin="lower", aspect="auto", interpolation="none")
    panel.spines[:].set_visible(True)
    if not len(known):
        marks.say_empty(panel)
        return
    page.colour_bar(image, panel, extend="max" if known.max() > norm.vmax else "neither")
    if verdicts is not None:
        rows, columns = np.nonzero(verdicts == "disagrees")
        frame = 0.44 * np.array([(-1, 1, 1, -1, -1, np.nan), (-1, -1, 1, 1, -1, np.nan)])
        outline = ((centre[:, None] + f).ravel() for centre, f in zip((columns, rows), frame))
        thickness = min(1.2, 12 * min(cell))
        panel.plot(*outline, color="#E8241C", linewidth=thickness, scalex=False, scaley=False)
    if cell[0] > 0.36 and cell[1] > 0.135:
        for (row, column), value in np.ndenumerate(values):
            if np.isfinite(value):
                colour = "k" if norm(value) > 0.55 else "w"
                text = labels.number(float(value), 2)
                panel.text(column, row, text, color=colour, ha="center", va="center", size=7)


def _norm(values: FloatArray, in_standard_errors: bool) -> Normalize:
    """Scales take in 0, so that sampling error does not look like a pattern."""
    known = marks.finite([values])
    if in_standard_errors:
        return Normalize(0, 10)
    if len(known) and known.min() > 0 and marks.needs_log(known):
        return LogNorm(known.min(), known.max())
    return Normalize(*marks.common_range([known]))
