"""A panel with a quantity over an axis of a sweep, and the boundaries between its regimes.

It is the whole of a figure of the kind `sweep`, and the lower row of a sweep's own figure.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.paper.boundaries import RegimeChanges, regime_changes
from targetstate.paper.sweep_values import THEORIES, pooled, spreads
from targetstate.plotting import labels, marks, scales
from targetstate.plotting.drawing import record
from targetstate.plotting.page import Page
from targetstate.plotting.style import GREY, Look, panel_key
from targetstate.plotting.sweep_axis import SweepAxis, Varied, columns_of, evenly

log = logging.getLogger(__name__)

_BOUNDARY: dict[str, Any] = {"linestyle": ":", "linewidth": 1.0, "zorder": 0}
_BOUNDARY_RANGE: dict[str, Any] = {"alpha": 0.15, "linewidth": 0, "zorder": 0}
_MOST_LARGE_CIRCLES = 30
# The least range of a y axis, as a share of its values. A smaller one would show the solver's
# error as a trend.
_LEAST_RANGE = 0.05
# Inches that a turned label takes along its axis.
_LINE = 0.17


@dataclass(frozen=True, eq=False)
class SweepCurve:
    """At each of its `places` along the axis, `seeds` has the rows of the points that repeat it.

    `values` has the varied keys there, for the figure's CSV.
    """

    name: str
    look: Look
    places: IntArray
    seeds: list[list[int]]
    values: Columns
    changes: RegimeChanges

    @classmethod
    def of(
        cls,
        name: str,
        look: Look,
        axis: SweepAxis,
        points: Mapping[int, Varied],
        settings: Sequence[labels.Settings],
    ) -> "SweepCurve":
        """The `points` are by row, and `settings` has every row."""
        by_place: dict[int, list[int]] = {}
        for row, place in zip(points, axis.places_of(points.values()), strict=True):
            by_place.setdefault(place, []).append(row)
        places = sorted(by_place)
        seeds = [by_place[place] for place in places]
        values = columns_of([points[rows[0]] for rows in seeds])
        if max(map(len, seeds)) > 1:
            values.pop("seed", None)
        changes = regime_changes([settings[rows[0]] for rows in seeds])
        return cls(name, look, np.array(places), seeds, values, changes)


class SweepPanel:
    """`x` is where the steps lie, in an order that ascends. Without a scale they are listed.

    `width` is about that of the panel. One of an overview is small, and must be read at a glance.
    So it lists numbers that would hide each other, and its y axis takes in 0.
    """

    def __init__(
        self, page: Page, panel: Axes, axis: SweepAxis, width: float, is_overview: bool
    ) -> None:
        self.page, self.panel, self.axis, self.is_overview = page, panel, axis, is_overview
        # If x is the spread of a distribution, it is a further column of the CSV.
        self._spread: Columns = {}
        self._regime_entries: list[Artist] = []
        is_styled = any(panel_key(page.style, panel.get_label(), key) for key in ("xscale", "xlim"))
        x = self._numbers(keep_apart=is_overview and not is_styled)
        self.is_listed = x is None
        self.x = np.arange(len(axis.steps), dtype=float) if x is None else x
        if x is None:
            self._list_values(width, is_styled)
        else:
            page.footnote(*axis.companions)

    def draw(
        self,
        curves: Sequence[SweepCurve],
        quantity: str,
        table: Columns,
        sources: Sequence[str],
        colours: Sequence[str] = (),
    ) -> Columns:
        """Draw and record the `table` of `values_at`, and give the rows that are shown.

        The `sources` are "simulation" and theories. `colours` gives each circle its own.
        """
        drawn = [pooled(table, curve.seeds) for curve in curves]
        for curve, rows in zip(curves, drawn, strict=True):
            self._draw_curve(curve, quantity, rows, sources, colours)
        shown = {column: np.concatenate([rows[column] for rows in drawn]) for column in drawn[0]}
        heights = shown[sources[-1] if sources and "simulation" not in sources else "value"]
        self._set_limits(quantity in ("mean", "variance") and scales.needs_log(heights))
        self._mark_regimes(curves)
        return shown

    def add_key(self, curves: Sequence[SweepCurve], sources: Sequence[str]) -> None:
        """After `draw`: the legend of what circles, bars and lines stand for."""
        page, entries = self.page, marks.key(sources)
        counts = [len(rows) for curve in curves for rows in curve.seeds]
        fewest, most = min(counts), max(counts)
        if "simulation" in sources and most > 1:
            count = most if fewest == most else f"{fewest} to {most}"
            entries[0].set_label(f"simulation, mean of {count} seeds ± 1 s.e.")
            page.footnote("Errors are from the paths, or the seeds’ scatter if larger.")
        if "paper" in sources and any(curve.changes.has_pole for curve in curves):
            page.footnote(r"The paper’s line breaks off at its pole, $\beta$ = 2$\alpha$.")
        page.legend([*entries, *self._regime_entries])

    def _numbers(self, keep_apart: bool) -> FloatArray | None:
        """Each step's x, with the axis's label and scale. None if the steps must be listed."""
        axis, key = self.axis, self.axis.keys[0]
        if key == "seed" or axis.has_expressions or len(axis.steps) == 1 or not axis.is_led:
            return None
        if axis.has_distributions:
            mean, (spread, measure) = spreads(axis.values)["mean"], axis.spread()
            if not np.allclose(mean, mean[0], atol=0) or np.diff(spread).min() < 1e-3:
                return None
            text = "s.d. / mean" if measure == "cv" else "s.d."
            self.panel.set_xlabel(f"spread of {labels.symbol(key)} ({text})")
            self._spread = {f"{key}_{measure}": spread}
            return spread
        x = np.array(axis.values, float)
        self.panel.set_xlabel(labels.symbol(key))
        if x[0] > 0 and x[-1] > 20 * x[0] and _evenness(np.log(x)) > _evenness(x):
            self.panel.set_xscale("log")
            return x
        is_crowded = keep_apart and _evenness(x) < 0.1 / len(x)
        return None if is_crowded or np.ptp(x) < 0.01 * np.abs(x).max() else x

    def _list_values(self, width: float, is_styled: bool) -> None:
        page, panel, texts = self.page, self.panel, self.axis.ticks
        ticks = evenly(len(texts), int(width / _LINE))
        widest = max(page.ruler.width_of(texts[place]) for place in ticks)
        rotation = 90 if (widest + 0.05) * len(ticks) > width else 0
        panel.set_xticks(ticks, [texts[place] for place in ticks], rotation=rotation)
        panel.set(xlim=(-0.5, len(texts) - 0.5), xlabel=self.axis.symbol)
        page.footnote(*self.axis.footnotes)
        if is_styled:
            letter, panels = panel.get_label(), page.style.get("panels", {})
            log.warning("Panel (%s) lists its values, so it has no xscale or xlim.", letter)
            own = {**panels.get(letter, {}), "xscale": None, "xlim": None}
            page.style = {**page.style, "panels": {**panels, letter: own}}

    def _draw_curve(
        self,
        curve: SweepCurve,
        quantity: str,
        rows: Columns,
        sources: Sequence[str],
        colours: Sequence[str],
    ) -> None:
        x, panel, colour = self.x[curve.places], self.panel, curve.look["color"]
        where = curve.values | {key: spread[curve.places] for key, spread in self._spread.items()}
        where |= {key: rows[key] for key in ("tau", "tau_prime") if key in rows}
        where["regime"] = np.array(curve.changes.regimes)
        for theory in THEORIES:
            if theory in sources and theory in rows:
                breaks = curve.changes.breaks if theory == "paper" else []
                for part in np.split(np.arange(len(x)), breaks):
                    y = rows[theory][part]
                    marks.theory_line(panel, x[part], y, theory, colour, not self.is_listed)
                record(panel, curve.name, theory, quantity, **where, value=rows[theory])
        if "simulation" not in sources:
            return
        values, errors = rows["value"], rows["se"]
        size = 4 if len(x) <= _MOST_LARGE_CIRCLES else 2
        if colours:
            panel.vlines(x, values - errors, values + errors, colours, linewidth=0.6, zorder=3)
            rings: dict[str, Any] = {"facecolors": "none", "edgecolors": colours}
            panel.scatter(x, values, size**2, lw=0.8, zorder=3, **rings)
        else:
            marks.circles(panel, x, values, errors, ms=size, zorder=3, **curve.look)
        where |= {key: rows[key] for key in ("seeds", "n") if key in rows}
        record(panel, curve.name, "simulation", quantity, **where, value=values, se=errors)

    def _set_limits(self, log_y: bool) -> None:
        """The x axis covers the sweep also where values are missing."""
        self.panel.update_datalim([(self.x[0], 0), (self.x[-1], 0)], updatey=False)
        if not np.isfinite(ends := self.panel.dataLim.intervaly).all():
            marks.say_empty(self.panel)
        elif log_y or self.is_overview:
            scales.scale_y(self.panel, log_y)
        else:
            least = ends.mean() * (1 + _LEAST_RANGE / 2 * np.array([-1, 1]))
            self.panel.update_datalim([(0, end) for end in least], updatex=False)
            self.panel.autoscale_view()
        self.panel.autoscale_view(scaley=False)

    def _mark_regimes(self, curves: Sequence[SweepCurve]) -> None:
        """The boundaries, in their curves' colours unless all share them."""
        spans = [self._boundaries(curve) for curve in curves]
        colours = [curve.look["color"] for curve in curves]
        if all(own == spans[0] for own in spans):
            spans, colours = spans[:1], [GREY]
        for own, colour in zip(spans, colours, strict=True):
            for low, high in own:
                if low == high:
                    self.panel.axvline(low, color=colour, **_BOUNDARY)
                else:
                    self.panel.axvspan(low, high, color=colour, **_BOUNDARY_RANGE)
        text = "regime boundary"
        orders = {curve.changes.order for curve in curves if curve.changes.boundaries}
        if len(orders) == 1:
            text += f" ({' | '.join(orders.pop())})"
        is_line = [low == high for own in spans for low, high in own]
        if any(is_line):
            self._regime_entries.append(marks.line_entry(text, color=GREY, **_BOUNDARY))
        if not all(is_line):
            label = f"{text} in this range"
            self._regime_entries.append(Patch(color=GREY, label=label, **_BOUNDARY_RANGE))

    def _boundaries(self, curve: SweepCurve) -> list[tuple[float, float]]:
        """The range of x in which each lies. Its ends are equal where the place is known."""
        found = []
        for place, share in curve.changes.boundaries.items():
            low, high = self.x[curve.places[place : place + 2]]
            if (share := 0.5 if self.is_listed else share) is not None:
                # Rounded, so that curves which share a boundary agree on it.
                low = high = float(f"{low + share * (high - low):.12g}")
            found.append((low, high))
        return found


def _evenness(x: FloatArray) -> float:
    """The typical gap between values, as a share of their range."""
    return float(np.quantile(np.diff(x), 0.5, method="lower") / np.ptp(x))
