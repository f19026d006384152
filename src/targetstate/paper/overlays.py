"""Four quantities of an aligned ensemble, each as simulated estimates over the exact curve.

- The density R(L, tau) among the paths that are present, from a histogram.
- The density and the survival function of the lifetimes, among the paths that arrive.
- The law of total covariance (Eq. 14 and 15), where [.] is the mean over subpopulations:

      C(tau, tau') = [C(tau, tau' | parameters)] + Cov[mean(tau), mean(tau')],

  the part "within" plus the part "between".
- The reverse drift f(L) + D(L) s'(L) / s(L), which is the true force plus the free-energy force
  (Eq. 2 and 3). Its estimate is the first Kramers-Moyal coefficient, the mean step over its time.

Each comes with `notes`, the sentences under a figure that say what is missing or may mislead.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.errors import NotApplicable
from targetstate.estimation.binned import (
    Estimates,
    bin_counts,
    centres,
    distance_counts,
    histogram,
    reverse_drift,
    survival,
)
from targetstate.estimation.curves import LEAST_CV, EnsembleCurves
from targetstate.estimation.stored import StoredEnsemble
from targetstate.estimation.subpopulations import split_covariance
from targetstate.model.distributions import distribution_of
from targetstate.model.ensemble import Settings, model_of, start_of
from targetstate.paper.agreement import MIN_PATHS, rows_of
from targetstate.theory.binned import exact_density, exact_drift
from targetstate.theory.lifetimes import SAME_LIFETIME, exact_lifetimes, lifetime_range
from targetstate.theory.tables import caveat_of, law_for_theory
from targetstate.wording import counted

# The theory's curve has so many points in each bin of the simulation.
_POINTS_IN_BIN = 5
_NOTHING = np.empty(0)
_NO_ESTIMATES = Estimates(_NOTHING, _NOTHING, _NOTHING)
NOT_CONVERGED = "The exact theory is left out where it did not converge."
_BLURRED = "Circles are means over bins, which blur the sharpest feature of the line."
# That note needs a gap of this share of the line's height.
_BLUR = 0.05
# With fewer of the paths still present, a note says how many are.
_NEARLY_ALL = 0.95

# The bins of a density reach so many standard deviations below the mean, and above it.
_DENSITY_BELOW, _DENSITY_ABOVE = 3.5, 4
# Beyond this CV, they are even in ln L.
_WIDE_CV = 1.0
# A note tells if more than this share of the paths lie outside the bins.
_OUTSIDE = 0.02

# The bins of lifetimes run between those that these shares of the paths stay below.
_LIFETIME_SHARES = (0.001, 0.997)
# Lifetimes that span more than this factor have bins that are even in ln T.
_WIDE_LIFETIMES = 20

# By default, the simulated covariance is split at about so many times.
TIMES = 12

# Steps are taken from at most so many frames. The cost of the theory grows with their number.
_MOST_FRAMES = 100
# The bins of the forces end so many standard deviations above the mean distance.
_FORCES_ABOVE = 1.5
# Steps differ visibly from the drift beyond this share of the largest force.
_VISIBLE = 0.01
# A row of normal peaks ripples by 1% if their width is half their distance.
_FILLED = 0.5


@dataclass(frozen=True, eq=False)
class Overlay:
    """`exact` is the theory at `x`, and `expected` its value for each of the `estimates`.

    Both are NaN where the theory has no value. Without a simulation there are no estimates.
    """

    x: FloatArray
    exact: FloatArray
    estimates: Estimates = _NO_ESTIMATES
    expected: FloatArray = field(default_factory=_NOTHING.copy)

    @property
    def is_blurred(self) -> bool:
        """Whether the means over bins lie visibly off the curve."""
        if not len(self.expected) or np.isnan(self.exact).all():
            return False
        gap = np.abs(self.expected - np.interp(self.estimates.x, self.x, self.exact))
        return bool(np.any(gap > _BLUR * np.nanmax(self.exact)))


class _Exact(Protocol):
    @property
    def converged(self) -> bool: ...


Result = TypeVar("Result", bound=_Exact)


def _try_solving(
    settings: Settings, notes: list[str], solve: Callable[..., Result], *arguments: Any
) -> Result | None:
    """The exact theory of the law and the start, if it has a value. The `notes` get its caveats."""
    try:
        result = solve(law_for_theory(settings), start_of(settings), *arguments)
    except NotApplicable as reason:
        notes.append(f"There is no exact theory. {reason}")
        return None
    if caveat := caveat_of(settings):
        notes.append(f"Lines are the {caveat}.")
    if not result.converged:
        notes.append(NOT_CONVERGED)
    return result


def _has_paths(ensemble: StoredEnsemble, notes: list[str]) -> bool:
    """Whether the aligned paths are stored. If they were simulated and not kept, a note says so."""
    if not ensemble.has("aligned") and not ensemble.is_theory_alone:
        notes.append("To see the simulation too, set keep_paths: true.")
    return ensemble.has("aligned")


def _notes_on_escape(curves: EnsembleCurves) -> list[str]:
    """If some paths escape, a note says that only the others are shown."""
    exact = curves.theories["exact"]
    arrival = curves.simulation.arrival if exact.caveat and curves.source else exact.arrival
    return [f"Only the {_percent(arrival)} that arrive count."] if arrival < 0.995 else []


def _has_failed(curves: EnsembleCurves) -> bool:
    exact = curves.theories["exact"]
    return not (exact.converged or exact.is_absent)


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else "100%"


def _mean_and_spread(curves: EnsembleCurves) -> tuple[FloatArray, FloatArray]:
    """What sets the bins at each tau: the theory's mean and standard deviation, or else estimates.

    The mean stands in for a standard deviation that neither has.
    """
    exact, simulated = curves.theories["exact"], curves.simulation
    mean = np.where(np.isnan(exact.mean), simulated.mean, exact.mean)
    variance = np.where(np.isnan(exact.variance), simulated.variance, exact.variance)
    return mean, np.where(np.isnan(variance), mean, np.sqrt(np.abs(variance)))


def _bin_means(density: FloatArray, fine_edges: FloatArray) -> FloatArray:
    """From the mean density between the theory's edges to that in the simulation's bins."""
    widths = np.diff(fine_edges).reshape(-1, _POINTS_IN_BIN)
    return np.sum(density.reshape(widths.shape) * widths, axis=1) / widths.sum(axis=1)


@dataclass(frozen=True, eq=False)
class Densities:
    """By the point of the grid of tau. A time without a density is missing, and a note says why."""

    overlays: dict[int, Overlay]
    is_wide: bool
    notes: list[str]


def densities(ensemble: StoredEnsemble, points: Sequence[int], bins: int) -> Densities:
    curves = ensemble.curves()
    notes = _notes_on_escape(curves)
    tau, (mean, spread) = curves.simulation.tau, _mean_and_spread(curves)
    shown = []
    for point in sorted(set(points)):
        if np.isnan(mean[point]) and _has_failed(curves):
            notes.append(f"At τ = {tau[point]:g}, the exact theory did not converge.")
        elif np.isnan(mean[point]):
            notes.append(f"At τ = {tau[point]:g}, too few paths are left to give a density.")
        elif spread[point] <= LEAST_CV * mean[point]:
            notes.append(f"At τ = {tau[point]:g}, all paths are at L = {mean[point]:.4g}.")
        else:
            shown.append(point)
    if not shown:
        return Densities({}, False, notes)

    # Values that are multiples of a unit need bins that each hold equally many of those.
    settings = curves.settings
    unit = settings.get("rounding") or (
        1.0 if settings.get("counts") else 1 / (settings.get("depth") or math.inf)
    )
    is_wide = bool(np.any(spread[shown] > _WIDE_CV * mean[shown])) and not unit
    fine = np.array([_density_edges(mean[at], spread[at], bins, is_wide, unit) for at in shown])
    edges = fine[:, ::_POINTS_IN_BIN]
    solved = _try_solving(curves.settings, notes, exact_density, tau[shown], fine)
    exact = solved.density if solved else np.full_like(fine[:, 1:], np.nan)
    estimates = [_NO_ESTIMATES] * len(shown)
    if _has_paths(ensemble, notes):
        counts = distance_counts(ensemble.blocks("aligned"), tau, shown, edges)
        estimates = list(map(histogram, counts, edges))

    overlays, survival = {}, curves.theories["exact"].survival
    for point, own, line, found in zip(shown, fine, exact, estimates, strict=True):
        expected = _bin_means(line, own)
        overlays[point] = Overlay(centres(own), line, found, expected[: len(found.x)])
        at = f"At τ = {tau[point]:g},"
        if solved and solved.converged and np.isnan(line).all():
            notes.append(f"{at} too few paths are left for the exact theory.")
        elif survival[point] < _NEARLY_ALL:
            notes.append(
                f"{at} the density is that of the {_percent(survival[point])} still present."
            )
        if len(found.x) and np.isnan(found.value).all():
            notes.append(f"{at} no simulated path is left.")
        known = found.value if np.isnan(line).all() and len(found.x) else expected
        if (outside := 1 - known @ np.diff(own[::_POINTS_IN_BIN])) > _OUTSIDE:
            notes.append(f"{at} {_percent(outside)} of the paths lie outside the bins.")
    if any(overlay.is_blurred for overlay in overlays.values()):
        notes.append(_BLURRED)
    return Densities(overlays, is_wide, notes)


def _density_edges(mean: float, spread: float, bins: int, is_wide: bool, unit: float) -> FloatArray:
    count = _POINTS_IN_BIN * bins + 1
    if is_wide:
        # Place the bins as if the distance were log-normal, but further towards the target, where
        # its tail is longer than that.
        width = math.sqrt(math.log1p((spread / mean) ** 2))
        return mean * np.exp(
            width * np.linspace(-_DENSITY_ABOVE, _DENSITY_BELOW, count) - width**2 / 2
        )
    low = max(mean - _DENSITY_BELOW * spread, 0)
    if unit:
        multiple = math.ceil((mean + _DENSITY_ABOVE * spread - low) / bins / unit)
        return unit * (low // unit + 0.5 + multiple * np.arange(count) / _POINTS_IN_BIN)
    width = float(f"{(mean + _DENSITY_ABOVE * spread - low) / bins:.2g}")
    return width * (low // width + np.arange(count) / _POINTS_IN_BIN)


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
    settings, parts, escaped, unfinished = ensemble.settings, [_NOTHING], 0, 0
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


def lifetimes(sample: LifetimeSample, bins: int, logarithmic: bool) -> LifetimeOverlays:
    settings, notes = sample.ensemble.settings, [*sample.notes]
    if sample.span is None:
        return LifetimeOverlays(Overlay(_NOTHING, _NOTHING), Overlay(_NOTHING, _NOTHING), notes)
    fine = (np.geomspace if logarithmic else np.linspace)(*sample.span, _POINTS_IN_BIN * bins + 1)
    solved = _try_solving(settings, notes, exact_lifetimes, fine)
    alive = solved.survival if solved else np.full(len(fine), np.nan)
    shares = (solved.density if solved else alive[1:]) * np.diff(fine)

    # The bins are even in T or in ln T, and `lifetime` leads back from that variable to T.
    even = np.log(fine) if logarithmic else fine
    lifetime = np.exp if logarithmic else np.asarray
    x, density = lifetime((even[1:] + even[:-1]) / 2), shares / np.diff(even)
    if not len(sample.lifetimes):
        return LifetimeOverlays(Overlay(x, density), Overlay(fine, alive), notes)
    edges = fine[::_POINTS_IN_BIN]
    counts = bin_counts(sample.lifetimes, edges)
    found = histogram(counts, even[::_POINTS_IN_BIN])
    binned = Overlay(
        x, density, Estimates(lifetime(found.x), *found[1:]), _bin_means(density, even)
    )
    if binned.is_blurred:
        notes.append(_BLURRED)
    surviving = Overlay(fine, alive, survival(counts, edges), alive[::_POINTS_IN_BIN])
    return LifetimeOverlays(binned, surviving, notes)


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The "total" and its parts "within" and "between". A cut is known by its point of the grid."""

    variance: dict[str, Overlay]
    cuts: dict[int, dict[str, Overlay]]
    notes: list[str]


def decomposition(
    ensemble: StoredEnsemble, cuts: Sequence[int], times: float = TIMES
) -> Decomposition:
    tables = ensemble.moment_tables()
    curves = ensemble.curves(tables)
    notes = _notes_on_escape(curves)
    simulated, tau = curves.simulation, curves.simulation.tau
    rows = rows_of(tables["theory_covariance"], "exact")
    exact = {
        part: rows[column].reshape(len(tau), len(tau))
        for part, column in (
            ("total", "covariance"),
            ("within", "covariance_within"),
            ("between", "covariance_between"),
        )
    }
    missing = np.isnan(exact["total"].diagonal())
    caveat = curves.theories["exact"].caveat
    if ensemble.settings.get("persistence"):
        notes.append("A subpopulation is the paths that arrive with the same parameters.")
    if caveat and not curves.theories["exact"].is_absent:
        notes.append(f"Lines are the {caveat}.")
    if curves.theories["exact"].is_absent:
        notes.append(f"There is {caveat}.")
    elif _has_failed(curves):
        notes.append(f"{NOT_CONVERGED} The log of its job says why.")
    elif missing.all():
        notes.append("The exact theory has no value. The log of its job says why.")
    elif missing.any():
        notes.append(f"From τ = {tau[missing][0]:g} on, the exact theory has no value.")
    if (left := curves.theories["exact"].survival[-1]) < _NEARLY_ALL:
        notes.append(
            f"Only {_percent(left)} reach τ = {tau[-1]:g}. The parts are among the paths that are "
            "present, and can fall as others leave."
        )

    # The times are evenly spaced about the first cut. The first tau and the peak of each cut are
    # among them.
    step, anchor = max(math.ceil(len(tau) / times), 1), cuts[0] if len(cuts) else len(tau) - 1
    points = np.union1d(np.arange(anchor % step, len(tau), step), [0, *cuts])
    others = np.array([points, *(np.full_like(points, cut) for cut in cuts)])
    found = {}
    if not ensemble.is_theory_alone:
        total = simulated.covariance[points, others], simulated.errors["covariance"][points, others]
        found["total"] = np.where(curves.n[np.maximum(points, others)] < MIN_PATHS, np.nan, total)
        if np.isnan(found["total"]).any():
            notes.append(f"Times with fewer than {MIN_PATHS} simulated paths have no circles.")
    if _has_paths(ensemble, notes):
        pairs = np.column_stack([np.tile(points, len(others)), others.ravel()])
        split = split_covariance(
            ensemble.blocks("aligned"), tau, pairs, _drawn(ensemble), MIN_PATHS
        )
        found["within"], found["between"] = np.reshape(split, (2, 2, *others.shape))

    def parts(row: int, lines: dict[str, FloatArray]) -> dict[str, Overlay]:
        return {
            part: Overlay(tau, line, Estimates(tau[points], *found[part][:, row]), line[points])
            if part in found
            else Overlay(tau, line)
            for part, line in lines.items()
        }

    return Decomposition(
        parts(0, {part: matrix.diagonal() for part, matrix in exact.items()}),
        {
            cut: parts(row, {part: matrix[cut] for part, matrix in exact.items()})
            for row, cut in enumerate(cuts, 1)
        },
        notes,
    )


def _drawn(ensemble: StoredEnsemble) -> FloatArray:
    """For each track, the parameters that differ between paths. The start is not among them."""
    parameters = model_of(ensemble.settings).parameters
    names = [name for name, value in parameters.items() if not distribution_of(value).is_fixed]
    if not names:
        return np.empty((ensemble.settings["trajectories"], 0))
    blocks = ensemble.blocks("paths")
    return np.concatenate([np.column_stack([block[name] for name in names]) for block in blocks])


@dataclass(frozen=True, eq=False)
class Forces:
    """Exact means over the paths at each `distance`. `steps` is the drift that frames measure.

    `steps_differ` says whether the exact steps depart visibly from the drift.
    """

    distance: FloatArray
    force: FloatArray
    free_energy_force: FloatArray
    steps: Overlay
    steps_differ: bool
    notes: list[str]

    @property
    def drift(self) -> FloatArray:
        return self.force + self.free_energy_force


def forces(ensemble: StoredEnsemble, bins: int) -> Forces:
    curves = ensemble.curves()
    notes = _notes_on_escape(curves)
    law, tau = model_of(curves.settings), curves.simulation.tau
    mean, spread = _mean_and_spread(curves)
    low, high = mean[0] * 0.75, np.fmax.reduce(mean + np.minimum(_FORCES_ABOVE * spread, 2 * mean))
    if np.isnan(low):
        too_few = "Too few paths live to the first frame. Lower tau_max."
        notes.append(NOT_CONVERGED if _has_failed(curves) else too_few)
        return Forces(_NOTHING, _NOTHING, _NOTHING, Overlay(_NOTHING, _NOTHING), False, notes)
    # The forces change fastest near the target, so bins are narrower there.
    high = min(1.01 * high, law.escape or np.inf)
    fine = np.linspace(np.sqrt(low), np.sqrt(high), _POINTS_IN_BIN * bins + 1) ** 2
    edges = fine[::_POINTS_IN_BIN]
    points = np.arange(0, max(len(tau) - 1, 1), math.ceil(len(tau) / _MOST_FRAMES))

    solved = _try_solving(curves.settings, notes, exact_drift, points + 1, tau[0], fine, edges)
    if solved and law.drawn_parameters:
        notes.append("The forces are means over the paths at each distance.")
        if not law.persistence and _frames_show(ensemble, points):
            notes.append("Ripples come from the frames: paths move further than they scatter.")
    estimates = _NO_ESTIMATES
    if _has_paths(ensemble, notes):
        estimates = reverse_drift(ensemble.blocks("aligned"), tau, points, edges, MIN_PATHS)
        if len(tau) == 1:
            notes.append("One frame has no steps. Raise tau_points.")
        elif np.isnan(estimates.value).any():
            notes.append(f"Bins with fewer than {MIN_PATHS} simulated paths have no circles.")
    if solved is None or not solved.converged:
        steps = Overlay(_NOTHING, _NOTHING, estimates, np.full(len(estimates.x), np.nan))
        return Forces(_NOTHING, _NOTHING, _NOTHING, steps, False, notes)
    if not (filled := ~np.isnan(solved.distance)).any():
        notes.append("Too few paths are left for the exact theory.")

    L, force, free = solved.distance[filled], solved.force[filled], solved.free_energy_force[filled]
    x, exact = solved.step_distance, solved.step_drift
    gap = np.abs(exact - np.interp(x, L, force + free)) if len(L) else _NOTHING
    differ = bool(np.any(gap > _VISIBLE * np.abs([force, free]).max(initial=0)))
    return Forces(
        L, force, free, Overlay(x, exact, estimates, exact[: len(estimates.x)]), differ, notes
    )


def _frames_show(ensemble: StoredEnsemble, points: IntArray) -> bool:
    """Whether a subpopulation is found at each frame's distance, and less often between them."""
    rows = rows_of(ensemble.table("theory_moments"), "exact")
    mean, width = rows["mean"][points], np.sqrt(np.abs(rows["variance_within"][points]))
    return bool(np.any(width[1:] < _FILLED * np.diff(mean)))
