"""What both kernels do with a path's knots, which are where its steps began, and with its clock."""

from typing import Any

from numpy.typing import NDArray

from targetstate.simulation.variates import compiled, inlined

# A path drops the knots that no frame needs after this many steps, which fit the processor's cache.
STEPS_BETWEEN_DROPS = 2**13
# A kernel pauses after this many steps: a few tenths of a second.
STEPS_BETWEEN_PAUSES = 2**22
# A sum of steps may miss the time that they were cut to by this share.
_ROUNDING = 1e-11


@compiled
def drop_early_knots(knots: NDArray[Any], duration: float, path: Any) -> None:
    """Move the knots of the last `duration` to the front, and give the path room for more."""
    first = path.knots
    while first > 0 and duration >= 0:
        first -= 1
        duration -= knots[first].h
    for place in range(first, path.knots):
        knots[place - first] = knots[place]
    path.knots -= first
    path.room = path.knots + max(path.knots, STEPS_BETWEEN_DROPS)


@inlined
def has_reached(time: float, end: float) -> bool:
    return time >= end * (1 - _ROUNDING)
