"""What is simulated, solved and fitted: a diffusion, and the distributions of its parameters."""

from targetstate.model.law import Law
from targetstate.model.power_law import Model

__all__ = ["Law", "Model"]
