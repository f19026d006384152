"""What the figures of densities, lifetimes, parts of the covariance and forces share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from targetstate.estimation.stored import StoredEnsemble
from targetstate.paper.objects.overlay import Overlay
from targetstate.plotting import labels, marks
from targetstate.plotting.drawing import record
from targetstate.plotting.labels import literal
from targetstate.plotting.page import Page


def stated(ensemble: StoredEnsemble) -> labels.Settings:
    """Its settings, without a number of paths if none were simulated."""
    moot = "trajectories" if ensemble.is_theory_alone else None
    return {key: value for key, value in ensemble.settings.items() if key != moot}


def introduce(page: Page, ensembles: Sequence[StoredEnsemble]) -> list[list[str]]:
    """Add a heading of what the ensembles share, and give the pieces of each one's label."""
    settings = list(map(stated, ensembles))
    page.heading(labels.shared(settings))
    own = labels.distinctions(settings)
    return [page.named(one.name, pieces) for one, pieces in zip(ensembles, own, strict=True)]


def name_curves(
    page: Page,
    looks: Sequence[Mapping[str, Any]],
    names: Sequence[Sequence[str]],
    simulated: Sequence[bool],
) -> None:
    entries = [
        marks.entry(linestyle=marks.DASHES["exact"], **{**look, **({} if has else {"marker": ""})})
        for look, has in zip(looks, simulated, strict=True)
    ]
    page.legend(entries, names)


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
        text = literal(" ".join(dict.fromkeys(own)))
        page.footnote(f"{label}: {text}" if label and text else text)


def row_name(mark: str, rows: int) -> str:
    return f"Row of (a{mark})" if rows > 1 else ""


def draw_overlay(
    panel: Axes,
    overlay: Overlay,
    series: str,
    quantity: str,
    coordinate: str,
    look: Mapping[str, Any],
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
        record(
            panel, series, source, quantity, **where, **{k: v[known] for k, v in columns.items()}
        )


def has_values(overlays: Sequence[Overlay]) -> bool:
    return any(len(marks.finite([one.exact, one.estimates.value])) for one in overlays)
