"""What a theory says about an aligned ensemble."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arrays import Columns, FloatArray
from targetstate.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class NotApplicable(InputError):
    """The theory has no answer for this model. The message gives the reason."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """Moments of the distance at the times `tau` before arrival.

    `survival` is the share of paths that are at least `tau` long, and the moments are over those
    paths (for two times, over the paths present at both). They are NaN where next to none is left.
    A subpopulation is the paths that share `gamma` and `D`. The covariance is the mean covariance
    within subpopulations plus the covariance between their means.

    `error` estimates the largest relative numerical error, which is 0 for a formula. It says
    nothing of how well the formula approximates the model. `notes` are sentences for a log.
    """

    tau: FloatArray
    survival: FloatArray
    mean: FloatArray
    covariance_within: FloatArray
    covariance_between: FloatArray
    converged: bool = True
    error: float = 0.0
    notes: tuple[str, ...] = ()

    @property
    def covariance(self) -> FloatArray:
        return self.covariance_within + self.covariance_between

    @property
    def variance_within(self) -> FloatArray:
        return self.covariance_within.diagonal().copy()

    @property
    def variance_between(self) -> FloatArray:
        return self.covariance_between.diagonal().copy()

    @property
    def variance(self) -> FloatArray:
        return self.variance_within + self.variance_between

    def moments_columns(self) -> Columns:
        """A row for each tau."""
        names = ("tau", "mean", "variance", "survival", "variance_within", "variance_between")
        return {name: getattr(self, name) for name in names}

    def covariance_columns(self) -> Columns:
        """A row for each pair of times. `tau_prime` changes fastest."""
        names = ("covariance", "covariance_within", "covariance_between")
        return {
            "tau": np.repeat(self.tau, len(self.tau)),
            "tau_prime": np.tile(self.tau, len(self.tau)),
            **{name: getattr(self, name).ravel() for name in names},
        }

    def moments_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.moments_columns())

    def covariance_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.covariance_columns())


def positive_array(name: str, values: ArrayLike) -> FloatArray:
    """A copy of the values as floats, or an error that names them."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, not {values!r}.") from None
    if len(wrong := array[~(np.isfinite(array) & (array > 0))]):
        raise InputError(f"{name} must be finite and above 0, but holds {wrong[0]:g}.")
    return array


def checked_tau(tau: ArrayLike) -> FloatArray:
    """The times before arrival, in the order given."""
    times = np.atleast_1d(positive_array("tau", tau))
    if times.ndim != 1 or not times.size:
        raise InputError("tau must be a number, or a flat list of at least one number.")
    return times
