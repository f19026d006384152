"""Predict each sample from those before it: a Kalman filter for measurement error and blur.

Error makes successive steps anticorrelate, and blur makes them correlate. So blur enters the filter
as an error with a negative variance.
"""

import math
from typing import NamedTuple

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.inference.transition import TIME_STEP, compiled

# The tables are for values of ln z this far apart. The calibration study bounds the effect.
Z_STEP = 0.4
# The state's variance counts up to L² over this: a standard deviation of a third of the distance.
_SMALL_VARIANCE = 9
# Blur leaves at least this share of a step's variance.
_LEAST_UNBLURRED = 0.2
# That a track arrives in time moves a step by at most so many standard deviations, and at most
# doubles its variance.
_LARGEST_TILT, _LEAST_PRECISION = 3.0, 0.5


class Lookup(NamedTuple):
    """Tables by z, time and u. Track i reads them at the indices places[i] + (0, step_place)."""

    values: FloatArray
    places: FloatArray
    step_place: FloatArray


class Imprecision(NamedTuple):
    """The error's variance at the distance L is error L^error_power. `blur` is that of `Theta`."""

    error: float
    error_power: float
    blur: float


@compiled
def _linear_part(part: float, step: float) -> float:
    """expm1(part step) / expm1(step). Moments are more nearly linear in z and t than in logs."""
    x = part * step
    whole = 1 + step / 2 + step**2 / 6 + step**3 / 24
    return part * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24)))) * (1 / whole)


@compiled
def _place(L: float, lowest: float, per_du: float, last: float) -> float:
    """Written so that a NaN gives an index inside the table."""
    place = (math.log(L) - lowest) * per_du
    return max(place, 0.0) if place < last else last


@compiled
def _tilted(
    values: FloatArray, z: float, time: float, place: float, mean: float, variance: float
) -> tuple[float, float]:
    """A step's moments among the paths that go on to arrive in time, from an `arrival_table`."""
    slope = bend = 0.0
    for a in range(int(z), math.ceil(z) + 1):
        for b in range(int(time), math.ceil(time) + 1):
            for c in range(int(place), math.ceil(place) + 1):
                weight = (1 - abs(z - a)) * (1 - abs(time - b)) * (1 - abs(place - c))
                slope += weight * values[a, b, c, 0]
                bend += weight * values[a, b, c, 1]
    variance /= max(1 + bend * variance, _LEAST_PRECISION)
    limit = _LARGEST_TILT * math.sqrt(variance)
    return mean + min(max(slope * variance, -limit), limit), variance


@compiled
def predict(
    moments: Lookup,
    arrival: Lookup,
    u: FloatArray,
    first: FloatArray,
    track: IntArray,
    duration: FloatArray,
    observed: FloatArray,
    imprecision: Imprecision,
    out: FloatArray,
) -> None:
    """Write each step's expected sample, its variance and -ln Q to the rows of `out`.

    `moments` holds transition tables. `arrival` is empty unless tracks had to arrive in time. Each
    track starts at `first`, and its steps come in order.
    """
    tables, places, step_place = moments
    chances, _, remaining_place = arrival
    error, error_power, blur = imprecision
    floor, per_du, last = math.exp(u[0]), 1 / (u[1] - u[0]), len(u) - 1.001
    state, state_variance = first.copy(), np.empty(len(first))
    is_new = np.ones(len(first), np.bool_)
    for i in range(len(first)):
        state_variance[i] = error * max(first[i], floor) ** error_power

    for j in range(len(track)):
        i = track[j]
        L = state[i] if state[i] > floor else floor
        place = _place(L, u[0], per_du, last)
        z_place, time_place = places[i, 0], places[i, 1] + step_place[j]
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
        small = min(max(state_variance[i], 0.0), L * L / _SMALL_VARIANCE)
        expected = max(L + advance + curvature * small / 2, floor)
        if len(remaining_place):
            there = _place(expected, u[0], per_du, last)
            later = places[i, 1] + remaining_place[j]
            expected, scatter = _tilted(chances, z_place, later, there, expected, scatter)
            expected = max(expected, floor)
        error_variance = (
            error * math.exp(error_power * math.log(expected)) if error_power else error
        )
        if blur:
            blurred = blur * scatter / max(duration[j], 1.0)
            error_variance -= blurred
            state_variance[i] -= blurred * is_new[i]
            is_new[i] = False
        predicted_variance = slope * slope * state_variance[i] + scatter
        innovation_variance = max(predicted_variance + error_variance, _LEAST_UNBLURRED * scatter)
        # This is 1 - gain. Without an error it is exactly 0, and the state is the sample itself.
        kept = max(error_variance / innovation_variance, -1.0)
        state[i] = observed[j] - (observed[j] - expected) * kept
        state_variance[i] = predicted_variance * kept
        out[0, j], out[1, j], out[2, j] = expected, innovation_variance, hazard
