"""A map of the error of the paper's formulas."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from targetstate.arrays import Columns
from targetstate.plotting.drawing import record
from targetstate.plotting.kind import Content
from targetstate.plotting.marks import entry, line_entry
from targetstate.plotting.matrices import coloured
from targetstate.plotting.page import Page
from targetstate.plotting.rounding import rounded
from targetstate.plotting.style import MISSING, small

_LEVELS = (0.001, 0.01, 0.05, 0.2, 1)
_BOUNDARY: dict[str, Any] = {"color": "k", "linewidth": 0.9}
_FIG_3: dict[str, Any] = {"marker": "*", "ms": 8, "mfc": "white", "color": "k", "linestyle": "none"}


def draw(content: Content) -> Figure:
    """The table has a row for each alpha and D of a grid, and D changes fastest."""
    table = content.shared["validity"]
    page = Page(content.style)
    page.heading(["Error of the paper’s formulas", r"$\beta$ = 0", r"$\gamma$ = 1", r"$\tau$ = 1"])
    panels = page.panels("ab", 2.4, 2 if page.width > 5 else 1, role="map", share_y=True)
    for panel, quantity in zip(panels, ("mean", "variance"), strict=True):
        image = _draw_map(panel, table, quantity)
        page.title(panel, quantity)
        panel.set_ylabel("noise strength $D$")
        where = {key: table[key] for key in ("alpha", "beta", "D")}
        for column in (f"{quantity}_error", "force_to_noise"):
            record(panel, "validity", "exact", column, **where, value=table[column])
    bar = page.colour_bar(image, panel, label="|formula / exact − 1|")
    bar.set_ticks(_LEVELS, labels=[f"{100 * level:g}%" for level in _LEVELS])
    bar.ax.yaxis.labelpad = 0
    entries: list[Artist] = [
        line_entry("regime boundary", **_BOUNDARY),
        line_entry("force = noise at the mean", linestyle="dashed", **_BOUNDARY),
        entry(r"Fig. 3, $\beta$ = 0", **_FIG_3),
    ]
    if np.isnan(table["mean_error"]).any():
        entries.append(Patch(color=MISSING, label="no value"))
    page.legend(entries)
    return page.finish()


def _draw_map(panel: Axes, table: Columns, quantity: str) -> ScalarMappable:
    exponents, D = np.unique(table["alpha"] - table["beta"]), np.unique(table["D"])
    error, ratio = (
        table[column].reshape(len(exponents), -1).T
        for column in (f"{quantity}_error", "force_to_noise")
    )
    # A value that equals a level is moved off it, so that rounding does not choose its side.
    error = np.ma.masked_invalid(rounded(np.abs(error)) * (1 + 1e-7))
    log_D, balance = rounded(np.log10(D), 10), rounded(np.log(ratio), 1) + 1e-7
    colours = coloured(_LEVELS, "YlOrRd", "both")
    image = panel.pcolormesh(exponents, log_D, error, cmap=colours.cmap, rasterized=True)
    image.set_norm(colours.norm)
    panel.contour(exponents, log_D, balance, [0], colors="k", linewidths=0.9, linestyles="--")
    for boundary in (-1, 0):
        panel.axvline(boundary, **_BOUNDARY)
    for centre, text in ((-2, "force"), (-0.5, r"force, if $D\to0$"), (0.5, "noise")):
        panel.text(
            centre, 1.015, text, ha="center", size=small(), transform=panel.get_xaxis_transform()
        )
    panel.plot(-1, np.log10(0.2), **_FIG_3)
    powers = range(int(np.ceil(log_D[0])), int(log_D[-1]) + 1)
    panel.set_yticks(powers, [f"$10^{{{power}}}$" for power in powers])
    panel.set_xlabel(r"$\alpha-\beta$")
    panel.spines[:].set_visible(True)
    return image
