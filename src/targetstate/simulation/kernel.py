"""Forward paths to the first hit, and their end sections. docs/simulation.md has the method.

A model gives its `BesselForm`: in its coordinate Z, every path obeys

    dZ = (2 - 2 mu) dt + 2 sqrt(Z) dW,    mu = p + force,    force = c Z^e.

Each step is exact for a constant mu, so only the change of the force limits its length.
"""

import inspect
import math
import zlib

import numba
import numpy as np
from numpy.typing import NDArray

from targetstate.arrays import FloatArray, IntArray
from targetstate.model.power_law import BesselForm
from targetstate.simulation import bessel, variates
from targetstate.simulation.variates import Stream, inlined

STATUSES = ("arrived", "step_limit", "out_of_range")
ARRIVED, STEP_LIMIT, OUT_OF_RANGE = range(3)

# Beyond this, products of two values of Z would leave the range of float64.
_LARGEST_Z = 1e290
# Only the hit may read as 0, even where a distance underflows.
_SMALLEST_DISTANCE = 1e-300

# The rules for the length of a step. Their forms follow from the order of each error. Their factors
# are tuned, so that in every case of benchmarks/verify.py the mean is within 0.1% and the variance
# within 0.3% of exact theory. Changing one changes the paths for a seed.

# The fewest steps per approach. A force that grows towards the target must not be jumped over,
# however weak it still is. Under a constant one, any step is exact.
_STEPS_IF_GROWING, _STEPS_IF_FADING, _STEPS_IF_CONSTANT = 25.0, 4.0, 2.0
# Steps for each e-fold by which the force changes.
_STEPS_PER_FOLD = 4
# Against the bias of the mean.
_STEPS_FOR_MEAN = 55
# Against the bias of the variance, which the case weak_noise shows.
_STEPS_FOR_VARIANCE = 3
# Steps stop shrinking at this share of the time that must be resolved, or at the second share of
# that time's scatter under weak noise.
_SHORTEST_STEP, _SHORTEST_AGAINST_SCATTER = 1e-3, 0.01
# Where paths return from close by, as in the case frequent_returns: the share of an error that may
# remain, and the shortest step that is taken for it.
_REMAINING_ERROR, _SHORTEST_RETURNING = 1e-4, 1e-30

# The columns of a knot: where a step starts, and how long it is.
_Z, _MU, _H = range(3)
KNOT_COLUMNS = 3


@inlined
def _force(Z: float, log_c: float, e: float) -> float:
    return math.exp(log_c + e * math.log(Z))


@inlined
def _steps_per_approach(force: float, p: float, e: float) -> float:
    """Into how many steps to cut the time Z / (1 + mu), in which Z changes by about itself."""
    mu, steepness = p + force, abs(e)
    least = _STEPS_IF_GROWING if e < 0 else _STEPS_IF_FADING if e > 0 else _STEPS_IF_CONSTANT
    within_reach = _STEPS_PER_FOLD * steepness * (1 + steepness / (1 + mu))
    # The error of the mean is second order in the step, and L = (unit Z)^p multiplies it by p.
    bend = steepness * (1 + steepness) / (1 + mu)
    for_mean = _STEPS_FOR_MEAN * math.sqrt(bend * max(1.0, p) * force)
    # Where noise matters too, each step feels the force's higher derivatives.
    for_mean *= 1 + 2 * bend
    # Under weak noise, the path's curvature between knots would swamp its variance.
    curvature = steepness * force * math.sqrt((1 + 2 * steepness) / mu)
    for_variance = _STEPS_FOR_VARIANCE * math.sqrt(curvature)
    return max(least, within_reach, for_mean, for_variance)


@inlined
def _time_left(Z: float, force: float, p: float, e: float) -> float:
    """The scale of the time to the hit. A force with e ≥ 1 never gets there by itself."""
    return Z / (1 + p + force * min(1.0, max(0.0, 1 - e)))


@inlined
def _run_to_target(
    Z: float,
    p: float,
    log_c: float,
    e: float,
    spacing: float,
    refinement: float,
    knots: FloatArray,
    stream: Stream,
) -> tuple[int, int, Stream]:
    """Step forward to the hit. Returns the number of knots written, and the path's status."""
    force = _force(Z, log_c, e)
    steps = refinement * _steps_per_approach(force, p, e)
    resolution = min(spacing, _time_left(Z, force, p, e)) / refinement
    negligible = _SHORTEST_STEP * resolution if e != 0 else resolution
    # Without a first step of random length, all paths of a weak noise would share their knots.
    scale, stream = variates.uniform(stream)
    for count in range(len(knots)):
        mu = p + force
        if not (1 / _LARGEST_Z < Z < _LARGEST_Z and mu < _LARGEST_Z):
            return count, OUT_OF_RANGE, stream
        if e != 0:
            steps = refinement * _steps_per_approach(force, p, e)
            negligible = min(negligible, _SHORTEST_AGAINST_SCATTER * resolution / math.sqrt(mu))
        # Steps shrink with Z and might never arrive, so they stop shrinking just short of the hit.
        shortest, fading = negligible, mu + max(e, 0.0)
        if e != 0 and fading < 1 and resolution > Z:
            # Under a small mu, paths come back even from very close. An error made there fades
            # only as Z^mu, times Z^e if the force fades too.
            shortest = resolution * max(_REMAINING_ERROR ** (1 / fading), _SHORTEST_RETURNING)
        share = min(1.0, max(scale / steps, shortest / _time_left(Z, force, p, e)))
        next_Z, h, stream = bessel.step(Z, mu, share * Z / (1 + mu), stream)
        knots[count, _Z], knots[count, _MU], knots[count, _H] = Z, mu, h
        if e != 0 and next_Z > 0:
            # The trapezoid rule for the drift.
            next_Z -= h * (_force(next_Z, log_c, e) - force)
            force = _force(next_Z, log_c, e) if next_Z > 0 else force
        if next_Z <= 0:
            return count + 1, ARRIVED, stream
        Z, scale = next_Z, 1.0
    return len(knots), STEP_LIMIT, stream


@inlined
def _fill_frames(
    knots: FloatArray, tau: FloatArray, lag: float, values: FloatArray, stream: Stream
) -> None:
    """Draw Z at the times tau - lag before the hit, into `values` from its end to its start."""
    # Sum the steps backwards from the hit: at t = 1e14, float64 cannot resolve one frame.
    reached, near_Z, near_mu = lag, 0.0, knots[-1, _MU]
    frame, frames = 0, len(values)
    for knot in range(len(knots) - 1, -1, -1):
        far_Z, far_mu, h = knots[knot, _Z], knots[knot, _MU], knots[knot, _H]
        end = reached + h
        if frame == frames:
            return
        # The first knot takes all frames that are left, lest rounding lose the earliest.
        last = end if knot else math.inf
        if tau[frame] <= last:
            mu, far = (near_mu + far_mu) / 2, math.sqrt(far_Z)
            along, across, stream = bessel.open_bridge(math.sqrt(near_Z), far, mu, h, stream)
            while frame < frames and tau[frame] <= last:
                along, across, stream = bessel.follow_bridge(
                    along, across, far, mu, tau[frame] - reached, end - reached, stream
                )
                values[frames - 1 - frame] = along * along + across * across
                reached = tau[frame]
                frame += 1
        reached, near_Z, near_mu = end, far_Z, far_mu


@inlined
def _to_distances(values: FloatArray, scale: float, power: float) -> None:
    if power == 0.5:  # Additive noise. This loop compiles to vector instructions.
        for i in range(len(values)):
            values[i] = max(math.sqrt(scale * values[i]), _SMALLEST_DISTANCE)
    else:
        for i in range(len(values)):
            values[i] = max((scale * values[i]) ** power, _SMALLEST_DISTANCE)


# numba's cache notices edits to this file only. As a default argument, this joins its key.
_INLINED_CODE = zlib.crc32(
    (inspect.getsource(bessel) + inspect.getsource(variates) + str(BesselForm._fields)).encode()
)


@numba.njit(cache=True, nogil=True, error_model="numpy")
def run_paths(
    form: BesselForm,
    tau: FloatArray,
    refinement: float,
    first_track: int,
    starts: FloatArray,
    lags: FloatArray,
    streams: NDArray[np.uint64],
    knots: FloatArray,
    outcomes: tuple[FloatArray, IntArray],
    samples: tuple[IntArray, FloatArray, FloatArray],
    _inlined_code: int = _INLINED_CODE,
) -> int:
    """Fill `outcomes` and `samples` for a block of paths. Returns the number of samples.

    `lags` holds the time from each path's hit to its last frame.
    """
    lifetimes, statuses = outcomes
    track, time, value = samples
    p, row = 1 / form.power, 0
    for path in range(len(streams)):
        unit, strength, speed = form.unit[path], form.strength[path], form.noiseless_speed[path]
        start, lag, stream, count = starts[path], lags[path], streams[path], 0
        if unit == 0:
            lifetime = start**form.noiseless_power / speed
            status = ARRIVED if 0 < lifetime < math.inf else OUT_OF_RANGE
        else:
            e = form.exponent if strength > 0 else 0.0
            log_c = math.log(strength) + e * math.log(unit) if strength > 0 else -math.inf
            count, status, stream = _run_to_target(
                start**form.power / unit, p, log_c, e, tau[0], refinement, knots, stream
            )
            lifetime = knots[:count, _H].sum()
        statuses[path] = status
        lifetimes[path] = lifetime if status == ARRIVED else math.nan
        if status != ARRIVED:
            continue

        last_time = min(lifetime + lag, tau[-1])
        frames = np.searchsorted(tau, last_time, side="right")
        hit = row + frames
        for frame in range(frames):
            time[row + frame] = last_time - tau[frames - 1 - frame]
        if unit == 0:
            for frame in range(frames):
                value[row + frame] = tau[frames - 1 - frame] - lag
            _to_distances(value[row:hit], speed, 1 / form.noiseless_power)
        else:
            _fill_frames(knots[:count], tau, lag, value[row:hit], stream)
            _to_distances(value[row:hit], unit, p)
        track[row : hit + 1] = first_track + path
        time[hit], value[hit] = last_time, 0.0
        row = int(hit) + 1
    return row
