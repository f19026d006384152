"""Values from which the fit of a user's law sets out, found by least squares against rough curves.

A steady law is held against the smooth curves. A law in t may change in ways that those cannot
follow, and is held against the mean steps in bins of time. A frequency, or the time of a pulse, has
a minimum at every turn. So each parameter is also scanned over all times and frequencies that the
frames resolve, with the others following by one Gauss-Newton step.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from targetstate.arrays import FloatArray
from targetstate.inference.fit.bands import bands
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.timescale import times_of
from targetstate.model.expression import Expression

# So many guesses are held against the curves, and the best few are refined.
_GUESSES, _REFINED = 2000, 5
# This stands for a misfit that is not finite.
_HUGE = 1e30
# At most so many bins of time, each split by distance into so many of at least so many steps.
_TIMES, _DISTANCES, _LEAST_STEPS = 120, 2, 8
# All parameters are scanned up to so many times. Another minimum must lower the cost by this much.
_SCANS, _CLEAR_GAIN = 3, 4.0
# The relative change of a value that gives a derivative.
_NUDGE = 1e-6


class Aims(NamedTuple):
    """At some distances and ages of a track: the force and the noise, with their standard errors.

    That of the noise is relative.
    """

    distance: FloatArray
    age: FloatArray
    force: FloatArray
    force_error: FloatArray
    noise: FloatArray
    noise_error: FloatArray


def smooth_aims(smooth: Fit, distance: FloatArray) -> Aims:
    force, log_noise, _ = bands(smooth, distance)
    noise = np.exp(log_noise.value), log_noise.error
    return Aims(distance, np.zeros(len(distance)), force.value, force.error, *noise)


def binned_aims(smooth: Fit) -> Aims:
    steps, scored = smooth.likelihood.steps, smooth.likelihood.scored
    L, age = steps.to_user(steps.origin)[scored], times_of(steps, "age")[scored]
    change = steps.to_user(steps.observed)[scored] - L
    duration = steps.duration[scored] * steps.time_unit
    width = steps.time_unit * math.ceil(age.max() / steps.time_unit / _TIMES)
    order = np.argsort(age // width, kind="stable")
    rows, waiting = [], np.empty(0, int)
    for own in np.split(order, 1 + np.flatnonzero(np.diff(age[order] // width))):
        # A bin with too few steps joins the next.
        waiting = np.append(waiting, own)
        if parts := min(len(waiting) // _LEAST_STEPS, _DISTANCES):
            for part in np.array_split(waiting[np.argsort(L[waiting])], parts):
                time, count = duration[part].sum(), len(part)
                force = change[part].sum() / time
                scatter = (change[part] - force * duration[part]) ** 2 / duration[part]
                rows.append(
                    (
                        L[part].mean(),
                        age[part].mean(),
                        force,
                        time,
                        scatter.sum() / (count - 1),
                        count,
                    )
                )
            waiting = waiting[:0]
    distance, age, force, time, noise, count = np.transpose(rows)
    # A bin's own scatter may be next to nothing by chance.
    error = np.sqrt(np.maximum(noise, np.median(noise)) / time)
    return Aims(
        distance, age, force, error, np.maximum(noise, 1e-3 * noise.mean()), np.sqrt(2 / count)
    )


@dataclass(frozen=True, eq=False)
class LawSearch:
    """For the parameters of these `names`, in this force and this noise."""

    force: Expression
    noise: Expression
    names: tuple[str, ...]
    aims: Aims

    def curves(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The last axis of `values` has the parameters, and that of the results the aims."""
        columns = np.moveaxis(values[..., None], -2, 0)
        named = dict(zip(self.names, columns, strict=True), t=self.aims.age)
        L = np.broadcast_to(self.aims.distance, (*values.shape[:-1], len(self.aims.distance)))
        return self.force(L, named), self.noise(L, named)

    def misfit(self, values: FloatArray) -> FloatArray:
        aims, (force, noise) = self.aims, self.curves(values)
        ratio = noise / aims.noise
        # Unlike a logarithm, this still leads the way from a noise that is negative.
        excess = np.where(ratio > 1, np.log(np.abs(ratio)), ratio - 1)
        both = [(force - aims.force) / aims.force_error, excess / aims.noise_error]
        return np.asarray(
            np.nan_to_num(np.concatenate(both, axis=-1), nan=_HUGE).clip(-_HUGE, _HUGE)
        )

    def best(self) -> tuple[FloatArray, FloatArray] | None:
        """The values, and the change in each that the aims resolve. None if they make no law."""
        values = scale = np.empty(0)
        if self.names:
            found = [(*self._refined(guess), guess) for guess in self._guesses()]
            least = min(cost for cost, _, _ in found)
            cost, values, scale = next(x for x in found if x[0] <= 1.001 * least + 1e-3)
            if self.aims.age.any():
                values = self._scanned(cost, values, scale)
        force, noise = self.curves(values)
        if not (np.isfinite(force).all() and np.all(noise > 0)):
            return None
        size = np.abs(values) + np.abs(scale) * 1e-3
        changes = self.misfit(values + np.diag(_NUDGE * size)) - self.misfit(values)
        slopes = np.linalg.norm(changes, axis=-1) / _NUDGE
        return values, size / np.where(slopes > _NUDGE, slopes, 10)

    def _guesses(self) -> FloatArray:
        """A parameter is most likely a number, or has the dimension of a term of the law."""
        aims = self.aims
        length, speed = (
            np.median(aims.distance),
            np.sqrt(np.mean(aims.force**2 + aims.force_error**2)),
        )
        powers = length ** np.array([0, 0, 0.5, 1, -1, -2])
        sizes = np.outer([1, 1, speed, np.median(aims.noise)], powers)
        if aims.age.any():
            sizes = np.outer(sizes, np.median(aims.age) ** np.array([0, 1, -1]))
        random, shape = np.random.default_rng(0), (_GUESSES, len(self.names))
        guesses = random.choice(sizes.ravel(), shape) * random.lognormal(0, 0.5, shape)
        # Those that are all positive come first, and so win where the sign makes no difference.
        guesses[_GUESSES // 2 :] *= random.choice([1, -1], shape)[_GUESSES // 2 :]
        cost = np.sum(self.misfit(guesses) ** 2, axis=1).reshape(2, -1)
        best = (np.argsort(cost)[:, : _REFINED // 2 + 1] + [[0], [_GUESSES // 2]]).ravel()
        return np.asarray(guesses[best[:_REFINED]])

    def _refined(self, guess: FloatArray) -> tuple[float, FloatArray]:
        """The cost at the nearest minimum, and the values there."""
        found = least_squares(
            lambda x: self.misfit(x * guess), np.ones(len(guess)), x_scale="jac", max_nfev=50
        )
        return found.cost, found.x * guess

    def _scanned(self, cost: float, values: FloatArray, scale: FloatArray) -> FloatArray:
        # A minimum may have sent some values far off, so the scan also sets out from their guess.
        bases, tried = [values, scale], self._scan_values()
        for _ in range(_SCANS):
            starts = [
                self._best_along(base, place, tried)
                for base in bases
                for place in range(len(values))
            ]
            lower, found = min(map(self._refined, starts), key=lambda x: x[0])
            if lower > cost - _CLEAR_GAIN:
                break
            cost, values, bases = lower, found, [found]
        return values

    def _scan_values(self) -> FloatArray:
        """Times, periods, and frequencies in radians and in turns."""
        end = self.aims.age.max()
        turns = np.arange(1, 2 * min(len(np.unique(self.aims.age)), _TIMES)) / (4 * end)
        return np.concatenate(
            [np.linspace(0, end, _TIMES)[1:], 1 / turns, turns, 2 * np.pi * turns]
        )

    def _best_along(self, values: FloatArray, place: int, tried: FloatArray) -> FloatArray:
        points = np.tile(values, (len(tried), 1))
        points[:, place] = tried
        misfit, sizes = self.misfit(points), np.abs(values) * (np.arange(len(values)) != place)
        slopes = (self.misfit(points[:, None] + np.diag(_NUDGE * sizes)) - misfit[:, None]) / _NUDGE
        normal = slopes @ slopes.swapaxes(1, 2)
        normal += np.eye(len(values)) * (_NUDGE * normal + _NUDGE**2)
        moved = points - sizes * np.linalg.solve(normal, slopes @ misfit[..., None])[..., 0]
        points = np.vstack([points, np.nan_to_num(moved)])
        return np.asarray(points[np.argmin(np.sum(self.misfit(points) ** 2, axis=1))])
