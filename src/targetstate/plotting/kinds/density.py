"""The aligned density R(L, tau) at chosen times, against the exact theory."""

from collections.abc import Sequence
from string import ascii_lowercase

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from targetstate.estimation.stored import StoredEnsemble
from targetstate.model.ensemble import tau_of
from targetstate.paper.objects.density import densities
from targetstate.plotting import labels, marks, overlays
from targetstate.plotting.kind import Content, nearest_points
from targetstate.plotting.labels import DISTANCE
from targetstate.plotting.page import Page
from targetstate.plotting.ticks import log_ticks

_DENSITY = r"density $R$($L$, $\tau$)"


def draw(content: Content) -> Figure:
    """For each row of ensembles, a panel for each time."""
    page = Page(content.style)
    for index, row in enumerate(content.rows):
        _draw_row(page, content, row, labels.row_mark(index, len(content.rows)))
    is_simulated = any(one.has("aligned") for one in content.ensembles)
    page.legend(marks.key(["exact"], ["simulation"] * is_simulated))
    return page.finish()


def _draw_row(page: Page, content: Content, row: Sequence[StoredEnsemble], mark: str) -> None:
    names, looks = overlays.introduce(page, row), content.looks()
    simulated = [one.has("aligned") for one in row]
    overlays.name_curves(page, [looks[one.name] for one in row], names, simulated)

    # A share is of the shortest range, so that a panel has one time.
    grids = [tau_of(one.settings) for one in row]
    shortest = min(grids, key=lambda tau: tau[-1])
    times = [
        max(float(time[:-1]) / 100 * shortest[-1], shortest[0]) if isinstance(time, str) else time
        for time in content.options["times"]
    ]
    points = [nearest_points(times, tau) for tau in grids]
    found = [
        densities(one, [point for point in own if point is not None], content.options["bins"])
        for one, own in zip(row, points, strict=True)
    ]
    notes = [[*one.notes] for one in found]

    letters = [letter + mark for letter in ascii_lowercase[: len(times)]]
    for place, panel in enumerate(page.panels(letters, 1.25, columns=4)):
        drawn, shown = [], []
        for one, tau, own, result, said in zip(row, grids, points, found, notes, strict=True):
            if (point := own[place]) is None:
                said.append(
                    f"τ = {times[place]:g} is outside its frames, {tau[0]:g} to {tau[-1]:g}."
                )
            elif overlay := result.overlays.get(point):
                look = looks[one.name]
                overlays.draw_overlay(
                    panel, overlay, one.name, "density", "distance", look, tau=tau[point]
                )
                drawn.append(overlay)
                shown.append(labels.number(tau[point], 3))
        # Frames may differ between the ensembles. Then each has its time, in their order.
        shown = shown if len(set(shown)) > 1 else shown[:1] or [labels.number(times[place], 3)]
        page.title(panel, rf"$\tau$ = {shown[0]}", *shown[1:])
        _set_axes(panel, overlays.has_values(drawn), any(one.is_wide for one in found))
    overlays.add_notes(page, names, notes, overlays.row_name(mark, len(content.rows)))


def _set_axes(panel: Axes, has_values: bool, is_wide: bool) -> None:
    panel.set(xlabel=DISTANCE, ylabel=_DENSITY)
    if not has_values:
        marks.say_empty(panel)
    elif is_wide:
        panel.set_xscale("log")
        log_ticks(panel.xaxis)
        marks.scale_y(panel, logarithmic=True)
    else:
        panel.set_xlim(left=max(panel.get_xlim()[0], 0))
        panel.set_ylim(bottom=0)
