"""How simulation and the theories are drawn, and what a reader must be told about them."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from targetstate.arrays import FloatArray
from targetstate.curves import Curves, EnsembleCurves
from targetstate.plotting.labels import number
from targetstate.plotting.style import PALETTE

MEAN = r"mean $\langle L\rangle$"
VARIANCE = r"variance $\sigma^2$"
COVARIANCE = r"covariance $C(\tau,\tau^\prime)$"

THEORIES = {"paper": "paper's theory", "exact": "exact theory"}
DASHES: dict[str, Any] = {"paper": "solid", "exact": (0, (3.5, 1.5))}

# A panel resolves no more, and 24 ensembles of full matrices would take a gigabyte.
MOST_TAU_POINTS = 250

_MARKERS = "os^D"
# Of two curves further apart than this, the smaller would vanish on a linear axis.
_WIDEST_LINEAR_RATIO = 50


def look(place: int) -> dict[str, Any]:
    """Colour and marker of a place in the palette. When colours repeat, the marker changes."""
    lap, colour = divmod(place, len(PALETTE))
    return {"color": PALETTE[colour], "marker": _MARKERS[lap % len(_MARKERS)]}


def shown_theories(ensemble: EnsembleCurves, exact: bool) -> dict[str, Curves]:
    """The paper's theory, and the exact one if it is asked for or there is no other."""
    exact = exact or "paper" not in ensemble.theories
    return {name: one for name, one in ensemble.theories.items() if name == "paper" or exact}


def remarks(ensemble: EnsembleCurves, theories: Collection[str]) -> list[str]:
    """Why a curve is missing, ends early or is not to be trusted."""
    found, simulation = [], ensemble.simulation
    if "paper" not in ensemble.theories:
        found.append("the paper has no formula")
    for name in theories:
        if not ensemble.theories[name].converged:
            found.append(f"{THEORIES[name]} not converged")
        elif not np.isfinite(ensemble.theories[name].mean).any():
            found.append(f"{THEORIES[name]} has no value")
    tau, survival = (a[simulation.survival > 0] for a in (simulation.tau, simulation.survival))
    if not len(tau):
        found.append(rf"no path reaches $\tau$ = {number(simulation.tau[0], 3)}")
    elif len(tau) < len(simulation.tau):
        found.append(rf"paths end at $\tau$ = {number(tau[-1], 3)}")
    elif survival[-1] < 0.9:
        found.append(rf"{number(100 * survival[-1], 2)}% reach $\tau$ = {number(tau[-1], 3)}")
    if len(tau) and not np.isfinite(simulation.variance).any():
        found.append("one path has no variance")
    return found


def circles(panel: Axes, x: FloatArray, y: FloatArray, error: FloatArray, **style: Any) -> None:
    """Estimates with their standard errors."""
    panel.plot(x, y, **({"linestyle": "none", "marker": "o", "mfc": "none"} | style))
    gap = np.full(len(x), np.nan)
    bars = (np.column_stack(ends).ravel() for ends in ((x, x, gap), (y - error, y + error, gap)))
    panel.plot(*bars, color=style["color"], linewidth=0.6)


def thinned(values: FloatArray, shift: float, most: int = 20) -> FloatArray:
    """Which values get a circle. Curves that coincide stay visible with different shifts below 1."""
    present = np.flatnonzero(np.isfinite(values))
    step = max(1, -(-len(present) // most))
    return present[::-1][int(shift * step) :: step][::-1]


def theory_line(panel: Axes, x: FloatArray, y: FloatArray, theory: str, colour: Any) -> None:
    # A line through one point would not show.
    marker = {"paper": "_", "exact": "x"}[theory] if np.isfinite(y).sum() == 1 else ""
    panel.plot(x, y, color=colour, linestyle=DASHES[theory], marker=marker, ms=7, linewidth=0.9)


def key(theories: Collection[str]) -> list[Line2D]:
    """Legend entries for simulation and the theories."""
    label = "simulation, ± 1 standard error"
    entries = [Line2D([], [], color="k", linestyle="none", marker="o", mfc="none", label=label)]
    for name, label in THEORIES.items():
        if name in theories:
            entries.append(Line2D([], [], color="k", linestyle=DASHES[name], label=label))
    return entries


def entry(label: str, **style: Any) -> Line2D:
    """A legend entry for one ensemble."""
    return Line2D([], [], **({"marker": "o", "mfc": "white", "label": label} | style))


def finite(arrays: Iterable[FloatArray]) -> FloatArray:
    values = np.concatenate([np.ravel(array) for array in arrays])
    return values[np.isfinite(values)]


def common_range(arrays: Iterable[FloatArray]) -> tuple[float, float]:
    """Limits that take in 0 and every value."""
    values = finite(arrays)
    low, high = values.min(initial=0), values.max(initial=0)
    return (low, high) if high > low else (0, 1)


def needs_log(arrays: Iterable[FloatArray]) -> bool:
    """Whether the largest values of the arrays are too far apart for one linear axis."""
    peaks = [peak for array in arrays if (peak := finite([array]).max(initial=0)) > 0]
    return bool(peaks) and max(peaks) / _WIDEST_LINEAR_RATIO > min(peaks)


def scale_y(panel: Axes, logarithmic: bool) -> None:
    """After drawing. A linear axis takes in 0, so that small differences look small."""
    if logarithmic:
        panel.set_yscale("log")
    elif panel.dataLim.y0 >= 0:
        panel.update_datalim([(0, 0)], updatex=False)
        panel.autoscale_view()
        panel.set_ylim(bottom=0 if panel.dataLim.y1 > 0 else None)


def scale_tau(panel: Axes, grids: list[FloatArray]) -> None:
    if needs_log(grids):
        panel.set_xscale("log")
        panel.set_xlim(finite(grids).min() / 1.3, finite(grids).max() * 1.3)
    else:
        panel.set_xlim(0, finite(grids).max() * 1.03)


def say_empty(panel: Axes, text: str = "no values") -> None:
    panel.text(0.5, 0.5, text, ha="center", va="center", size=8, transform=panel.transAxes)
