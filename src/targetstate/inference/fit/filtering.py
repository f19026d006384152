"""Predict each sample from those before it: a Kalman filter for measurement error and blur.

Error makes successive steps anticorrelate, and blur makes them correlate. So blur enters the filter
as an error with a negative variance.

Beside each quantity x, the filter carries d_x, its derivatives by the parameters that are being
fitted. One pass then serves them all.
"""

import math
from typing import NamedTuple

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.inference.fit.transition import GRID_STEP, TIME_STEP, compiled, inlined

# The state's variance counts up to L² over this: a standard deviation of a third of the distance.
_SMALL_VARIANCE = 9
# The most that blur takes from the variance of a step, as a share of it. A steady record reaches
# this at the largest blur. More can only come from a much larger step before.
_MOST_BLURRED = 0.5
# That a track arrives in time moves a step by at most so many standard deviations, and at most
# doubles its variance.
_LARGEST_TILT, _LEAST_PRECISION = 3.0, 0.5


class Lookup(NamedTuple):
    """Tables by z, time, u and column. In `derivatives`, each column has one for each parameter."""

    values: FloatArray
    derivatives: FloatArray


class Walk(NamedTuple):
    """Steps in the order of each track, which starts at `first`.

    `during` and `after` are the fractional indices, in the tables, of a step's duration and of the
    time that is left to arrive. The second is empty if there is no deadline. `starts` has the mean
    and the variance of all first samples, of which the error may explain a part.
    """

    first: FloatArray
    track: IntArray
    observed: FloatArray
    duration: FloatArray
    during: FloatArray
    after: FloatArray
    starts: tuple[float, float] = (1.0, math.inf)


class Along(NamedTuple):
    """What differs between tracks, or from step to step.

    A step reads the tables at the `places` of z and time in its `row`, and gains that row's
    `drift`. Its error's variance is multiplied by `error`, and its blur is that of one of its
    `frames`. The derivatives by parameter n are multiplied by the column `power[n]` of `times`,
    which has the powers of the scaled time. `d_drift` has those of the drift.
    """

    row: IntArray
    places: FloatArray
    drift: FloatArray
    error: FloatArray
    frames: FloatArray
    times: FloatArray
    power: IntArray
    d_drift: FloatArray


@compiled
def _linear_part(part: float) -> float:
    """expm1(part step) / expm1(step). Moments are more nearly linear in time than in its log."""
    x, step = part * TIME_STEP, TIME_STEP
    whole = 1 + step / 2 + step**2 / 6 + step**3 / 24
    return part * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24)))) * (1 / whole)


@inlined
def _read(
    values: FloatArray,
    derivatives: FloatArray,
    lowest: float,
    z_place: float,
    time_place: float,
    L: float,
    P: int,
    d_read: FloatArray,
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Five columns at the distance L, and their slopes in L. `d_read` gets their derivatives."""
    per_du, last = 1 / GRID_STEP, values.shape[2] - 1.001
    place = (math.log(L) - lowest) * per_du
    # Written so that a NaN gives an index inside the table.
    place = max(place, 0.0) if place < last else last
    z, time, cell = int(z_place), int(time_place), int(place)
    z_part, part = z_place - z, place - cell
    time_part = _linear_part(time_place - time)
    v0 = v1 = v2 = v3 = v4 = s0 = s1 = s2 = s3 = s4 = 0.0
    for n in range(5 * P):
        d_read[n] = 0.0
    # Unsigned indices spare the test for a negative one.
    near, far = np.uint64(cell), np.uint64(cell + 1)
    for a in range(2 if z_part else 1):
        for b in range(2 if time_part else 1):
            weight = (z_part if a else 1 - z_part) * (time_part if b else 1 - time_part)
            i, k = np.uint64(z + a), np.uint64(time + b)
            v0, s0 = v0 + weight * values[i, k, near, 0], s0 + weight * values[i, k, far, 0]
            v1, s1 = v1 + weight * values[i, k, near, 1], s1 + weight * values[i, k, far, 1]
            v2, s2 = v2 + weight * values[i, k, near, 2], s2 + weight * values[i, k, far, 2]
            v3, s3 = v3 + weight * values[i, k, near, 3], s3 + weight * values[i, k, far, 3]
            v4, s4 = v4 + weight * values[i, k, near, 4], s4 + weight * values[i, k, far, 4]
            inner, outer = weight * (1 - part), weight * part
            for n in range(np.uint64(5 * P)):
                d_read[n] += inner * derivatives[i, k, near, n] + outer * derivatives[i, k, far, n]
    s0, s1, s2, s3, s4 = s0 - v0, s1 - v1, s2 - v2, s3 - v3, s4 - v4
    per_L = per_du / L
    return (
        (v0 + part * s0, v1 + part * s1, v2 + part * s2, v3 + part * s3, v4 + part * s4),
        (s0 * per_L, s1 * per_L, s2 * per_L, s3 * per_L, s4 * per_L),
    )


@compiled
def predict(
    moments: Lookup,
    arrival: Lookup,
    u: FloatArray,
    along: Along,
    walk: Walk,
    imprecision: FloatArray,
    d_imprecision: FloatArray,
    out: FloatArray,
    d_out: FloatArray,
) -> None:
    """Write each step's expected sample, its variance and -ln Q to the rows of `out`.

    `d_out` gets their derivatives, by row, step and parameter. `imprecision` has the error's
    variance at L = 1, its power of L, and the blur.
    """
    first, track, observed, duration, during, after, (centre, breadth) = walk
    (tables, d_tables), (chances, d_chances) = moments, arrival
    row, places, drift, error_factor, frames, times, time_power, d_drift = along
    error, power, blur = imprecision[0], imprecision[1], imprecision[2]
    d_error, d_power, d_blur = d_imprecision[0], d_imprecision[1], d_imprecision[2]
    floor, P = math.exp(u[0]), d_out.shape[2]
    is_varying = power != 0 or d_power.any()
    state, state_variance, is_new = first.copy(), np.zeros(len(first)), np.zeros(len(first))
    d_state, d_state_variance = np.zeros((len(first), P)), np.zeros((len(first), P))
    flat_read, flat_tilt = np.zeros(5 * P), np.zeros(5 * P)
    d_read, d_tilt = flat_read.reshape(5, P), flat_tilt.reshape(5, P)
    d_mean, d_scatter, in_time, has_trends = np.zeros(P), np.zeros(P), np.ones(P), time_power.any()
    # The share of the first samples' scatter that is error. They are drawn that far to their mean.
    share = min(error * centre**power / breadth, 1.0) if breadth else 1.0
    by_error = centre**power / breadth if share < 1 else 0.0
    for k in range(len(first)):
        log = math.log(max(first[k], floor)) if is_varying else 0.0
        size, is_new[k] = math.exp(power * log), 1.0
        state[k] -= share * (first[k] - centre)
        state_variance[k] = error * size * (1 - share)
        for n in range(P):
            d_share = by_error * (d_error[n] + error * d_power[n] * math.log(centre))
            d_share = 0.0 if time_power[n] else d_share
            d_size = size * (d_error[n] + error * d_power[n] * log)
            d_state[k, n] = -d_share * (first[k] - centre)
            d_state_variance[k, n] = d_size * (1 - share) - error * size * d_share

    for j in range(len(track)):
        i = np.uint64(track[j])
        L, moves = (state[i], 1.0) if state[i] > floor else (floor, 0.0)
        z_place, time_place = places[row[j], 0], places[row[j], 1]
        read, by_L = _read(tables, d_tables, u[0], z_place, time_place + during[j], L, P, flat_read)
        for n in range(P if has_trends else 0):
            in_time[n] = times[j, time_power[n]]
            for column in range(5):
                d_read[column, n] *= in_time[n]
        if is_new[i]:
            state_variance[i] *= error_factor[j]
            for n in range(P):
                d_state_variance[i, n] *= error_factor[j] * in_time[n]
        advance, scatter, slope, hazard, curvature = read
        # The expansion in the state's variance holds only while that is small next to the distance.
        small = min(max(state_variance[i], 0.0), L * L / _SMALL_VARIANCE)
        # A drift moves the paths that have not arrived: all at first, and a share `slope` at last.
        moving, shove = duration[j] * (1 + slope) / 2, drift[row[j]] * duration[j] / 2
        mean = max(L + advance + curvature * small / 2 + drift[row[j]] * moving, floor)
        by_state = moves * (1 + by_L[0] + by_L[4] * small / 2 + by_L[2] * shove)
        if small < state_variance[i]:
            by_state += moves * curvature * L / _SMALL_VARIANCE
        by_variance = curvature / 2 if small == state_variance[i] else 0.0
        for n in range(P):
            d_mean[n] = d_read[0, n] + d_read[4, n] * small / 2
            d_mean[n] += d_drift[n] * in_time[n] * moving + d_read[2, n] * shove
            d_mean[n] += by_state * d_state[i, n] + by_variance * d_state_variance[i, n]
            d_scatter[n] = d_read[1, n] + moves * by_L[1] * d_state[i, n]
            d_out[2, j, n] = d_read[3, n] + moves * by_L[3] * d_state[i, n]

        if len(after):
            # The step's moments among the paths that go on to arrive in time.
            read, by_mean = _read(
                chances, d_chances, u[0], z_place, time_place + after[j], mean, P, flat_tilt
            )
            for n in range(P if has_trends else 0):
                d_tilt[0, n], d_tilt[1, n] = d_tilt[0, n] * in_time[n], d_tilt[1, n] * in_time[n]
            pull, bend = read[0], max(read[1], (_LEAST_PRECISION - 1) / scatter)
            narrower, limit = scatter / (1 + bend * scatter), _LARGEST_TILT * math.sqrt(scatter)
            shift = min(max(pull * narrower, -limit), limit)
            for n in range(P):
                d_bend = d_tilt[1, n] + by_mean[1] * d_mean[n] if bend == read[1] else 0.0
                d_scatter[n] = narrower**2 * (d_scatter[n] / scatter**2 - d_bend)
                if abs(shift) < limit:
                    d_mean[n] += (d_tilt[0, n] + by_mean[0] * d_mean[n]) * narrower
                    d_mean[n] += pull * d_scatter[n]
            mean, scatter = max(mean + shift, floor), narrower

        log = math.log(mean) if is_varying else 0.0
        size = error_factor[j] * (math.exp(power * log) if is_varying else 1.0)
        per_frame = 1 / frames[j]
        # A track's first sample is blurred like the second.
        blurred, also_first = blur * scatter * per_frame, is_new[i]
        before = state_variance[i] - also_first * blurred
        is_limited = slope * slope * before < -_MOST_BLURRED * scatter
        by_scatter, by_before = (1 - _MOST_BLURRED, 0.0) if is_limited else (1.0, slope)
        noise, predicted = error * size - blurred, by_before * slope * before + by_scatter * scatter
        variance = predicted + noise
        # This is 1 - gain. Without an error it is exactly 0, and the state is the sample itself.
        precision, surprise = 1 / variance, observed[j] - mean
        kept = noise * precision
        by_mean_alone = error * size * power / mean if is_varying else 0.0
        for n in range(P):
            d_blurred = (d_blur[n] * scatter + blur * d_scatter[n]) * per_frame
            d_noise = size * (d_error[n] * in_time[n] + error * d_power[n] * log)
            d_noise += by_mean_alone * d_mean[n] - d_blurred
            d_slope = d_read[2, n] + moves * by_L[2] * d_state[i, n]
            d_before = d_state_variance[i, n] - also_first * d_blurred
            d_predicted = by_before * (2 * d_slope * before + slope * d_before)
            d_predicted += by_scatter * d_scatter[n]
            d_kept = (d_noise - kept * (d_predicted + d_noise)) * precision
            d_state[i, n] = d_mean[n] * kept - surprise * d_kept
            d_state_variance[i, n] = d_predicted * kept + predicted * d_kept
            d_out[0, j, n], d_out[1, j, n] = d_mean[n], d_predicted + d_noise
        state[i], state_variance[i] = observed[j] - surprise * kept, predicted * kept
        is_new[i] = 0.0
        out[0, j], out[1, j], out[2, j] = mean, variance, hazard
