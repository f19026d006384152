"""`exact`: the solver's moments as a `Prediction`, without the numbers that did not converge."""

import math

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arrays import BoolArray, FloatArray
from targetstate.model import Law
from targetstate.model.distributions import Parameter, distribution_of
from targetstate.model.ensemble import checked_law
from targetstate.parallel import one_matrix_thread
from targetstate.theory.prediction import Prediction, checked_tau
from targetstate.theory.solver.average import Ensemble
from targetstate.theory.solver.mixture import PopulationMoments
from targetstate.theory.solver.refinement import LEAST_SURVIVAL, Refined, refine, solvable_start

# The relative error that `converged` promises.
_TOLERANCE = 1e-4
# That of a curve which is only drawn.
_LINE_WIDTH = 2e-3
# A smaller variance has lost digits to underflow.
_LEAST_VARIANCE = 1e-300
# These are among the columns of `_difference`.
_SURVIVAL, _UP_TO_THE_MEAN = slice(1), slice(2)


@one_matrix_thread
def exact(model: Law, tau: ArrayLike, start: Parameter = math.inf) -> Prediction:
    """Survival, mean and covariance of the aligned ensemble, with no approximation.

    The Fokker-Planck equation of the reverse process (Eq. 2) is solved numerically, and refined
    until the result changes by less than 0.01%. A persistence or counts need a finite start, and
    a subpopulation is then the paths that arrive with the same parameters.

    Args:
        model: A `Model` or a `Diffusion`. Its parameters may be distributions, which may be
            correlated or drawn anew, and it may have `counts`.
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
            beyond floating point, or the law has more features than the grid can hold, changes with
            time or has a duration.

    Example:
        >>> model = ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)
        >>> ts.theory.exact(model, [1, 10], start=20).mean.round(3)
        array([1.582, 5.002])
    """
    model, tau = checked_law(model), checked_tau(tau)
    start = solvable_start(model, start)
    times, order = np.unique(tau, return_inverse=True)
    ensemble = Ensemble(distribution_of(start), times)
    found = refine(model, ensemble.average, _difference, _TOLERANCE)
    moments, kept, notes = found.solution, found.converged_times(), list(found.failures)
    if model.persistence:
        with np.errstate(all="ignore"):
            moments = ensemble.joint(model, found.sizes, found.resolution).moments(is_split=True)
    # A mean may hold where the covariance has failed.
    means_kept = max(kept, min(found.converged_times(_UP_TO_THE_MEAN), found.served))
    if found.failures:
        notes.append(_note_on_failure(times, means_kept, kept))
    elif kept < len(times):
        notes.append(f"From tau = {times[kept]:g} on, too few paths are left to give moments.")

    if (finite := min(moments.infinite_from, kept)) < kept:
        notes.append(
            f"From tau = {times[int(finite)]:g} on, the covariance is NaN: rare paths go so far "
            "that the variance is infinite, or beyond floating point. An escape would bound it."
        )

    def square(upper: FloatArray, count: float = finite) -> FloatArray:
        """The symmetric matrix in the order of `tau`, with NaN beyond the first `count` times."""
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
        converged=not found.failures,
        error=float(found.errors[: max(kept, found.served) + 1].max()),
        notes=tuple(notes),
        arrival=arrival if model.escape else 1.0,
        origin=("exact", model, start),
    )


def exact_cut(model: Law, start: Parameter, tau: FloatArray, cut: int) -> FloatArray:
    """C(tau, tau') / C(tau', tau') at increasing `tau` and tau' = tau[cut], to a line's width."""
    ensemble = Ensemble(distribution_of(solvable_start(model, start)), tau)
    found = refine(model, ensemble.average, _difference, _LINE_WIDTH)
    upper, others = found.solution.within + found.solution.between, np.arange(len(tau))
    later = np.maximum(others, cut)
    known = later < min(found.converged_times(), found.solution.infinite_from)
    with np.errstate(all="ignore"):
        return np.where(known, upper[np.minimum(others, cut), later] / upper[cut, cut], np.nan)


def _has_survival(found: Refined[PopulationMoments]) -> BoolArray:
    """Each time in the far tail counts by itself, since no path may be left at most of them."""
    held = found.converged_times(_SURVIVAL)
    if held < found.served:
        return np.arange(len(found.errors) - 1) < held
    return found.errors[1:, _SURVIVAL].max(axis=1) <= _TOLERANCE


def _note_on_failure(times: FloatArray, means_kept: int, covariances_kept: int) -> str:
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


def _difference(fine: PopulationMoments, coarse: PopulationMoments) -> FloatArray:
    """The relative differences in the survival, the mean and the covariance.

    A covariance counts against its two standard deviations, and a survival against no less than
    `LEAST_SURVIVAL`. A mean needs the share of the paths that it is over, however small.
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
        np.abs(coarse.survival - fine.survival) / np.maximum(fine.survival, LEAST_SURVIVAL),
        np.max(of_mean, axis=0),
        np.where(np.arange(len(variance)) < fine.infinite_from, of_covariance, 0),
    ]
    of_arrival = np.full(len(by_time), abs(coarse.log_arrival - fine.log_arrival))
    errors = np.vstack([of_arrival, np.column_stack(by_time)])
    return np.nan_to_num(errors, nan=np.inf, posinf=np.inf)
