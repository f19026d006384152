"""Running sums from which moments and their standard errors follow, one block of tracks at a time.

The sums are of powers of the distance about a typical value (the shifted-data algorithm). Tracks
are the independent units, and no standard error assumes normality. For n tracks with deviations
x and y from their means, the sample covariance c has the variance

    (<x² y²> + (var x var y - (n - 2) c²) / (n - 1)) / n,

and a variance is the case x = y. The error of the CV follows by the delta method.
"""

from typing import Any

import numpy as np

from targetstate.arrays import Columns, FloatArray, IntArray

# Below this share of filled cells, sparse matrices multiply faster than dense ones.
_SPARSE_BELOW = 1 / 16


class _Origin:
    """A typical distance at each tau. Sums of powers taken about it neither cancel nor overflow."""

    def __init__(self, points: int) -> None:
        self.centre = np.full(points, np.nan)
        self.scale = np.ones(points)

    def deviations(self, point: IntArray, distance: FloatArray) -> FloatArray:
        """The distances about the origin, which the first block with samples at a tau sets."""
        if np.isnan(self.centre).any():
            count = np.bincount(point, minlength=len(self.centre))
            new = np.isnan(self.centre) & (count > 0)
            # Averaged about one of the samples, equal distances get a variance of exactly 0.
            sample = np.zeros(len(count))
            sample[point] = distance
            excess = np.bincount(point, distance - sample[point], len(count))
            self.centre[new] = sample[new] + excess[new] / count[new]
            self.scale[new] = np.where(self.centre[new], np.abs(self.centre[new]), 1.0)
        return (distance - self.centre[point]) / self.scale[point]

    def deviations_of_rows(self, distances: FloatArray) -> FloatArray:
        """The same for a matrix with a row for each track and a column for each tau."""
        if np.isnan(self.centre).any():
            self.deviations(np.indices(distances.shape)[1].ravel(), distances.ravel())
        x = distances - self.centre
        x /= self.scale
        return x


def _standard_error(
    n: FloatArray, covariance: FloatArray, variances: FloatArray, fourth: FloatArray
) -> FloatArray:
    """The error of a covariance, given var x var y as `variances` and <x² y²> as `fourth`."""
    squared = (fourth + (variances - (n - 2) * covariance**2) / (n - 1)) / n
    return np.sqrt(np.maximum(squared, 0))


class MomentSums:
    """The first four powers of the distance at each tau."""

    def __init__(self, tau: FloatArray, origin: _Origin | None = None) -> None:
        self._tau = tau
        self._origin = origin or _Origin(len(tau))
        self._powers = np.zeros((5, len(tau)))

    def add(self, point: IntArray, distance: FloatArray) -> None:
        """Add samples. `point` is the position of each one's tau."""
        x = self._origin.deviations(point, distance)
        square = x * x
        powers = None, x, square, square * x, square**2
        for total, power in zip(self._powers, powers, strict=True):
            total += np.bincount(point, power, len(total))

    def add_matrix(self, x: FloatArray, square: FloatArray) -> None:
        """Add deviations from the origin, with a row for each track and a column for each tau."""
        self._powers[0] += len(x)
        self._powers[1] += x.sum(axis=0)
        self._powers[2] += square.sum(axis=0)
        higher = square * x
        self._powers[3] += higher.sum(axis=0)
        self._powers[4] += np.square(square, out=higher).sum(axis=0)

    @np.errstate(divide="ignore", invalid="ignore")  # One track has no variance: NaN.
    def table(self) -> Columns:
        """A row for each tau at which some track is present."""
        present = self._powers[0] > 0
        n, scale = self._powers[0, present], self._origin.scale[present]
        offset, second, third, fourth = self._powers[1:, present] / n
        # Move the moments from the origin to the mean.
        fourth = fourth - 4 * offset * third + 6 * offset**2 * second - 3 * offset**4
        third = third - 3 * offset * second + 2 * offset**3
        variance = np.where(n > 1, np.maximum(second - offset**2, 0) * n / (n - 1), np.nan)
        variance_se = _standard_error(n, variance, variance**2, fourth)
        mean = self._origin.centre[present] / scale + offset
        cv = np.where(mean != 0, np.sqrt(variance) / mean, np.nan)
        # The delta method. Skew correlates the errors of the mean and the variance.
        relative = (variance_se / (2 * variance)) ** 2 + (cv**2 - third / (variance * mean)) / n
        return {
            "tau": self._tau[present],
            "n": n.astype(np.int64),
            "mean": mean * scale,
            "mean_se": np.sqrt(variance / n) * scale,
            "variance": variance * scale**2,
            "variance_se": variance_se * scale**2,
            "cv": cv,
            "cv_se": np.where(cv == 0, 0.0, np.abs(cv) * np.sqrt(np.maximum(relative, 0))),
        }


def _matrix(values: FloatArray, row: IntArray, point: IntArray, shape: tuple[int, int]) -> Any:
    """A row for each track and a column for each tau, with 0 where there is no sample."""
    if len(values) < _SPARSE_BELOW * shape[0] * shape[1]:
        from scipy.sparse import csr_array

        return csr_array((values, (row, point)), shape=shape)
    matrix = np.zeros(shape)
    matrix.ravel()[row * shape[1] + point] = values
    return matrix


class CovarianceSums:
    """Products of powers of the distance at each two tau, over the tracks present at both."""

    # The powers at tau and at tau'. The missing ones are the transposes of these.
    _POWERS = ((0, 0), (1, 0), (2, 0), (1, 1), (2, 1), (2, 2))

    def __init__(self, tau: FloatArray, origin: _Origin | None = None) -> None:
        self._tau = tau
        self._origin = origin or _Origin(len(tau))
        self._products = np.zeros((len(self._POWERS), len(tau), len(tau)))

    def add(self, row: IntArray, point: IntArray, distance: FloatArray) -> None:
        """Add whole tracks. `row` numbers them from 0, and `point` is the position of tau."""
        if not len(row):
            return
        shape = (int(row.max()) + 1, int(point.max()) + 1)
        x = _matrix(self._origin.deviations(point, distance), row, point, shape)
        is_full = len(row) == shape[0] * shape[1]
        present = None if is_full else _matrix(np.ones(len(row)), row, point, shape)
        self.add_matrix(x, x * x, present)

    def add_matrix(self, x: Any, square: Any, present: Any = None) -> None:
        """Add deviations from the origin. Unless all are there, `present` is 1 where one is."""
        powers, (tracks, points) = (present, x, square), x.shape
        for total, (first, second) in zip(self._products, self._POWERS, strict=True):
            if second == 0 and present is None:
                total[:points, :points] += powers[first].sum(axis=0)[:, None] if first else tracks
            else:
                product = powers[first].T @ powers[second]
                dense = product if isinstance(product, np.ndarray) else product.toarray()
                total[:points, :points] += dense

    @np.errstate(divide="ignore", invalid="ignore")  # Fewer than two tracks give NaN.
    def table(self) -> Columns:
        """The full square. Each factor is centred on its mean over the tracks present at both."""
        present = np.flatnonzero(np.diagonal(self._products[0]))
        n, *sums = self._products[:, present[:, None], present]
        x, xx, xy, xxy, xxyy = (total / n for total in sums)
        y, yy, xyy = x.T, xx.T, xxy.T
        bessel = np.where(n > 1, n / (n - 1), np.nan)
        covariance = (xy - x * y) * bessel
        variance = np.maximum(xx - x**2, 0) * bessel
        np.fill_diagonal(covariance, np.diagonal(variance))
        fourth = xxyy - 2 * (y * xxy + x * xyy) + (y**2 * xx + x**2 * yy)
        fourth += (x * y) * (4 * xy - 3 * (x * y))
        error = _standard_error(n, covariance, variance * variance.T, fourth)
        tau, scale = self._tau[present], self._origin.scale[present]
        return {
            "tau": np.repeat(tau, len(tau)),
            "tau_prime": np.tile(tau, len(tau)),
            "n": n.astype(np.int64).ravel(),
            "covariance": (covariance * np.outer(scale, scale)).ravel(),
            "covariance_se": (error * np.outer(scale, scale)).ravel(),
        }


class EnsembleSums:
    """The sums for `moments` and for `covariance`, about one origin."""

    def __init__(self, tau: FloatArray) -> None:
        self._origin = _Origin(len(tau))
        self.moments = MomentSums(tau, self._origin)
        self.covariance = CovarianceSums(tau, self._origin)

    def add(self, row: IntArray, point: IntArray, distance: FloatArray) -> None:
        self.moments.add(point, distance)
        self.covariance.add(row, point, distance)

    def add_rows(self, distances: FloatArray) -> None:
        """A quicker `add` for tracks that are present at every tau, one in each row."""
        if distances.shape[1] == 1:
            # NumPy would sum a single column in another order than `add`, and round differently.
            row = np.arange(len(distances))
            self.add(row, np.zeros_like(row), distances[:, 0])
            return
        x = self._origin.deviations_of_rows(distances)
        square = x * x
        self.moments.add_matrix(x, square)
        self.covariance.add_matrix(x, square)
