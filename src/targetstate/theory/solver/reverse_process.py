"""The reverse process of Eq. 2 for one subpopulation: all that the solver knows of a law.

A `Line` writes the law in y = ln L, or y = ln(L / (escape - L)) if it has an `escape`. Both
boundaries are then at infinity, and on the way to each a law turns into plain exponentials. The
generators of the forward and of the reverse process are

    a (d²/dy² - g d/dy)    and    a (d²/dy² + c d/dy),    c = 2 h - g,    h = s'/s.

Here a is the `diffusion`, g the `growth` of ln s' for the scale function s, and c the `pull`. The
second is Doob's h-transform of the first, by s. `ReverseProcess` tabulates it on elements that are
split until each function is a polynomial. Whatever can overflow is held as a logarithm.
"""

import math

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.errors import NotApplicable
from targetstate.model import Law, Model
from targetstate.theory.solver.elements import Elements, flatten, split

# Beyond this y, escape - L has lost too many digits, and the law continues as a power of it.
LAST_EVALUATED = 14.0
# The exponents of that power are known to this many decimals.
_EXPONENT_DECIMALS = 4
# One that is this close to 1 differs only through the law's next term.
_NEARLY = 2e-3
# A range of starts that ends at `escape` stops this share of it short.
_CLOSEST = 1e-12
# Where a law is first looked at. L² overflows beyond it. No point is a round L, where 0 / 0 may be.
_SURVEY = np.append(-np.geomspace(1e6, 701, 500), np.arange(-700, 354, 0.25) + 0.01 / math.pi)
# Beyond these, ln a and g leave no room for the factors that they are multiplied by.
_LARGEST_LOG_DIFFUSION, _LARGEST_GROWTH = 690, 1e250
# The last two values of y at which the law is evaluated. They give the power that continues it.
_LAST_TWO = np.array([LAST_EVALUATED - 1, LAST_EVALUATED])

# The points in an element, and the roughness that is allowed: well below the solver's tolerance.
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


class Line:
    """One subpopulation with noise, in y. `survey` spans all y that floating point can hold."""

    def __init__(self, law: Law) -> None:
        self.law, self.escape = law, law.escape
        log_a, g = self.log_diffusion_and_growth(_SURVEY)
        usable = (np.abs(log_a) < _LARGEST_LOG_DIFFUSION) & (np.abs(g) < _LARGEST_GROWTH)
        runs = np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2)
        if not len(runs):
            raise weak_noise_error()
        longest = slice(*runs[np.argmax(np.diff(runs))])
        self.survey, self.log_diffusion, self.growth = _SURVEY[longest], log_a[longest], g[longest]

    def coordinate(self, distance: FloatArray | float) -> FloatArray:
        if not self.escape:
            return np.log(distance)
        return np.log(distance) - np.log(np.maximum(self.escape - distance, _CLOSEST * self.escape))

    def log_distance(self, y: FloatArray) -> FloatArray:
        return math.log(self.escape) - np.logaddexp(0, -y) if self.escape else y

    def log_diffusion_and_growth(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        if not self.escape:
            return np.log(self.law.rate(y) / 2), 1 + self.law.z(y)
        u = self.log_distance(np.append(np.minimum(y, LAST_EVALUATED), _LAST_TWO))
        rate, z = self.law.rate(u), self.law.z(u)
        beyond = np.maximum(y - LAST_EVALUATED, 0)
        log_rate = np.log(rate[:-2]).reshape(y.shape) + _last_exponent(rate) * beyond
        # The derivative of ln L by y.
        log_slope = -np.logaddexp(0, y)
        force, exponent = z[:-2].reshape(y.shape), _last_exponent(z)
        if abs(exponent - 1) < _NEARLY:
            # The force keeps pace with the noise, and the limit of their ratio decides whether
            # paths escape. The rest of the law fades as escape - L, and must not stay in it.
            before, last = z[-2:] / (1 + np.exp(_LAST_TWO))
            rest = (before - last) / (math.e - 1)
            force = np.where(beyond > 0, last + rest * np.expm1(-beyond), force * np.exp(log_slope))
        else:
            force = force * np.exp(log_slope + exponent * beyond)
        return log_rate - math.log(2) - 2 * log_slope, 2 * np.exp(log_slope) - 1 + force


def _last_exponent(values: FloatArray) -> float:
    exponent = np.log(np.abs(values[-1] / values[-2]))
    return round(float(exponent), _EXPONENT_DECIMALS) if np.isfinite(exponent) else 0.0


def weak_noise_error() -> NotApplicable:
    return NotApplicable(
        "The noise is so weak that the paths differ by less than 1e-11 of their distance, which "
        "the exact solver cannot resolve. Use D = 0, or the paper's formulas."
    )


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
        self.line, edges = line, resolve_law(line, low, high)
        while True:
            table = self.table = Elements(edges, _POINTS)
            self.log_diffusion, growth = line.log_diffusion_and_growth(table.points)
            log_h = -table.log_solution(growth)
            self.pull = 2 * np.exp(log_h) - growth
            self.log_time_slope = table.log_solution(self.pull, -self.log_diffusion)
            self.log_time = table.log_solution(np.zeros_like(growth), self.log_time_slope)
            log_h_escape = log_escape_slope(table, growth) if line.escape else log_h - np.inf
            self.scale_slope = np.exp(log_h) + np.exp(log_h_escape)

            reached = self.log_time[:, 0] < log_times[1] + NEVER
            matters = self.log_time[:, -1] > log_times[0]
            rough = reached & any_rough(table, self.pull, self.log_time_slope, self.log_time)
            # With an escape, the chance of arriving depends on s all the way.
            rough_scale = any_rough(table, self.scale_slope, log_h)
            rough |= rough_scale if line.escape else reached & rough_scale
            if line.escape and np.isfinite(log_h_escape[0, 0]):
                rough |= any_rough(table, growth, log_h_escape)
            if len(edges := split_rough(table, rough & matters)) == len(table.edges):
                break
        self._log_h = table.interpolant(log_h)
        self.log_scale = table.interpolant(table.integral(self.scale_slope, y_start))
        self._log_odds = table.interpolant(log_h_escape - log_h)
        self._can_escape = bool(np.isfinite(log_h_escape[0, 0]))
        self.log_time_at = table.interpolant(self.log_time)
        self._log_speed = table.interpolant(self.log_time_slope - self.log_time)
        self._log_diffusion = table.interpolant(self.log_diffusion)

    def log_arrival(self, y_start: FloatArray) -> FloatArray:
        """ln of the chance 1 / (1 + S) that a forward path reaches the target."""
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

    def scale_slope_at(self, y: FloatArray) -> FloatArray:
        """From logarithms: behind a barrier, the slope spans many decades within an element."""
        return np.exp(self._log_h(y) - self.log_arrival(y))

    def log_time_spent(self, y: FloatArray) -> FloatArray:
        """ln of 1 / (a h). R is that times the density of a forward path's arrival after tau."""
        return -self._log_diffusion(y) - self._log_h(y)

    def return_probability(self, y: FloatArray, y_start: FloatArray) -> FloatArray:
        """min(1, S(start) / S(y)): that a reverse path at y is yet to visit the start."""
        log_ratio = np.minimum(self.log_scale(y_start) - self.log_scale(y), 0)
        return np.where(y > y_start, np.exp(log_ratio), 1)

    def place_at(self, log_time: FloatArray) -> FloatArray:
        """The inverse of `log_time_at`, by Newton's method between two points of the table."""
        points, times = flatten(self.table.points), np.fmax.accumulate(flatten(self.log_time))
        index = np.searchsorted(times[1:-1], log_time)
        y = np.interp(log_time, times, points)
        for _ in range(3):
            step = (log_time - self.log_time_at(y)) * np.exp(-self._log_speed(y))
            y = np.fmin(np.fmax(y + step, points[index]), points[index + 1])
        return y

    def diffusion_of_log_time(self, log_time: FloatArray) -> FloatArray:
        """The coefficient a for the coordinate ln T in place of y."""
        y = self.place_at(log_time)
        return np.exp(self._log_diffusion(y) + 2 * self._log_speed(y))


def log_escape_slope(table: Elements, growth: FloatArray) -> FloatArray:
    """ln(s' / (s(escape) - s)), which is ln h as seen from the other end."""
    if growth[-1, -1] > -_LEAST_DECAY:
        return np.full_like(growth, -np.inf)
    mirrored = Elements(-table.edges[::-1], _POINTS)
    return -mirrored.log_solution(-growth[::-1, ::-1])[::-1, ::-1]


def resolve_law(line: Line, low: float, high: float) -> FloatArray:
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
    # A power law has no narrow features.
    size = 1 if isinstance(line.law, Model) else _PROBES
    probes = np.concatenate([np.linspace(*ends, size) for ends in probed])
    log_a, g = line.log_diffusion_and_growth(probes)

    while True:
        table = Elements(edges, _POINTS)
        log_diffusion, growth = line.log_diffusion_and_growth(table.points)
        if len(broken := table.points[~np.isfinite(log_diffusion + growth)]):
            raise NotApplicable(
                f"At L = {np.exp(line.log_distance(broken[0])):.6g} the noise is 0, or the law is "
                "not finite. Correct it, or end paths before that with an escape."
            )
        rough = any_rough(table, growth, log_diffusion)
        # A bump can hide between the points of an element that looks smooth.
        index = table.locate(probes)[0]
        if not rough.any():
            scale = _error_scale(table, growth)[index]
            error = np.abs(table.interpolant(growth)(probes) - g) / scale
            error += np.abs(table.interpolant(log_diffusion)(probes) - log_a) / (1 + np.abs(log_a))
            rough[index[error > 10 * _TOLERANCE]] = True
            probes, log_a, g = (values[rough[index]] for values in (probes, log_a, g))
        if len(edges := split_rough(table, rough)) == len(table.edges):
            return edges


def _error_scale(table: Elements, slope: FloatArray) -> FloatArray:
    """What the error of a slope counts against: itself, or that which changes its integral by 1."""
    return np.abs(slope).max(axis=1) + 1 / np.diff(table.edges)


def any_rough(table: Elements, slope: FloatArray, *logarithms: FloatArray) -> BoolArray:
    errors = [table.roughness(slope) / _error_scale(table, slope)]
    errors += [
        table.roughness(log) / (1 + np.ptp(log, axis=1) + 1e-5 * np.abs(log[:, 0]))
        for log in logarithms
    ]
    return np.asarray(~(np.max(errors, axis=0) < _TOLERANCE))


def split_rough(table: Elements, rough: BoolArray) -> FloatArray:
    if len(table.edges) > _MOST_ELEMENTS:
        raise NotApplicable(
            "Force or noise changes too often along the way for the exact solver. Use a smaller "
            "tau or a nearer start, or simulate."
        )
    return split(table.edges, rough & (np.diff(table.edges) > _NARROWEST), _PARTS)
