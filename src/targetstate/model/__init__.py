"""What is simulated, solved and fitted: a diffusion, and the distributions of its parameters."""

from targetstate.model.diffusion import Diffusion
from targetstate.model.law import Law
from targetstate.model.power_law import Model

__all__ = ["Diffusion", "Law", "Model"]
