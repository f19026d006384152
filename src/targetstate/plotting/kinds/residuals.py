"""Simulation minus each theory, in standard errors: a strip of colour for each ensemble."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from targetstate.paper.comparison_curves import ResidualCurve, residual_curves
from targetstate.plotting import labels, matrices
from targetstate.plotting.drawing import record
from targetstate.plotting.kind import Content
from targetstate.plotting.page import Page
from targetstate.plotting.style import DIVERGING, small
from targetstate.theory.tables import caveat_of

_LEVELS = (-16, -8, -4, -2, 2, 4, 8, 16)
_GREY_NOTE = "Grey: too few paths, tails too heavy to test, or no converged theory."
_LONGEST_NAME = 36


def draw(content: Content) -> Figure:
    # By theory, by ensemble and by quantity.
    strips: dict[str, dict[str, dict[str, ResidualCurve]]] = {name: {} for name in labels.THEORIES}
    grids = {}
    for ensemble in content.ensembles:
        tables = ensemble.moment_tables()
        curves = ensemble.curves(tables)
        grids[ensemble.name] = curves.simulation.tau
        for theory, by_name in strips.items():
            by_name[ensemble.name] = residual_curves(tables, curves, theory)

    page = Page(content.style)
    page.footnote(
        "The number beside a strip is its largest magnitude.", "Chance alone often gives 2 to 4."
    )
    for ensemble in content.ensembles:
        if caveat := caveat_of(ensemble.settings):
            page.footnote(labels.literal(f"{ensemble.name}: {caveat}."))
    for letters, (theory, ensembles) in zip(("abc", "def"), strips.items(), strict=True):
        names = [", ".join(page.named(name, [_short(name)])) for name in ensembles]
        page.line([f"simulation − {labels.THEORIES[theory]}"], fontweight="bold")
        height = max(1.25 * small() / 72 * len(names), 1.1)
        # The names take the room of a panel.
        columns = 3 if page.width > 4.5 * max(1.2, *map(page.ruler.width_of, names)) else 1
        panels = page.panels(letters, height, columns, role="map", share_y=True)
        for panel, (quantity, heading) in zip(
            panels, labels.CHECKED_QUANTITIES.items(), strict=True
        ):
            rows = {name: strip[quantity] for name, strip in ensembles.items()}
            image = _draw_strips(panel, [*rows.values()])
            for name, row in rows.items():
                what = f"{quantity}_residual"
                record(panel, name, theory, what, tau=grids[name], value=row.z)
                if np.isnan(row.z).any():
                    page.footnote(_GREY_NOTE)
            panel.set_yticks(range(len(names)), names)
            page.title(panel, heading)
        bar = page.colour_bar(image, panel, label="standard errors")
        bar.set_ticks(_LEVELS, labels=[labels.number(float(level)) for level in _LEVELS])
    return page.finish()


def _short(name: str) -> str:
    half = _LONGEST_NAME // 2
    return labels.literal(
        name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"
    )


def _draw_strips(panel: Axes, strips: list[ResidualCurve]) -> ScalarMappable:
    # Ensembles can differ in their number of points, so each is spread over the same columns.
    columns = max(len(strip.z) for strip in strips)
    centres = (np.arange(columns) + 0.5) / columns
    z = np.array([strip.z[(centres * len(strip.z)).astype(int)] for strip in strips])
    extent = (0, 1, len(strips) - 0.5, -0.5)
    colours = matrices.coloured(_LEVELS, DIVERGING, "both")
    image = panel.imshow(z, colours.cmap, extent=extent, aspect="auto", interpolation="none")
    image.set_norm(colours.norm)
    panel.hlines(np.arange(1, len(strips)) - 0.5, 0, 1, color="white", linewidth=0.8)
    for row, strip in enumerate(strips):
        text = _in_four_characters(strip.largest)
        look: dict[str, Any] = {"ha": "right", "va": "center", "size": small()}
        panel.annotate(text, (1, row), (2.6 * small(), 0), textcoords="offset points", **look)
    panel.spines[:].set_visible(True)
    panel.tick_params(axis="y", length=0)
    panel.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
    panel.set_xlabel(r"$\tau/\tau_\mathrm{max}$", labelpad=1)
    return image


def _in_four_characters(z: float) -> str:
    if np.isnan(z):
        return ""
    if z > 999:
        return ">999"
    return f"{z:.0f}" if z >= 99.95 else f"{z:.1f}"
