"""One path's moves, forward in time, each as long as the law ahead allows."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from targetstate.arrays import FloatArray, IntArray
from targetstate.model.arrival import COUNT_ROUNDING
from targetstate.simulation.draws import (
    ARRIVED,
    DUE,
    ESCAPED,
    OUT_OF_RANGE,
    UNDER_WAY,
    UNFINISHED,
    UNRESOLVED,
)
from targetstate.simulation.evaluated import moves
from targetstate.simulation.evaluated.probes import Ahead, Whereabouts, probe
from targetstate.simulation.evaluated.program import evaluate
from targetstate.simulation.evaluated.pulses import excess_in_time
from targetstate.simulation.features import SEARCH_STEP
from targetstate.simulation.variates import Stream, inlined

# What holds for all paths. Frames are `spacing` apart, and a record lasts for `horizon`. Shorter
# times than an `instant` are not resolved. `lowest` is the v at which the survey of the room
# begins. Paths that take plain moves throughout are `is_plain`.
SETUP = np.dtype(
    [(name, float) for name in ("escape", "inertia", "spacing", "horizon", "instant", "lowest")]
    + [("refinement", float)]
    + [(name, bool) for name in ("counts", "is_plain", "unseen_crossings", "changes_in_time")],
    align=True,
)
# A path under way. It has the time `left` until something is due, and `stay` until it draws anew.
# `longest` is the step that the last probes would have allowed, and `resolution` the time that must
# be resolved at its end. Its last Bessel move had this `q`, and was so far from one that is exact.
# It was `stirred` when a pulse last shortened its step. The law may not hold still for longer than
# it has since then, so that time must be resolved too.
PATH = np.dtype(
    [(name, float) for name in ("L", "time", "momentum", "left", "stay", "longest", "q")]
    + [("resolution", float), ("inexact", float), ("stirred", float)]
    + [(name, int) for name in ("index", "knots", "room", "steps", "frame", "tick")]
)

# These are tuned so that the cases of benchmarks/verify.py keep its bounds. A step takes at most
# the inverse of the first two as a share of the time in which noise or force crosses its room.
_FOR_NOISE, _FOR_TRAVEL = 50.0, 30.0
# Features in time are surveyed in these steps of ln(1 + t / spacing).
AGE_STEP = 2e-4
# From this z on, steps shorten so that their errors stay small against the paths' scatter.
_WEAK_NOISE, _MOST_SHORTENING = 300.0, 8.0
# An error that is made a share x of the resolution before the hit fades as x^mu, or as x. It is
# also small where a move is nearly exact. So steps lengthen by this power of both, up to this share
# of the time to the boundary. Further out, no move counts as more exact than the third.
_LENGTHENING, _LONGEST, _MOST_EXACT = 0.3, 0.5, 0.05
# A path that does not come back has arrived at this share of the resolution.
_ARRIVED = 1e-6
# Distances from the target stay above this, and those from the escape above this share of it.
_NEAREST, _NEAREST_ESCAPE = 1e-140, 1e-10
# A path that gets so far or so fast has run away, and will not finish.
_RUNAWAY = 1e100
# Near the target, a plain move takes this share of the inertia or of a frame, whichever is less.
_PLAIN_FLOOR = 0.02
# A diffusion stands in for at least so many births and deaths in a move. If frames may fall into
# it, each must have the second number. None can once the path is so many records from the target.
_EVENTS_IN_MOVE, _EVENTS_IN_FRAME, _UNRECORDED = 400.0, 100.0, 50.0
# Shortening a step gives up at this share of its first length.
_HOPELESS = 1e-30


@inlined
def walk(
    setup: Any,
    code: IntArray,
    registers: FloatArray,
    rooms: FloatArray,
    paces: FloatArray,
    path: Any,
    knots: NDArray[Any],
    stream: Stream,
) -> tuple[int, Stream]:
    """Move on until the path ends, its time has run out or `knots` is full. Returns its status."""
    while path.knots < len(knots):
        if path.left <= 0:
            return DUE, stream
        here = _place(setup, code, registers, rooms, path)
        if _has_run_away(setup, here):
            return UNFINISHED, stream
        if not _is_sound(setup, here):
            return OUT_OF_RANGE, stream
        knot = knots[path.knots]
        knot.L, knot.momentum = path.L, path.momentum
        h, leniency, is_last = _first_try(setup, here, path)
        limit = _time_limit(setup, paces, path)
        h = min(h, limit)
        takes_jump = setup.counts and not _may_diffuse(setup, here, min(h, path.left))
        if takes_jump:
            path.longest *= 1.01
            h = limit
            # Until it jumps, the path stays where it is.
            none = 0.0, 0.0
            ahead = Ahead(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, here.noise, 0.0, 0.0, none, none)
        if not takes_jump or setup.changes_in_time:
            if takes_jump:
                h = min(h, 2 / here.noise)
            h, ahead = _settle(setup, code, registers, here, path, min(h, path.left), leniency)
            if h == 0:
                return OUT_OF_RANGE, stream
            if math.isnan(h):
                return UNRESOLVED, stream

        if setup.counts and (takes_jump or not _may_diffuse(setup, here, h)):
            wait, stream = moves.wait_for_jump(here.noise, ahead.later, min(h, path.left), stream)
            knot.kind, knot.h = moves.JUMP, min(wait, h, path.left)
            if wait < math.inf:
                force, noise = here.side * here.force, here.noise
                if setup.changes_in_time:
                    force, noise = evaluate(code, registers, path.L, path.time + wait)
                change, stream = moves.jump(force, noise, stream)
                path.L += change
        elif setup.is_plain:
            path.L, path.momentum, stream = moves.plain_move(
                here, ahead, h, setup.inertia, knot, stream
            )
            if setup.counts:
                path.L = np.rint(path.L)
            elif path.L <= 0 and not setup.unseen_crossings:
                knot.h *= knot.L / (knot.L - path.L)
        else:
            r, stream = moves.bessel_move(here, ahead, h, knot, stream)
            if r > 0:
                r = 0.0 if is_last else max(r, _NEAREST, _NEAREST_ESCAPE * here.boundary)
            path.inexact = _inexactness(here, ahead, knot.q - path.q)
            path.L, path.q = here.boundary + here.side * r, knot.q
        path.knots, path.steps = path.knots + 1, path.steps + 1
        path.time, path.left, path.stay = path.time + knot.h, path.left - knot.h, path.stay - knot.h
        if setup.escape <= path.L:
            return ESCAPED, stream
        if path.L <= 0 and not setup.unseen_crossings:
            path.L = 0.0
            return ARRIVED, stream
    return UNDER_WAY, stream


@inlined
def _place(
    setup: Any, code: IntArray, registers: FloatArray, rooms: FloatArray, path: Any
) -> Whereabouts:
    L = max(abs(path.L), _NEAREST)
    force, noise = evaluate(code, registers, L, path.time)
    boundary, side, r = 0.0, math.copysign(1.0, path.L), L
    if setup.escape < 2 * path.L:
        boundary, side, r = setup.escape, -1.0, setup.escape - L
    room = r
    if len(rooms):
        v = math.log(L if setup.escape == math.inf else L / abs(setup.escape - L))
        room *= rooms[int(min(max((v - setup.lowest) / SEARCH_STEP, 0), len(rooms) - 1))]
    return Whereabouts(boundary, side, r, room, side * force, noise)


@inlined
def _has_run_away(setup: Any, here: Whereabouts) -> bool:
    """Near the target, a force that large only holds the path off."""
    return here.r > 1 and max(here.r, here.force) > _RUNAWAY and setup.escape == math.inf


@inlined
def _is_sound(setup: Any, here: Whereabouts) -> bool:
    if setup.counts and abs(here.force) > here.noise * (1 + COUNT_ROUNDING):
        return False
    return math.isfinite(here.force + here.noise) and here.noise >= 0


@inlined
def _time_limit(setup: Any, paces: FloatArray, path: Any) -> float:
    """A longer step could pass over something that happens only for a while."""
    if not setup.changes_in_time:
        return math.inf
    place = math.log1p(path.time / setup.spacing) / AGE_STEP
    pace = paces[int(min(place, len(paces) - 1))]
    return min((path.time + setup.spacing) * pace, path.time - path.stirred)


@inlined
def _first_try(setup: Any, here: Whereabouts, path: Any) -> tuple[float, float, bool]:
    """A step's length from the law here, how far it may exceed the usual, and if it is the last."""
    r, room, force, noise = here.r, here.room, here.force, here.noise
    by_noise, by_force = (
        min(room, r / path.q) ** 2 / (_FOR_NOISE * noise),
        room / (_FOR_TRAVEL * abs(force)),
    )
    leniency, is_last = 1 / setup.refinement, False
    if setup.is_plain:
        if abs(path.momentum) * 4 > room:
            by_noise = min(by_noise, setup.inertia * room / (4 * abs(path.momentum)))
        resolution = min(setup.inertia or math.inf, setup.spacing, path.time - path.stirred)
        by_noise = max(by_noise, _PLAIN_FLOOR * resolution)
        h = max(min(by_noise, by_force), _instant(setup, path)) * leniency
    else:
        z = -2 * r * force / noise
        if abs(z) > _WEAK_NOISE:
            leniency /= min((abs(z) / _WEAK_NOISE) ** 0.25, _MOST_SHORTENING)
        # About the time to the boundary.
        time_left = r / (path.q**2 * noise / r + abs(force))
        if path.steps == 0:
            path.resolution = min(setup.spacing, time_left)
        share = time_left / min(path.resolution, path.time - path.stirred)
        mu = (1 + z) / (2 * path.q)
        weight = max(path.inexact, _MOST_EXACT)
        if share < 1 and mu > 0:
            # Closer in, the force may lose its hold, and mu is then that of the noise alone.
            weight = max(path.inexact, min(share, _MOST_EXACT)) * share ** min(
                mu, 0.5 / path.q, 1.0
            )
            is_last = (share < _ARRIVED and mu > 1) or r < 2 * _NEAREST_ESCAPE * here.boundary
        leniency *= weight**-_LENGTHENING
        h = min(leniency / (1 / by_noise + 1 / by_force), _LONGEST * time_left)
    return min(h, path.longest), leniency, is_last


@inlined
def _instant(setup: Any, path: Any) -> float:
    """The time below which a plain move resolves nothing in L."""
    return min(setup.instant, (path.time - path.stirred) * setup.instant / setup.spacing)


@inlined
def _inexactness(here: Whereabouts, ahead: Ahead, change_of_q: float) -> float:
    """From 0 for a power of noise alone, to 1 where the force or a change of that power counts."""
    if here.noise == 0:
        return 1.0
    slope = (ahead.force_high - ahead.force_low) / (ahead.high - ahead.low)
    z = 2 * here.r * max(abs(ahead.force_low), abs(slope)) / here.noise
    return min(z + 10 * abs(change_of_q), 1.0)


@inlined
def _may_diffuse(setup: Any, here: Whereabouts, h: float) -> bool:
    """Whether so many births and deaths fall into this step that a diffusion can stand in."""
    if here.noise * h < _EVENTS_IN_MOVE:
        return False
    time_left = here.r / (here.noise / here.r + abs(here.force))
    is_unrecorded = time_left > _UNRECORDED * setup.horizon
    return is_unrecorded or here.noise * setup.spacing > _EVENTS_IN_FRAME


@inlined
def _settle(
    setup: Any,
    code: IntArray,
    registers: FloatArray,
    here: Whereabouts,
    path: Any,
    h: float,
    leniency: float,
) -> tuple[float, Ahead]:
    """The step, shortened until the probes allow it.

    It is 0 if the law ahead is not sound, and NaN if that changes too suddenly to be resolved.
    """
    least, instant = _HOPELESS * h, _instant(setup, path)
    while True:
        push = 0.0
        if setup.inertia:
            push = -here.side * path.momentum * math.expm1(-h / (2 * setup.inertia))
        felt = moves.share_felt(h / 2, setup.inertia)
        ahead = probe(setup, code, registers, here, path.time, h, push, felt)
        excess = ahead.excess / leniency
        if excess <= 1 or (setup.is_plain and h <= instant and excess < math.inf):
            path.longest = max(0.9 * h / excess, instant if setup.is_plain else 0.0)
            if not setup.changes_in_time:
                return h, ahead
            excess = excess_in_time(
                code, registers, here, ahead, path.time, h, setup.instant, leniency
            )
            if excess <= 1:
                return h, ahead
            if math.isnan(excess):
                return math.nan, ahead
            path.stirred = path.time - h
        h *= max(0.9 / excess, 0.2)
        if not least < h < math.inf or (excess == math.inf and h < 1e-15 * path.time):
            return 0.0, ahead
