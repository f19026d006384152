"""The true force, the free-energy force, and their sum: the drift of the aligned paths."""

from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from targetstate.paper.overlays import Forces, forces
from targetstate.plotting import marks, overlays
from targetstate.plotting.drawing import record
from targetstate.plotting.kind import Content
from targetstate.plotting.labels import DISTANCE
from targetstate.plotting.page import Page
from targetstate.plotting.style import GREY

# By the name in the CSV and in `Forces`: the label and the dashes.
_LINES: dict[str, tuple[str, Any]] = {
    "force": ("true force $f$", marks.DASHES["exact"]),
    "free_energy_force": (r"free-energy force $f^\mathcal{F}$", marks.DOTS),
    "drift": ("their sum, the reverse drift", "solid"),
}
_STEPS: dict[str, Any] = {"color": "#C8C8C8", "linewidth": 3, "zorder": 0}


def draw(content: Content) -> Figure:
    """A panel for each ensemble."""
    page, ensembles, looks = Page(content.style), content.ensembles, content.looks()
    names = overlays.introduce(page, ensembles)
    found = [forces(ensemble, content.options["bins"]) for ensemble in ensembles]
    key = [marks.line_entry(label, color="k", ls=dashes) for label, dashes in _LINES.values()]
    if not any(len(result.distance) for result in found):
        key.clear()
    if any(ensemble.has("aligned") for ensemble in ensembles):
        key.append(marks.entry("simulated steps ± 1 s.e.", color="k", linestyle="none"))
    if any(result.steps_differ for result in found):
        key.append(marks.line_entry("exact theory of the steps", **_STEPS))
        page.footnote(
            "Steps depart from the drift where it changes within a frame, and near or beyond the "
            "start, where paths leave the ensemble."
        )
    page.legend(key)

    letters = ascii_lowercase[: len(ensembles)]
    panels = page.panels(letters, 1.8, columns=3)
    for panel, ensemble, name, result in zip(panels, ensembles, names, found, strict=True):
        if len(ensembles) > 1 or ensemble.name in content.style.get("labels", {}):
            page.title(panel, *name)
        _draw_forces(panel, result, ensemble.name, looks[ensemble.name]["color"])
    notes = [result.notes for result in found]
    overlays.add_notes(page, [[f"({letter})"] for letter in letters], notes)
    return page.finish()


def _draw_forces(panel: Axes, found: Forces, name: str, colour: str) -> None:
    for quantity, (_, dashes) in _LINES.items():
        values = getattr(found, quantity)
        panel.plot(found.distance, values, color=colour, linestyle=dashes)
        record(panel, name, "exact", quantity, distance=found.distance, value=values)
    steps = found.steps
    overlays.record_overlay(panel, steps, name, "step_drift", "distance")
    if len(steps.estimates.x):
        marks.circles(panel, *steps.estimates, color=colour)
    if found.steps_differ:
        panel.plot(steps.x, steps.exact, **_STEPS)
    if not len(found.distance) and np.isnan(steps.estimates.value).all():
        marks.say_empty(panel)
    else:
        panel.axhline(0, color=GREY, linewidth=0.5, zorder=0)
    panel.set_xlim(left=0)
    panel.set(xlabel=DISTANCE, ylabel="force, away from the target")
