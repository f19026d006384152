"""The two-time covariance as an image."""

from collections.abc import Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from targetstate.arrays import FloatArray
from targetstate.estimation.curves import EnsembleCurves
from targetstate.plotting import labels, marks
from targetstate.plotting.style import MISSING, SEQUENTIAL, TAU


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
