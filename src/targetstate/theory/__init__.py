"""What the model predicts for an ensemble that is aligned at its arrival."""

from targetstate.theory.formulas import paper
from targetstate.theory.prediction import NotApplicable, Prediction
from targetstate.theory.regimes import crossover_distance, reaches_target, regime
from targetstate.theory.solver import exact

__all__ = [
    "NotApplicable",
    "Prediction",
    "crossover_distance",
    "exact",
    "paper",
    "reaches_target",
    "regime",
]
