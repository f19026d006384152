"""Exact moments of any ensemble: mix its subpopulations, and refine until nothing changes."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arrays import FloatArray
from targetstate.errors import NotApplicable
from targetstate.model import Model
from targetstate.model.distributions import Distribution, Parameter, distribution_of
from targetstate.model.ensemble import checked_start
from targetstate.theory.prediction import Prediction, checked_tau
from targetstate.theory.reverse import ReverseProcess
from targetstate.theory.solver.fokker_planck import Resolution, subpopulation_moments
from targetstate.theory.solver.mixture import PopulationMoments
from targetstate.theory.solver.rescaling import by_rescaling

# The relative error that `converged` promises.
_TOLERANCE = 1e-4
# Refinement serves the times with this survival. Later ones are kept as far as they converged too.
_LEAST_SURVIVAL = 1e-3

# The ladders of refinement. They decide the cost, while the tolerance decides the accuracy. Tuned
# so that most ensembles of benchmarks/exact_solver.py converge on the second rung.
_RESOLUTIONS = (
    Resolution(points=28, step=0.5, short_step=0.06, splits=0, depth=17),
    Resolution(points=36, step=0.3, short_step=0.04, splits=1, depth=20),
    Resolution(points=50, step=0.2, short_step=0.02, splits=2, depth=22),
    Resolution(points=70, step=0.13, short_step=0.01, splits=3, depth=24),
    Resolution(points=98, step=0.08, short_step=0.005, splits=4, depth=26),
    Resolution(points=140, step=0.05, short_step=0.002, splits=5, depth=28),
)
_RULE_SIZES = (4, 6, 9, 14, 21, 32, 48, 72, 108, 162, 243)
# The most work for one round of refinement, as subpopulations times points squared: some seconds.
_BUDGET = 250_000

# An index into the resolutions, and one into the rule sizes for each of the model's parameters.
_Levels = tuple[int, ...]


def exact(model: Model, tau: ArrayLike, start: Parameter = math.inf) -> Prediction:
    """Survival, mean and covariance of the aligned ensemble, with no approximation.

    The Fokker-Planck equation of the reverse process (Eq. 2) is solved numerically, and refined
    until the result changes by less than 0.01%.

    Args:
        model: The diffusion. `gamma` and `D` may be distributions.
        tau: One time before arrival or a list of them, above 0.
        start: The distance at which paths start: a number or a distribution.

    Returns:
        The moments at those times. If refinement fails, `converged` is false and `notes` says
        what failed. Moments are NaN at times that too few paths reach to resolve them, which is
        never above a survival of 0.001.

    Raises:
        InputError: A time or the start is not above 0.
        NotApplicable: The start is infinite under a force with alpha > 1, or the moments lie
            beyond the range or the precision of floating point.

    Example:
        >>> model = ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)
        >>> ts.theory.exact(model, [1, 10], start=20).mean.round(3)
        array([1.582, 5.002])
    """
    tau = checked_tau(tau)
    if not (isinstance(start, float) and start == math.inf):
        start = checked_start(start)
    elif model.comes_from_infinity:
        raise NotApplicable(
            f"With alpha = {model.alpha:g} > 1 paths come in from infinity in a finite time, so "
            "the moments depend on the start at every tau. Give a finite start."
        )
    times, order = np.unique(tau, return_inverse=True)

    # What underflows at extreme exponents ends as an infinite error, and is reported.
    with np.errstate(all="ignore"):
        solve = cache(partial(_solve, model, distribution_of(start), times))
        moments, served, errors = _refine(model, solve)
    worst = {axis: float(error[:served].max(initial=0)) for axis, error in errors.items()}
    by_time = np.max(list(errors.values()), axis=0)
    kept = served + int(np.argmin(np.append(by_time[served:] <= _TOLERANCE, False)))

    axes = ["the grid", *(f"the average over {name}" for name in model.parameters)]
    notes = [
        f"The exact solver did not converge: refining {axes[axis]} still changes the result by "
        f"{error:.1e} of its size, where {_TOLERANCE:.0e} is allowed."
        for axis, error in worst.items()
        if error > _TOLERANCE
    ]
    converged = not notes
    if kept < len(times):
        notes.append(f"From tau = {times[kept]:g} on, too few paths are left to give moments.")

    def square(upper: FloatArray) -> FloatArray:
        later = np.maximum.outer(order, order)
        return np.where(later < kept, upper[np.minimum.outer(order, order), later], np.nan)

    return Prediction(
        tau,
        np.where(start == math.inf, 1, np.clip(moments.survival, 0, 1))[order],
        square(moments.mean).diagonal().copy(),
        square(moments.within),
        square(moments.between),
        converged,
        float(by_time[:kept].max(initial=0)),
        tuple(notes),
    )


def _solve(
    model: Model, start: Distribution, tau: FloatArray, levels: _Levels
) -> PopulationMoments:
    """The average over the subpopulations (Eq. 9), at these levels of refinement."""
    resolution = _RESOLUTIONS[levels[0]]
    sizes = zip(model.parameters, (_RULE_SIZES[level] for level in levels[1:]), strict=True)

    def average(model: Model, sizes: dict[str, int]) -> PopulationMoments:
        """Over the parameters in `sizes`, from the last to the first. The others are numbers."""
        if not sizes:
            return subpopulation_moments(ReverseProcess(model), start, tau, resolution)
        if known := by_rescaling(model, sizes, start, tau, resolution):
            return known
        *inner, (name, size) = sizes.items()
        # A range of starts puts kinks into the innermost average, which the outer ones smooth.
        with_ends = start.is_continuous and not inner
        rule = distribution_of(model.parameters[name]).quadrature(size, with_ends)
        total = PopulationMoments.of_nothing(len(tau))
        for value, weight in zip(*rule, strict=True):
            total = total.joined(average(model.subpopulation(**{name: value}), dict(inner)), weight)
        return total

    return average(model, dict(sizes))


def _refine(
    model: Model, solve: Callable[[_Levels], PopulationMoments]
) -> tuple[PopulationMoments, int, dict[int, FloatArray]]:
    """Refine the axis with the largest error in turn.

    Also returns how many of the times were served, and each axis' error at each time.
    """
    # Without noise, the grid's size also sets that of the average over gamma.
    axes = [0, *_continuous_axes(model)] if model.has_noise else [0]

    def error_along(axis: int) -> FloatArray:
        change = _difference(solve(levels), solve(_moved(levels, axis, -1)))
        if axis == 0:
            return change
        parameter = distribution_of(list(model.parameters.values())[axis - 1])
        return np.maximum(change, parameter.quadrature_error(_RULE_SIZES[levels[axis]]))

    def served() -> int:
        # An overflow counts, and so does a time that only the coarser grid finds paths at.
        few = [solve(each).survival < _LEAST_SURVIVAL for each in (levels, _moved(levels, 0, -1))]
        return int(np.max(np.flatnonzero(~(few[0] & few[1])), initial=-1)) + 1

    def worst_open_axis() -> int | None:
        worst = {axis: errors[axis][: served()].max(initial=0) for axis in axes}
        affordable = [axis for axis in axes if _affordable(model, _moved(levels, axis, 1))]
        open_axes = [axis for axis in affordable if worst[axis] > _TOLERANCE]
        return max(open_axes, key=worst.__getitem__, default=None)

    levels: _Levels = (1,) * (1 + len(model.parameters))
    while True:
        errors = {axis: error_along(axis) for axis in axes}
        if worst_open_axis() is None:
            return solve(levels), served(), errors
        # The other axes' errors change little meanwhile, and are measured again at the end.
        while (axis := worst_open_axis()) is not None:
            levels = _moved(levels, axis, 1)
            errors[axis] = error_along(axis)


def _continuous_axes(model: Model) -> list[int]:
    parameters = enumerate(model.parameters.values(), start=1)
    return [axis for axis, parameter in parameters if distribution_of(parameter).is_continuous]


def _moved(levels: _Levels, axis: int, change: int) -> _Levels:
    return tuple(level + change * (index == axis) for index, level in enumerate(levels))


def _affordable(model: Model, levels: _Levels) -> bool:
    if levels[0] >= len(_RESOLUTIONS) or max(levels) >= len(_RULE_SIZES):
        return False
    subpopulations = math.prod(_RULE_SIZES[levels[axis]] for axis in _continuous_axes(model))
    return subpopulations * _RESOLUTIONS[levels[0]].points ** 2 <= _BUDGET


def _difference(fine: PopulationMoments, coarse: PopulationMoments) -> FloatArray:
    """The largest relative difference at each time. A covariance counts against its two SDs."""
    # A variance of 0, without noise or spread, is known only to the rounding of the mean.
    variance = np.abs((fine.within + fine.between).diagonal()) + 1e-26 * fine.mean.diagonal() ** 2
    change = np.abs(fine.within - coarse.within) + np.abs(fine.between - coarse.between)
    differences = [
        np.abs(coarse.survival / fine.survival - 1),
        np.abs(coarse.mean.diagonal() / fine.mean.diagonal() - 1),
        np.triu(change / np.outer(np.sqrt(variance), np.sqrt(variance))).max(axis=0),
    ]
    return np.nan_to_num(np.max(differences, axis=0), nan=np.inf, posinf=np.inf)
