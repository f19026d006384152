"""What the functions share that give the solver's value at each of some points.

They check their starts alike, average over the drawn parameters (Eq. 9) point by point, and give
NaN with a warning at each point that has not converged.
"""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arguments import positive_array
from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.errors import InputError, NotApplicable
from targetstate.model import Law
from targetstate.model.distributions import Distribution, distribution_of
from targetstate.model.ensemble import checked_law
from targetstate.theory.solver.average import Ensemble
from targetstate.theory.solver.fokker_planck import Resolution
from targetstate.theory.solver.refinement import errors_by_time, refine, solvable_start

log = logging.getLogger(__name__)

# One ensemble with drawn starts, or an ensemble for each start of an array.
Starts = Distribution | FloatArray

# The relative errors that are promised: for a density, and for all else.
DENSITY_TOLERANCE, TOLERANCE = 1e-3, 1e-4
# An error in a tail counts against this share of the whole.
TAIL = 1e-3
# A rule has stepped over a pulse if its subpopulations hold less than this share of the variance of
# being past a point. The largest rule gives ten times as much for the narrowest that it resolves.
_LEAST_WITHIN = 1e-4
# A pulse that a rule of this size steps over is too narrow for the largest too.
_HOPELESS_RULE = 32

_WAY_FORWARD = "Narrower spreads or less extreme values may help, and ts.simulate takes any law."


@dataclass(frozen=True, eq=False)
class PointValues:
    """Means over the paths that arrive, as [quantity, point], and ln of the share of those paths.

    At the points that are `skipped`, a rule has no subpopulation whose paths lie on both sides.
    """

    values: FloatArray
    log_arrival: FloatArray | float
    skipped: BoolArray | bool = False

    def taken(self, points: IntArray) -> "PointValues":
        log_arrival, skipped = (
            np.broadcast_to(part, self.values.shape[1])[points]
            for part in (self.log_arrival, self.skipped)
        )
        return PointValues(self.values[:, points], log_arrival, skipped)


@dataclass(frozen=True, eq=False)
class _Level:
    found: PointValues
    sizes: dict[str, int]

    @property
    def survival(self) -> FloatArray:
        """This makes refinement serve every point."""
        return np.ones(self.found.values.shape[1])


# The solution at one level of refinement.
Average = Callable[[Law, dict[str, int], Resolution], PointValues]


def checked_starts(model: Law, start: ArrayLike | Distribution, allow_inf: bool = False) -> Starts:
    """The starts, once they and the model are checked as for `exact`."""
    checked_law(model)
    if isinstance(start, Distribution):
        solvable_start(model, start)
        return start
    is_infinite = np.asarray(start, dtype=object) == math.inf
    if allow_inf and np.any(is_infinite):
        starts = np.where(
            is_infinite, math.inf, positive_array("start", np.where(is_infinite, 1, start))
        )
    else:
        starts = positive_array("start", start)
    distinct = np.unique(starts)
    for value in {*distinct[:1], *distinct[-2:]}:
        solvable_start(model, float(value))
    if model.counts and np.any(starts % 1):
        raise InputError("With counts, start must be a whole number, or a choice of whole numbers.")
    return starts


def flat_points(start: Starts, **arrays: FloatArray) -> tuple[tuple[int, ...], Starts, FloatArray]:
    """The shape that all broadcast to, a start for each point, and a row for each of the arrays."""
    named = arrays if isinstance(start, Distribution) else arrays | {"start": start}
    try:
        rows = np.array(np.broadcast_arrays(*named.values()))
    except ValueError:
        shapes = ", ".join(f"{name} has the shape {array.shape}" for name, array in named.items())
        raise InputError(
            f"The arrays do not broadcast: {shapes}. For all pairs, give one an axis by [:, None]."
        ) from None
    shape, rows = rows.shape[1:], rows.reshape(len(named), -1)
    return shape, start if isinstance(start, Distribution) else rows[-1], rows[: len(arrays)]


def among(starts: Starts, points: BoolArray | IntArray) -> Starts:
    """The starts of these points."""
    return starts if isinstance(starts, Distribution) else starts[points]


def each_start(
    starts: Starts, shape: int | tuple[int, ...]
) -> Iterator[tuple[Distribution, BoolArray]]:
    """Each ensemble's start, and which of the points are its own."""
    if not isinstance(starts, Distribution):
        yield from ((distribution_of(float(value)), starts == value) for value in np.unique(starts))
    elif (every := np.ones(shape, bool)).size:
        yield starts, every


def difference_step(resolution: Resolution) -> float:
    """The relative step of a central difference, which is refined with the grid: 3e-3 to 1e-4."""
    return resolution.short_step / 20


def density_error(fine: FloatArray, coarse: FloatArray) -> FloatArray:
    """The relative change in a density per unit of a logarithm. A tail counts against the peak."""
    return np.abs(fine - coarse) / np.maximum(fine, TAIL * np.fmax.reduce(fine, initial=1))


def mixed(parts: list[PointValues], weights: FloatArray) -> PointValues:
    """Each part counts by its weight, times its chance of arriving."""
    count = parts[0].values.shape[1]
    log_shares = np.log(weights)[:, None] + [part.log_arrival + np.zeros(count) for part in parts]
    log_arrival = np.logaddexp.reduce(log_shares)
    shares = np.exp(log_shares - log_arrival)[:, None]
    values = np.sum(shares * [part.values for part in parts], axis=0)
    skipped = np.any([part.skipped | np.zeros(count, bool) for part in parts], axis=0)
    return PointValues(values, log_arrival, skipped)


def averaged(
    ensemble: Ensemble,
    solve: Callable[[Law, dict[str, int]], PointValues | None],
    law: Law,
    sizes: dict[str, int],
) -> PointValues:
    """The average of what `solve` gives. It gives None for a law that has to be split further.

    The first quantity must be the share of the paths on one side of the point. Under weak noise it
    is 0 or 1 for each subpopulation, and two rules can then agree on a wrong value.
    """
    if solved := solve(law, sizes):
        return solved
    laws, inner, weights = zip(*ensemble.parts(law, sizes), strict=True)
    parts = [averaged(ensemble, solve, part, inner[0]) for part in laws]
    total = mixed(parts, np.array(weights))
    if not any(law.drawn_parameters[name].is_continuous for name in sizes.keys() - inner[0].keys()):
        return total
    variances = [PointValues(part.values * (1 - part.values), part.log_arrival) for part in parts]
    within, share = mixed(variances, np.array(weights)).values[0], total.values[0]
    variance = share * (1 - share)
    skipped = (variance > TOLERANCE * TAIL) & (within < _LEAST_WITHIN * variance)
    return PointValues(total.values, total.log_arrival, total.skipped | skipped)


def converged_values(
    model: Law,
    average: Average,
    row: int,
    error: Callable[[FloatArray, FloatArray], FloatArray],
    tolerance: float,
    always_by_rules: bool = False,
) -> tuple[FloatArray | float, list[str]]:
    """A row of `values`, NaN where its `error` against a coarser one stays too large, and why."""

    def level(law: Law, sizes: dict[str, int], resolution: Resolution) -> _Level:
        return _Level(average(law, sizes, resolution), sizes)

    def difference(fine: _Level, coarse: _Level) -> FloatArray:
        """A skipped point calls for a larger rule, as long as there is hope, and for no grid."""
        change = error(fine.found.values[row], coarse.found.values[row])
        has_hope = fine.sizes != coarse.sizes and max(fine.sizes.values()) < _HOPELESS_RULE
        return errors_by_time(np.where(fine.found.skipped, has_hope, change))

    try:
        refined = refine(model, level, difference, tolerance, always_by_rules)
    except NotApplicable as refusal:
        return math.nan, [str(refusal)]
    found, reasons = refined.solution.found, refined.failures
    if np.any(found.skipped):
        reasons = [*reasons, "The noise is too weak for the average over a continuous spread."]
    fails = (refined.errors[1:, 0] > tolerance) | found.skipped
    return np.where(fails, np.nan, found.values[row]), reasons


def with_warning(name: str, values: FloatArray, reasons: list[str]) -> FloatArray:
    """The values, or the number if there are no axes. Any NaN is logged, with the reasons."""
    if count := int(np.isnan(values).sum()):
        why = " ".join([*dict.fromkeys(reasons), _WAY_FORWARD])
        log.warning(f"{name} is NaN at {count} of {values.size} points. {why}")
    return values[()]
