"""Quantiles of the lifetime, by inverting its survival function.

The solver gives many times at almost the cost of one. So each round asks for a window of times,
which widens until it holds the quantile, and then narrows until interpolation gives it. Mostly the
first round does. Times lie on a common lattice in ln t, so that many starts share them.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arguments import positive_array
from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.model import Law
from targetstate.model.distributions import Distribution
from targetstate.theory.lifetime_curves import survival_at
from targetstate.theory.mean_lifetimes import mean_from
from targetstate.theory.pointwise import (
    TOLERANCE,
    Starts,
    among,
    checked_starts,
    flat_points,
    with_warning,
)

# A smaller share is lost in the rounding of the survival.
_LEAST_SHARE = 1e-9
# A window has about so many times. The first is this wide in ln t.
_TIMES, _FIRST_WIDTH = 48, 6
# Within a window this narrow in ln t, the survival is taken to jump.
_NARROWEST = 1e-5
# The search ends after so many rounds, or at this size of ln t.
_MOST_ROUNDS, _LARGEST_LOG_TIME = 16, 600
# So many subpopulations stand for all in the guess.
_SUBPOPULATIONS = 9


def lifetime_quantile(model: Law, share: ArrayLike, start: ArrayLike | Distribution) -> FloatArray:
    """The time within which this share of the paths arrives, among those that do.

    The share that has arrived by that time is right to 0.01% of `share` or of 1 - `share`,
    whichever is less. Where it jumps, as without noise, the time is right to 0.01%.

    Args:
        model: A `Model` or a `Diffusion`, as for `exact`.
        share: From 1e-9 to 1 - 1e-9. The median is at 0.5.
        start: The distance at which paths start: a number, a distribution, or an array with a
            start for each ensemble, which broadcasts with `share`.

    Returns:
        The time for each share. Where the solver does not converge it is NaN, and a logged warning
        says why.

    Raises:
        InputError: A share is outside that range, a start is not finite and above 0 or not below
            `escape`, or the arrays do not broadcast.
        NotApplicable: The law changes with time or has a duration.

    Example:
        >>> model = ts.Model(beta=0, gamma=0, D=1)
        >>> ts.theory.lifetime_quantile(model, [0.25, 0.5], start=1).round(2)
        array([0.76, 2.2 ])
    """
    starts, share = checked_starts(model, start), positive_array("share", share)
    if len(wrong := share[(share < _LEAST_SHARE) | (share > 1 - _LEAST_SHARE)]):
        raise InputError(
            f"share must be from 1e-9 to 1 - 1e-9, but holds {wrong[0]}. The median is at 0.5."
        )
    shape, starts, (shares,) = flat_points(starts, share=share)
    log_times, reasons = _search(model, shares, starts)
    return with_warning("lifetime_quantile", np.exp(log_times).reshape(shape), reasons)


def _search(model: Law, shares: FloatArray, starts: Starts) -> tuple[FloatArray, list[str]]:
    """ln of each quantile, and the reasons for any NaN."""
    found, reasons = np.full(len(shares), np.nan), []
    guesses = np.broadcast_to(_log_guess(model, starts), shares.shape)
    # By Markov's inequality, a quantile is at most the mean over 1 - share.
    bounds = np.log(mean_from(model, starts)[0] / (1 - shares))
    ends = np.fmin(guesses + _FIRST_WIDTH / 2, bounds)
    windows = {point: np.array([end - _FIRST_WIDTH, end]) for point, end in enumerate(ends)}
    for _ in range(_MOST_ROUNDS):
        if not windows:
            break
        lattices = {point: _lattice(*window) for point, window in windows.items()}
        counts, windows = [len(lattice) for lattice in lattices.values()], {}
        points, times = np.repeat([*lattices], counts), np.exp(np.concatenate([*lattices.values()]))
        least = np.minimum(shares, 1 - shares)[points]
        survival, failures = survival_at(model, times, among(starts, points), least, True)
        reasons += failures
        for point, own in zip(lattices, np.split(survival, np.cumsum(counts)[:-1]), strict=True):
            found[point], window = _narrowed(lattices[point], 1 - own, shares[point], bounds[point])
            if window is not None:
                windows[point] = window
    return found, reasons or ["The search found no time with this share."]


@np.errstate(all="ignore")
def _log_guess(model: Law, starts: Starts) -> FloatArray:
    """ln of the time in which force and noise at the start change the distance by itself."""
    L = starts.quantile(np.array([0.5])) if isinstance(starts, Distribution) else starts
    values, weights = model.joint_rule(_SUBPOPULATIONS)
    force, noise = model.force_and_noise(L, {name: row[:, None] for name, row in values.items()})
    rate = np.sum(weights[:, None] * (np.abs(force) + noise / L) / L, axis=0)
    return np.clip(-np.log(rate), -_LARGEST_LOG_TIME, _LARGEST_LOG_TIME)


def _lattice(low: float, high: float) -> FloatArray:
    """Multiples of a power of 2 that span the window, and two more at each end to interpolate."""
    step = 2.0 ** round(math.log2((high - low) / _TIMES))
    return np.arange(math.floor(low / step) - 2, math.ceil(high / step) + 3, dtype=float) * step


def _narrowed(
    log_times: FloatArray, arrived: FloatArray, share: float, bound: float
) -> tuple[float, FloatArray | None]:
    """ln of the quantile, or else NaN and the next window, if there is any hope."""
    from scipy.special import ndtri

    reach, has_arrived = 2 * np.ptp(log_times), arrived >= share
    if has_arrived[0] and log_times[0] > -_LARGEST_LOG_TIME:
        return math.nan, np.array([max(log_times[0] - reach, -_LARGEST_LOG_TIME), log_times[0]])
    if arrived[-1] < share and log_times[-1] < np.fmin(bound, _LARGEST_LOG_TIME):
        if np.isfinite(bound):
            return math.nan, np.array([max(log_times[-1], bound - _FIRST_WIDTH), bound])
        return math.nan, np.array([log_times[-1], min(log_times[-1] + reach, _LARGEST_LOG_TIME)])
    last = int(np.argmax(has_arrived))
    if not last or np.isnan(arrived[last - 1]):
        return math.nan, None
    window = log_times[last - 1 : last + 1]
    if np.ptp(window) < _NARROWEST:
        return window.mean(), None

    # ln t is almost a straight line in the normal score of the share. Its error is estimated as the
    # difference between polynomials through six points and through four.
    near = slice(max(last - 3, 0), last + 3)
    scores, known = ndtri(arrived[near]) - ndtri(share), log_times[near] - window[0]
    if len(scores) == 6 and np.isfinite(scores).all() and np.all(np.diff(scores) > 0):
        fine, coarse = (
            np.linalg.solve(np.vander(scores[used]), known[used])[-1]
            for used in (slice(None), slice(1, -1))
        )
        error = abs(fine - coarse) * (scores[3] - scores[2]) / np.ptp(window)
        if error * (1 + abs(ndtri(share))) < TOLERANCE:
            return window[0] + fine, None
    return math.nan, window
