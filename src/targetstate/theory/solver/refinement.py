"""Adaptive refinement of any solution for an ensemble, until it no longer changes.

A solution has several axes of refinement: the grid, and the rule for each drawn parameter. The
error along an axis is estimated as the difference from the solution one level coarser on it. The
axis with the largest error is refined next, as in dimension-adaptive quadrature, until all are
within the tolerance or the budget is spent.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Generic, Protocol, TypeVar

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.errors import NotApplicable
from targetstate.model import Law, Model
from targetstate.model.distributions import Distribution, Parameter
from targetstate.model.ensemble import checked_start
from targetstate.parallel import one_matrix_thread
from targetstate.theory.regimes import check_steady, comes_from_infinity
from targetstate.theory.solver.average import is_joint, overlooked_share
from targetstate.theory.solver.fokker_planck import Resolution
from targetstate.theory.solver.noiseless import noiseless_rule
from targetstate.theory.solver.window import DEEPEST

# Refinement serves the times with this survival. Later ones are kept as far as they converged too.
LEAST_SURVIVAL = 1e-3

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
# Under a persistence the subpopulations are solved together, which costs this much more for each
# point of an element.
_PERSISTENCE_COST = 0.3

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
    missed the `tolerance` there. It ended with rules of these `sizes`, and at this `resolution`.
    """

    solution: Solution
    errors: FloatArray
    tolerance: float
    served: int
    failures: list[str]
    sizes: dict[str, int]
    resolution: Resolution

    def converged_times(self, quantities: slice = slice(None)) -> int:
        """The number of times before the first at which one of these quantities has not converged.

        Two solutions that agree again after that may do so by chance. All rests on the arrival.
        """
        holds = (self.errors[:, quantities] <= self.tolerance).all(axis=1)
        return max(int(np.argmin(np.append(holds, False))) - 1, 0)


def solvable_start(model: Law, start: Parameter) -> Parameter:
    """The start, checked. An infinite one is refused where the ensemble depends on it."""
    check_steady(model)
    if not (isinstance(start, float) and start == math.inf):
        return checked_start(start, model)
    if is_joint(model):
        raise NotApplicable(
            "With a persistence or counts, the solver needs a finite start. Give one."
        )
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
def refine(
    model: Law,
    average: Callable[[Law, dict[str, int], Resolution], Solution],
    difference: Callable[[Solution, Solution], FloatArray],
    tolerance: float,
    always_by_rules: bool = False,
) -> Refined[Solution]:
    """The `average`, refined until its `difference` from a coarser one is within the tolerance.

    A difference has the shape of `Refined.errors`. Without noise, the first average is taken to be
    that of `noiseless`, unless it is `always_by_rules`.
    """
    law = model.short_form() or model
    by_rules = always_by_rules or law.has_noise or is_joint(law) or bool(law.correlation)
    drawn = _in_order_of_averaging(law)

    def fineness(levels: _Levels) -> tuple[dict[str, int], Resolution]:
        sizes = zip(drawn, (_RULE_SIZES[level] for level in levels[1:]), strict=True)
        return dict(sizes), _RESOLUTIONS[levels[0]]

    @cache
    def solve(levels: _Levels) -> Solution:
        return average(law, *fineness(levels))

    # What underflows at extreme exponents ends as an infinite error, and is reported.
    with np.errstate(all="ignore"):
        levels, served, errors = _climb_levels(law, drawn, solve, difference, tolerance, by_rules)
    worst = {axis: float(error[: served + 1].max()) for axis, error in errors.items()}
    axes = ["the grid", *(f"the average over {name}" for name in drawn)]
    failures = [
        _failure(axes[k], error, tolerance) for k, error in worst.items() if error > tolerance
    ]
    largest = np.max(list(errors.values()), axis=0)
    return Refined(solve(levels), largest, tolerance, served, failures, *fineness(levels))


def errors_by_time(errors: FloatArray) -> FloatArray:
    """One error for each time, in the shape that `refine` takes. The arrival is given none."""
    return np.nan_to_num(np.append(0, errors), nan=np.inf, posinf=np.inf)[:, None]


def _failure(refined_part: str, error: float, tolerance: float) -> str:
    outcome = (
        f"still changes the result by {error:.1e} of its size, where {tolerance:.0e} is allowed"
        if math.isfinite(error)
        else "gives no finite result, as when moments span more than floating point can hold"
    )
    return f"The exact solver did not converge: refining {refined_part} {outcome}."


def _in_order_of_averaging(law: Law) -> dict[str, Distribution]:
    """The parameters that differ between paths. The first is averaged over first."""
    drawn = law.drawn_parameters
    # Sharp exits are handled in the first average: over gamma, or over any continuous parameter.
    if isinstance(law, Model):
        return drawn
    return {name: spread for name, spread in drawn.items() if spread.is_continuous} | drawn


def _climb_levels(
    law: Law,
    drawn: dict[str, Distribution],
    solve: Callable[[_Levels], Solution],
    difference: Callable[[Solution, Solution], FloatArray],
    tolerance: float,
    by_rules: bool,
) -> tuple[_Levels, int, dict[int, FloatArray]]:
    """Refine the axis with the largest error in turn. Axis 0 is the grid.

    It returns the levels, how many times were served, and the `difference` along each axis.
    """
    # Without noise, the grid's size also sets that of the first average.
    averaged = {
        (axis if by_rules or axis > 1 else 0): name
        for axis, (name, spread) in enumerate(drawn.items(), 1)
        if spread.is_continuous
    }
    ranges = [axis for axis in averaged if axis > 0]

    @cache
    def unseen_error(axis: int, level: int) -> float:
        """The error of an average that the comparison of two solutions would not show."""
        if axis not in averaged:
            return 0.0
        name = averaged[axis]
        spread = drawn[name]
        if axis == 0:
            return overlooked_share(law, name, noiseless_rule(spread, _RESOLUTIONS[level].points))
        size = _RULE_SIZES[level]
        of_law = overlooked_share(law, name, spread.quadrature(size))
        return max(of_law, spread.quadrature_error(size))

    def error_along(axis: int) -> FloatArray:
        change = difference(solve(levels), solve(_changed_level(levels, axis, -1)))
        return np.maximum(change, unseen_error(axis, levels[axis]))

    def served() -> int:
        """The number of times up to the last at which enough paths are left."""
        # A failure counts, and so does a time that only a coarser solution finds paths at.
        compared = [levels, *(_changed_level(levels, axis, -1) for axis in (0, *ranges))]
        few = np.max([np.abs(solve(other).survival) for other in compared], axis=0) < LEAST_SURVIVAL
        return int(np.max(np.flatnonzero(~few), initial=-1)) + 1

    def affordable(levels: _Levels) -> bool:
        if levels[0] >= finest or max(levels) >= len(_RULE_SIZES):
            return False
        subpopulations = math.prod(_RULE_SIZES[levels[axis]] for axis in ranges)
        points = _RESOLUTIONS[levels[0]].points
        cost = points * _PERSISTENCE_COST if law.persistence else 1
        return subpopulations * points**2 * cost <= budget

    def worst_open_axis() -> int | None:
        worst = {axis: error[: count + 1].max() for axis, error in errors.items()}
        open_axes = [axis for axis in worst if affordable(_changed_level(levels, axis, 1))]
        return max(
            (axis for axis in open_axes if worst[axis] > tolerance),
            key=worst.__getitem__,
            default=None,
        )

    most = min(_FIRST_RULE, _FIRST_SUBPOPULATIONS ** (1 / max(len(ranges), 1)))
    first = max(int(np.searchsorted(_RULE_SIZES, most, side="right")) - 1, 1)
    levels = (1,) + (first,) * len(drawn)
    finest = len(_RESOLUTIONS)
    budget = _BUDGET if by_rules else _BUDGET / _NOISELESS_COST
    while True:
        errors, count = {axis: error_along(axis) for axis in (0, *ranges)}, served()
        if worst_open_axis() is None:
            return levels, count, errors
        # The other axes' errors change little meanwhile, and are measured again at the end.
        while (axis := worst_open_axis()) is not None:
            try:
                solve(_changed_level(levels, axis, 1))
            except NotApplicable:
                if axis > 0 and not is_joint(law):
                    raise
                # The finer solution is too large to hold.
                if axis > 0:
                    budget = 0
                finest = levels[0] + 1
                continue
            levels = _changed_level(levels, axis, 1)
            before, errors[axis] = errors[axis], error_along(axis)
            if axis == 0 and np.isinf([before, errors[axis]])[:, : count + 1].all(axis=0).any():
                # No grid brings back what floating point cannot hold.
                finest = levels[0] + 1


def _changed_level(levels: _Levels, axis: int, change: int) -> _Levels:
    return (*levels[:axis], levels[axis] + change, *levels[axis + 1 :])
