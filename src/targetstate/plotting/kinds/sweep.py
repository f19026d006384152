"""A quantity of a sweep: against one axis, as a map over two, or over tau for each point."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from targetstate.arrays import BoolArray, Columns
from targetstate.estimation.stored import StoredEnsemble
from targetstate.keys import curve_name, has_expressions
from targetstate.model.ensemble import model_of
from targetstate.paper.agreement import MIN_PATHS
from targetstate.paper.point_values import values_at
from targetstate.paper.sweep_values import (
    COUNTS,
    PARTS,
    STORED,
    THEORIES,
    stored_values,
    theory_of_column,
)
from targetstate.plotting import labels
from targetstate.plotting.compose import Part, Section, compose
from targetstate.plotting.curves import NO_CORRELATION
from targetstate.plotting.kind import Content
from targetstate.plotting.panel import Panel
from targetstate.plotting.remarks import NEARLY_ALL, far_off
from targetstate.plotting.style import PAGE, looks
from targetstate.plotting.sweep_axis import SweepAxis, caveats, heading
from targetstate.plotting.sweep_maps import draw_map
from targetstate.plotting.sweep_panel import SweepCurve, SweepPanel
from targetstate.plotting.sweep_times import draw_over_tau, looks_along
from targetstate.theory.regimes import regime

# By quantity, why a simulation has no value.
_TOO_FEW = "too few paths arrive and are that long"
_REASONS = {
    "arrival": "no path both arrives and lives to the first frame",
    "correlation": NO_CORRELATION,
    "normalized_covariance": f"{_TOO_FEW}, or they do not vary",
    "lifetime": "the mean is infinite or paths were ended early, so try lifetime_median",
    "lifetime_median": "too many paths were ended early",
}
_COLUMNS = {
    "paper_variance_error": "error of paper’s variance",
    "n": "paths present",
    **{f"{name}_z": f"largest |z| from {text}" for name, text in labels.THEORIES.items()},
}


def draw(content: Content) -> Figure:
    is_narrow = content.style.get("width_mm", 25.4 * PAGE) < 127
    return compose(
        content.style, [Section([[Part(draw_panel, content, "a")]], 2.1 if is_narrow else 3)]
    )


def draw_panel(panel: Panel, content: Content) -> None:
    """The options are those that `pipeline.config.sweep_figures` gives."""
    options, by_name = content.options, {each.name: each for each in content.ensembles}
    points = [by_name[name] for name, _ in options["points"]]
    varied = [values for _, values in options["points"]]
    settings = [point.settings for point in points]
    panel.heading = heading(settings, [*options["x"], *options["by"]], options["simulate"])
    if content.show == "over_tau":
        _name_seeds(panel, draw_over_tau(panel, content, points, varied))
        return
    quantity, table = options["y"], _values(content, points)
    sources = _sources(content, table, settings[0])
    label = _label(quantity, options["times"], table)
    if content.show == "map":
        sides = [[SweepAxis.ascending(keys, varied) for keys in side] for side in options["sides"]]
        table["regime"] = np.array([regime(model_of(each)) for each in settings])
        source = (
            sources[0] if "simulation" in sources and not options.get("theory") else sources[-1]
        )
        draw_map(panel, sides, varied, table, quantity, source, options.get("beside"))
        panel.title = [label]
        if quantity == "paper_variance_error":
            panel.title.append("in %")
        elif source != "simulation":
            panel.title.append(labels.THEORIES[source])
    else:
        curves, shown = _draw_curves(panel, content, varied, settings, table, sources)
        panel.axes.set_ylabel(label)
        _note_gaps(panel, shown, curves, quantity, sources)
    if quantity.endswith("_z"):
        panel.explanations.append(r"|z| is the deviation in standard errors, at any $\tau$.")
    if any(theory in sources for theory in THEORIES):
        panel.note(*caveats(settings))
    if quantity in PARTS and options["simulate"] and "simulation" not in sources:
        panel.note("To see the simulation too, give the sweep keep_paths: true.")


def _values(content: Content, points: Sequence[StoredEnsemble]) -> Columns:
    """A row for each point: from the sweep's table, or else from the points' own."""
    options, column = content.options, content.options["y"]
    if not options["is_stored"]:
        needs_no_theory = content.show == "map" and options["simulate"]
        has_theory = bool(content.theories([] if needs_no_theory else ["exact"]))
        return values_at(points, column, options["times"], solve_median=has_theory)
    whole = content.shared[f"sweeps/{options['sweep']}"]
    rows = {name: row for row, name in enumerate(whole["ensemble"].tolist())}
    table = {name: cells[[rows[point.name] for point in points]] for name, cells in whole.items()}
    found = stored_values(table, column)
    if column.endswith("_z"):
        verdict = table[column.removesuffix("z") + "verdict"]
        found["value"] = np.where(verdict == "undecided", np.nan, found["value"])
        found["disagrees"] = verdict == "disagrees"
    return found


def _sources(content: Content, table: Columns, settings: labels.Settings) -> list[str]:
    """The simulation if it has this quantity, and the theories as in other figures."""
    options, quantity = content.options, content.options["y"]
    if theory := theory_of_column(quantity):
        return [theory]
    if options["is_stored"] and quantity not in STORED:
        return ["simulation"]
    has_paths = all(point.has("aligned") for point in content.ensembles)
    is_simulated = options["simulate"] and (has_paths or quantity not in PARTS)
    exact = options.get("exact")
    if exact is None:
        # Without a simulation, the exact theory stands in for it.
        exact = not is_simulated or options.get("is_overview") or np.isnan(table["paper"]).any()
    default = ["paper", "exact"] if exact else ["paper"]
    gives_way = options.get("exact") is None and (has_expressions(settings) or quantity in PARTS)
    if gives_way or np.isnan(table["paper"]).all():
        default = ["exact"]
    theories = [*content.theories(default)]
    if quantity in COUNTS and "exact" in theories:
        theories = ["exact"]
    return ["simulation", *theories] if is_simulated or not theories else theories


def _label(quantity: str, times: Mapping[str, float | str], table: Columns) -> str:
    """The quantity and its times. One that differs between the points is a share of tau_max."""
    pieces, tau_max = [], labels.symbol("tau_max")
    for key in (key for key in ("tau", "tau_prime") if key in table):
        share = times.get(key, "10%" if key == "tau" and "tau_prime" in table else "100%")
        if np.allclose(table[key], table[key][0], atol=0, rtol=1e-4):
            text = labels.number(float(table[key][0]))
        else:
            text = tau_max if share == "100%" else f"{share} of {tau_max}"
        pieces.append(rf"$\tau$′ = {text}" if key == "tau_prime" else rf"$\tau$ = {text}")
    known = labels.QUANTITIES | _COLUMNS | {"correlation": "correlation"}
    whole, _, suffix = quantity.rpartition("_")
    name = known.get(quantity) or labels.literal(quantity.replace("_", " "))
    if whole in STORED and suffix in ("se", *THEORIES):
        name = f"s.e. of {known[whole]}" if suffix == "se" else known[whole]
    return f"{name} at {', '.join(pieces)}" if pieces else name


def _draw_curves(
    panel: Panel,
    content: Content,
    varied: Sequence[Mapping[str, Any]],
    settings: Sequence[labels.Settings],
    table: Columns,
    sources: Sequence[str],
) -> tuple[list[SweepCurve], Columns]:
    options, is_overview = content.options, content.options.get("is_overview", False)
    axis = SweepAxis.ascending(options["x"], varied)
    family = SweepAxis.as_written(options["by"], varied)
    curves, members = [], family.places_of(varied)
    for place, step in enumerate(family.steps):
        name = curve_name(family.keys, step)
        look = {"color": "k"} if is_overview else looks(content.colours, panel.style)[name]
        own = {row: values for row, values in enumerate(varied) if members[row] == place}
        series = panel.series(name, family.statements(place), look)
        curves.append(SweepCurve.of(series, axis, own, settings))
    colours = [look["color"] for look in looks_along(axis, panel)] if is_overview else []
    shown = SweepPanel(panel, axis, is_overview).draw(curves, options["y"], table, sources, colours)
    _name_seeds(panel, [len(rows) for curve in curves for rows in curve.seeds])
    return curves, shown


def _name_seeds(panel: Panel, counts: Sequence[int]) -> None:
    if (most := max(counts)) > 1 and any(series.has_symbols for series in panel.curves):
        count = most if min(counts) == most else f"{min(counts)} to {most}"
        panel.note(
            f"Symbols are the mean of {count} seeds ± 1 s.e., which is from the paths, or from the "
            "seeds’ scatter if that is larger."
        )


def _note_gaps(
    panel: Panel,
    shown: Columns,
    curves: Sequence[SweepCurve],
    quantity: str,
    sources: Sequence[str],
) -> None:
    """Footnotes on what is missing, or rests on little."""

    def note(is_so: BoolArray, text: str) -> None:
        if is_so.any():
            panel.note(f"At {is_so.sum():,} of the {len(is_so):,} points {text}.")

    if "simulation" in sources:
        known = np.isfinite(shown["value"])
        seeds = [len(rows) for curve in curves for rows in curve.seeds]
        reason = _REASONS.get(quantity, _TOO_FEW if "tau" in shown else "nothing could be tested")
        note(~known, f"the simulation has no value: {reason}")
        note(known & (shown["seeds"] < seeds), "some seeds have no value, and are left out")
        if "n" in shown:
            is_few = known & (shown["n"] < MIN_PATHS * shown["seeds"])
            note(is_few, f"a run has under {MIN_PATHS} paths, so the error is unreliable")
    if "present" in shown and quantity not in COUNTS:
        note(
            shown["present"] < NEARLY_ALL,
            f"under {NEARLY_ALL:.0%} of the paths arrive and are that long, and only those count",
        )
    if "paper" in sources and "exact" not in sources:
        is_far_off = far_off(shown["paper"], shown["exact"])
        note(is_far_off, "the paper’s theory is far from the exact one")
    for theory in (theory for theory in THEORIES if theory in sources):
        name, failed = labels.THEORIES[theory], shown.get(f"{theory}_failed", np.False_)
        note(np.isnan(shown[theory]) & failed, f"the {name} did not converge")
        note(np.isnan(shown[theory]) & ~failed, f"the {name} has no value")
        note(np.isinf(shown[theory]), f"the {name} is infinite")
