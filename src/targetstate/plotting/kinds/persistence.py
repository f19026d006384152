"""How long differences between paths must last to show: cuts, and their end against persistence."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from targetstate.arrays import FloatArray
from targetstate.estimation.curves import EnsembleCurves
from targetstate.model.ensemble import model_of
from targetstate.paper.signature import Signature, signature
from targetstate.plotting import labels, marks
from targetstate.plotting.curves import TauCurve, axes_over_tau, remarks
from targetstate.plotting.drawing import record
from targetstate.plotting.kind import Content, nearest_points
from targetstate.plotting.page import Page
from targetstate.plotting.style import Look

_QUANTITY = "normalized_covariance"
# By its name in `Signature` and in the CSV, each limit's label and colour.
_LIMITS = {
    "homogeneous": ("limit without differences", "#B8B8B8"),
    "lasting": ("limit of differences for life", "#555555"),
}
_LIMIT_LINE: dict[str, Any] = {"linewidth": 2.5, "alpha": 0.55, "zorder": 0}
_SYMBOLS = 12


def draw(content: Content) -> Figure:
    """For each row of ensembles, the cuts and their ends."""
    page, curves = Page(content.style), content.curves()
    for index, row in enumerate(content.rows):
        ensembles = [curves[ensemble.name] for ensemble in row]
        _draw_row(
            page, ensembles, content.options["cuts"][0], labels.row_mark(index, len(content.rows))
        )
    limits = [
        marks.line_entry(label, color=colour, **_LIMIT_LINE) for label, colour in _LIMITS.values()
    ]
    sources = {ensemble.source for ensemble in curves.values()}
    if not all(ensemble.theories["exact"].is_absent for ensemble in curves.values()):
        sources.add("exact")
    page.legend([*marks.key(sources), *(limits if "exact" in sources else [])])
    return page.finish()


def _draw_row(page: Page, row: Sequence[EnsembleCurves], time: float | str, mark: str) -> None:
    changing = [ensemble for ensemble in row if ensemble.settings.get("persistence")]
    settings, tau = [ensemble.settings for ensemble in row], changing[0].simulation.tau
    cut = nearest_points([time], tau)[0]
    assert cut is not None
    looks = _looks(row, changing, page.style.get("colors", {}))
    page.heading(labels.shared([ensemble.settings for ensemble in changing]))
    names = page.names(settings, [remarks(each, ["exact"], on_formula=False) for each in row])
    entries = [
        marks.curve_entry(
            look, bool(each.source), None if each.theories["exact"].is_absent else "exact"
        )
        for each, look in zip(row, looks, strict=True)
    ]
    page.legend(entries, names)

    left, right = page.panels([f"a{mark}", f"b{mark}"], 1.75)
    for place, (ensemble, look) in enumerate(zip(row, looks, strict=True)):
        own = nearest_points([float(tau[cut])], ensemble.simulation.tau)[0]
        if own is None:
            continue
        curve = TauCurve.of(ensemble, {"exact": ensemble.theories["exact"]}, _QUANTITY, own)
        curve.draw(left, look, shift=place / len(row), most=_SYMBOLS)
        if (persistence := ensemble.settings.get("persistence")) and ensemble.source:
            x, value, error = np.array(
                [[persistence / tau[-1]], curve.values[-1:], curve.errors[-1:]]
            )
            marks.circles(right, x, value, error, **look)
            where = {"persistence": persistence, "tau": tau[-1], "tau_prime": tau[cut]}
            record(right, curve.name, ensemble.source, _QUANTITY, **where, value=value, se=error)
    persistences = [ensemble.settings["persistence"] for ensemble in changing]
    found = signature(changing[0].settings, persistences, tau, cut)
    _draw_theory(left, right, found, tau, cut)
    for name, (label, _) in _LIMITS.items():
        if np.isnan(getattr(found, name)).all() and np.isfinite(found.ends).any():
            page.footnote(
                f"(a{mark}) has no {label}: those paths would not all arrive, or not vary."
            )

    early = rf"$\tau$′ = {labels.number(tau[cut], 3)}"
    left.axvline(tau[cut], **marks.GUIDE)
    axes_over_tau(left, [tau], labels.QUANTITIES[_QUANTITY], log_y=False)
    page.title(left, early)
    page.title(right, rf"$\tau$ = {labels.number(tau[-1], 3)}", early)
    right.set(
        xscale="log",
        xlabel=rf"{labels.symbol('persistence')} / $\tau$",
        ylabel=labels.QUANTITIES[_QUANTITY],
    )


def _looks(
    row: Sequence[EnsembleCurves], changing: Sequence[EnsembleCurves], colours: Mapping[str, str]
) -> list[Look]:
    """Colours run with the persistence. An ensemble without one has that of its limit."""
    times = sorted({ensemble.settings["persistence"] for ensemble in changing})
    # The scale's ends are too like the limits, and too faint on white.
    scale = mpl.colormaps["plasma"](np.linspace(0.8, 0.1, len(times)))
    found = []
    for ensemble in row:
        settings = ensemble.settings
        if settings.get("persistence"):
            colour = mpl.colors.to_hex(scale[times.index(settings["persistence"])])
        else:
            colour = "#000000" if model_of(settings).drawn_parameters else "#808080"
        found.append({"color": colours.get(settings["name"], colour)})
    return found


def _draw_theory(left: Axes, right: Axes, found: Signature, tau: FloatArray, cut: int) -> None:
    for name, (_, colour) in _LIMITS.items():
        values = getattr(found, name)
        if np.isfinite(values).any():
            left.plot(tau, values, color=colour, **_LIMIT_LINE)
            right.plot(
                found.persistence[[0, -1]] / tau[-1], values[[-1, -1]], color=colour, **_LIMIT_LINE
            )
            record(left, name, "exact", _QUANTITY, tau=tau, tau_prime=tau[cut], value=values)
    marks.theory_line(right, found.persistence / tau[-1], found.ends, "exact", "k")
    where = {"persistence": found.persistence, "tau": tau[-1], "tau_prime": tau[cut]}
    record(right, "all", "exact", _QUANTITY, **where, value=found.ends)
