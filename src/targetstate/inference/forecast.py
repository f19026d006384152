"""The mean and variance that a fit predicts for whole tracks, from one sample of each."""

import numpy as np

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.inference.fitting import Fit
from targetstate.inference.likelihood import Likelihood, time_places
from targetstate.inference.mixing import offsets, prior

# The most times that are compared, and the fewest tracks at each.
_TIMES, _FEWEST_TRACKS = 16, 5
# Forward in time, paths are drawn: about so many, over at most so many frames.
_PATHS, _MOST_FRAMES = 1000, 40
# The comparison ends once this share of the tracks has been lost, or only this share still moves.
_LOST_SHARE, _MOVING_SHARE = 0.1, 0.25
# Where frames are uneven, it begins after about so many steps.
_UNEVEN_STEPS = 2
_COLUMNS = ("time", "mean", "mean_se", "variance", "variance_se", "fitted_mean", "fitted_variance")


def moments_of(fit: Fit) -> Columns:
    """The `moments` of `FitCurves`."""
    steps = fit.likelihood.steps
    rows = np.reshape(_forward(fit) if steps.is_forward else _backward(fit), (-1, len(_COLUMNS)))
    length = steps.length_unit
    units = steps.time_unit, length, length, length**2, length**2, length, length**2
    table = dict(zip(_COLUMNS, (rows * units).T, strict=True))
    return table | {name: table[name] - steps.source.offset for name in ("mean", "fitted_mean")}


def _measured(values: FloatArray, group: IntArray) -> list[float]:
    """The mean and the variance, each with its error. Tracks of a group may resemble each other."""

    def error(terms: FloatArray) -> float:
        off = terms - terms.mean()
        squares = max(off @ off, np.sum(np.bincount(group, off) ** 2))
        return float(np.sqrt(squares / (len(off) * (len(off) - 1))))

    return [values.mean(), error(values), values.var(ddof=1), error((values - values.mean()) ** 2)]


def _mixture(fit: Fit, mean: FloatArray, variance: FloatArray, weight: FloatArray) -> list[float]:
    """The mean and the variance over nodes and tracks."""
    total = fit.averaged(weight).sum()
    centre = fit.averaged(weight * mean).sum() / total
    return [centre, fit.averaged(weight * (variance + (mean - centre) ** 2)).sum() / total]


def _chosen(frames: float) -> FloatArray:
    return np.unique(np.rint(1 + (frames - 1) * np.linspace(0, 1, _TIMES) ** 1.5))


def _backward(fit: Fit) -> list[list[float]]:
    """From measured samples, so that it does not matter where between frames the hit fell."""
    likelihood, steps = fit.likelihood, fit.likelihood.steps
    if likelihood.scored.mean() < 0.5 or likelihood.high < steps.origin.max():
        return []
    frame = np.rint(steps.time)
    frames, counts = np.unique(frame, return_counts=True)
    frames = frames[counts >= _FEWEST_TRACKS]
    if not len(frames):
        return []
    frames = frames[_chosen(len(frames)).astype(int) - 1]
    used = np.flatnonzero(np.isin(frame, frames))
    origin, time = (values[steps.track[used]] for values in _setting_out(likelihood))
    duration = steps.time[used] - time
    shifts = offsets(fit.theta, prior(fit.theta, len(used)))
    # The origin's own error stands in for that of the later sample.
    exact, is_later = fit.theta.but(error=0.0), duration > 0
    forecast = likelihood.forecast(exact, shifts, origin, np.where(is_later, duration, 1))
    known = steps.observed[used], np.zeros(1), np.ones(1)
    predicted = [np.where(is_later, *pair) for pair in zip(forecast, known, strict=True)]
    rows = []
    for this_frame in frames:
        at = frame[used] == this_frame
        fitted = _mixture(fit, *(values[:, at] for values in predicted))
        measured = _measured(steps.observed[used][at], steps.group[steps.track[used][at]])
        rows.append([steps.time[used][at].mean(), *measured, *fitted])
    return rows


def _setting_out(likelihood: Likelihood) -> tuple[FloatArray, FloatArray]:
    """The distance and the time of each track's first sample that the fit can trust."""
    steps, scored = likelihood.steps, np.flatnonzero(likelihood.scored)
    tracks, index = np.unique(steps.track[scored], return_index=True)
    first, distance, time = scored[index], steps.last.copy(), steps.last_time.copy()
    if likelihood.skips_first:
        # The sample before was chosen for lying out of the error's reach, which biases it.
        distance[tracks], time[tracks] = steps.observed[first], steps.time[first]
    else:
        distance[tracks], time[tracks] = steps.origin[first], (steps.time - steps.duration)[first]
    return distance, time


def _forward(fit: Fit) -> list[list[float]]:
    """Measured and drawn paths alike stop at their first sample outside the range of the fit."""
    likelihood, steps = fit.likelihood, fit.likelihood.steps
    # Each track's first run of scored steps.
    scored = np.flatnonzero(likelihood.scored)
    scored = scored[np.argsort(steps.track[scored], kind="stable")]
    _, begins, which = np.unique(steps.track[scored], return_index=True, return_inverse=True)
    breaks = np.cumsum(steps.previous[scored] != np.roll(scored, 1))
    in_run = breaks == breaks[begins][which]
    run, which, first = scored[in_run], which[in_run], scored[begins]
    elapsed = steps.time[run] - (steps.time - steps.duration)[first][which]
    is_last = np.append(np.diff(which) > 0, True)
    ended, is_lost = np.rint(elapsed[is_last]), likelihood.in_range(steps.observed[run[is_last]])
    frames = min(
        np.quantile(np.where(is_lost, ended, 1e9), _LOST_SHARE, method="lower"),
        np.quantile(ended, 1 - _MOVING_SHARE, method="lower"),
        _MOST_FRAMES,
        # Close to their deadline, the steps of arrivals are far from the shape that is drawn.
        np.inf if steps.remaining is None else np.median(steps.remaining[first]) // 3,
    )
    if frames < 1 or len(first) < _FEWEST_TRACKS:
        return []

    copies = np.tile(first, -(-_PATHS // len(first)))
    deadline = None if steps.remaining is None else (steps.remaining + steps.duration)[copies]
    drawn = _drawn(fit, steps.origin[copies], deadline, int(frames))
    rows, duration = [], steps.duration[run]
    # A track that has no sample at a frame is interpolated, which lowers an early variance.
    earliest = _UNEVEN_STEPS * np.mean(np.where(np.abs(duration - 1) > 0.1, duration, 0) * duration)
    for frame in _chosen(frames)[_chosen(frames) >= earliest]:
        done = np.clip(1 - (elapsed - frame) / duration, 0, 1)
        values = steps.origin[first] + np.bincount(
            which, done * (steps.observed - steps.origin)[run]
        )
        measured = _measured(values, steps.group[steps.track[first]])
        rows.append([frame, *measured, *drawn[int(frame) - 1]])
    return rows


def _drawn(fit: Fit, origin: FloatArray, deadline: FloatArray | None, frames: int) -> FloatArray:
    """Mean and variance by frame.

    A step has the fit's mean and variance, and the shape of birth and death: it may end at 0.
    """
    likelihood, exact = fit.likelihood, fit.theta.but(error=0.0, blur=0.0)
    shifts, frame = offsets(exact, prior(exact, len(origin))), np.ones(len(origin))
    times = time_places(frame), time_places(deadline)
    blurred, tables = (likelihood.tables([theta], shifts, times) for theta in (fit.theta, exact))
    # Put the tracks of all nodes in one row, so that one pass of the filter moves them all.
    blurred, tables = (x._replace(places=x.places.reshape(1, -1, 2)) for x in (blurred, tables))
    L, frame = np.tile(origin, len(shifts)), np.ones(shifts[..., 0].size)
    random, rows, start = np.random.default_rng(0), [], L
    for count in range(1, frames + 1):
        left = None if deadline is None else np.tile(deadline, len(shifts)) - count
        mean, variance, _ = likelihood.step_from(tables, L, frame, left)[0]
        # Error and blur act once, however many steps lie between two samples.
        seen = (
            likelihood.step_from(blurred, L, frame, left)[0, 1] if exact != fit.theta else variance
        )
        scale = variance / (2 * mean)
        after = scale * random.standard_gamma(
            random.poisson(np.nan_to_num(mean / scale).clip(0, 1e15))
        )
        moves = likelihood.in_range(L)
        # Half of it belongs to the later sample.
        L, extra = np.where(moves, after, L), (seen - variance) * moves / 2
        if count == 1:
            share = min(extra.mean() / start.var(), 1) if np.ptp(start) else 0
        mean, variance = _mixture(fit, *np.reshape([L, extra, frame], (3, len(shifts), -1)))
        # The paths set out from measured samples. That share of their scatter is not the tracks'.
        inherited = share and share * np.cov(L, start)[0, 1] ** 2 / start.var()
        rows.append([mean, variance - inherited])
    return np.array(rows)
