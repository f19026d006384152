"""What the reference tables hold: a few numbers of each ensemble, and the ledger's verdicts."""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from targetstate.arrays import Columns
from targetstate.estimation.curves import EnsembleCurves
from targetstate.paper.residuals import MIN_PATHS

SIMULATION, PAPER, EXACT = SOURCES = ("simulation", "paper", "exact")

# The relative error that the exact solver promises where it has converged.
_SOLVER_ERROR = 1e-4
# Of the last tau that has enough paths for its standard errors to be trusted.
_SHARES = (0.1, 0.5, 1)


class RecordedNumber(NamedTuple):
    """`error` is a simulation's standard error, the solver's bound, or 0 for a formula.

    Only for a covariance does `tau_prime` differ from `tau`.
    """

    ensemble: str
    source: str
    quantity: str
    tau: float
    tau_prime: float
    value: float
    error: float

    @property
    def key(self) -> tuple[Any, ...]:
        return self[:5]


class RecordedVerdict(NamedTuple):
    """`ensembles` names the simulations that the verdict rests on, with spaces between."""

    claim: str
    verdict: str
    ensembles: str


@dataclass(frozen=True)
class ReferenceTables:
    settings: dict[str, dict[str, Any]]
    numbers: list[RecordedNumber]
    verdicts: list[RecordedVerdict]


def record(ensembles: Iterable[EnsembleCurves], claims: Columns) -> ReferenceTables:
    """A build, as a reference for others."""
    settings, numbers = {}, []
    for ensemble in ensembles:
        settings[ensemble.settings["name"]] = defining(ensemble.settings)
        enough = max(MIN_PATHS, ensemble.n[0] / 2)
        count = int(np.sum(ensemble.n >= enough))
        times = [ensemble.simulation.tau[math.ceil(share * count) - 1] for share in _SHARES]
        numbers += numbers_of(ensemble, {_as_written(tau) for tau in times})
    return ReferenceTables(settings, numbers, verdicts_of(claims))


def defining(settings: dict[str, Any]) -> dict[str, Any]:
    """An ensemble's settings, without those that follow from its name and its seed."""
    return {key: value for key, value in settings.items() if key not in ("name", "stream")}


def verdicts_of(claims: Columns) -> list[RecordedVerdict]:
    columns = (claims[name].tolist() for name in RecordedVerdict._fields)
    return [RecordedVerdict(*row) for row in zip(*columns, strict=True)]


def numbers_of(ensemble: EnsembleCurves, times: Collection[float]) -> list[RecordedNumber]:
    """The moments at those of these times that the ensemble has. A NaN is left out."""
    name, tau = ensemble.settings["name"], [*map(_as_written, ensemble.simulation.tau)]
    points = [point for point, time in enumerate(tau) if time in times]
    sources = {SIMULATION: ensemble.simulation} if ensemble.source else {}
    sources |= {source: one for source, one in ensemble.theories.items() if one.converged}
    numbers = []
    for source, curves in sources.items():
        for quantity, where in _places(points, with_survival=source != PAPER):
            if math.isfinite(value := float(getattr(curves, quantity)[where])):
                error = _error(ensemble, source, quantity, where)
                at = tau[where[0]], tau[where[-1]]
                numbers.append(RecordedNumber(name, source, quantity, *at, value, error))
    return numbers


def _places(points: list[int], *, with_survival: bool) -> Iterator[tuple[str, tuple[int, ...]]]:
    for quantity in ("survival",) * with_survival + ("mean", "variance"):
        yield from ((quantity, (point,)) for point in points)
    yield from (("covariance", pair) for pair in itertools.combinations(points, 2))


def _error(ensemble: EnsembleCurves, source: str, quantity: str, where: tuple[int, ...]) -> float:
    curves = ensemble.simulation if source == SIMULATION else ensemble.theories[source]
    value = float(getattr(curves, quantity)[where])
    if source == SIMULATION and quantity == "survival":
        # Binomial, and no less than one path.
        paths = ensemble.settings["trajectories"]
        return max(math.sqrt(value * (1 - value) / paths), 1 / paths)
    if source == SIMULATION:
        return float(curves.errors[quantity][where])
    if source == EXACT:
        # The solver measures a covariance against its two standard deviations.
        is_pair = quantity == "covariance"
        return _SOLVER_ERROR * (math.sqrt(curves.variance[[*where]].prod()) if is_pair else value)
    return 0.0


def _as_written(tau: float) -> float:
    return float(f"{tau:.10g}")
