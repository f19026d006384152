"""The figures that check a fit: it over the data, its residuals, and the paper's scheme."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from targetstate.arrays import Columns, IntArray
from targetstate.inference.results import FitCurves, Profile
from targetstate.plotting import style
from targetstate.plotting.labels import DISTANCE, TAU
from targetstate.plotting.marks import circles, entry, say_empty, scale_y, thinned
from targetstate.plotting.page import Page
from targetstate.plotting.scales import log_axis, scale_to_suit

_DATA, _FIT = style.PALETTE[:2]


@style.styled
def fit_figure(curves: FitCurves, label: str) -> Figure:
    """`label` names the fitted model in the legend."""
    page = Page()
    page.line(["The data beside the fit"], fontweight="bold")
    page.legend(
        [
            entry("data, ± 1 standard error", color=_DATA, linestyle="none"),
            Line2D([], [], color=_FIT, label=label),
            Line2D([], [], color=style.GREY, ls="--", label="the same noise without a force"),
        ]
    )
    mean, variance, speed, scatter = *page.panels("ab", 1.55), *page.panels("cd", 1.55)
    for panel, name, text in ((mean, "mean", "mean distance"), (variance, "variance", "variance")):
        panel.set(xlabel=_time_label(curves), ylabel=text)
        _moment(panel, curves.moments, name)

    steps = curves.steps
    L = steps["distance"]
    circles(speed, L, steps["speed"], steps["speed_se"], color=_DATA)
    circles(scatter, L, steps["scatter"], steps["scatter_se"], color=_DATA)
    speed.plot(L, steps["fitted_speed"], color=_FIT)
    speed.plot(L, steps["unforced_speed"], "--", color=style.GREY)
    scatter.plot(L, steps["fitted_scatter"], color=_FIT)
    speed.set(xlabel=DISTANCE, ylabel="speed towards target")
    scatter.set(xlabel=DISTANCE, ylabel="variance of steps per time")
    for panel, name in ((speed, "speed"), (scatter, "scatter")):
        scale_to_suit(panel, "x", L)
        values = np.append(steps[name], steps[f"fitted_{name}"])
        scale_to_suit(panel, "y", values, from_zero=True)
        if panel.get_yscale() == "log":
            # Without a force the speed may be decades lower, which must not squeeze the data.
            panel.set_ylim(max(panel.get_ylim()[0], np.nanmin(values) / 5), 2 * np.nanmax(values))
    if speed.get_ylim()[0] == 0:
        # Without a force the speed is often 0, and its line would lie under the axis.
        speed.set_ylim(bottom=-0.04 * speed.get_ylim()[1])
    return page.finish()


@style.styled
def residual_figure(curves: FitCurves, label: str) -> Figure:
    page = Page()
    page.line(["Residuals of the fit"], fontweight="bold")
    data = entry("data, ± 2 standard errors", color=_DATA, linestyle="none")
    page.legend([data, Line2D([], [], color=_FIT, label=label)])
    bias, variance, clock, memory, tails = *page.panels("abc", 1.3), *page.panels("de", 1.3)
    residuals = curves.residuals
    _profile(bias, residuals.bias, 0, 0.3, xlabel=DISTANCE, ylabel="mean residual")
    _profile(variance, residuals.variance, 1, 0.4, xlabel=DISTANCE, ylabel="mean squared residual")
    time = _time_label(curves)
    _profile(clock, residuals.bias_in_time, 0, 0.3, xlabel=time, ylabel="mean residual")
    _profile(memory, residuals.correlation, 0, 0.15, xlabel="steps apart", ylabel="correlation")
    memory.set_xticks(residuals.correlation.place)
    for panel in (bias, variance):
        scale_to_suit(panel, "x", residuals.bias.place)

    normal = curves.quantiles["normal"]
    tails.plot(normal, normal, color=_FIT)
    tails.plot(normal, curves.quantiles["residual"], "o", mfc="none", color=_DATA)
    tails.set(xlabel="quantile of a normal distribution", ylabel="quantile of residuals")
    return page.finish()


@style.styled
def scheme_figure(curves: Columns) -> Figure:
    figure = style.new_figure(style.PAGE, 2.6)
    figure.suptitle("The paper's scheme", fontsize=9, fontweight="bold")
    cv, laws, cut = figure.subplots(1, 3)
    tau = curves["tau"]

    def draw(panel: Axes, name: str, colour: str, label: str = "", dashes: str = "-") -> None:
        rows = thinned(curves[name]) if panel is cut else _log_spaced(len(tau))
        panel.plot(tau[rows], curves[name][rows], "o", mfc="none", color=colour, label=label)
        panel.plot(tau, curves[f"{name}_line"], dashes, color=style.GREY)

    draw(cv, "cv", _DATA)
    draw(laws, "mean", _DATA, "mean")
    draw(laws, "variance", style.PALETTE[2], "variance")
    draw(cut, "cut", _DATA, dashes="--")
    for panel, title, text in (
        (cv, "(i) Is the CV constant?", "coefficient of variation"),
        (laws, "(ii) Read the exponents", "mean, variance"),
        (
            cut,
            "(iii) Does the covariance decay?",
            r"$C(\tau,\tau^\prime)\,/\,\sigma^2(\tau^\prime)$",
        ),
    ):
        panel.set(xlabel=TAU, ylabel=text)
        panel.set_title(title, loc="left")
    log_axis(cv, "x", tau)
    log_axis(laws, "x", tau)
    log_axis(laws, "y", np.append(curves["mean"], curves["variance"]))
    scale_y(cv, False)
    scale_y(cut, False)
    laws.legend(handletextpad=0.1)
    return figure


def _time_label(curves: FitCurves) -> str:
    return "time since the track began" if curves.is_forward else TAU


def _moment(panel: Axes, moments: Columns, name: str) -> None:
    if not len(rows := thinned(moments[name])):
        say_empty(panel, "too few tracks have times in common")
        panel.set(xticks=[], yticks=[])
        return
    circles(panel, *(moments[x][rows] for x in ("time", name, f"{name}_se")), color=_DATA)
    # A model that fails may run off by decades, and must not squeeze the data.
    top = 3 * panel.dataLim.y1
    panel.plot(moments["time"], moments[f"fitted_{name}"], color=_FIT)
    panel.set_xlim(0, None)
    scale_y(panel, False)
    if 0 < top < panel.get_ylim()[1]:
        panel.set_ylim(min(panel.dataLim.y0, 0), top)


def _log_spaced(count: int) -> IntArray:
    return np.unique(np.geomspace(1, count, 20).round().astype(int)) - 1


def _profile(panel: Axes, profile: Profile, expected: float, least: float, **labels: Any) -> None:
    """The axis spans `least` or more either way, so that a small departure looks small."""
    error = np.nan_to_num(2 * profile.standard_error, posinf=0)
    panel.axhline(expected, color=_FIT)
    circles(panel, profile.place, profile.mean, error, color=_DATA)
    panel.update_datalim([(0, expected - least), (0, expected + least)], updatex=False)
    panel.autoscale_view()
    panel.set(**labels)
