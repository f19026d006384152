"""exp(A t) times some vectors, for a stiff generator A with a coupling of rank one.

    A = blocks + (w 1' - I) / T.

`blocks` has a block for each set of parameters, w has their probabilities, and T is the
persistence. The coupling would fill the matrix, so the sum over the sets is carried as further
unknowns, and the system stays sparse.

A step multiplies by Padé's approximant of the degrees 3 and 4, which is of order 7 and L-stable. As
partial fractions it takes two complex solutions. Steps double in length from time to time, and
other times are interpolated.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy import sparse
from scipy.sparse.linalg import splu

from targetstate.arrays import FloatArray

# A time is interpolated between so many steps.
_NEIGHBOURS = 10


def _partial_fractions() -> list[tuple[complex, complex]]:
    """Each pole with its residue, without their conjugates."""
    low, high = 3, 4

    def polynomial(degree: int, sign: int) -> Polynomial:
        terms = range(degree + 1)
        return Polynomial(
            [sign**k * math.comb(degree, k) / math.perm(low + high, k) for k in terms]
        )

    above, below = polynomial(low, 1), polynomial(high, -1)
    poles = [pole for pole in map(complex, below.roots()) if pole.imag > 0]
    return [(pole, complex(above(pole) / below.deriv()(pole))) for pole in poles]


class Generator:
    """d masses / dt = A masses. A state is a point within one of the blocks.

    Points come in elements of `element_size`, of which only the last touches the next element.
    """

    def __init__(
        self, blocks: Any, weights: FloatArray, persistence: float | None, element_size: int
    ) -> None:
        self.size = blocks.shape[0]
        matrix, identity, order = blocks, sparse.eye_array(self.size), np.arange(self.size)
        if persistence:
            count = self.size // len(weights)
            points, ones = sparse.eye_array(count), np.ones((1, len(weights)))
            spread, total = sparse.kron(weights[:, None], points), sparse.kron(ones, points)
            rows = [[blocks - identity / persistence, spread / persistence], [total, -points]]
            matrix, identity = sparse.block_array(rows), sparse.block_diag([identity, 0 * points])
            # The factors stay sparse if each element's inner points go first, then its sums, and
            # then the points that it shares with the element before (static condensation).
            element, place = np.divmod(np.arange(self.size + count) % count, element_size)
            is_sum = np.arange(len(place)) >= self.size
            is_shared = (place == element_size - 1) & ~is_sum
            order = np.lexsort((is_sum + 2 * is_shared, element + is_shared))
        self._matrix, self._identity = (
            sparse.csc_array(x)[order][:, order] for x in (matrix, identity)
        )
        self._rows = np.argsort(order)[: self.size]
        self._factors: dict[complex, Any] = {}

    def solve(self, shift: complex, columns: FloatArray, is_adjoint: bool = False) -> Any:
        """(A - shift)^-1 times the columns, or the same for the transpose of A."""
        if shift not in self._factors:
            # A step takes two factors. Those of earlier steps would only fill the memory.
            self._factors = dict(list(self._factors.items())[-1:])
            shifted = sparse.csc_array(self._matrix - shift * self._identity)
            self._factors[shift] = splu(shifted, permc_spec="NATURAL", diag_pivot_thresh=0)
        padded = np.zeros((self._matrix.shape[0], columns.shape[1]), type(shift), order="F")
        padded[self._rows] = columns
        return self._factors[shift].solve(padded, "T" if is_adjoint else "N")[self._rows]

    def evolved(
        self, columns: FloatArray, steps: FloatArray, is_adjoint: bool = False
    ) -> Iterator[FloatArray]:
        """The columns at the time 0, and after each of the steps."""
        fractions = _partial_fractions()
        yield columns
        for step in steps:
            first, second = (
                (2 * residue / step * self.solve(complex(pole / step), columns, is_adjoint)).real
                for pole, residue in fractions
            )
            columns = first + second
            yield columns


class TimeSteps:
    """From 0 to past the `last` time, with `count` of them in each doubling of the time.

    The `first` time lies so many steps in that the error of the earliest has faded.
    """

    def __init__(self, first: float, last: float, count: int) -> None:
        doublings = math.ceil(math.log2(last / first)) + 2
        lengths = first / (2 * count) * 2.0 ** np.append(0, np.arange(doublings + 1))
        lengths = np.repeat(np.insert(lengths, 0, lengths[[0, 0]]) / 2, count)
        times = np.append(0, np.cumsum(lengths))
        kept = int(np.searchsorted(times, last)) + _NEIGHBOURS // 2
        self.lengths, self.times = lengths[:kept], times[: kept + 1]

    def interpolation(self, times: FloatArray) -> FloatArray:
        """For each of these times a row of weights, by Lagrange's formula."""
        last = len(self.times) - _NEIGHBOURS
        first = np.clip(np.searchsorted(self.times, times) - _NEIGHBOURS // 2, 0, last)
        places = first[:, None] + np.arange(_NEIGHBOURS)
        known, is_other = self.times[places], ~np.eye(_NEIGHBOURS, dtype=bool)
        gaps = np.where(is_other, known[:, :, None] - known[:, None], 1)
        factors = np.where(is_other, (times[:, None] - known)[:, None] / gaps, 1)
        weights = np.zeros((len(times), len(self.times)))
        np.put_along_axis(weights, places, factors.prod(axis=2), axis=1)
        return weights
