"""One quantity at one time against an axis of a sweep, with a curve for each value of another."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from targetstate.arrays import BoolArray, Columns
from targetstate.keys import curve_name, has_expressions
from targetstate.paper.agreement import MIN_PATHS
from targetstate.paper.sweep_values import COUNTS, THEORIES, values_at
from targetstate.plotting import labels, marks, style
from targetstate.plotting.curves import NEARLY_ALL, far_off
from targetstate.plotting.kind import Content
from targetstate.plotting.page import Page
from targetstate.plotting.sweep_axis import SweepAxis, caveats, heading
from targetstate.plotting.sweep_panel import SweepCurve, SweepPanel

# By quantity, why a simulation has no value.
_TOO_FEW = "too few paths arrive and are that long"
_REASONS = {
    "arrival": "no path both arrives and lives to the first frame",
    "correlation": "over 5% of the paths end between the two times, or they do not vary",
    "normalized_covariance": f"{_TOO_FEW}, or they do not vary",
}


def draw(content: Content) -> Figure:
    """The options are those that `pipeline.config.picks.sweep_figure` gives."""
    options, page = content.options, Page(content.style)
    quantity, simulated = options["y"], options["simulate"]
    by_name = {ensemble.name: ensemble for ensemble in content.ensembles}
    points = [by_name[name] for name, _ in options["points"]]
    varied = [values for _, values in options["points"]]
    settings = [point.settings for point in points]
    table = values_at(points, quantity, options["times"])
    theories = _theories(table, settings[0], options)
    sources = ["simulation", *theories] if simulated else theories

    axis = SweepAxis.ascending(options["x"], varied)
    family = SweepAxis.as_written(options["by"], varied)
    names = [curve_name(family.keys, step) for step in family.steps]
    looks = style.looks({name: place for place, name in enumerate(names)}, page.style)
    curves, members = [], family.places_of(varied)
    for place, name in enumerate(names):
        own = {row: values for row, values in enumerate(varied) if members[row] == place}
        curves.append(SweepCurve.of(name, looks[name], axis, own, settings))

    page.heading(heading(settings, [*axis.keys, *family.keys], simulated))
    texts = [page.named(name, family.statements(place)) for place, name in enumerate(names)]
    if any(texts):
        line = None if simulated else "paper"
        page.legend([marks.curve_entry(curve.look, simulated, line) for curve in curves], texts)
    [axes] = page.panels("a", 2.1 if page.width < 5 else 3, lettered=False)
    panel = SweepPanel(page, axes, axis, page.width - 0.7, is_overview=False)
    shown = panel.draw(curves, quantity, table, sources)
    axes.set_ylabel(_label(quantity, options["times"], table))
    empty = [theory for theory in THEORIES if np.isnan(shown[theory]).all()]
    panel.add_key(curves, [source for source in sources if source not in empty])
    page.footnote(*caveats(settings))
    _note_gaps(page, shown, curves, quantity, sources)
    return page.finish()


def _theories(table: Columns, settings: labels.Settings, options: Mapping[str, Any]) -> list[str]:
    """As in other figures. Without a simulation, the exact theory stands in for it."""
    exact = options.get("exact")
    if options["y"] in COUNTS or (exact is None and has_expressions(settings)):
        return ["exact"]
    if settings.get("persistence"):
        return ["exact"]
    if exact is None:
        exact = not options["simulate"] or np.isnan(table["paper"]).any()
    return ["paper", "exact"] if exact or np.isnan(table["paper"]).all() else ["paper"]


def _label(quantity: str, times: Mapping[str, float | str], table: Columns) -> str:
    """The quantity and its times. One that differs between the points is a share of tau_max."""
    pieces, tau_max = [], labels.symbol("tau_max")
    for key, given in times.items():
        if np.allclose(table[key], table[key][0], atol=0, rtol=1e-4):
            text = labels.number(float(table[key][0]))
        else:
            text = tau_max if given == "100%" else f"{given} of {tau_max}"
        pieces.append(rf"$\tau$′ = {text}" if key == "tau_prime" else rf"$\tau$ = {text}")
    name = labels.QUANTITIES[quantity]
    return f"{name} at {', '.join(pieces)}" if pieces else name


def _note_gaps(
    page: Page, shown: Columns, curves: Sequence[SweepCurve], quantity: str, sources: Sequence[str]
) -> None:
    """Footnotes on what is missing, or rests on little."""

    def note(is_so: BoolArray, text: str) -> None:
        if is_so.any():
            page.footnote(f"At {is_so.sum():,} of the {len(is_so):,} points {text}.")

    if "simulation" in sources:
        known = np.isfinite(shown["value"])
        seeds = [len(rows) for curve in curves for rows in curve.seeds]
        note(~known, f"the simulation has no value: {_REASONS.get(quantity, _TOO_FEW)}")
        note(known & (shown["seeds"] < seeds), "some seeds have no value, and are left out")
        note(
            known & (shown["n"] < MIN_PATHS * shown["seeds"]),
            f"a run has under {MIN_PATHS} paths, so the error is unreliable",
        )
    if quantity not in COUNTS:
        note(
            shown["present"] < NEARLY_ALL,
            f"under {NEARLY_ALL:.0%} of the paths arrive and are that long, and only those count",
        )
    if "exact" not in sources:
        is_far_off = far_off(shown["paper"], shown["exact"])
        note(is_far_off, "the paper’s theory is far from the exact one")
    for theory, name in labels.THEORIES.items():
        if theory in sources:
            failed = shown[f"{theory}_failed"]
            note(failed, f"the {name} did not converge")
            note(np.isnan(shown[theory]) & ~failed, f"the {name} has no value")
