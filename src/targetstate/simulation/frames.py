"""A path's values at its frames, drawn between the knots that its steps left."""

import math
from typing import Any

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.simulation import bessel, gaussian
from targetstate.simulation.steps import Knots, boundary_mu
from targetstate.simulation.variates import Stream, compiled


@compiled
def fill_frames(
    knots: Knots, target: Any, tau: FloatArray, lag: float, values: FloatArray, stream: Stream
) -> None:
    """Draw X at the times tau - lag before the hit, into `values` from its end to its start."""
    # Sum the steps backwards from the hit: at t = 1e14, float64 cannot resolve one frame.
    reached, near, near_acceleration = lag, target.origin, 0.0
    near_mu_squared = boundary_mu(target) ** 2
    frame, frames = 0, len(values)
    for place in range(len(knots) - 1, -1, -1):
        if frame == frames:
            return
        knot = knots[place]
        began, end = reached, reached + knot.h
        # The first knot takes all frames that are left, lest rounding lose the earliest.
        last = end if place else math.inf
        if tau[frame] <= last and math.isnan(knot.origin):
            X = near
            near_acceleration = gaussian.tamed(near_acceleration, knot.acceleration, knot.h)
            while frame < frames and tau[frame] <= last:
                X, stream = gaussian.follow_bridge(
                    X, knot.X, tau[frame] - reached, end - reached, stream
                )
                reached = tau[frame]
                sag = gaussian.sag(near_acceleration, knot.acceleration, reached - began, knot.h)
                values[frames - 1 - frame] = X + sag
                frame += 1
        elif tau[frame] <= last:
            origin, outwards = knot.origin, np.sign(knot.X - knot.origin)
            far, far_mu = abs(knot.X - origin), math.sqrt(max(knot.mu_squared, 0))
            near_mu = far_mu if knot.is_exact else math.sqrt(max(near_mu_squared, 0))
            # Just before a long step's end the path is near there, and has that mu.
            gone = (tau[frame] + min(end, tau[-1])) / 2 - began
            mu = near_mu + (far_mu - near_mu) * 2 / 3 * math.sqrt(min(gone / knot.h, 1))
            along, across, stream = bessel.open_bridge(abs(near - origin), far, mu, knot.h, stream)
            while frame < frames and tau[frame] <= last:
                along, across, stream = bessel.follow_bridge(
                    along, across, far, mu, tau[frame] - reached, end - reached, stream
                )
                values[frames - 1 - frame] = origin + outwards * math.sqrt(along**2 + across**2)
                reached = tau[frame]
                frame += 1
        reached, near, near_acceleration = end, knot.X, knot.acceleration
        near_mu_squared = knot.mu_squared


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
