"""The two-time covariance as bands of colour, with a theory's contours at their edges."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.ticker import MaxNLocator

from targetstate.arrays import FloatArray
from targetstate.estimation.curves import EnsembleCurves, MomentCurves
from targetstate.keys import has_expressions
from targetstate.plotting import marks, scales
from targetstate.plotting.drawing import record
from targetstate.plotting.page import Page
from targetstate.plotting.rounding import rounded
from targetstate.plotting.style import MISSING

_KEY_NOTE = "A matrix has simulation in colour, and theory as lines at the same levels."
_GREY_NOTE = "Grey: fewer than two paths are that long, or the theory has no value."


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


def add_bar(page: Page, panel: Axes, colours: ScalarMappable) -> None:
    bar = page.colour_bar(colours, panel)
    bar.locator = scales.LevelLocator(levels_of(colours))
    scales.write_ticks_in_full(bar.ax.yaxis)
    bar.minorticks_off()


def covariances_to_scale(
    ensemble: EnsembleCurves, theories: Mapping[str, MomentCurves]
) -> list[Any]:
    """The covariances that a scale must take in."""
    # Far from the target, the paper's theory of expressions could leave the simulation one band.
    is_far_off = has_expressions(ensemble.settings) and ensemble.source
    near = [curves for name, curves in theories.items() if not (is_far_off and name == "paper")]
    return [curves.covariance for curves in (ensemble.simulation, *near)]


def _off_the_levels(matrix: FloatArray, colours: ScalarMappable) -> FloatArray:
    """A formula can equal a level over a whole strip. Rounding must not choose its band."""
    gap = float(rounded(np.diff(levels_of(colours)).min()))
    return rounded(matrix, gap) + 1e-7 * gap


def cell_edges(tau: FloatArray) -> FloatArray:
    """Halfway between the tau, which need not be evenly spaced."""
    middles = (np.append(0, tau[:-1]) + tau) / 2
    return np.append(middles, 2 * tau[-1] - middles[-1])


def draw_matrix(
    page: Page, panel: Axes, tau: FloatArray, matrix: FloatArray, colours: ScalarMappable
) -> None:
    """A row of the matrix is one tau'."""
    page.set_role(panel, "matrix")
    panel.set(xlabel=r"$\tau$", ylabel=r"$\tau$′")
    panel.spines[:].set_visible(True)
    if not np.isfinite(matrix).any():
        marks.say_empty(panel)
    if not len(tau):
        return
    edges = rounded(cell_edges(tau))
    if edges[0] <= edges[-1] / 100:
        # With many points, the first cell reaches to the target.
        edges[0] = 0
    values = _off_the_levels(matrix, colours)
    mesh = panel.pcolormesh(edges, edges, values, cmap=colours.cmap, rasterized=True)
    mesh.set_norm(colours.norm)
    panel.set(xlim=edges[[0, -1]], ylim=edges[[0, -1]])
    if not 2e-3 < edges[-1] < 9e3:
        # A shared power of ten would take the room of a title.
        for axis in (panel.xaxis, panel.yaxis):
            locator = MaxNLocator(2, steps=scales.ROUND_STEPS, min_n_ticks=1, prune="upper")
            axis.set_major_locator(locator)
            scales.write_ticks_in_full(axis)
    if np.isnan(matrix).any():
        page.footnote(_GREY_NOTE)


def make_logarithmic(panel: Axes, tau: FloatArray) -> None:
    """Both axes of a matrix, if its times span more than a decade."""
    if len(tau) and tau[-1] > 11 * tau[0]:
        limits = (tau[0], panel.get_xlim()[1])
        panel.set(xlim=limits, ylim=limits, xscale="log", yscale="log")


def _draw_contours(
    panel: Axes, tau: FloatArray, matrix: FloatArray, colours: ScalarMappable, **look: Any
) -> None:
    values, levels = _off_the_levels(matrix, colours), levels_of(colours)
    known = scales.finite([values])
    inside = levels[(levels > known.min(initial=np.inf)) & (levels < known.max(initial=-np.inf))]
    if len(tau) > 1 and len(inside):
        panel.contour(tau, tau, values, inside, linewidths=0.6, **look)


def draw_comparison(
    page: Page,
    panel: Axes,
    ensemble: EnsembleCurves,
    theories: Mapping[str, MomentCurves],
    colours: ScalarMappable,
    quantity: str = "covariance",
) -> None:
    """The estimate in colour, or else the first theory. Where a theory agrees, so do its lines."""
    tau, name = ensemble.simulation.tau, ensemble.settings["name"]
    sources = {ensemble.source: ensemble.simulation} if ensemble.source else {}
    for place, (source, curves) in enumerate({**sources, **theories}.items()):
        matrix, errors = curves.values(quantity)
        record_matrix(panel, name, source, quantity, tau, matrix, errors if curves.errors else None)
        if place == 0:
            draw_matrix(page, panel, tau, matrix, colours)
        if source in theories:
            ink = "w" if quantity == "covariance" else "k"
            look = {"colors": ink, "linestyles": [marks.DASHES[source]]}
            _draw_contours(panel, tau, matrix, colours, **look)
    add_bar(page, panel, colours)
    if ensemble.source and theories:
        page.footnote(_KEY_NOTE)


def record_matrix(
    panel: Axes,
    name: str,
    source: str,
    quantity: str,
    tau: FloatArray,
    matrix: FloatArray,
    errors: FloatArray | None,
) -> None:
    se = np.nan if errors is None else errors
    record(panel, name, source, quantity, tau=tau, tau_prime=tau[:, None], value=matrix, se=se)
