"""One quantity at one time against an axis of a sweep, with a curve for each value of another."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from targetstate.arrays import Columns
from targetstate.keys import curve_name, has_expressions
from targetstate.paper.agreement import MIN_PATHS
from targetstate.paper.sweep_values import values_at
from targetstate.plotting import curve_panels, labels, marks, style
from targetstate.plotting.kind import Content
from targetstate.plotting.page import Page
from targetstate.plotting.sweep_axes import SweepAxis, heading
from targetstate.plotting.sweep_panel import AxisPanel, SweepCurve, add_key

_LABELS = curve_panels.QUANTITIES | {"arrival": "chance of arriving", "correlation": "correlation"}
# With fewer of the paths left, a reader must know that the moments are among those.
_NEARLY_ALL = 0.9


def draw(content: Content) -> Figure:
    """The options are those that `pipeline.config.picks.sweep_figure` gives."""
    options, page = content.options, Page(content.style)
    by_name, quantity = {one.name: one for one in content.ensembles}, options["y"]
    points = [by_name[name] for name, _ in options["points"]]
    varied, settings = [one for _, one in options["points"]], [one.settings for one in points]
    table = values_at(points, quantity, options["times"])
    sources = ["simulation"] * options["simulate"] + _theories(table, settings, options)
    axis = SweepAxis.ascending(options["x"], varied)
    family = SweepAxis.as_written(options["by"], varied)
    curves, members = [], family.places_of(varied)
    for place, step in enumerate(family.steps):
        own = {row: one for row, one in enumerate(varied) if members[row] == place}
        curves.append(SweepCurve.of(curve_name(family.keys, step), axis, own, settings))
    looks = style.looks({curve.name: place for place, curve in enumerate(curves)}, page.style)

    page.heading(heading(settings, [*axis.keys, *family.keys], options["simulate"]))
    names = [page.named(one.name, family.statements(at)) for at, one in enumerate(curves)]
    if any(names):
        shape = {"ls": "none"} if options["simulate"] else {"marker": "none"}
        page.legend([marks.entry(**looks[one.name] | shape) for one in curves], names)
    [axes] = page.panels("a", 2.1 if page.width < 5 else 3, lettered=False)
    panel = AxisPanel(page, axes, axis, page.width - 0.7, spaced=False)
    drawn = [panel.draw(one, quantity, table, sources, looks[one.name]) for one in curves]
    shown = {column: np.concatenate([one[column] for one in drawn]) for column in drawn[0]}
    values = shown["value" if options["simulate"] else sources[-1]]
    is_wide = quantity in ("mean", "variance") and marks.needs_log([*values[:, None]])
    panel.finish(is_wide, from_zero=False)
    axes.set_ylabel(_LABELS[quantity] + _when(options["times"], table))
    regimes = panel.mark_regimes(curves, [looks[one.name]["color"] for one in curves])
    empty = [one for one in marks.THEORIES if np.isnan(shown[one]).all()]
    add_key(page, [one for one in sources if one not in empty], curves, regimes)
    page.footnote(*_gaps(shown, curves, quantity, sources))
    return page.finish()


def _theories(
    table: Columns, settings: Sequence[labels.Settings], options: Mapping[str, Any]
) -> list[str]:
    """As in other figures. Without a simulation, the exact theory stands in for it."""
    exact = options.get("exact")
    if options["y"] in ("survival", "arrival") or (exact is None and has_expressions(settings[0])):
        return ["exact"]
    if exact is None:
        exact = not options["simulate"] or np.isnan(table["paper"]).any()
    return ["paper", "exact"] if exact or np.isnan(table["paper"]).all() else ["paper"]


def _when(times: Mapping[str, float | str], table: Columns) -> str:
    pieces = []
    for key, given in times.items():
        text = labels.number(float(table[key][0]))
        if not np.allclose(table[key], table[key][0], atol=0, rtol=1e-4):
            text = f"{given} of " * (given != "100%") + labels.symbol("tau_max")
        pieces.append(rf"$\tau${'′' * (key == 'tau_prime')} = {text}")
    return f" at {', '.join(pieces)}" * bool(pieces)


def _gaps(
    shown: Columns, curves: Sequence[SweepCurve], quantity: str, sources: Sequence[str]
) -> list[str]:
    """What is missing, or rests on little."""
    notes = []

    def note(is_so: Any, text: str) -> None:
        if count := int(np.sum(is_so)):
            notes.append(f"At {count:,} of the {len(is_so):,} points {text}.")

    if "simulation" in sources:
        known, seeds = np.isfinite(shown["value"]), [len(s) for one in curves for s in one.seeds]
        reason = "too few paths arrive and are that long"
        if quantity == "arrival":
            reason = "no path both arrives and lives to the first frame"
        if quantity == "correlation":
            reason = "over 5% of the paths end between the two times"
        reason += ", or they do not vary" * (quantity in ("correlation", "normalized_covariance"))
        note(~known, f"the simulation has no value: {reason}")
        note(known & (shown["seeds"] < seeds), "some seeds have no value, and are left out")
        note(
            known & (shown["n"] < MIN_PATHS * shown["seeds"]),
            f"a run has under {MIN_PATHS} paths, so the error is unreliable",
        )
    if quantity not in ("survival", "arrival"):
        note(
            shown["present"] < _NEARLY_ALL,
            f"under {_NEARLY_ALL:.0%} of the paths arrive and are that long, and only those count",
        )
    if "exact" not in sources:
        note(
            marks.far_off(shown["paper"], shown["exact"]),
            "the paper’s theory is far from the exact one",
        )
    for theory in (one for one in sources if one in marks.THEORIES):
        failed, name = shown[f"{theory}_failed"], marks.THEORIES[theory]
        note(failed, f"the {name} did not converge")
        note(np.isnan(shown[theory]) & ~failed, f"the {name} has no value")
    return notes
