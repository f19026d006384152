"""The variance and cuts of the covariance, split within and between subpopulations."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from targetstate.estimation.stored import StoredEnsemble
from targetstate.model.ensemble import tau_of
from targetstate.paper.overlays import TIMES, Overlay, decomposition
from targetstate.plotting import labels, marks, overlays
from targetstate.plotting.curves import axes_over_tau
from targetstate.plotting.kind import Content, nearest_points
from targetstate.plotting.page import Page
from targetstate.plotting.style import symbols

# Each part's label, marker and dashes.
_PARTS: dict[str, tuple[str, str, Any]] = {
    "total": ("total", "o", "solid"),
    "within": ("within subpopulations", "s", marks.DASHES["exact"]),
    "between": ("between them (shaded)", "^", marks.DOTS),
}


def draw(content: Content) -> Figure:
    """For each ensemble, the variance and a panel for each cut."""
    page, ensembles, looks = Page(content.style), content.ensembles, content.looks()
    is_simulated = not all(ensemble.is_theory_alone for ensemble in ensembles)
    entries = [
        marks.entry(label, color="k", linestyle=dashes, marker=marker if is_simulated else "none")
        for label, marker, dashes in _PARTS.values()
    ]
    page.legend(entries)
    for index, ensemble in enumerate(ensembles):
        # Of several rows, each needs its name even without headings.
        is_needed = len(ensembles) > 1 or ensemble.name in content.style.get("labels", {})
        name = page.named(ensemble.name, labels.shared([overlays.stated(ensemble)]))
        if is_needed:
            page.line(name)
        else:
            page.heading(name)
        mark = labels.row_mark(index, len(ensembles))
        colour = looks[ensemble.name]["color"]
        notes = _draw_row(page, ensemble, content.options["cuts"], colour, mark)
        overlays.add_notes(page, [name], [notes], overlays.row_name(mark, len(ensembles)))
    circles = marks.entry("symbols: simulation ± 1 s.e.", color="k", linestyle="none")
    lines = marks.line_entry("lines: exact theory", color="k")
    page.legend([circles, lines] if is_simulated else [lines])
    return page.finish()


def _draw_row(
    page: Page, ensemble: StoredEnsemble, times: list[float | str], colour: str, mark: str
) -> list[str]:
    tau = tau_of(ensemble.settings)
    points = nearest_points(times, tau)
    cuts = [point for point in dict.fromkeys(points) if point is not None]
    found = decomposition(ensemble, cuts, symbols(page.style, default=TIMES))
    letters = ["a", "b", *(f"b{place + 1}" for place in range(1, len(cuts)))][: len(cuts) + 1]
    first, *others = page.panels([letter + mark for letter in letters], 1.3, columns=3)
    _draw_parts(first, found.variance, ensemble.name, "variance", colour)
    for panel, cut in zip(others, cuts, strict=True):
        _draw_parts(panel, found.cuts[cut], ensemble.name, "covariance", colour, tau_prime=tau[cut])
        if overlays.has_values([found.cuts[cut]["total"]]):
            panel.axvline(tau[cut], **marks.GUIDE)
        page.title(panel, rf"$\tau$′ = {labels.number(tau[cut], 3)}")
    return found.notes + [
        overlays.outside_frames("τ′", time, tau)
        for time, point in zip(times, points, strict=True)
        if point is None
    ]


def _draw_parts(
    panel: Axes, parts: Mapping[str, Overlay], name: str, quantity: str, colour: str, **where: float
) -> None:
    for part, (_, marker, dashes) in _PARTS.items():
        column = quantity if part == "total" else f"{quantity}_{part}"
        look = {"color": colour, "marker": marker}
        overlays.draw_overlay(panel, parts[part], name, column, "tau", look, dashes, **where)
    between = parts["between"]
    panel.fill_between(between.x, between.exact, color=colour, **marks.BAND)
    if not overlays.has_values([*parts.values()]):
        marks.say_empty(panel)
    axes_over_tau(panel, [between.x], labels.QUANTITIES[quantity], log_y=False)
