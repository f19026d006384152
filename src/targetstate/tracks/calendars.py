"""Times that were read from dates. Each file has its own unit and its own first date."""

from typing import NamedTuple

import numpy as np

from targetstate.arrays import FloatArray

_SECONDS = {"seconds": 1.0, "days": 86_400.0}
_MONTHS = {"months": 1, "years": 12}
# Months are counted for a thousand years each way.
_COUNTED = np.arange(-12_000, 12_001)


class Calendar(NamedTuple):
    """Time counts in the `unit` from the `origin`, which is in seconds since 1970."""

    unit: str
    origin: float

    def converted(self, time: FloatArray, other: "Calendar") -> FloatArray:
        """These times of this calendar, as times of the other."""
        if self.unit in _SECONDS:
            seconds = self.origin + time * _SECONDS[self.unit]
        else:
            seconds = np.interp(time * _MONTHS[self.unit], _COUNTED, self._months())
        if other.unit in _SECONDS:
            return (seconds - other.origin) / _SECONDS[other.unit]
        return np.interp(seconds, other._months(), _COUNTED) / _MONTHS[other.unit]

    def _months(self) -> FloatArray:
        """When each month since the origin begins, in seconds since 1970."""
        first = np.datetime64(int(self.origin), "s").astype("datetime64[M]")
        begins = (first + _COUNTED).astype("datetime64[s]").astype(float)
        return np.asarray(begins + self.origin - begins[len(begins) // 2])
