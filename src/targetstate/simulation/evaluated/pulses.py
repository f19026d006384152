"""Whether a step resolves what the law does meanwhile, however short a pulse in t may be.

Probes see the law at three times, and its `bounds` hold it at all. What the bounds allow beyond the
probes' values may be a pulse. They are taken for one path, with its own distance and parameters.
"""

import math

from targetstate.arrays import FloatArray, IntArray
from targetstate.simulation.evaluated.bounds import Interval, bound
from targetstate.simulation.evaluated.probes import Ahead, Whereabouts
from targetstate.simulation.variates import inlined

# The bounds may exceed the probes by this share of the force and of the noise.
_UNSEEN = 0.05
# Steps lengthen near the hit, as if the law would stay. Against its change in t, this is the limit.
_MOST_LENIENCY = 3.0
# A change need not be resolved if it moves a path by less than this share of its room, or adds that
# share of its square to the variance. Where it cannot be resolved, the share is the second.
_NEGLIGIBLE, _TOLERABLE = 1e-8, 1e-4
# The clock resolves no step that is a smaller share of the time.
_SHORTEST = 1e-13


@inlined
def excess_in_time(
    code: IntArray,
    registers: FloatArray,
    here: Whereabouts,
    ahead: Ahead,
    t: float,
    h: float,
    instant: float,
    leniency: float,
) -> float:
    """How many times too long the step just probed is. NaN if it is, and cannot be shortened."""
    force, noise = bound(code, registers, t)
    if here.side < 0:
        force = -force[1], -force[0]
    size = max(-ahead.forces[0], ahead.forces[1]) + ahead.noises[1] / here.r
    unseen = max(_beyond(force, ahead.forces, size), _beyond(noise, ahead.noises, ahead.noises[1]))
    excess = max(unseen / _UNSEEN, ahead.in_time) / min(leniency, _MOST_LENIENCY)
    if excess <= 1:
        return excess
    effect = _effect(force, noise, here.room, h)
    if h > _SHORTEST * (t + instant):
        return min(excess, effect / _NEGLIGIBLE)
    # A switch such as x / abs(x) has no bounds. Its values tell it from a pole.
    if not math.isfinite(effect):
        effect = _effect(ahead.forces, ahead.noises, here.room, h)
    return 1.0 if effect < _TOLERABLE else math.nan


@inlined
def _beyond(bounds: Interval, seen: Interval, size: float) -> float:
    gap = max(seen[0] - bounds[0], bounds[1] - seen[1])
    return gap / size if gap > 0 else 0.0


@inlined
def _effect(force: Interval, noise: Interval, room: float, h: float) -> float:
    return (force[1] - force[0] + (noise[1] - noise[0]) / room) * h / room
