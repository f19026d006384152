"""Functions on a line that are a polynomial on each of its elements: spectral elements.

Interpolation, integrals and linear differential equations then converge faster than any power of
the number of points, wherever the function is smooth within the elements.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import legvander

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.polynomials import lobatto, unit_rule

# From this decay over half an element on, a linear equation is stiff.
_STIFF = 2


class Elements:
    """A function is held as its values at `points`: a row of Lobatto points for each element."""

    def __init__(self, edges: FloatArray, size: int) -> None:
        self.edges, self.basis = edges, lobatto(size)
        self._half = np.diff(edges)[:, None] / 2
        self.points = edges[:-1, None] + self._half * (self.basis.points + 1)
        self.weights = self._half * self.basis.weights

    def locate(self, x: FloatArray) -> tuple[IntArray, FloatArray]:
        """The element of each x, and the place in it from -1 to 1. Both stop at the ends."""
        index = np.searchsorted(self.edges[1:-1], x)
        return index, np.clip((x - self.edges[index]) / self._half[index, 0] - 1, -1, 1)

    def interpolant(self, values: FloatArray) -> Callable[[FloatArray], FloatArray]:
        """The function with these values at `points`."""
        series = (values - values[:, :1]) @ self.basis.to_series
        powers = (series @ self.basis.series_to_powers).T[::-1].copy()

        def at(x: FloatArray) -> FloatArray:
            index, place = self.locate(x)
            total = np.zeros_like(place)
            for coefficients in powers:
                total = total * place + coefficients[index]
            return values[index, 0] + total

        return at

    def roughness(self, values: FloatArray) -> FloatArray:
        """For each element the last two Legendre coefficients, which estimate the error."""
        return np.abs((values - values[:, :1]) @ self.basis.to_series[:, -2:]).sum(axis=1)

    def derivative(self, values: FloatArray) -> FloatArray:
        return (values - values[:, :1]) @ self.basis.derivative.T / self._half

    def integral(self, values: FloatArray, origin: float) -> FloatArray:
        """The running integral, which is 0 near `origin` and so keeps its digits there."""
        within = self._half * values @ self.basis.integral
        whole, first = within[:, -1], int(self.locate(np.array(origin))[0])
        before, after = -np.cumsum(whole[:first][::-1])[::-1], np.cumsum(whole[first:-1])
        return np.concatenate([before, [0], after])[:, None] + within

    def log_solution(self, rate: FloatArray, log_source: FloatArray | float = 0.0) -> FloatArray:
        """ln r, where r' = source - rate r, and r / source is steady at the first point.

        The rate may have any size and sign, and r may be far beyond floating point. An element is
        solved with the integrating factor, or by collocation where the equation is stiff.
        """
        basis, log_source = self.basis, log_source + np.zeros_like(rate)
        decay = self._half * rate @ basis.integral
        # What an element adds to r, over the source, obeys added' = 1 - speed added.
        speed = self._half * rate + log_source @ basis.derivative.T
        exponent = decay + log_source - log_source[:, :1]
        top = exponent.max(axis=1, keepdims=True)
        log_added = np.log(np.abs(np.exp(exponent - top) @ basis.integral)) + top - exponent
        # A stiff equation has one smooth solution. The others differ by a known exponential.
        stiff = (speed.min(axis=1) > _STIFF) | (speed.max(axis=1) < -_STIFF)
        system = basis.derivative + speed[stiff, :, None] * np.eye(basis.size)
        smooth = np.linalg.solve(system, np.ones((*system.shape[:2], 1)))[..., 0]
        low = np.minimum(exponent[stiff], 0)
        added = smooth * np.exp(low) - smooth[:, :1] * np.exp(low - exponent[stiff])
        log_added[stiff] = np.log(np.abs(added)) - low

        log_added += np.log(self._half) + log_source
        first = [np.log(self._half[0, 0] / abs(speed[0, 0])) + log_source[0, 0]]
        for lost, gained in zip(decay[:-1, -1], log_added[:-1, -1], strict=True):
            first.append(np.logaddexp(first[-1] - lost, gained))
        return np.logaddexp(np.array(first)[:, None] - decay, log_added)

    def rule(self, breaks: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For each row of `breaks`, a Gauss rule whose pieces end at them and at the edges."""
        edges = np.broadcast_to(self.edges, (*breaks.shape[:-1], len(self.edges)))
        ends = np.sort(np.append(edges, np.clip(breaks, *self.edges[[0, -1]]), axis=-1))[..., None]
        (points, weights), widths = unit_rule(self.basis.size), np.diff(ends, axis=-2)
        shape = (*breaks.shape[:-1], -1)
        x = ends[..., :-1, :] + widths * points
        return x.reshape(shape), (widths * weights).reshape(shape)

    def deposit(self, x: FloatArray, amounts: FloatArray) -> FloatArray:
        """For each row of `amounts` at x, those at `points` that integrate polynomials alike."""
        return self.deposit_in(np.arange(len(amounts))[:, None], len(amounts), x, amounts)

    def deposit_in(
        self, row: IntArray, rows: int, x: FloatArray, amounts: FloatArray
    ) -> FloatArray:
        """As `deposit`, where each amount has its own `row` among so many."""
        (index, place), (count, size) = self.locate(x), self.points.shape
        slots = (index + count * row).ravel()
        series = [
            np.bincount(slots, (amounts * polynomial).ravel(), rows * count)
            for polynomial in np.moveaxis(legvander(place, size - 1), -1, 0)
        ]
        return (np.transpose(series) @ self.basis.to_series.T).reshape(rows, -1)


def flatten(values: FloatArray) -> FloatArray:
    """The values at `points`, with each edge only once."""
    return np.append(values[:, :-1], values[-1, -1])


def split(edges: FloatArray, which: BoolArray, parts: int) -> FloatArray:
    """The edges after the elements `which` are cut into equal parts."""
    return np.union1d(edges, np.linspace(edges[:-1][which], edges[1:][which], parts + 1)[1:-1])
