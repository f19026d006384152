"""A sweep along one axis: curves over tau above, and the table's quantities over the axis below."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from targetstate.arrays import Columns
from targetstate.estimation.stored import StoredEnsemble
from targetstate.keys import curve_name, has_expressions
from targetstate.paper.sweep_values import curves_over_seeds, summary
from targetstate.plotting import marks
from targetstate.plotting.curve_panels import QUANTITIES
from targetstate.plotting.drawing import record
from targetstate.plotting.labels import TAU
from targetstate.plotting.page import Page
from targetstate.plotting.style import most_tau_points, symbols
from targetstate.plotting.sweep_axes import (
    SweepAxis,
    Varied,
    columns_of,
    summary_names,
    third_quantity,
)
from targetstate.plotting.sweep_panel import AxisPanel, SweepCurve, add_key

_MOST_CURVES = 9
_HEIGHT = 1.6
# Fewer than elsewhere, since a panel holds many curves.
_SYMBOLS = 10


def draw_curves(
    page: Page,
    axis: SweepAxis,
    varied: Sequence[Varied],
    table: Columns,
    points: Sequence[StoredEnsemble],
    simulated: bool,
) -> None:
    """`varied` and `points` have an entry for each row of the table."""
    settings, count, names = [one.settings for one in points], len(axis.steps), summary_names(table)
    whole = SweepCurve.of("all", axis, dict(enumerate(varied)), settings)
    own = [curve_name(axis.keys, step) for step in axis.steps]
    # The scale's last part is too faint on white.
    scale = mpl.colormaps[mpl.rcParams["image.cmap"]](np.linspace(0, 0.85, count))
    given = page.style.get("colors", {})
    colours = [given.get(name, mpl.colors.to_hex(c)) for name, c in zip(own, scale, strict=True)]
    quantities = {name: QUANTITIES[name] for name in ("mean", "cv")}
    if third_quantity(table, simulated) == "correlation":
        quantities["correlation"] = rf"correlation with $\tau$ = {names['end']}"
    else:
        quantities["survival"] = r"share that reach $\tau$"

    # Both ends of the axis get curves.
    places = np.linspace(0, count - 1, min(count, _MOST_CURVES)).round().astype(int).tolist()
    drawn, texts, where = [], [], columns_of(axis.steps)
    most_tau = most_tau_points(page.style)
    for place in places:
        runs = [points[row].curves().thinned(most_tau) for row in whole.seeds[place]]
        values = {key: column[place] for key, column in where.items()}
        drawn.append((own[place], values, curves_over_seeds(runs, quantities), colours[place]))
        remarks = marks.remarks(runs[0], ["exact"])
        texts.append(page.named(own[place], axis.statements(place), remarks))
    shape = {"ls": "none"} if simulated else {"marker": "none", "ls": marks.DASHES["exact"]}
    page.legend([marks.entry(color=colours[place], **shape) for place in places], texts)
    for axes, (quantity, text) in zip(page.panels("abc", _HEIGHT), quantities.items(), strict=True):
        _draw_over_tau(axes, quantity, drawn, simulated)
        axes.set(xlabel=TAU, ylabel=text)

    # For expressions the paper's theory holds only near the target, and not at the last tau.
    theories = ["exact"] if has_expressions(settings[0]) else list(marks.THEORIES)
    sources = ["simulation"] * simulated + [
        t for t in theories if np.isfinite(table[f"mean_{t}"]).any()
    ]
    summaries = [*quantities] + ["arrival"] * (settings[0].get("escape") is not None)
    below = page.panels("defg"[: len(summaries)], _HEIGHT)
    for axes, quantity in zip(below, summaries, strict=True):
        width = max(0.9, page.width / len(below) - 0.6)
        panel, columns = AxisPanel(page, axes, axis, width, spaced=True), summary(table, quantity)
        shown = [one for one in sources if one == "simulation" or one in columns]
        found = panel.draw(whole, quantity, columns, shown, {"color": "k"}, colours)
        heights = found["value" if simulated else "exact"]
        panel.finish(quantity == "mean" and marks.needs_log([*heights[:, None]]))
        regimes = panel.mark_regimes([whole], ["k"])
        axes.set_ylabel(names[quantity])
        if quantity == "correlation" and (missing := int(np.isnan(heights).sum())):
            reason = "over 5% of the paths end earlier, or they do not vary"
            page.footnote(f"No correlation at {missing:,} of the {count:,} values: {reason}.")
    add_key(page, sources, [whole], regimes)
    if len(places) < count:
        page.footnote(f"(a) to (c) show {len(places)} of the {count:,} values.")


def _draw_over_tau(panel: Axes, quantity: str, drawn: Sequence[Any], simulated: bool) -> None:
    for index, (name, where, curves, colour) in enumerate(drawn):
        tau, exact = curves["tau"], curves[f"{quantity}_exact"]
        if simulated:
            values, errors = curves[quantity], curves[f"{quantity}_se"]
            most = symbols(marks.style_of(panel), default=_SYMBOLS)
            kept = marks.thinned(values, index / len(drawn), most)
            marks.circles(panel, tau[kept], values[kept], errors[kept], color=colour)
            record(panel, name, "simulation", quantity, **where, tau=tau, value=values, se=errors)
        marks.theory_line(panel, tau, exact, "exact", colour)
        record(panel, name, "exact", quantity, **where, tau=tau, value=exact)
    sizes = [curves[quantity if simulated else f"{quantity}_exact"] for _, _, curves, _ in drawn]
    marks.scale_tau(panel, [curves["tau"] for _, _, curves, _ in drawn])
    marks.scale_y(panel, quantity == "mean" and marks.needs_log(sizes))
