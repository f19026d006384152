"""Over which distances the smooth curves are power laws."""

import numpy as np

from targetstate.arrays import Columns

# A power law holds within this share, or within the band, over at least so many points.
_POWER_TOLERANCE, _FEWEST_POINTS = 0.1, 12


def power_law_range(table: Columns) -> tuple[float, float] | None:
    """The most points over which a power of L stays near each curve. A force of 0 is one."""
    distance = table["distance"]
    if not np.isfinite(table["noise"]).any():
        return None
    u = np.log(distance)

    def follows(name: str, sign: int, part: slice) -> bool:
        value, *ends = (sign * table[name + end][part] for end in ("", "_low", "_high"))
        known, slack = np.isfinite(value), np.abs(ends[1] - ends[0]) / 2
        x, value, slack = u[part][known], value[known], slack[known]
        if len(x) < 3 or (name == "force" and np.all(np.abs(value) <= slack)):
            return True
        if np.any(value <= 0):
            return False
        slack = np.maximum(slack, _POWER_TOLERANCE * value)
        line = np.polynomial.Polynomial.fit(x, np.log(value), 1, w=value / slack)
        return bool(np.all(np.abs(np.exp(line(x)) - value) <= slack))

    for length in range(len(u), _FEWEST_POINTS - 1, -3):
        for first in range(0, len(u) - length + 1, 3):
            part = slice(first, first + length)
            if follows("force", -1, part) and follows("noise", 1, part):
                return float(distance[first]), float(distance[first + length - 1])
    return None
