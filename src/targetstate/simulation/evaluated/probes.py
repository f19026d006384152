"""The law ahead of a path, which gives a step its length and its coefficients.

To second order in its length h, a step needs the means of force and noise over where the path is at
half time, and their slopes there. Two probes give both. With r the distance to the nearer boundary,
and F the force away from it, they lie at

    r exp(c ± s),    c = (F / r - D / (2 r²)) h / 2,    s² = D h / (2 r²).

Under a law in t, Simpson's rule adds the bend in time. No random number has a part in any of this,
so shortening a step that proves too long biases nothing.
"""

import math
from typing import Any, NamedTuple

from targetstate.arrays import FloatArray, IntArray
from targetstate.simulation.evaluated.bounds import Interval
from targetstate.simulation.evaluated.program import evaluate
from targetstate.simulation.variates import inlined

# These are tuned so that the cases of benchmarks/verify.py keep its bounds. In a step, the force
# changes a distance between two paths by at most the first share. Its own change moves a path by
# the second share of its room, and the noise changes by the third.
_SLOPE, _CHANGE_OF_FORCE, _CHANGE_OF_NOISE = 0.05, 0.002, 0.05
# The second difference in time is at most this share of the force and of the noise.
_BEND = 0.01
# Probes are at least this far apart in ln r, so that they give a slope without any noise.
_LEAST_SPREAD = 1e-4
# Where a path may cross the target, they stay within this range of ln r.
_MOST_SPREAD = 0.3


class Whereabouts(NamedTuple):
    """Where a path is: at the distance r from the `boundary`, on its `side` of +1 or -1.

    `force` points away from the boundary, and a step must stay well within `room`.
    """

    boundary: float
    side: float
    r: float
    room: float
    force: float
    noise: float


class Ahead(NamedTuple):
    """The law at the two probes, which lie at ln r plus `low` and `high`.

    `excess` is how many times too long the step is, and `later` the noise at its end. `in_time` is
    that excess for the change in t alone, and `forces` and `noises` are the ranges seen over time.
    """

    low: float
    high: float
    r_low: float
    r_high: float
    force_low: float
    force_high: float
    noise_low: float
    noise_high: float
    later: float
    excess: float
    in_time: float
    forces: Interval
    noises: Interval


@inlined
def _law_at(
    code: IntArray, registers: FloatArray, here: Whereabouts, r: float, t: float
) -> tuple[float, float]:
    """A path that has crossed the target unseen has the same law on the other side."""
    force, noise = evaluate(code, registers, abs(here.boundary + here.side * r), t)
    return here.side * force, noise


@inlined
def probe(
    setup: Any,
    code: IntArray,
    registers: FloatArray,
    here: Whereabouts,
    t: float,
    h: float,
    push: float,
    felt: float,
) -> Ahead:
    """For a step h. By half time, momentum adds `push` to r, and a share of the noise is `felt`."""
    r, force, noise = here.r, here.force, here.noise
    variance = felt * noise * h / (2 * r * r)
    centre, spread = (force * h / 2 + push) / r - variance / 2, math.sqrt(variance)
    if setup.is_plain or here.boundary:
        centre, spread = min(max(centre, -1.0), _MOST_SPREAD), min(spread, _MOST_SPREAD)
    spread = max(spread, _LEAST_SPREAD)
    r_low, r_high = r * math.exp(centre - spread), r * math.exp(centre + spread)
    force_low, noise_low = _law_at(code, registers, here, r_low, t + h / 2)
    force_high, noise_high = _law_at(code, registers, here, r_high, t + h / 2)
    mean_force, mean_noise = (force_low + force_high) / 2, (noise_low + noise_high) / 2

    excess = max(
        abs(force_high - force_low) / (r_high - r_low) * h / _SLOPE,
        math.sqrt(abs(mean_force - force) * h / (_CHANGE_OF_FORCE * here.room)),
    )
    in_time, later, forces, noises = 0.0, noise, (force, force), (noise, noise)
    if setup.changes_in_time:
        middle_force, middle_noise = _law_at(code, registers, here, r, t + h / 2)
        # This comes last, since `bound` goes on from it.
        later_force, later = _law_at(code, registers, here, r, t + h)
        forces = min(force, middle_force, later_force), max(force, middle_force, later_force)
        noises = min(noise, middle_noise, later), max(noise, middle_noise, later)
        of_force, of_noise = (
            force - 2 * middle_force + later_force,
            noise - 2 * middle_noise + later,
        )
        size = max(abs(force), abs(middle_force), abs(later_force)) + math.sqrt(noise / h) / 4
        if of_force:
            in_time = math.sqrt(abs(of_force) / (_BEND * size))
            force_low, force_high = force_low + of_force / 6, force_high + of_force / 6
        if middle_noise > 0:
            change = abs(later - noise) / (_CHANGE_OF_NOISE * middle_noise)
            in_time = max(in_time, change, math.sqrt(abs(of_noise) / (_BEND * middle_noise)))
            factor = 1 + of_noise / (6 * middle_noise)
            noise_low, noise_high = noise_low * factor, noise_high * factor
        elif noise or later:
            in_time = math.inf
        # A noise that sets in from 0, or a jump, would shorten the step for ever.
        excess = max(excess, min(in_time, h / (setup.instant + 1e-12 * t)))
    if not (math.isfinite(force_low + force_high + mean_noise) and min(noise_low, noise_high) >= 0):
        excess = math.inf
    edges = centre - spread, centre + spread
    return Ahead(
        edges[0],
        edges[1],
        r_low,
        r_high,
        force_low,
        force_high,
        noise_low,
        noise_high,
        later,
        excess,
        in_time,
        forces,
        noises,
    )
