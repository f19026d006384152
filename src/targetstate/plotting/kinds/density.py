"""The aligned density R(L, tau) at chosen times, against the exact theory."""

from collections.abc import Sequence
from string import ascii_lowercase

import numpy as np
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from targetstate.arrays import FloatArray
from targetstate.estimation.stored import StoredEnsemble
from targetstate.paper.overlays import Overlay, densities
from targetstate.plotting import labels, marks, overlays
from targetstate.plotting.compose import Part, Section, compose
from targetstate.plotting.curves import each_series
from targetstate.plotting.kind import Content, common_time, nearest_points, reached_by
from targetstate.plotting.panel import Panel
from targetstate.plotting.style import small

_DENSITY = r"density $R$($L$, $\tau$)"
_HALF = 0.5


def draw(content: Content) -> Figure:
    """For each list of ensembles, a panel for each time."""
    sections, times = [], content.options["times"]
    for index, row in enumerate(content.rows):
        mark = labels.row_mark(index, len(content.rows))
        parts = [
            Part(draw_panel, content.of(row, all_times=times, times=[time]), name + mark)
            for name, time in zip(ascii_lowercase, times, strict=False)
        ]
        sections.append(Section([parts], 1.25, columns=4))
    return compose(content.style, sections)


def draw_panel(panel: Panel, content: Content) -> None:
    """Several times in one panel are named at their peaks."""
    options, axes = content.options, panel.axes
    grids, ranges = zip(*(content.once(_grid_and_range, x) for x in content.ensembles), strict=True)
    # A share is of the shortest range, so that all have one time.
    shortest = min(filter(len, ranges), key=lambda tau: tau[-1], default=np.ones(1))
    times, solved = (
        [_time(time, grids, shortest) for time in given]
        for given in (options["times"], options.get("all_times", options["times"]))
    )
    # By time, each ensemble's frame and its curve.
    drawn: dict[float, list[tuple[float, Overlay]]] = {time: [] for time in times}
    is_wide = False
    for (ensemble, series), tau in zip(each_series(panel, content), grids, strict=True):
        points = tuple(point for point in nearest_points(solved, tau) if point is not None)
        found = content.once(
            densities, ensemble, points, options["bins"], overlays.has_theory(content)
        )
        overlays.add_notes(series, found.notes)
        is_wide |= found.is_wide
        for time, point in zip(drawn, nearest_points([*drawn], tau), strict=True):
            if point is None:
                overlays.add_notes(series, [overlays.outside_frames("τ", time, tau)])
            elif overlay := found.overlays.get(point):
                overlays.draw_overlay(series, overlay, "density", "distance", tau=tau[point])
                drawn[time].append((tau[point], overlay))

    axes.set(xlabel=labels.DISTANCE, ylabel=_DENSITY)
    peaks = {}
    for time, curves in drawn.items():
        # Frames may differ between the ensembles. Then each has its time, in their order.
        texts = [labels.number(float(frame), 3) for frame, _ in curves] or [labels.number(time, 3)]
        name = [rf"$\tau$ = {texts[0]}", *(texts[1:] if len({*texts}) > 1 else ())]
        if len(drawn) == 1:
            panel.title = name
        elif overlays.has_values(own := [overlay for _, overlay in curves]):
            peaks[", ".join(name)] = _peak(own)
    if not overlays.has_values(overlay for curves in drawn.values() for _, overlay in curves):
        marks.say_empty(axes)
    elif is_wide:
        axes.set(xscale="log", yscale="log")
    else:
        axes.set_xlim(left=max(axes.get_xlim()[0], 0))
        axes.set_ylim(0, axes.get_ylim()[1] * (1.1 if len(drawn) > 1 else 1))
    _name_peaks(panel, peaks)


def _grid_and_range(ensemble: StoredEnsemble) -> tuple[FloatArray, FloatArray]:
    """Its tau, and those that a share is of. The longest tracks are too few for a histogram."""
    curves = ensemble.curves().without_sparse_tau().simulation
    return curves.tau, reached_by(_HALF, curves) if ensemble.is_measured else curves.tau


def _time(given: float | str, grids: Sequence[FloatArray], shortest: FloatArray) -> float:
    time = common_time(given, grids, shortest[-1])
    return max(time, shortest[0]) if isinstance(given, str) else time


def _peak(curves: list[Overlay]) -> tuple[float, float]:
    x = np.concatenate(
        [part for each in curves for part in (each.x[: len(each.exact)], each.estimates.x)]
    )
    y = np.concatenate(
        [
            part
            for each in curves
            for part in (each.exact, each.estimates.value + each.estimates.error)
        ]
    )
    top = np.nanargmax(y)
    return x[top], y[top]


def _name_peaks(panel: Panel, peaks: dict[str, tuple[float, float]]) -> None:
    """From the highest down. A name that would touch an earlier one moves below it."""
    axes, line, taken = panel.axes, 1.3 * small(), list[Bbox]()
    look = {"textcoords": "offset points", "size": small(), "ha": "left", "va": "bottom"}
    # The page is not laid out yet. In points, this is the least room that the axes will have.
    room = 72 * np.array([max(panel.width - 0.9, 0.5), 0.8 * panel.height])
    for text, peak in sorted(peaks.items(), key=lambda item: -item[1][1]):
        x, y = room * (axes.transScale + axes.transLimits).transform(peak)
        box = Bbox.from_bounds(x, y, 72 * panel.ruler.width_of(text), 0.99 * line)
        while touched := [other.y0 for other in taken if other.overlaps(box)]:
            box = box.translated(0, min(touched) - line - box.y0)
        taken.append(box)
        axes.annotate(text, peak, (1, 2 + box.y0 - y), **look)  # type: ignore[arg-type]
