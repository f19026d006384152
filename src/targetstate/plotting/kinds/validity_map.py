"""A map of the error of the paper's formulas."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from targetstate.arrays import FloatArray
from targetstate.plotting import matrices, scales
from targetstate.plotting.compose import Part, Section, compose
from targetstate.plotting.drawing import record
from targetstate.plotting.kind import Content
from targetstate.plotting.marks import area_entry, entry, line_entry
from targetstate.plotting.panel import Panel
from targetstate.plotting.rounding import rounded
from targetstate.plotting.style import MISSING, PALETTE, small

_LEVELS = (0.001, 0.01, 0.05, 0.2, 1)
_BOUNDARY: dict[str, Any] = {"color": "k", "linewidth": 1.0, "linestyle": ":"}
_BALANCE: dict[str, Any] = {"color": PALETTE[0], "linewidth": 1.2}
_FIG_3: dict[str, Any] = {"marker": "*", "ms": 8, "mfc": "white", "color": "k", "linestyle": "none"}
# The table is interpolated to so many points for each of its own.
_FINER = 8


def draw(content: Content) -> Figure:
    shown = zip("ab", content.options["show"], strict=False)
    parts = [Part(draw_panel, content.of([], show=[show]), name) for name, show in shown]
    columns = 1 if content.style.get("width_mm", np.inf) < 127 else 2
    return compose(content.style, [Section([parts], 2.4, columns, share=("y", "bar"))])


def draw_panel(panel: Panel, content: Content) -> None:
    """The table has a row for each alpha and D of a grid, and D changes fastest."""
    table, quantity, axes, panel.role = content.shared["validity"], content.show, panel.axes, "map"
    panel.heading = [
        "Error of the paper’s formulas",
        r"$\beta$ = 0",
        r"$\gamma$ = 1",
        r"$\tau$ = 1",
    ]
    panel.title, columns = [quantity], (f"{quantity}_error", "force_to_noise")
    where = {key: table[key] for key in ("alpha", "beta", "D")}
    for column in columns:
        record(axes, "validity", "exact", column, **where, value=table[column])

    exponents, log_D = (
        np.unique(table["alpha"] - table["beta"]),
        rounded(np.log10(np.unique(table["D"])), 10),
    )
    error, ratio = (table[column].reshape(len(exponents), -1).T for column in columns)
    colours = matrices.coloured(_LEVELS, "YlOrRd", "both")
    axes.set_facecolor(MISSING)
    # The formulas change at 0, so nothing is interpolated across it.
    for side in (exponents < 0, exponents >= 0):
        if side.sum() > 1:
            x, y, size = _interpolated(exponents[side], log_D, error[:, side])
            # A value that equals a level is moved off it, lest rounding choose its side.
            values = np.ma.masked_invalid(rounded(size) * (1 + 1e-7))
            axes.contourf(
                x, y, values, _LEVELS, cmap=colours.cmap, norm=colours.norm, extend="both"
            )
    balance = rounded(np.log(ratio), 1) + 1e-7
    axes.contour(exponents, log_D, balance, [0], colors=_BALANCE["color"], linewidths=1.2)
    for boundary in (-1, 0):
        axes.axvline(boundary, **_BOUNDARY)
    for centre, text in ((-2, "force"), (-0.5, r"force, if $D\to0$"), (0.5, "noise")):
        axes.text(
            centre, 1.015, text, ha="center", size=small(), transform=axes.get_xaxis_transform()
        )
    axes.plot(-1, np.log10(0.2), **_FIG_3)
    powers = range(int(np.ceil(log_D[0])), int(log_D[-1]) + 1)
    axes.set_yticks(powers, [f"$10^{{{power}}}$" for power in powers])
    axes.set(xlabel=r"$\alpha-\beta$", ylabel="noise strength $D$")
    axes.spines[:].set_visible(True)
    matrices.add_bar(panel, colours, label="|formula / exact − 1|", format=scales.in_full("%", 100))
    panel.key["regime boundary"] = line_entry(**_BOUNDARY)
    panel.key["force = noise at the mean"] = line_entry(**_BALANCE)
    panel.key[r"Fig. 3, $\beta$ = 0"] = entry(**_FIG_3)
    if np.isnan(error).any():
        panel.key["no value"] = area_entry(color=MISSING)


def _interpolated(x: FloatArray, y: FloatArray, error: FloatArray) -> tuple[FloatArray, ...]:
    """The size of the error on a finer grid. With its sign, it is smooth where it passes 0."""
    fine_x, fine_y = (
        np.interp(np.arange(0, len(z) - 0.99, 1 / _FINER), range(len(z)), z) for z in (x, y)
    )
    rows = np.array([np.interp(fine_x, x, row) for row in error])
    return fine_x, fine_y, np.abs([np.interp(fine_y, y, column) for column in rows.T]).T
