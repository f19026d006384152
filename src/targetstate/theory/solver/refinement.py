"""Exact moments of any ensemble: mix its subpopulations, and refine until nothing changes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arrays import BoolArray, FloatArray
from targetstate.errors import NotApplicable
from targetstate.model import Law, Model
from targetstate.model.distributions import Distribution, Parameter, distribution_of
from targetstate.model.ensemble import checked_law, checked_start
from targetstate.parallel import one_matrix_thread
from targetstate.theory.overlooked import overlooked_share
from targetstate.theory.prediction import Prediction, checked_tau
from targetstate.theory.regimes import comes_from_infinity
from targetstate.theory.solver.average import Ensemble
from targetstate.theory.solver.fokker_planck import Resolution
from targetstate.theory.solver.mixture import PopulationMoments
from targetstate.theory.solver.noiseless import noiseless_rule
from targetstate.theory.solver.window import DEEPEST

# The relative error that `converged` promises.
_TOLERANCE = 1e-4
# Refinement serves the times with this survival. Later ones are kept as far as they converged too.
_LEAST_SURVIVAL = 1e-3

# The ladders of refinement. They decide the cost, while the tolerance decides the accuracy. Tuned
# so that most ensembles of benchmarks/exact_solver.py converge on the second rung.
_RESOLUTIONS = (
    Resolution(points=8, depth=17, most_at_rest=45, step=0.5, short_step=0.06, splits=0),
    Resolution(points=10, depth=20, most_at_rest=45, step=0.3, short_step=0.04, splits=1),
    Resolution(points=12, depth=22, most_at_rest=60, step=0.2, short_step=0.02, splits=2),
    Resolution(points=15, depth=24, most_at_rest=60, step=0.13, short_step=0.01, splits=3),
    Resolution(points=19, depth=26, most_at_rest=50, step=0.08, short_step=0.005, splits=4),
    Resolution(points=24, depth=DEEPEST, most_at_rest=40, step=0.05, short_step=0.002, splits=5),
)
_RULE_SIZES = (1, 2, 3, 4, 6, 9, 14, 21, 32, 48, 72, 108, 162, 243)
# Refinement begins with rules of this size, or with smaller ones where many parameters are drawn,
# so as to stay within this many subpopulations.
_FIRST_RULE, _FIRST_SUBPOPULATIONS = 6, 100
# The most work for one round of refinement, as subpopulations times points squared: some seconds.
_BUDGET = 36_000
# Without noise one solution holds a whole first average, and costs this much more.
_NOISELESS_COST = 8
# A smaller variance has lost digits to underflow.
_LEAST_VARIANCE = 1e-300

# Among the columns of `_difference`.
_SURVIVAL, _UP_TO_THE_MEAN = slice(1), slice(2)

# An index into the resolutions, and one into the rule sizes for each of the drawn parameters.
_Levels = tuple[int, ...]


class _Solved(Protocol):
    @property
    def survival(self) -> FloatArray: ...


Solution = TypeVar("Solution", bound=_Solved)


@dataclass(frozen=True, eq=False)
class Refined(Generic[Solution]):
    """A `solution`, and how far it can be used.

    `errors` has a row for the arrival and one for each time, and a column for each quantity.
    Refinement aimed at the first `served` times. `failures` has a sentence for each refinement that
    missed the `tolerance` there.
    """

    solution: Solution
    errors: FloatArray
    tolerance: float
    served: int
    failures: list[str]

    def times_held(self, quantities: slice = slice(None)) -> int:
        """The number of times before the first at which one of these quantities has not converged.

        Two solutions that agree again after that may do so by chance. All rests on the arrival.
        """
        holds = (self.errors[:, quantities] <= self.tolerance).all(axis=1)
        return max(int(np.argmin(np.append(holds, False))) - 1, 0)


def exact(model: Law, tau: ArrayLike, start: Parameter = math.inf) -> Prediction:
    """Survival, mean and covariance of the aligned ensemble, with no approximation.

    The Fokker-Planck equation of the reverse process (Eq. 2) is solved numerically, and refined
    until the result changes by less than 0.01%.

    Args:
        model: A `Model` or a `Diffusion`. Its parameters may be distributions.
        tau: One time before arrival or a list of them, above 0.
        start: The distance at which paths start: a number or a distribution.

    Returns:
        The chance of `arrival`, and the moments at those times among the paths that arrive. Where
        refinement fails they are NaN, `converged` is false, and `notes` says why. Moments are also
        NaN at times that too few paths reach to resolve them, which is never above a survival of
        0.001. A variance that is infinite is NaN too, and a note says so.

    Raises:
        InputError: A time or the start is not above 0, or the start is not below `escape`.
        NotApplicable: The start is infinite although the moments depend on it, the moments lie
            beyond floating point, or the law has more features than the grid can hold.

    Example:
        >>> model = ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)
        >>> ts.theory.exact(model, [1, 10], start=20).mean.round(3)
        array([1.582, 5.002])
    """
    model, tau = checked_law(model), checked_tau(tau)
    start = solvable_start(model, start)
    times, order = np.unique(tau, return_inverse=True)
    ensemble = Ensemble(distribution_of(start), times)
    found = refined(model, ensemble.average, _difference, _TOLERANCE)
    moments, kept, notes = found.solution, found.times_held(), list(found.failures)
    # A mean may hold where the covariance has failed.
    means_kept = max(kept, min(found.times_held(_UP_TO_THE_MEAN), found.served))
    if found.failures:
        notes.append(_withheld(times, means_kept, kept))
    elif kept < len(times):
        notes.append(f"From tau = {times[kept]:g} on, too few paths are left to give moments.")

    if (finite := min(moments.infinite_from, kept)) < kept:
        notes.append(
            f"From tau = {times[int(finite)]:g} on, the covariance is NaN: rare paths go so far "
            "that the variance is infinite, or beyond floating point. An escape would bound it."
        )

    def square(upper: FloatArray, count: float = finite) -> FloatArray:
        later = np.maximum.outer(order, order)
        return np.where(later < count, upper[np.minimum.outer(order, order), later], np.nan)

    survival = np.where(_has_survival(found), np.clip(moments.survival, 0, 1), np.nan)
    has_arrival = found.errors[0].max() <= _TOLERANCE
    arrival = math.exp(min(moments.log_arrival, 0)) if has_arrival else math.nan
    return Prediction(
        tau,
        np.where(start == math.inf, 1, survival)[order],
        square(moments.mean, means_kept).diagonal().copy(),
        square(moments.within),
        square(moments.between),
        not found.failures,
        float(found.errors[: max(kept, found.served) + 1].max()),
        tuple(notes),
        arrival if model.escape else 1.0,
    )


def _has_survival(found: Refined[PopulationMoments]) -> BoolArray:
    """Each time in the far tail counts by itself, since no path may be left at most of them."""
    held = found.times_held(_SURVIVAL)
    if held < found.served:
        return np.arange(len(found.errors) - 1) < held
    return found.errors[1:, _SURVIVAL].max(axis=1) <= _TOLERANCE


def _withheld(times: FloatArray, means_kept: int, covariances_kept: int) -> str:
    """What a failure leaves out, and the way forward."""
    if means_kept == covariances_kept:
        missing = f"the moments are NaN from tau = {times[means_kept]:g} on"
    else:
        missing = f"variance and covariance are NaN from tau = {times[covariances_kept]:g} on"
        if means_kept < len(times):
            missing += f", and the mean from {times[means_kept]:g} on"
    return (
        f"So {missing}. Simulate the ensemble instead, or solve it with narrower "
        "spreads, fewer drawn parameters or less extreme exponents."
    )


def solvable_start(model: Law, start: Parameter) -> Parameter:
    """The start, checked. An infinite one is refused where the ensemble depends on it."""
    if not (isinstance(start, float) and start == math.inf):
        return checked_start(start, model)
    if model.escape:
        raise NotApplicable(
            f"With an escape the moments depend on the start. Give a start below {model.escape:g}."
        )
    if comes_from_infinity(model):
        raise NotApplicable(
            "Paths come in from infinity in a finite time, as under a force with alpha > 1 or "
            "noise with beta > 2, so the moments always depend on the start. Give a finite start."
        )
    return start


@one_matrix_thread
def refined(
    model: Law,
    average: Callable[[Law, dict[str, int], Resolution], Solution],
    difference: Callable[[Solution, Solution], FloatArray],
    tolerance: float,
) -> Refined[Solution]:
    """The `average`, refined until its `difference` from a coarser one is within the tolerance.

    A difference has the shape of `Refined.errors`.
    """
    law = model.short_form() or model
    drawn = _drawn(law)

    @cache
    def solve(levels: _Levels) -> Solution:
        sizes = zip(drawn, (_RULE_SIZES[level] for level in levels[1:]), strict=True)
        return average(law, dict(sizes), _RESOLUTIONS[levels[0]])

    # What underflows at extreme exponents ends as an infinite error, and is reported.
    with np.errstate(all="ignore"):
        solution, served, errors = _refine(law, drawn, solve, difference, tolerance)
    worst = {axis: float(error[: served + 1].max()) for axis, error in errors.items()}
    axes = ["the grid", *(f"the average over {name}" for name in drawn)]
    failures = [
        _failure(axes[k], error, tolerance) for k, error in worst.items() if error > tolerance
    ]
    return Refined(solution, np.max(list(errors.values()), axis=0), tolerance, served, failures)


def _failure(refined_part: str, error: float, tolerance: float) -> str:
    outcome = (
        f"still changes the result by {error:.1e} of its size, where {tolerance:.0e} is allowed"
        if math.isfinite(error)
        else "gives no finite result, as when moments span more than floating point can hold"
    )
    return f"The exact solver did not converge: refining {refined_part} {outcome}."


def _drawn(law: Law) -> dict[str, Distribution]:
    """The parameters that differ between paths. The first is averaged over first."""
    spreads = {name: distribution_of(one) for name, one in law.parameters.items()}
    drawn = [(name, spread) for name, spread in spreads.items() if not spread.is_fixed]
    # Sharp exits are handled in the first average: over gamma, or over any continuous parameter.
    if not isinstance(law, Model):
        drawn.sort(key=lambda one: not one[1].is_continuous)
    return dict(drawn)


def _refine(
    law: Law,
    drawn: dict[str, Distribution],
    solve: Callable[[_Levels], Solution],
    difference: Callable[[Solution, Solution], FloatArray],
    tolerance: float,
) -> tuple[Solution, int, dict[int, FloatArray]]:
    """Refine the axis with the largest error in turn.

    Also returns how many of the times were served, and each axis' error as `difference` has it.
    """
    has_noise = law.has_noise
    # Without noise, the grid's size also sets that of the first average.
    averaged = {
        (axis if has_noise or axis > 1 else 0): name
        for axis, (name, one) in enumerate(drawn.items(), 1)
        if one.is_continuous
    }
    ranges = [axis for axis in averaged if axis]

    @cache
    def unseen(axis: int, level: int) -> float:
        """The error of an average that the comparison of two solutions would not show."""
        if axis not in averaged:
            return 0.0
        spread = drawn[name := averaged[axis]]
        if axis == 0:
            return overlooked_share(law, name, noiseless_rule(spread, _RESOLUTIONS[level].points))
        size = _RULE_SIZES[level]
        of_law = overlooked_share(law, name, spread.quadrature(size))
        return max(of_law, spread.quadrature_error(size))

    def error_along(axis: int) -> FloatArray:
        change = difference(solve(levels), solve(_moved(levels, axis, -1)))
        return np.maximum(change, unseen(axis, levels[axis]))

    def served() -> int:
        # A failure counts, and so does a time that only a coarser solution finds paths at.
        compared = [levels, *(_moved(levels, axis, -1) for axis in (0, *ranges))]
        few = np.max([np.abs(solve(each).survival) for each in compared], axis=0) < _LEAST_SURVIVAL
        return int(np.max(np.flatnonzero(~few), initial=-1)) + 1

    def affordable(levels: _Levels) -> bool:
        if levels[0] >= finest or max(levels) >= len(_RULE_SIZES):
            return False
        subpopulations = math.prod(_RULE_SIZES[levels[axis]] for axis in ranges)
        return subpopulations * _RESOLUTIONS[levels[0]].points ** 2 <= budget

    def worst_open_axis() -> int | None:
        worst = {axis: error[: count + 1].max() for axis, error in errors.items()}
        open_axes = [axis for axis in worst if affordable(_moved(levels, axis, 1))]
        return max(
            (axis for axis in open_axes if worst[axis] > tolerance),
            key=worst.__getitem__,
            default=None,
        )

    most = min(_FIRST_RULE, _FIRST_SUBPOPULATIONS ** (1 / max(len(ranges), 1)))
    first = max(int(np.searchsorted(_RULE_SIZES, most, side="right")) - 1, 1)
    levels = (1,) + (first,) * len(drawn)
    finest, budget = len(_RESOLUTIONS), _BUDGET if has_noise else _BUDGET / _NOISELESS_COST
    while True:
        errors, count = {axis: error_along(axis) for axis in (0, *ranges)}, served()
        if worst_open_axis() is None:
            return solve(levels), count, errors
        # The other axes' errors change little meanwhile, and are measured again at the end.
        while (axis := worst_open_axis()) is not None:
            try:
                solve(_moved(levels, axis, 1))
            except NotApplicable:
                if axis:
                    raise
                # The finer grid is too large to hold.
                finest = levels[0] + 1
                continue
            levels = _moved(levels, axis, 1)
            before, errors[axis] = errors[axis], error_along(axis)
            if not axis and np.isinf([before, errors[axis]])[:, : count + 1].all(axis=0).any():
                # No grid brings back what floating point cannot hold.
                finest = levels[0] + 1


def _moved(levels: _Levels, axis: int, change: int) -> _Levels:
    return tuple(level + change * (index == axis) for index, level in enumerate(levels))


def _difference(fine: PopulationMoments, coarse: PopulationMoments) -> FloatArray:
    """The relative differences in the survival, the mean and the covariance.

    A covariance counts against its two standard deviations, and a survival against no less than
    `_LEAST_SURVIVAL`. A mean needs the share of the paths that it is over, however small.
    """
    # A variance of 0, without noise or spread, is known only to the rounding of the mean.
    variance = np.abs((fine.within + fine.between).diagonal()) + 1e-26 * fine.mean.diagonal() ** 2
    change = np.abs(fine.within - coarse.within) + np.abs(fine.between - coarse.between)
    of_covariance = np.triu(change / np.outer(np.sqrt(variance), np.sqrt(variance))).max(axis=0)
    of_mean = [
        np.where(variance < _LEAST_VARIANCE, np.inf, 0),
        np.abs(coarse.survival / fine.survival - 1),
        np.abs(coarse.mean.diagonal() / fine.mean.diagonal() - 1),
    ]
    by_time = [
        np.abs(coarse.survival - fine.survival) / np.maximum(fine.survival, _LEAST_SURVIVAL),
        np.max(of_mean, axis=0),
        np.where(np.arange(len(variance)) < fine.infinite_from, of_covariance, 0),
    ]
    of_arrival = np.full(len(by_time), abs(coarse.log_arrival - fine.log_arrival))
    errors = np.vstack([of_arrival, np.column_stack(by_time)])
    return np.nan_to_num(errors, nan=np.inf, posinf=np.inf)
