"""A path's values at its frames, drawn from the bridges between the knots that its steps left.

Interpolating would remove variance. Within a Gaussian step the path is a Brownian bridge, plus the
sag that the drift gives it. Within a Bessel step it is a Bessel bridge, which is exact for a
constant mu.
"""

import math
from typing import Any

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.simulation.bessel import (
    follow_bessel_bridge,
    follow_brownian_bridge,
    open_bessel_bridge,
)
from targetstate.simulation.tabulated.steps import Knots, boundary_mu
from targetstate.simulation.variates import Stream, inlined


@inlined
def fill_frames(
    knots: Knots,
    target: Any,
    tau: FloatArray,
    lag: float,
    values: FloatArray,
    rows: IntArray,
    stream: Stream,
) -> None:
    """Draw X at the times tau - lag before the hit, into `values` from its end to its start.

    Unless it is empty, `rows` gets the row of the table whose X each is.
    """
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
        last = end if place > 0 else math.inf
        first = frame
        if math.isnan(knot.origin) and knot.is_exact:  # Without noise, X is the time that is left.
            while frame < frames and tau[frame] <= last:
                values[frames - 1 - frame] = near + tau[frame] - began
                frame += 1
        elif tau[frame] <= last and math.isnan(knot.origin):  # This was a Gaussian step.
            X = near
            near_acceleration = _clipped_acceleration(near_acceleration, knot.acceleration, knot.h)
            while frame < frames and tau[frame] <= last:
                X, stream = follow_brownian_bridge(
                    X, knot.X, tau[frame] - reached, end - reached, stream
                )
                reached = tau[frame]
                sag = _sag(near_acceleration, knot.acceleration, reached - began, knot.h)
                values[frames - 1 - frame] = X + sag
                frame += 1
        elif tau[frame] <= last:
            origin, outwards = knot.origin, np.sign(knot.X - knot.origin)
            far, far_mu = abs(knot.X - origin), math.sqrt(max(knot.mu_squared, 0))
            near_mu = far_mu if knot.is_exact else math.sqrt(max(near_mu_squared, 0))
            # Just before a long step's end the path is near there, and has that mu.
            gone = (tau[frame] + min(end, tau[-1])) / 2 - began
            mu = near_mu + (far_mu - near_mu) * 2 / 3 * math.sqrt(min(gone / knot.h, 1))
            along, across, stream = open_bessel_bridge(abs(near - origin), far, mu, knot.h, stream)
            while frame < frames and tau[frame] <= last:
                along, across, stream = follow_bessel_bridge(
                    along, across, far, mu, tau[frame] - reached, end - reached, stream
                )
                values[frames - 1 - frame] = origin + outwards * math.sqrt(along**2 + across**2)
                reached = tau[frame]
                frame += 1
        for filled in range(first, frame if len(rows) else 0):
            rows[frames - 1 - filled] = knot.row
        reached, near, near_acceleration = end, knot.X, knot.acceleration
        near_mu_squared = knot.mu_squared


@inlined
def _clipped_acceleration(near: float, far: float, h: float) -> float:
    """The acceleration at a step's end. A rare step ends so near a boundary that it is huge."""
    most = 4 * abs(far) + 1 / (h * math.sqrt(h))
    return min(max(near, -most), most)


@inlined
def _sag(near: float, far: float, gone: float, h: float) -> float:
    """How far the drift bends that bridge, for these accelerations at its ends: a cubic spline."""
    share = gone / h
    return gone * (gone - h) / 6 * (near * (2 - share) + far * (1 + share))
