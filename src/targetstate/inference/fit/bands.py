"""A fit's force and noise in the user's units, with their 95% bands."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from targetstate.arrays import BoolArray, Columns, FloatArray
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.parameters import Theta
from targetstate.inference.fit.significance import half_width

# The curves have so many points, between these quantiles of the distances. They are spaced evenly,
# or in the logarithm if the range is wider than this factor.
_POINTS, _SPAN, _WIDE = 60, (0.025, 0.975), 30


class Ribbon(NamedTuple):
    """Values with their standard errors, and a band of `reach` errors each way.

    Where it `is_relative`, the band is symmetric in the logarithm.
    """

    value: FloatArray
    error: FloatArray
    reach: float
    is_relative: BoolArray | bool = False

    def _end(self, sign: int) -> FloatArray:
        shift = sign * self.reach * self.error
        return np.where(
            self.is_relative, self.value * np.exp(shift / self.value), self.value + shift
        )

    @property
    def low(self) -> FloatArray:
        return self._end(-1)

    @property
    def high(self) -> FloatArray:
        return self._end(1)


def law_table(fit: Fit, distance: FloatArray, theta: Theta | None = None) -> Columns:
    """Force and noise in the user's units, at the user's distances."""
    steps = fit.likelihood.steps
    force, noise = (theta or fit.theta).force_and_noise(steps.from_user(distance))
    speed = steps.length_unit / steps.time_unit
    return {
        "distance": distance,
        "force": force * speed,
        "noise": noise * speed * steps.length_unit,
    }


def bands(
    fit: Fit, distance: FloatArray, change: Callable[[Theta], Theta] = lambda theta: theta
) -> list[Ribbon]:
    """The bands of f, ln D and z, of the law after this `change`.

    z is that of a median track, since a few tracks may have most of the noise.
    """

    def curves(theta: Theta) -> FloatArray:
        law = law_table(fit, distance, change(theta))
        z = -2 * distance * law["force"] / law["noise"]
        z *= math.exp((theta["spread_noise"] - theta["spread_force"]) / 2)
        return np.array([law["force"], np.log(law["noise"]), z])

    reach = half_width(fit.likelihood.steps.units)
    force, noise, z = (Ribbon(*pair, reach) for pair in zip(*fit.propagated(curves), strict=True))
    return [force, noise, z._replace(is_relative=np.abs(force.value) > reach * force.error)]


def distances(fit: Fit, fit_range: tuple[float, float] | None) -> FloatArray:
    covered = fit.likelihood.steps.to_user(fit.likelihood.covered)
    low, high = np.clip(np.quantile(covered, _SPAN), *(fit_range or (0, math.inf)))
    return (np.geomspace if high > _WIDE * low else np.linspace)(low, high, _POINTS)
