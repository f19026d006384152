"""Estimates from a simulation, over a curve from the exact theory."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.errors import NotApplicable
from targetstate.estimation.curves import EnsembleCurves
from targetstate.estimation.histograms import Estimates
from targetstate.estimation.stored import StoredEnsemble

# The theory's curve has so many points in each bin of the simulation.
POINTS_IN_BIN = 5
NOTHING = np.empty(0)
NO_ESTIMATES = Estimates(NOTHING, NOTHING, NOTHING)
NOT_CONVERGED = "The exact theory is left out where it did not converge."
BLURRED = "Circles are means over bins, which blur the sharpest feature of the line."
# That note needs a gap of this share of the line's height.
_BLUR = 0.05
# With fewer of the paths still present, a note says how many are.
NEARLY_ALL = 0.95


@dataclass(frozen=True, eq=False)
class Overlay:
    """`exact` is the theory at `x`, and `expected` its value for each of the `estimates`.

    Both are NaN where the theory has no value. Without a simulation there are no estimates.
    """

    x: FloatArray
    exact: FloatArray
    estimates: Estimates = NO_ESTIMATES
    expected: FloatArray = field(default_factory=NOTHING.copy)

    @property
    def is_blurred(self) -> bool:
        """Whether the means over bins lie visibly off the curve."""
        if not len(self.expected) or np.isnan(self.exact).all():
            return False
        gap = np.abs(self.expected - np.interp(self.estimates.x, self.x, self.exact))
        return bool(np.any(gap > _BLUR * np.nanmax(self.exact)))


class _Exact(Protocol):
    @property
    def converged(self) -> bool: ...


Result = TypeVar("Result", bound=_Exact)


def attempt(solve: Callable[[], Result], notes: list[str]) -> Result | None:
    """The exact theory, if it has a value. What went wrong is added to the `notes`."""
    try:
        result = solve()
    except NotApplicable as reason:
        notes.append(f"There is no exact theory. {reason}")
        return None
    if not result.converged:
        notes.append(NOT_CONVERGED)
    return result


def has_paths(ensemble: StoredEnsemble, notes: list[str]) -> bool:
    """Whether the aligned paths are stored. If they were simulated and not kept, a note says so."""
    if not ensemble.has("aligned") and not ensemble.is_theory_alone:
        notes.append("To see the simulation too, set keep_paths: true.")
    return ensemble.has("aligned")


def first_notes(curves: EnsembleCurves) -> list[str]:
    """That only the paths which arrive are shown, if others escape."""
    arrival = curves.theories["exact"].arrival
    return [f"Only the {percent(arrival)} that arrive count."] if arrival < 0.995 else []


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else "100%"


def mean_and_spread(curves: EnsembleCurves) -> tuple[FloatArray, FloatArray]:
    """What sets the bins at each tau: the theory's mean and standard deviation, or else estimates.

    The mean stands in for a standard deviation that neither has.
    """
    exact, simulated = curves.theories["exact"], curves.simulation
    mean = np.where(np.isnan(exact.mean), simulated.mean, exact.mean)
    variance = np.where(np.isnan(exact.variance), simulated.variance, exact.variance)
    return mean, np.where(np.isnan(variance), mean, np.sqrt(np.abs(variance)))


def bin_means(density: FloatArray, fine_edges: FloatArray) -> FloatArray:
    """From the mean density between the theory's edges to that in the simulation's bins."""
    widths = np.diff(fine_edges).reshape(-1, POINTS_IN_BIN)
    return np.sum(density.reshape(widths.shape) * widths, axis=1) / widths.sum(axis=1)
