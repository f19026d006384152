"""A panel with a quantity over an axis of a sweep, and the boundaries between its regimes."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.paper.boundaries import RegimeChanges, regime_changes
from targetstate.paper.sweep_values import pooled
from targetstate.paper.sweeps import spreads
from targetstate.plotting import labels, marks
from targetstate.plotting.drawing import record
from targetstate.plotting.page import Page
from targetstate.plotting.style import GREY
from targetstate.plotting.sweep_axes import SweepAxis, Varied, columns_of, evenly, symbol
from targetstate.plotting.ticks import log_ticks

log = logging.getLogger(__name__)

_BOUNDARY: dict[str, Any] = {"linestyle": ":", "linewidth": 1.0, "zorder": 0}
_BAND: dict[str, Any] = {"alpha": 0.15, "linewidth": 0, "zorder": 0}
_MOST_LARGE_CIRCLES = 30
# Of a y axis, as a share of its values. A smaller one would show the solver's error as a trend.
_LEAST_RANGE = 0.05
# Inches that a turned label takes along its axis.
_LINE = 0.17


@dataclass(frozen=True, eq=False)
class SweepCurve:
    """At each of its `places` along the axis, `seeds` has the rows of the points that repeat it."""

    name: str
    places: IntArray
    seeds: list[list[int]]
    values: Columns
    changes: RegimeChanges

    @classmethod
    def of(
        cls,
        name: str,
        axis: SweepAxis,
        points: Mapping[int, Varied],
        settings: Sequence[labels.Settings],
    ) -> "SweepCurve":
        """The `points` are by row, and `settings` has every row."""
        rows: dict[int, list[int]] = {}
        for row, place in zip(points, axis.places_of(points.values()), strict=True):
            rows.setdefault(place, []).append(row)
        seeds = [rows[place] for place in sorted(rows)]
        values = columns_of([points[one[0]] for one in seeds])
        if max(map(len, seeds)) > 1:
            values.pop("seed", None)
        changes = regime_changes([settings[one[0]] for one in seeds])
        return cls(name, np.array(sorted(rows)), seeds, values, changes)


class AxisPanel:
    """`x` is where the steps lie, in an order that ascends. Without a scale they are listed."""

    def __init__(
        self, page: Page, panel: Axes, axis: SweepAxis, width: float, spaced: bool
    ) -> None:
        """`width` is about that of the panel. `spaced` lists numbers that would hide each other."""
        self.page, self.panel, self.axis = page, panel, axis
        self._drawn: Columns = {}
        own = {**page.style, **page.style.get("panels", {}).get(panel.get_label(), {})}
        is_styled = bool(own.get("xscale") or own.get("xlim"))
        x = self._numbers(spaced and not is_styled)
        self.is_listed = x is None
        self.x = np.arange(len(axis.steps), dtype=float) if x is None else x
        if x is None:
            self._list_values(width, is_styled)
        else:
            page.footnote(*axis.companions)

    def _numbers(self, spaced: bool) -> FloatArray | None:
        axis, key = self.axis, self.axis.keys[0]
        if key == "seed" or axis.has_expressions or len(axis.steps) == 1 or not axis.is_led:
            return None
        if axis.has_distributions:
            mean, (spread, measure) = spreads(axis.values)["mean"], axis.spread()
            if not np.allclose(mean, mean[0], atol=0) or np.diff(spread).min() < 1e-3:
                return None
            text = "s.d. / mean" if measure == "cv" else "s.d."
            self.panel.set_xlabel(f"spread of {symbol(key)} ({text})")
            self._drawn = {f"{key}_{measure}": spread}
            return spread
        x = np.array(axis.values, float)
        self.panel.set_xlabel(symbol(key))
        if x[0] > 0 and x[-1] > 20 * x[0] and _evenness(np.log(x)) > _evenness(x):
            self.panel.set_xscale("log")
            return x
        is_crowded = spaced and _evenness(x) < 0.1 / len(x)
        return None if is_crowded or np.ptp(x) < 0.01 * np.abs(x).max() else x

    def _list_values(self, width: float, is_styled: bool) -> None:
        page, panel, texts = self.page, self.panel, self.axis.ticks
        ticks = evenly(len(texts), int(width / _LINE))
        widest = max(page.ruler.width_of(texts[place]) for place in ticks)
        turned = (widest + 0.05) * len(ticks) > width
        panel.set_xticks(ticks, [texts[place] for place in ticks], rotation=90 * turned)
        panel.set(xlim=(-0.5, len(texts) - 0.5), xlabel=self.axis.symbol)
        page.footnote(*self.axis.footnotes)
        if is_styled:
            letter, panels = panel.get_label(), page.style.get("panels", {})
            log.warning("Panel (%s) lists its values, so it has no xscale or xlim.", letter)
            own = {**panels.get(letter, {}), "xscale": None, "xlim": None}
            page.style = {**page.style, "panels": {**panels, letter: own}}

    def draw(
        self,
        curve: SweepCurve,
        quantity: str,
        table: Columns,
        sources: Collection[str],
        look: Mapping[str, Any],
        colours: Sequence[Any] = (),
    ) -> Columns:
        """Draw and record what `pooled` makes of the table, and give that.

        The `sources` are "simulation" and theories. `colours` gives each circle its own.
        """
        found, x, panel = pooled(table, curve.seeds), self.x[curve.places], self.panel
        where = curve.values | {key: one[curve.places] for key, one in self._drawn.items()}
        where |= {key: found[key] for key in ("tau", "tau_prime") if key in found}
        where["regime"] = np.array(curve.changes.regimes)
        for theory in (one for one in marks.THEORIES if one in sources):
            for part in np.split(np.arange(len(x)), curve.changes.breaks * (theory == "paper")):
                y = found[theory][part]
                marks.theory_line(panel, x[part], y, theory, look["color"], not self.is_listed)
            record(panel, curve.name, theory, quantity, **where, value=found[theory])
        if "simulation" in sources:
            values, errors = found["value"], found["se"]
            look = {**look, "ms": 4 if len(x) <= _MOST_LARGE_CIRCLES else 2, "zorder": 3}
            if len(colours):
                ends = (values - errors, values + errors)
                panel.vlines(x, *ends, list(colours), linewidth=0.6, zorder=3)
                rings: dict[str, Any] = {"facecolors": "none", "edgecolors": list(colours)}
                panel.scatter(x, values, look["ms"] ** 2, lw=0.8, zorder=3, **rings)
            else:
                marks.circles(panel, x, values, errors, **look)
            where |= {key: found[key] for key in ("seeds", "n") if key in found}
            record(panel, curve.name, "simulation", quantity, **where, value=values, se=errors)
        return found

    def finish(self, logarithmic: bool, from_zero: bool = True) -> None:
        """The x axis covers the sweep also where values are missing."""
        self.panel.update_datalim([(self.x[0], 0), (self.x[-1], 0)], updatey=False)
        if not np.isfinite(ends := self.panel.dataLim.intervaly).all():
            marks.say_empty(self.panel)
        elif logarithmic or from_zero:
            marks.scale_y(self.panel, logarithmic)
        else:
            least = ends.mean() * (1 + _LEAST_RANGE / 2 * np.array([-1, 1]))
            self.panel.update_datalim([(0, end) for end in least], updatex=False)
            self.panel.autoscale_view()
        self.panel.autoscale_view(scaley=False)
        if self.panel.get_xscale() == "log":
            log_ticks(self.panel.xaxis)

    def mark_regimes(self, curves: Sequence[SweepCurve], colours: Sequence[Any]) -> list[Artist]:
        """The boundaries, in their curves' colours unless all share them, and legend entries."""
        spans = [self._boundaries(curve) for curve in curves]
        if all(one == spans[0] for one in spans):
            spans, colours = spans[:1], [GREY]
        for own, colour in zip(spans, colours, strict=True):
            for low, high in own:
                if low == high:
                    self.panel.axvline(low, color=colour, **_BOUNDARY)
                else:
                    self.panel.axvspan(low, high, color=colour, **_BAND)
        orders = {one.changes.order for one in curves if one.changes.boundaries}
        text = "regime boundary" + f" ({' | '.join(min(orders, default=()))})" * (len(orders) == 1)
        kinds = {low == high for own in spans for low, high in own}
        line = Line2D([], [], color=GREY, label=text, **_BOUNDARY)
        band = Patch(color=GREY, label=f"{text} in this range", **_BAND)
        return [entry for entry, is_line in ((line, True), (band, False)) if is_line in kinds]

    def _boundaries(self, curve: SweepCurve) -> list[tuple[float, float]]:
        found = []
        for place, share in curve.changes.boundaries.items():
            low, high = self.x[curve.places[place : place + 2]]
            if (share := 0.5 if self.is_listed else share) is not None:
                low = high = float(f"{low + share * (high - low):.12g}")
            found.append((low, high))
        return found


def add_key(
    page: Page, sources: Collection[str], curves: Sequence[SweepCurve], others: Sequence[Artist]
) -> None:
    """The legend of what circles, bars and lines stand for."""
    entries = marks.key(sources, sources)
    seeds = sorted({len(one) for curve in curves for one in curve.seeds})
    if "simulation" in sources and seeds[-1] > 1:
        count = " to ".join(map(str, dict.fromkeys([seeds[0], seeds[-1]])))
        entries[0].set_label(f"simulation, mean of {count} seeds ± 1 s.e.")
        page.footnote("Errors are from the paths, or the seeds’ scatter if larger.")
    if "paper" in sources and any(curve.changes.has_pole for curve in curves):
        page.footnote(r"The paper’s line breaks off at its pole, $\beta$ = 2$\alpha$.")
    page.legend([*entries, *others])


def _evenness(x: FloatArray) -> float:
    """The typical gap between values, as a share of their range."""
    return float(np.median(np.diff(x)) / np.ptp(x))
