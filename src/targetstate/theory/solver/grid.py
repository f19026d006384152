"""The elements that the density is solved on: where they lie, and when they move.

A grid at rest can fit every well, barrier and kink of a law. But weak noise keeps the paths in a
narrow pulse, which would need elements all along its way. So the grid first follows the pulse, and
comes to rest as soon as the remaining way is short enough. Mostly that is from the beginning.

The constants here shape the grid and the steps. A poor value costs refinement, not accuracy. All
are tuned for quick convergence in the surveys of benchmarks/exact_solver.py.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from targetstate.arrays import FloatArray, IntArray
from targetstate.errors import NotApplicable
from targetstate.theory.solver.elements import Elements, split
from targetstate.theory.solver.window import Window

# An element at rest spans at most this phase of any wave that reaches it, and this many e-folds of
# the density. A wave counts less as it fades, by the power 1 / _ORDER.
_PHASE, _FOLDS, _ORDER = 4.5, 4, 8
# Before the first tau, a change in L counts for this much.
_LEAST_WEIGHT = 0.01
# All changes in L² count for at most so many e-folds, which beta = 1.9 reaches.
_MOST_FOLDS = 220
# A well is felt this far up its inner flank beyond the height of its outer one, in the potential.
_WELL_MARGIN = 10
# A boundary layer gets an element of this many of its e-folds, unless that is below this share of
# the element around it, and so too thin to matter.
_LAYER, _THINNEST_LAYER = 7, 1e-5
# The most points of a grid at rest. The memory grows as their square.
_MOST_POINTS = 2600
# A grid that had to move rests once it needs this few elements, or this multiple of those that the
# paths cover at one time.
_FEW, _SPARE = 12, 1.5
# The moving elements gather this far up the steep outer flank of a skewed pulse, over this share of
# that flank. Further out each is at most exp(_GROWTH) times as wide as the last.
_FOCUS, _FOCUS_WIDTH, _GROWTH = 0.3, 0.6, 0.9
_LEAST_MOVING, _MOST_MOVING = 5, 12
# The rear of the grid closes in on the pulse no faster than as this power of tau.
_FASTEST_SHRINKING = 4
# The spacing, in ln tau, at which the window's change is measured.
_SURVEY_STEP = 0.05
# How much a change in the logarithm of the window's width counts towards a step, and one in that of
# the noise, against 1 for ln tau.
_WIDTH_WEIGHT, _NOISE_WEIGHT = 3, 1


@dataclass(frozen=True, eq=False)
class Grid:
    """Elements at one time. `coordinate` takes y to theirs, and `y` holds it for their points."""

    elements: Elements
    y: FloatArray
    coordinate: Callable[[FloatArray], FloatArray] = np.asarray


class Layout:
    """The grid moves from the window's beginning until `rest`, which is -inf if it never does.

    Times are logarithms in the window's unit. The moving grid lies in ln(T / tau), where the drift
    is known exactly however weak the noise is. The grid at rest lies in y.
    """

    def __init__(self, window: Window, points: int, most_at_rest: int) -> None:
        self.window, self.points = window, points
        self._count = _elements_needed(window)
        # Paths set out where the time that this saves no longer matters.
        earliest = window.log_time_with_spread(window.first_spread * math.exp(-0.75 * window.depth))
        self._rear = min(earliest, float(window.rear(np.log(window.first))))
        self.rest = -math.inf

        def count(log_time: FloatArray | float) -> FloatArray:
            return np.asarray(np.interp(log_time, window.log_time, self._count))

        total = self._count[window.last]
        if total - count(self._rear) > most_at_rest:
            times = self._survey(0.0)
            behind = count(window.rear(times))
            covered = np.max(np.minimum(count(window.front(times)), total) - behind)
            most = max(_FEW, _SPARE * covered)
            if total - behind[0] > most:
                self.rest = float(np.interp(total - most, np.maximum.accumulate(behind), times))
                self._rear = float(window.rear(np.array(self.rest)))

    @cached_property
    def _flanks(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Times, and the logarithms of how far the moving grid then reaches back and ahead."""
        times = self._survey(self.rest)
        back, ahead = np.log([times - self.window.rear(times), self.window.front(times) - times])
        ramp = _FASTEST_SHRINKING * times
        return times, np.maximum.accumulate(back + ramp) - ramp, ahead

    def moving_edges(self, log_tau: FloatArray) -> FloatArray:
        """A row of edges for each time. They are at focus + width sinh(t), for even steps of t."""
        times, *logs = self._flanks
        back, ahead = (np.exp(np.interp(log_tau, times, log)) for log in logs)
        focus, width = _FOCUS * ahead * np.maximum(1 - ahead / back, 0), _FOCUS_WIDTH * ahead
        ends = np.arcsinh((np.array([-back, ahead]) - focus) / width)
        # For a long rear, t spans about this much.
        span = np.max(logs[0] - logs[1]) + 2
        count = int(np.clip(np.ceil(span / _GROWTH), _LEAST_MOVING, _MOST_MOVING))
        return (focus + width * np.sinh(np.linspace(ends[0], ends[1], count + 1))).T

    def moving(self, log_tau: FloatArray) -> list[Grid]:
        """The moving grid at each of these times."""
        process, shifts = self.window.process, log_tau + math.log(self.window.unit)
        elements = [Elements(edges, self.points) for edges in self.moving_edges(log_tau)]
        y = process.place_at(np.array([now.points for now in elements]) + shifts[:, None, None])

        def coordinate(shift: float) -> Callable[[FloatArray], FloatArray]:
            return lambda y: process.log_time_at(y) - shift

        return list(map(Grid, elements, y, map(coordinate, shifts)))

    def resting(self) -> Grid:
        """The grid at rest: even in the elements needed, then split where it misses the law."""
        window = self.window
        low = window.place(np.array(self._rear))
        first, last = np.interp(low, window.y, self._count), self._count[window.last]
        if (last - first) * self.points < _MOST_POINTS:
            steps = np.linspace(first, last, max(math.ceil(last - first), 2) + 1)
            edges = _with_layers(window, np.interp(steps, self._count, window.y))
            while (len(edges) - 1) * self.points < _MOST_POINTS:
                elements = Elements(edges, self.points)
                if not (rough := _misfit(window, elements) > math.exp(-window.depth / 2)).any():
                    return Grid(elements, elements.points)
                edges = split(edges, rough, 2)
        raise NotApplicable(
            "The paths meet more wells, barriers or kinks than the exact solver's grid can hold. "
            "Use a smaller tau, a nearer start or more noise, or simulate."
        )

    def step_times(
        self, log_tau: FloatArray, step: float, splits: int
    ) -> tuple[FloatArray, FloatArray, IntArray]:
        """The ends of all steps, how much the window changes in each, and where `log_tau` are."""
        window, fine = self.window, np.union1d(self._survey(log_tau[-1]), log_tau)
        edges = self.moving_edges(fine)
        noise = np.interp(fine, window.log_time, np.log(window.wait / window.time))
        logs = [fine, _WIDTH_WEIGHT * np.log(edges[:, -1] - edges[:, 0]), _NOISE_WEIGHT * noise]
        progress = np.append(0, np.cumsum(np.abs(np.diff(logs)).max(axis=0)))

        ends = np.interp(np.append(fine[0], log_tau), fine, progress)
        outputs = np.cumsum(np.maximum(np.ceil(np.diff(ends) / step), 1).astype(np.int64))
        wanted = np.interp(np.arange(outputs[-1] + 1), np.append(0, outputs), ends)
        # The column that is added at each tau relaxes quickly at first.
        after = outputs[:-1, None]
        extra = wanted[after] + np.diff(wanted)[after] / 2.0 ** np.arange(splits, 0, -1)
        wanted = np.insert(wanted, np.repeat(after + 1, splits), extra.ravel())
        outputs += splits * np.arange(len(outputs))
        times = np.interp(wanted, progress, fine)
        times[outputs] = log_tau
        return times, np.diff(wanted), outputs

    def _survey(self, end: float) -> FloatArray:
        beginning, known = self.window.beginning, self.window.log_time
        even = np.append(np.arange(beginning, end, _SURVEY_STEP), end)
        return np.union1d(even, known[(known > beginning) & (known < end)])


def _elements_needed(window: Window) -> FloatArray:
    """How many elements at rest it takes to get to each point of the table."""
    # The density is a sum of waves exp(i rate tau), and each fades on its way out.
    rates = 1j * window.rates(window.first_spread)
    exponent = rates * window.time_integral(2 / (1 + np.sqrt(1 + 4 * rates * window.wait)))
    # Those that are gone by the first tau never matter.
    at_first = min(int(np.searchsorted(window.time, window.first)), window.last)
    faded = np.maximum(exponent.real[:, 1:], exponent.real[:, at_first, None])
    waves = np.max(np.abs(np.diff(exponent)) * np.exp(-faded / _ORDER), axis=0)

    # In a well the density follows the potential, and elsewhere the time that paths spend.
    against = (window.pull < 0) & (window.y <= window.y[window.last])
    lowest_ahead = np.minimum.accumulate(np.where(against, window.potential, np.inf)[::-1])[::-1]
    in_well = window.potential[1:] > lowest_ahead[:-1] - _WELL_MARGIN
    logs = np.abs(np.diff([window.potential, window.log_diffusion, window.log_time_slope]))
    # Where paths are recorded, so must the density times L² be resolved.
    squared = 2 * np.diff(window.process.line.log_distance(window.y))
    squared *= np.maximum(window.time[1:] > window.first, _LEAST_WEIGHT)
    squared /= max(squared[: window.last].sum() / _MOST_FOLDS, 1)
    folds = np.max([in_well * logs[0], logs[1], logs[2], squared], axis=0)
    return np.append(0, np.cumsum(np.maximum(waves / _PHASE, folds / _FOLDS)))


def _with_layers(window: Window, edges: FloatArray) -> FloatArray:
    """Adds edges for two layers: before the outflow, and where paths beyond the start drop out."""
    process, start = window.process, window.y_start
    slope = process.table.interpolant(process.scale_slope)(np.array([start, edges[-1]]))
    for y in (start, start + _LAYER / slope[0], edges[-1] - _LAYER / slope[1]):
        place = np.interp(y, edges, np.arange(len(edges)))
        if abs(place - np.round(place)) > _THINNEST_LAYER:
            edges = np.insert(edges, math.ceil(place), y)
    return edges


def _misfit(window: Window, elements: Elements) -> FloatArray:
    """By how much each element's polynomials miss the law, as a share of the paths' spread."""
    process, table = window.process, window.process.table
    inside = (window.y > elements.edges[0]) & (window.y < elements.edges[-1])
    y, spread = window.y[inside], window.spread[inside]
    index, widths = elements.locate(y)[0], np.gradient(window.y)[inside]

    def missed(values: FloatArray, known: FloatArray) -> FloatArray:
        fitted = elements.interpolant(table.interpolant(values)(elements.points))
        return np.abs(fitted(y) - known[inside])

    def total(values: FloatArray) -> FloatArray:
        return np.bincount(index, values, len(elements.points)).astype(np.float64)

    error = missed(process.log_diffusion, window.log_diffusion)
    error += missed(process.log_time_slope, window.log_time_slope)
    error *= np.maximum(np.gradient(window.time)[inside] / spread, widths)
    potential = 1 + total(widths * np.abs(window.pull[inside]))[index]
    error += widths * missed(process.pull, window.pull) / potential
    return total(error * np.minimum(spread / window.first_spread, 1))
