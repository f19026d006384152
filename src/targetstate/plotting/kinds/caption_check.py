"""Ensembles with different forces, each against the noise-dominated formulas of Fig. 2."""

from collections.abc import Sequence
from string import ascii_lowercase

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from targetstate.estimation.curves import EnsembleCurves, MomentCurves
from targetstate.paper.comparison_curves import noise_formulas
from targetstate.plotting import labels, marks, style
from targetstate.plotting.curves import TauCurve, axes_over_tau, remarks
from targetstate.plotting.kind import Content
from targetstate.plotting.page import Page

# An ensemble and the formulas, if they exist.
Case = tuple[EnsembleCurves, MomentCurves | None]


def draw(content: Content) -> Figure:
    """A row of panels for each force."""
    groups: dict[str, list[Case]] = {}
    for ensemble in content.curves().values():
        force = [ensemble.settings.get(key) for key in ("alpha", "gamma", "force")]
        name = "no force" if ensemble.settings.get("gamma") == 0 else repr(force)
        groups.setdefault(name, []).append((ensemble, noise_formulas(ensemble)))

    page = Page(content.style)
    for letter, group in zip(ascii_lowercase, groups.values(), strict=False):
        settings = [ensemble.settings for ensemble, _ in group]
        page.heading(labels.shared(settings))
        # Colours go by position, so that each beta has the same one in every row.
        places = {ensemble.settings["name"]: place for place, (ensemble, _) in enumerate(group)}
        looks = style.looks(places, page.style)
        names = page.names(settings, [_remarks(*case) for case in group])
        page.legend([marks.entry(**looks[name]) for name in places], names)
        panels = page.panels([letter, f"{letter}2", f"{letter}3"], 1.4)
        for panel, quantity in zip(panels, labels.CHECKED_QUANTITIES, strict=True):
            _draw_panel(panel, group, quantity, looks)
    key = marks.key(["simulation", "paper", "exact"])
    key[1].set_label("the paper’s noise-dominated formulas")
    page.legend(key)
    return page.finish()


def _remarks(ensemble: EnsembleCurves, formulas: MomentCurves | None) -> list[str]:
    # Whether the paper has formulas for the ensemble's own regime does not matter here.
    found = remarks(ensemble, ["exact"], on_formula=False)
    return found if formulas else [*found, "no noise-dominated formula"]


def _draw_panel(
    panel: Axes, group: Sequence[Case], quantity: str, looks: dict[str, style.Look]
) -> None:
    for place, (ensemble, formulas) in enumerate(group):
        cut = (len(ensemble.simulation.tau) - 1) // 2 if quantity == "covariance" else None
        theories = {"paper": formulas} if formulas else {}
        theories["exact"] = ensemble.theories["exact"]
        curve = TauCurve.of(ensemble, theories, quantity, cut)
        curve.draw(panel, looks[curve.name], shift=place / len(group))
    grids = [ensemble.simulation.tau for ensemble, _ in group]
    axes_over_tau(panel, grids, labels.CHECKED_QUANTITIES[quantity], log_y=False)
