"""How long a step may be. This is plain Python, which `work` calls and `steps` compiles.

The forms follow from the order of each error. The factors are tuned, so that in every case of
benchmarks/verify.py the mean is within 0.1% and the variance within 0.3% of exact theory. Changing
one changes the paths for a seed.
"""

from typing import Any

import numpy as np

# A cell of the allowed error is about this many times as far from a singularity as it is wide.
ROOM_PER_WIDTH = 3.0
# A Gaussian step takes at most the inverse of these as a share of the time in which: noise crosses
# the room that it has; the drift does; the drift changes by itself.
_FOR_NOISE, _FOR_TRAVEL, _FOR_SLOPE = 24.0, 4.5, 5.5
# Likewise for the drift's second and third derivatives.
_FOR_SECOND, _FOR_THIRD = 8.0, 11.5
# Once the drift outruns the noise by this much in a step, steps shorten, so that their errors stay
# small against the paths' scatter. They shorten by the second factor at most.
WEAK_NOISE, _MOST_SHORTENING = 3e3, 50.0


def gaussian_rate(room: Any, b: Any, b1: Any, b2: Any, b3: Any) -> Any:
    """Steps per unit of time, for a drift b with these derivatives.

    `room` is the distance in X to a boundary, or to where the drift is quite different.
    """
    noise, travel = _FOR_NOISE / room**2, _FOR_TRAVEL * b / room
    return np.sqrt(
        noise**2
        + travel**2
        + (_FOR_SLOPE * b1) ** 2
        + _FOR_SECOND**2 * np.abs(b * b2)
        + _FOR_THIRD**2 * np.abs(b3)
    )


def weak_noise_factor(b: Any, rate: Any) -> Any:
    """By how much weak noise raises the `rate` of steps.

    The error of a step is of fourth order, and the scatter falls as the root of b² / rate.
    """
    return np.minimum(np.sqrt(np.sqrt(np.sqrt(b * b / (WEAK_NOISE * rate)))), _MOST_SHORTENING)
