"""What the figures that check the paper show of an ensemble."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from targetstate import theory
from targetstate.arrays import Columns, FloatArray
from targetstate.errors import InputError
from targetstate.estimation.curves import EnsembleCurves
from targetstate.model.ensemble import model_of
from targetstate.validation.agreement import largest, residuals


@dataclass(frozen=True, eq=False)
class ResidualCurve:
    """Simulation minus theory in standard errors at each tau, or NaN, and its largest size."""

    z: FloatArray
    largest: float


def residual_curves(
    tables: Mapping[str, Columns], ensemble: EnsembleCurves, name: str
) -> dict[str, ResidualCurve]:
    """Against the theory of that name: mean, variance, and the covariance with the middle tau."""
    tau, found = ensemble.simulation.tau, residuals(tables, name)
    is_sound = name in ensemble.theories and ensemble.theories[name].converged
    middle = tau[(len(tau) - 1) // 2]
    curves = {}
    for quantity, parts in (
        ("mean", [found["mean"]]),
        ("variance", [found["variance"]]),
        ("covariance", [found["variance"], found["covariance"]]),
    ):
        z = np.full(len(tau), np.nan)
        for rows in parts if is_sound else ():
            for here, other in (("tau", "tau_prime"), ("tau_prime", "tau")):
                shown = (rows[other] == middle) | (quantity != "covariance")
                z[np.searchsorted(tau, rows[here][shown])] = rows["z"][shown]
        curves[quantity] = ResidualCurve(z, largest(z))
    return curves


def noise_formulas(ensemble: EnsembleCurves) -> theory.Prediction | None:
    """The noise-dominated formulas that Fig. 2 draws, whatever the force. None if they fail."""
    model = model_of(ensemble.settings)
    try:
        return theory.paper(replace(model, gamma=0.0), ensemble.simulation.tau)
    except InputError:
        return None
