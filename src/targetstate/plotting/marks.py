"""How simulation and the theories are drawn, and what a reader must be told about them."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.path import Path

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.estimation.curves import LEAST_CV, EnsembleCurves, MomentCurves
from targetstate.keys import has_expressions
from targetstate.plotting.drawing import record
from targetstate.plotting.labels import number
from targetstate.plotting.rounding import rounded
from targetstate.plotting.style import SYMBOLS, Style, small, symbols
from targetstate.plotting.ticks import log_ticks

MEAN = r"mean $\overline{L}$"
VARIANCE = r"variance $\sigma_L^2$"
COVARIANCE = r"covariance $C$($\tau$, $\tau$′)"
NORMALIZED = r"$C$($\tau$, $\tau$′) / $C$($\tau$′, $\tau$′)"

THEORIES = {"paper": "paper’s theory", "exact": "exact theory"}
DASHES: dict[str, Any] = {"paper": "solid", "exact": (0, (3.5, 1.5))}

_ONE_ERROR = "± 1 s.e."
_STUBS = {
    "paper": "_",
    "exact": Path([(x, 0) for x in (-4, -2, -1, 1, 2, 4)], [Path.MOVETO, Path.LINETO] * 3),
}
# Of two curves further apart than this, the smaller would vanish on a linear axis.
_WIDEST_LINEAR_RATIO = 50
# In the paper's own figures, its formulas are off by up to 15%.
_FAR_OFF = 0.25


def shown_theories(ensemble: EnsembleCurves, exact: bool | None) -> dict[str, MomentCurves]:
    """The paper's theory, and the exact one if it is asked for or there is no other.

    For expressions the paper's holds only near the target, so by default it gives way.
    """
    if not ensemble.theories:
        return {}
    if exact is None and has_expressions(ensemble.settings):
        return {"exact": ensemble.theories["exact"]}
    exact = exact or "paper" not in ensemble.theories
    return {name: one for name, one in ensemble.theories.items() if name == "paper" or exact}


def remarks(ensemble: EnsembleCurves, theories: Collection[str]) -> list[str]:
    """Why a curve is missing, ends early or is not to be trusted."""
    found, simulation = [], ensemble.simulation
    if [*ensemble.theories] == ["exact"] and not has_expressions(ensemble.settings):
        found.append("exact theory, as the paper has no formula")
    for name in theories:
        if not ensemble.theories[name].converged:
            found.append(f"{THEORIES[name]} left out where it did not converge")
        elif not np.isfinite(ensemble.theories[name].mean).any():
            found.append(f"{THEORIES[name]} has no value")
        elif np.isnan((one := ensemble.theories[name]).variance[np.isfinite(one.mean)]).any():
            found.append("the variance becomes infinite")
    if [*theories] == ["paper"] and _is_far_off(ensemble.theories):
        found.append("paper’s theory far from the exact one")
    if ensemble.source is None:
        return found
    if not len(simulation.tau):
        return ["no track has a sample before its arrival"]
    tau, survival = (a[simulation.survival > 0] for a in (simulation.tau, simulation.survival))
    can_escape = ensemble.settings.get("escape") is not None
    if simulation.arrival < 1:
        found.append(f"{_percent(simulation.arrival)} arrive")
    if not len(tau):
        verb = "arrives and reaches" if can_escape else "reaches"
        found.append(rf"no path {verb} $\tau$ = {number(simulation.tau[0], 3)}")
    elif len(tau) < len(simulation.tau):
        found.append(rf"paths end at $\tau$ = {number(tau[-1], 3)}")
    elif survival[-1] < 0.9:
        share = _percent(survival[-1]) + " of those" * (simulation.arrival < 1)
        found.append(rf"{share} reach $\tau$ = {number(tau[-1], 3)}")
    if len(tau) and not np.isfinite(simulation.variance).any():
        found.append("too few paths for a variance")
    return [*found, *ensemble.notes]


def _is_far_off(theories: Mapping[str, MomentCurves]) -> bool:
    paper, exact = theories["paper"], theories["exact"]
    means, variances = far_off(paper.mean, exact.mean), far_off(paper.variance, exact.variance)
    return exact.converged and bool(np.any(means | variances & (exact.cv > LEAST_CV)))


def far_off(paper: FloatArray, exact: FloatArray) -> BoolArray:
    """Where a reader of the paper's line alone could take the simulation to be at fault."""
    return np.abs(paper - exact) > _FAR_OFF * np.abs(exact)


def _percent(share: float) -> str:
    return "over 99%" if share > 0.99 else f"{number(100 * share, 2)}%"


def circles(panel: Axes, x: FloatArray, y: FloatArray, error: FloatArray, **style: Any) -> None:
    """Estimates with their standard errors."""
    style = {"marker": "o", "mfc": "none"} | style
    panel.plot(x, y, linestyle="none", **style)
    gap = np.full(len(x), np.nan)
    bars = (np.column_stack(ends).ravel() for ends in ((x, x, gap), (y - error, y + error, gap)))
    panel.plot(*bars, color=style["color"], linewidth=0.6)


def thinned(
    values: FloatArray,
    shift: float = 0,
    most: float = SYMBOLS,
    evenly_in_log: bool = False,
    cut: int | None = None,
) -> IntArray:
    """Which values get a circle: about `most`. Different shifts below 1 keep equal curves visible.

    The first value always gets one, and so does that at the `cut`. Measurement error shows there:
    it is most of the first variance, and adds to a covariance at tau = tau' alone.
    """
    present = np.flatnonzero(np.isfinite(values))
    if len(present) <= most:
        return present
    if evenly_in_log:
        places = len(present) ** (1 - (np.arange(most + 1) + shift).clip(max=most) / most)
        spaced = present[places.round().astype(int) - 1]
    else:
        step = math.ceil(len(present) / most)
        spaced = present[::-1][int(shift * step) :: step]
    return np.union1d(spaced, [present[0], *present[present == cut]])


def theory_line(
    panel: Axes, x: FloatArray, y: FloatArray, theory: str, colour: Any, joined: bool = True
) -> None:
    """A value that no line would run through gets a short level one."""
    known = np.pad(np.isfinite(y), 1)
    alone = ~(known[:-2] | known[2:]) if joined else known[1:-1]
    if joined:
        panel.plot(x, y, color=colour, linestyle=DASHES[theory], linewidth=0.9)
    if (alone := alone & known[1:-1]).any():
        panel.plot(x[alone], y[alone], color=colour, ls="none", marker=_STUBS[theory], ms=12)


def over_tau(
    panel: Axes,
    ensemble: EnsembleCurves,
    theories: Mapping[str, MomentCurves],
    quantity: str,
    look: Mapping[str, Any],
    *,
    shift: float = 0,
    cut: int | None = None,
) -> None:
    """Draw and record a quantity of `MomentCurves.values`: circles, and a line for each theory."""
    name, tau = ensemble.settings["name"], ensemble.simulation.tau
    where = {"tau": tau} if cut is None else {"tau": tau, "tau_prime": tau[cut]}
    part = ... if cut is None else cut
    if ensemble.source:
        values, errors = (one[part] for one in ensemble.simulation.values(quantity))
        low, high = _asked(panel, "xlim") or (None, None)
        in_view = np.where((tau >= (low or 0)) & (tau <= (high or np.inf)), values, np.nan)
        is_log = (_asked(panel, "xscale") or panel.get_xscale()) == "log"
        kept = thinned(in_view, shift, symbols(style_of(panel)), is_log, cut)
        circles(panel, tau[kept], values[kept], errors[kept], **look)
        record(panel, name, ensemble.source, quantity, **where, value=values, se=errors)
    for theory, curves in theories.items():
        values = curves.values(quantity)[0][part]
        theory_line(panel, tau, values, theory, look["color"])
        record(panel, name, theory, quantity, **where, value=values)


def style_of(panel: Axes) -> Style:
    return getattr(panel.get_figure(root=True), "style", {})


def _asked(panel: Axes, key: str) -> Any:
    """What the style will set for this panel, once it is drawn."""
    style = style_of(panel)
    return style.get("panels", {}).get(panel.get_label(), {}).get(key, style.get(key))


def key(theories: Collection[str], sources: Collection[Any] = ("simulation",)) -> list[Line2D]:
    """Legend entries for the `source` of each ensemble, and for the theories."""
    entries = [
        Line2D([], [], color="k", ls="none", marker="o", mfc=fill, label=f"{text} {_ONE_ERROR}")
        for name, text, fill in (("simulation", "simulation", "none"), ("data", "measured", "k"))
        if name in sources
    ]
    for name, label in THEORIES.items():
        if name in theories:
            entries.append(Line2D([], [], color="k", linestyle=DASHES[name], label=label))
    return entries


def entry(label: str = "", **style: Any) -> Line2D:
    """A legend entry for one ensemble."""
    style = {"marker": "o", "mfc": "white"} | style
    return Line2D([], [], label=label, **style)


def entry_for(
    ensemble: EnsembleCurves, theories: Collection[str], look: Mapping[str, Any]
) -> Line2D:
    """With a circle only if there are estimates, and a line only if there is a theory."""
    dashes = DASHES[next(iter(theories))] if theories else "none"
    return entry(linestyle=dashes, **{**look} | ({} if ensemble.source else {"marker": "none"}))


def finite(arrays: Iterable[FloatArray]) -> FloatArray:
    values = np.concatenate([np.ravel(array) for array in arrays])
    return values[np.isfinite(values)]


def common_range(arrays: Iterable[FloatArray]) -> tuple[float, float]:
    """Limits that take in 0 and every value."""
    values = finite(arrays)
    ends = np.array([values.min(initial=0), values.max(initial=0)])
    low, high = rounded(ends, np.ptp(ends))
    return (low, high) if high > low else (0, 1)


def needs_log(arrays: Iterable[FloatArray]) -> bool:
    """Whether the largest values of the arrays are too far apart for one linear axis."""
    peaks = [peak for array in arrays if (peak := finite([array]).max(initial=0)) > 0]
    return bool(peaks) and max(peaks) / _WIDEST_LINEAR_RATIO > min(peaks)


def scale_y(panel: Axes, logarithmic: bool) -> None:
    """After drawing. A linear axis takes in 0, so that small differences look small."""
    if logarithmic:
        panel.set_yscale("log")
        log_ticks(panel.yaxis)
    elif rounded(panel.dataLim.y0, panel.dataLim.height) >= 0:
        panel.update_datalim([(0, 0)], updatex=False)
        panel.autoscale_view()
        panel.set_ylim(bottom=0 if panel.dataLim.y1 > 0 else None)


def scale_tau(panel: Axes, grids: list[FloatArray]) -> None:
    if not len(finite(grids)):
        say_empty(panel)
    elif needs_log(grids):
        panel.set_xscale("log")
        panel.set_xlim(finite(grids).min() / 1.3, finite(grids).max() * 1.3)
        log_ticks(panel.xaxis)
    else:
        panel.set_xlim(0, finite(grids).max() * 1.03)


def say_empty(panel: Axes, text: str = "no values") -> None:
    panel.text(0.5, 0.5, text, ha="center", va="center", size=small(), transform=panel.transAxes)
