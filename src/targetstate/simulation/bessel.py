"""Exact steps and bridges of the squared Bessel process dZ = (2 - 2 mu) dt + 2 sqrt(Z) dW.

Between two known values, R = sqrt(Z) is the length of a Brownian bridge in 2 + 2 |mu| dimensions.
The state of that bridge is two numbers: its part `along` the far end's direction, and the length
`across` it. In one dimension, a time h further on and with the far end a time T away, a bridge goes

    X -> X + (h / T) (far - X) + sqrt(h (1 - h / T)) N,    for a standard normal N.
"""

import math

from targetstate.simulation.variates import Stream, gamma_variate, inlined, normal, one_minus_cosine


@inlined
def bessel_step(Z: float, mu: float, h: float, stream: Stream) -> tuple[float, float, Stream]:
    """Z a time h later, and h. If the path hits the target before that: 0, and the time it took."""
    if mu <= 0:  # The boundary is never reached.
        G, stream = gamma_variate(0.5 - mu, stream)
        along, stream = normal(stream)
        return (math.sqrt(Z) + math.sqrt(h) * along) ** 2 + 2 * h * G, h, stream
    G, stream = gamma_variate(mu, stream)
    left = Z - 2 * h * G
    if left <= 0:
        return 0.0, Z / (2 * G), stream
    along, stream = normal(stream)
    across, stream = normal(stream)
    return (math.sqrt(left) + math.sqrt(h) * along) ** 2 + h * across**2, h, stream


@inlined
def follow_brownian_bridge(
    X: float, far: float, h: float, left: float, stream: Stream
) -> tuple[float, Stream]:
    """A Brownian bridge a time h further on, when its far end is a time `left` away."""
    share = h / left if h < left else 1.0
    x, stream = normal(stream)
    return X + share * (far - X) + math.sqrt(h * (1 - share)) * x, stream


@inlined
def open_bessel_bridge(
    near: float, far: float, mu: float, h: float, stream: Stream
) -> tuple[float, float, Stream]:
    """The state at the near end, for ends with the lengths `near` and `far` a time h apart."""
    bend, stream = one_minus_cosine(2 + 2 * mu, near * far / h, stream)
    return near * (1 - bend), near * math.sqrt(abs(bend * (2 - bend))), stream


@inlined
def follow_bessel_bridge(
    along: float, across: float, far: float, mu: float, h: float, left: float, stream: Stream
) -> tuple[float, float, Stream]:
    """The state a time h further on, when the far end is a time `left` away."""
    share = h / left if h < left else 1.0
    variance = h * (1 - share)
    first, stream = normal(stream)
    second, stream = normal(stream)
    G, stream = gamma_variate(mu, stream)
    along += share * (far - along) + math.sqrt(variance) * first
    across = math.sqrt(
        ((1 - share) * across + math.sqrt(variance) * second) ** 2 + 2 * variance * G
    )
    return along, across, stream
