"""Simulation minus each theory, in standard errors: a strip of colour for each ensemble."""

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from targetstate.plotting import marks
from targetstate.plotting.kind import Content, FigureKind
from targetstate.plotting.page import Page, letter, title
from targetstate.plotting.style import DIVERGING, MISSING, PAGE, literal
from targetstate.validation.views import ResidualCurve, residual_curves

_HEADINGS = {
    "mean": marks.MEAN,
    "variance": marks.VARIANCE,
    "covariance": r"covariance $C(\tau,\tau_\mathrm{middle})$",
}
_LEVELS = (-16, -8, -4, -2, 2, 4, 8, 16)
_ROW, _GAP, _BAR = 0.135, 0.4, 0.55
_LONGEST_NAME = 36


def draw(content: Content) -> Figure:
    # By theory, by ensemble and by quantity.
    strips: dict[str, dict[str, dict[str, ResidualCurve]]] = {name: {} for name in marks.THEORIES}
    for ensemble in content.ensembles:
        tables = ensemble.moment_tables()
        curves = ensemble.curves(tables)
        for theory, by_name in strips.items():
            by_name[ensemble.name] = residual_curves(tables, curves, theory)

    page, letters = Page(), iter("abcdef")
    has_gaps = False
    for theory, ensembles in strips.items():
        names = [_short(name) for name in ensembles]
        left = max(page.width_of(name, 7.5) for name in names) + 0.16
        width, height = (PAGE - left - _BAR) / 3 - _GAP, max(_ROW * len(names), 1.1)
        page.line([f"simulation − {marks.THEORIES[theory]}"], fontweight="bold")
        page.depth += 0.2
        for column, (quantity, heading) in enumerate(_HEADINGS.items()):
            panel = page.panel(left + column * (width + _GAP), width, height)
            rows = [one[quantity] for one in ensembles.values()]
            image = _draw_strips(panel, rows)
            has_gaps |= any(np.isnan(row.z).any() for row in rows)
            panel.set_yticks(
                range(len(names)) if column == 0 else [], names * (column == 0), size=7.5
            )
            title(panel, heading)
            letter(panel, next(letters), 0.24)
        holder = page.panel(PAGE - _BAR - 0.1, 0.01, height)
        holder.set_axis_off()
        bar = page.colour_bar(image, holder, label="standard errors")
        bar.set_ticks(_LEVELS)
        page.depth += height + 0.46
    notes = [
        "The number beside a strip is its largest magnitude.",
        "Chance alone often gives 2 to 4.",
    ]
    if has_gaps:
        notes.append("Grey: too few paths, tails too heavy to test, or no converged theory.")
    page.line(notes, " ", 8)
    return page.finish()


def _short(name: str) -> str:
    half = _LONGEST_NAME // 2
    return literal(name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}")


def _draw_strips(panel: Axes, strips: list[ResidualCurve]) -> ScalarMappable:
    # Ensembles can differ in their number of points, so each is spread over the same columns.
    columns = max(len(strip.z) for strip in strips)
    centres = (np.arange(columns) + 0.5) / columns
    z = np.array([strip.z[(centres * len(strip.z)).astype(int)] for strip in strips])
    extent = (0, 1, len(strips) - 0.5, -0.5)
    colours = mpl.colormaps[DIVERGING].with_extremes(bad=MISSING)
    norm = BoundaryNorm(_LEVELS, colours.N, extend="both")
    image = panel.imshow(z, colours, norm, extent=extent, aspect="auto", interpolation="none")
    panel.hlines(np.arange(1, len(strips)) - 0.5, 0, 1, color="white", linewidth=0.8)
    for row, strip in enumerate(strips):
        text = f"{strip.largest:.{0 if strip.largest >= 99.95 else 1}f}"
        text = "" if np.isnan(strip.largest) else ">999" if strip.largest > 999 else text
        panel.annotate(
            text, (1, row), (17, 0), textcoords="offset points", ha="right", va="center", size=7
        )
    panel.spines[:].set_visible(True)
    panel.tick_params(axis="y", length=0)
    panel.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
    panel.set_xlabel(r"$\tau/\tau_\mathrm{max}$", labelpad=1)
    return image


KIND = FigureKind(draw, checks_paper=True)
