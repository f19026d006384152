"""Checks for tracks that differ in a way that factors on their force and noise do not describe."""

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.inference.fitting import Fit
from targetstate.inference.results import Check
from targetstate.inference.spreads import SPREAD_LEVEL, SpreadTest, drift_test

# Drifts count at this level, if they add this share to the variance of a track's displacement.
_DRIFT_LEVEL, _LEAST_DRIFT = 5e-4, 0.1
# Starts are common if they scatter by less than this share of what all distances do.
_COMMON_START = 0.5


def own_drifts(fit: Fit) -> float | None:
    """The p-value, if tracks have drifts of their own."""
    p_value, share = drift_test(fit)
    return p_value if p_value < _DRIFT_LEVEL and share > _LEAST_DRIFT else None


def parts_at_start(fit: Fit, low: FloatArray, high: FloatArray) -> bool:
    """Whether a force with this band drives tracks apart from a common start.

    Tracks with the drifts v and -v are then exactly those of the force v tanh(v (L - start) / D).
    """
    steps = fit.likelihood.steps
    starts, all_ = (np.ptp(np.quantile(x, [0.25, 0.75])) for x in (steps.first, steps.origin))
    pulls, pushes = np.flatnonzero(high < 0), np.flatnonzero(low > 0)
    is_parting = len(pulls) and len(pushes) and pulls[-1] < pushes[0]
    return bool(is_parting and starts < _COMMON_START * all_)


def check_kinds(fit: Fit, tests: dict[str, SpreadTest]) -> Check:
    question = "Does one law, with a factor for each track, describe all tracks?"
    for name, test in tests.items():
        if test.p_value < SPREAD_LEVEL and f"spread_{name}" not in fit.free:
            finding = (
                f"The tracks differ in their {name} in a way that no log-normal spread describes. "
                "They may be of distinct kinds, such as moving and stuck ones. Try each kind alone."
            )
            return Check("kinds", question, False, finding)
    if own_drifts(fit) is not None:
        finding = (
            "Each track keeps a drift of its own, perhaps of either sign, or has a very long "
            "memory. Fast tracks then get farthest, which can pass for a force that changes "
            "with distance. Try each kind of track alone."
        )
        return Check("kinds", question, False, finding)
    return Check("kinds", question, True, "No distinct kinds or drifts of their own are found.")
