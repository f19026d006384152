"""The two-time covariance as images: simulation, theory and their difference."""

from collections.abc import Sequence
from string import ascii_lowercase

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from targetstate.arrays import FloatArray
from targetstate.curves import EnsembleCurves
from targetstate.plotting import labels, marks
from targetstate.plotting.page import Page, title
from targetstate.plotting.style import DIVERGING, GREY, MISSING, PAGE, SEQUENTIAL, TAU, styled

_LEFT, _GAP, _BAR = 0.62, 0.2, 0.6


def draw_matrix(
    panel: Axes, tau: FloatArray, matrix: FloatArray, norm: Normalize, colours: str = SEQUENTIAL
) -> AxesImage:
    half = (tau[1] - tau[0] if len(tau) > 1 else tau[0]) / 2
    low, high = tau[0] - half, tau[-1] + half
    image = panel.imshow(
        matrix,
        cmap=mpl.colormaps[colours].with_extremes(bad=MISSING),
        norm=norm,
        origin="lower",
        extent=(low, high, low, high),
        aspect="auto",
        interpolation="none",
    )
    # With many points the axes start half a cell early, at the target, where every covariance is 0.
    panel.set_facecolor(image.cmap(norm(0.0)))
    panel.set(xlim=(low * (len(tau) < 50), high), ylim=(low * (len(tau) < 50), high), xlabel=TAU)
    for axis in (panel.xaxis, panel.yaxis) if not 2e-3 < high < 9e3 else ():
        # A shared power of ten would run into the title.
        axis.set_major_locator(MaxNLocator(2, steps=[1, 2, 5, 10], min_n_ticks=1, prune="upper"))
        axis.set_major_formatter(lambda value, _: labels.number(float(value)))
    panel.spines[:].set_visible(True)
    if not np.isfinite(matrix).any():
        marks.say_empty(panel)
    return image


def missing_notes(ensembles: Sequence[EnsembleCurves]) -> list[str]:
    missing = any(np.isnan(one.simulation.covariance).any() for one in ensembles)
    return ["Grey: fewer than two paths are that long, or the theory has no value."] * missing


@styled
def matrices_figure(ensembles: Sequence[EnsembleCurves], exact: bool) -> Figure:
    """A row for each ensemble. Within it, covariances share a scale, and so do differences."""
    page, settings = Page(), [one.settings for one in ensembles]
    page.line(labels.shared(settings))
    names = labels.distinctions(settings)
    for letter, ensemble, name in zip(ascii_lowercase, ensembles, names, strict=False):
        theories = marks.shown_theories(ensemble, exact)
        page.text(0.08, f"({letter})", fontweight="bold")
        heading = page.wrapped([*name, *marks.remarks(ensemble, theories)], PAGE - 2.4, 9)
        if error := marks.finite([ensemble.simulation.errors["covariance"]]).max(initial=0):
            scale = f"standard errors up to {labels.number(error, 2)}"
            page.text(PAGE - _BAR, scale, ha="right", size=8, color=GREY)
        page.depth += page.text(0.34, heading) + 0.24

        tau, simulated = ensemble.simulation.tau, ensemble.simulation.covariance
        values = {"simulation": simulated}
        values |= {marks.THEORIES[key]: one.covariance for key, one in theories.items()}
        differences = {
            f"simulation − {k}": simulated - one.covariance for k, one in theories.items()
        }
        largest = np.abs(marks.common_range(list(differences.values()))).max()
        groups = (
            (
                values,
                Normalize(*marks.common_range(list(values.values()))),
                SEQUENTIAL,
                marks.COVARIANCE,
            ),
            (differences, Normalize(-largest, largest), DIVERGING, ""),
        )
        count = len(values) + len(differences)
        side, left = (PAGE - _LEFT - 2 * _BAR - count * _GAP + _GAP) / count, _LEFT
        for matrices, norm, colours, quantity in groups:
            for text, matrix in matrices.items():
                panel = page.panel(left, side, side)
                image = draw_matrix(panel, tau, matrix, norm, colours)
                title(panel, text if count == 3 else text.replace("simulation −", "sim. −"))
                panel.tick_params(labelleft=left == _LEFT)
                panel.set(xlabel=r"$\tau$", ylabel=r"$\tau$′" if left == _LEFT else "")
                left += side + _GAP
            page.colour_bar(image, panel, label=quantity)
            left += _BAR
        page.depth += side + 0.44
    page.line(missing_notes(ensembles), size=8)
    return page.finish()
