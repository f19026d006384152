from targetstate.paper.comparison_curves import noise_formulas as noise_formulas  # MOVED
from targetstate.paper.comparison_curves import residual_curves as residual_curves  # MOVED
