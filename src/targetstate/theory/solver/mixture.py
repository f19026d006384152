"""The laws of total variance and covariance (Eq. 14 and 15), over the paths still present."""

from dataclasses import dataclass

import numpy as np

from targetstate.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class PopulationMoments:
    """Moments of a population. Entry [i, j] of a matrix is over the paths present at tau[j].

    `mean[i, j]` is their mean at tau[i]. Only entries with i ≤ j count, and all are finite.
    """

    survival: FloatArray
    mean: FloatArray
    within: FloatArray
    between: FloatArray

    @classmethod
    def of_nothing(cls, times: int) -> "PopulationMoments":
        return cls(np.zeros(times), *np.zeros((3, times, times)))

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
        """This population and `weight` times another. Updating means avoids cancellation."""
        survival = self.survival + weight * other.survival
        share = weight * other.survival / np.where(survival != 0, survival, 1)
        gap = other.mean - self.mean
        between = (1 - share) * (self.between + share * gap * gap.diagonal())
        return PopulationMoments(
            survival,
            self.mean + share * gap,
            (1 - share) * self.within + share * other.within,
            between + share * other.between,
        )
