"""The standard error of a difference between two fits, whose tracks may share groups.

Each track has an influence on an estimate. Summed over a group, the influences on two conditions
cancel where a day has changed both alike, and add up where it has changed only one.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtr, stdtrit

from targetstate.arrays import FloatArray
from targetstate.inference.fit.fitting import Fit, inverted
from targetstate.inference.results import Estimate

# With more groups than this, their sizes no longer matter for the degrees of freedom.
_MANY_GROUPS = 300


class Influence(NamedTuple):
    """On an estimate: that `of_tracks`, and two variances. The `model` implies one. The other is
    from what no track shows by itself: the `prior`, and kicks that all tracks share."""

    of_tracks: FloatArray
    model: float
    prior: float

    @classmethod
    def on(cls, fit: Fit, gradient: FloatArray) -> "Influence":
        pull = inverted(fit.information + fit.prior) @ gradient
        of_tracks = (fit.scores - fit.scores.mean(axis=0)) @ pull
        model = float(gradient @ fit.covariances[0] @ gradient)
        return cls(of_tracks, model, float(pull @ (fit.prior + fit.kicked) @ pull))


class Contrast(NamedTuple):
    value: float
    error: float
    freedom: float

    @property
    def p_value(self) -> float:
        return float(2 * stdtr(self.freedom, -abs(self.value) / self.error))

    @property
    def estimate(self) -> Estimate:
        reach = float(stdtrit(self.freedom, 0.975)) * self.error
        return Estimate(self.value, self.value - reach, self.value + reach)


class Units:
    """The independent units of two fits. `labels` has each fit's groups by track, or is None."""

    def __init__(self, fits: tuple[Fit, Fit], labels: list[np.ndarray] | None) -> None:
        sizes = [fit.likelihood.steps.tracks for fit in fits]
        codes = np.arange(sum(sizes)) if labels is None else pd.factorize(np.concatenate(labels))[0]
        self._count = int(codes.max()) + 1
        self._codes = np.split(codes, sizes[:1])
        self._shares = [
            self._summed(side, fit.likelihood.steps.by_track(fit.likelihood.scored.astype(float)))
            for side, fit in enumerate(fits)
        ]
        self._shares = [steps / steps.sum() for steps in self._shares]
        self.counts = [int(np.count_nonzero(share)) for share in self._shares]
        self.shared = int(np.count_nonzero(self._shares[0] * self._shares[1]))

    def _summed(self, side: int, of_tracks: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(self._codes[side], of_tracks, self._count), float)

    def _inflation(self, side: int) -> float:
        """Groups scatter less about their own mean than about the true one: by G / (G - 1)."""
        h = self._shares[side]
        return float(h @ h / (h**2 @ (1 - 2 * h + h @ h)))

    @cached_property
    def freedom(self) -> float:
        """Bell and McCaffrey's, for groups that scatter alike: G1 + G2 - 2, or G - 1 if shared."""
        if self._count > _MANY_GROUPS:
            sizes = [1 / (h @ h) for h in self._shares]
            welch = sum(1 / n for n in sizes) ** 2 / sum(1 / n**2 / (n - 1) for n in sizes)
            return float(min(welch, self._count - 1))
        form = sum(
            self._inflation(side) * np.outer(h, h) * (h @ h - h - h[:, None])
            + self._inflation(side) * np.diag(h**2)
            for side, h in enumerate(self._shares)
        )
        return float(np.trace(form) ** 2 / np.sum(form**2))

    def error(self, influences: list[Influence]) -> float:
        """The standard error of the sum of two estimates.

        Few groups can agree by luck, so the interval is never narrower than the model's own.
        """
        sums = sum(
            math.sqrt(self._inflation(side)) * self._summed(side, influence.of_tracks)
            for side, influence in enumerate(influences)
        )
        measured = np.sum(np.square(sums)) + sum(influence.prior for influence in influences)
        model = (
            sum(influence.model for influence in influences)
            * (ndtri(0.975) / stdtrit(self.freedom, 0.975)) ** 2
        )
        return math.sqrt(max(measured, model))
