"""Finding a feature of a law that only a few values of a drawn parameter have.

Two rules agree if it lies between their points, like the peak of exp(-((g - 0.4) / 0.01)^2).
Solving the law for thousands of values would be slow, but evaluating such a function is not.
"""

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.model import Law
from targetstate.model.distributions import Rule, distribution_of

# In the normal score. Neighbouring probes are then at most 1e-4 of the paths apart.
_PROBE_STEP = 2.5e-4


@np.errstate(all="ignore")
def overlooked_share(law: Law, name: str, rule: Rule) -> float:
    """About what share of the paths has a feature that the rule for this parameter misses."""
    values, weights = rule
    if not (functions := law.functions_of(name, values)):
        return 0.0
    probes, probe_weights = distribution_of(law.parameters[name]).fine_rule(_PROBE_STEP)
    shares = []
    for found, probed in zip(functions, law.functions_of(name, probes), strict=True):
        scale = _mean(np.abs(probed), probe_weights)
        # The arc tangent is bounded, so paths count by their number and not by a heavy tail.
        true = _mean(np.arctan2(probed, scale), probe_weights)
        shares.append(abs(_mean(np.arctan2(found, scale), weights) - true))
    return max(shares)


def _mean(values: FloatArray, weights: FloatArray) -> float:
    """Far out in a tail a function may overflow."""
    return float(np.average(np.nan_to_num(values, posinf=0, neginf=0), weights=weights))
