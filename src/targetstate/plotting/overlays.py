"""What the panels of densities, lifetimes, parts of the covariance and forces share."""

from collections.abc import Iterable

from targetstate.arrays import FloatArray
from targetstate.paper.overlays import Overlay
from targetstate.plotting import labels, scales
from targetstate.plotting.kind import Content
from targetstate.plotting.panel import Series

# Beside the ensemble's own colour, those of the two terms that add up to its curve.
TERMS = ("#999999", "#7A4B14")


def has_theory(content: Content) -> bool:
    return "exact" in content.theories(["exact"])


def add_notes(series: Series, notes: Iterable[str]) -> None:
    series.panel.note(*map(labels.literal, notes), about=series)


def outside_frames(symbol: str, time: float | str, tau: FloatArray) -> str:
    frames = f"its frames, {tau[0]:g} to {tau[-1]:g}" if len(tau) else "its frames: it has none"
    return f"{symbol} = {time if isinstance(time, str) else f'{time:g}'} is outside {frames}."


def draw_overlay(
    series: Series, overlay: Overlay, quantity: str, coordinate: str, **where: float
) -> None:
    """`coordinate` names x in the CSV, and `where` has further columns."""
    if len(overlay.exact):
        lines = {"exact": overlay.exact}
        series.theories(quantity, overlay.x, lines, {**where, coordinate: overlay.x})
    if len(x := overlay.estimates.x):
        series.estimates(overlay.source, quantity, *overlay.estimates, {**where, coordinate: x})


def has_values(overlays: Iterable[Overlay]) -> bool:
    return any(len(scales.finite([overlay.exact, overlay.estimates.value])) for overlay in overlays)
