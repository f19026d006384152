"""The distribution of lifetimes, among the paths that arrive."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.errors import NotApplicable
from targetstate.estimation.histograms import Estimates, bin_counts, histogram, survival
from targetstate.estimation.stored import StoredEnsemble
from targetstate.model.ensemble import model_of, start_of
from targetstate.paper.objects.overlay import (
    BLURRED,
    NOTHING,
    POINTS_IN_BIN,
    Overlay,
    attempt,
    bin_means,
)
from targetstate.theory.lifetimes import SAME_LIFETIME, exact_lifetimes, lifetime_range
from targetstate.wording import counted

# The bins run between the lifetimes that these shares of the paths stay below.
_SHARES = (0.001, 0.997)
# Lifetimes that span more than this factor have bins that are even in ln T.
_WIDE = 20


@dataclass(frozen=True, eq=False)
class Lifetimes:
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
    ends = [end for one in samples for end in one.span or ()]
    return bool(ends) and max(ends) > _WIDE * min(ends)


def lifetime_sample(ensemble: StoredEnsemble) -> LifetimeSample:
    settings, parts, escaped, notes = ensemble.settings, [NOTHING], 0, list[str]()
    for block in ensemble.blocks("paths") if ensemble.has("paths") else ():
        parts.append(block["lifetime"][block["status"] == "arrived"])
        escaped += int(np.sum(block["status"] == "escaped"))
    lifetimes = np.concatenate(parts)
    if ensemble.has("paths"):
        if escaped:
            notes.append(f"Of {counted(settings['trajectories'], 'path')}, {escaped:,} escaped.")
        if stopped := settings["trajectories"] - len(lifetimes) - escaped:
            notes.append(f"A safety limit stopped {counted(stopped, 'path')}, which are left out.")

    try:
        if len(lifetimes) * _SHARES[0] >= 1:
            low, high = np.quantile(lifetimes, _SHARES).tolist()
        else:
            law, start = model_of(settings), start_of(settings)
            low, high = lifetime_range(law, start, settings["tau_max"], _SHARES)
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


def lifetimes(sample: LifetimeSample, bins: int, logarithmic: bool) -> Lifetimes:
    settings, notes = sample.ensemble.settings, [*sample.notes]
    if sample.span is None:
        return Lifetimes(Overlay(NOTHING, NOTHING), Overlay(NOTHING, NOTHING), notes)
    fine = (np.geomspace if logarithmic else np.linspace)(*sample.span, POINTS_IN_BIN * bins + 1)
    solved = attempt(lambda: exact_lifetimes(model_of(settings), start_of(settings), fine), notes)
    alive = solved.survival if solved else np.full(len(fine), np.nan)
    shares = (solved.density if solved else alive[1:]) * np.diff(fine)

    # The variable that the bins are even in, and the way back from it.
    even = np.log(fine) if logarithmic else fine
    lifetime = np.exp if logarithmic else np.asarray
    x, density = lifetime((even[1:] + even[:-1]) / 2), shares / np.diff(even)
    if not len(sample.lifetimes):
        return Lifetimes(Overlay(x, density), Overlay(fine, alive), notes)
    edges = fine[::POINTS_IN_BIN]
    counts = bin_counts(sample.lifetimes, edges)
    found = histogram(counts, even[::POINTS_IN_BIN])
    binned = Overlay(x, density, Estimates(lifetime(found.x), *found[1:]), bin_means(density, even))
    return Lifetimes(
        binned,
        Overlay(fine, alive, survival(counts, edges), alive[::POINTS_IN_BIN]),
        notes + [BLURRED] * binned.is_blurred,
    )
