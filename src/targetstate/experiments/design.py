"""One kind of experiment: its true law, and how it is filmed and analysed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from targetstate.keys import has_expressions
from targetstate.model.distributions import Parameter, distribution_of, from_plain
from targetstate.model.expression import Expression
from targetstate.simulation.camera import Camera

# The power law's parameter that may differ between tracks, for each curve.
FACTORS = {"force": "gamma", "noise": "D"}
TROUBLES = (
    *("force_grows", "force_fades", "noise_fades", "force_switches", "noise_switches", "stage"),
    *("plane", "space", "bleaching", "dim_spots", "wobble", "swaps", "few_survivors"),
    *("came_close", "link_radius", "stuck"),
)


@dataclass(frozen=True)
class Design:
    """The checked `settings` of a point of an experiment. docs/guides/analysis.md has the keys."""

    settings: Mapping[str, Any]
    trajectories: int
    frame_interval: float
    duration: float | None = None
    persistence: float | None = None
    groups: int = 0
    group_cv: float = 0.0
    shared_groups: bool = False
    counts: bool = False
    only_arrivals: bool = False
    random_length: bool = False
    troubles: list[str] = field(default_factory=list)
    rivals: list[str] = field(default_factory=list)
    options: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        names = {attribute.name for attribute in fields(cls)}
        return cls(settings, **{key: value for key, value in settings.items() if key in names})

    @property
    def versus(self) -> "Design | None":
        """The second condition."""
        return Design.of(self.settings["versus"]) if "versus" in self.settings else None

    @property
    def start(self) -> Parameter:
        return from_plain(self.settings["start"])

    @property
    def ends_at(self) -> Parameter | None:
        return from_plain(self.settings["ends_at"]) if "ends_at" in self.settings else None

    @property
    def frames(self) -> int:
        """The intervals between frames that fit into the record."""
        length = self.duration or self.settings["tau_max"]
        return math.floor(length / self.frame_interval * (1 + 1e-9))

    @property
    def camera(self) -> Camera:
        """Its frames are at fixed times, whenever the hit is."""
        return Camera.of({**self.settings, "hit_between_frames": True})

    def changes_in_time(self, role: str) -> bool:
        return "t" in self.curves[role].names - self.parameters.keys()

    @property
    def is_power_law(self) -> bool:
        return not has_expressions(self.settings)

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        given = self.settings.get("parameters")
        if self.is_power_law:
            given = {key: self.settings[key] or 0.0 for key in ("alpha", "beta", "gamma", "D")}
        return {name: from_plain(plain) for name, plain in (given or {}).items()}

    @cached_property
    def curves(self) -> dict[str, Expression]:
        """The true "force" and "noise"."""
        texts = {"force": "-gamma * L^alpha", "noise": "D * L^beta"}
        if not self.is_power_law:
            texts = {role: self.settings[role] for role in texts}
        return {role: Expression(role, text, self.parameters) for role, text in texts.items()}

    @property
    def law(self) -> str:
        return "; ".join(curve.text for curve in self.curves.values())

    @cached_property
    def means(self) -> dict[str, float]:
        """The mean of each parameter over the tracks."""
        return {
            name: float(value if isinstance(value, int | float) else value.mean_power(1))
            for name, value in self.parameters.items()
        }

    @property
    def typical_noise(self) -> float:
        """That of an average track at the median start, in the middle of the movie."""
        start = distribution_of(self.start).quantile(np.array([0.5])).astype(float)
        middle = self.frames * self.frame_interval / 2
        return float(self.curves["noise"](start, {"t": middle, **self.means})[0])

    @property
    def drawn(self) -> dict[str, Parameter]:
        """The parameters that differ between tracks."""
        return {
            name: value
            for name, value in self.parameters.items()
            if not distribution_of(value).is_fixed
        }
