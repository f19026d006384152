"""An ensemble's tables as curves and matrices over tau, from simulation or from a theory."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from targetstate.arrays import BoolArray, Columns, FloatArray, IntArray

# A correlation divides by two variances, which must be over nearly the same paths.
LEAST_SHARE_FOR_CORRELATION = 0.95
# Below this, a variance is rounding error.
LEAST_CV = 1e-7
# This is chosen by eye. The variance of fewer tracks is wild, and its standard error far too small.
FEWEST_TRACKS = 5


def nearest(tau: FloatArray, time: float) -> int:
    """The place of the nearest tau. Of two equally near it is the later, whatever the rounding."""
    return int(np.argmin(np.abs(tau - time * (1 + 1e-9))))


@dataclass(frozen=True, eq=False)
class MomentCurves:
    """`arrival` is the share of paths that reach the target, and all else is among those paths.

    `survival` is the share of them that is present at each tau. A theory has no `errors`. A
    simulation's `arrival` is NaN if no path lived to the first frame, which leaves no table. A
    theory's `caveat` says what of the simulation it leaves out, or why it has no values at all.
    """

    tau: FloatArray
    survival: FloatArray
    mean: FloatArray
    variance: FloatArray
    cv: FloatArray
    covariance: FloatArray
    errors: dict[str, FloatArray] = field(default_factory=dict)
    converged: bool = True
    arrival: float = 1.0
    arrival_se: float = 0.0
    caveat: str = ""

    @property
    def is_absent(self) -> bool:
        """Whether the ensemble can have no theory, as opposed to one that failed."""
        return bool(self.caveat) and not self.converged and bool(np.isnan(self.survival).all())

    @property
    def has_failed(self) -> bool:
        """Whether there is such a theory, but it did not converge."""
        return not (self.converged or self.is_absent)

    @property
    def varies(self) -> BoolArray:
        """Where the variance is more than rounding error."""
        return self.cv > LEAST_CV

    @np.errstate(divide="ignore", invalid="ignore")  # Without a variance there is none: NaN.
    def correlation(self) -> tuple[FloatArray, FloatArray]:
        """The matrix of correlations between the distances at two times, and its standard error."""
        scale = np.outer(np.sqrt(self.variance), np.sqrt(self.variance))
        fewer, more = (
            rule.outer(self.survival, self.survival) for rule in (np.minimum, np.maximum)
        )
        same_paths = fewer >= LEAST_SHARE_FOR_CORRELATION * more
        varies = np.outer(self.varies, self.varies)
        r = np.where(same_paths & varies, np.clip(self.covariance / scale, -1, 1), np.nan)
        if not self.errors:
            return r, np.zeros_like(r)
        # The tables lack two of the fourth moments in the delta method. This factor stands in
        # for them. It is exact for normal distances, and for any distances as r goes to 0.
        return r, self.errors["covariance"] / scale * (1 - r**2) / np.sqrt(1 + r**2)

    @np.errstate(divide="ignore", invalid="ignore")
    def normalized(self) -> tuple[FloatArray, FloatArray]:
        """C(tau, tau') / C(tau', tau') with a row for each tau', and its standard error.

        It is the slope of the distance at tau against that at tau'.
        """
        variance = np.where(np.abs(self.cv) <= LEAST_CV, np.nan, self.variance)[:, None]
        ratio = self.covariance / variance
        if not self.errors:
            return ratio, np.zeros_like(ratio)
        # The errors of the two covariances go together, by a fourth moment that the tables lack.
        # The first form holds if the mean at tau is linear in the distance at tau'. It is a noisy
        # difference, so the form for normal distances bounds it from below.
        linear = self.errors["covariance"] ** 2 - (ratio * self.errors["variance"][:, None]) ** 2
        per_path = self.errors["mean"] ** 2 / self.variance  # This is 1 / n.
        per_pair = np.maximum.outer(per_path, per_path)
        normal = (variance * self.variance - self.covariance**2) * per_pair
        return ratio, np.sqrt(np.maximum(linear, normal).clip(min=0)) / variance

    def values(self, quantity: str) -> tuple[FloatArray, FloatArray]:
        """A field, "correlation" or "normalized_covariance", and its error, which may be NaN."""
        if quantity == "correlation":
            return self.correlation()
        if quantity == "normalized_covariance":
            return self.normalized()
        found = getattr(self, quantity)
        return found, self.errors.get(quantity, np.full_like(found, np.nan))

    def thinned(self, most: float, times: Iterable[float] = ()) -> "MomentCurves":
        """About so many evenly spaced tau: the first, the last, those nearest the `times` too."""
        if (step := math.ceil(len(self.tau) / most)) <= 1:
            return self
        even = np.arange((len(self.tau) - 1) % step, len(self.tau), step)
        return self.at(np.union1d(even, [0, *(nearest(self.tau, time) for time in times)]))

    def at(self, kept: IntArray) -> "MomentCurves":
        """The curves at these places of `tau` only."""

        def thin(values: FloatArray) -> Any:
            return values[np.ix_(*[kept] * values.ndim)]

        arrays = {name: thin(a) for name, a in vars(self).items() if isinstance(a, np.ndarray)}
        return replace(self, **arrays, errors={name: thin(a) for name, a in self.errors.items()})


@dataclass(frozen=True, eq=False)
class EnsembleCurves:
    """All on the ensemble's whole grid of tau, and NaN where there is no value.

    `source` says what `simulation` holds: a "simulation", measured "data", or None and only NaN.
    """

    settings: dict[str, Any]
    simulation: MomentCurves
    theories: dict[str, MomentCurves]
    source: str | None = "simulation"
    notes: tuple[str, ...] = ()

    @property
    def theory(self) -> MomentCurves:
        """The exact one, or else the paper's. Measured tracks have none, and get only NaN."""
        found = self.theories.get("exact") or self.theories.get("paper")
        return found or no_curves(self.simulation.tau)

    @property
    def n(self) -> IntArray:
        """The number of simulated paths that are present at each tau."""
        share = np.nan_to_num(self.simulation.arrival) * self.simulation.survival
        return np.rint(share * self.settings["trajectories"]).astype(np.int64)

    def thinned(self, most: float, times: Collection[float] = ()) -> "EnsembleCurves":
        theories = {name: curves.thinned(most, times) for name, curves in self.theories.items()}
        return replace(self, simulation=self.simulation.thinned(most, times), theories=theories)

    def without_sparse_tau(self) -> "EnsembleCurves":
        """Measured tracks only where there are several, unless that would leave little."""
        if self.source != "data" or self.n.max(initial=0) < 2 * FEWEST_TRACKS:
            return self
        kept = np.flatnonzero(self.n >= FEWEST_TRACKS)
        note = f"drawn where {FEWEST_TRACKS} or more are present"
        notes = (note,) if len(kept) < len(self.n) else ()
        return replace(self, simulation=self.simulation.at(kept), notes=notes)


def arrivals(moments: Columns, paths: int) -> float:
    """How many of the `paths` arrived: all, without the column for it, and NaN without a row."""
    if "arrived" not in moments:
        return paths
    return float(moments["arrived"][0]) if len(moments["arrived"]) else math.nan


def arrival_chance(rows: Columns) -> float:
    """A theory's chance of reaching the target. It is 1 in a table without the column."""
    return float(rows["arrival"][0]) if len(rows.get("arrival", ())) else 1.0


def caveat_in(rows: Columns) -> str:
    """That of a theory's rows. A table without the column has none."""
    return str(rows["caveat"][0]) if len(rows.get("caveat", ())) else ""


def no_curves(tau: FloatArray) -> MomentCurves:
    """What stands for the simulation of an ensemble that has none."""
    line, square = np.full(len(tau), np.nan), np.full((len(tau), len(tau)), np.nan)
    errors = {"mean": line, "variance": line, "cv": line, "covariance": square}
    return MomentCurves(
        tau, line, line, line, line, square, errors, arrival=math.nan, arrival_se=math.nan
    )


def estimated_curves(
    moments: Columns, covariance: Columns, tau: FloatArray, paths: int
) -> MomentCurves:
    """The tables lack each `tau` at which no path is seen. The curves are NaN there."""
    size, seen = len(moments["tau"]), np.searchsorted(tau, moments["tau"] * (1 - 1e-12))

    def padded(name: str) -> FloatArray:
        values = covariance[name].reshape(size, size) if "covariance" in name else moments[name]
        found = np.full((len(tau),) * values.ndim, np.nan)
        found[np.ix_(*[seen] * values.ndim)] = values
        return found

    names = ("mean", "variance", "cv", "covariance")
    mean, variance, cv, matrix = map(padded, names)
    errors = {name: padded(f"{name}_se") for name in names}
    arrived = arrivals(moments, paths)
    survival, arrival = np.nan_to_num(padded("n") / arrived), arrived / paths
    arrival_se = math.sqrt(arrival * (1 - arrival) / paths)
    errors["survival"] = np.sqrt(survival * (1 - survival).clip(min=0) / arrived)
    return MomentCurves(
        tau, survival, mean, variance, cv, matrix, errors, arrival=arrival, arrival_se=arrival_se
    )


@np.errstate(divide="ignore", invalid="ignore")  # An approximation can give any value.
def theory_curves(moments: Columns, covariance: Columns) -> dict[str, MomentCurves]:
    """Each theory that has rows in the tables."""
    theories = {}
    for name in dict.fromkeys(moments["theory"].tolist()):
        rows = {column: values[moments["theory"] == name] for column, values in moments.items()}
        tau, mean, variance = rows["tau"], rows["mean"], rows["variance"]
        matrix = covariance["covariance"][covariance["theory"] == name].reshape(len(tau), -1)
        cv, converged = np.sqrt(variance) / mean, bool(rows["converged"].all())
        theories[name] = MomentCurves(
            tau,
            rows["survival"],
            mean,
            variance,
            cv,
            matrix,
            {},
            converged,
            arrival_chance(rows),
            caveat=caveat_in(rows),
        )
    return theories
