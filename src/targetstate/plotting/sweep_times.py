"""A panel with a curve over tau for each step along a sweep's axis."""

from collections.abc import Sequence

import matplotlib as mpl
import numpy as np

from targetstate.arrays import spread_over
from targetstate.estimation.curves import EnsembleCurves
from targetstate.estimation.stored import StoredEnsemble
from targetstate.keys import curve_name
from targetstate.model.ensemble import tau_of
from targetstate.paper.point_values import over_tau
from targetstate.paper.sweep_values import over_seeds, places_on_grid
from targetstate.plotting import labels, scales
from targetstate.plotting.curves import TauCurve, axes_over_tau, theories_of
from targetstate.plotting.kind import Content
from targetstate.plotting.panel import Panel
from targetstate.plotting.remarks import remarks
from targetstate.plotting.style import SEQUENTIAL, Look, own_look
from targetstate.plotting.sweep_axis import SweepAxis, Varied, columns_of

_MOST_CURVES = 9
# Fewer than elsewhere, since the panel holds many curves.
_SYMBOLS = 10


def looks_along(axis: SweepAxis, panel: Panel) -> list[Look]:
    """For each step of the axis, a colour of the style's map."""
    colours = mpl.colormaps[panel.style.get("colormap", SEQUENTIAL)]
    # The scale's last part is too faint on white.
    scale = colours(np.linspace(0, 0.85, len(axis.steps)))
    return [
        {"color": mpl.colors.to_hex(colour)} | own_look(curve_name(axis.keys, step), panel.style)
        for step, colour in zip(axis.steps, scale, strict=True)
    ]


def draw_over_tau(
    panel: Panel, content: Content, points: Sequence[StoredEnsemble], varied: Sequence[Varied]
) -> list[int]:
    """Each curve is the mean over its seeds. Gives their number at each step."""
    options, quantity = content.options, content.options["y"]
    axis = SweepAxis.ascending([*options["x"], *options["by"]], varied)
    steps, columns, looks = axis.places_of(varied), columns_of(axis.steps), looks_along(axis, panel)
    places, curves = spread_over(len(axis.steps), _MOST_CURVES).tolist(), []
    for index, place in enumerate(places):
        own = [point for point, step in zip(points, steps, strict=True) if step == place]
        times = tau_of(own[0].settings)[places_on_grid(options["times"], own[0].settings)].tolist()
        runs = [*content.of(own, cuts=times).curves().values()]
        where = {key: column[place] for key, column in columns.items()}
        curves.append(_mean_over_seeds(content, runs, times, where))
        name = curve_name(axis.keys, axis.steps[place])
        said = remarks(runs[0], content.theories(["exact"]))
        series = panel.series(name, axis.statements(place), looks[place], said)
        curves[-1].draw(series, index / len(places), _SYMBOLS)
    cuts = {labels.at_time(each.tau[each.cut], "′") for each in curves if each.cut is not None}
    panel.title = [*cuts]
    if len(cuts) > 1:
        panel.title = [rf"$\tau$′ = {options['times']['tau_prime']} of {labels.symbol('tau_max')}"]
    log_y = quantity in ("mean", "variance") and scales.needs_log(each.heights for each in curves)
    axes_over_tau(panel.axes, [each.tau for each in curves], labels.QUANTITIES[quantity], log_y)
    if len(places) < len(axis.steps):
        panel.note(f"The curves are {len(places)} of the {len(axis.steps):,} values.")
    return np.bincount(steps).tolist()


def _mean_over_seeds(
    content: Content, runs: Sequence[EnsembleCurves], times: Sequence[float], where: Varied
) -> TauCurve:
    options, quantity = content.options, content.options["y"]
    tau = runs[0].simulation.tau
    cut = int(np.searchsorted(tau, times[0])) if times else None
    estimates = [over_tau(run.simulation, quantity, cut or 0) for run in runs]
    values, errors = over_seeds(*np.swapaxes(estimates, 0, 1))
    theories = theories_of(content, runs[0], ["exact"]).items()
    lines = {name: over_tau(theory, quantity, cut or 0)[0] for name, theory in theories}
    source = "simulation" if options["simulate"] else None
    return TauCurve(quantity, tau, source, values, errors, lines, cut, where)
