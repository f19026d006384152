"""How long differences between paths must last to show: cuts, and their end against persistence."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from targetstate.estimation.curves import EnsembleCurves
from targetstate.model.ensemble import model_of
from targetstate.paper.signature import Signature, signature
from targetstate.plotting import labels, marks
from targetstate.plotting.compose import side_by_side
from targetstate.plotting.curves import Shown, TauCurve, draw_curves, shown_in
from targetstate.plotting.kind import Content, nearest_points
from targetstate.plotting.panel import Panel, Series
from targetstate.plotting.style import own_look

_QUANTITY = "normalized_covariance"
# By its name in `Signature` and in the CSV, each limit's label and colour.
_LIMITS = {
    "homogeneous": ("limit without differences", "#B8B8B8"),
    "lasting": ("limit of differences for life", "#555555"),
}
_LIMIT_LINE: dict[str, Any] = {"linewidth": 2.5, "alpha": 0.55, "zorder": 0}
_SYMBOLS = 12


def draw(content: Content) -> Figure:
    return side_by_side(content, draw_panel, 1.75)


def draw_panel(panel: Panel, content: Content) -> None:
    shown, axes = shown_in(panel, content, ["exact"]), panel.axes
    changing = tuple(each.ensemble for each in shown if each.ensemble.settings.get("persistence"))
    _colour(shown, sorted({ensemble.settings["persistence"] for ensemble in changing}))
    tau = changing[0].simulation.tau
    [cut] = nearest_points(content.options["cuts"], tau)
    assert cut is not None
    ends = {"tau": tau[-1], "tau_prime": tau[cut]}
    if content.show == "cuts":
        draw_curves(panel, shown, _QUANTITY, [float(tau[cut])], _SYMBOLS)
    else:
        _draw_ends(panel, shown, ends)
    if not any(each.theories for each in shown):
        return

    found = content.once(_signature, changing, cut)
    x = found.persistence / tau[-1]
    if content.show == "ends":
        theory = Series(panel, "all", [], {"color": "k"}, [])
        theory.theories(
            _QUANTITY, x, {"exact": found.ends}, {"persistence": found.persistence, **ends}
        )
    for name, (label, colour) in _LIMITS.items():
        limit, values = Series(panel, name, [], {}, []), getattr(found, name)
        if np.isnan(values).all():
            if np.isfinite(found.ends).any():
                panel.note(f"There is no {label}: those paths would not all arrive, or not vary.")
            continue
        panel.key[label] = marks.line_entry(color=colour, **_LIMIT_LINE)
        if content.show == "cuts":
            axes.plot(tau, values, color=colour, **_LIMIT_LINE)
            limit.record("exact", _QUANTITY, tau, tau=tau, tau_prime=tau[cut], value=values)
            axes.set_ylim(top=max(axes.get_ylim()[1], 1.05 * np.nanmax(values)))
        else:
            axes.plot(x[[0, -1]], values[[-1, -1]], color=colour, **_LIMIT_LINE)
            if "section" not in content.options:
                # In a whole figure, the cuts have these numbers.
                limit.record("exact", _QUANTITY, tau[-1:], **ends, value=values[-1:])


def _signature(changing: Sequence[EnsembleCurves], cut: int) -> Signature:
    persistences = [ensemble.settings["persistence"] for ensemble in changing]
    return signature(changing[0].settings, persistences, changing[0].simulation.tau, cut)


def _draw_ends(panel: Panel, shown: Sequence[Shown], ends: dict[str, float]) -> None:
    for each in shown:
        ensemble, persistence = each.ensemble, each.ensemble.settings.get("persistence")
        if persistence and ensemble.source:
            [cut] = nearest_points([ends["tau_prime"]], ensemble.simulation.tau)
            curve, x = (
                TauCurve.of(ensemble, {}, _QUANTITY, cut),
                np.array([persistence / ends["tau"]]),
            )
            last, where = (
                (curve.values[-1:], curve.errors[-1:]),
                {"persistence": persistence, **ends},
            )
            each.series.estimates(ensemble.source, _QUANTITY, x, *last, where)
    panel.title = [labels.at_time(ends["tau"]), labels.at_time(ends["tau_prime"], "′")]
    xlabel = rf"{labels.symbol('persistence')} / $\tau$"
    panel.axes.set(xscale="log", xlabel=xlabel, ylabel=labels.QUANTITIES[_QUANTITY])


def _colour(shown: Sequence[Shown], times: list[float]) -> None:
    """Colours run with the persistence. An ensemble without one has that of its limit."""
    # The scale's ends are too like the limits, and too faint on white.
    scale = mpl.colormaps["plasma"](np.linspace(0.8, 0.1, len(times)))
    for each in shown:
        series, settings = each.series, each.ensemble.settings
        if settings.get("persistence"):
            colour = mpl.colors.to_hex(scale[times.index(settings["persistence"])])
        else:
            colour = "#000000" if model_of(settings).drawn_parameters else "#808080"
        series.look = {"color": colour} | own_look(series.name, series.panel.style)
