"""Ensembles with different forces, each against the noise-dominated formulas of Fig. 2."""

from collections.abc import Sequence
from string import ascii_lowercase
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from targetstate.estimation.curves import EnsembleCurves, MomentCurves
from targetstate.paper.views import noise_formulas
from targetstate.plotting import labels, marks, style
from targetstate.plotting.kind import Content
from targetstate.plotting.labels import TAU
from targetstate.plotting.page import Page

# An ensemble and the formulas, if they exist.
Case = tuple[EnsembleCurves, MomentCurves | None]

_QUANTITIES = {
    "mean": marks.MEAN,
    "variance": marks.VARIANCE,
    "covariance": r"covariance $C(\tau,\tau_\mathrm{middle})$",
}


def draw(content: Content) -> Figure:
    """A row of panels for each force."""
    cases = [(one, noise_formulas(one)) for one in content.curves().values()]
    groups: dict[str, list[Case]] = {}
    for case in cases:
        alpha, gamma, force = (case[0].settings.get(key) for key in ("alpha", "gamma", "force"))
        groups.setdefault(repr((alpha, gamma, force) if gamma != 0 else 0), []).append(case)

    page = Page(content.style)
    for letter, group in zip(ascii_lowercase, groups.values(), strict=False):
        settings = [ensemble.settings for ensemble, _ in group]
        page.heading(labels.shared(settings))
        # Colours go by position, so that each beta has the same one in every row.
        looks = style.looks({one["name"]: place for place, one in enumerate(settings)}, page.style)
        names = [
            page.named(one["name"], pieces, _remarks(case))
            for one, pieces, case in zip(
                settings, labels.distinctions(settings), group, strict=True
            )
        ]
        page.legend([marks.entry(**looks[one["name"]]) for one in settings], names)
        panels = page.panels([letter, f"{letter}2", f"{letter}3"], 1.4)
        for panel, (quantity, text) in zip(panels, _QUANTITIES.items(), strict=True):
            _draw_panel(panel, group, quantity, looks)
            panel.set(xlabel=TAU, ylabel=text)
    key = marks.key(marks.THEORIES)
    key[1].set_label("the paper’s noise-dominated formulas")
    page.legend(key)
    return page.finish()


def _remarks(case: Case) -> list[str]:
    ensemble, formulas = case
    # Whether the paper has formulas for the ensemble's own regime does not matter here.
    found = [text for text in marks.remarks(ensemble, ["exact"]) if "no formula" not in text]
    return found if formulas else [*found, "no noise-dominated formula"]


def _draw_panel(
    panel: Axes, group: Sequence[Case], quantity: str, looks: dict[str, dict[str, Any]]
) -> None:
    for place, (ensemble, formulas) in enumerate(group):
        cut = (len(ensemble.simulation.tau) - 1) // 2 if quantity == "covariance" else None
        theories = ({"paper": formulas} if formulas else {}) | {"exact": ensemble.theories["exact"]}
        look, shift = looks[ensemble.settings["name"]], place / len(group)
        marks.over_tau(panel, ensemble, theories, quantity, look, shift=shift, cut=cut)
    marks.scale_tau(panel, [ensemble.simulation.tau for ensemble, _ in group])
    marks.scale_y(panel, logarithmic=False)
