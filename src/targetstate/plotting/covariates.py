"""The report's figure of covariates: force, noise and lifetime against each."""

from collections.abc import Mapping
from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from targetstate.arrays import FloatArray, spread_over
from targetstate.inference.forecast_results import Effect
from targetstate.plotting import labels, marks
from targetstate.plotting.page import Page
from targetstate.plotting.style import GREY, PALETTE, styled

_TITLES = {
    "force": "below 0: towards the target",
    "noise": "",
    "lifetime": "the line is the median",
}
_LONGEST_LABEL, _MOST_POINTS = 24, 500
# A series of doses gets a logarithmic axis if its median is below this share of its largest.
_SKEWED = 0.15


@styled
def covariates_figure(covariates: Mapping[str, Mapping[str, Effect]]) -> Figure:
    """A row of panels for each covariate."""
    page, point = Page(), {"color": GREY, "ms": 3, "linestyle": "none"}
    page.legend(
        [
            marks.line_entry("fit of all tracks", color=PALETTE[0]),
            marks.area_entry(label="95% band", color=PALETTE[0], **marks.BAND),
            marks.entry("one track", **point),
            marks.entry("had not arrived by then", marker="^", **point),
        ]
    )
    for row, (name, effects) in enumerate(covariates.items()):
        panels = page.panels(ascii_lowercase[3 * row :][:3], 1.6)
        for panel, quantity in zip(panels, _TITLES, strict=True):
            page.title(panel, _TITLES[quantity])
            panel.set(xlabel=labels.name_in_figure(name, _LONGEST_LABEL), ylabel=quantity)
            if effects[quantity].curves:
                _draw(panel, quantity, effects[quantity])
            else:
                marks.say_empty(panel, "not determined", with_ticks=False)
    return page.finish()


def _draw(panel: Axes, quantity: str, effect: Effect) -> None:
    shown = spread_over(len(effect.curves["value"]), _MOST_POINTS)
    x, y = effect.curves["covariate"][shown], effect.curves["value"][shown]
    has_arrived = effect.curves["arrived"][shown] > 0 if quantity == "lifetime" else x == x
    for marker, own in (("o", has_arrived), ("^", ~has_arrived)):
        panel.plot(x[own], y[own], color=GREY, marker=marker, ms=3, mfc="none", linestyle="none")
    if table := effect.table:
        at = table["covariate"]
        panel.fill_between(at, table["low"], table["high"], color=PALETTE[0], **marks.BAND)
        panel.plot(at, table["value"], color=PALETTE[0], marker="none", linewidth=1.4)
    if quantity == "force":
        panel.axhline(0, **marks.GUIDE)
    elif quantity == "noise":
        panel.set_yscale("log")
    else:
        panel.set_ylim(0, 1.15 * y.max())
    if x.min() >= 0 and np.median(x) < _SKEWED * x.max() and len(np.unique(x)) > 3:
        _as_doses(panel, x)


def _as_doses(panel: Axes, x: FloatArray) -> None:
    """Logarithmic, but for a dose of 0."""
    least = 10.0 ** np.floor(np.log10(max(x[x > 0].min() * 4, x.max() / 1e4)))
    panel.set_xscale("symlog", linthresh=least, linscale=0.7)
    decades = least * 10.0 ** np.arange(np.floor(np.log10(x.max() / least) + 1e-9) + 1)
    panel.xaxis.set_major_locator(FixedLocator([0, *decades]))
    panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    panel.xaxis.set_minor_locator(NullLocator())
    panel.set_xlim(-0.2 * least, 1.5 * x.max())
