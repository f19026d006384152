"""The array types that the stages pass to each other, and a way to thin an array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

# A table without pandas, whose import would double the cost of a small pipeline job.
Columns = dict[str, NDArray[Any]]


def spread_over(count: int, most: int) -> IntArray:
    """At most so many of `count` places, the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
