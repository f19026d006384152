"""Predict each sample from those closer to the target: a Kalman filter for measurement error."""

import math

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.inference.transition import ADVANCE_UNIT, compiled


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
    """Write each step's standardised residual, log variance and -ln Q to the rows of `out`.

    `tables` holds transition tables by z, time and u. A step of track i is read from them at the
    fractional indices track_place[i] + (0, step_place). Each track starts at `nearest`, and its
    steps come in order. The error's variance at the distance L is error L^error_power.
    """
    floor, per_du, last = math.exp(u[0]), 1 / (u[1] - u[0]), len(u) - 1.001
    state, doubt = nearest.copy(), np.empty(len(nearest))
    for i in range(len(nearest)):
        doubt[i] = error * max(nearest[i], floor) ** error_power

    for j in range(len(track)):
        i = track[j]
        # Written so that a NaN gives an index inside the table.
        L = state[i] if state[i] > floor else floor
        place = (math.log(L) - u[0]) * per_du
        place = max(place, 0.0) if place < last else last
        z_place, time_place = track_place[i, 0], track_place[i, 1] + step_place[j]
        z, time, cell = int(z_place), int(time_place), int(place)
        z_part, time_part, part = z_place - z, time_place - time, place - cell
        advance = log_variance = slope = log_hazard = 0.0
        for a in range(2 if z_part else 1):
            for b in range(2 if time_part else 1):
                weight = (z_part if a else 1 - z_part) * (time_part if b else 1 - time_part)
                for c in range(2):
                    corner = weight * (part if c else 1 - part)
                    advance += corner * tables[z + a, time + b, cell + c, 0]
                    log_variance += corner * tables[z + a, time + b, cell + c, 1]
                    slope += corner * tables[z + a, time + b, cell + c, 2]
                    log_hazard += corner * tables[z + a, time + b, cell + c, 3]

        scatter, rise = math.exp(log_variance / 2), math.exp(advance)
        expected = max(L + ADVANCE_UNIT * scatter * (rise - 1 / rise) / 2, floor)
        ahead = slope * slope * doubt[i] + scatter * scatter
        blur = error * math.exp(error_power * math.log(expected)) if error_power else error
        variance = ahead + blur
        surprise = observed[j] - expected
        state[i], doubt[i] = observed[j] - surprise * blur / variance, ahead * blur / variance
        out[0, j], out[1, j] = surprise / math.sqrt(variance), math.log(variance)
        out[2, j] = math.exp(log_hazard) if log_hazard > -50 else 0.0
