"""Random variates for the kernel, several times cheaper than those of numba's `Generator`.

A stream is one 64-bit counter. Each function takes it and returns it advanced, beside the
variate, so that it stays in a register.
"""

import math
from typing import Any

import numba
import numpy as np

from targetstate.arrays import FloatArray

Stream = np.uint64

OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp"}}
# A function that is not inlined may round in one way when it has just been compiled, and in another
# when it comes from the cache. tests/test_compiling.py watches for that.
compiled = numba.njit(**OPTIONS)
inlined = numba.njit(**OPTIONS, forceinline=True)

_LAYERS = 1024
_TAIL = 4.038849846109504  # Where the tail must start for that many layers of equal area.


def _ziggurat_edges() -> FloatArray:
    """Half-widths of the layers that cover exp(-x²/2), from the base up, and 0 for the peak."""
    base_height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * base_height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / base_height, _TAIL]
    while len(edges) < _LAYERS:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-(edges[-1] ** 2) / 2))))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()
_HEIGHTS = np.exp(-(_EDGES**2) / 2)


@inlined
def _bits(stream: Stream) -> tuple[np.int64, Stream]:
    """SplitMix64 (Steele, Lea and Flood 2014)."""
    stream += np.uint64(0x9E3779B97F4A7C15)
    bits = (stream ^ (stream >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits ^ (bits >> np.uint64(31))), stream


@inlined
def uniform(stream: Stream) -> tuple[float, Stream]:
    """Uniform between 0 and 1, and never either."""
    bits, stream = _bits(stream)
    return (float(bits >> 12) + 0.5) * 2.0**-52 + 0.5, stream


@inlined
def exponential(mean: float, stream: Stream) -> tuple[float, Stream]:
    u, stream = uniform(stream)
    return -mean * math.log(u), stream


@inlined
def index(totals: FloatArray, stream: Stream) -> tuple[int, Stream]:
    """The place of one of some values, whose probabilities have these running sums."""
    u, stream = uniform(stream)
    low, count = 0, len(totals)
    # A bisection without a branch, which the processor would guess wrongly half the time.
    while count > 1:
        half = count // 2
        low, count = low + half * (totals[low + half - 1] < u), count - half
    return low, stream


@inlined
def _ziggurat_point(stream: Stream) -> tuple[float, np.int64, Stream]:
    bits, stream = _bits(stream)
    layer = bits & (_LAYERS - 1)
    return float(bits >> 11) * 2.0**-52 * _EDGES[layer], layer, stream


@compiled
def _normal_from_rim(x: float, layer: np.int64, stream: Stream) -> tuple[float, Stream]:
    """Settle a point that may lie above the density or in its tail, as 0.4% of them do."""
    while abs(x) >= _EDGES[layer + 1]:
        u, stream = uniform(stream)
        if layer == 0:
            other, stream = uniform(stream)
            excess = -math.log(other) / _TAIL
            if -2 * math.log(u) > excess * excess:
                return math.copysign(_TAIL + excess, x), stream
        elif _HEIGHTS[layer] + u * (_HEIGHTS[layer + 1] - _HEIGHTS[layer]) < math.exp(-x * x / 2):
            break
        else:
            x, layer, stream = _ziggurat_point(stream)
    return x, stream


@inlined
def normal(stream: Stream) -> tuple[float, Stream]:
    """Standard normal, by the ziggurat method (Marsaglia and Tsang 2000)."""
    x, layer, stream = _ziggurat_point(stream)
    if abs(x) < _EDGES[layer + 1]:
        return x, stream
    return _normal_from_rim(x, layer, stream)


@inlined
def gamma_variate(shape: float, stream: Stream) -> tuple[float, Stream]:
    """Gamma with unit scale, as the cube of a normal variate (Marsaglia and Tsang 2000)."""
    centre = shape - 1 / 3 if shape >= 1 else shape + 2 / 3
    slope = 1 / math.sqrt(9 * centre)
    while True:
        x, stream = normal(stream)
        if shape == 0.5:
            return x * x / 2, stream
        u, stream = uniform(stream)
        t = slope * x
        # The log of the acceptance is 3 centre times log(1 + t) less its first three terms.
        # A bound on that remainder nearly always spares the logarithms.
        if (1 - u) * min(1.0, 1 + t) > 0.75 * centre * t**4:
            break
        if t > -1 and math.log(u) < 3 * centre * (math.log1p(t) - t + t**2 / 2 - t**3 / 3):
            break
    variate = centre * (1 + t) ** 3
    if shape < 1:
        u, stream = uniform(stream)
        variate *= u ** (1 / shape)
    return variate, stream


@inlined
def one_minus_cosine(
    dimension: float, concentration: float, stream: Stream
) -> tuple[float, Stream]:
    """1 - cos of a von Mises-Fisher direction's angle to its axis (Wood 1994).

    Written without differences of large numbers: weak noise takes both arguments past 1e10.
    """
    m = dimension - 1
    ratio = 2 * concentration / m
    b = 1 / (ratio + math.sqrt(ratio * ratio + 1))
    while True:
        first, stream = gamma_variate(m / 2, stream)
        second, stream = gamma_variate(m / 2, stream)
        u, stream = uniform(stream)
        scale = 1 / (second + b * first)
        t = (1 - b) * (first - second) * scale / 2
        if (1 - u) * min(1.0, 1 + t) > m * t * t / 2 or math.log(u) <= m * (math.log1p(t) - t):
            return 2 * b * first * scale, stream
