"""The terms through which a track's covariates change its law."""

from typing import NamedTuple

import numpy as np

from targetstate.arrays import FloatArray

# A covariate is skewed if its median lies further than this share of the range from the middle.
_SKEWED = 0.15


class CovariateTerms(NamedTuple):
    """Term k is a function of the covariate in `column[k]`, and is 0 at its median.

    A term of `power` 0 is a line. The others bend it: they are powers of ln|x - origin|, which puts
    the median of a skewed covariate, such as a series of doses, in the middle of its range. Where
    the `origin` is NaN, they are the higher powers of x. Each is divided by its `scale`.
    """

    column: tuple[int, ...]
    power: tuple[int, ...]
    median: FloatArray
    origin: FloatArray
    scale: FloatArray

    @classmethod
    def of(cls, values: FloatArray, bends: list[int]) -> "CovariateTerms":
        """For tracks by covariates, with so many `bends` in each."""
        low, median, high = np.quantile(values, [0, 0.5, 1], axis=0)
        share = np.clip((median - low) / (high - low), 0.02, 0.98)
        is_skewed = np.abs(share - 0.5) > _SKEWED
        origin = low - (high - low) * share**2 / np.where(is_skewed, 1 - 2 * share, np.nan)
        terms = [(k, power) for k, count in enumerate(bends) for power in range(count + 1)]
        column, power = zip(*terms, strict=True)
        unscaled = cls(column, power, median, origin, np.ones(len(terms)))
        return unscaled._replace(scale=unscaled.at(values).std(axis=0))

    def at(self, values: FloatArray) -> FloatArray:
        """A row of terms for each row of covariates."""
        terms = []
        for k, power in zip(self.column, self.power, strict=True):
            x, median, origin = values[:, k], self.median[k], self.origin[k]
            if not power or np.isnan(origin):
                terms.append((x - median) ** (power + 1))
            else:
                terms.append(np.log(np.maximum((x - origin) / (median - origin), 1e-9)) ** power)
        return np.column_stack(terms) / self.scale
