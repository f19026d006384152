"""Tests whose standard errors come from the scatter between independent tracks or groups."""

import math

from scipy.special import stdtr, stdtrit

from targetstate.inference.fit.fitting import Fit


def half_width(units: int, level: float = 0.05) -> float:
    """The half-width of an interval that misses with this chance, in standard errors."""
    return float(stdtrit(units - 1, 1 - level / 2))


def p_no_better(larger: Fit, smaller: Fit) -> float:
    """The two-sided p-value of a likelihood ratio, for one more free parameter.

    The ratio is deflated if the groups' shares in it scatter more than the model implies.
    """
    gain = larger.likelihood.steps.by_group(larger.log_likelihood - smaller.log_likelihood)
    ratio = 2 * gain.sum()
    if not ratio > 0:
        return 1.0
    ratio /= max(1, 4 * len(gain) * gain.var(ddof=1) / ratio)
    return float(2 * stdtr(len(gain) - 1, -math.sqrt(ratio)))
