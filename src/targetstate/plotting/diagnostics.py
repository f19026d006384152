"""The figures that check a fit: its curves, its residuals, the paper's scheme, and each track."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator

from targetstate.arrays import Columns
from targetstate.inference.each_track.track_summary import distribution
from targetstate.inference.results import FitCurves, Profile
from targetstate.plotting.labels import DISTANCE, QUANTITIES, TAU
from targetstate.plotting.marks import circles, entry, line_entry, say_empty, thinned
from targetstate.plotting.page import Page
from targetstate.plotting.scales import scale_x, scale_y, spans_decades, write_ticks_in_full
from targetstate.plotting.style import GREY, PALETTE, styled

_DATA, _FIT = PALETTE[:2]
_BARS: dict[str, Any] = {"facecolor": _DATA, "alpha": 0.55}
_TICK_FACTORS = (1.1, 1.25, 1.5, 2.0, 4.0, 10.0, 100.0)
_MOST_TICKS = 5


@styled
def fit_figure(curves: FitCurves, label: str) -> Figure:
    """`label` names the fitted model in the legend."""
    page = Page()
    page.line(["The data beside the fit"], fontweight="bold")
    page.legend(
        [
            entry("fitted steps, ± 1 standard error", color=_DATA, linestyle="none"),
            line_entry(label, color=_FIT),
            line_entry("the same noise without a force", color=GREY, linestyle="--"),
        ]
    )
    speed, scatter = page.panels("ab", 1.7)
    steps = curves.steps
    L = steps["distance"]
    for panel, name in ((speed, "speed"), (scatter, "scatter")):
        circles(panel, L, steps[name], steps[f"{name}_se"], color=_DATA)
        panel.plot(L, steps[f"fitted_{name}"], color=_FIT)
        if name == "speed":
            panel.plot(L, steps["unforced_speed"], "--", color=GREY)
        scale_x(panel, L)
        values = np.append(steps[name], steps[f"fitted_{name}"])
        scale_y(panel, is_log := spans_decades(values))
        if is_log:
            # Without a force the speed may be decades lower, which must not squeeze the data.
            panel.set_ylim(max(panel.get_ylim()[0], np.nanmin(values) / 5), 2 * np.nanmax(values))
    speed.set(xlabel=DISTANCE, ylabel="speed towards target")
    scatter.set(xlabel=DISTANCE, ylabel="variance of steps per time")
    if speed.get_ylim()[0] == 0:
        # Without a force the speed is often 0, and its line would lie under the axis.
        speed.set_ylim(bottom=-0.04 * speed.get_ylim()[1])
    return page.finish()


@styled
def residual_figure(curves: FitCurves, label: str) -> Figure:
    page = Page()
    page.line(["Residuals of the fit"], fontweight="bold")
    data = entry("data, ± 2 standard errors", color=_DATA, linestyle="none")
    page.legend([data, line_entry(label, color=_FIT)])
    bias, clock, memory = page.panels("abc", 1.3)
    variance, variance_in_time, tails = page.panels("def", 1.3)
    residuals = curves.residuals
    for panel, profile, expected, least, xlabel, ylabel in (
        (bias, residuals.bias, 0, 0.3, DISTANCE, "mean residual"),
        (variance, residuals.variance, 1, 0.4, DISTANCE, "mean squared residual"),
        (clock, residuals.bias_in_time, 0, 0.3, _time_label(curves), "mean residual"),
        (
            variance_in_time,
            residuals.variance_in_time,
            1,
            0.4,
            _time_label(curves),
            "mean squared residual",
        ),
        (memory, residuals.correlation, 0, 0.15, "steps apart", "correlation"),
    ):
        _draw_profile(panel, profile, expected, least)
        panel.set(xlabel=xlabel, ylabel=ylabel)
    memory.set_xticks(residuals.correlation.place)
    for panel in (bias, variance):
        scale_x(panel, residuals.bias.place)

    normal = curves.quantiles["normal"]
    tails.plot(normal, normal, color=_FIT)
    tails.plot(normal, curves.quantiles["residual"], "o", mfc="none", color=_DATA)
    tails.set(xlabel="quantile of a normal distribution", ylabel="quantile of residuals")
    return page.finish()


@styled
def scheme_figure(curves: Columns) -> Figure:
    page = Page()
    page.line(["The paper's scheme"], fontweight="bold")
    cv, laws, cut = page.panels("abc", 1.7, lettered=False)
    tau = curves["tau"]

    def draw(panel: Axes, name: str, colour: str, dashes: str = "-") -> None:
        rows = thinned(curves[name], evenly_in_log=panel is not cut)
        panel.plot(tau[rows], curves[name][rows], "o", mfc="none", color=colour, label=name)
        panel.plot(tau, curves[f"{name}_line"], dashes, color=GREY)

    draw(cv, "cv", _DATA)
    draw(laws, "mean", _DATA)
    draw(laws, "variance", PALETTE[2])
    draw(cut, "cut", _DATA, dashes="--")
    for panel, title, text in (
        (cv, "(i) Is the CV constant?", "coefficient of variation"),
        (laws, "(ii) Read the exponents", "mean, variance"),
        (cut, "(iii) Does the covariance decay?", QUANTITIES["normalized_covariance"]),
    ):
        panel.set(xlabel=TAU, ylabel=text)
        page.title(panel, title)
    cv.set_xscale("log")
    laws.set(xscale="log", yscale="log")
    scale_y(cv, logarithmic=False)
    scale_y(cut, logarithmic=False)
    laws.legend(handletextpad=0.1)
    return page.finish()


@styled
def tracks_figure(tracks: pd.DataFrame, whose: str = "") -> Figure:
    """The tracks' own force, noise and lifetime, as histograms."""
    page = Page()
    page.line([f"Each track{whose}"], fontweight="bold")
    alike = line_entry("if all tracks were alike", color="black", linestyle="--")
    page.legend([Patch(label="tracks", **_BARS), alike])
    force, noise, lifetime = page.panels("abc", 1.45)
    _draw_factors(force, tracks, "force")
    _draw_factors(noise, tracks, "noise")
    force.set_ylabel("tracks")
    lifetime.set_xlabel("time from first sample to arrival")
    times = tracks["lifetime"].dropna().to_numpy()
    page.title(lifetime, f"{len(times):,} of {len(tracks):,} arrive")
    if len(times):
        lifetime.hist(times, 20, range=(0, 1.02 * times.max() or 1), **_BARS)
    else:
        lifetime.set(xticks=[], yticks=[])
    return page.finish()


def _time_label(curves: FitCurves) -> str:
    return "time since the track began" if curves.is_forward else TAU


def _draw_profile(panel: Axes, profile: Profile, expected: float, least: float) -> None:
    """The axis spans `least` or more either way, so that a small departure looks small."""
    error = np.nan_to_num(2 * profile.standard_error, posinf=0)
    panel.axhline(expected, color=_FIT)
    circles(panel, profile.place, profile.mean, error, color=_DATA)
    panel.update_datalim([(0, expected - least), (0, expected + least)], updatex=False)
    panel.autoscale_view()


def _draw_factors(panel: Axes, tracks: pd.DataFrame, name: str) -> None:
    """A force may have either sign. The noise is positive, and has a logarithmic axis."""
    panel.set_xlabel(f"own {name} over the average")
    if not (counts := distribution(tracks, name)):
        say_empty(panel, "not determined", with_ticks=False)
        return
    edges = counts["edges"]
    panel.stairs(counts["found"], edges, fill=True, **_BARS)
    middle = np.sqrt(edges[1:] * edges[:-1]) if name == "noise" else (edges[1:] + edges[:-1]) / 2
    panel.plot(middle, counts["alike"], "--", color="black")
    if name == "noise":
        panel.set_xscale("log")
        panel.xaxis.set_major_locator(FixedLocator(_factor_ticks(edges[-1] / edges[0])))
        write_ticks_in_full(panel.xaxis)
        panel.minorticks_off()


def _factor_ticks(ratio: float) -> list[float]:
    """Round factors on either side of 1, for an axis whose ends have this ratio."""
    step = next((step for step in _TICK_FACTORS if step**_MOST_TICKS > ratio), _TICK_FACTORS[-1])
    return [float(f"{step**power:.2g}") for power in range(-_MOST_TICKS, _MOST_TICKS + 1)]
