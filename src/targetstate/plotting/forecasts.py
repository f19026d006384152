"""The report's figures of forecasts: the fans of a few tracks, and how held-out forecasts did."""

from collections.abc import Sequence
from string import ascii_lowercase
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from targetstate.arrays import FloatArray, spread_over
from targetstate.inference.forecast_results import Fan, Forecast
from targetstate.inference.forecast_sentences import time_left
from targetstate.plotting import labels, marks
from targetstate.plotting.page import Page
from targetstate.plotting.style import GREY, PALETTE, styled
from targetstate.tracks.scale import Scale
from targetstate.tracks.transforms import TRANSFORMS

_FUTURE, _ARRIVAL = PALETTE[:2]
_LONGEST_LABEL, _MOST_POINTS = 24, 400


@styled
def fans_figure(
    fans: Sequence[Fan], outcomes: pd.DataFrame, scale: Scale, has_one_target: bool
) -> Figure:
    """The `outcomes` have each fan's `track` and `start_time`."""
    page = Page()
    key = [
        marks.line_entry("measured", color="black"),
        marks.line_entry("median future", color=_FUTURE),
        marks.area_entry(label="95% of futures", color=_FUTURE, **marks.BAND),
        marks.entry("arrival, with 95% interval", color=_ARRIVAL, mfc=_ARRIVAL, linewidth=2),
    ]
    if any(len(fan.later[0]) > 1 for fan in fans):
        key.append(marks.line_entry("what came later", color="black", linestyle=":"))
    page.legend(key)
    time, value = (
        labels.name_in_figure(x, _LONGEST_LABEL) for x in (scale.time_label, scale.measured)
    )
    panels = page.panels(ascii_lowercase[: len(fans)], 1.35, 3)
    for panel, fan in zip(panels, fans, strict=True):
        own = outcomes.loc[fan.row]
        start = float(np.nan_to_num(own["start_time"]))
        _draw_fan(panel, fan, start, scale if has_one_target else Scale())
        name = labels.name_in_figure(str(own["track"]), _LONGEST_LABEL)
        is_due = fan.arrival[0] < np.inf
        due = f"due at {time_left(*(start + fan.arrival))}" if is_due else "more likely never"
        page.title(panel, f"track {name}", due)
        panel.set(xlabel=time, ylabel=value if has_one_target else labels.DISTANCE)
    return page.finish()


def _draw_fan(panel: Axes, fan: Fan, start: float, scale: Scale) -> None:
    back = TRANSFORMS[scale.transform].backward if scale.transform else np.positive

    def measured(distance: FloatArray) -> FloatArray:
        return np.asarray(back(scale.target + scale.sign * distance))

    ahead, (median, low, high), target = (
        start + fan.ahead,
        measured(fan.futures),
        measured(np.zeros(3)),
    )
    panel.fill_between(ahead, low, high, color=_FUTURE, **marks.BAND)
    shown = slice(np.argmax(np.append(fan.futures[0], 0) <= 0) + 1)
    panel.plot(ahead[shown], median[shown], color=_FUTURE, marker="none")
    for (time, distance), dashes in ((fan.past, "solid"), (fan.later, ":")):
        marker = "." if len(time) == 1 and dashes == "solid" else "none"
        panel.plot(start + time, measured(distance), color="black", ls=dashes, marker=marker)
    panel.axhline(target[0], color=GREY, linewidth=0.6, zorder=0)
    due, soonest, latest = start + fan.arrival
    if soonest < ahead[-1]:
        ends = [soonest, min(latest, ahead[-1])]
        panel.plot(ends, target[:2], color=_ARRIVAL, linewidth=2, solid_capstyle="butt")
        if latest > ahead[-1]:
            panel.plot(ahead[-1], target[0], color=_ARRIVAL, marker=">", mfc=_ARRIVAL)
    if due <= ahead[-1]:
        panel.plot(due, target[0], color=_ARRIVAL, marker="o", mfc=_ARRIVAL)
    if scale.transform == "log":
        panel.set_yscale("log")
    else:
        panel.yaxis.set_major_formatter(ScalarFormatter())
    panel.xaxis.set_major_formatter(ScalarFormatter())


@styled
def backtest_figure(forecast: Forecast) -> Figure:
    """Forecasts beyond the panel stand at its upper edge."""
    page, curves = Page(), forecast.curves
    shown = spread_over(len(curves["actual"]), _MOST_POINTS)
    actual = curves["actual"][shown]
    most = 1.15 * actual.max(initial=0) or 1.0
    titles = {"forecast": "from each track's own past", "population": "the population's median"}
    for panel, name in zip(page.panels("ab", 1.7), titles, strict=True):
        page.title(panel, titles[name])
        panel.set(xlabel="time that was left", ylabel="time that was forecast")
        if name not in curves or not len(actual):
            marks.say_empty(panel, "not known for these tracks", with_ticks=False)
            continue
        colour, times = _FUTURE if name == "forecast" else GREY, curves[name][shown]
        for marker, own in (("o", times <= most), ("^", times > most)):
            look: dict[str, Any] = {
                "color": colour,
                "marker": marker,
                "ms": 3,
                "mfc": "none",
                "ls": "none",
            }
            panel.plot(actual[own], np.minimum(times[own], most), clip_on=False, **look)
        panel.plot([0, most], [0, most], **marks.GUIDE)
        panel.set(xlim=(0, most), ylim=(0, most))
    return page.finish()
