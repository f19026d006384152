"""Whether two conditions differ in their force, their noise, or the spread between their tracks.

The curves are compared at the distances that both have visited. So neither different starts nor a
different shape of the law passes for a difference in strength.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from targetstate.arrays import FloatArray
from targetstate.inference.bands import law_table
from targetstate.inference.contrasts import Contrast, Influence, Units
from targetstate.inference.dynamics import HIDDEN_MEMORY, reverse_excess
from targetstate.inference.fitting import Fit
from targetstate.inference.parameters import SPREADS, Theta
from targetstate.inference.results import Difference, Dynamics, Estimate, Pair
from targetstate.inference.sentences import HINT_LEVEL
from targetstate.inference.smooth import Smooth
from targetstate.inference.spreads import spread_size
from targetstate.spelling import option
from targetstate.wording import quoted

# Curves are compared at so many quantiles of the shared distances.
_POINTS = 40
# Each condition needs this share of its steps there.
_LEAST_OVERLAP = 0.1
# Of the chance of a false alarm, this share is spent on the mean difference, and the rest on its
# change with the distance.
_MEAN_SHARE = 0.8
# A ratio needs a first force that is this many standard errors from 0.
_CLEAR_BASELINE = 4.0


@dataclass(frozen=True, eq=False)
class Condition:
    """One set of tracks with its fit, if it has one. `outcomes` has a row for each track."""

    name: str
    dynamics: Dynamics
    smooth: Smooth | None
    outcomes: pd.DataFrame

    @property
    def fit(self) -> Fit:
        assert self.smooth
        return self.smooth.fit


class _Curve(NamedTuple):
    """f or ln D at the shared distances, with its slopes in the fit's parameters."""

    fit: Fit
    value: FloatArray
    slopes: FloatArray

    def influence(self, weights: FloatArray) -> Influence:
        return Influence.on(self.fit, weights @ self.slopes)


def compared(first: Condition, second: Condition, are_grouped: bool) -> Pair:
    """The p-values are those of this pair alone."""
    both, labels = (first, second), None

    def untested(reason: str, units: str | None = None) -> Pair:
        none = Difference(reason=reason)
        return Pair(first.name, second.name, none, none, dict.fromkeys(SPREADS[::-1], none), units)

    for one in both:
        if not len(one.dynamics.table["distance"]):
            return untested(f"{quoted(one.name)} has no fit. {one.dynamics.reasons[0]}")
    if are_grouped:
        rows = [one.fit.likelihood.steps.source.row for one in both]
        labels = [
            one.outcomes["group"].to_numpy()[own] for one, own in zip(both, rows, strict=True)
        ]
    units = Units((first.fit, second.fit), labels)
    kind = (
        "tracks"
        if units.are_tracks
        else f"groups {'across' if units.shared else 'within'} conditions"
    )
    for one, count in zip(both, units.counts, strict=True):
        if count < 2:
            return untested(
                f"{quoted(one.name)} has only one group, so what sets it apart cannot be told from "
                f"what sets groups apart. Add replicates, or leave out {option('group')} to "
                "compare these very batches.",
                kind,
            )
    force, noise = (_of_curves(both, name, units) for name in ("force", "noise"))
    if force.reason and noise.p_value >= HINT_LEVEL:
        # With the same noise, arrivals that differ mean forces that do, whatever those are.
        apparent = _of_curves(both, "excess", units)
        force = replace(force, p_value=apparent.p_value, distances=apparent.distances)
    spreads = {name: _of_spreads(both, name, units) for name in ("force", "noise")}
    return Pair(first.name, second.name, force, noise, spreads, kind)


def _of_curves(both: tuple[Condition, Condition], name: str, units: Units) -> Difference:
    """Of the "force", the "noise", or the "excess" that `reverse_excess` gives."""
    needed = "force" if name == "force" else "noise"
    for one in both:
        if not np.isfinite(one.dynamics.table[needed]).any():
            why = one.dynamics.reasons[0] if one.dynamics.reasons else "More tracks would show it."
            return Difference(reason=f"The {name} of {quoted(one.name)} is not known. {why}")
    if (distance := _shared_distances(both, needed)) is None:
        return Difference(
            reason=f"The {name} is known at different distances in the two conditions, and may "
            "depend on the distance. Record both over the same range."
        )
    is_unlike = len({_treatment(one.fit) for one in both}) > 1
    a, b = (_curve(one.fit, name, distance, is_unlike) for one in both)
    variance = sum(np.sum(c.slopes @ c.fit.covariances[0] * c.slopes, axis=1) for c in (a, b))
    weights, size = 1 / np.asarray(variance), (a.value + b.value) / 2
    # A force of one sign is expected to change by a factor, so it says most where it is strong.
    has_one_sign = name == "force" and bool(np.all(size > 0) or np.all(size < 0))
    scale = np.abs(size) if has_one_sign else np.ones(len(size))
    weights = weights * scale / (weights @ scale)
    place = np.linspace(-1, 1, len(distance))
    tilt = weights * (place - (weights * scale) @ place / (weights @ scale))

    # Steps of different lengths hide different shares of the noise behind a memory.
    strides = {one.fit.likelihood.steps.time_unit for one in both}
    has_doubt = name == "noise" and len(strides) > 1 and any(one.dynamics.memory for one in both)
    hidden = math.log(HIDDEN_MEMORY) / 2 * has_doubt

    def contrast(w: FloatArray, doubt: float = 0.0) -> Contrast:
        error = math.hypot(units.error([a.influence(-w), b.influence(w)]), doubt)
        return Contrast(float(w @ (b.value - a.value)), error, units.freedom)

    mean, change = contrast(weights, hidden), contrast(tilt)
    p_values = mean.p_value / _MEAN_SHARE, change.p_value / (1 - _MEAN_SHARE)
    found = Difference(
        min(*p_values, 1.0),
        changes_with_distance=p_values[1] < p_values[0],
        distances=(float(distance[0]), float(distance[-1])),
    )
    if name != "noise":
        ratio = _force_ratio(a, b, weights, units) if has_one_sign else None
        return replace(found, ratio=ratio, difference=mean.estimate)
    first, second = (math.exp(weights @ one.value) for one in (a, b))
    error = units.error([a.influence(-weights * first), b.influence(weights * second)])
    difference = Contrast(second - first, math.hypot(error, hidden * first), units.freedom)
    return replace(found, ratio=_exp(mean.estimate), difference=difference.estimate)


def _shared_distances(both: tuple[Condition, Condition], name: str) -> FloatArray | None:
    """Between the quantiles of the two conditions, in the range where both curves are known."""
    tables = [one.dynamics.table for one in both]
    ends = np.array([table["distance"][np.isfinite(table[name])][[0, -1]] for table in tables])
    low, high, quantiles = ends[:, 0].max(), ends[:, 1].min(), []
    for likelihood in (one.fit.likelihood for one in both):
        covered = likelihood.steps.to_user(likelihood.covered)
        inside = covered[(low <= covered) & (covered <= high)]
        if low >= high or len(inside) < _LEAST_OVERLAP * len(covered):
            return None
        quantiles.append(np.quantile(inside, (np.arange(_POINTS) + 0.5) / _POINTS))
    distance = np.mean(quantiles, axis=0)
    return np.asarray(distance) if np.ptp(distance) else None


def _treatment(fit: Fit) -> tuple[bool, bool]:
    return fit.theta["error"] > 0, "blur" in fit.free


def _curve(fit: Fit, name: str, distance: FloatArray, frees_error: bool) -> _Curve:
    def values(theta: Theta) -> FloatArray:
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


def _force_ratio(a: _Curve, b: _Curve, weights: FloatArray, units: Units) -> Estimate | None:
    """Fieller's interval: the ratios r for which b - r a does not differ from 0."""
    first, second = float(weights @ a.value), float(weights @ b.value)
    variances = [
        units.error([a.influence(-r * weights), b.influence(weights)]) ** 2 for r in (-1, 0, 1)
    ]
    constant, linear = variances[1], (variances[2] - variances[0]) / 2
    square = max((variances[2] + variances[0]) / 2 - constant, a.influence(weights).model)
    reach = Contrast(0, 1, units.freedom).estimate.high
    if first**2 < max(_CLEAR_BASELINE, 1.2 * reach) ** 2 * square:
        return None
    t2 = reach**2
    ends = np.roots(
        [first**2 - t2 * square, -2 * first * second - t2 * linear, second**2 - t2 * constant]
    )
    return Estimate(second / first, *map(float, np.sort(ends.real)))


def _exp(log: Estimate) -> Estimate:
    return Estimate(*np.exp([log.estimate, log.low, log.high]).tolist())


def _of_spreads(both: tuple[Condition, Condition], name: str, units: Units) -> Difference:
    sizes, cvs = [], []
    for one in both:
        test = one.smooth.spreads.get(name) if one.smooth else None
        if test is None or (cv := one.dynamics.spread[name].cv) is None:
            why = (
                "It needs a clear force." if test is None and name == "force" else "See its checks."
            )
            return Difference(
                reason=f"The spread in the {name} of {quoted(one.name)} has no size. {why}"
            )
        sizes.append(spread_size(one.fit, name, test))
        cvs.append(cv)
    value, error, scatter = np.transpose(sizes)
    # A variance's error grows with it, so both errors are taken at the value that they would share.
    common = np.average(value, weights=(scatter / error) ** 2)
    error = error * (np.maximum(scatter - value, 0) + common) / scatter
    freedom = min(
        units.freedom, np.sum(error**2) ** 2 / np.sum(error**4 / (np.array(units.counts) - 1))
    )
    p_value = Contrast(value[1] - value[0], math.hypot(*error), freedom).p_value
    a, b = cvs
    change = b.estimate - a.estimate
    below = math.hypot(b.estimate - b.low, a.high - a.estimate)
    above = math.hypot(b.high - b.estimate, a.estimate - a.low)
    return Difference(p_value, difference=Estimate(change, change - below, change + above))
