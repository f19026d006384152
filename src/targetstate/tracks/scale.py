"""How the distance L from the target relates to what the user measured."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.tracks.calendars import Calendar

# The power of a root, by the name of its transform.
_ROOTS = {None: 1, "sqrt": 2, "cbrt": 3}
# Seen from the target, the centre of a radius is never nearer than this share of the way to it.
_CENTRE = 0.05


@dataclass(frozen=True)
class Scale:
    """The value, after its `transform`, is target + sign L.

    Where each track has a target of its own, `target` is their median. If the value is a radius,
    `sideways` is the noise across it over that along it: 1 in a plane and 2 in space, if the motion
    has no preferred direction. It `is_anisotropic` if the axes differ in their noise. Each of the
    `conditions` has a scale of its own. Times that were read from dates have a `calendar`.
    """

    time_label: str = "time"
    value_label: str = "value"
    transform: str | None = None
    target: float = 0.0
    sign: int = 1
    sideways: float = 0.0
    is_anisotropic: bool = False
    conditions: "Mapping[str, Scale]" = field(default_factory=dict)
    calendar: Calendar | None = None

    @property
    def measured(self) -> str:
        """The name of the value before its transform."""
        return (
            self.value_label[len(self.transform) + 1 : -1] if self.transform else self.value_label
        )

    def room(self, distance: FloatArray) -> FloatArray:
        """The drift in L, for each unit of D, that comes from there being more room further out.

        A radius r drifts at sideways D / (2 r). For y = g(r), that is sideways D / (2 r g'(r)).
        """
        if not self.sideways or self.transform == "log":
            return np.full(len(distance), self.sign * self.sideways / 2)
        least = _CENTRE * self.target if self.sign < 0 else 1e-300
        value = np.maximum(self.target + self.sign * distance, least)
        return self.sign * self.sideways * _ROOTS[self.transform] / (2 * value)
