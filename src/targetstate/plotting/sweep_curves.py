"""A sweep over one key: curves over tau above, and the table's quantities over the key below."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from targetstate.arrays import Columns, FloatArray
from targetstate.estimation.curves import EnsembleCurves, MomentCurves
from targetstate.keys import has_expressions
from targetstate.plotting import labels, marks
from targetstate.plotting.page import Page, letter
from targetstate.plotting.style import SEQUENTIAL, TAU, styled
from targetstate.plotting.sweep_axes import (
    SweepAxis,
    evenly,
    spread_of,
    summary_names,
    third_quantity,
)
from targetstate.validation.sweeps import simulated_survival

_MOST_CURVES = 9
_LEFTS, _WIDTH, _HEIGHT = (0.55, 2.86, 5.17), 1.74, 1.6
# The lower row, where it has the chance of arriving too.
_FOUR_LEFTS, _FOUR_WIDTH = (0.55, 2.28, 4.01, 5.74), 1.17


def drawn_places(count: int) -> list[int]:
    """Which of the axis' values get curves. Both ends do."""
    return np.linspace(0, count - 1, min(count, _MOST_CURVES)).round().astype(int).tolist()


@styled
def curves_figure(
    axis: SweepAxis,
    table: Columns,
    drawn: Sequence[EnsembleCurves],
    settings: Sequence[labels.Settings],
) -> Figure:
    """`table` is in the order of the axis, and `drawn` has the ensembles at `drawn_places`."""
    page, count, texts = Page(), len(axis.values), axis.texts
    places, names = drawn_places(count), summary_names(table)
    # The scale's last part is too faint on white.
    colours = mpl.colormaps[SEQUENTIAL](np.linspace(0, 0.85, count))
    page.line(labels.shared(settings))
    entries = []
    for place, ensemble in zip(places, drawn, strict=True):
        pieces = [labels.statement(axis.key, texts[place]), *marks.remarks(ensemble, ["exact"])]
        entries.append(marks.entry(page.wrapped(pieces, 2.9, 8), color=colours[place], ls="none"))
    page.legend(entries)

    page.depth += 0.2
    above = [page.panel(left, _WIDTH, _HEIGHT) for left in _LEFTS]
    quantities = {"mean": marks.MEAN, "cv": r"CV $\sigma_L/\overline{L}$"}
    if third_quantity(table) == "correlation":
        quantities["correlation"] = rf"correlation with $\tau$ = {names['end']}"
    else:
        quantities["survival"] = r"share that reach $\tau$"
    for panel, (quantity, text) in zip(above, quantities.items(), strict=True):
        _draw_over_tau(panel, quantity, drawn, colours[places])
        panel.set(xlabel=TAU, ylabel=text)

    page.depth += _HEIGHT + 0.62
    # For expressions the paper's theory holds only near the target, and not at the last tau.
    theories = ["exact"] if has_expressions(settings[0]) else list(marks.THEORIES)
    summaries = [*quantities] + ["arrival"] * (settings[0].get("escape") is not None)
    lefts, width = (_LEFTS, _WIDTH) if len(summaries) == 3 else (_FOUR_LEFTS, _FOUR_WIDTH)
    below = [page.panel(left, width, _HEIGHT) for left in lefts]
    for panel, quantity in zip(below, summaries, strict=True):
        x = _numeric_axis(panel, axis, table)
        ticks_height = _list_values(page, panel, axis, width) if x is None else 0.14
        _draw_over_key(panel, quantity, x, table, colours, theories)
        panel.set_ylabel(names[quantity], size=9 if page.width_of(names[quantity]) < 1.5 else 8)
    for panel, character in zip([*above, *below], "abcdefg", strict=False):
        letter(panel, character, 0.46)
    page.depth += _HEIGHT + 0.32 + ticks_height

    page.legend(marks.key([one for one in theories if np.isfinite(table[f"mean_{one}"]).any()]))
    page.line(axis.footnotes, ";  ", 8)
    notes = [f"(a) to (c) show {len(places)} of the {count:,} values."] * (len(places) < count)
    if "correlation" in quantities and (missing := int(np.isnan(table["correlation"]).sum())):
        reason = "over 5% of the paths end earlier, or they do not vary"
        notes.append(f"No correlation at {missing:,} of the {count:,} values: {reason}.")
    page.line([*notes, *marks.log_notes([*above, *below])], " ", 8)
    return page.finish()


def _values(curves: MomentCurves, quantity: str) -> tuple[FloatArray, Any]:
    if quantity == "correlation":
        # The last tau's correlation with itself says nothing.
        values, errors = curves.correlation()
        return np.append(values[:-1], np.nan), errors
    return getattr(curves, quantity), curves.errors.get(quantity)


def _draw_over_tau(
    panel: Axes, quantity: str, drawn: Sequence[EnsembleCurves], colours: FloatArray
) -> None:
    simulated = []
    for index, (ensemble, colour) in enumerate(zip(drawn, colours, strict=True)):
        tau, (values, errors) = ensemble.simulation.tau, _values(ensemble.simulation, quantity)
        if quantity == "survival":
            values, errors = simulated_survival(ensemble)
        kept = marks.thinned(values, index / len(drawn), most=10)
        marks.circles(panel, tau[kept], values[kept], errors[kept], color=colour)
        exact = _values(ensemble.theories["exact"], quantity)[0]
        marks.theory_line(panel, tau, exact, "exact", colour)
        simulated.append(values)
    marks.scale_tau(panel, [one.simulation.tau for one in drawn])
    marks.scale_y(panel, quantity == "mean" and marks.needs_log(simulated))


def _draw_over_key(
    panel: Axes,
    quantity: str,
    x: FloatArray | None,
    table: Columns,
    colours: FloatArray,
    theories: Sequence[str],
) -> None:
    joined, x = x is not None, np.arange(len(colours), dtype=float) if x is None else x
    for theory in (one for one in theories if f"{quantity}_{one}" in table):
        marks.theory_line(panel, x, table[f"{quantity}_{theory}"], theory, "k", joined)
    values, errors = table[quantity], table[f"{quantity}_se"]
    panel.vlines(x, values - errors, values + errors, colours.tolist(), linewidth=0.6, zorder=3)
    size = 16 if len(x) <= 30 else 4
    panel.scatter(x, values, size, facecolors="none", edgecolors=colours.tolist(), lw=0.8, zorder=3)
    marks.scale_y(panel, quantity == "mean" and marks.needs_log([*values[:, None]]))
    # The axis covers the sweep also where values are missing.
    panel.update_datalim([(x[0], 0), (x[-1], 0)], updatey=False)
    panel.autoscale_view(scaley=False)


def _numeric_axis(panel: Axes, axis: SweepAxis, table: Columns) -> FloatArray | None:
    """Where the values lie along x, or None if they have no scale or would hide each other."""
    panel.set_xlabel(axis.symbol)
    if axis.key == "seed" or axis.has_expressions or len(axis.values) == 1:
        return None
    if f"{axis.key}_cv" in table:
        mean, spread, measure = table[f"{axis.key}_mean"], *spread_of(axis.key, table)
        if not np.allclose(mean, mean[0], atol=0) or np.diff(spread).min() < 1e-3:
            return None
        panel.set_xlabel(f"spread of {axis.symbol} ({measure})")
        return spread
    x = np.array(axis.values, float)
    if x[0] > 0 and x[-1] > 20 * x[0] and _evenness(np.log(x)) > _evenness(x):
        panel.set_xscale("log")
        return x
    is_narrow = np.ptp(x) < 0.01 * np.abs(x).max()
    return None if is_narrow or _evenness(x) < 0.1 / len(x) else x


def _list_values(page: Page, panel: Axes, axis: SweepAxis, width: float) -> float:
    """Set the values side by side, and return the height of their labels."""
    texts, ticks = axis.ticks, evenly(len(axis.values), int(width / 0.17))
    widest = max(page.width_of(texts[place]) for place in ticks)
    turned = (widest + 0.05) * len(ticks) > width
    panel.set_xticks(ticks, [texts[place] for place in ticks], rotation=90 * turned)
    panel.set_xlim(-0.5, len(texts) - 0.5)
    return widest if turned else 0.14


def _evenness(x: FloatArray) -> float:
    """The typical gap between values, as a share of their range."""
    return float(np.median(np.diff(x)) / np.ptp(x))
