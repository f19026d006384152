"""The distribution of lifetimes, from the start to the target, against the exact theory."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from targetstate.estimation.stored import StoredEnsemble
from targetstate.paper.objects.lifetimes import lifetime_sample, lifetimes, needs_log_bins
from targetstate.plotting import labels, marks, overlays
from targetstate.plotting.kind import Content
from targetstate.plotting.page import Page
from targetstate.plotting.ticks import log_ticks

_LIFETIME = "lifetime $T$"
_DENSITIES = {False: ("density", "density of $T$"), True: ("density_of_log", "density of ln $T$")}


def draw(content: Content) -> Figure:
    """For each row of ensembles, the density and the survival."""
    page = Page(content.style)
    for index, row in enumerate(content.rows):
        _draw_row(page, content, row, labels.row_mark(index, len(content.rows)))
    is_simulated = any(one.has("paths") for one in content.ensembles)
    page.legend(marks.key(["exact"], ["simulation"] * is_simulated))
    return page.finish()


def _draw_row(page: Page, content: Content, row: Sequence[StoredEnsemble], mark: str) -> None:
    names, looks = overlays.introduce(page, row), content.looks()
    simulated = [one.has("paths") for one in row]
    overlays.name_curves(page, [looks[one.name] for one in row], names, simulated)
    samples = [lifetime_sample(one) for one in row]
    asked = page.style.get("panels", {}).get(f"a{mark}", {}).get("xscale", page.style.get("xscale"))
    is_log = asked == "log" if asked else needs_log_bins(samples)
    found = [lifetimes(sample, content.options["bins"], is_log) for sample in samples]

    left, right = page.panels([f"a{mark}", f"b{mark}"], 1.6)
    quantity, label = _DENSITIES[is_log]
    for one, result in zip(row, found, strict=True):
        look = looks[one.name]
        overlays.draw_overlay(left, result.density, one.name, quantity, "lifetime", look)
        overlays.draw_overlay(right, result.survival, one.name, "survival", "lifetime", look)
    left.set(xlabel=_LIFETIME, ylabel=label)
    right.set(xlabel=_LIFETIME, ylabel="share that lives longer")
    has_values = overlays.has_values([one.survival for one in found])
    for panel in (left, right):
        if not has_values:
            marks.say_empty(panel)
        elif is_log:
            panel.set_xscale("log")
            log_ticks(panel.xaxis)
    left.set_ylim(bottom=0)
    if has_values:
        # Circles at 0 are left out, and the axis ends where the bins do.
        right.set_yscale("log", nonpositive="mask")
        right.set_ylim(1e-3, 1.5)
        log_ticks(right.yaxis)
    overlays.add_notes(
        page, names, [one.notes for one in found], overlays.row_name(mark, len(content.rows))
    )
