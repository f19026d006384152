"""Single paths on their way to the target."""

from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from targetstate.arrays import FloatArray
from targetstate.estimation.stored import StoredEnsemble
from targetstate.plotting import labels, marks
from targetstate.plotting.drawing import record
from targetstate.plotting.kind import Content
from targetstate.plotting.page import Page
from targetstate.plotting.style import GREY
from targetstate.wording import counted

_MOST_PATHS = 50
_OTHER_ENDS = {"escaped": "escaped", "unfinished": "outlasted the duration"}


def draw(content: Content) -> Figure:
    ensembles, looks, page = content.ensembles, content.looks(), Page(content.style)
    settings = [ensemble.settings for ensemble in ensembles]
    page.heading(labels.shared(settings))
    panels, is_forward = page.panels(ascii_lowercase[: len(ensembles)], 1.55, 3), {}
    for panel, ensemble, name in zip(panels, ensembles, labels.distinctions(settings), strict=True):
        lines, forward, remarks = _lines(ensemble)
        page.title(panel, *page.named(ensemble.name, name, remarks))
        look = {"color": looks[ensemble.name]["color"], "linewidth": 0.5, "alpha": 0.7}
        panel.add_collection(LineCollection([*lines.values()], **look))
        for track, line in lines.items():
            columns = {"track": track, "time": line[:, 0], "value": line[:, 1]}
            record(panel, ensemble.name, "simulation", "distance", **columns)
        if lines and (escape := ensemble.settings.get("escape")):
            panel.axhline(escape, color=GREY, linewidth=0.6, linestyle=":")
        panel.set_xlabel("time $t$" if forward else "time from arrival $t-T$")
        panel.set_ylabel(labels.DISTANCE)
        if lines:
            is_forward[panel] = forward
        else:
            marks.say_empty(panel, "no path arrived", with_ticks=False)
    for forward in (True, False):
        _set_limits([panel for panel in is_forward if is_forward[panel] == forward], forward)
    return page.finish()


def _lines(ensemble: StoredEnsemble) -> tuple[dict[int, FloatArray], bool, list[str]]:
    """The paths by number, whether their time runs from the start, and what is left out."""
    samples, settings = ensemble.first_block("trajectories"), ensemble.settings
    paths = ensemble.first_block("paths")
    # Paths that ended elsewhere have no samples, and take none of the places.
    takes_place = ~np.isin(paths["status"], [*_OTHER_ENDS])
    count = np.searchsorted(np.cumsum(takes_place), _MOST_PATHS) + 1
    paths = {name: column[:count] for name, column in paths.items()}
    arrived = paths["status"] == "arrived"
    others = {verb: int(np.sum(paths["status"] == status)) for status, verb in _OTHER_ENDS.items()}
    complete = paths["lifetime"] <= settings["tau_max"]
    # Lifetimes can differ by many powers of ten. End sections are then drawn from their ends.
    forward = bool(np.all(paths["lifetime"][arrived] <= 2 * settings["tau_max"]))
    lines = {}
    for index in np.flatnonzero(arrived):
        rows = samples["track"] == paths["track"][index]
        line = np.column_stack([samples["time"][rows], samples["value"][rows]])
        line[:, 0] -= line[-1, 0]
        lifetime = paths["lifetime"][index]
        if complete[index]:
            line = np.vstack([(-lifetime, paths["start"][index]), line])
        lines[paths["track"][index]] = np.add(line, (lifetime if forward else 0, 0))
    remarks = []
    is_part = settings["trajectories"] > len(arrived)
    among = f"the first {len(arrived):,}" if is_part else f"{len(arrived):,}"
    remarks += [f"{n:,} of {among} {verb} and are not drawn" for verb, n in others.items() if n]
    if is_part and not remarks:
        remarks.append(f"the first {len(arrived)} drawn")
    if stopped := int(np.sum(~arrived)) - sum(others.values()):
        remarks.append(f"{counted(stopped, 'path')} stopped and not drawn")
    if not complete[arrived].all():
        remarks.append(rf"recorded for $\tau$ ≤ {labels.number(settings['tau_max'])}")
    if lines and np.median([len(line) for line in lines.values()]) < 10:
        spacing = settings["tau_max"] / settings["tau_points"]
        remarks.append(f"lines join frames {labels.number(spacing)} apart")
    return lines, forward, remarks


def _set_limits(panels: list[Axes], forward: bool) -> None:
    """Panels share their limits, unless that would shrink one to less than a quarter."""
    if not panels:
        return
    sizes = np.array([(panel.dataLim.width, panel.dataLim.y1) for panel in panels])
    alike = sizes.max(axis=0) < 4 * sizes.min(axis=0)
    sizes = np.where(alike, sizes.max(axis=0), sizes)
    for panel, (time, distance) in zip(panels, sizes, strict=True):
        panel.set_xlim((0, 1.03 * time) if forward else (-time, 0.03 * time))
        panel.set_ylim(0, 1.03 * distance)
