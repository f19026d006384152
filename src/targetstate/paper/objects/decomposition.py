"""The variance and cuts of the covariance, split within and between subpopulations (Eq. 14, 15)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.estimation.histograms import Estimates
from targetstate.estimation.stored import StoredEnsemble
from targetstate.estimation.subpopulations import split_covariance
from targetstate.model.distributions import distribution_of
from targetstate.model.ensemble import model_of
from targetstate.paper.objects.overlay import (
    NEARLY_ALL,
    NOT_CONVERGED,
    Overlay,
    first_notes,
    has_paths,
    percent,
)
from targetstate.paper.residuals import MIN_PATHS, rows_of

# By default, the simulation is split at about so many times.
TIMES = 12


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The "total" and its parts "within" and "between". A cut is known by its point of the grid."""

    variance: dict[str, Overlay]
    cuts: dict[int, dict[str, Overlay]]
    notes: list[str]


def decomposition(
    ensemble: StoredEnsemble, cuts: Sequence[int], times: float = TIMES
) -> Decomposition:
    tables = ensemble.moment_tables()
    notes = first_notes(curves := ensemble.curves(tables))
    simulated, tau = curves.simulation, curves.simulation.tau
    rows = rows_of(tables["theory_covariance"], "exact")
    exact = {
        part: rows[column].reshape(len(tau), len(tau))
        for part, column in (
            ("total", "covariance"),
            ("within", "covariance_within"),
            ("between", "covariance_between"),
        )
    }
    missing = np.isnan(exact["total"].diagonal())
    if not curves.theories["exact"].converged:
        notes.append(f"{NOT_CONVERGED} The log of its job says why.")
    elif missing.all():
        notes.append("The exact theory has no value. The log of its job says why.")
    elif missing.any():
        notes.append(f"From τ = {tau[missing][0]:g} on, the exact theory has no value.")
    if (left := curves.theories["exact"].survival[-1]) < NEARLY_ALL:
        notes.append(
            f"Only {percent(left)} reach τ = {tau[-1]:g}. The parts are among the paths that are "
            "present, and can fall as others leave."
        )

    # Counted from the first cut. The first tau and the peak of each cut are among the times.
    step, anchor = max(math.ceil(len(tau) / times), 1), cuts[0] if len(cuts) else len(tau) - 1
    points = np.union1d(np.arange(anchor % step, len(tau), step), [0, *cuts])
    others = np.array([points, *(np.full_like(points, cut) for cut in cuts)])
    found = {}
    if not ensemble.is_theory_alone:
        total = simulated.covariance[points, others], simulated.errors["covariance"][points, others]
        found["total"] = np.where(curves.n[np.maximum(points, others)] < MIN_PATHS, np.nan, total)
        if np.isnan(found["total"]).any():
            notes.append(f"Times with fewer than {MIN_PATHS} simulated paths have no circles.")
    if has_paths(ensemble, notes):
        pairs = np.column_stack([np.tile(points, len(others)), others.ravel()])
        split = split_covariance(
            ensemble.blocks("aligned"), tau, pairs, _drawn(ensemble), MIN_PATHS
        )
        found["within"], found["between"] = np.reshape(split, (2, 2, *others.shape))

    def parts(row: int, lines: dict[str, FloatArray]) -> dict[str, Overlay]:
        return {
            part: Overlay(tau, line, Estimates(tau[points], *found[part][:, row]), line[points])
            if part in found
            else Overlay(tau, line)
            for part, line in lines.items()
        }

    return Decomposition(
        parts(0, {part: matrix.diagonal() for part, matrix in exact.items()}),
        {
            cut: parts(row, {part: matrix[cut] for part, matrix in exact.items()})
            for row, cut in enumerate(cuts, 1)
        },
        notes,
    )


def _drawn(ensemble: StoredEnsemble) -> FloatArray:
    """For each track, the parameters that differ between paths. The start is not among them."""
    parameters = model_of(ensemble.settings).parameters
    names = [name for name, one in parameters.items() if not distribution_of(one).is_fixed]
    if not names:
        return np.empty((ensemble.settings["trajectories"], 0))
    blocks = ensemble.blocks("paths")
    return np.concatenate([np.column_stack([block[name] for name in names]) for block in blocks])
