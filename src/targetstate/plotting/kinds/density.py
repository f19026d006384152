"""The aligned density R(L, tau) at chosen times, against the exact theory."""

from collections.abc import Sequence
from string import ascii_lowercase

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from targetstate.estimation.stored import StoredEnsemble
from targetstate.model.ensemble import tau_of
from targetstate.paper.overlays import densities
from targetstate.paper.sweep_values import time_of
from targetstate.plotting import labels, marks, overlays
from targetstate.plotting.kind import Content, nearest_points
from targetstate.plotting.page import Page

_DENSITY = r"density $R$($L$, $\tau$)"


def draw(content: Content) -> Figure:
    """For each row of ensembles, a panel for each time."""
    page = Page(content.style)
    for index, row in enumerate(content.rows):
        _draw_row(page, content, row, labels.row_mark(index, len(content.rows)))
    overlays.add_key(page, content.ensembles, "aligned")
    return page.finish()


def _draw_row(page: Page, content: Content, row: Sequence[StoredEnsemble], mark: str) -> None:
    looks = content.looks()
    names = overlays.introduce_row(page, row, looks, "aligned")

    # A share is of the shortest range, so that a panel has one time.
    grids = [tau_of(ensemble.settings) for ensemble in row]
    shortest = min(grids, key=lambda tau: tau[-1])
    times = [time_of(time, shortest[-1], earliest=shortest[0]) for time in content.options["times"]]
    points = [nearest_points(times, tau) for tau in grids]
    found = [
        densities(ensemble, [point for point in own if point is not None], content.options["bins"])
        for ensemble, own in zip(row, points, strict=True)
    ]
    notes = [[*result.notes] for result in found]

    letters = [letter + mark for letter in ascii_lowercase[: len(times)]]
    for place, panel in enumerate(page.panels(letters, 1.25, columns=4)):
        drawn, shown = [], []
        for ensemble, tau, own, result, said in zip(row, grids, points, found, notes, strict=True):
            if (point := own[place]) is None:
                said.append(overlays.outside_frames("τ", times[place], tau))
            elif overlay := result.overlays.get(point):
                look = looks[ensemble.name]
                overlays.draw_overlay(
                    panel, overlay, ensemble.name, "density", "distance", look, tau=tau[point]
                )
                drawn.append(overlay)
                shown.append(labels.number(tau[point], 3))
        # Frames may differ between the ensembles. Then each has its time, in their order.
        if len(set(shown)) <= 1:
            shown = shown[:1] or [labels.number(times[place], 3)]
        page.title(panel, rf"$\tau$ = {shown[0]}", *shown[1:])
        _set_axes(panel, overlays.has_values(drawn), any(result.is_wide for result in found))
    overlays.add_notes(page, names, notes, overlays.row_name(mark, len(content.rows)))


def _set_axes(panel: Axes, has_values: bool, is_wide: bool) -> None:
    panel.set(xlabel=labels.DISTANCE, ylabel=_DENSITY)
    if not has_values:
        marks.say_empty(panel)
    elif is_wide:
        panel.set(xscale="log", yscale="log")
    else:
        panel.set_xlim(left=max(panel.get_xlim()[0], 0))
        panel.set_ylim(bottom=0)
