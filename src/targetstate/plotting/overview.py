"""One dataset at a glance: its tracks before and after alignment, and their moments."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from targetstate.arrays import FloatArray
from targetstate.plotting import style
from targetstate.plotting.labels import TAU, literal
from targetstate.tracks.approaches import track_spans
from targetstate.tracks.types import Alignment, Tracks

_MOST_TRACKS = 100
_MOST_POINTS = 2000
_MOST_MARKERS = 60
_COLOUR = style.PALETTE[0]


@style.styled
def overview(
    tracks: Tracks,
    aligned: Alignment,
    moments: pd.DataFrame,
    covariance: pd.DataFrame,
    target: float | None,
) -> Figure:
    """`target` is drawn as a line, if all tracks have the same."""
    if moments.empty:
        figure = style.new_figure(style.PAGE, 2.6)
        _draw_measured(figure.subplots(), tracks, target)
        return figure

    figure = style.new_figure(style.PAGE, 6.6)
    top, middle, bottom = figure.subfigures(3, 1, squeeze=False, height_ratios=(1, 0.9, 1.1)).flat
    before, after = top.subplots(1, 2)
    mean, variance, cv = middle.subplots(1, 3)
    count, matrix = bottom.subplots(1, 2)

    _draw_measured(before, tracks, target)
    _draw_tracks(after, aligned.samples, "tau", "distance", _COLOUR, "aligned")
    after.set(xlabel=TAU, ylabel="distance to target")

    labels = {"mean": "mean distance", "variance": "variance", "cv": "coefficient of variation"}
    for panel, (name, label) in zip((mean, variance, cv), labels.items(), strict=True):
        _draw_moment(panel, moments, name)
        panel.set_ylabel(label)
    mean.set_title("± standard error", loc="right", color=style.GREY)
    _draw_moment(count, moments, "n")
    count.set_ylabel("number of tracks")
    count.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=(1, 2, 5)))
    _draw_covariance(matrix, moments["tau"].to_numpy(), covariance)
    style.letter_panels((before, after, mean, variance, cv, count, matrix))
    return figure


def _draw_measured(panel: Axes, tracks: Tracks, target: float | None) -> None:
    _draw_tracks(panel, tracks.samples, "time", "value", style.GREY, "as measured")
    panel.set(xlabel=_label(tracks.time_label), ylabel=_label(tracks.value_label))
    if target is not None:
        panel.axhline(target, color=style.PALETTE[1], linestyle="--", linewidth=0.8)


def _label(text: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return literal(textwrap.fill(printable, 32, max_lines=2, placeholder="…"))


def _spread_over(count: int, most: int) -> np.ndarray:
    """At most `most` indices, the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _draw_tracks(
    panel: Axes, samples: pd.DataFrame, x: str, y: str, colour: str, what: str
) -> None:
    spans = track_spans(samples["track"].cat.codes.to_numpy())
    shown = _spread_over(len(spans.first), _MOST_TRACKS)
    xs, ys = samples[x].to_numpy(), samples[y].to_numpy()
    rows = [
        first + _spread_over(last - first + 1, _MOST_POINTS)
        for first, last in zip(spans.first[shown], spans.last[shown], strict=True)
    ]
    lines = [np.column_stack((xs[track], ys[track])) for track in rows]
    opacity = float(np.clip(3 / np.sqrt(len(lines)), 0.3, 0.9))
    panel.add_collection(LineCollection(lines, colors=colour, linewidths=0.5, alpha=opacity))
    panel.autoscale_view()
    panel.locator_params(axis="x", nbins=6)
    number = f"{len(shown)} of " * (len(shown) < len(spans.first)) + f"{len(spans.first):,}"
    panel.set_title(f"{what} ({number})", loc="right", color=style.GREY)


def _draw_moment(panel: Axes, moments: pd.DataFrame, name: str) -> None:
    tau, estimate = moments["tau"].to_numpy(), moments[name].to_numpy(float)
    error = moments[f"{name}_se"].to_numpy() if f"{name}_se" in moments else None
    if len(tau) <= _MOST_MARKERS:
        panel.errorbar(tau, estimate, error, fmt="o", color=_COLOUR, mfc="white", elinewidth=0.6)
    else:
        panel.plot(tau, estimate, ".", color=_COLOUR, markersize=2, markeredgewidth=0)
        if error is not None:
            panel.fill_between(
                tau, estimate - error, estimate + error, color=_COLOUR, alpha=0.25, linewidth=0
            )
    panel.set(xlabel=TAU, xlim=(0, 1.04 * tau[-1]))
    if np.isnan(estimate).all():
        _say_undefined(panel)
    elif np.nanmin(estimate) >= 0:
        panel.set_ylim(
            0, 1.1 * np.nanmax(estimate + np.nan_to_num(0 if error is None else error)) or 1
        )


def _say_undefined(panel: Axes) -> None:
    panel.text(0.5, 0.5, "not defined", ha="center", color=style.GREY, transform=panel.transAxes)
    panel.set_yticks([])


def _draw_covariance(panel: Axes, tau: FloatArray, covariance: pd.DataFrame) -> None:
    matrix = covariance["covariance"].to_numpy().reshape(len(tau), len(tau))
    panel.set(xlabel=TAU, ylabel=r"time to target $\tau^{\prime}$", box_aspect=1)
    known = np.abs(matrix[np.isfinite(matrix)])
    if not known.size:
        panel.set_xlim(0, tau[-1])
        _say_undefined(panel)
        return
    # A few entries from two or three tracks should not set the scale for all.
    limit = float(np.quantile(known, 0.98, method="higher")) or float(known.max()) or 1.0
    padded = np.concatenate(([0.0], tau, [2 * tau[-1] - np.append(0.0, tau)[-2]]))
    edges = (padded[1:] + padded[:-1]) / 2
    image = panel.pcolorfast(edges, edges, matrix, cmap=style.DIVERGING, vmin=-limit, vmax=limit)
    # Where fewer than two tracks have both times there is no entry, and grey shows through.
    panel.set_facecolor("#cccccc")
    extend = "both" if known.max() > limit else "neither"
    panel.figure.colorbar(
        image, cax=panel.inset_axes((1.05, 0, 0.05, 1)), label="covariance", extend=extend
    )
