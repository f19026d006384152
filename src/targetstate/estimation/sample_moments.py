"""Moments and covariance of aligned tracks. A track counts only where it has a sample."""

from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.errors import InputError
from targetstate.estimation.sums import CovarianceSums, MomentSums
from targetstate.limits import MAX_COVARIANCE_POINTS
from targetstate.parallel import one_matrix_thread
from targetstate.spelling import option
from targetstate.tracks.types import Alignment

if TYPE_CHECKING:
    import pandas as pd

# This bounds the memory of a covariance, and changes no number beyond rounding.
_SAMPLES_PER_BLOCK = 2**19


def moments(aligned: "Alignment | pd.DataFrame") -> "pd.DataFrame":
    """The mean, variance and coefficient of variation (CV) of the distance at each tau > 0.

    A track counts at the times where it has a sample. Standard errors take the tracks as
    independent, and assume no normal distribution.

    Args:
        aligned: What `align` returns, or a DataFrame with the columns `track`, `tau` and
            `distance`.

    Returns:
        A DataFrame with the columns `tau`, `n`, `mean`, `mean_se`, `variance`, `variance_se`, `cv`
        and `cv_se`. The variance divides by n - 1, and is NaN where there is one track.

    Raises:
        InputError: A column is missing or not finite, or a track has two samples at one tau.
    """
    import pandas as pd

    samples = numbered_samples(aligned)
    sums = MomentSums(samples.tau)
    sums.add(samples.point, samples.distance)
    return pd.DataFrame(sums.table())


@one_matrix_thread
def covariance(aligned: "Alignment | pd.DataFrame") -> "pd.DataFrame":
    """The covariance of the distance between each two times before arrival.

    Each entry is over the tracks present at both times, centred on the means of those same tracks.

    Args:
        aligned: What `align` returns, or a DataFrame with the columns `track`, `tau` and
            `distance`.

    Returns:
        A DataFrame with the columns `tau`, `tau_prime`, `n`, `covariance` and `covariance_se`,
        and a row for each pair of times above 0. The covariance divides by n - 1.

    Raises:
        InputError: A column is missing or not finite, a track has two samples at one tau, or
            there are over 2,000 different tau.
    """
    import pandas as pd

    tau, track, point, distance = numbered_samples(aligned)
    if len(tau) > MAX_COVARIANCE_POINTS:
        raise InputError(
            f"The tracks have {len(tau):,} different tau, and a covariance takes at most "
            f"{MAX_COVARIANCE_POINTS:,}. Align them with a lower {option('tau_max')}, or bin tau "
            f"with {option('tau_step')}."
        )
    # Tracks of like length go together, so that one long track does not widen every block.
    reach = np.zeros(track.max(initial=-1) + 1, np.int64)
    np.maximum.at(reach, track, point)
    rank = np.argsort(np.argsort(reach, kind="stable"))[track]
    order = np.argsort(rank, kind="stable")
    rank = rank[order]
    edges = [*np.unique(np.searchsorted(rank, rank[::_SAMPLES_PER_BLOCK])), len(rank)]

    sums = CovarianceSums(tau)
    for first, end in pairwise(edges):
        rows = order[first:end]
        sums.add(rank[first:end] - rank[first], point[rows], distance[rows])
    return pd.DataFrame(sums.table(), copy=False)


class _NumberedSamples(NamedTuple):
    tau: FloatArray
    track: IntArray
    point: IntArray
    distance: FloatArray


def numbered_samples(aligned: "Alignment | pd.DataFrame") -> _NumberedSamples:
    """The samples at tau > 0, checked, with their tracks and their tau numbered from 0."""
    import pandas as pd

    table = aligned if isinstance(aligned, pd.DataFrame) else getattr(aligned, "samples", None)
    if not isinstance(table, pd.DataFrame) or not {"track", "tau", "distance"} <= set(table):
        raise InputError(
            "Moments need aligned tracks, with the columns track, tau and distance. "
            "Pass the tracks through align first."
        )
    for name in ("tau", "distance"):
        is_number = pd.api.types.is_any_real_numeric_dtype(table[name]) or table.empty
        if not is_number or not np.isfinite(table[name].to_numpy(float, na_value=np.nan)).all():
            raise InputError(
                f"The column {name} must hold finite numbers. Leave missing samples out."
            )
    if (table["tau"] < 0).any() or table["track"].isna().any():
        raise InputError("Each aligned sample needs a track, and a tau from 0 up.")

    before = (table["tau"] > 0).to_numpy(bool)
    track, names = pd.factorize(table["track"][before])
    point, tau = pd.factorize(table["tau"].to_numpy(float)[before], sort=True)
    cells = np.sort(track * len(tau) + point)
    if len(twice := cells[1:][cells[1:] == cells[:-1]]):
        which, when = divmod(twice[0], len(tau))
        raise InputError(
            f"Track {names[which]} has two samples at tau = {tau[when]:g}. "
            "Give each track an id of its own."
        )
    return _NumberedSamples(tau, track, point, table["distance"].to_numpy(float)[before])
