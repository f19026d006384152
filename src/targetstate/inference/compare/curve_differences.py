"""Whether two conditions differ in their force or their noise.

The curves are compared at the distances that both have visited. So neither different starts nor a
different shape of the law passes for a difference in strength.
"""

import math
from typing import NamedTuple

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.inference.compare.condition import Condition, Fitted
from targetstate.inference.compare.contrasts import Contrast, Influence, Units
from targetstate.inference.comparison_results import Difference
from targetstate.inference.fit.bands import law_table
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.parameters import Theta
from targetstate.inference.fit.scored_steps import MIN_STEPS
from targetstate.inference.results import Estimate
from targetstate.inference.rivals.trends import at_one_time
from targetstate.inference.verdict.regime import HIDDEN_MEMORY, reverse_excess
from targetstate.wording import quoted

# Curves are compared at so many quantiles of the shared distances.
_POINTS = 40
# Each condition needs this share of its steps there. Failing that, a curve that is known throughout
# is followed out to these quantiles, which tracks that part at a common start still share.
_LEAST_OVERLAP, _OUTERMOST = 0.1, (0.005, 0.995)
# Of the chance of a false alarm, this share is spent on the mean difference, and the rest on its
# change with the distance.
_MEAN_SHARE = 0.8
# Two fits smooth a bend differently. This share of the bend is added to the error of the trend.
_SMOOTHING = 0.1
# A ratio needs a first force that is this many standard errors from 0.
_CLEAR_FORCE = 4.0


class _Curve(NamedTuple):
    """f or ln D at the shared distances, with its slopes in the fit's parameters."""

    fit: Fit
    value: FloatArray
    slopes: FloatArray

    def influence(self, weights: FloatArray) -> Influence:
        return Influence.on(self.fit, weights @ self.slopes)


def of_curves(both: tuple[Condition, Condition], name: str, units: Units) -> Difference:
    """The difference in the "force", the "noise", or the "excess" that `reverse_excess` gives."""
    needed, fitted = (
        "force" if name == "force" else "noise",
        [condition.by_track for condition in both],
    )
    # Tracks that follow one law of the value are compared at equal values, wherever they end.
    sources = [side.fit.likelihood.steps.source for side in fitted]
    ends = np.array([np.median(x.end) if x.offset and x.end is not None else 0 for x in sources])
    shifts = ends - ends.mean()
    shares = [float(np.isfinite(side.dynamics.table[needed]).mean()) for side in fitted]
    if (distance := _shared_distances(fitted, needed, shifts) if min(shares) else None) is None:
        return Difference(reason=_why_apart(both, name, shares))
    is_unlike = len({_treatment(side.fit) for side in fitted}) > 1
    fits, time = at_one_time([side.fit for side in fitted], needed)
    a, b = (
        _curve(fit, name, distance - shift, time, is_unlike)
        for fit, shift in zip(fits, shifts, strict=True)
    )
    weights, tilt = _weights(a, b, is_force=name == "force")

    # Steps of different lengths hide different shares of the noise behind a memory.
    strides = {side.fit.likelihood.steps.time_unit for side in fitted}
    has_doubt = (
        name == "noise" and len(strides) > 1 and any(side.dynamics.memory for side in fitted)
    )
    hidden = math.log(HIDDEN_MEMORY) / 2 if has_doubt else 0.0

    def contrast(first: FloatArray, second: FloatArray, value: float, doubt: float = 0) -> Contrast:
        error = units.error([a.influence(-first), b.influence(second)])
        return Contrast(value, math.hypot(error, doubt), units.freedom)

    first, second = float(weights @ a.value), float(weights @ b.value)
    tested = difference = contrast(weights, weights, second - first, hidden)
    ratio = None
    if name == "noise":
        ratio, first, second = _exp(tested.estimate), math.exp(first), math.exp(second)
        difference = contrast(weights * first, weights * second, second - first, hidden * first)
    elif _is_clear(a, weights) and _is_clear(b, weights) and first * second > 0:
        # A day changes both forces by one factor, which cancels only in their ratio.
        tested = contrast(weights / first, weights / second, math.log(second / first))
        ratio = _exp(tested.estimate)
    elif _is_clear(a, weights):
        ratio = _any_ratio(a, b, weights, units)
    change = contrast(
        tilt, tilt, float(tilt @ (b.value - a.value)), _SMOOTHING * _bend(a, b, distance)
    )
    p_values = tested.p_value / _MEAN_SHARE, change.p_value / (1 - _MEAN_SHARE)
    return Difference(
        min(*p_values, 1.0),
        ratio=ratio,
        difference=difference.estimate,
        changes_with_distance=p_values[1] < p_values[0],
        distances=(float(distance[0]), float(distance[-1])),
    )


def _why_apart(both: tuple[Condition, Condition], name: str, shares_known: list[float]) -> str:
    if min(shares_known) == 1:
        return (
            f"The {name} of {quoted(both[0].name)} and that of {quoted(both[1].name)} are known at "
            "different distances, and may depend on the distance. Add tracks that start where the "
            "others have been."
        )
    condition = both[int(np.argmin(shares_known))]
    why = next(iter(condition.by_track.dynamics.reasons), "More tracks would show it.")
    if not min(shares_known):
        return f"The {name} of {quoted(condition.name)} is not known. {why}"
    if name == "force":
        why += " Whole tracks, with those that never arrive, would show more."
    return f"The {name} of {quoted(condition.name)} is known at too few distances. {why}"


def _bend(a: _Curve, b: _Curve, distance: FloatArray) -> float:
    """How far the curves depart from a straight line, in the root mean square."""
    mean = (a.value + b.value) / 2
    return float(np.std(mean - np.polynomial.Polynomial.fit(distance, mean, 1)(distance)))


def _weights(a: _Curve, b: _Curve, is_force: bool) -> tuple[FloatArray, FloatArray]:
    """The weights of a curve's values, for their mean and for their trend with the distance."""
    variance = sum(np.sum(c.slopes @ c.fit.covariances[0] * c.slopes, axis=1) for c in (a, b))
    weights, size = 1 / np.asarray(variance), (a.value + b.value) / 2
    # A force of one sign is expected to change by a factor, so it says most where it is strong.
    scale = np.abs(size) if is_force and _has_one_sign(size) else np.ones(len(size))
    weights = weights * scale / (weights @ scale)
    place = np.linspace(-1, 1, len(size))
    return weights, weights * (place - (weights * scale) @ place / (weights @ scale))


def _has_one_sign(values: FloatArray) -> bool:
    return bool(np.all(values > 0) or np.all(values < 0))


def _is_clear(force: _Curve, weights: FloatArray) -> bool:
    error = math.sqrt(force.influence(weights).model)
    return _has_one_sign(force.value) and bool(abs(weights @ force.value) > _CLEAR_FORCE * error)


def _shared_distances(fitted: list[Fitted], name: str, shifts: FloatArray) -> FloatArray | None:
    """The means of the two conditions' quantiles, in the range where both curves are known."""
    covered = [side.fit.likelihood.steps.to_user(side.fit.likelihood.covered) for side in fitted]
    covered = [distances + shift for distances, shift in zip(covered, shifts, strict=True)]
    known = [np.isfinite(side.dynamics.table[name]) for side in fitted]
    spans = [
        side.dynamics.table["distance"][k][[0, -1]] + shift
        for side, k, shift in zip(fitted, known, shifts, strict=True)
    ]
    attempts = [(spans, [_LEAST_OVERLAP * len(distances) for distances in covered])]
    if all(is_known.all() for is_known in known):
        attempts.append(
            ([np.quantile(distances, _OUTERMOST) for distances in covered], [2 * MIN_STEPS] * 2)
        )
    for ends, least in attempts:
        low, high = max(span[0] for span in ends), min(span[1] for span in ends)
        inside = [distances[(low <= distances) & (distances <= high)] for distances in covered]
        if all(len(distances) >= count for distances, count in zip(inside, least, strict=True)):
            levels = (np.arange(_POINTS) + 0.5) / _POINTS
            distance = np.mean([np.quantile(distances, levels) for distances in inside], axis=0)
            if np.ptp(distance):
                return np.asarray(distance)
    return None


def _treatment(fit: Fit) -> tuple[bool, bool]:
    return fit.theta["error"] > 0, "blur" in fit.free


def _curve(fit: Fit, name: str, distance: FloatArray, time: float, frees_error: bool) -> _Curve:
    def values(theta: Theta) -> FloatArray:
        theta = fit.likelihood.at_time(theta, time)
        if name == "excess":
            return reverse_excess(fit, theta, distance)
        curve = law_table(fit, distance, theta)[name]
        return np.log(curve) if name == "noise" else curve

    value, slopes = fit.linearised(values)
    if frees_error and "error" in fit.free:
        # An error or a blur that is just detected in one condition, and held at 0 in the other,
        # would pass for a difference in noise. One Newton step releases it.
        index = fit.free.index("error")
        value = value + slopes @ fit.covariances[0][index] * fit.scores[:, index].sum()
    return _Curve(fit, value, slopes)


def _any_ratio(a: _Curve, b: _Curve, weights: FloatArray, units: Units) -> Estimate | None:
    """Fieller's interval, which may take in 0: the r for which b - r a does not differ from 0."""
    first, second = float(weights @ a.value), float(weights @ b.value)
    below, constant, above = (
        units.error([a.influence(-r * weights), b.influence(weights)]) ** 2 for r in (-1, 0, 1)
    )
    linear, square = (above - below) / 2, max((above + below) / 2 - constant, 0)
    reach = Contrast(0, 1, units.freedom).estimate.high ** 2
    if first**2 <= reach * square:
        return None
    terms = (
        first**2 - reach * square,
        -2 * first * second - reach * linear,
        second**2 - reach * constant,
    )
    return Estimate(second / first, *map(float, np.sort(np.roots(terms).real)))


def _exp(log: Estimate) -> Estimate:
    return Estimate(*np.exp([log.estimate, log.low, log.high]).tolist())
