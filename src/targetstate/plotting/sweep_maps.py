"""A quantity of a sweep as a map over two or more axes, with a cell for each point."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from targetstate.arrays import BoolArray, Columns, FloatArray
from targetstate.paper.agreement import MIN_PATHS
from targetstate.paper.sweep_values import pooled
from targetstate.plotting import labels, marks, scales
from targetstate.plotting.drawing import record
from targetstate.plotting.panel import Panel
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


class _Side:
    """One direction of a map. Its last axis runs through a block for each step of the others."""

    def __init__(self, panel: Panel, axes: Sequence[SweepAxis], varied: Sequence[Varied]) -> None:
        shape = [len(axis.steps) for axis in axes]
        self.block, self.size = shape[-1], math.prod(shape)
        self.places = np.ravel_multi_index([axis.places_of(varied) for axis in axes], shape)
        self.name = ";  ".join(axis.symbol for axis in axes)
        self.texts = [";  ".join(texts) for texts in product(*(axis.ticks for axis in axes))]
        if max(map(labels.length, self.texts)) > _LONGEST_TICK:
            # No room to spell the values out. They ascend, so their places say which is which.
            places = (map(str, range(1, count + 1)) for count in shape)
            self.name, self.texts = f"place of {self.name}", [*map(";  ".join, product(*places))]
        self.widest = max(map(panel.ruler.width_of, sorted(self.texts, key=labels.length)[-3:]))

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


def draw_map(
    panel: Panel,
    sides: Sequence[Sequence[SweepAxis]],
    varied: Sequence[Varied],
    table: Columns,
    quantity: str,
    source: str,
    beside: int | None,
) -> Columns:
    """Draw and record the `table` of `values_at`, and give the rows that are shown.

    `sides` has the axes across and those upwards. `varied` has an entry for each row of the table,
    and rows that share a cell are seeds. In an overview, so many panels stand `beside` the one y
    axis, and their scales take in 0.
    """
    axes, panel.role = panel.axes, "map"
    x, y = (_Side(panel, side, varied) for side in sides)
    seeds: list[list[int]] = [[] for _ in range(y.size * x.size)]
    for row, place in enumerate(y.places * x.size + x.places):
        seeds[place].append(row)
    shown, where = pooled(table, seeds), columns_of([varied[rows[0]] for rows in seeds])
    if max(map(len, seeds)) > 1:
        where.pop("seed", None)
    where |= {key: shown[key] for key in ("tau", "tau_prime", "regime") if key in shown}
    values = shown["value" if source == "simulation" else source]
    errors = {"se": shown["se"]} if source == "simulation" else {}
    record(axes, "all", source, quantity, **where, value=values, **errors)

    cells = {name: column.reshape(y.size, x.size) for name, column in shown.items()}
    line = _LINE * small()
    width = max(panel.width - (y.widest + 0.4) / (beside or 1) - _BAR, 0.5)
    size = min(width / x.size, panel.height / y.size)
    # Differences that are hardly larger than their errors must not look like a pattern.
    known, error = scales.finite([values]), np.median(scales.finite([errors.get("se", 0), 0]))
    is_resolved = len(known) > 1 and np.ptp(known) > max(10 * error, 0.01 * np.abs(known).max())
    cell = (width / x.size, panel.height / y.size)
    _draw_cells(
        panel, values.reshape(y.size, x.size), quantity, cell, bool(is_resolved and not beside)
    )
    turned = (x.widest + 0.06) * min(x.size, 6) > width
    axes.set_xticks(*x.ticks(width / (line if turned else x.widest + 0.06)))
    axes.set_yticks(*y.ticks(panel.height / line + 0.01))
    axes.tick_params("x", labelrotation=90 if turned else 0)
    axes.set(xlabel=x.name, ylabel=y.name)
    axes.vlines(x.borders, -0.5, y.size - 0.5, "w", linewidth=min(1.5, 30 / x.size))
    axes.hlines(y.borders, -0.5, x.size - 0.5, "w", linewidth=min(1.5, 30 / y.size))
    panel.explanations += [note for side in sides for axis in side for note in axis.footnotes]

    if "disagrees" in cells:
        _outline(axes, cells["disagrees"], _FRAME, "#E8241C", min(1.2, 12 * size))
        panel.explanations.append("A red frame marks a deviation that chance does not explain.")
    if source == "simulation" and "n" in cells:
        is_few = (cells["n"] > 0) & (cells["n"] < MIN_PATHS * cells["seeds"])
        _outline(axes, is_few, _STROKE, GREY, min(1.2, 12 * size))
        if is_few.any():
            panel.explanations.append(f"Struck cells rest on fewer than {MIN_PATHS} paths.")
    boundaries = [(x.changes(cells["regime"]), _RIGHT_EDGE)]
    boundaries.append((y.changes(cells["regime"].T).T, _RIGHT_EDGE[::-1]))
    for (marked, edge), (colour, thickness) in product(boundaries, (("w", 2.2), ("k", 1.0))):
        _outline(axes, marked, edge, colour, thickness)
    if any(marked.any() for marked, _ in boundaries):
        panel.explanations.append("A black line is a regime boundary.")
    if not np.isfinite(values).all():
        panel.explanations.append("Grey: too few paths, or the theory has no finite answer.")
    return shown


def height_for(rows: int) -> float:
    """Inches that give each row of a map its label, within reason."""
    return float(np.clip(_LINE * small() * rows, 1.4, 2.6))


def _scale(known: FloatArray, quantity: str, is_tight: bool) -> tuple[Normalize, str]:
    """A linear one takes in 0, unless it `is_tight`."""
    colours, largest = mpl.rcParams["image.cmap"], float(np.abs(known).max(initial=0))
    if quantity == "paper_variance_error":
        limit = float(np.clip(largest, 1, 100))
        return Normalize(-limit, limit), DIVERGING
    if quantity.endswith("_z"):
        return Normalize(0, 10), colours
    # Noise about 0 does not earn a scale with two sides.
    if known.min(initial=0) < -largest / 5:
        return Normalize(-largest, largest), DIVERGING
    is_share = quantity.startswith(("survival", "arrival", "correlation"))
    if is_share and not (is_tight or quantity.endswith("_se")):
        return Normalize(0, 1), colours
    if not is_share and scales.needs_log(known) and known.min() > 0:
        return LogNorm(known.min(), known.max()), colours
    if is_tight:
        return Normalize(known.min(), known.max()), colours
    return Normalize(*scales.common_range([known])), colours


def _draw_cells(
    panel: Panel, values: FloatArray, quantity: str, cell: tuple[float, float], is_tight: bool
) -> None:
    values = rounded(100 * values if quantity == "paper_variance_error" else values)
    norm, name = _scale(known := scales.finite([values]), quantity, is_tight)
    axes, colours = panel.axes, mpl.colormaps[name].with_extremes(bad=MISSING)
    style: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "none"}
    image = axes.imshow(values, colours, norm, **style)
    axes.spines[:].set_visible(True)
    if not len(known):
        marks.say_empty(axes)
        return
    # The scale's ends are rounded too.
    slack = 1e-3 * (norm.vmax - norm.vmin)  # type: ignore[operator]
    beyond = (known.min() + slack < norm.vmin, known.max() - slack > norm.vmax)
    panel.bar = {"mappable": image, "extend": _BAR_ARROWS[beyond]}
    size = panel.style.get("font_size", 7)
    if cell[0] > 0.052 * size and cell[1] > 0.019 * size:
        for (row, column), value in np.ndenumerate(values):
            if np.isfinite(value):
                brightness = np.dot(colours(norm(value))[:3], (0.3, 0.59, 0.11))
                colour, text = "k" if brightness > 0.47 else "w", labels.number(float(value), 2)
                axes.text(column, row, text, color=colour, ha="center", va="center", size=size)


def _outline(panel: Axes, marked: BoolArray, shape: FloatArray, colour: str, width: float) -> None:
    if marked.any():
        centres = np.array(np.nonzero(marked)[::-1])
        x, y = (centres[..., None] + shape[:, None]).reshape(2, -1)
        panel.plot(x, y, color=colour, linewidth=width, scalex=False, scaley=False)
