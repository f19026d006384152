"""The two-time covariance of each ensemble as images, below the cuts that compare them."""

from collections.abc import Sequence
from string import ascii_lowercase

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from targetstate.errors import InputError
from targetstate.plotting import labels, marks, matrices, scales
from targetstate.plotting.compose import Part, Section, compose
from targetstate.plotting.curves import Shown, draw_curves, shown_in, theories_of
from targetstate.plotting.kind import Content
from targetstate.plotting.panel import Panel

# Chosen by eye: a matrix that is smaller than the largest by more would be left three bands.
_WIDEST_SHARED = 3
# A smaller error of the paper's formula goes unsaid.
_LEAST_ERROR = 0.01


def draw(content: Content) -> Figure:
    """A row for the cuts, and one for each ensemble. Each row has one letter."""
    ensembles, show = content.ensembles, content.options["show"]
    sections: list[Section] = []
    rows: list[list[Content]] = []
    if "cuts" in show:
        asked = content.options["normalize"]
        forms = [False, True] if asked is None else [asked]
        rows.append([content.of(ensembles, show=["cuts"], normalize=form) for form in forms])
    for ensemble in ensembles if show != ["cuts"] else ():
        rows.append([])
        for image in (image for image in show if image != "cuts"):
            own = content.of([ensemble], ensembles, show=[image], alike=ensembles)
            compared = [*theories_of(own, own.curves()[ensemble.name])]
            if image != "residuals":
                rows[-1].append(own)
            elif own.curves()[ensemble.name].source or show == ["residuals"]:
                named = {"is_named": bool(rows[-1])}
                rows[-1] += [own.of([ensemble], ensembles, theory=x, **named) for x in compared]
    for letter, row in zip(ascii_lowercase, filter(None, rows), strict=False):
        parts = [Part(draw_panel, row[0], letter, letter)]
        parts += [Part(draw_panel, own, f"{letter}{k}", "") for k, own in enumerate(row[1:], 2)]
        columns, is_first = 2 if len(parts) == 4 else 3, not sections
        sections.append(Section([parts], 1.2, columns, is_introduced=is_first))
    if not sections:
        raise InputError("Residuals need a simulation and its theory. Show another panel.")
    return compose(content.style, sections)


def draw_panel(panel: Panel, content: Content) -> None:
    shown, options = shown_in(panel, content), content.options
    if content.show == "cuts":
        quantity = "normalized_covariance" if options["normalize"] else "covariance"
        draw_curves(panel, shown, quantity, options["cuts"])
        return
    chosen = matrices.only(panel, shown, shown[0].series.name)
    if content.show == "residuals":
        _draw_residuals(panel, chosen)
        if not options.get("is_named"):
            panel.title += chosen.series.label
    elif content.show == "normalized":
        matrices.draw_comparison(panel, chosen, "normalized_covariance")
    else:
        alike = content.of(options.get("alike") or content.ensembles)
        matrices.draw_comparison(panel, chosen, colours=_colour_scale(alike, chosen))


def _colour_scale(content: Content, shown: Shown) -> ScalarMappable:
    """One for all ensembles if they are alike in size, and otherwise its own."""
    groups = [
        matrices.covariances_to_scale(Shown(shown.series, curves, theories_of(content, curves)))
        for curves in content.curves().values()
    ]
    peaks = [scales.common_range(group)[1] for group in groups]
    if max(peaks) < _WIDEST_SHARED * min(peaks):
        return matrices.bands(matrix for group in groups for matrix in group)
    return matrices.bands(matrices.covariances_to_scale(shown))


@np.errstate(divide="ignore", invalid="ignore")
def _draw_residuals(panel: Panel, shown: Shown) -> None:
    """Simulation minus theory, over the standard error of each cell."""
    if not (shown.theories and shown.ensemble.source):
        marks.say_empty(panel.axes, "no simulation, or no theory", with_ticks=False)
        return
    (name, theory), simulation = [*shown.theories.items()][-1], shown.ensemble.simulation
    difference, errors = simulation.covariance - theory.covariance, simulation.errors["covariance"]
    # Without noise or spread, both are rounding error.
    z = np.where(np.outer(*[simulation.varies] * 2), difference / errors, 0 * difference)
    matrices.draw_matrix(panel, simulation.tau, z, matrices.in_standard_errors())
    matrices.record_matrix(shown, name, "covariance_difference", difference, errors)
    matrices.record_matrix(shown, name, "covariance_residual", z, np.nan)
    panel.title = [f"(simulation − {name}) / s.e."]
    panel.note(*_error_of_formula(shown, name))
    panel.explanations.append("Neighbouring cells share their paths, so chance forms patches.")


def _error_of_formula(shown: Shown, name: str) -> Sequence[str]:
    """Against the exact theory, so that no sampling error enters."""
    theories = shown.ensemble.theories
    if name != "paper" or "exact" not in theories:
        return []
    errors = scales.finite([theories["paper"].covariance / theories["exact"].covariance - 1])
    if (largest := np.abs(errors).max(initial=0)) < _LEAST_ERROR:
        return []
    size = f"up to {labels.number(100 * largest, 2)}%" if largest < 1 else "over 100%"
    return [f"The paper’s formula is off by {size}."]
