"""A first look at the steps, from which the searches set out."""

import math
from typing import NamedTuple

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.inference.data.steps import Steps
from targetstate.inference.fit.parameters import POWER_LAW, Theta

# A bin holds at least this many steps, and there are at most this many bins.
_STEPS, _BINS = 20, 10
# The first beta and alpha stay within these bounds.
_BETA, _ALPHA = (-2, 1.5), (-3, 1)


class Sketch(NamedTuple):
    """By bin: its distance, the speed towards the target beyond that of noise, and the noise."""

    distance: FloatArray
    speed: FloatArray
    noise: FloatArray


def sketch(steps: Steps, chosen: BoolArray) -> Sketch:
    """From the mean and the scatter of the chosen steps."""
    usable = np.flatnonzero(chosen)
    advance = (steps.observed - steps.origin) / steps.duration
    order = usable[np.argsort(steps.origin[usable], kind="stable")]
    rows = []
    for part in np.array_split(order, min(max(len(order) // _STEPS, 2), _BINS)):
        drift = np.average(advance[part], weights=steps.duration[part])
        variance = max(float(np.mean((advance[part] - drift) ** 2 * steps.duration[part])), 1e-12)
        origin = np.median(steps.origin[part])
        if steps.is_forward:
            rows.append([max(origin + drift / 2, origin / 2), -drift, variance])
        else:
            middle = origin + max(drift, 0) / 2
            rows.append([middle, drift - variance / (2 * middle), variance])
    return Sketch(*np.array(rows).T)


def power_law_through(seen: Sketch) -> Theta:
    u = np.log(seen.distance)

    def line(y: FloatArray, low: float, high: float) -> tuple[float, float]:
        slope = np.clip((u - u.mean()) @ y / (np.sum((u - u.mean()) ** 2) + 0.01), low, high)
        return float(slope), float(np.mean(y - slope * u))

    beta, log_D = line(np.log(seen.noise), *_BETA)
    speed = np.maximum(seen.speed, seen.noise / (4 * seen.distance))
    alpha, log_gamma = line(np.log(speed), *_ALPHA)
    log_z = math.log(2) + log_gamma - log_D
    return Theta(POWER_LAW, {"beta": beta, "log_D": log_D, "alpha": alpha, "log_z": log_z})
