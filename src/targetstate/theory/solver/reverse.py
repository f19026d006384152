"""The reverse process of Eq. 2 for one subpopulation, as a table over the line of `Line`.

This is all that the Fokker-Planck solver knows of a law. With h = s'/s, the reverse generator is
a (d²/dy² + c d/dy), where c = 2 h - g is the `pull`. Whatever can overflow is held as a logarithm.
"""

import math

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.errors import NotApplicable
from targetstate.theory.solver.elements import Elements, in_a_row, split
from targetstate.theory.solver.line import LAST_EVALUATED, Line

# Points in an element, and the roughness that is allowed: well below the solver's tolerance.
_POINTS, _TOLERANCE = 12, 1e-7
# An element that is too rough is cut into this many, but not below the width at which a jump in the
# law no longer matters.
_PARTS, _NARROWEST, _MOST_ELEMENTS = 3, 1e-9, 20_000
# The first elements span this change in ln a and ln g, and at most this length plus a share of |y|.
_FIRST_CHANGE, _FIRST_WIDTH, _FIRST_SHARE = 2, 1.5, 0.05
# Narrow features are looked for at this many points: all over, and in this range of y at the top.
_PROBES, _PROBED_RANGE = 12_000, 6
# Paths never get to where the passage time is this many e-folds longer than the last tau.
NEVER = 100
# s grows without bound at `escape` if ln s' falls more slowly than this.
_LEAST_DECAY = 1e-5


class ReverseProcess:
    """The table from `low` to `high`, refined wherever paths can be between two times.

    `log_time` is ln T, where T(y) is the mean time that the reverse process takes to reach y. T
    grows at the rate 1 on average, and with the noise 2 a T'². `log_scale` is ln S plus a
    constant, with S = s / (s(escape) - s), or S = s. Its slope is `scale_slope`.
    """

    # The highest moment of L that the table is long enough for.
    order = 2

    def __init__(
        self, line: Line, low: float, high: float, log_times: tuple[float, float], y_start: float
    ) -> None:
        self.line, edges = line, _resolve_law(line, low, high)
        while True:
            table = self.table = Elements(edges, _POINTS)
            self.log_diffusion, growth = line.log_diffusion_and_growth(table.points)
            log_h = -table.log_relaxed(growth)
            self.pull = 2 * np.exp(log_h) - growth
            self.log_time_slope = table.log_relaxed(self.pull, -self.log_diffusion)
            self.log_time = table.log_relaxed(np.zeros_like(growth), self.log_time_slope)
            # s' / (s(escape) - s)
            log_h_escape = _log_escape_slope(table, growth) if line.escape else log_h - np.inf
            self.scale_slope = np.exp(log_h) + np.exp(log_h_escape)

            reached = self.log_time[:, 0] < log_times[1] + NEVER
            matters = self.log_time[:, -1] > log_times[0]
            rough = reached & _any_rough(table, self.pull, self.log_time_slope, self.log_time)
            rough |= (reached | bool(line.escape)) & _any_rough(table, self.scale_slope, log_h)
            if line.escape and np.isfinite(log_h_escape[0, 0]):
                rough |= _any_rough(table, growth, log_h_escape)
            if len(edges := _refined(table, rough & matters)) == len(table.edges):
                break
        self._log_h = table.interpolant(log_h)
        self.log_scale = table.interpolant(table.integral(self.scale_slope, y_start))
        self._log_odds = table.interpolant(log_h_escape - log_h)
        self._can_escape = bool(np.isfinite(log_h_escape[0, 0]))
        self.log_time_at = table.interpolant(self.log_time)
        self._log_speed = table.interpolant(self.log_time_slope - self.log_time)
        self._log_diffusion = table.interpolant(self.log_diffusion)

    def log_arrival(self, y_start: FloatArray) -> FloatArray:
        """Of the chance 1 / (1 + S) that a forward path reaches the target."""
        if not self._can_escape:
            return np.zeros_like(y_start)
        return -np.logaddexp(0, self._log_odds(y_start))

    def forces(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The true force f, and the free-energy force D s'/s of Eq. 3."""
        law, u = self.line.law, self.line.log_distance(y)
        # D / L, from the functions that also hold where the law as written does not.
        unit = law.rate(u) * np.exp(u)
        y_per_u = 1 + np.exp(y) if law.escape else 1
        return -unit * law.z(u) / 2, unit * y_per_u * np.exp(self._log_h(y))

    def return_probability(self, y: FloatArray, y_start: FloatArray) -> FloatArray:
        """min(1, S(start) / S(y)): that a reverse path at y is yet to visit the start."""
        log_ratio = np.minimum(self.log_scale(y_start) - self.log_scale(y), 0)
        return np.where(y > y_start, np.exp(log_ratio), 1)

    def place_at(self, log_time: FloatArray) -> FloatArray:
        """The inverse of `log_time_at`, by Newton's method between two points of the table."""
        points, times = in_a_row(self.table.points), np.fmax.accumulate(in_a_row(self.log_time))
        index = np.searchsorted(times[1:-1], log_time)
        y = np.interp(log_time, times, points)
        for _ in range(3):
            step = (log_time - self.log_time_at(y)) * np.exp(-self._log_speed(y))
            y = np.fmin(np.fmax(y + step, points[index]), points[index + 1])
        return y

    def diffusion_of_log_time(self, log_time: FloatArray) -> FloatArray:
        y = self.place_at(log_time)
        return np.exp(self._log_diffusion(y) + 2 * self._log_speed(y))


def _log_escape_slope(table: Elements, growth: FloatArray) -> FloatArray:
    if growth[-1, -1] > -_LEAST_DECAY:
        return np.full_like(growth, -np.inf)
    mirrored = Elements(-table.edges[::-1], _POINTS)
    return -mirrored.log_relaxed(-growth[::-1, ::-1])[::-1, ::-1]


def _resolve_law(line: Line, low: float, high: float) -> FloatArray:
    """The edges of elements on which force and noise are polynomials."""
    y = line.survey
    change = np.maximum(
        np.abs(np.diff(line.log_diffusion)), np.abs(np.diff(np.arcsinh(line.growth)))
    )
    least = np.diff(y) / (_FIRST_WIDTH + _FIRST_SHARE * np.abs(y[1:]))
    count = np.append(0, np.cumsum(np.maximum(change / _FIRST_CHANGE, least)))
    first, last = np.interp([low, high], y, count)
    edges = np.interp(np.linspace(first, last, math.ceil(last - first) + 1), count, y)
    probed = [(low, high), (max(low, high - _PROBED_RANGE), high)]
    if line.escape:
        edges = np.union1d(edges, [LAST_EVALUATED])
        probed[1] = (max(low, -_PROBED_RANGE), _PROBED_RANGE)
    probes = np.concatenate([np.linspace(*ends, _PROBES) for ends in probed])
    log_a, g = line.log_diffusion_and_growth(probes)

    while True:
        table = Elements(edges, _POINTS)
        log_diffusion, growth = line.log_diffusion_and_growth(table.points)
        if len(broken := table.points[~np.isfinite(log_diffusion + growth)]):
            raise NotApplicable(
                f"At L = {np.exp(line.log_distance(broken[0])):.6g} the noise is 0, or the law is "
                "not finite. Correct it, or end paths before that with an escape."
            )
        rough = _any_rough(table, growth, log_diffusion)
        # A bump can hide between the points of an element that looks smooth.
        index = table.locate(probes)[0]
        if not rough.any():
            error = np.abs(table.interpolant(growth)(probes) - g) / _size(table, growth)[index]
            error += np.abs(table.interpolant(log_diffusion)(probes) - log_a) / (1 + np.abs(log_a))
            rough[index[error > 10 * _TOLERANCE]] = True
            probes, log_a, g = (values[rough[index]] for values in (probes, log_a, g))
        if len(edges := _refined(table, rough)) == len(table.edges):
            return edges


def _size(table: Elements, slope: FloatArray) -> FloatArray:
    """What the error of a slope counts against: itself, or that which changes its integral by 1."""
    return np.abs(slope).max(axis=1) + 1 / np.diff(table.edges)


def _any_rough(table: Elements, slope: FloatArray, *logarithms: FloatArray) -> BoolArray:
    errors = [table.roughness(slope) / _size(table, slope)]
    errors += [
        table.roughness(log) / (1 + np.ptp(log, axis=1) + 1e-5 * np.abs(log[:, 0]))
        for log in logarithms
    ]
    return np.asarray(~(np.max(errors, axis=0) < _TOLERANCE))


def _refined(table: Elements, rough: BoolArray) -> FloatArray:
    if len(table.edges) > _MOST_ELEMENTS:
        raise NotApplicable(
            "Force or noise changes too often along the way for the exact solver. Use a smaller "
            "tau or a nearer start, or simulate."
        )
    return split(table.edges, rough & (np.diff(table.edges) > _NARROWEST), _PARTS)
