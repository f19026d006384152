"""Predict each sample from those closer to the target: a Kalman filter for measurement error."""

import math

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.inference.transition import TIME_STEP, compiled

# The tables are for values of ln z this far apart. The calibration study bounds the effect.
Z_STEP = 0.4
# The state's variance counts up to L² over this: a standard deviation of a third of the distance.
_SMALL_VARIANCE = 9


@compiled
def _linear_part(part: float, step: float) -> float:
    """expm1(part step) / expm1(step). Moments are more nearly linear in z and t than in logs."""
    x = part * step
    whole = 1 + step / 2 + step**2 / 6 + step**3 / 24
    return part * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24)))) * (1 / whole)


@compiled
def predict(
    tables: FloatArray,
    u: FloatArray,
    track_place: FloatArray,
    step_place: FloatArray,
    track: IntArray,
    observed: FloatArray,
    nearest: FloatArray,
    error: float,
    error_power: float,
    out: FloatArray,
) -> None:
    """Write each step's expected sample, its variance and -ln Q to the rows of `out`.

    `tables` holds transition tables by z, time and u. A step of track i is read from them at the
    fractional indices track_place[i] + (0, step_place). Each track starts at `nearest`, and its
    steps come in order. The error's variance at the distance L is error L^error_power.
    """
    floor, per_du, last = math.exp(u[0]), 1 / (u[1] - u[0]), len(u) - 1.001
    state, state_variance = nearest.copy(), np.empty(len(nearest))
    for i in range(len(nearest)):
        state_variance[i] = error * max(nearest[i], floor) ** error_power

    for j in range(len(track)):
        i = track[j]
        # Written so that a NaN gives an index inside the table.
        L = state[i] if state[i] > floor else floor
        place = (math.log(L) - u[0]) * per_du
        place = max(place, 0.0) if place < last else last
        z_place, time_place = track_place[i, 0], track_place[i, 1] + step_place[j]
        z, time, cell = int(z_place), int(time_place), int(place)
        z_part, part = _linear_part(z_place - z, Z_STEP), place - cell
        time_part = _linear_part(time_place - time, TIME_STEP)
        advance = scatter = slope = hazard = curvature = 0.0
        for a in range(2 if z_part else 1):
            for b in range(2 if time_part else 1):
                weight = (z_part if a else 1 - z_part) * (time_part if b else 1 - time_part)
                for c in range(2):
                    corner = weight * (part if c else 1 - part)
                    # Unsigned indices spare the test for a negative one.
                    at = np.uint64(z + a), np.uint64(time + b), np.uint64(cell + c)
                    advance += corner * tables[at[0], at[1], at[2], 0]
                    scatter += corner * tables[at[0], at[1], at[2], 1]
                    slope += corner * tables[at[0], at[1], at[2], 2]
                    hazard += corner * tables[at[0], at[1], at[2], 3]
                    curvature += corner * tables[at[0], at[1], at[2], 4]

        # The expansion in the state's variance holds only while that is small next to the distance.
        expected = max(
            L + advance + curvature * min(state_variance[i], L * L / _SMALL_VARIANCE) / 2, floor
        )
        predicted_variance = slope * slope * state_variance[i] + scatter
        error_variance = (
            error * math.exp(error_power * math.log(expected)) if error_power else error
        )
        innovation_variance = predicted_variance + error_variance
        # This is 1 - gain. Without an error it is exactly 0, and the state is the sample itself.
        kept = error_variance / innovation_variance
        state[i] = observed[j] - (observed[j] - expected) * kept
        state_variance[i] = predicted_variance * kept
        out[0, j], out[1, j], out[2, j] = expected, innovation_variance, hazard
