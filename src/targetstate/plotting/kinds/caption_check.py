"""Ensembles with different forces, each against the noise-dominated formulas of Fig. 2."""

from dataclasses import replace
from string import ascii_lowercase

from matplotlib.figure import Figure

from targetstate.estimation.stored import StoredEnsemble
from targetstate.paper.comparison_curves import noise_formulas
from targetstate.plotting import labels
from targetstate.plotting.compose import Part, Section, compose
from targetstate.plotting.curves import draw_curves, shown_in
from targetstate.plotting.kind import Content
from targetstate.plotting.panel import Panel


def draw(content: Content) -> Figure:
    """A row of panels for each force, with one letter."""
    groups: dict[str, list[StoredEnsemble]] = {}
    for ensemble in content.ensembles:
        force = [ensemble.settings.get(key) for key in ("alpha", "gamma", "force")]
        name = "no force" if ensemble.settings.get("gamma") == 0 else repr(force)
        groups.setdefault(name, []).append(ensemble)
    sections = []
    for letter, group in zip(ascii_lowercase, groups.values(), strict=False):
        # Colours go by position, so that each beta has the same one in every row.
        row = replace(content, colours={each.name: place for place, each in enumerate(group)})
        first, *others = (row.of(group, show=[show]) for show in content.options["show"])
        parts = [Part(draw_panel, own, f"{letter}{k}", "") for k, own in enumerate(others, 2)]
        sections.append(Section([[Part(draw_panel, first, letter, letter), *parts]], 1.3))
    return compose(content.style, sections)


def draw_panel(panel: Panel, content: Content) -> None:
    wanted = content.theories(["paper", "exact"])
    # Whether the paper has formulas for the ensemble's own regime does not matter here.
    exact = content.of(
        content.ensembles, content.peers, theory="exact" if "exact" in wanted else "none"
    )
    shown = shown_in(panel, exact)
    for place, each in enumerate(shown if "paper" in wanted else ()):
        if formulas := noise_formulas(each.ensemble):
            shown[place] = replace(each, theories={"paper": formulas, **each.theories})
        else:
            each.series.remarks.append("no noise-dominated formula")
    draw_curves(panel, shown, content.show, ["50%"] if content.show == "covariance" else ())
    if handle := panel.key.pop(labels.THEORIES["paper"], None):
        panel.key["paper’s noise-dominated formulas"] = handle
