"""The chance of arriving and the mean lifetime of one subpopulation, for many starts at once.

In the terms of `reverse_process`, a reverse path spends the mean time 1 / (a (ln S)') per unit of
y, its stay. It counts with the weight of `presence`. So among the paths that arrive from x,

    mean lifetime = integral of stay(y) min(1, S(x) / S(y)) dy.

Far out the integrand is the speed density 1 / (a s'), and the mean is infinite unless that decays.
All is held as logarithms, so a high barrier costs no digits.
"""

import math

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.errors import NotApplicable
from targetstate.model import Law
from targetstate.model.arrival import COUNT_ROUNDING
from targetstate.model.distributions import distribution_of
from targetstate.theory.solver.elements import Elements
from targetstate.theory.solver.fokker_planck import Resolution
from targetstate.theory.solver.reverse_process import (
    LAST_EVALUATED,
    Line,
    any_rough,
    log_escape_slope,
    resolve_law,
    split_rough,
)

# For the solver's walls, a time that no lifetime reaches.
FOREVER = np.array([1e200])
# The points in an element, and the e-folds of the integrand that the ends of the table leave out.
_POINTS, _DEPTH = 12, 20
# With an escape, the table goes this far into the power law that continues the law there.
_CONTINUED = 25
# A speed density that falls more slowly than this power of L has no integral.
_LEAST_DECAY = 1e-9
# After so many changes of its sign, the survey is taken to miss the waves of a periodic force.
_MOST_TURNS = 6
# Counts and laws with a persistence are followed over these distances, by so many subpopulations.
_DISTANCES, _SUBPOPULATIONS = np.rint(np.geomspace(1, 1e40, 400)), 32
# From here on, a count is so large that a step is small.
_MANY_COUNTS = 4000


class _NoiselessLine(Line):
    """With the speed in y for a, and g = 1, the stay is that of a path without noise."""

    def log_diffusion_and_growth(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        law, u = self.law, self.log_distance(y)
        values = {name: distribution_of(value).support[0] for name, value in law.parameters.items()}
        force = law.force_and_noise(np.exp(u), values)[0]
        log_speed = np.log(-force) - u + (np.logaddexp(0, y) if self.escape else 0)
        return np.where(u > math.log(law.nearest), log_speed, np.nan), np.ones_like(y)


def of_diffusion(law: Law, starts: FloatArray) -> FloatArray:
    """Two rows: ln of the chance of arriving, and ln of the mean lifetime."""
    has_noise = law.leading_powers().D > 0
    line = Line(law) if has_noise else _NoiselessLine(law)
    y, end = line.coordinate(starts), line.survey[-1]
    if y.min() < line.survey[0] or y.max() > end:
        raise NotApplicable("At this start, the law is beyond floating point.")
    low = _nearest_that_counts(line, y.min())
    if not has_noise:
        return _tabulated(line, low, y.max(), y)[0]
    if law.escape:
        return _tabulated(line, low, min(LAST_EVALUATED + _CONTINUED, end), y)[0]

    # The speed density falls at the rate g + (ln a)'.
    is_wavy = np.cumsum(np.diff(line.growth > 0, prepend=True)) > _MOST_TURNS
    growth = np.where(is_wavy, np.abs(line.growth), line.growth)
    beyond = slice(max(int(np.searchsorted(line.survey, y.max())) - 1, 0), None)
    far = line.survey[beyond]
    decay = growth[beyond][:-1] + np.diff(line.log_diffusion[beyond]) / np.diff(far)
    if decay[-1] < _LEAST_DECAY:
        return np.array([np.zeros_like(y), np.full_like(y, np.inf)])
    fallen = np.append(0, np.cumsum(decay * np.diff(far)))
    high, step = far[min(np.flatnonzero(fallen < _DEPTH)[-1] + 2, len(far) - 1)], 0.5
    while True:
        found, log_rest = _tabulated(line, low, high, y)
        # The table continues the law as a power, which is exact if it is one.
        if log_rest < -_DEPTH or (high == end and math.isclose(decay[-1], decay[len(decay) // 2])):
            return found
        if high == end:
            raise NotApplicable("The mean rests on paths that go beyond floating point.")
        high, step = min(high + step, end), 2 * step


def _nearest_that_counts(line: Line, y_start: float) -> float:
    """The rest of the way takes no time, and the first value of s'/s is forgotten in time."""
    y, growth = line.survey, line.growth
    log_time = -line.log_diffusion - np.log1p(np.abs(growth))
    counts = (log_time > np.interp(y_start, y, log_time) - _DEPTH) | (growth <= 0) | (y >= y_start)
    needed = int(np.argmax(counts))
    forgotten = np.cumsum((np.diff(y) * np.minimum(growth[1:], 4))[:needed][::-1])
    return float(y[max(needed - 1 - int(np.searchsorted(forgotten, _DEPTH)), 0)])


def _tabulated(line: Line, low: float, high: float, y: FloatArray) -> tuple[FloatArray, float]:
    """The two rows at these y, and ln of the share of the last one's mean from beyond the table."""
    edges, has_noise = resolve_law(line, low, high), not isinstance(line, _NoiselessLine)
    while True:
        table, mirrored = Elements(edges, _POINTS), Elements(-edges[::-1], _POINTS)
        log_diffusion, growth = line.log_diffusion_and_growth(table.points)
        log_slope = log_h = -table.log_solution(growth)
        if line.escape and has_noise:
            log_slope = np.logaddexp(log_h, log_escape_slope(table, growth))
        slope, log_stay = np.exp(log_slope), -log_diffusion - log_slope
        # The part of the integral within x obeys A' = stay, and that beyond B' = (ln S)' B - stay.
        log_mean = table.log_solution(np.zeros_like(slope), log_stay)
        log_beyond = mirrored.log_solution(slope[::-1, ::-1], log_stay[::-1, ::-1])[::-1, ::-1]
        if has_noise:
            log_mean = np.logaddexp(log_mean, log_beyond)
        rough = any_rough(table, slope, log_h, log_slope, log_mean)
        if len(edges := split_rough(table, rough)) == len(table.edges):
            break
    # 1 - s / s(escape) = h / (ln S)'.
    found = np.array([table.interpolant(log)(y) for log in (log_h - log_slope, log_mean)])
    log_scale = table.integral(slope, y.max())
    log_return = table.interpolant(log_scale)(y.max()) - log_scale[-1, -1]
    return found, float(log_beyond[-1, -1] + log_return - found[1, np.argmax(y)])


def of_chain(law: Law, starts: FloatArray, resolution: Resolution) -> FloatArray:
    """The same two rows for counts, where the integral is a sum.

    With rho(n) the product of deaths / births up to n, s(n) is the sum of rho below n. With the
    chance c(n) of arriving, S = s / c, and the stay is s c / (births rho).
    """
    # This imports SciPy's sparse matrices, which most jobs of theory can do without.
    from targetstate.theory.joint.states import of_counts

    if not law.escape and returns_too_slowly(law):
        return np.array([np.zeros_like(starts), np.full_like(starts, np.inf)])
    values = law.joint_rule(1)[0]
    states = of_counts(law, distribution_of(float(starts.max())), FOREVER, values, resolution)
    deaths = np.append(states.arriving[0, 0], states.blocks.diagonal(1))
    births = np.append(states.blocks.diagonal(-1), states.escaping[0, -1])
    # A rate of 0, as at a wall, becomes one that is too small to matter.
    log_births, log_deaths = np.log(np.maximum([births, deaths], 1e-100 * (births + deaths)))
    log_rho = np.append(0, np.cumsum(log_deaths - log_births))
    log_s = np.logaddexp.accumulate(log_rho)[:-1]
    log_rest = np.logaddexp.accumulate(log_rho[::-1])[::-1]
    log_chance = log_rest[1:] - log_rest[0] if births[-1] else np.zeros_like(log_s)
    log_stay, log_scale = log_s + log_chance - log_births - log_rho[1:], log_s - log_chance
    if not law.escape and len(births) > _MANY_COUNTS:
        # Each birth at the wall begins an excursion, which so far out is that of a diffusion.
        wall = states.distance[-1:]
        force, noise = law.force_and_noise(wall, values)
        times = np.exp(of_diffusion(law, wall + np.arange(2))[1])
        log_stay[-1:] += np.log1p((noise + force) / 2 * np.diff(times).clip(min=0))
    beyond = np.append(np.logaddexp.accumulate((log_stay - log_scale)[:0:-1])[::-1], -np.inf)
    log_mean = np.logaddexp(np.logaddexp.accumulate(log_stay), log_scale + beyond)
    # No path gets below a count without deaths.
    log_chance[np.logical_or.accumulate(deaths == 0)] = -np.inf
    return np.array([log_chance, log_mean])[:, starts.astype(int) - 1]


def returns_too_slowly(law: Law) -> bool:
    """Whether the speed density has no integral, for counts or under a persistence.

    Far out, both are a diffusion with the mean force. A force that is drawn anew every T adds the
    noise 2 T Var f.
    """
    (values, weights), L = law.joint_rule(_SUBPOPULATIONS), _DISTANCES
    found = law.force_and_noise(L, {name: column[:, None] for name, column in values.items()})
    forces, noises = (np.broadcast_to(part, (len(weights), len(L))) for part in found)
    force, noise = weights @ forces, weights @ noises
    if law.counts and not np.all(noise + force > 0):
        # Paths do not get past a count without births.
        return False
    force[np.abs(force) < COUNT_ROUNDING * (weights @ np.abs(forces))] = 0
    noise += 2 * (law.persistence or 0) * (weights @ (forces - force) ** 2)
    beta = np.log(noise[-1] / noise[-2]) / np.log(L[-1] / L[-2])
    z = -2 * L * force / noise
    return bool(z[len(z) // 2 :].max() + beta - 1 < _LEAST_DECAY)
