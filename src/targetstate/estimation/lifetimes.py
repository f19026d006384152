"""Kaplan and Meier's survival curve, which needs no model, and a test between two of them.

S(t) is the product of 1 - d / n over the times up to t, at each of which d of the n tracks that are
being watched arrive. A track that is lost counts until then, and one that enters late from then on.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from targetstate.arrays import BoolArray, Columns, FloatArray, IntArray

# Even the shortest of fewer lifetimes may well lie above the median.
_FEWEST_FOR_INTERVAL = 5
_HARDLY_ANY = 0.05


@dataclass(frozen=True, eq=False)
class Survival:
    """Each track is watched after its `entry` and up to its `exit`, at which it `arrives` or not.

    `unit` numbers the independent units: its group, or else the track itself. `row` is its place
    in a table of all tracks.
    """

    entry: FloatArray
    exit: FloatArray
    arrives: BoolArray
    unit: IntArray
    row: IntArray | None = None

    @cached_property
    def time(self) -> FloatArray:
        return np.unique(self.exit)

    @cached_property
    def at_risk(self) -> IntArray:
        entered, gone = (np.searchsorted(np.sort(x), self.time) for x in (self.entry, self.exit))
        return entered - gone

    @cached_property
    def hazard(self) -> FloatArray:
        arrivals = np.bincount(np.searchsorted(self.time, self.exit), self.arrives)
        return np.asarray(arrivals / self.at_risk)

    @cached_property
    def share(self) -> FloatArray:
        """S just after each `time`."""
        return np.asarray(np.cumprod(1 - self.hazard), float)

    def influence(self, weights: FloatArray) -> FloatArray:
        """By how much each track moves the sum of the weights times S."""
        later = np.cumsum((weights * self.share)[::-1])[::-1]
        pull = -later / np.maximum(self.at_risk * (1 - self.hazard), 1)
        expected = np.append(0, np.cumsum(pull * self.hazard))
        first, last = (np.searchsorted(self.time, x, "right") for x in (self.entry, self.exit))
        return np.asarray(pull[last - 1] * self.arrives - expected[last] + expected[first])

    @cached_property
    def table(self) -> Columns:
        """The band is Jeffreys's, for as many independent tracks as have Greenwood's variance."""
        S, remaining = self.share, np.maximum(self.at_risk * (1 - self.hazard), 1e-300)
        variance = S**2 * np.cumsum(self.hazard / remaining)
        is_inside = (S > 0) & (S < 1)
        count = np.where(is_inside, S * (1 - S) / (variance + 1e-300), self.at_risk)
        # Once all have arrived, the count stays as it was.
        count = np.where(S > 0, count, count[S > 0][-1] if S[0] else self.at_risk[0])
        count = np.maximum(count / self._design_effect(), 1)
        low, high = (betaincinv(count * S + 0.5, count * (1 - S) + 0.5, p) for p in (0.025, 0.975))
        # Near 0 and 1, the mid-p limits are the wider.
        edge = 0.05 ** (1 / count)
        return {
            "time": self.time,
            "survival": S,
            "survival_low": np.minimum(low, edge) * (S > 0),
            "survival_high": np.where(S < 1, np.maximum(high, 1 - edge), 1.0),
            "at_risk": self.at_risk,
        }

    def _design_effect(self) -> float:
        """How many times the variance of independent tracks the groups show, halfway down."""
        groups = len(np.unique(self.unit))
        middle = np.argmin(np.abs(self.share - (1 + self.share[-1]) / 2))
        own = self.influence(1.0 * (np.arange(len(self.time)) == middle))
        if not 1 < groups < len(own) or not own.any():
            return 1.0
        effect = np.sum(np.bincount(self.unit, own) ** 2) / (own @ own) * groups / (groups - 1)
        return float(max(effect * (stdtrit(groups - 1, 0.975) / ndtri(0.975)) ** 2, 1))

    def median(self) -> tuple[float, float, float]:
        """Where S and the two ends of its band pass one half. Infinite where they do not."""

        def passing(name: str) -> float:
            curve, times = self.table[name], np.append(self.time, math.inf)
            reaches, passes = (
                times[np.argmax(np.append(curve, 0) < 0.5 + x)] for x in (1e-9, -1e-9)
            )
            return float((reaches + passes) / 2 if passes < math.inf else reaches)

        low = passing("survival_low") if self.at_risk[0] >= _FEWEST_FOR_INTERVAL else 0.0
        return passing("survival"), min(low, self.time[-1]), passing("survival_high")


class LifetimeContrast(NamedTuple):
    """The second mean of ln(lifetime) less the first. It `is_whole` if hardly any outlive it."""

    value: float
    error: float
    freedom: float
    is_whole: bool


def contrast(first: Survival, second: Survival, frames: list[float]) -> LifetimeContrast:
    """Lifetimes count up to the last time at which both curves are known.

    Each track's influence is summed over its unit, so what a day does to both conditions cancels.
    Lifetimes are rounded up to their `frames`. So a few may well be equal, and slower frames
    lengthen them, which is added to the error.
    """
    both = first, second
    horizon = min(one.time[-1] if one.share[-1] else math.inf for one in both)
    horizon = min(horizon, max(one.time[-1] for one in both))
    means, pulls, sizes = [], [], []
    units = int(max(one.unit.max() for one in both)) + 1
    for one in both:
        log_time = np.log(np.minimum(np.append(one.time, horizon), horizon))
        means.append(log_time[0] + np.diff(log_time) @ one.share)
        sizes.append(len(np.unique(one.unit)))
        own = np.bincount(one.unit, one.influence(np.diff(log_time)), units)
        pulls.append(own * math.sqrt(sizes[-1] / (sizes[-1] - 1)))
    count, variances = np.array(sizes), np.array([pull @ pull for pull in pulls])
    if shared := len(np.intersect1d(first.unit, second.unit)):
        variance, freedom = np.sum((pulls[1] - pulls[0]) ** 2), count.sum() - shared - 1
    else:
        # Welch's test, or Student's if that is the more careful: a few tracks may all be alike.
        pooled = (variances * count) @ (count - 1) / (count.sum() - 2) * np.sum(1 / count)
        welch = variances.sum() ** 2 / (np.sum(variances**2 / (count - 1)) + 1e-300)
        variance = max(variances.sum(), pooled)
        freedom = max(welch, count.min() - 1) if variances.sum() >= pooled else count.sum() - 2
    rounding = np.array(frames) / np.exp(means)
    outlive = max(
        np.append(1, one.share)[np.searchsorted(one.time, horizon, "right")] for one in both
    )
    error = math.sqrt(max(variance, rounding**2 @ (1 / count) / 12))
    error = math.hypot(error, np.ptp(frames) / math.exp(min(means)) / 2)
    return LifetimeContrast(means[1] - means[0], error, float(freedom), outlive <= _HARDLY_ANY)
