"""One dataset at a glance: its tracks before and after alignment, and their moments."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from targetstate.arrays import FloatArray, spread_over
from targetstate.plotting import labels, marks, scales
from targetstate.plotting.curves import axes_over_tau
from targetstate.plotting.matrices import cell_edges
from targetstate.plotting.page import Page
from targetstate.plotting.style import DIVERGING, GREY, MISSING, PALETTE, styled
from targetstate.tracks.sorted_tracks import SortedTracks
from targetstate.tracks.types import Alignment, Tracks

_MOST_TRACKS = 100
_MOST_POINTS = 2000
_MOST_CIRCLES = 60
_LONGEST_LABEL = 32
_COLOUR = PALETTE[0]
_MOMENTS = {"mean": "mean distance", "variance": "variance", "cv": "coefficient of variation"}


@styled
def overview(
    tracks: Tracks,
    aligned: Alignment,
    moments: pd.DataFrame,
    covariance: pd.DataFrame,
    target: float | None,
) -> Figure:
    """`target` is drawn as a line, if all tracks have the same."""
    page = Page()
    if moments.empty:
        _draw_measured(page, page.panels("a", 2, lettered=False)[0], tracks, aligned, target)
        return page.finish()

    before, after = page.panels("ab", 1.6)
    _draw_measured(page, before, tracks, aligned, target)
    shown = draw_tracks(after, aligned.samples, "tau", "distance", _COLOUR)
    page.title(after, f"aligned ({shown})")
    after.set(xlabel=labels.TAU, ylabel="distance to target")

    for panel, (name, label) in zip(page.panels("cde", 1.4), _MOMENTS.items(), strict=True):
        _draw_moment(panel, moments, name, label)
        if name == "mean":
            page.title(panel, "± standard error")
    count, matrix = page.panels("fg", 1.8)
    _draw_moment(count, moments, "n", "number of tracks")
    count.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=scales.ROUND_STEPS))
    _draw_covariance(page, matrix, moments["tau"].to_numpy(), covariance)
    return page.finish()


def _draw_measured(
    page: Page, panel: Axes, tracks: Tracks, aligned: Alignment, target: float | None
) -> None:
    filler = tracks.samples[:0] if aligned.filler is None else aligned.filler
    kept = tracks.samples.drop(filler.index) if len(filler) else tracks.samples
    shown = draw_tracks(panel, kept, "time", "value", GREY)
    page.title(panel, f"as measured ({shown})" + (", × left out" if len(filler) else ""))
    if len(filler):
        # Filler beyond the tracks' range stands at its edge.
        some = filler.iloc[spread_over(len(filler), _MOST_TRACKS)]
        values = some["value"].clip(*panel.get_ylim())
        panel.plot(some["time"], values, "x", color=PALETTE[1], markersize=2.5, markeredgewidth=0.5)
    for axis, name in ((panel.xaxis, tracks.time_label), (panel.yaxis, tracks.value_label)):
        axis.set_label_text(labels.name_in_figure(name, _LONGEST_LABEL))
        # Measured numbers may lie far from 0, as a clock's do, and then need Matplotlib's offset.
        axis.set_major_formatter(ScalarFormatter())
    if target is not None:
        panel.axhline(target, color=PALETTE[1], linestyle="--", linewidth=0.8)


def draw_tracks(
    panel: Axes,
    samples: pd.DataFrame,
    x: str,
    y: str,
    colour: str,
    most: int = _MOST_TRACKS,
    **look: Any,
) -> str:
    """Draw some of the tracks, and give the words for how many."""
    xs, ys = samples[x].to_numpy(), samples[y].to_numpy()
    tracks = SortedTracks.of(samples["track"].cat.codes.to_numpy(), xs, ys)
    count, shown = tracks.count, spread_over(tracks.count, most)
    rows = [
        first + spread_over(last - first + 1, _MOST_POINTS)
        for first, last in zip(tracks.first[shown], tracks.last[shown], strict=True)
    ]
    lines = [np.column_stack((xs[track], ys[track])) for track in rows]
    opacity = float(np.clip(3 / np.sqrt(len(lines)), 0.3, 0.9))
    panel.add_collection(
        LineCollection(lines, colors=colour, linewidths=0.5, alpha=opacity, **look)
    )
    panel.autoscale_view()
    return f"{len(shown)} of {count:,}" if len(shown) < count else f"{count:,}"


def _draw_moment(panel: Axes, moments: pd.DataFrame, name: str, label: str) -> None:
    tau, estimate = moments["tau"].to_numpy(), moments[name].to_numpy(float)
    error = moments[f"{name}_se"].to_numpy() if name in _MOMENTS else np.full(len(tau), np.nan)
    if len(tau) <= _MOST_CIRCLES:
        marks.circles(panel, tau, estimate, error, color=_COLOUR)
    else:
        panel.plot(tau, estimate, ".", color=_COLOUR, markersize=2, markeredgewidth=0)
        panel.fill_between(tau, estimate - error, estimate + error, color=_COLOUR, **marks.BAND)
    axes_over_tau(panel, [tau], label, log_y=False)
    if np.isnan(estimate).all():
        marks.say_empty(panel, "not defined", with_ticks=False)
    elif np.nanmin(estimate) >= 0:
        # The error of a few tracks may reach below 0, where the quantity cannot be.
        panel.set_ylim(bottom=0)


def _draw_covariance(page: Page, panel: Axes, tau: FloatArray, covariance: pd.DataFrame) -> None:
    matrix = covariance["covariance"].to_numpy().reshape(len(tau), len(tau))
    page.set_role(panel, "matrix")
    panel.set(xlabel=labels.TAU, ylabel=f"{labels.TAU}′")
    if not len(sizes := np.abs(scales.finite([matrix]))):
        marks.say_empty(panel, "not defined", with_ticks=False)
        return
    # A few entries from two or three tracks should not set the scale for all.
    limit = float(np.quantile(sizes, 0.98, method="higher")) or float(sizes.max()) or 1.0
    # This matrix is not thinned, and a mesh of up to four million cells would be too slow.
    edges = cell_edges(tau)
    image = panel.pcolorfast(edges, edges, matrix, cmap=DIVERGING, vmin=-limit, vmax=limit)
    # Where fewer than two tracks have both times there is no entry, and grey shows through.
    panel.set_facecolor(MISSING)
    extend = "both" if sizes.max() > limit else "neither"
    page.colour_bar(image, panel, label="covariance", extend=extend)
