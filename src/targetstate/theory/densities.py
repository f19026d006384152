"""The density R(L, tau) of the aligned ensemble at given points.

It is the mean over a narrow bin of `binned` around each distance. The bin shrinks as the grid is
refined, so its width is part of the error that has to converge.
"""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arguments import positive_array
from targetstate.arrays import FloatArray
from targetstate.errors import InputError, NotApplicable
from targetstate.model import Law
from targetstate.model.distributions import Distribution
from targetstate.theory.binned import shares_in_bins
from targetstate.theory.formulas.bessel import far_density, has_far_density
from targetstate.theory.pointwise import (
    DENSITY_TOLERANCE,
    PointValues,
    averaged,
    checked_starts,
    converged_values,
    density_error,
    difference_step,
    each_start,
    flat_points,
    with_warning,
)
from targetstate.theory.solver.average import Ensemble, is_joint
from targetstate.theory.solver.fokker_planck import Resolution

# With noise, a bin reaches the share exp(-this times the grid's depth) to each side: 4e-5 to 5e-8.
_NARROWING = 0.6
# A smaller survival is rounding error.
_GONE = 1e-11


def density(
    model: Law, distance: ArrayLike, tau: ArrayLike, start: ArrayLike | Distribution = math.inf
) -> FloatArray:
    """The density R(L, tau) of the distance at the time `tau` before arrival.

    It is among the paths that arrive and live so long. It is right to 0.1%. In the tails, distance
    times density is right to 1e-6, or to that share of its largest value among these points if that
    is above 1. Under a power of noise alone and an infinite start, it is the paper's closed form.

    Args:
        model: A `Model` or a `Diffusion`, as for `exact`.
        distance: Values of L, above 0. With `counts` they are whole numbers.
        tau: Times before arrival, above 0. Arrays broadcast.
        start: The distance at which paths start: a number, a distribution, or an array with a
            start for each ensemble, which broadcasts too.

    Returns:
        The probability per unit of length, or with `counts` that of each number. Where the solver
        does not converge or too few paths are left, it is NaN, and a logged warning says why.

    Raises:
        InputError: A distance, a time or a start is not above 0, a start is not below `escape`, a
            count is not whole, or the arrays do not broadcast.
        NotApplicable: The start is infinite although the density depends on it, the law changes
            with time or has a duration, or there is neither noise nor a continuous spread.

    Example:
        >>> model = ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)
        >>> ts.theory.density(model, [1, 1.5, 2], tau=1, start=20).round(3)
        array([0.22 , 1.255, 0.499])
    """
    L, tau = positive_array("distance", distance), positive_array("tau", tau)
    starts = checked_starts(model, start, allow_inf=True)
    shape, starts, (L, tau) = flat_points(starts, distance=L, tau=tau)
    if model.counts and np.any(L % 1):
        raise InputError("With counts, distance must be whole numbers.")
    is_spread = any(spread.is_continuous for spread in model.drawn_parameters.values())
    if not (model.has_noise or model.persistence or is_spread):
        raise NotApplicable(
            "Without noise or a continuous spread in a parameter, paths are at single distances "
            "and have no density. Use exact for their mean."
        )
    values, reasons = np.empty(len(L)), []
    for spread, own in each_start(starts, len(L)):
        if spread.support[0] == math.inf and has_far_density(model):
            values[own] = far_density(model, L[own], tau[own])
            continue
        average = partial(_average, spread, L[own], tau[own])
        found, failures = converged_values(model, average, 0, _error, DENSITY_TOLERANCE)
        values[own] = np.maximum(found, 0) / L[own]
        reasons += failures
    reasons = reasons or ["Next to no path lives so long. Use a smaller tau or a further start."]
    return with_warning("density", values.reshape(shape), reasons)


def _error(fine: FloatArray, coarse: FloatArray) -> FloatArray:
    """No refinement helps where no path is left."""
    return np.where(np.isnan(fine) & np.isnan(coarse), 0, density_error(fine, coarse))


def _average(
    start: Distribution,
    L: FloatArray,
    tau: FloatArray,
    law: Law,
    sizes: dict[str, int],
    resolution: Resolution,
) -> PointValues:
    """L times the density, at each pair of a distance and a time."""
    if law.counts:
        reach = 0.5 / L
    elif law.has_noise:
        reach = np.full_like(L, math.exp(-_NARROWING * resolution.depth))
    else:
        reach = np.full_like(L, difference_step(resolution))
    times, rows = np.unique(tau, return_inverse=True)
    ends, ensemble = L * (1 + np.array([-reach, reach])), Ensemble(start, times)

    # Each time has a row of edges, which repeats some to fill up.
    edges, places = np.empty((len(times), 2 * np.bincount(rows).max())), np.empty_like(ends, int)
    for row, own in enumerate(rows == np.arange(len(times))[:, None]):
        edges[row] = np.sort(np.resize(ends[:, own], edges.shape[1]))
        places[:, own] = np.searchsorted(edges[row], ends[:, own])

    def solve(law: Law, sizes: dict[str, int]) -> PointValues | None:
        if not (is_joint(law) or len(sizes) <= (0 if law.has_noise else 1)):
            return None
        shares, log_arrival = shares_in_bins(ensemble, edges, law, sizes, resolution)
        below = np.cumsum(shares, axis=1)
        lower, upper = below[rows, places]
        return PointValues(np.array([lower, upper - lower, below[rows, -1]]), log_arrival)

    found = averaged(ensemble, solve, law, sizes)
    _, within, survival = found.values
    values = np.where(survival > _GONE, within / survival / (2 * reach), np.nan)
    return PointValues(values[None], 0.0, found.skipped)
