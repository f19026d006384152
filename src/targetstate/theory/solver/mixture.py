"""The laws of total variance and covariance (Eq. 14 and 15), over the paths still present.

    C(tau, tau') = [C of a subpopulation] + Cov[its mean at tau, its mean at tau']

The first term is `within`, and the second `between`. The brackets average over the subpopulations,
each by its share of the paths that are present at the later time.
"""

import math
from dataclasses import dataclass

import numpy as np

from targetstate.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class PopulationMoments:
    """Moments of a population. Entry [i, j] of a matrix is over the paths present at tau[j].

    `mean[i, j]` is their mean at tau[i]. Only entries with i ≤ j count, and all are finite.
    `survival` is among the paths that arrive, and `log_arrival` is ln of their share. From the
    index `infinite_from` on the variance is infinite, and the entries for it mean nothing.
    """

    survival: FloatArray
    mean: FloatArray
    within: FloatArray
    between: FloatArray
    log_arrival: float = 0.0
    infinite_from: float = math.inf

    @classmethod
    def empty(cls, times: int, log_arrival: float = -math.inf) -> "PopulationMoments":
        mean, within, between = np.zeros((3, times, times))
        return cls(np.zeros(times), mean, within, between, log_arrival)

    def set_column(
        self, j: int, survivals: FloatArray, means: FloatArray, covariances: FloatArray
    ) -> None:
        """Fill in time j from subpopulations, which each have a row of values up to time j."""
        self.survival[j] = survivals.sum()
        shares = survivals / (self.survival[j] or 1)
        self.mean[: j + 1, j] = mean = shares @ means
        self.within[: j + 1, j] = shares @ covariances
        self.between[: j + 1, j] = (shares * (means[:, j] - mean[j])) @ (means - mean)

    def joined(self, other: "PopulationMoments", weight: float) -> "PopulationMoments":
        """This population and `weight` times another. A pairwise update avoids cancellation."""
        log_added = np.log(weight) + other.log_arrival
        if log_added == -math.inf:
            return self
        log_arrival = float(np.logaddexp(self.log_arrival, log_added))
        added = np.exp(log_added - log_arrival) * other.survival
        survival = np.exp(self.log_arrival - log_arrival) * self.survival + added
        share = added / np.where(survival != 0, survival, 1)
        gap = other.mean - self.mean
        between = (1 - share) * (self.between + share * gap * gap.diagonal())
        return PopulationMoments(
            survival,
            self.mean + share * gap,
            (1 - share) * self.within + share * other.within,
            between + share * other.between,
            log_arrival,
            min(self.infinite_from, other.infinite_from),
        )
