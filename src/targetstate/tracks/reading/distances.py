"""From a row's coordinates to the value that is analysed: a distance."""

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.tracks.reading.options import ReadOptions


def distance(axes: dict[str, FloatArray], options: ReadOptions) -> FloatArray:
    """It is missing where any of the `axes` is. Those are named "position 0", "partner 0", ..."""
    numbers = range(len(options.position))
    other = options.target_point or [axes[f"partner {n}"] for n in numbers]
    return np.sqrt(sum((axes[f"position {n}"] - other[n]) ** 2 for n in numbers))
