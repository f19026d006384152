"""Three quantities of an aligned ensemble, each as simulated estimates over the exact curve.

- The density R(L, tau) among the paths that are present, from a histogram.
- The law of total covariance (Eq. 14 and 15), where [.] is the mean over subpopulations:

      C(tau, tau') = [C(tau, tau' | parameters)] + Cov[mean(tau), mean(tau')],

  the part "within" plus the part "between".
- The reverse drift f(L) + D(L) s'(L) / s(L), which is the true force plus the free-energy force
  (Eq. 2 and 3). Its estimate is the first Kramers-Moyal coefficient, the mean step over its time.

Each comes with `notes`, the sentences under a figure that say what is missing or may mislead.
`lifetimes` adds a fourth.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

import numpy as np

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.errors import NotApplicable
from targetstate.estimation.binned import (
    Estimates,
    centres,
    distance_counts,
    histogram,
    reverse_drift,
)
from targetstate.estimation.curves import LEAST_CV, EnsembleCurves
from targetstate.estimation.stored import StoredEnsemble
from targetstate.estimation.subpopulations import split_covariance
from targetstate.model.distributions import distribution_of
from targetstate.model.ensemble import Settings, model_of, start_of
from targetstate.paper.agreement import MIN_PATHS, rows_of
from targetstate.theory.binned import exact_density, exact_drift
from targetstate.theory.tables import caveat_of, law_for_theory
from targetstate.wording import counted

# The theory's curve has so many points in each bin of the simulation.
POINTS_IN_BIN = 5
NOTHING = np.empty(0)
_NO_ESTIMATES = Estimates(NOTHING, NOTHING, NOTHING)
NOT_CONVERGED = "The exact theory is left out where it did not converge."
BLURRED = "Circles are means over bins, which blur the sharpest feature of the line."
# That note needs a gap of this share of the line's height.
_BLUR = 0.05
# With fewer of the paths still present, a note says how many are.
_NEARLY_ALL = 0.95

# The bins of a density reach so many standard deviations below the mean, and above it.
_DENSITY_BELOW, _DENSITY_ABOVE = 3.5, 4
_TRACKS_PER_BIN, _FEWEST_BINS = 3, 5
# Beyond this CV, they are even in ln L.
_WIDE_CV = 1.0
# A note tells if more than this share of the paths lie outside the bins.
_OUTSIDE = 0.02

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

    Both are NaN where the theory has no value. Without a simulation there are no estimates, and
    `exact` is empty if no theory is wanted. `source` is "data" for measured tracks.
    """

    x: FloatArray
    exact: FloatArray
    estimates: Estimates = _NO_ESTIMATES
    expected: FloatArray = field(default_factory=NOTHING.copy)
    source: str = "simulation"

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


def try_solving(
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
    if count := curves.settings.get("never_arrived"):
        return [f"The {counted(count, 'track')} without an arrival cannot be aligned."]
    exact = curves.theory
    arrival = curves.simulation.arrival if exact.caveat and curves.source else exact.arrival
    return [f"Only the {_percent(arrival)} that arrive count."] if arrival < 0.995 else []


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else "100%"


def _mean_and_spread(curves: EnsembleCurves) -> tuple[FloatArray, FloatArray]:
    """What sets the bins at each tau: the theory's mean and standard deviation, or else estimates.

    The mean stands in for a standard deviation that neither has.
    """
    exact, simulated = curves.theory, curves.simulation
    mean = np.where(np.isnan(exact.mean), simulated.mean, exact.mean)
    variance = np.where(np.isnan(exact.variance), simulated.variance, exact.variance)
    return mean, np.where(np.isnan(variance), mean, np.sqrt(np.abs(variance)))


def bin_means(density: FloatArray, fine_edges: FloatArray) -> FloatArray:
    """From the mean density between the theory's edges to that in the simulation's bins."""
    widths = np.diff(fine_edges).reshape(-1, POINTS_IN_BIN)
    return np.sum(density.reshape(widths.shape) * widths, axis=1) / widths.sum(axis=1)


@dataclass(frozen=True, eq=False)
class Densities:
    """By the point of the grid of tau. A time without a density is missing, and a note says why."""

    overlays: dict[int, Overlay]
    is_wide: bool
    notes: list[str]


def densities(
    ensemble: StoredEnsemble, points: Sequence[int], bins: int, with_theory: bool = True
) -> Densities:
    """Of measured tracks, the `points` count the tau that several have."""
    curves, with_theory = (
        ensemble.curves().without_sparse_tau(),
        with_theory and not ensemble.is_measured,
    )
    notes = _notes_on_escape(curves)
    tau, (mean, spread) = curves.simulation.tau, _mean_and_spread(curves)
    shown = []
    for point in sorted(set(points)):
        if np.isnan(mean[point]) and curves.theory.has_failed:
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
    unit = _unit_of(ensemble, float(spread[shown].min()))
    is_wide = bool(np.any(spread[shown] > _WIDE_CV * mean[shown])) and not unit
    counts = {at: bins_for(curves.n[at], bins) if ensemble.is_measured else bins for at in shown}
    fine = [_density_edges(mean[at], spread[at], counts[at], is_wide, unit) for at in shown]
    edges = [own[::POINTS_IN_BIN] for own in fine]
    solved = None
    if with_theory:
        solved = try_solving(curves.settings, notes, exact_density, tau[shown], np.array(fine))
    exact = solved.density if solved else [np.full_like(own[1:], np.nan) for own in fine]
    estimates = [_NO_ESTIMATES] * len(shown)
    if _has_paths(ensemble, notes):
        found_in_bins = distance_counts(ensemble.blocks("aligned"), tau[shown], edges)
        estimates = list(map(histogram, found_in_bins, edges))

    overlays, survival = {}, (curves.theory if with_theory else curves.simulation).survival
    for point, own, line, found in zip(shown, fine, exact, estimates, strict=True):
        expected = bin_means(line, own)
        overlays[point] = Overlay(
            centres(own),
            line if with_theory else NOTHING,
            found,
            expected[: len(found.x)],
            curves.source or "simulation",
        )
        at = f"At τ = {tau[point]:g},"
        if solved and solved.converged and np.isnan(line).all():
            notes.append(f"{at} too few paths are left for the exact theory.")
        elif survival[point] < _NEARLY_ALL:
            notes.append(
                f"{at} the density is that of the {_percent(survival[point])} still present."
            )
        if len(found.x) and np.isnan(found.value).all():
            notes.append(f"{at} no path is left.")
        known = found.value if np.isnan(line).all() and len(found.x) else expected
        if (outside := 1 - known @ np.diff(own[::POINTS_IN_BIN])) > _OUTSIDE:
            notes.append(f"{at} {_percent(float(outside))} of the paths lie outside the bins.")
    if any(overlay.is_blurred for overlay in overlays.values()):
        notes.append(BLURRED)
    return Densities(overlays, is_wide, notes)


def bins_for(tracks: int, most: int) -> int:
    """A bin for each few tracks. Narrower ones would give each track a spike of its own."""
    return min(most, max(tracks // _TRACKS_PER_BIN, _FEWEST_BINS))


def _unit_of(ensemble: StoredEnsemble, spread: float) -> float:
    """The step between the values that a distance can have, or 0 if they are continuous."""
    settings = ensemble.settings
    if ensemble.is_measured:
        table = ensemble.table("aligned")
        gaps = np.diff(np.unique(table["distance"][table["tau"] > 0].astype(float)))
        gaps = gaps[gaps > 1e-9 * spread]
        unit = float(gaps.min(initial=math.inf))
        is_lattice = len(gaps) > 1 and np.allclose(gaps / unit, np.rint(gaps / unit), 0, 0.01)
        return unit if is_lattice else 0.0
    if settings.get("rounding") or settings.get("counts"):
        return settings.get("rounding") or 1.0
    return 1 / (settings.get("depth") or math.inf)


def _density_edges(mean: float, spread: float, bins: int, is_wide: bool, unit: float) -> FloatArray:
    count = POINTS_IN_BIN * bins + 1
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
        return unit * (low // unit + 0.5 + multiple * np.arange(count) / POINTS_IN_BIN)
    width = float(f"{(mean + _DENSITY_ABOVE * spread - low) / bins:.2g}")
    return width * (low // width + np.arange(count) / POINTS_IN_BIN)


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The "total" and its parts "within" and "between". A cut is known by its point of the grid."""

    variance: dict[str, Overlay]
    cuts: dict[int, dict[str, Overlay]]
    notes: list[str]


def decomposition(
    ensemble: StoredEnsemble, cuts: Sequence[int], times: float = TIMES, with_theory: bool = True
) -> Decomposition:
    tables = ensemble.moment_tables()
    curves = ensemble.curves(tables)
    notes = _notes_on_escape(curves)
    simulated, tau = curves.simulation, curves.simulation.tau
    rows = rows_of(tables["theory_covariance"], "exact")
    exact = {
        part: rows[column].reshape(len(tau), -1)
        if len(rows[column])
        else simulated.covariance * np.nan
        for part, column in (
            ("total", "covariance"),
            ("within", "covariance_within"),
            ("between", "covariance_between"),
        )
    }
    if ensemble.settings.get("persistence"):
        notes.append("A subpopulation is the paths that arrive with the same parameters.")
    if with_theory:
        notes += _notes_on_parts(curves, np.isnan(exact["total"].diagonal()))
    if (left := curves.theory.survival[-1]) < _NEARLY_ALL:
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
            ensemble.blocks("aligned"), tau, pairs, drawn_in(ensemble), MIN_PATHS
        )
        found["within"], found["between"] = np.reshape(split, (2, 2, *others.shape))

    def parts(row: int, lines: dict[str, FloatArray]) -> dict[str, Overlay]:
        return {
            part: Overlay(
                tau,
                line if with_theory else NOTHING,
                Estimates(tau[points], *found[part][:, row]) if part in found else _NO_ESTIMATES,
                line[points] if part in found else NOTHING,
            )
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


def _notes_on_parts(curves: EnsembleCurves, missing: BoolArray) -> list[str]:
    """What the exact theory leaves out. It is `missing` at some tau."""
    exact, tau = curves.theory, curves.simulation.tau
    if exact.is_absent:
        return [f"There is {exact.caveat}."]
    notes = [f"Lines are the {exact.caveat}."] if exact.caveat else []
    if curves.theory.has_failed:
        notes.append(f"{NOT_CONVERGED} The log of its job says why.")
    elif missing.all():
        notes.append("The exact theory has no value. The log of its job says why.")
    elif missing.any():
        notes.append(f"From τ = {tau[missing][0]:g} on, the exact theory has no value.")
    return notes


def drawn_in(ensemble: StoredEnsemble) -> FloatArray:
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


def forces(ensemble: StoredEnsemble, bins: int, with_theory: bool = True) -> Forces:
    curves = ensemble.curves()
    notes = _notes_on_escape(curves)
    law, tau = model_of(curves.settings), curves.simulation.tau
    mean, spread = _mean_and_spread(curves)
    low, high = mean[0] * 0.75, np.fmax.reduce(mean + np.minimum(_FORCES_ABOVE * spread, 2 * mean))
    if np.isnan(low):
        too_few = "Too few paths live to the first frame. Lower tau_max."
        notes.append(NOT_CONVERGED if curves.theory.has_failed else too_few)
        return Forces(NOTHING, NOTHING, NOTHING, Overlay(NOTHING, NOTHING), False, notes)
    # The forces change fastest near the target, so bins are narrower there.
    high = min(1.01 * high, law.escape or np.inf)
    fine = np.linspace(np.sqrt(low), np.sqrt(high), POINTS_IN_BIN * bins + 1) ** 2
    edges = fine[::POINTS_IN_BIN]
    points = np.arange(0, max(len(tau) - 1, 1), math.ceil(len(tau) / _MOST_FRAMES))

    solved, frame = None, tau[-1] / len(tau)
    if with_theory:
        solved = try_solving(curves.settings, notes, exact_drift, points + 1, frame, fine, edges)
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
        steps = Overlay(NOTHING, NOTHING, estimates, np.full(len(estimates.x), np.nan))
        return Forces(NOTHING, NOTHING, NOTHING, steps, False, notes)
    if not (filled := ~np.isnan(solved.distance)).any():
        notes.append("Too few paths are left for the exact theory.")

    L, force, free = solved.distance[filled], solved.force[filled], solved.free_energy_force[filled]
    x, exact = solved.step_distance, solved.step_drift
    gap = np.abs(exact - np.interp(x, L, force + free)) if len(L) else NOTHING
    differ = bool(np.any(gap > _VISIBLE * np.abs([force, free]).max(initial=0)))
    return Forces(
        L, force, free, Overlay(x, exact, estimates, exact[: len(estimates.x)]), differ, notes
    )


def _frames_show(ensemble: StoredEnsemble, points: IntArray) -> bool:
    """Whether a subpopulation is found at each frame's distance, and less often between them."""
    rows = ensemble.table("theory_moments")
    # The exact theory comes last.
    rows = rows_of(rows, rows["theory"][-1])
    mean, width = rows["mean"][points], np.sqrt(np.abs(rows["variance_within"][points]))
    return bool(np.any(width[1:] < _FILLED * np.diff(mean)))
