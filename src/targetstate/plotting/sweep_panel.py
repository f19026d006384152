"""A panel with a quantity over an axis of a sweep, and the boundaries between its regimes."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.paper.boundaries import RegimeChanges, regime_changes
from targetstate.paper.sweep_values import THEORIES, pooled, spreads
from targetstate.plotting import labels, marks, scales
from targetstate.plotting.panel import Panel, Series
from targetstate.plotting.style import GREY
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

    series: Series
    places: IntArray
    seeds: list[list[int]]
    values: Columns
    changes: RegimeChanges

    @classmethod
    def of(
        cls,
        series: Series,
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
        return cls(series, np.array(places), seeds, values, changes)


class SweepPanel:
    """`x` is where the steps lie, in an order that ascends. Without a scale they are listed.

    A panel of an overview is small, and must be read at a glance. So it lists numbers that would
    hide each other, and its y axis takes in 0.
    """

    def __init__(self, panel: Panel, axis: SweepAxis, is_overview: bool) -> None:
        self.panel, self.axes, self.axis, self.is_overview = panel, panel.axes, axis, is_overview
        # If x is the spread of a distribution, it is a further column of the CSV.
        self._spread: Columns = {}
        is_styled = any(map(panel.setting, ("xscale", "xlim")))
        x = self._numbers(keep_apart=is_overview and not is_styled)
        self.is_listed = x is None
        self.x = np.arange(len(axis.steps), dtype=float) if x is None else x
        if x is None:
            self._list_values(is_styled)
        else:
            panel.explanations += axis.companions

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
        is_size = quantity.startswith(("mean", "variance", "lifetime")) and not np.any(heights <= 0)
        self._set_limits(is_size and scales.needs_log(heights))
        self._mark_regimes(curves)
        if "paper" in sources and any(curve.changes.has_pole for curve in curves):
            self.panel.note(r"The paper’s line breaks off at its pole, $\beta$ = 2$\alpha$.")
        return shown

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
            self.axes.set_xlabel(f"spread of {labels.symbol(key)} ({text})")
            self._spread = {f"{key}_{measure}": spread}
            return spread
        x = np.array(axis.values, float)
        self.axes.set_xlabel(labels.symbol(key))
        if x[0] > 0 and x[-1] > 20 * x[0] and _evenness(np.log(x)) > _evenness(x):
            self.axes.set_xscale("log")
            return x
        is_crowded = keep_apart and _evenness(x) < 0.1 / len(x)
        return None if is_crowded or np.ptp(x) < 0.01 * np.abs(x).max() else x

    def _list_values(self, is_styled: bool) -> None:
        panel, texts, width = self.panel, self.axis.ticks, max(0.9, self.panel.width - 0.7)
        ticks = evenly(len(texts), int(width / _LINE))
        widest = max(panel.ruler.width_of(texts[place]) for place in ticks)
        rotation = 90 if (widest + 0.05) * len(ticks) > width else 0
        self.axes.set_xticks(ticks, [texts[place] for place in ticks], rotation=rotation)
        self.axes.set(xlim=(-0.5, len(texts) - 0.5), xlabel=self.axis.symbol)
        panel.note(*self.axis.footnotes)
        if is_styled:
            name = self.axes.get_label()
            log.warning("Panel (%s) lists its values, so it has no xscale or xlim.", name)
            own = {**panel.style.get("panel", {}), "xscale": None, "xlim": None}
            panel.style = {**panel.style, "panel": own}

    def _draw_curve(
        self,
        curve: SweepCurve,
        quantity: str,
        rows: Columns,
        sources: Sequence[str],
        colours: Sequence[str],
    ) -> None:
        x, series = self.x[curve.places], curve.series
        where = curve.values | {key: spread[curve.places] for key, spread in self._spread.items()}
        where |= {key: rows[key] for key in ("tau", "tau_prime") if key in rows}
        where["regime"] = np.array(curve.changes.regimes)
        lines = {theory: rows[theory] for theory in THEORIES if theory in sources}
        series.theories(quantity, x, lines, where, not self.is_listed, curve.changes.breaks)
        if "simulation" not in sources:
            return
        where |= {key: rows[key] for key in ("seeds", "n") if key in rows}
        look: dict[str, Any] = {"ms": 4 if len(x) <= _MOST_LARGE_CIRCLES else 2, "zorder": 3}
        values, errors, shown = rows["value"], rows["se"], slice(0 if colours else None)
        series.estimates("simulation", quantity, x, values, errors, where, shown, **look)
        for place, colour in enumerate(colours):
            own = x[[place]], values[[place]], errors[[place]]
            marks.circles(self.axes, *own, color=colour, **look)

    def _set_limits(self, log_y: bool) -> None:
        """The x axis covers the sweep also where values are missing."""
        self.axes.update_datalim([(self.x[0], 0), (self.x[-1], 0)], updatey=False)
        if not np.isfinite(ends := self.axes.dataLim.intervaly).all():
            marks.say_empty(self.axes)
        elif log_y or self.is_overview:
            scales.scale_y(self.axes, log_y)
        else:
            least = ends.mean() * (1 + _LEAST_RANGE / 2 * np.array([-1, 1]))
            self.axes.update_datalim([(0, end) for end in least], updatex=False)
            self.axes.autoscale_view()
        self.axes.autoscale_view(scaley=False)

    def _mark_regimes(self, curves: Sequence[SweepCurve]) -> None:
        """The boundaries, in their curves' colours unless all share them."""
        spans = [self._boundaries(curve) for curve in curves]
        colours = [curve.series.look["color"] for curve in curves]
        if all(own == spans[0] for own in spans):
            spans, colours = spans[:1], [GREY]
        for own, colour in zip(spans, colours, strict=True):
            for low, high in own:
                if low == high:
                    self.axes.axvline(low, color=colour, **_BOUNDARY)
                else:
                    self.axes.axvspan(low, high, color=colour, **_BOUNDARY_RANGE)
        text = "regime boundary"
        orders = {curve.changes.order for curve in curves if curve.changes.boundaries}
        if len(orders) == 1:
            text += f" ({' | '.join(orders.pop())})"
        is_line = [low == high for own in spans for low, high in own]
        if any(is_line):
            self.panel.key[text] = marks.line_entry(color=GREY, **_BOUNDARY)
        if not all(is_line):
            self.panel.key[f"{text} in this range"] = marks.area_entry(
                color=GREY, **_BOUNDARY_RANGE
            )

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
