"""A law on the whole line: in y = ln L, or y = ln(L / (escape - L)) if it has an `escape`.

There the generator is a (d²/dy² - g d/dy), where a is the `diffusion` and g the `growth` of ln s'.
Both boundaries are at infinity, and on the way to each a law turns into plain exponentials.
"""

import math

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.errors import NotApplicable
from targetstate.model import Law

# Beyond this y, escape - L has lost too many digits, and the law continues as a power of it.
LAST_EVALUATED = 14.0
# The exponents of that power are known to this many decimals.
_EXPONENT_DECIMALS = 4
# One that is this close to 1 differs only through the law's next term.
_NEARLY = 2e-3
# A range of starts that ends at `escape` stops this share of it short.
_CLOSEST = 1e-12
# Where a law is first looked at. L² overflows beyond it. No point is a round L, where 0 / 0 may be.
_SURVEY = np.append(-np.geomspace(1e6, 701, 500), np.arange(-700, 354, 0.25) + 0.01 / math.pi)
# Beyond these, ln a and g leave no room for the factors that they are multiplied by.
_LARGEST_LOG_DIFFUSION, _LARGEST_GROWTH = 690, 1e250


class Line:
    """For one subpopulation with noise. `survey` spans all y that floating point can hold."""

    def __init__(self, law: Law) -> None:
        self.law, self.escape = law, law.escape
        log_a, g = self.log_diffusion_and_growth(_SURVEY)
        usable = (np.abs(log_a) < _LARGEST_LOG_DIFFUSION) & (np.abs(g) < _LARGEST_GROWTH)
        runs = np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2)
        if not len(runs):
            raise too_weak()
        longest = slice(*runs[np.argmax(np.diff(runs))])
        self.survey, self.log_diffusion, self.growth = _SURVEY[longest], log_a[longest], g[longest]

    def coordinate(self, distance: FloatArray | float) -> FloatArray:
        if not self.escape:
            return np.log(distance)
        return np.log(distance) - np.log(np.maximum(self.escape - distance, _CLOSEST * self.escape))

    def log_distance(self, y: FloatArray) -> FloatArray:
        return math.log(self.escape) - np.logaddexp(0, -y) if self.escape else y

    def log_diffusion_and_growth(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        if not self.escape:
            return np.log(self.law.rate(y) / 2), 1 + self.law.z(y)
        u = self.log_distance(
            np.append(np.minimum(y, LAST_EVALUATED), LAST_EVALUATED - np.eye(2)[0])
        )
        rate, z = self.law.rate(u), self.law.z(u)
        beyond = np.maximum(y - LAST_EVALUATED, 0)
        log_rate = np.log(rate[:-2]).reshape(y.shape) + _last_exponent(rate) * beyond
        # The derivative of ln L by y.
        log_slope = -np.logaddexp(0, y)
        force, exponent = z[:-2].reshape(y.shape), _last_exponent(z)
        if abs(exponent - 1) < _NEARLY:
            # The force keeps pace with the noise, and the limit of their ratio decides whether
            # paths escape. The rest of the law fades as escape - L, and must not stay in it.
            before, last = z[-2:] / (1 + np.exp(LAST_EVALUATED - np.eye(2)[0]))
            rest = (before - last) / (math.e - 1)
            force = np.where(beyond > 0, last + rest * np.expm1(-beyond), force * np.exp(log_slope))
        else:
            force = force * np.exp(log_slope + exponent * beyond)
        return log_rate - math.log(2) - 2 * log_slope, 2 * np.exp(log_slope) - 1 + force


def _last_exponent(values: FloatArray) -> float:
    exponent = np.log(np.abs(values[-1] / values[-2]))
    return round(float(exponent), _EXPONENT_DECIMALS) if np.isfinite(exponent) else 0.0


def too_weak() -> NotApplicable:
    return NotApplicable(
        "The noise is so weak that the paths differ by less than 1e-11 of their distance, which "
        "the exact solver cannot resolve. Use D = 0, or the paper's formulas."
    )
