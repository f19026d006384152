"""The survival function and the density of the lifetime, at given times.

One solution R of the reverse process serves every start x. The survival is its integral with the
weight of `presence`. The density is read off at the start itself:

    chance of arriving from x, times the density at t = a(x) h(x) R(x, t),

with a and h as in `reverse_process`. Where the solver has no such R, the density is the central
difference of its survival.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arrays import FloatArray, IntArray
from targetstate.errors import InputError, NotApplicable
from targetstate.model import Law, Model
from targetstate.model.distributions import Distribution, distribution_of, from_plain
from targetstate.theory.lifetimes import SurvivalAlone
from targetstate.theory.mean_lifetimes import arrival_chance
from targetstate.theory.pointwise import (
    DENSITY_TOLERANCE,
    TAIL,
    TOLERANCE,
    Average,
    PointValues,
    Starts,
    among,
    averaged,
    checked_starts,
    converged_values,
    density_error,
    difference_step,
    each_start,
    flat_points,
    mixed,
    with_warning,
)
from targetstate.theory.solver.average import Ensemble, is_joint
from targetstate.theory.solver.fokker_planck import Resolution, Subpopulation
from targetstate.theory.solver.noiseless import noiseless_paths
from targetstate.theory.solver.presence import presence_of_starts
from targetstate.theory.solver.rescaling import average_by_rescaling, exits_sharply

# The rows of a solution: the survival, and the time times the density.
_SURVIVAL, _DENSITY = 0, 1
# The mean rate of deaths is over about so many subpopulations.
_FIRST_SUBPOPULATIONS = 200
# This share of a time is too short to matter.
_NO_TIME = 1e-9


def lifetime_survival(model: Law, time: ArrayLike, start: ArrayLike | Distribution) -> FloatArray:
    """The share of the paths that live at least this long, among those that arrive.

    It is right to 0.01%, or to 1e-7 where it is below 0.001.

    Args:
        model: A `Model` or a `Diffusion`, as for `exact`.
        time: Times since the start, from 0 up.
        start: The distance at which paths start: a number, a distribution, or an array with a
            start for each ensemble, which broadcasts with `time`.

    Returns:
        The share at each time. Where the solver does not converge it is NaN, and a logged warning
        says why.

    Raises:
        InputError: A time is negative or not finite, a start is not finite and above 0 or not below
            `escape`, or the arrays do not broadcast.
        NotApplicable: The law changes with time or has a duration.

    Example:
        >>> model = ts.Model(beta=0, gamma=0, D=1)
        >>> ts.theory.lifetime_survival(model, [0, 1, 100], start=1).round(3)
        array([1.   , 0.683, 0.08 ])
    """
    shape, starts, (times,) = flat_points(checked_starts(model, start), time=_checked_time(time))
    survival, reasons = survival_at(model, times, starts, np.full_like(times, TAIL))
    return with_warning("lifetime_survival", survival.reshape(shape), reasons)


def lifetime_density(model: Law, time: ArrayLike, start: ArrayLike | Distribution) -> FloatArray:
    """The density of the time from the start to the target, among the paths that arrive.

    It is right to 0.1%. In the tails, time times density is right to 1e-6, or to that share of its
    largest value among these times if that is above 1.

    Args:
        model: A `Model` or a `Diffusion`, as for `exact`.
        time: Times since the start, from 0 up.
        start: The distance at which paths start: a number, a distribution, or an array with a
            start for each ensemble, which broadcasts with `time`.

    Returns:
        The probability per unit of time. Where the solver does not converge it is NaN, and a logged
        warning says why.

    Raises:
        InputError: A time is negative or not finite, a start is not finite and above 0 or not below
            `escape`, or the arrays do not broadcast.
        NotApplicable: The law changes with time or has a duration, or there is no density because
            there is neither noise nor a continuous spread.

    Example:
        >>> model = ts.Model(beta=0, gamma=0, D=1)
        >>> ts.theory.lifetime_density(model, [0, 1, 10], start=1).round(3)
        array([0.   , 0.242, 0.012])
    """
    shape, starts, (times,) = flat_points(checked_starts(model, start), time=_checked_time(time))
    spreads = [
        *model.drawn_parameters.values(),
        *([start] if isinstance(start, Distribution) else []),
    ]
    if not (model.has_noise or model.persistence or any(each.is_continuous for each in spreads)):
        raise NotApplicable(
            "Without noise or a continuous spread, lifetimes take single values and have no "
            "density. Use mean_lifetime or lifetime_survival."
        )
    density, reasons = _solve(
        model, times, starts, _DENSITY, lambda _, *both: density_error(*both), DENSITY_TOLERANCE
    )
    density = np.maximum(density, 0) / np.where(times > 0, times, 1)
    if (is_first := times == 0).any():
        density[is_first] = _first_density(model, among(starts, is_first))
        if isinstance(starts, Distribution) and starts.bulk[0] == 0:
            density[is_first] = np.nan
            reasons.append("Starts reach down to 0, so the density at time 0 may be infinite.")
    return with_warning("lifetime_density", density.reshape(shape), reasons)


def survival_at(
    model: Law, times: FloatArray, starts: Starts, least: FloatArray, both_tails: bool = False
) -> tuple[FloatArray, list[str]]:
    """The survival S at each point, and the reasons for any NaN.

    Its error counts against S, and for `both_tails` against 1 - S too, but no less than `least`.
    """

    def error(points: IntArray, fine: FloatArray, coarse: FloatArray) -> FloatArray:
        size = np.minimum(fine, 1 - fine) if both_tails else fine
        return np.abs(fine - coarse) / np.maximum(size, least[points])

    survival, reasons = _solve(model, times, starts, _SURVIVAL, error, TOLERANCE)
    return np.where(times > 0, np.clip(survival, 0, 1), 1), reasons


def _checked_time(time: ArrayLike) -> FloatArray:
    try:
        times = np.array(time, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"time must be numbers, not {time!r}.") from None
    if len(wrong := times[~(np.isfinite(times) & (times >= 0))]):
        raise InputError(f"time must be finite and from 0 up, but holds {wrong[0]:g}.")
    return times


def _first_density(model: Law, starts: Starts) -> FloatArray | float:
    """The density at time 0. Only a count of 1 can end at once, at its rate of deaths."""
    if not model.counts:
        return 0.0
    values, weights = model.joint_rule(_FIRST_SUBPOPULATIONS)
    force, noise = model.force_and_noise(np.ones_like(weights), values)
    deaths = np.sum(weights * (noise - force)) / 2
    if isinstance(starts, Distribution):
        counts, shares = starts.quadrature(1)
        return deaths * shares[counts == 1].sum() / arrival_chance(model, starts)
    return deaths * (starts == 1) / arrival_chance(model, starts)


def _solve(
    model: Law,
    times: FloatArray,
    starts: Starts,
    row: int,
    error: Callable[[IntArray, FloatArray, FloatArray], FloatArray],
    tolerance: float,
) -> tuple[FloatArray, list[str]]:
    """That row at each point, and the reasons for any NaN. It is left 0 at the time 0."""
    values, reasons = np.zeros(len(times)), list[str]()
    if not (is_later := times > 0).any():
        return values, reasons
    times, starts = times[is_later], among(starts, is_later)
    if _has_one_solution(model.short_form() or model, starts, times.max()):
        groups = [(_from_reverse_density(times, starts), np.ones(len(times), bool))]
    else:
        groups = [
            (_from_survival(times[own], start, row), own)
            for start, own in each_start(starts, len(times))
        ]
    for average, own in groups:
        points = np.flatnonzero(is_later)[own]
        values[points], failures = converged_values(
            model, average, row, partial(error, points), tolerance
        )
        reasons += failures
    return values, reasons


def _has_one_solution(law: Law, starts: Starts, last: float) -> bool:
    """Whether each subpopulation has its own R, which then serves these starts."""
    if is_joint(law) or (isinstance(starts, Distribution) and starts.is_continuous):
        return False
    if not all(part.leading_powers().D > 0 for part in law.representatives()):
        return False
    if not isinstance(law, Model) or law.correlation:
        return True
    farthest = starts.bulk[1] if isinstance(starts, Distribution) else starts.max()
    typical = law.subpopulation(D=distribution_of(law.D).mean_power(1))
    return not exits_sharply(typical, distribution_of(float(farthest)), last)


def _from_reverse_density(times: FloatArray, starts: Starts) -> Average:
    if isinstance(starts, Distribution):
        values, weights = starts.quadrature(1)
        times, starts = np.tile(times, len(values)), np.repeat(values, len(times))
    else:
        weights = np.ones(1)
    extremes = from_plain({"choice": [starts.min(), starts.max()]})
    ensemble = Ensemble(distribution_of(extremes), np.unique(times))
    by_value = np.arange(len(times)).reshape(len(weights), -1)

    def solve(resolution: Resolution, law: Law, sizes: dict[str, int]) -> PointValues | None:
        if sizes:
            return None
        return _at_starts(ensemble.subpopulation(law, resolution), ensemble.tau, times, starts)

    def average(law: Law, sizes: dict[str, int], resolution: Resolution) -> PointValues:
        found = averaged(ensemble, partial(solve, resolution), law, sizes)
        return mixed([found.taken(points) for points in by_value], weights)

    return average


def _at_starts(
    solved: Subpopulation, tau: FloatArray, times: FloatArray, starts: FloatArray
) -> PointValues:
    """Both rows of one subpopulation, for pairs of a time and a start."""
    process, values = solved.process, np.full((2, len(times)), np.nan)
    y, places = np.unique(process.line.coordinate(starts), return_inverse=True)
    at_rest = cache(partial(presence_of_starts, process, y))
    nearest = process.place_at(np.log(_NO_TIME * tau))
    for j, masses in enumerate(solved.masses()):
        time, grid, front = tau[j], solved.grids[j], solved.fronts[j]
        own = times == time
        here, elements = y[places[own]], grid.elements
        if grid is solved.grids[-1]:
            weights = at_rest(grid)[places[own]]
        else:
            weights = presence_of_starts(process, here, grid)
        values[_SURVIVAL, own] = weights @ (masses * (grid.y.ravel() <= front))

        # R is per unit of y, which a moving grid's coordinate is not.
        widths = elements.weights * elements.derivative(grid.y)
        R = elements.interpolant(masses.reshape(widths.shape) / widths)
        # A path from very near lives so long only if it first gets further, which takes no time.
        onto = np.clip(np.maximum(here, nearest[j]), grid.y[0, 0], grid.y[-1, -1])
        log_factor = -process.log_time_spent(onto) - process.log_arrival(onto)
        density = R(grid.coordinate(onto)) * np.exp(log_factor)
        density *= process.return_probability(onto, here)
        values[_DENSITY, own] = np.where(here <= min(front, grid.y[-1, -1]), time * density, 0)
    return PointValues(values, process.log_arrival(y)[places])


def _from_survival(times: FloatArray, start: Distribution, row: int) -> Average:
    def solve(
        ensemble: Ensemble, resolution: Resolution, law: Law, sizes: dict[str, int]
    ) -> PointValues | None:
        if not (is_joint(law) or len(sizes) > 1 or law.has_noise):
            weights = noiseless_paths(law, start, ensemble.tau, resolution.points)[2]
            return PointValues(weights.sum(axis=0)[None], 0.0)
        found = None
        if is_joint(law) or not sizes:
            found = ensemble.average(law, sizes, resolution)
        elif isinstance(law, Model) and not law.correlation:
            found = average_by_rescaling(law, sizes, start, ensemble.tau, resolution)
        return PointValues(found.survival[None], found.log_arrival) if found else None

    def average(law: Law, sizes: dict[str, int], resolution: Resolution) -> PointValues:
        step = difference_step(resolution)
        factors = [1, 1 - step, 1 + step] if row == _DENSITY else [1]
        tau, places = np.unique(np.outer(factors, times).ravel(), return_inverse=True)
        ensemble = SurvivalAlone(start, tau)
        found = averaged(ensemble, partial(solve, ensemble, resolution), law, sizes)
        now, *around = map(found.taken, places.reshape(len(factors), -1))
        if not around:
            return now
        slope = (around[0].values - around[1].values) / (2 * step)
        return replace(now, values=np.vstack([now.values, slope]))

    return average
