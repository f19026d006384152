"""The two-time covariance as images: simulation, theory and their difference."""

from string import ascii_lowercase

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from targetstate.plotting import labels, marks
from targetstate.plotting.kind import EXACT, Content, FigureKind
from targetstate.plotting.matrices import draw_matrix, missing_notes
from targetstate.plotting.page import Page, title
from targetstate.plotting.style import DIVERGING, GREY, PAGE, SEQUENTIAL

_LEFT, _GAP, _BAR = 0.62, 0.2, 0.6


def draw(content: Content) -> Figure:
    """A row for each ensemble. Within it, covariances share a scale, and so do differences."""
    ensembles, exact = list(content.curves().values()), content.options["exact"]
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


KIND = FigureKind(
    draw,
    options={"exact": EXACT},
    how_to_read="The two-time covariance from simulation, theory and their difference.",
)
