"""A path's values at its frames, drawn from the bridges between the knots that its moves left.

Frames are filled backwards from the path's present end. Each lies between the start of its move and
the last value that is known, whether that is the move's end or the frame after it.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from targetstate.arrays import FloatArray
from targetstate.simulation.bessel import (
    follow_bessel_bridge,
    follow_brownian_bridge,
    open_bessel_bridge,
)
from targetstate.simulation.evaluated import moves
from targetstate.simulation.variates import Stream, inlined

# Within less than this share of the inertia, a path is straight.
_STRAIGHT = 0.03
# Only the hit may read as 0.
_SMALLEST_DISTANCE = 1e-300


@inlined
def fill_frames(
    setup: Any,
    path: Any,
    knots: NDArray[Any],
    latest: float,
    spacing: float,
    values: FloatArray,
    stream: Stream,
) -> Stream:
    """Fill `values` from its end, the time `latest` before now, at times `spacing` apart."""
    L, momentum, reached, frame = path.L, path.momentum, 0.0, 0
    for place in range(path.knots - 1, -1, -1):
        knot, end = knots[place], reached + knots[place].h
        along = across = math.nan
        # The first knot takes all frames that are left, lest rounding lose the earliest.
        while frame < len(values) and (place == 0 or latest + frame * spacing <= end):
            time = min(max(latest + frame * spacing, reached), end)
            if knot.kind == moves.JUMP or time == end:
                value = knot.L
            elif knot.kind == moves.BESSEL:
                value, along, across, stream = _in_bessel_move(
                    knot, L, along, across, time - reached, end - reached, stream
                )
            else:
                L, momentum, stream = _in_plain_move(
                    setup.inertia, knot, L, momentum, time - reached, end - reached, stream
                )
                value = np.rint(L) if setup.counts else L
            if not setup.unseen_crossings:
                value = max(value, _SMALLEST_DISTANCE)
            values[len(values) - 1 - frame], reached, frame = value, time, frame + 1
        if frame == len(values):
            break
        L, momentum, reached = knot.L, knot.momentum, end
    return stream


@inlined
def _in_bessel_move(
    knot: Any, L_end: float, along: float, across: float, back: float, left: float, stream: Stream
) -> tuple[float, float, float, Stream]:
    """L a time `back` before the last known value, which is a time `left` into the move.

    `along` and `across` are the bridge's state there. They are NaN at the move's end.
    """
    gap, time = knot.L - knot.boundary, left - back
    Z = Z_end = abs((L_end - knot.boundary) / gap) ** (2 * knot.q)
    if knot.v * knot.h < moves.NO_VARIANCE:
        Z = 1 + (Z_end - 1) * time / knot.h
    else:
        # With the time multiplied by v, the noise is that of a Bessel process.
        v, mu = knot.v, abs(1 - knot.d / (2 * knot.v))
        if math.isnan(along):
            along, across, stream = open_bessel_bridge(math.sqrt(Z), 1.0, mu, v * knot.h, stream)
        along, across, stream = follow_bessel_bridge(
            along, across, 1.0, mu, v * back, v * left, stream
        )
        Z = along * along + across * across
    Z = max(Z + knot.acceleration * time * (time - knot.h) / 2, Z / 2)
    return knot.boundary + gap * Z ** (0.5 / knot.q), along, across, stream


@inlined
def _in_plain_move(
    inertia: float, knot: Any, L: float, momentum: float, back: float, left: float, stream: Stream
) -> tuple[float, float, Stream]:
    """L and the momentum a time `back` before they are known, at a time `left` into the move."""
    root, time = math.sqrt(knot.v), left - back
    if back == 0:
        return L, momentum, stream
    if left < _STRAIGHT * inertia or root == 0:
        share = back / left
        return L + share * (knot.L - L), momentum + share * (knot.momentum - momentum), stream
    if inertia == 0:
        X, stream = follow_brownian_bridge(L / root, knot.L / root, back, left, stream)
        return X * root, 0.0, stream
    # Draw the kicks of both parts of the time freely, and then correct the first by its regression
    # on how far their sum misses the kicks that are known (Matheron's rule).
    kick, gained, stream = moves.inertial_kicks(time, inertia, stream)
    later_kick, later_gained, stream = moves.inertial_kicks(back, inertia, stream)
    kept, from_start = math.exp(-back / inertia), knot.momentum * math.exp(-time / inertia)
    known_kick = (L + momentum - knot.L - knot.momentum - knot.d * left) / root
    missed_kick = known_kick - kick - later_kick
    missed_gain = (momentum - kept * from_start) / root - kept * gained - later_gained
    shared, own = moves.inertial_covariances(left, inertia)
    determinant = left * own - shared * shared
    by_kick = (own * missed_kick - shared * missed_gain) / determinant
    by_gain = (left * missed_gain - shared * missed_kick) / determinant
    shared, own = moves.inertial_covariances(time, inertia)
    kick += time * by_kick + kept * shared * by_gain
    momentum = from_start + root * (gained + shared * by_kick + kept * own * by_gain)
    return knot.L + knot.d * time + root * kick + knot.momentum - momentum, momentum, stream
