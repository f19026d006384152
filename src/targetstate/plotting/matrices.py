"""The two-time covariance as bands of colour, with a theory's contours at their edges."""

from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.ticker import MaxNLocator

from targetstate.arrays import FloatArray
from targetstate.keys import has_expressions
from targetstate.plotting import labels, marks, scales
from targetstate.plotting.curves import Shown
from targetstate.plotting.drawing import record
from targetstate.plotting.panel import Panel, sentence
from targetstate.plotting.rounding import rounded
from targetstate.plotting.style import DIVERGING, MISSING

_KEY_NOTE = "A matrix has {} in colour, and theory as lines at the same levels."
_GREY_NOTE = "Grey: fewer than two paths are that long, or the theory has no value."
# The middle band is a cut that neither decays nor grows.
_RATIOS = (0.2, 0.3, 0.5, 0.8, 1.25, 2, 3, 5)
# In standard errors. The middle band holds two thirds of what chance gives.
_RESIDUALS = (-16, -8, -4, -2, -1, 1, 2, 4, 8, 16)
_TITLES = {"covariance": r"$C$($\tau$, $\tau$′)"}


def bands(matrices: Iterable[FloatArray]) -> ScalarMappable:
    """About ten round levels that take in 0 and every value, in the style's colours."""
    low, high = scales.common_range(matrices)
    # Noise about a covariance of 0 does not earn a band of its own.
    is_cut = low < 0 and -low < high / 5
    levels = MaxNLocator(12, steps=scales.ROUND_STEPS).tick_values(0 if is_cut else low, high)
    return coloured(levels, mpl.rcParams["image.cmap"], "min" if is_cut else "neither")


def coloured(levels: Sequence[float], colours: str, extend: Any) -> ScalarMappable:
    """A band of the colour map between each two levels, and grey where there is no value."""
    palette = mpl.colormaps[colours].with_extremes(bad=MISSING)
    return ScalarMappable(BoundaryNorm(levels, palette.N, extend=extend), palette)


def levels_of(colours: ScalarMappable) -> FloatArray:
    assert isinstance(colours.norm, BoundaryNorm)
    return colours.norm.boundaries


def in_standard_errors() -> ScalarMappable:
    return coloured(_RESIDUALS, DIVERGING, "both")


def add_bar(panel: Panel, colours: ScalarMappable, **look: Any) -> None:
    ticks = {"ticks": scales.LevelLocator(levels_of(colours)), "format": scales.in_full()}
    panel.bar = {"mappable": colours, **ticks, **look}


def covariances_to_scale(shown: Shown) -> list[FloatArray]:
    """The covariances that a scale must take in."""
    # Far from the target, the paper's theory of expressions could leave the simulation one band.
    ensemble, theories = shown.ensemble, shown.theories.items()
    is_far_off = has_expressions(ensemble.settings) and ensemble.source
    near = [curves for name, curves in theories if not (is_far_off and name == "paper")]
    return [curves.covariance for curves in (ensemble.simulation, *near)]


def only(panel: Panel, shown: Sequence[Shown], name: str) -> Shown:
    """The ensemble of this name, which a title names in place of the panel's legend."""
    [found] = [each for each in shown if each.series.name == name]
    series, panel.curves = found.series, []
    if series.remarks:
        panel.remarks[series.name] = sentence(series.label, series.remarks)
    return found


def _off_the_levels(matrix: FloatArray, colours: ScalarMappable) -> FloatArray:
    """A formula can equal a level over a whole strip. Rounding must not choose its band."""
    gap = float(rounded(np.diff(levels_of(colours)).min()))
    return rounded(matrix, gap) + 1e-7 * gap


def cell_edges(tau: FloatArray) -> FloatArray:
    """Halfway between the tau, which need not be evenly spaced."""
    middles = (np.append(0, tau[:-1]) + tau) / 2
    return np.append(middles, 2 * tau[-1] - middles[-1])


def draw_matrix(panel: Panel, tau: FloatArray, matrix: FloatArray, colours: ScalarMappable) -> None:
    """A row of the matrix is one tau'."""
    axes, panel.role = panel.axes, "matrix"
    add_bar(panel, colours)
    axes.set(xlabel=r"$\tau$", ylabel=r"$\tau$′")
    axes.spines[:].set_visible(True)
    if not np.isfinite(matrix).any():
        marks.say_empty(axes)
    if not len(tau):
        return
    edges = rounded(cell_edges(tau))
    if edges[0] <= edges[-1] / 100:
        # With many points, the first cell reaches to the target.
        edges[0] = 0
    values = _off_the_levels(matrix, colours)
    mesh = axes.pcolormesh(edges, edges, values, cmap=colours.cmap, rasterized=True)
    mesh.set_norm(colours.norm)
    axes.set(xlim=edges[[0, -1]], ylim=edges[[0, -1]])
    if not 2e-3 < edges[-1] < 9e3:
        # A shared power of ten would take the room of a title.
        for axis in (axes.xaxis, axes.yaxis):
            locator = MaxNLocator(2, steps=scales.ROUND_STEPS, min_n_ticks=1, prune="upper")
            axis.set_major_locator(locator)
            scales.write_ticks_in_full(axis)
    if np.isnan(matrix).any():
        panel.explanations.append(_GREY_NOTE)


def _draw_contours(
    panel: Axes, tau: FloatArray, matrix: FloatArray, colours: ScalarMappable, **look: Any
) -> None:
    values, levels = _off_the_levels(matrix, colours), levels_of(colours)
    known = scales.finite([values])
    inside = levels[(levels > known.min(initial=np.inf)) & (levels < known.max(initial=-np.inf))]
    if len(tau) > 1 and len(inside):
        panel.contour(tau, tau, values, inside, linewidths=0.6, **look)


def draw_comparison(
    panel: Panel, shown: Shown, quantity: str = "covariance", colours: ScalarMappable | None = None
) -> None:
    """The estimate in colour, or else the first theory. Where a theory agrees, so do its lines."""
    ensemble, theories, axes = shown.ensemble, shown.theories, panel.axes
    tau, is_ratio = ensemble.simulation.tau, quantity != "covariance"
    if colours is None:
        colours = (
            coloured(_RATIOS, "PuOr_r", "both") if is_ratio else bands(covariances_to_scale(shown))
        )
    sources = {ensemble.source: ensemble.simulation} if ensemble.source else {}
    sources |= theories
    draw_matrix(
        panel, tau, next(iter(sources.values()), ensemble.simulation).values(quantity)[0], colours
    )
    for source, curves in sources.items():
        matrix, errors = curves.values(quantity)
        record_matrix(shown, source, quantity, matrix, errors if curves.errors else np.nan)
        if source in theories:
            dashes = panel.style.get("linestyles", {}).get(source, marks.DASHES[source])
            _draw_contours(
                axes, tau, matrix, colours, colors="k" if is_ratio else "w", linestyles=[dashes]
            )
            if "linestyle" not in shown.series.look:
                panel.key[labels.THEORIES[source]] = marks.line_entry(color="k", linestyle=dashes)
    if is_ratio and len(tau) and tau[-1] > 11 * tau[0]:
        # The ratio tells most where the two times are far apart.
        limits = (tau[0], axes.get_xlim()[1])
        axes.set(xlim=limits, ylim=limits, xscale="log", yscale="log")
    if ensemble.source and theories:
        panel.explanations.append(_KEY_NOTE.format(ensemble.source))
    panel.title = [_TITLES.get(quantity) or labels.QUANTITIES[quantity], *shown.series.label]


def record_matrix(shown: Shown, source: str, quantity: str, matrix: FloatArray, se: Any) -> None:
    series, tau = shown.series, shown.ensemble.simulation.tau
    where = {"tau": tau, "tau_prime": tau[:, None], "value": matrix, "se": se}
    record(series.panel.axes, series.name, source, quantity, **where)
