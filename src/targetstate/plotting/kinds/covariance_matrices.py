"""The two-time covariance of each ensemble as images, below the cuts that compare them."""

from collections.abc import Sequence
from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from targetstate.arrays import FloatArray
from targetstate.estimation.curves import EnsembleCurves
from targetstate.plotting import labels, matrices, scales
from targetstate.plotting.curves import CurveRow, add_key
from targetstate.plotting.kind import Content
from targetstate.plotting.page import Page
from targetstate.plotting.style import DIVERGING

# The middle band is a cut that neither decays nor grows.
_RATIOS = (0.2, 0.3, 0.5, 0.8, 1.25, 2, 3, 5)
# Chosen by eye: a matrix that is smaller than the largest by more would be left three bands.
_WIDEST_SHARED = 3


def draw(content: Content) -> Figure:
    ensembles, page = [*content.curves().values()], Page(content.style)
    row = CurveRow(page, ensembles, content.looks(), content.options["exact"])
    row.introduce()
    raw, normalized = page.panels(["a", "a2"], 1.35)
    row.draw(raw, "covariance", content.options["cuts"])
    row.draw(normalized, "normalized_covariance", content.options["cuts"])
    add_key(page, ensembles, row.exact)

    groups = [
        matrices.covariances_to_scale(ensemble, row.theories(ensemble)) for ensemble in ensembles
    ]
    rows = zip(ascii_lowercase[1:], ensembles, row.names(), _colour_scales(groups), strict=False)
    for letter, ensemble, name, colours in rows:
        page.line([rf"$\mathbf{{({letter})}}$  {name[0]}", *name[1:]], ha="left")
        _draw_row(row, letter, ensemble, colours)
    return page.finish()


def _colour_scales(groups: Sequence[Sequence[FloatArray]]) -> list[ScalarMappable]:
    """One for all ensembles if they are alike in size, and otherwise one for each."""
    peaks = [scales.common_range(group)[1] for group in groups]
    is_alike = max(peaks) < _WIDEST_SHARED * min(peaks)
    everything = [matrix for group in groups for matrix in group]
    return [matrices.bands(everything if is_alike else group) for group in groups]


def _draw_row(
    row: CurveRow, letter: str, ensemble: EnsembleCurves, colours: ScalarMappable
) -> None:
    """The covariance, its normalised form, and its difference from each theory."""
    page, theories = row.page, row.theories(ensemble)
    compared = theories if ensemble.source else {}
    letters = [letter, *(f"{letter}{place}" for place in range(2, 3 + len(compared)))]
    columns = 2 if len(letters) == 4 else 3
    panels = page.panels(letters, 1.4, columns, lettered=False)
    ratios = matrices.coloured(_RATIOS, "PuOr_r", "both")
    for panel, quantity, scale in (
        (panels[0], "covariance", colours),
        (panels[1], "normalized_covariance", ratios),
    ):
        matrices.draw_comparison(page, panel, ensemble, theories, scale, quantity)
        page.title(panel, labels.QUANTITIES[quantity])
    # The ratio tells most where the two times are far apart.
    matrices.make_logarithmic(panels[1], ensemble.simulation.tau)
    if compared:
        _draw_differences(page, panels[2:], ensemble, [*compared])


def _draw_differences(
    page: Page, panels: Sequence[Axes], ensemble: EnsembleCurves, theories: Sequence[str]
) -> None:
    simulation, name = ensemble.simulation, ensemble.settings["name"]
    tau, errors = simulation.tau, simulation.errors["covariance"]
    found = [simulation.covariance - ensemble.theories[theory].covariance for theory in theories]
    error = scales.finite([errors]).max(initial=0)
    # A scale within the standard errors would make sampling error look like a finding.
    largest = max(2 * error, *np.abs(scales.common_range(found)))
    locator = MaxNLocator(10, steps=scales.ROUND_STEPS, symmetric=True)
    # Without a level at 0, the middle band takes in small differences of either sign.
    levels = [
        level for level in locator.tick_values(-largest, largest) if abs(level) > largest / 100
    ]
    colours = matrices.coloured(levels, DIVERGING, "neither")
    for panel, theory, difference in zip(panels, theories, found, strict=True):
        matrices.draw_matrix(page, panel, tau, difference, colours)
        matrices.record_matrix(
            panel, name, theory, "covariance_difference", tau, difference, errors
        )
        matrices.add_bar(page, panel, colours)
        scale = f"s.e. ≤ {labels.number(error, 2)}" if error else ""
        page.title(panel, f"simulation − {theory}", scale)
