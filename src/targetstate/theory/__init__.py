"""What the model predicts for an ensemble that is aligned at its arrival."""

from targetstate.errors import NotApplicable
from targetstate.theory.densities import density
from targetstate.theory.forces import (
    free_energy_force,
    power_law_free_energy_force,
    small_distance_drift,
)
from targetstate.theory.formulas.bessel import joint_density
from targetstate.theory.formulas.leading_powers import paper
from targetstate.theory.langevin import sample_reverse
from targetstate.theory.lifetime_curves import lifetime_density, lifetime_survival
from targetstate.theory.lifetime_quantiles import lifetime_quantile
from targetstate.theory.mean_lifetimes import arrival_chance, mean_lifetime
from targetstate.theory.prediction import Prediction
from targetstate.theory.regimes import crossover_distance, reaches_target, regime
from targetstate.theory.solver.exact import exact

__all__ = [
    "NotApplicable",
    "Prediction",
    "arrival_chance",
    "crossover_distance",
    "density",
    "exact",
    "free_energy_force",
    "joint_density",
    "lifetime_density",
    "lifetime_quantile",
    "lifetime_survival",
    "mean_lifetime",
    "paper",
    "power_law_free_energy_force",
    "reaches_target",
    "regime",
    "sample_reverse",
    "small_distance_drift",
]
