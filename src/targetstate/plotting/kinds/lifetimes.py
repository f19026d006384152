"""The distribution of lifetimes, from the start to the target, against the exact theory."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from targetstate.estimation.stored import StoredEnsemble
from targetstate.paper.overlays import lifetime_sample, lifetimes, needs_log_bins
from targetstate.plotting import labels, marks, overlays
from targetstate.plotting.kind import Content
from targetstate.plotting.page import Page
from targetstate.plotting.style import panel_key

_LIFETIME = "lifetime $T$"


def draw(content: Content) -> Figure:
    """For each row of ensembles, the density and the survival."""
    page = Page(content.style)
    for index, row in enumerate(content.rows):
        _draw_row(page, content, row, labels.row_mark(index, len(content.rows)))
    overlays.add_key(page, content.ensembles, "paths")
    return page.finish()


def _draw_row(page: Page, content: Content, row: Sequence[StoredEnsemble], mark: str) -> None:
    looks = content.looks()
    names = overlays.introduce_row(page, row, looks, "paths")
    samples = [lifetime_sample(ensemble) for ensemble in row]
    asked = panel_key(page.style, f"a{mark}", "xscale")
    is_log = asked == "log" if asked else needs_log_bins(samples)
    found = [lifetimes(sample, content.options["bins"], is_log) for sample in samples]

    left, right = page.panels([f"a{mark}", f"b{mark}"], 1.6)
    quantity = "density_of_log" if is_log else "density"
    for ensemble, result in zip(row, found, strict=True):
        look = looks[ensemble.name]
        overlays.draw_overlay(left, result.density, ensemble.name, quantity, "lifetime", look)
        overlays.draw_overlay(right, result.survival, ensemble.name, "survival", "lifetime", look)
    left.set(xlabel=_LIFETIME, ylabel="density of ln $T$" if is_log else "density of $T$")
    right.set(xlabel=_LIFETIME, ylabel="share that lives longer")
    has_values = overlays.has_values([result.survival for result in found])
    for panel in (left, right):
        if not has_values:
            marks.say_empty(panel)
        elif is_log:
            panel.set_xscale("log")
    left.set_ylim(bottom=0)
    if has_values:
        # Circles at 0 are left out, and the axis ends where the bins do.
        right.set_yscale("log", nonpositive="mask")
        right.set_ylim(1e-3, 1.5)
    notes = [result.notes for result in found]
    overlays.add_notes(page, names, notes, overlays.row_name(mark, len(content.rows)))
