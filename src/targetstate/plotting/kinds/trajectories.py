"""Single paths on their way to the target."""

from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from targetstate.arrays import FloatArray
from targetstate.estimation.stored import PATH_TABLES, StoredEnsemble
from targetstate.plotting import labels, marks
from targetstate.plotting.kind import Content, FigureKind
from targetstate.plotting.page import Page
from targetstate.plotting.style import GREY, PAGE
from targetstate.wording import counted

MOST_PATHS = 50
_HEIGHT = 1.55


def draw(content: Content) -> Figure:
    ensembles, colours = content.ensembles, content.colours
    page, settings = Page(), [one.settings for one in ensembles]
    page.line(labels.shared(settings))
    page.depth += 0.05
    names, columns = labels.distinctions(settings), 2 if len(ensembles) in (2, 4) else 3
    columns = min(columns, len(ensembles))
    step, looks, panels = (PAGE - 0.08) / columns, marks.looks(colours), {}
    for first in range(0, len(ensembles), columns):
        row = range(first, min(first + columns, len(ensembles)))
        drawn, heights = [_lines(ensembles[index]) for index in row], []
        for index, (_, _, remarks) in zip(row, drawn, strict=True):
            left = step * (index - first)
            page.text(left + 0.08, f"({ascii_lowercase[index]})", fontweight="bold")
            heading = page.wrapped([*names[index], *remarks], step - 0.56, 8)
            heights.append(page.text(left + 0.56, heading, size=8))
        page.depth += max(heights) + 0.14
        for index, (lines, forward, _) in zip(row, drawn, strict=True):
            panel = page.panel(step * (index - first) + 0.56, step - 0.6, _HEIGHT)
            colour = looks[settings[index]["name"]]["color"]
            panel.add_collection(LineCollection(lines, color=colour, linewidth=0.5, alpha=0.7))
            if lines and (escape := settings[index].get("escape")):
                panel.axhline(escape, color=GREY, linewidth=0.6, linestyle=":")
            panel.set_xlabel("time $t$" if forward else "time from arrival $t-T$")
            panel.set_ylabel("distance to target $L$")
            if lines:
                panels[panel] = forward
            else:
                marks.say_empty(panel, "no path arrived")
                panel.set(xticks=[], yticks=[])
        page.depth += _HEIGHT + 0.46
    for forward in (True, False):
        _set_limits([panel for panel in panels if panels[panel] == forward], forward)
    return page.finish()


def _lines(ensemble: StoredEnsemble) -> tuple[list[FloatArray], bool, list[str]]:
    """The paths to draw, whether their time runs from the start, and what is left out."""
    samples, settings = ensemble.first_block("trajectories"), ensemble.settings
    paths = ensemble.first_block("paths")
    # Paths that escaped have no samples, and take none of the places.
    count = np.searchsorted(np.cumsum(paths["status"] != "escaped"), MOST_PATHS) + 1
    paths = {name: column[:count] for name, column in paths.items()}
    arrived = paths["status"] == "arrived"
    escaped = int(np.sum(paths["status"] == "escaped"))
    complete = paths["lifetime"] <= settings["tau_max"]
    # Lifetimes can differ by many powers of ten. End sections are then drawn from their ends.
    forward = bool(np.all(paths["lifetime"][arrived] <= 2 * settings["tau_max"]))
    lines = []
    for index in np.flatnonzero(arrived):
        rows = samples["track"] == paths["track"][index]
        line = np.column_stack([samples["time"][rows], samples["value"][rows]])
        line[:, 0] -= line[-1, 0]
        lifetime = paths["lifetime"][index]
        if complete[index]:
            line = np.vstack([(-lifetime, paths["start"][index]), line])
        lines.append(np.add(line, (lifetime if forward else 0, 0)))
    remarks = []
    is_part = settings["trajectories"] > len(arrived)
    if escaped:
        among = f"{'the first ' * is_part}{len(arrived):,}"
        remarks.append(f"{escaped:,} of {among} escaped and are not drawn")
    elif is_part:
        remarks.append(f"the first {len(arrived)} drawn")
    if stopped := int(np.sum(~arrived)) - escaped:
        remarks.append(f"{counted(stopped, 'path')} stopped and not drawn")
    if not complete[arrived].all():
        remarks.append(rf"recorded for $\tau$ ≤ {labels.number(settings['tau_max'])}")
    if lines and np.median([len(line) for line in lines]) < 10:
        spacing = settings["tau_max"] / settings["tau_points"]
        remarks.append(f"lines join frames {labels.number(spacing)} apart")
    return lines, forward, remarks


def _set_limits(panels: list[Axes], forward: bool) -> None:
    """Panels share their limits, unless that would shrink one to less than a quarter."""
    if not panels:
        return
    sizes = np.array([(panel.dataLim.width, panel.dataLim.y1) for panel in panels])
    alike = sizes.max(axis=0) < 4 * sizes.min(axis=0)
    for panel, (time, distance) in zip(
        panels, np.where(alike, sizes.max(axis=0), sizes), strict=True
    ):
        panel.set_xlim((0, 1.03 * time) if forward else (-time, 0.03 * time))
        panel.set_ylim(0, 1.03 * distance)


KIND = FigureKind(draw, tables=PATH_TABLES, how_to_read="Simulated paths in forward time.")
