"""A law that says itself how it changes with time, as a user's may.

The filter's tables hold the law at one time. Each step then gets the factors on noise and force
that lead from there to its own time and distance, as it does under a trend. What no moderate factor
gives, such as a change of sign, is an added drift.

A parameter moves these three shifts too. So its derivative gains, for each, the derivative by a
constant shift times that of the step's own shift (the chain rule).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.inference.fit.parameters import Theta

# The range of the logarithm of the factor on the force.
_LEAST_LOG_FACTOR, _MOST_LOG_FACTOR = -1.5, 1.5
# The law is averaged over so many instants of a step, so that a sudden change has a slope.
_INSTANTS = 6
KINDS = ("noise", "force", "drift")


class ChainTerm(NamedTuple):
    """At each step, the `slope` of one `kind` of shift in the parameter at this `place`."""

    place: int
    kind: str
    slope: FloatArray


@np.errstate(all="ignore")
def _shifts(theta: Theta, L: FloatArray, instants: FloatArray) -> FloatArray:
    """A row for each step, with a column for each of the `KINDS`."""
    force, noise = np.mean(theta.family.at_times(theta, L + 0 * instants, instants), axis=1)
    usual_force, usual_noise = theta.family.at_times(theta, L, None)
    factor = np.nan_to_num(force / usual_force, nan=1, posinf=1, neginf=1)
    factor = factor.clip(*np.exp([_LEAST_LOG_FACTOR, _MOST_LOG_FACTOR]))
    # Where the law has no noise or a negative one, the least that the filter takes stands in.
    of_noise = np.log(np.maximum(noise / usual_noise, 1e-9))
    shifts = np.column_stack([of_noise, np.log(factor), force - factor * usual_force])
    return np.asarray(np.nan_to_num(shifts, posinf=0, neginf=0))


def own_shifts(
    law: Theta,
    nudged: Sequence[Theta],
    L: FloatArray,
    middle: FloatArray,
    duration: FloatArray,
    nudge: float,
) -> tuple[FloatArray, list[ChainTerm]]:
    """The shifts of steps at these distances and times, and what they add to the derivatives."""
    time = middle + duration * ((np.arange(_INSTANTS)[:, None] + 0.5) / _INSTANTS - 0.5)
    shifts, terms, own = _shifts(law, L, time), [], list(law.family.bounds)
    for place, theta in enumerate(nudged):
        if np.any(theta.vector(own) != law.vector(own)):
            slopes = (_shifts(theta, L, time) - shifts).T / nudge
            terms += [
                ChainTerm(place, kind, slope)
                for kind, slope in zip(KINDS, slopes, strict=True)
                if np.abs(slope).max() > nudge
            ]
    return shifts, terms
