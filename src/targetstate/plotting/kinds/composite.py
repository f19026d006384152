"""Panels of any kinds in a layout of your own, with letters, shared legends and one CSV."""

from dataclasses import replace

from matplotlib.figure import Figure

from targetstate.plotting.compose import Part, Section, compose
from targetstate.plotting.kind import Content
from targetstate.plotting.kinds import kind_named


def draw(content: Content) -> Figure:
    ensembles, parts = {ensemble.name: ensemble for ensemble in content.ensembles}, []
    for name, settings in content.options["parts"].items():
        own = Content.planned(settings, ensembles, content.shared)
        draw_panel = kind_named(settings["kind"]).panel
        assert draw_panel
        parts.append(Part(draw_panel, replace(own, results=content.results), name, name))
    return compose(content.style, [Section([parts], 1.6, 3, content.options["layout"] or ())])
