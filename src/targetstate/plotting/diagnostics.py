"""The figures of an analysis: the fit over the data, its residuals, and the paper's scheme."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.inference.results import FitCurves, Profile
from targetstate.plotting import style
from targetstate.plotting.marks import circles, finite, scale_y, thinned

if TYPE_CHECKING:
    import pandas as pd

_DATA, _FIT = style.PALETTE[:2]
_DISTANCE = r"distance to target $L$"


@style.styled
def fit_figure(curves: FitCurves, moments: "pd.DataFrame", label: str) -> Figure:
    """`label` names the fitted model in the legend."""
    figure = style.new_figure(style.PAGE, 4.6)
    mean, variance, speed, scatter = panels = figure.subplots(2, 2).ravel()
    fitted = curves.moments
    shown = moments[moments["tau"] <= 1.02 * fitted["tau"][-1]]
    for panel, name, text in ((mean, "mean", "mean distance"), (variance, "variance", "variance")):
        rows = shown.iloc[thinned(shown[name].to_numpy(float), 0)]
        circles(panel, *(rows[x].to_numpy(float) for x in ("tau", name, f"{name}_se")), color=_DATA)
        # A model that fails may run off by decades, and must not squeeze the data.
        top = 3 * panel.dataLim.y1
        panel.plot(fitted["tau"], fitted[name], color=_FIT)
        panel.set(xlabel=style.TAU, ylabel=text, xlim=(0, None))
        scale_y(panel, False)
        if 0 < top < panel.get_ylim()[1]:
            panel.set_ylim(min(panel.dataLim.y0, 0), top)

    steps = curves.steps
    L = steps["distance"]
    circles(speed, L, steps["speed"], steps["speed_se"], color=_DATA)
    circles(scatter, L, steps["scatter"], steps["scatter_se"], color=_DATA)
    (data,) = speed.plot([], [], "o", mfc="none", color=_DATA, label="data, ± 1 standard error")
    (line,) = speed.plot(L, steps["fitted_speed"], color=_FIT, label=label)
    (plain,) = speed.plot(
        L, steps["unforced_speed"], "--", color=style.GREY, label="the same noise without a force"
    )
    scatter.plot(L, steps["fitted_scatter"], color=_FIT)
    speed.set(xlabel=_DISTANCE, ylabel="speed towards target")
    scatter.set(xlabel=_DISTANCE, ylabel="variance of steps per time")
    for panel, name in ((speed, "speed"), (scatter, "scatter")):
        _scale(panel, "x", L)
        _scale(panel, "y", np.append(steps[name], steps[f"fitted_{name}"]), from_zero=True)
    figure.legend(handles=[data, line, plain], loc="outside upper center", ncols=3)
    style.letter_panels(panels)
    return figure


@style.styled
def residual_figure(curves: FitCurves) -> Figure:
    figure = style.new_figure(style.PAGE, 3.9)
    top, bottom = figure.subfigures(2, 1, squeeze=False).flat
    panels = (*top.subplots(1, 3), *bottom.subplots(1, 2))
    bias, variance, clock, memory, tails = panels
    residuals = curves.residuals
    _profile(bias, residuals.bias, 0, 0.3, xlabel=_DISTANCE, ylabel="mean residual")
    _profile(variance, residuals.variance, 1, 0.4, xlabel=_DISTANCE, ylabel="mean squared residual")
    _profile(clock, residuals.bias_in_time, 0, 0.3, xlabel=style.TAU, ylabel="mean residual")
    _profile(memory, residuals.correlation, 0, 0.15, xlabel="steps apart", ylabel="correlation")
    memory.set_xticks(residuals.correlation.place)
    for panel in (bias, variance):
        _scale(panel, "x", residuals.bias.place)

    normal = curves.quantiles["normal"]
    tails.plot(normal, normal, color=_FIT)
    tails.plot(normal, curves.quantiles["residual"], "o", mfc="none", color=_DATA)
    tails.set(xlabel="quantile of a normal distribution", ylabel="quantile of residuals")
    style.letter_panels(panels)
    return figure


@style.styled
def scheme_figure(curves: Columns) -> Figure:
    figure = style.new_figure(style.PAGE, 2.4)
    cv, laws, cut = figure.subplots(1, 3)
    tau = curves["tau"]

    def draw(panel: Axes, name: str, colour: str, label: str = "", dashes: str = "-") -> None:
        rows = thinned(curves[name], 0) if panel is cut else _log_spaced(len(tau))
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
        panel.set(xlabel=style.TAU, ylabel=text)
        panel.set_title(title, loc="left")
    _log_axis(cv, "x", tau)
    _log_axis(laws, "x", tau)
    _log_axis(laws, "y", np.append(curves["mean"], curves["variance"]))
    scale_y(cv, False)
    scale_y(cut, False)
    laws.legend(handletextpad=0.1)
    return figure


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


def _scale(panel: Axes, axis: str, values: FloatArray, from_zero: bool = False) -> None:
    if values.min() > 0 and values.max() > 30 * values.min():
        _log_axis(panel, axis, values)
    elif from_zero:
        scale_y(panel, False)


def _log_axis(panel: Axes, axis: str, values: FloatArray) -> None:
    values = finite([values])
    panel.set(**{f"{axis}scale": "log"})
    ticks = panel.xaxis if axis == "x" else panel.yaxis
    ticks.set_minor_formatter(NullFormatter())
    if 0 < values.min() > values.max() / 200:
        ticks.set_major_locator(LogLocator(subs=(1, 3)))
        ticks.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.6g}"))
