"""The figure that every sweep has: curves if one axis varies, and maps if more do."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from targetstate.arrays import Columns
from targetstate.estimation.curves import EnsembleCurves
from targetstate.estimation.stored import StoredEnsemble
from targetstate.keys import curve_name, grid, has_expressions, moving_keys
from targetstate.paper.sweep_values import THEORIES, over_seeds, over_tau, stored_values
from targetstate.plotting import labels, marks, scales
from targetstate.plotting.curves import TauCurve, axes_over_tau, remarks
from targetstate.plotting.page import Page
from targetstate.plotting.style import Style, most_tau_points, using
from targetstate.plotting.sweep_axis import SweepAxis, Varied, caveats, columns_of, heading
from targetstate.plotting.sweep_maps import draw_maps
from targetstate.plotting.sweep_panel import SweepCurve, SweepPanel

_MOST_CURVES = 9
_HEIGHT = 1.6
# Fewer than elsewhere, since a panel holds many curves.
_SYMBOLS = 10


def sweep_figure(
    sweep: Mapping[str, Any], table: Columns, ensembles: Iterable[StoredEnsemble], style: Style
) -> Figure:
    """`sweep` is the settings that the `table` stores."""
    by_name, varied = {ensemble.name: ensemble for ensemble in ensembles}, grid(sweep["axes"])
    points, simulated = [by_name[name] for name in sweep["points"]], sweep.get("simulate", True)
    axes = [SweepAxis.ascending(keys, varied) for keys in moving_keys(sweep["axes"])]
    settings = [point.settings for point in points]
    # Where many paths end there is no correlation, and the share that is left takes its place.
    has_correlation = np.isfinite(table["correlation" if simulated else "correlation_exact"])
    quantities = ["mean", "cv", "correlation" if has_correlation.mean() > 1 / 2 else "survival"]
    if any(point.get("escape") or point.get("duration") for point in settings):
        quantities.append("arrival")
    with using(style):
        page = Page(style)
        page.heading(heading(settings, [key for axis in axes for key in axis.keys], simulated))
        if len(axes) > 1:
            draw_maps(page, axes, varied, table, quantities, _titles(table), simulated)
            page.footnote(*caveats(settings))
        else:
            curve = SweepCurve.of("all", {"color": "k"}, axes[0], dict(enumerate(varied)), settings)
            colours = _colours(page.style, axes[0])
            runs = [[points[row] for row in rows] for rows in curve.seeds]
            _draw_over_tau(
                page, axes[0], runs, colours, quantities[:3], _last_tau(table), simulated
            )
            sources = _sources(table, settings[0], simulated)
            _draw_over_axis(page, axes[0], curve, colours, table, quantities, sources)
        return page.finish()


def _last_tau(table: Columns) -> str:
    times = np.unique(table["tau"])
    return labels.number(times[0], 3) if len(times) == 1 else labels.symbol("tau_max")


def _titles(table: Columns) -> dict[str, str]:
    """Labels for the table's quantities, with the times at which they are taken."""
    end = _last_tau(table)
    near = f"{end}/10"
    if np.ptp(table["tau"]) == np.ptp(table["tau_near"]) == 0:
        near = rf"$\tau$ = {labels.number(table['tau_near'][0], 3)}"
    return {
        "mean": rf"mean at $\tau$ = {end}",
        "cv": rf"CV at $\tau$ = {end}",
        "correlation": f"correlation of {near} and {end}",
        "paper_variance_error": rf"error of paper’s variance at $\tau$ = {end} (%)",
        "survival": rf"share that reach $\tau$ = {end}",
        "arrival": labels.QUANTITIES["arrival"],
    }


def _sources(table: Columns, settings: labels.Settings, simulated: bool) -> list[str]:
    # For expressions the paper's theory holds only near the target, and not at the last tau.
    theories = ["exact"] if has_expressions(settings) else THEORIES
    known = [theory for theory in theories if np.isfinite(table[f"mean_{theory}"]).any()]
    return ["simulation", *known] if simulated else known


def _colours(style: Style, axis: SweepAxis) -> list[str]:
    """For each step of the axis."""
    # The scale's last part is too faint on white.
    scale = mpl.colormaps[mpl.rcParams["image.cmap"]](np.linspace(0, 0.85, len(axis.steps)))
    return [
        style.get("colors", {}).get(curve_name(axis.keys, step), mpl.colors.to_hex(colour))
        for step, colour in zip(axis.steps, scale, strict=True)
    ]


def _draw_over_tau(
    page: Page,
    axis: SweepAxis,
    points: Sequence[Sequence[StoredEnsemble]],
    colours: Sequence[str],
    quantities: Sequence[str],
    last_tau: str,
    simulated: bool,
) -> None:
    """The upper row, for some steps of the axis. At each step, `points` has those of all seeds."""
    places = marks.spread_over(len(axis.steps), _MOST_CURVES).tolist()
    columns, most_tau = columns_of(axis.steps), most_tau_points(page.style)
    curves: dict[str, list[TauCurve]] = {quantity: [] for quantity in quantities}
    names = []
    for place in places:
        name = curve_name(axis.keys, axis.steps[place])
        runs = [point.curves().thinned(most_tau) for point in points[place]]
        where = {key: column[place] for key, column in columns.items()}
        for quantity in quantities:
            curves[quantity].append(_mean_over_seeds(name, runs, quantity, where, simulated))
        names.append(page.named(name, axis.statements(place), remarks(runs[0], ["exact"])))
    looks = [{"color": colours[place]} for place in places]
    line = None if simulated else "exact"
    page.legend([marks.curve_entry(look, simulated, line) for look in looks], names)

    titles = labels.QUANTITIES | {
        "correlation": rf"correlation with $\tau$ = {last_tau}",
        "survival": r"share that reach $\tau$",
    }
    for panel, (quantity, own) in zip(page.panels("abc", _HEIGHT), curves.items(), strict=True):
        for index, (curve, look) in enumerate(zip(own, looks, strict=True)):
            curve.draw(panel, look, shift=index / len(own), most=_SYMBOLS)
        log_y = quantity == "mean" and scales.needs_log(curve.heights for curve in own)
        axes_over_tau(panel, [curve.tau for curve in own], titles[quantity], log_y)
    if len(places) < len(axis.steps):
        page.footnote(f"(a) to (c) show {len(places)} of the {len(axis.steps):,} values.")


def _mean_over_seeds(
    name: str, runs: Sequence[EnsembleCurves], quantity: str, where: Varied, simulated: bool
) -> TauCurve:
    estimates = [over_tau(run.simulation, quantity) for run in runs]
    values, errors = over_seeds(*np.swapaxes(estimates, 0, 1))
    tau, exact = runs[0].simulation.tau, over_tau(runs[0].theories["exact"], quantity)[0]
    source = "simulation" if simulated else None
    return TauCurve(name, quantity, tau, source, values, errors, {"exact": exact}, where=where)


def _draw_over_axis(
    page: Page,
    axis: SweepAxis,
    curve: SweepCurve,
    colours: Sequence[str],
    table: Columns,
    quantities: Sequence[str],
    sources: Sequence[str],
) -> None:
    """The lower row: the table's quantities at every step of the axis."""
    titles, width = _titles(table), max(0.9, page.width / len(quantities) - 0.6)
    below = page.panels("defg"[: len(quantities)], _HEIGHT)
    for axes, quantity in zip(below, quantities, strict=True):
        panel = SweepPanel(page, axes, axis, width, is_overview=True)
        shown = panel.draw([curve], quantity, stored_values(table, quantity), sources, colours)
        axes.set_ylabel(titles[quantity])
        is_missing = np.isnan(shown["value" if "simulation" in sources else "exact"])
        if quantity == "correlation" and is_missing.any():
            page.footnote(
                f"No correlation at {is_missing.sum():,} of the {len(is_missing):,} values: over "
                "5% of the paths end earlier, or they do not vary."
            )
    panel.add_key([curve], sources)
