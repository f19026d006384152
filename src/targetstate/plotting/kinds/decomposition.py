"""The variance and cuts of the covariance, split within and between subpopulations."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from targetstate.estimation.stored import StoredEnsemble
from targetstate.model.ensemble import tau_of
from targetstate.paper.overlays import TIMES, Overlay, decomposition
from targetstate.plotting import labels, marks, overlays
from targetstate.plotting.compose import Part, Section, compose
from targetstate.plotting.curves import axes_over_tau, draw_band, each_series
from targetstate.plotting.kind import Content, nearest_points
from targetstate.plotting.panel import Panel
from targetstate.plotting.style import symbols

# The label and the look of each part.
_PARTS = {
    "within": ("within subpopulations", {"color": overlays.TERMS[0], "marker": "s"}),
    "between": ("between them", {"color": overlays.TERMS[1], "marker": "^"}),
}


def draw(content: Content) -> Figure:
    """For each ensemble, the variance and a panel for each cut."""
    ensembles, cuts, rows = content.ensembles, content.options["cuts"], []
    for index, ensemble in enumerate(ensembles):
        mark, parts = labels.row_mark(index, len(ensembles)), []
        points = nearest_points(cuts, tau_of(ensemble.settings))
        distinct = {
            point: cut for point, cut in zip(points, cuts, strict=True) if point is not None
        }
        for name, show in zip("ab", content.options["show"], strict=False):
            for place, cut in enumerate(
                [*distinct.values()] if show == "cuts" and distinct else cuts[:1]
            ):
                own = content.of([ensemble], ensembles, show=[show], cuts=[cut], all_cuts=cuts)
                parts.append(Part(draw_panel, own, f"{name}{place + 1 if place else ''}{mark}"))
        rows.append(parts)
    return compose(content.style, [Section(rows, 1.3, columns=3)])


def draw_panel(panel: Panel, content: Content) -> None:
    [(ensemble, series)], options = each_series(panel, content), content.options
    tau, times = tau_of(ensemble.settings), options["cuts"]
    all_cuts = nearest_points(options.get("all_cuts", times), tau)
    cuts = tuple(point for point in dict.fromkeys(all_cuts) if point is not None)
    how = cuts, symbols(panel.style, default=TIMES), overlays.has_theory(content)
    found = content.once(decomposition, ensemble, *how)
    overlays.add_notes(series, found.notes)

    shown: dict[Any, dict[str, Overlay]] = {} if content.show == "cuts" else {None: found.variance}
    for time, cut in zip(options.get("all_cuts", times), all_cuts, strict=True):
        if content.show == "cuts" and cut is None:
            overlays.add_notes(series, [overlays.outside_frames("τ′", time, tau)])
    for cut in nearest_points(times, tau) if content.show == "cuts" else ():
        if cut is not None:
            shown[cut] = found.cuts[cut]
            panel.axes.axvline(tau[cut], **marks.GUIDE)
            panel.title.append(labels.at_time(tau[cut], "′"))
    quantity = "covariance" if content.show == "cuts" else "variance"
    curves = content.once(StoredEnsemble.curves, ensemble)
    for cut, parts in shown.items():
        for part, overlay in parts.items():
            own, name = series, quantity
            if part in _PARTS:
                own, name = replace(series, look=_PARTS[part][1]), f"{quantity}_{part}"
            where: dict[str, float] = {} if cut is None else {"tau_prime": tau[cut]}
            overlays.draw_overlay(own, overlay, name, "tau", **where)
            x, values, errors = overlay.estimates
            if cut is not None and len(x):
                draw_band(own, curves, cut, quantity, values, errors, np.searchsorted(tau, x))
    marker = "none" if ensemble.is_theory_alone else None
    for label, look in _PARTS.values():
        look = look | {"marker": marker or look["marker"], "linestyle": marks.DASHES["exact"]}
        panel.key[label] = marks.entry(**look)
    panel.key["in colour: their sum"] = marks.line_entry(linestyle="none")
    if not overlays.has_values(overlay for parts in shown.values() for overlay in parts.values()):
        marks.say_empty(panel.axes)
    axes_over_tau(panel.axes, [tau], labels.QUANTITIES[quantity], log_y=False)
