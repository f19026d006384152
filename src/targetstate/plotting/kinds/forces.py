"""The true force, the free-energy force, and their sum: the drift of the aligned paths."""

from dataclasses import replace
from string import ascii_lowercase
from typing import Any

from matplotlib.figure import Figure

from targetstate.paper.overlays import forces
from targetstate.plotting import marks, overlays
from targetstate.plotting.compose import Part, Section, compose
from targetstate.plotting.curves import each_series
from targetstate.plotting.kind import Content
from targetstate.plotting.labels import DISTANCE
from targetstate.plotting.panel import Panel
from targetstate.plotting.style import GREY

# By the name in the CSV and in `Forces`: the label and the colour.
_TERMS = {
    "force": ("true force $f$", overlays.TERMS[1]),
    "free_energy_force": (r"free-energy force $f^\mathcal{F}$", overlays.TERMS[0]),
}
_STEPS: dict[str, Any] = {"color": "#D8D8D8", "linewidth": 3, "zorder": 0}


def draw(content: Content) -> Figure:
    """A panel for each ensemble."""
    named = zip(ascii_lowercase, content.ensembles, strict=False)
    parts = [Part(draw_panel, content.of([each], content.ensembles), name) for name, each in named]
    return compose(content.style, [Section([parts], 1.8, columns=3)])


def draw_panel(panel: Panel, content: Content) -> None:
    [(ensemble, series)], axes = each_series(panel, content), panel.axes
    found = forces(ensemble, content.options["bins"], overlays.has_theory(content))
    overlays.add_notes(series, found.notes)
    x, steps = found.distance, found.steps
    for quantity, (label, colour) in _TERMS.items() if len(x) else ():
        term = replace(series, look={"color": colour})
        term.theories(quantity, x, {"exact": getattr(found, quantity)}, {"distance": x})
        panel.key[label] = marks.line_entry(**term.line or {})
    series.theories("drift", x, {"exact": found.drift}, {"distance": x})
    if len(x):
        panel.key["in colour: their sum, the reverse drift"] = marks.line_entry(linestyle="none")
    series.record("exact", "step_drift", steps.x, distance=steps.x, value=steps.exact)
    overlays.draw_overlay(series, replace(steps, exact=steps.exact[:0]), "step_drift", "distance")
    if found.steps_differ:
        axes.plot(steps.x, steps.exact, **_STEPS)
        panel.key["exact theory of the steps"] = marks.line_entry(**_STEPS)
        panel.explanations.append(
            "Circles are mean steps. They depart from the drift where it changes within a frame, "
            "and near or beyond the start, where paths leave the ensemble."
        )
    if len(x) or overlays.has_values([steps]):
        axes.axhline(0, color=GREY, linewidth=0.5, zorder=0)
    else:
        marks.say_empty(axes)
    axes.set_xlim(left=0)
    axes.set(xlabel=DISTANCE, ylabel="force, away from the target")
