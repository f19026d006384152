"""The curves that the figures which check the paper hold against a simulation."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from targetstate import theory
from targetstate.arrays import Columns, FloatArray
from targetstate.errors import InputError
from targetstate.estimation.curves import EnsembleCurves, MomentCurves
from targetstate.model import Model
from targetstate.model.ensemble import model_of
from targetstate.paper.agreement import compare, largest, residuals


@dataclass(frozen=True, eq=False)
class ResidualCurve:
    """Simulation minus theory in standard errors at each tau, or NaN, and its largest size."""

    z: FloatArray
    largest: float


def residual_curves(
    tables: Mapping[str, Columns], ensemble: EnsembleCurves, name: str
) -> dict[str, ResidualCurve]:
    """Against the theory of that name: mean, variance, and the covariance with the middle tau.

    A quantity that `compare` could not test has no values.
    """
    tau, found = ensemble.simulation.tau, residuals(tables, name)
    is_sound = name in ensemble.theories and ensemble.theories[name].converged
    agreement, middle = compare(tables, name), tau[(len(tau) - 1) // 2]
    curves = {}
    for quantity, parts in (
        ("mean", [found["mean"]]),
        ("variance", [found["variance"]]),
        ("covariance", [found["variance"], found["covariance"]]),
    ):
        z = np.full(len(tau), np.nan)
        tested = agreement.mean if quantity == "mean" else agreement.variance
        if is_sound and not np.isnan(tested.z):
            # A covariance is symmetric, and has rows on only one side of its diagonal.
            for rows, (here, other) in product(parts, permutations(("tau", "tau_prime"))):
                shown = (rows[other] == middle) | (quantity != "covariance")
                z[np.searchsorted(tau, rows[here][shown])] = rows["z"][shown]
        curves[quantity] = ResidualCurve(z, largest(z))
    return curves


def noise_formulas(ensemble: EnsembleCurves) -> MomentCurves | None:
    """The noise-dominated formulas that Fig. 2 draws, whatever the force.

    None if the law is no power law, or if its noise alone never reaches the target.
    """
    if (model := model_of(ensemble.settings).short_form()) is None:
        return None
    try:
        found = theory.paper(Model(beta=model.beta, gamma=0, D=model.D), ensemble.simulation.tau)
    except InputError:
        return None
    cv = np.sqrt(found.variance) / found.mean
    return MomentCurves(found.tau, found.survival, found.mean, found.variance, cv, found.covariance)
