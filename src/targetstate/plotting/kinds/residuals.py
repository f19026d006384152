"""Simulation minus each theory, in standard errors: a strip of colour for each ensemble."""

from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from targetstate.arrays import FloatArray
from targetstate.estimation.stored import StoredEnsemble
from targetstate.paper.comparison_curves import ResidualCurve, residual_curves
from targetstate.plotting import labels, matrices
from targetstate.plotting.compose import Part, Section, compose
from targetstate.plotting.drawing import record
from targetstate.plotting.kind import Content
from targetstate.plotting.panel import Panel
from targetstate.plotting.style import PAGE, small
from targetstate.theory.tables import caveat_of

_GREY_NOTE = "Grey: too few paths, tails too heavy to test, or no converged theory."
_NUMBER_NOTE = (
    "The number beside a strip is its largest magnitude. Chance alone often gives 2 to 4."
)
_TITLES = labels.QUANTITIES | {"covariance": r"$C(\tau,\tau_\mathrm{middle})$"}
# A label with more characters is a number, which a footnote explains.
_LONGEST_LABEL = 60


def draw(content: Content) -> Figure:
    """A row of panels for each theory."""
    names, shown = iter(ascii_lowercase), content.options["show"]
    sections: list[Section] = []
    height = max(1.3 * small() / 72 * len(content.ensembles), 1.1)
    columns = 3 if content.style.get("width_mm", np.inf) > 0.9 * 25.4 * PAGE else 1
    for theory in content.theories(["paper", "exact"]):
        parts = []
        for show in shown:
            own = content.of(content.ensembles, show=[show], theory=theory, is_in_row=True)
            parts.append(Part(draw_panel, own, next(names)))
        title = f"simulation − {labels.THEORIES[theory]}"
        sections.append(
            Section(
                [parts],
                height,
                columns,
                title=title,
                is_introduced=not sections,
                share=("y", "bar"),
            )
        )
    return compose(content.style, sections)


def draw_panel(panel: Panel, content: Content) -> None:
    [theory], quantity, axes = content.theories(["exact"]), content.show, panel.axes
    panel.role = "map"
    colours, ensembles = matrices.in_standard_errors(), content.ensembles
    names = _names(panel, ensembles, shortest=panel.style.get("width_mm", np.inf) < 120)
    panel.heading = labels.shared([ensemble.settings for ensemble in ensembles])
    for row, ensemble in enumerate(ensembles):
        tau, by_theory = content.once(_residuals, ensemble)
        strip = by_theory[theory][quantity]
        # Ensembles can differ in their number of points, so each is spread over the same width.
        edges = np.linspace(0, 1, len(tau) + 1), [row - 0.45, row + 0.45]
        mesh = axes.pcolormesh(*edges, strip.z[None], cmap=colours.cmap, edgecolors="face", lw=0.1)
        mesh.set_norm(colours.norm)
        record(axes, ensemble.name, theory, f"{quantity}_residual", tau=tau, value=strip.z)
        look: dict[str, Any] = {"ha": "right", "va": "center", "size": small()}
        text = _in_four_characters(strip.largest)
        axes.annotate(text, (1, row), (2.4 * small(), 0), textcoords="offset points", **look)
        if np.isnan(strip.z).any():
            panel.explanations.append(_GREY_NOTE)
        if caveat := caveat_of(ensemble.settings):
            panel.explanations.append(f"{names[row]}: {caveat}.")
    panel.explanations.insert(0, _NUMBER_NOTE)
    axes.set(xlim=(0, 1), ylim=(len(ensembles) - 0.5, -0.5))
    axes.set_yticks(range(len(names)), names)
    axes.spines[:].set_visible(True)
    axes.tick_params(axis="y", length=0)
    axes.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
    axes.set_xlabel(r"$\tau/\tau_\mathrm{max}$", labelpad=1)
    panel.title = [_TITLES[quantity]]
    if not content.options.get("is_in_row"):
        panel.title.append(f"simulation − {theory}")
    matrices.add_bar(panel, colours, label="standard errors")


def _residuals(ensemble: StoredEnsemble) -> tuple[FloatArray, dict[str, dict[str, ResidualCurve]]]:
    """Its tau, and its strips by theory and quantity."""
    tables = ensemble.moment_tables()
    curves = ensemble.curves(tables)
    strips = {theory: residual_curves(tables, curves, theory) for theory in labels.THEORIES}
    return curves.simulation.tau, strips


def _names(panel: Panel, ensembles: list[StoredEnsemble], shortest: bool) -> list[str]:
    found = []
    brief = labels.briefly([ensemble.settings for ensemble in ensembles])
    for place, (ensemble, pieces) in enumerate(zip(ensembles, brief, strict=True), 1):
        text = ", ".join(labels.named(ensemble.name, pieces, panel.style)).replace("\n", " ")
        if labels.length(text) > _LONGEST_LABEL / (2 if shortest else 1):
            panel.explanations.append(f"No. {place}: {text}.")
            text = f"no. {place}"
        found.append(text)
    return found


def _in_four_characters(z: float) -> str:
    if np.isnan(z):
        return ""
    if z > 999:
        return ">999"
    return f"{z:.0f}" if z >= 99.95 else f"{z:.1f}"
