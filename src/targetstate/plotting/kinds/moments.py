"""Mean, variance, cuts through the covariance and one full covariance, against theory."""

from collections.abc import Mapping
from string import ascii_lowercase
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from targetstate.estimation.curves import EnsembleCurves
from targetstate.plotting import labels, matrices
from targetstate.plotting.curves import CurveRow, add_key
from targetstate.plotting.kind import Content
from targetstate.plotting.page import Page

# By the option `normalize`, the quantities of the panels with cuts.
_CUTS = {
    None: ["covariance", "normalized_covariance"],
    False: ["covariance"],
    True: ["normalized_covariance"],
}


def draw(content: Content) -> Figure:
    curves, options, page = content.curves(), content.options, Page(content.style)
    for index, (listed, matrix) in enumerate(zip(content.rows, options["matrix"], strict=True)):
        ensembles = [curves[ensemble.name] for ensemble in listed]
        row = CurveRow(page, ensembles, content.looks(), options["exact"])
        row.introduce()
        mark = labels.row_mark(index, len(content.rows))
        parts = {letter + mark: part for letter, part in _parts(options).items()}
        letters, height = [*parts], 1.65 if len(content.rows) == 1 else 1.45
        # The second row of panels takes the one that is left over.
        half = len(letters) // 2 if len(letters) > 3 else len(letters)
        for group in filter(None, (letters[:half], letters[half:])):
            for letter, panel in zip(group, page.panels(group, height), strict=True):
                if (part := parts[letter]) == "matrix":
                    _draw_matrix(row, panel, curves[matrix])
                else:
                    row.draw(panel, part, options["cuts"] if "covariance" in part else ())
    add_key(page, curves.values(), options["exact"])
    return page.finish()


def _parts(options: Mapping[str, Any]) -> dict[str, str]:
    """What each panel shows, by its letter."""
    found: dict[str, str] = {}
    for letter, part in zip(ascii_lowercase, dict.fromkeys(options["show"]), strict=False):
        own = _CUTS[options["normalize"]] if part == "cuts" else [part]
        found |= dict(zip((letter, f"{letter}2"), own, strict=False))
    return found


def _draw_matrix(row: CurveRow, panel: Axes, ensemble: EnsembleCurves) -> None:
    page, theories = row.page, row.theories(ensemble)
    colours = matrices.bands(matrices.covariances_to_scale(ensemble, theories))
    matrices.draw_comparison(page, panel, ensemble, theories, colours)
    place = row.ensembles.index(ensemble)
    name = row.names()[place]
    if page.ruler.width_of(", ".join(name)) > 3 and page.style.get("legend", True):
        name = [f"entry {place + 1} of the legend"]
    page.title(panel, r"$C$($\tau$, $\tau$′)", *name)
