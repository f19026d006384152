"""A path's values at its frames, drawn between the knots that its steps left."""

import math

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.simulation import bessel, gaussian
from targetstate.simulation.steps import Knots
from targetstate.simulation.variates import Stream, compiled


@compiled
def fill_frames(
    knots: Knots, target: float, tau: FloatArray, lag: float, values: FloatArray, stream: Stream
) -> None:
    """Draw X at the times tau - lag before the hit, into `values` from its end to its start."""
    # Sum the steps backwards from the hit: at t = 1e14, float64 cannot resolve one frame.
    reached, near, near_acceleration = lag, target, 0.0
    frame, frames = 0, len(values)
    for place in range(len(knots) - 1, -1, -1):
        if frame == frames:
            return
        knot = knots[place]
        began, end = reached, reached + knot.h
        # The first knot takes all frames that are left, lest rounding lose the earliest.
        last = end if place else math.inf
        if tau[frame] <= last and math.isnan(knot.mu):
            X, near_acceleration = (
                near,
                gaussian.tamed(near_acceleration, knot.acceleration, knot.h),
            )
            while frame < frames and tau[frame] <= last:
                X, stream = gaussian.follow_bridge(
                    X, knot.X, tau[frame] - reached, end - reached, stream
                )
                reached = tau[frame]
                sag = gaussian.sag(near_acceleration, knot.acceleration, reached - began, knot.h)
                values[frames - 1 - frame] = X + sag
                frame += 1
        elif tau[frame] <= last:
            mu, origin, outwards = abs(knot.mu), knot.origin, np.sign(knot.X - knot.origin)
            far = abs(knot.X - origin)
            along, across, stream = bessel.open_bridge(abs(near - origin), far, mu, knot.h, stream)
            while frame < frames and tau[frame] <= last:
                along, across, stream = bessel.follow_bridge(
                    along, across, far, mu, tau[frame] - reached, end - reached, stream
                )
                values[frames - 1 - frame] = origin + outwards * math.sqrt(along**2 + across**2)
                reached = tau[frame]
                frame += 1
        reached, near, near_acceleration = end, knot.X, knot.acceleration


@compiled
def keep_recent(knots: Knots, duration: float) -> int:
    """Move the knots of the last `duration` to the front. Returns their number."""
    first = len(knots)
    while first > 0 and duration >= 0:
        first -= 1
        duration -= knots[first].h
    for place in range(first, len(knots)):
        knots[place - first] = knots[place]
    return len(knots) - first
