"""The density and the survival function of the lifetimes, as estimates over the exact curve.

Of a simulation they are among the paths that arrive. Of measured tracks they follow from Kaplan and
Meier's curve, in which a track that does not arrive counts for as long as it is watched.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from targetstate.arrays import Columns, FloatArray
from targetstate.errors import NotApplicable
from targetstate.estimation.binned import (
    Estimates,
    bin_counts,
    centres,
    from_survival_curve,
    histogram,
    survival,
)
from targetstate.estimation.stored import StoredEnsemble
from targetstate.model.ensemble import start_of
from targetstate.paper.overlays import (
    BLURRED,
    NOTHING,
    POINTS_IN_BIN,
    Overlay,
    bin_means,
    bins_for,
    try_solving,
)
from targetstate.theory.lifetimes import SAME_LIFETIME, exact_lifetimes, lifetime_range
from targetstate.theory.tables import law_for_theory
from targetstate.wording import counted

# The bins of lifetimes run between those that these shares of the paths stay below.
_LIFETIME_SHARES = (0.001, 0.997)
# Lifetimes that span more than this factor have bins that are even in ln T.
_WIDE_LIFETIMES = 20


@dataclass(frozen=True, eq=False)
class LifetimeOverlays:
    """`density` is per unit of T, or of ln T if the bins are `logarithmic`."""

    density: Overlay
    survival: Overlay
    notes: list[str]


@dataclass(frozen=True, eq=False)
class LifetimeSample:
    """An ensemble's simulated lifetimes, and the `span` of its bins, if it can have any."""

    ensemble: StoredEnsemble
    lifetimes: FloatArray
    span: tuple[float, float] | None
    notes: list[str]


def needs_log_bins(samples: Iterable[LifetimeSample]) -> bool:
    """For ensembles that share an axis."""
    ends = [end for sample in samples for end in sample.span or ()]
    return bool(ends) and max(ends) > _WIDE_LIFETIMES * min(ends)


def lifetime_sample(ensemble: StoredEnsemble) -> LifetimeSample:
    if ensemble.is_measured:
        return _measured_sample(ensemble)
    settings, parts, escaped, unfinished = ensemble.settings, [NOTHING], 0, 0
    notes: list[str] = []
    for block in ensemble.blocks("paths") if ensemble.has("paths") else ():
        parts.append(block["lifetime"][block["status"] == "arrived"])
        escaped += int(np.sum(block["status"] == "escaped"))
        unfinished += int(np.sum(block["status"] == "unfinished"))
    lifetimes = np.concatenate(parts)
    if ensemble.has("paths"):
        if escaped:
            notes.append(f"Of {counted(settings['trajectories'], 'path')}, {escaped:,} escaped.")
        if unfinished:
            notes.append(f"The duration ended {counted(unfinished, 'path')}, which are left out.")
        if stopped := settings["trajectories"] - len(lifetimes) - escaped - unfinished:
            notes.append(f"A safety limit stopped {counted(stopped, 'path')}, which are left out.")

    try:
        if len(lifetimes) * _LIFETIME_SHARES[0] >= 1:
            low, high = np.quantile(lifetimes, _LIFETIME_SHARES).tolist()
        else:
            law, start = law_for_theory(settings), start_of(settings)
            low, high = lifetime_range(law, start, settings["tau_max"], _LIFETIME_SHARES)
    except NotApplicable as reason:
        if not len(lifetimes):
            notes.append(f"There is no exact theory. {reason}")
            return LifetimeSample(ensemble, lifetimes, None, notes)
        low, high = lifetimes.min(), lifetimes.max()
    if high < low * (1 + SAME_LIFETIME):
        return LifetimeSample(ensemble, lifetimes, None, [*notes, f"All paths live {low:.4g}."])
    # A sharp end of the distribution then lies inside the bins.
    margin = min((high / low) ** 0.02, 1.2)
    return LifetimeSample(ensemble, lifetimes, (low / margin, high * margin), notes)


def lifetimes(
    sample: LifetimeSample, bins: int, logarithmic: bool, with_theory: bool = True
) -> LifetimeOverlays:
    settings, notes = sample.ensemble.settings, [*sample.notes]
    if sample.span is None:
        return LifetimeOverlays(Overlay(NOTHING, NOTHING), Overlay(NOTHING, NOTHING), notes)
    spaced = np.geomspace if logarithmic else np.linspace
    if sample.ensemble.is_measured:
        curve = sample.ensemble.table("lifetimes")
        edges = spaced(*sample.span, bins_for(int(curve["at_risk"].max()), bins) + 1)
        return LifetimeOverlays(*_measured(curve, edges, logarithmic), notes)
    fine = spaced(*sample.span, POINTS_IN_BIN * bins + 1)
    edges = fine[::POINTS_IN_BIN]
    solved = try_solving(settings, notes, exact_lifetimes, fine) if with_theory else None
    alive = solved.survival if solved else np.full(len(fine), np.nan)
    shares = (solved.density if solved else alive[1:]) * np.diff(fine)

    # The bins are even in T or in ln T, and `lifetime` leads back from that variable to T.
    even = np.log(fine) if logarithmic else fine
    lifetime = np.exp if logarithmic else np.asarray
    x, density = lifetime((even[1:] + even[:-1]) / 2), shares / np.diff(even)
    lines = (density, alive) if with_theory else (NOTHING, NOTHING)
    if not len(sample.lifetimes):
        return LifetimeOverlays(Overlay(x, lines[0]), Overlay(fine, lines[1]), notes)
    counts = bin_counts(sample.lifetimes, edges)
    found = histogram(counts, even[::POINTS_IN_BIN])
    binned = Overlay(
        x, lines[0], Estimates(lifetime(found.x), *found[1:]), bin_means(density, even)
    )
    if binned.is_blurred:
        notes.append(BLURRED)
    surviving = Overlay(fine, lines[1], survival(counts, edges), alive[::POINTS_IN_BIN])
    return LifetimeOverlays(binned, surviving, notes)


def _measured_sample(ensemble: StoredEnsemble) -> LifetimeSample:
    curve, notes = ensemble.table("lifetimes"), []
    if len({str(name) for name in curve.get("condition", ())}) > 1:
        notes.append("Each condition has its own lifetimes. Give each a dataset, chosen by where.")
    elif "reason" in curve:
        notes.append(str(curve["reason"][0]))
    elif not np.any(curve["survival"] < 1):
        notes.append("These tracks show no lifetimes. Their report says why.")
    if notes:
        return LifetimeSample(ensemble, NOTHING, None, notes)
    times, gone = curve["time"], -np.diff(curve["survival"], prepend=1)
    shares = np.cumsum(gone) / gone.sum()
    low, high = times[np.searchsorted(shares, _LIFETIME_SHARES)].tolist()
    arrivals = curve["at_risk"] * gone / np.maximum(curve["survival"] + gone, 1e-300)
    if np.any(-np.diff(curve["at_risk"], append=0) > arrivals + 0.5):
        notes.append("Tracks that do not arrive count for as long as they are watched.")
    if low == high:
        return LifetimeSample(ensemble, NOTHING, None, [*notes, f"All tracks live {low:.4g}."])
    return LifetimeSample(ensemble, NOTHING, (low, high), notes)


def _measured(curve: Columns, edges: FloatArray, logarithmic: bool) -> tuple[Overlay, Overlay]:
    """A track arrives within the frame before its last. So each bin holds whole frames."""
    frame = np.diff(curve["time"]).min()
    first = max(edges[0] - frame, 0)
    if logarithmic and first < 1e-6 * frame:
        first = edges[0]
    edges = np.unique([first, *(edges[0] + frame * np.rint((edges[1:] - edges[0]) / frame))])
    shares, surviving = from_survival_curve(curve, edges)
    even = np.log(edges) if logarithmic else edges
    x, widths = np.exp(centres(even)) if logarithmic else shares.x, np.diff(even)
    density = Estimates(x, shares.value / widths, shares.error / widths)
    return (
        Overlay(NOTHING, NOTHING, density, source="data"),
        Overlay(NOTHING, NOTHING, surviving, source="data"),
    )
