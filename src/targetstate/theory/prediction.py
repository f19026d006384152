"""What a theory says about an aligned ensemble."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arguments import positive_array
from targetstate.arrays import Columns, FloatArray
from targetstate.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from targetstate.model import Law
    from targetstate.model.distributions import Parameter


@dataclass(frozen=True, eq=False)
class Prediction:
    """What `paper` and `exact` return: moments of the distance at times before arrival.

    Moments are over the paths that arrive and are at least `tau` long, and for two times over those
    present at both. They are NaN where next to no path is left, or where they did not converge.
    A subpopulation is the paths that share all parameters. The covariance splits into a part within
    them and one between (Eq. 15).

    Attributes:
        tau: The times, in the order given.
        survival: Among the paths that arrive, the share that are at least so long.
        mean: The mean distance at each time.
        covariance_within: The matrix of covariances within subpopulations, averaged over them.
            A start that is drawn counts as within.
        covariance_between: The matrix of covariances between the subpopulations' means.
        converged: Whether the numerical error is below 0.01% throughout. If not, the numbers that
            miss that are NaN, and `notes` says why.
        error: An estimate of the largest relative numerical error, that of withheld numbers
            included. It is 0 for a formula, however poorly that approximates the model.
        notes: Sentences on what was assumed or went wrong.
        arrival: The chance that a path reaches the target and not the law's `escape`.
        origin: For `plot`: "paper" or "exact", the model, and the start.
    """

    tau: FloatArray
    survival: FloatArray
    mean: FloatArray
    covariance_within: FloatArray
    covariance_between: FloatArray
    converged: bool = True
    error: float = 0.0
    notes: tuple[str, ...] = ()
    arrival: float = 1.0
    origin: "tuple[str, Law, Parameter | None] | None" = field(default=None, repr=False)

    @property
    def covariance(self) -> FloatArray:
        """The matrix C(tau, tau'): the sum of both parts."""
        return self.covariance_within + self.covariance_between

    @property
    def variance_within(self) -> FloatArray:
        """The mean variance of the subpopulations, at each time."""
        return self.covariance_within.diagonal().copy()

    @property
    def variance_between(self) -> FloatArray:
        """The variance of the subpopulations' means, at each time."""
        return self.covariance_between.diagonal().copy()

    @property
    def variance(self) -> FloatArray:
        """The variance at each time: the sum of both parts (Eq. 14)."""
        return self.variance_within + self.variance_between

    def moments_columns(self) -> Columns:
        """The moments as a table, without pandas.

        Returns:
            The arrays `tau`, `mean`, `variance`, `survival`, `variance_within`,
            `variance_between` and `arrival`, by name. The last is the same in every row.
        """
        names = ("tau", "mean", "variance", "survival", "variance_within", "variance_between")
        arrival = {"arrival": np.full(len(self.tau), self.arrival)}
        return {name: getattr(self, name) for name in names} | arrival

    def covariance_columns(self) -> Columns:
        """The covariance as a table, without pandas.

        Returns:
            The arrays `tau`, `tau_prime`, `covariance`, `covariance_within` and
            `covariance_between`, by name, with a row for each pair. `tau_prime` changes fastest.
        """
        names = ("covariance", "covariance_within", "covariance_between")
        return {
            "tau": np.repeat(self.tau, len(self.tau)),
            "tau_prime": np.tile(self.tau, len(self.tau)),
            **{name: getattr(self, name).ravel() for name in names},
        }

    def moments_frame(self) -> "pd.DataFrame":
        """The moments as a table.

        Returns:
            `moments_columns` as a DataFrame.
        """
        import pandas as pd

        return pd.DataFrame(self.moments_columns())

    def covariance_frame(self) -> "pd.DataFrame":
        """The covariance as a table.

        Returns:
            `covariance_columns` as a DataFrame.
        """
        import pandas as pd

        return pd.DataFrame(self.covariance_columns())


def without_values(tau: FloatArray, notes: tuple[str, ...]) -> Prediction:
    """What a theory says that did not converge at any time."""
    survival, mean = np.full((2, len(tau)), np.nan)
    within, between = np.full((2, len(tau), len(tau)), np.nan)
    return Prediction(tau, survival, mean, within, between, converged=False, notes=notes)


def checked_tau(tau: ArrayLike) -> FloatArray:
    """The times before arrival, in the order given."""
    times = np.atleast_1d(positive_array("tau", tau))
    if times.ndim != 1 or not times.size:
        raise InputError("tau must be a number, or a flat list of at least one number.")
    return times
