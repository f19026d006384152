"""The three ways in which a path moves on, once the law ahead is known.

A Bessel move serves a diffusion. With q = 1 - beta / 2 for the noise's local exponent beta, the
variable Z = (r / r at the start)^(2q) obeys

    dZ = d dt + 2 sqrt(v Z) dW,    d = 2 q Z (F / r + (2q - 1) D / (2 r²)),    v = q² Z D / r².

Both d and v change slowly even where the law is singular. For their means the step is exact, the
hit included, and their slopes correct it to second order.

A plain move is a weak Taylor step in L, for paths that may cross the target. Under an inertia I the
noise drives a momentum m, which is the way that the path has yet to be carried:

    dm = -m dt / I + sqrt(D) dW,    d(L + m) = f dt + sqrt(D) dW.

A jump is a birth or a death, by Gillespie's method.
"""

import math
from typing import Any

import numpy as np

from targetstate.simulation.bessel import bessel_step
from targetstate.simulation.evaluated.probes import Ahead, Whereabouts
from targetstate.simulation.variates import Stream, exponential, inlined, normal, uniform

BESSEL, PLAIN, JUMP = range(3)
# Where a move starts, how long it is, and what its bridge needs. For a Bessel move that is q, d, v,
# the `acceleration` of Z and the `boundary`. For a plain one it is the `momentum` at its start, and
# its mean force and noise as d and v.
KNOT = np.dtype(
    [(name, float) for name in ("L", "h", "q", "d", "v", "acceleration", "boundary", "momentum")]
    + [("kind", int)]
)

# The range of q. From beta = 2 up, Z is close to a logarithm.
_LEAST_Q, _MOST_Q = 0.025, 4.0
# A step's variance below this share of Z² is none.
NO_VARIANCE = 1e-26


@inlined
def _drift_of_z(q: float, Z: float, r: float, force: float, noise: float) -> float:
    return 2 * q * Z * (force + (q - 0.5) * noise / r) / r


@inlined
def bessel_move(
    here: Whereabouts, ahead: Ahead, h: float, knot: Any, stream: Stream
) -> tuple[float, Stream]:
    """The next r, which is 0 after a hit. The `knot` gets the time that the move took."""
    q = 0.5
    if min(ahead.noise_low, ahead.noise_high) > 0:
        beta = math.log(ahead.noise_high / ahead.noise_low) / (ahead.high - ahead.low)
        q = min(max(1 - beta / 2, _LEAST_Q), _MOST_Q)
    Z_low, Z_high = math.exp(2 * q * ahead.low), math.exp(2 * q * ahead.high)
    d_low = _drift_of_z(q, Z_low, ahead.r_low, ahead.force_low, ahead.noise_low)
    d_high = _drift_of_z(q, Z_high, ahead.r_high, ahead.force_high, ahead.noise_high)
    v_low = q * q * Z_low * ahead.noise_low / ahead.r_low**2
    v_high = q * q * Z_high * ahead.noise_high / ahead.r_high**2
    d, v = (d_low + d_high) / 2, (Z_low * v_low + Z_high * v_high) / (Z_low + Z_high)
    knot.kind, knot.boundary, knot.h, knot.q, knot.d, knot.v = BESSEL, here.boundary, h, q, d, v
    knot.acceleration = 2 * (d - _drift_of_z(q, 1.0, here.r, here.force, here.noise)) / h

    if v * h < NO_VARIANCE:
        Z = 1 + d * h
        if Z <= 0:
            Z, knot.h = 0.0, -1 / d
    else:
        Z, taken, stream = bessel_step(1.0, 1 - d / (2 * v), v * h, stream)
        if Z > 0:
            # The slope of d stretches the scatter, and that of v skews it.
            stretch, slope = (
                (d_high - d_low) / (Z_high - Z_low),
                (v_high - v_low) / (Z_high - Z_low),
            )
            # A bridge that ignores the stretch would sag by itself.
            knot.acceleration -= 2 * v * stretch
            scatter, variance, skew = Z - 1 - d * h, 4 * v * h * (1 + d * h / 2), slope / (4 * v)
            growth = (stretch - 3 * slope) * h / 2 - skew * skew * variance
            change = scatter * growth * (1 + growth * 5 / 6) + skew * (scatter**2 - variance)
            Z += min(max(change, -Z / 2), Z)
        else:
            knot.h = taken / v
    if Z == 0:
        knot.acceleration = 0.0
    return here.r * Z ** (0.5 / q), stream


@inlined
def share_felt(time: float, inertia: float) -> float:
    """Of the noise's variance over this time, about the share that has moved the path by then."""
    if inertia == 0:
        return 1.0
    x = time / inertia
    return x * x / (3 + x * (1.5 + x))


@inlined
def inertial_kicks(time: float, inertia: float, stream: Stream) -> tuple[float, float, Stream]:
    """What a unit noise adds to L + m over this time, and what it adds to m."""
    shared, own = inertial_covariances(time, inertia)
    first, stream = normal(stream)
    second, stream = normal(stream)
    kick = math.sqrt(time) * first
    rest = math.sqrt(max(own - shared * shared / time, 0.0))
    return kick, shared / time * kick + rest * second, stream


@inlined
def inertial_covariances(time: float, inertia: float) -> tuple[float, float]:
    """That of the two kicks, and the variance of the second."""
    lost = -math.expm1(-time / inertia)
    return inertia * lost, inertia * lost * (1 - lost / 2)


@inlined
def plain_move(
    here: Whereabouts, ahead: Ahead, h: float, inertia: float, knot: Any, stream: Stream
) -> tuple[float, float, Stream]:
    """The next L, and the next momentum."""
    width = ahead.r_high - ahead.r_low
    force = here.side * (ahead.force_low + ahead.force_high) / 2
    noise = (ahead.noise_low + ahead.noise_high) / 2
    knot.kind, knot.h, knot.d, knot.v = PLAIN, h, force, noise
    # These hold only where the step is short next to the distance.
    felt = share_felt(h / 2, inertia) if noise * h < here.r**2 else 0.0
    growth = felt * min(max((ahead.force_high - ahead.force_low) / width * h / 2, -0.5), 0.5)
    skew = felt * here.side * (ahead.noise_high - ahead.noise_low) / width / 4
    root = math.sqrt(max(noise - 2 * skew * skew * h, 0.0)) * (1 + growth)
    momentum = 0.0
    if inertia:
        kick, gained, stream = inertial_kicks(h, inertia, stream)
        momentum = knot.momentum * math.exp(-h / inertia) + root * gained
    else:
        kick, stream = normal(stream)
        kick *= math.sqrt(h)
    change = force * h + root * kick + skew * (kick * kick - h)
    return knot.L + change + knot.momentum - momentum, momentum, stream


@inlined
def wait_for_jump(rate: float, later: float, h: float, stream: Stream) -> tuple[float, Stream]:
    """The time to a birth or a death, or inf if none comes within h. The rate changes linearly."""
    needed, stream = exponential(1.0, stream)
    if rate == later:
        wait = needed / rate
        return (wait if wait < h else math.inf), stream
    if needed >= (rate + later) * h / 2:
        return math.inf, stream
    return 2 * needed / (rate + math.sqrt(rate * rate + 2 * needed * (later - rate) / h)), stream


@inlined
def jump(force: float, noise: float, stream: Stream) -> tuple[float, Stream]:
    """A birth with the chance (D + f) / (2 D), or else a death."""
    u, stream = uniform(stream)
    return (1.0 if 2 * noise * u < noise + force else -1.0), stream
