"""What the model predicts for an ensemble that is aligned at its arrival."""

from targetstate.errors import NotApplicable
from targetstate.theory.forces import (
    free_energy_force,
    power_law_free_energy_force,
    small_distance_drift,
)
from targetstate.theory.formulas.bessel import density, joint_density
from targetstate.theory.formulas.leading_powers import paper
from targetstate.theory.langevin import sample_reverse
from targetstate.theory.prediction import Prediction
from targetstate.theory.regimes import crossover_distance, reaches_target, regime
from targetstate.theory.solver.exact import exact

__all__ = [
    "NotApplicable",
    "Prediction",
    "crossover_distance",
    "density",
    "exact",
    "free_energy_force",
    "joint_density",
    "paper",
    "power_law_free_energy_force",
    "reaches_target",
    "regime",
    "sample_reverse",
    "small_distance_drift",
]
