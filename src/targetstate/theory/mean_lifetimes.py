"""The mean lifetime and the chance of arriving, averaged over drawn parameters and starts.

Both are integrals over the distance (`solver/passage.py`), and need no steps in time. The average
of a mean can diverge although each subpopulation's is finite. A Gauss rule would then give a large
number, so the tails of the parameters are probed first.
"""

import itertools
import math
import sys
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arrays import FloatArray
from targetstate.errors import NotApplicable
from targetstate.model import Law
from targetstate.model.distributions import LARGEST_SCORE, Distribution, distribution_of
from targetstate.parallel import one_matrix_thread
from targetstate.theory.pointwise import (
    TOLERANCE,
    PointValues,
    Starts,
    checked_starts,
    converged_values,
    each_start,
    with_warning,
)
from targetstate.theory.solver import passage
from targetstate.theory.solver.average import Ensemble
from targetstate.theory.solver.fokker_planck import Resolution
from targetstate.theory.solver.presence import start_range

# The rows of a solution: ln of the chance of arriving, and ln of the mean lifetime.
_ARRIVAL, _MEAN = 0, 1
# A parameter is probed where these shares of the paths lie beyond. 1 minus each is exact.
_TAILS = 2.0 ** np.array([-26, -36, -46])
# A tail that holds less than this share of the mean needs no closer look.
_NEGLIGIBLE = 1e-9
# From one probe to the next, a logarithm that changes by less than this counts as level.
_LEVEL = 0.03
# The step in the normal score of a continuous start.
_START_STEP = 0.004


def mean_lifetime(model: Law, start: ArrayLike | Distribution) -> FloatArray:
    """The mean time from the start to the target, among the paths that arrive.

    It is right to 0.01%. Values of a parameter that under 1e-14 of the paths draw are left out.
    Many starts cost about as much as one, except under a persistence.

    Args:
        model: A `Model` or a `Diffusion`, as for `exact`.
        start: The distance at which paths start: a number, a distribution, or an array with a
            start for each ensemble.

    Returns:
        The mean for each start. It is `inf` where long excursions make it infinite, as under noise
        alone with beta ≤ 1, or under a constant force that is drawn from 0 up. Where the solver
        does not converge it is NaN, and a logged warning says why.

    Raises:
        InputError: A start is not finite and above 0, or not below `escape`.
        NotApplicable: The law changes with time or has a duration.

    Example:
        >>> model = ts.Model(alpha=0, beta=0, gamma=2, D=0.2)
        >>> ts.theory.mean_lifetime(model, [1, 10]).round(3)
        array([0.5, 5. ])
    """
    return with_warning("mean_lifetime", *mean_from(model, checked_starts(model, start)))


def arrival_chance(model: Law, start: ArrayLike | Distribution) -> FloatArray:
    """The chance that a path reaches the target before the `escape`.

    It is right to 0.01% of itself, however small it is. Many starts cost about as much as one,
    except under a persistence.

    Args:
        model: A `Model` or a `Diffusion`, as for `exact`.
        start: The distance at which paths start: a number, a distribution, or an array with a
            start for each ensemble.

    Returns:
        The chance for each start, which is 1 without an `escape`. Where the solver does not
        converge it is NaN, and a logged warning says why.

    Raises:
        InputError: A start is not finite and above 0, or not below `escape`.
        NotApplicable: The law changes with time or has a duration.

    Example:
        >>> law = ts.Diffusion(force=0, noise=1, escape=4)
        >>> ts.theory.arrival_chance(law, [1, 3]).round(3)
        array([0.75, 0.25])
    """
    starts = checked_starts(model, start)
    if not model.escape:
        return np.ones(() if isinstance(starts, Distribution) else starts.shape)[()]
    chance, reasons = _solve(model, starts, _ARRIVAL)
    return with_warning("arrival_chance", np.minimum(chance, np.ones(chance.shape)), reasons)


def mean_from(model: Law, starts: Starts) -> tuple[FloatArray, list[str]]:
    """The mean lifetime for starts that are checked, and the reasons for any NaN."""
    return _solve(model, starts, _MEAN)


@one_matrix_thread
@np.errstate(all="ignore")
def _solve(model: Law, start: Starts, row: int) -> tuple[FloatArray, list[str]]:
    """That row for each start, and the reasons for any NaN."""
    logs, reasons = np.empty(() if isinstance(start, Distribution) else start.shape), []
    if model.persistence:
        for spread, own in each_start(start, logs.shape):
            logs[own], failures = _with_persistence(model, spread, row)
            reasons += failures
    elif logs.size:
        found, reasons = _without_persistence(model, start, row)
        logs.flat[:] = found
    if np.any(overflows := np.isfinite(logs) & np.isinf(np.exp(logs))):
        logs = np.where(overflows, np.nan, logs)
        reasons.append("The mean is finite, but beyond floating point.")
    return np.asarray(np.exp(logs)), reasons


def _change(fine: FloatArray, coarse: FloatArray) -> FloatArray:
    return np.where(fine == coarse, 0, np.abs(fine - coarse))


def _with_persistence(model: Law, start: Distribution, row: int) -> tuple[float, list[str]]:
    if not model.escape and passage.returns_too_slowly(model):
        return math.inf, []

    def average(law: Law, sizes: dict[str, int], resolution: Resolution) -> PointValues:
        joint = Ensemble(start, passage.FOREVER).joint(law, sizes, resolution)
        # The mean is NaN where the solution has lost its digits, and so is then the arrival.
        log_mean = np.log(joint.mean_lifetime())
        return PointValues(np.array([[(joint.log_arrival + 0 * log_mean, log_mean)[row]]]), 0.0)

    found, reasons = converged_values(model, average, 0, _change, TOLERANCE)
    return float(np.squeeze(found)), reasons


def _without_persistence(
    model: Law, start: Starts, row: int
) -> tuple[FloatArray | float, list[str]]:
    ensemble = Ensemble(distribution_of(math.inf), passage.FOREVER)

    @cache
    def subpopulation(law: Law, resolution: Resolution | None) -> FloatArray:
        def of_starts(starts: FloatArray) -> FloatArray:
            if resolution:
                return passage.of_chain(law, starts, resolution)
            return passage.of_diffusion(law, starts)

        if isinstance(start, Distribution):
            return _over_starts(of_starts, start, row)
        return of_starts(start.ravel())

    def both_rows(law: Law, sizes: dict[str, int], resolution: Resolution) -> FloatArray:
        if not sizes:
            # A diffusion's table refines itself.
            return subpopulation(law, resolution if law.counts else None)
        laws, inner, weights = zip(*ensemble.parts(law, sizes), strict=True)
        parts = [both_rows(part, inner[0], resolution) for part in laws]
        return _joined(np.stack(parts, axis=-1), np.array(weights))

    def average(law: Law, sizes: dict[str, int], resolution: Resolution) -> PointValues:
        if row == _ARRIVAL:
            return PointValues(both_rows(law, sizes, resolution)[[row]], 0.0)
        tail = _log_tail(law, partial(both_rows, sizes={}, resolution=resolution))
        if np.all(diverges := tail == np.inf):
            return PointValues(np.atleast_2d(tail), 0.0)
        found = both_rows(law, sizes, resolution).copy()
        if np.any(~diverges & (tail > found.sum(axis=0) + math.log(TOLERANCE))):
            raise NotApplicable("The mean rests on the rarest draws, and may be infinite.")
        found[_MEAN, found[_ARRIVAL] == -np.inf] = np.nan
        return PointValues(np.where(diverges, np.inf, found[[row]]), 0.0)

    return converged_values(model, average, 0, _change, TOLERANCE, always_by_rules=True)


def _joined(logs: FloatArray, weights: FloatArray) -> FloatArray:
    """Both rows of a mixture, whose parts lie along the last axis and count as they arrive."""
    log_shares = np.log(weights / weights.sum()) + logs[_ARRIVAL]
    log_arrival = np.logaddexp.reduce(log_shares, axis=-1)
    log_total = np.logaddexp.reduce(log_shares + logs[_MEAN], axis=-1)
    return np.array([log_arrival, log_total - log_arrival])


def _over_starts(
    of_starts: Callable[[FloatArray], FloatArray], start: Distribution, row: int
) -> FloatArray:
    """Both rows for a drawn start. A range takes the trapezoid rule in its normal score."""
    if atoms := start.atoms():
        return _joined(of_starts(atoms[0])[:, None], atoms[1])
    scores = np.arange(-LARGEST_SCORE, LARGEST_SCORE, _START_STEP)
    starts, weights = (
        np.maximum(start.at_score(scores), start_range(start)[0]),
        np.exp(-(scores**2) / 2),
    )
    logs = of_starts(starts)[:, None]
    # The check has twice the step, and leaves out more of the tails.
    fewer = np.flatnonzero(np.abs(scores) < LARGEST_SCORE - 0.5)[::2]
    found, check = _joined(logs, weights), _joined(logs[..., fewer], weights[fewer])
    if _change(found[row], check[row]) > TOLERANCE:
        raise NotApplicable("The average over the start rests on too few of its values.")
    return found


def _log_tail(law: Law, solve: Callable[[Law], FloatArray]) -> FloatArray | float:
    """ln of what the rarest draws add to arrival times mean, and inf if their sum diverges.

    The paths beyond the quantile p add about p times their value. The sum diverges if that does not
    fall with p, nor begins to. Each parameter is taken to its ends, alone and with the others.
    """
    drawn = law.drawn_parameters
    ranges = [name for name, spread in drawn.items() if spread.is_continuous]
    choices = {name: atoms[0] for name, spread in drawn.items() if (atoms := spread.atoms())}
    if not ranges:
        return -math.inf

    def log_term(values: dict[str, float], ends: tuple[int, ...], share: float) -> FloatArray:
        for name, end in zip(ranges, ends, strict=True):
            quantile = {-1: share, 0: 0.5, 1: 1 - share}[end]
            values = values | {name: float(drawn[name].quantile(np.array(quantile)))}
        # Correlated parameters may go to their ends together.
        rarity = any(ends) if law.correlation else sum(map(abs, ends))
        return np.asarray(solve(law.subpopulation(**values)).sum(axis=0) + rarity * math.log(share))

    def log_tail(values: dict[str, float], ends: tuple[int, ...]) -> FloatArray:
        last, median = log_term(values, ends, _TAILS[-1]), log_term(values, (0,) * len(ends), 1)
        if np.all((last == np.inf) | (last < median + math.log(_NEGLIGIBLE))):
            return last
        first, second = (log_term(values, ends, share) for share in _TAILS[:-1])
        return np.where(last - second > np.maximum(second - first, 0) - _LEVEL, np.inf, last)

    corners = [ends for ends in itertools.product((-1, 0, 1), repeat=len(ranges)) if any(ends)]
    chosen = [dict(zip(choices, row, strict=True)) for row in itertools.product(*choices.values())]
    tails = np.array([[log_tail(values, ends) for values in chosen] for ends in corners])
    if not law.correlation:
        return np.asarray(tails.max(axis=(0, 1)))
    # Some corners are then never drawn. So an end has to diverge whatever the others are.
    at_ends = [*(np.transpose(corners) == -1), *(np.transpose(corners) == 1)]
    is_sure = np.any([np.all(tails[at_end] == np.inf, axis=(0, 1)) for at_end in at_ends], axis=0)
    return np.where(is_sure, np.inf, np.minimum(tails.max(axis=(0, 1)), sys.float_info.max))
