"""One path's steps, forward in time, each of a length that adapts to the law.

With R the distance in X to a boundary, the drift b = (1/2 - mu) / R defines mu, and Z = R² obeys

    dZ = (2 - 2 mu) dt + 2 sqrt(Z) dW.

For a constant mu this is a squared Bessel process, which has an exact step of any length, the hit
included. That step is taken where mu varies little. Elsewhere a Gaussian step is cheaper: a weak
Taylor scheme for dX = b(X) dt + dW, with a Cornish-Fisher expansion for the variate.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from targetstate.simulation.bessel import bessel_step
from targetstate.simulation.draws import ARRIVED, DUE, ESCAPED, OUT_OF_RANGE, UNDER_WAY
from targetstate.simulation.tabulated import step_length
from targetstate.simulation.tabulated.cells import (
    BESSEL_REACH,
    Cells,
    Drift,
    away_from,
    drift_in,
    find_cell,
    sensitivity,
)
from targetstate.simulation.tabulated.ends import ESCAPE, TARGET, Ends
from targetstate.simulation.variates import Stream, compiled, inlined, normal

# Where a step starts, how long it is, and what its bridge needs. `origin` is that of R in a Bessel
# step, and NaN in any other. Where a path leaves a `row` of the table, a knot of no length has its
# last X there.
KNOT = np.dtype(
    [(name, float) for name in ("X", "h", "acceleration", "origin", "mu_squared")]
    + [("row", np.int32), ("is_exact", bool)],
    align=True,
)
Knots = NDArray[Any]
# A path under way. `resolution` is the time that must be resolved at its end, `largest_mu` tells
# how weak its noise is, and `scale` shortens its next step. It has the time `left` in its present
# `row`, and may have so many knots as its `room` before it drops some. Its `distance` is NaN,
# except between two rows.
PATH = np.dtype(
    [
        (name, float)
        for name in ("X", "time", "resolution", "largest_mu", "scale", "left", "distance")
    ]
    + [(name, int) for name in ("index", "knots", "steps", "samples", "row", "room")]
)

# Beyond these, products would leave the range of float64.
_LEAST_R, _LARGEST_R, _LARGEST_MU = 1e-145, 1e145, 1e140
_MODERATE_LOG = 300
# Steps in the time in which R² changes by itself: where mu is constant, and for each fourth root of
# its variation. The second is tuned against the case short_frames, where long jumps matter most.
_EXACT_STEPS, _STEPS_FOR_VARIATION = 2.0, 19.0
# How far a step leans towards the boundary's mu, for its share of R². It is tuned likewise.
_LEAN = 3.0
# Where a force grows towards the target, R is this many times the room, plus its exponent's size.
_ROOM_AT_GROWTH = 0.6
# A Bessel step costs as much as this many Gaussian ones.
_BESSEL_COST = 2.0
# Steps shrink with R and might never arrive. So a last one is taken at this share of the time that
# must be resolved, or at the second share of that time's scatter under weak noise.
_LAST_STEP, _LAST_AGAINST_SCATTER = 1e-3, 0.01
# That scatter is judged down to this share of the time.
_STILL_RESOLVED = 0.1
# Where paths return from close by, as in the case frequent_returns: the share of an error that may
# remain, and the earliest last step that is taken for it.
_REMAINING_ERROR, _LAST_RETURNING = 1e-4, 1e-30

_gaussian_rate = inlined(step_length.gaussian_rate)
_weak_noise_factor = inlined(step_length.weak_noise_factor)


@inlined
def _gaussian_step(b: Drift, sd: float, stream: Stream) -> tuple[float, Stream]:
    """The change of X in the time h = sd², as a cubic in one normal variate.

    Its first four cumulants are right up to h⁴. They follow from applying the generator
    b d/dX + d²/dX² / 2 four times to the powers of X.
    """
    h = sd * sd
    # The drift and its derivatives, with sd as the unit of X.
    c0, c1, c2, c3 = b[0] * sd, b[1] * h, b[2] * (h * sd), b[3] * (h * h)
    c4, c5, c6 = b[4] * (h * h * sd), b[5] * (h * h * h), b[6] * (h * h * h * sd)
    square, bend, twist = c1 * c1, c0 * c2, c0 * c3
    mean = (
        c0 * ((1 + c1 / 2) + square * (1 / 6 + c1 / 24) + bend * (1 + c1) / 6)
        + c0 * (c0 * (twist / 24 + c4 / 16) + c5 / 32)
        + (c2 * ((1 + c1) / 4 + 7 / 48 * (square + bend) + 11 / 96 * c3))
        + (twist * (1 / 6 + 11 / 48 * c1) + c4 * (1 / 24 + 7 / 96 * c1) + c6 / 192)
    )
    width = (
        ((1 + c1 / 2) + square * (5 / 24 + c1 / 16))
        + (bend * (1 / 3 + 3 / 8 * c1) + c0 * (twist + c4) / 8)
        + (c3 * (1 / 6 + c1 / 4) + 23 / 144 * c2 * c2 + c5 / 32)
    )
    skew = c2 * (1 / 6 + 5 / 24 * c1) + twist / 8 + c4 / 16
    x, stream = normal(stream)
    return sd * (mean + width * x + (skew * (x * x - 1) + c3 * (x * (x * x - 3) / 24))), stream


@inlined
def _acceleration(drift: Drift) -> float:
    """The second derivative in time of the mean path between two known values."""
    return drift[0] * drift[1] + drift[2] / 2


@inlined
def _mu_squared(drift: Drift, R: float) -> float:
    """mu² of the Bessel process with the same bridges at R. A bridge feels only b² + b'."""
    return (drift[0] * drift[0] + drift[1]) * R * R + 1 / 4


@inlined
def _force(end: Any, R: float) -> float:
    """The force's part of mu, in the zone at this end."""
    if end.exponent == 0:
        return end.force
    # The usual exponents need no logarithm, which would be a third of a step's cost.
    if abs(end.log_force) < _MODERATE_LOG:
        if end.exponent == 0.5:
            return end.force * R
        if abs(end.exponent) == 1:
            return end.force * (R * R) if end.exponent > 0 else end.force / (R * R)
    return math.exp(end.log_force + 2 * end.exponent * math.log(R))


@inlined
def boundary_mu(end: Any) -> float:
    """mu at the boundary, unless the force grows towards it."""
    return end.p if end.exponent else end.p + end.force


@inlined
def time_left(end: Any, R: float) -> float:
    """The scale of the time to the hit. A force whose exponent is 1 or more never arrives."""
    return _time_left(end, R, _force(end, R))


@inlined
def _time_left(end: Any, R: float, force: float) -> float:
    return R * R / (1 + end.p + force * min(1.0, max(0.0, 1 - end.exponent)))


@inlined
def _power_drift(end: Any, force: float) -> Drift:
    """The drift in the zone at this end, with R as the unit of X."""
    noise, m = 0.5 - end.p, 2 * end.exponent - 1
    third = m * (m - 1) * (m - 2)
    fifth = third * (m - 3) * (m - 4)
    return (
        noise - force,
        -noise - force * m,
        2 * noise - force * (m * (m - 1)),
        -6 * noise - force * third,
        24 * noise - force * (third * (m - 3)),
        -120 * noise - force * fifth,
        720 * noise - force * (fifth * (m - 5)),
    )


@inlined
def _is_last_step(end: Any, R: float, force: float, path: Any, refinement: float) -> bool:
    """Whether the hit is so near that one step may cover the rest. This updates `largest_mu`."""
    share = _time_left(end, R, force) / path.resolution * refinement
    if share > _STILL_RESOLVED:
        path.largest_mu = max(path.largest_mu, force)
    if share > _LAST_STEP or end.exponent >= 1:
        return False
    # Under a small mu, paths come back even from very close. An error made there fades only as
    # Z^mu, times Z^exponent if the force fades too.
    fading = end.p + force + max(end.exponent, 0.0)
    if fading < 1:
        return share < max(_REMAINING_ERROR ** (1 / fading), _LAST_RETURNING)
    return share * share * path.largest_mu < _LAST_AGAINST_SCATTER**2


@inlined
def _mu_at(ends: Ends, cells: Cells, index: int, side: int, X: float) -> float:
    end = ends[side]
    if not ends[TARGET].edge <= X < ends[ESCAPE].edge:
        return end.p + _force(end, abs(X - end.origin))
    cell = cells[find_cell(cells, index, X)]
    drift = drift_in(cell, (X - cell.centre) * cell.per_half)[0] * cell.per_half
    return 0.5 - drift * (X - end.origin)


@compiled
def advance(
    ends: Ends, cells: Cells, path: Any, refinement: float, knots: Knots, stream: Stream
) -> tuple[int, Stream]:
    """Step on until the path ends, its time has run out or `knots` is full. Returns its status."""
    near, far, index, status = ends[TARGET], ends[ESCAPE], len(cells) // 2, UNDER_WAY
    X, count, time, scale, share = path.X, path.knots, path.time, path.scale / refinement, 0.0
    left, row = path.left, path.row
    # In a power law mu changes by this multiple of the force within a Bessel step's reach, and a
    # Gaussian step has this share of R as its room.
    fades = (BESSEL_REACH ** (2 * near.exponent) - 1) * sensitivity(near.p, near.p)
    power_room = 1 / max(1.0, _ROOM_AT_GROWTH - near.exponent, near.exponent / 2)
    while status == UNDER_WAY and count < len(knots):
        knot, count, h = knots[count], count + 1, 0.0
        knot.X, knot.acceleration, knot.origin, knot.row = X, 0.0, math.nan, row
        # The law at X. `drift` and `room` take `unit` as their unit of X.
        if near.edge <= X < far.edge:
            index = find_cell(cells, index, X)
            cell = cells[index]
            side, unit, variation = cell.side, cell.half, cell.variation
            t, offset = (X - cell.centre) * cell.per_half, X - ends[side].origin
            drift, room = drift_in(cell, t), cell.room + t * cell.room_slope
            R, mu = abs(offset), 0.5 - drift[0] * cell.per_half * offset
        else:
            side = TARGET if near.edge > X else ESCAPE
            end = ends[side]
            R = abs(X - end.origin)
            force = _force(end, R)
            mu, unit, room, drift = end.p + force, R, power_room, _power_drift(end, force)
            variation = fades * force if fades > 0 else math.inf
            if not (R < _LARGEST_R and abs(mu) < _LARGEST_MU and (R > _LEAST_R or len(cells))):
                return OUT_OF_RANGE, stream
            # These three kinds of Bessel step need no correction. Any other step leaves h at 0.
            if len(cells):
                h = end.scale**2 / ((1 + abs(mu)) * refinement)
            elif end.exponent == 0:
                least = path.resolution / (refinement * _time_left(end, R, force))
                h = min(1.0, max(scale / _EXACT_STEPS, least)) * R * R / (1 + mu)
            elif _is_last_step(end, R, force, path, refinement):
                # This mu gives the right time for the rest of the way.
                mu = end.p + force * (1 - end.exponent)
                h = R * R / (1 + mu)

        knot.is_exact = is_exact = h > 0
        knot.mu_squared = mu * mu
        if not is_exact:
            knot.mu_squared = _mu_squared(drift, R / unit)
            knot.acceleration = _acceleration(drift) / unit**3
        if left <= 0:
            knot.h, status = 0.0, DUE
            break
        if not is_exact:
            # Find how long each kind of step could be, and take the cheaper kind.
            rate = _gaussian_rate(room, drift[0], drift[1], drift[2], drift[3])
            if drift[0] ** 2 > step_length.WEAK_NOISE * rate:
                rate *= _weak_noise_factor(drift[0], rate)
            if variation < 1:
                steps = max(1.0, _STEPS_FOR_VARIATION * math.sqrt(math.sqrt(variation)))
                h = R * R / (steps * (1 + abs(mu)))
            if h * rate < _BESSEL_COST * unit * unit:
                # A step takes the share of its room that the one before it found, so that the
                # processor need not wait for the roots.
                found = 1 / (room * math.sqrt(rate * refinement))
                if share == 0:
                    share = found * math.sqrt(scale * refinement)
                sd, share = room * share, found
                knot.h = (sd * unit) ** 2
                if knot.h > left:
                    sd, knot.h = math.sqrt(left) / unit, left
                change, stream = _gaussian_step(drift, sd, stream)
                X, left = X + unit * change, left - knot.h
                time, scale = time + knot.h, 1 / refinement
                if not near.origin < X < far.origin:
                    if not math.isfinite(X):
                        return OUT_OF_RANGE, stream
                    # One step in a million overshoots. Only a Bessel step can tell if it is a hit.
                    X, share = 2 * (near.origin if near.origin >= X else far.origin) - X, 0.0
                continue
            h *= scale

        h = min(h, left)
        # A long step may end in a hit, and then nothing corrects it. So it leans towards the mu
        # that gives a hit its right chance, midway to the boundary's.
        lean = 0.0 if is_exact else min(0.5, _LEAN * h / (R * R))
        held = mu + lean * (boundary_mu(ends[side]) - mu)
        Z, knot.h, stream = bessel_step(R * R, held, h, stream)
        knot.origin, outwards = ends[side].origin, away_from(side)
        time, left, scale, share = time + knot.h, left - knot.h, 1 / refinement, 0.0
        if Z > 0 and not is_exact:
            # Correct for the change of mu within the step, by the trapezoid rule.
            ahead = _mu_at(ends, cells, index, side, knot.origin + outwards * math.sqrt(Z))
            Z -= knot.h * (mu + ahead - 2 * held)
        if Z > 0 or held <= 0:
            X = knot.origin + outwards * math.sqrt(abs(Z))
        else:
            status = ESCAPED if side == ESCAPE else ARRIVED
    path.steps += count - path.knots
    path.X, path.time, path.knots, path.scale, path.left = X, time, count, 1.0, left
    return status, stream


@inlined
def glide(target: Any, path: Any, knot: Any) -> int:
    """`advance` without noise, where X is the time to the hit. It takes one step."""
    remaining = path.X - target.origin
    if not 0 < remaining < math.inf:
        return OUT_OF_RANGE
    knot.X, knot.h, knot.row = path.X, min(remaining, path.left), path.row
    knot.origin, knot.is_exact = math.nan, True
    path.knots, path.steps = path.knots + 1, path.steps + 1
    path.X, path.time, path.left = path.X - knot.h, path.time + knot.h, path.left - knot.h
    if knot.h == remaining:
        return ARRIVED
    return UNDER_WAY if knot.h else DUE
