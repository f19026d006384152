"""The step and the bridge of dX = b(X) dt + dW, away from the boundaries.

Both are Taylor series in the step's length h.
"""

import math

from targetstate.simulation.variates import Stream, inlined, normal

# b and its first six derivatives.
Drift = tuple[float, float, float, float, float, float, float]


@inlined
def step(b: Drift, sd: float, stream: Stream) -> tuple[float, Stream]:
    """The change of X in the time h = sd², as a cubic in one normal variate.

    Its first four cumulants are right up to h⁴. They follow from applying the generator
    b d/dX + d²/dX² / 2 four times to the powers of X.
    """
    h = sd * sd
    # The drift and its derivatives, with sd as the unit of X.
    c0, c1, c2, c3 = b[0] * sd, b[1] * h, b[2] * (h * sd), b[3] * (h * h)
    c4, c5, c6 = b[4] * (h * h * sd), b[5] * (h * h * h), b[6] * (h * h * h * sd)
    square, bend, twist = c1 * c1, c0 * c2, c0 * c3
    mean = (
        c0 * ((1 + c1 / 2) + square * (1 / 6 + c1 / 24) + bend * (1 + c1) / 6)
        + c0 * (c0 * (twist / 24 + c4 / 16) + c5 / 32)
        + (c2 * ((1 + c1) / 4 + 7 / 48 * (square + bend) + 11 / 96 * c3))
        + (twist * (1 / 6 + 11 / 48 * c1) + c4 * (1 / 24 + 7 / 96 * c1) + c6 / 192)
    )
    width = (
        ((1 + c1 / 2) + square * (5 / 24 + c1 / 16))
        + (bend * (1 / 3 + 3 / 8 * c1) + c0 * (twist + c4) / 8)
        + (c3 * (1 / 6 + c1 / 4) + 23 / 144 * c2 * c2 + c5 / 32)
    )
    skew = c2 * (1 / 6 + 5 / 24 * c1) + twist / 8 + c4 / 16
    x, stream = normal(stream)
    return sd * (mean + width * x + (skew * (x * x - 1) + c3 * (x * (x * x - 3) / 24))), stream


@inlined
def acceleration(drift: Drift) -> float:
    """The second derivative in time of the mean path between two known values."""
    return drift[0] * drift[1] + drift[2] / 2


@inlined
def mu_squared(drift: Drift, R: float) -> float:
    """Of the Bessel process with the same bridges at R. A bridge feels only b² + b'."""
    return (drift[0] * drift[0] + drift[1]) * R * R + 1 / 4


@inlined
def follow_bridge(
    X: float, far: float, h: float, left: float, stream: Stream
) -> tuple[float, Stream]:
    """A Brownian bridge a time h further on, when its far end is a time `left` away."""
    share = h / left if h < left else 1.0
    x, stream = normal(stream)
    return X + share * (far - X) + math.sqrt(h * (1 - share)) * x, stream


@inlined
def tamed(near: float, far: float, h: float) -> float:
    """The acceleration at a step's end. A rare step ends so near a boundary that it is huge."""
    most = 4 * abs(far) + 1 / (h * math.sqrt(h))
    return min(max(near, -most), most)


@inlined
def sag(near: float, far: float, gone: float, h: float) -> float:
    """How far the drift bends that bridge, for these accelerations at its ends: a cubic spline."""
    share = gone / h
    return gone * (gone - h) / 6 * (near * (2 - share) + far * (1 + share))
