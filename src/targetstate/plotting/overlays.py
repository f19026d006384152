"""What the figures of densities, lifetimes, parts of the covariance and forces share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from targetstate.arrays import FloatArray
from targetstate.estimation.stored import StoredEnsemble
from targetstate.paper.overlays import Overlay
from targetstate.plotting import labels, marks, scales
from targetstate.plotting.drawing import record
from targetstate.plotting.page import Page
from targetstate.plotting.style import Look
from targetstate.theory.tables import why_no_theory


def stated(ensemble: StoredEnsemble) -> labels.Settings:
    """Its settings, without a number of paths if none were simulated."""
    settings = dict(ensemble.settings)
    if ensemble.is_theory_alone:
        settings.pop("trajectories", None)
    return settings


def introduce(page: Page, ensembles: Sequence[StoredEnsemble]) -> list[list[str]]:
    """Add a heading of what the ensembles share, and give the pieces of each one's label."""
    settings = list(map(stated, ensembles))
    page.heading(labels.shared(settings))
    return page.names(settings)


def introduce_row(
    page: Page, row: Sequence[StoredEnsemble], looks: Mapping[str, Look], table: str
) -> list[list[str]]:
    """As `introduce`, with a legend. An ensemble has circles if it has this `table` of paths."""
    names = introduce(page, row)
    entries = [
        marks.curve_entry(looks[ensemble.name], ensemble.has(table), _theory(ensemble))
        for ensemble in row
    ]
    page.legend(entries, names)
    return names


def add_key(page: Page, ensembles: Sequence[StoredEnsemble], table: str) -> None:
    sources = ["simulation" for ensemble in ensembles if ensemble.has(table)]
    page.legend(marks.key([*sources, *map(_theory, ensembles)]))


def _theory(ensemble: StoredEnsemble) -> str | None:
    return None if why_no_theory(ensemble.settings) else "exact"


def add_notes(
    page: Page, names: Sequence[Sequence[str]], notes: Sequence[Sequence[str]], row: str = ""
) -> None:
    """Each ensemble's notes after its label. Those that all have are said once, for the `row`."""
    common = [note for note in notes[0] if all(note in others for others in notes)]
    groups = [(row, common)] + [
        (", ".join(name), [note for note in own if note not in common])
        for name, own in zip(names, notes, strict=True)
    ]
    for label, own in groups:
        text = labels.literal(" ".join(dict.fromkeys(own)))
        page.footnote(f"{label}: {text}" if label and text else text)


def row_name(mark: str, rows: int) -> str:
    return f"Row of (a{mark})" if rows > 1 else ""


def outside_frames(symbol: str, time: float | str, tau: FloatArray) -> str:
    return f"{symbol} = {time:g} is outside its frames, {tau[0]:g} to {tau[-1]:g}."


def draw_overlay(
    panel: Axes,
    overlay: Overlay,
    series: str,
    quantity: str,
    coordinate: str,
    look: Look,
    dashes: Any = marks.DASHES["exact"],
    **where: float,
) -> None:
    panel.plot(overlay.x, overlay.exact, color=look["color"], linestyle=dashes, linewidth=0.9)
    marks.circles(panel, *overlay.estimates, **look)
    record_overlay(panel, overlay, series, quantity, coordinate, **where)


def record_overlay(
    panel: Axes, overlay: Overlay, series: str, quantity: str, coordinate: str, **where: float
) -> None:
    """`coordinate` names x in the CSV, and `where` has further columns."""
    x, value, error = overlay.estimates
    for source, columns in (
        ("simulation", {coordinate: x, "value": value, "se": error}),
        ("exact", {coordinate: overlay.x, "value": overlay.exact}),
    ):
        known = np.isfinite(columns[coordinate])
        rows = {name: column[known] for name, column in columns.items()}
        record(panel, series, source, quantity, **where, **rows)


def has_values(overlays: Sequence[Overlay]) -> bool:
    return any(len(scales.finite([overlay.exact, overlay.estimates.value])) for overlay in overlays)
