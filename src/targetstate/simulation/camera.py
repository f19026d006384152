"""What a camera makes of the true path L(t). It passes through these, in order:

1. Motion blur: a frame at t holds the mean of L over the exposure from t - e to t.
2. A moving average over `smoothing` frames.
3. Binomial sampling of `depth` copies, a normal error, and rounding.
4. The loss of frames.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from targetstate.arguments import finite_number, true_or_false, whole_number
from targetstate.arrays import Columns, FloatArray
from targetstate.errors import InputError
from targetstate.model import Law
from targetstate.model.distributions import Parameter, distribution_of

# Where an exposure is averaged, a frame has so many instants. That is right to 1% of the noise.
_TICKS = 20
MOST_SMOOTHING, MOST_DEPTH = 1000, 10**9


@dataclass(frozen=True)
class Camera:
    """The keys of `keys.CAMERA`, which `simulate` describes."""

    inertia: float = 0.0
    hit_between_frames: bool = False
    unseen_crossings: bool = False
    exposure: float = 0.0
    smoothing: int = 1
    depth: int = 0
    error: float = 0.0
    rounding: float = 0.0
    lost_frames: float = 0.0

    def __post_init__(self) -> None:
        for name in ("inertia", "exposure", "error", "rounding", "lost_frames"):
            if (value := finite_number(name, getattr(self, name))) < 0:
                raise InputError(f"{name} cannot be negative, but is {value:g}.")
            object.__setattr__(self, name, value)
        for name, least, most in (("smoothing", 1, MOST_SMOOTHING), ("depth", 0, MOST_DEPTH)):
            if (count := whole_number(name, getattr(self, name), least)) > most:
                raise InputError(f"{name} must be at most {most:,}, not {count:,}.")
            object.__setattr__(self, name, count)
        true_or_false("unseen_crossings", self.unseen_crossings)
        if self.lost_frames >= 1:
            raise InputError(f"lost_frames is a share, below 1, and not {self.lost_frames:g}.")

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        given = (field.name for field in fields(cls) if settings.get(field.name) is not None)
        return cls(**{name: settings[name] for name in given})

    def check(
        self, law: Law, start: Parameter, interval: float, called: str = "frame_interval"
    ) -> None:
        """That it suits the law, the start, and frames that are this `interval` apart."""
        if self.exposure > interval * (1 + 1e-9):
            raise InputError(
                f"exposure is a time, and {self.exposure:g} is longer than the {called} of "
                f"{interval:g}. Shorten it, or take fewer frames."
            )
        if self.depth and distribution_of(start).quantile(np.array([0.5]))[0] > 1:
            raise InputError(
                "depth is for frequencies, from 0 to 1, and the start is beyond that. "
                "Lower start, or remove depth."
            )
        if law.counts and (self.inertia or self.unseen_crossings):
            raise InputError("counts have no inertia and no unseen_crossings. Remove one.")
        if self.unseen_crossings and not law.duration:
            raise InputError(
                "unseen_crossings needs a look at every frame of a path's life. Add duration."
            )

    @property
    def ticks(self) -> int:
        """The instants that are simulated in each frame."""
        return _TICKS if self.exposure else 1

    @property
    def averages(self) -> bool:
        return bool(self.exposure) or self.smoothing > 1

    def averaged(self, values: FloatArray, interval: float) -> FloatArray:
        """From a row of instants for each path to a row of frames. The target is not blurred.

        A row begins at a frame, which is lost if others are averaged into it.
        """
        if self.exposure:
            # The trapezoid rule gives the weights, from the earliest tick of a frame to its last.
            open_ticks = self.exposure / interval * _TICKS
            part = np.clip(open_ticks - np.arange(_TICKS)[::-1], 0, 1)
            weights = np.append(part**2 / 2, 0) + np.append(0, part - part**2 / 2)
            frames = sliding_window_view(values, _TICKS + 1, axis=1)[:, ::_TICKS]
            mean = np.sum(frames[..., weights > 0] * weights[weights > 0], axis=-1) / open_ticks
            values = np.where(frames[..., -1] <= 0, frames[..., -1], mean)
        windows = sliding_window_view(values, self.smoothing, axis=1)
        return np.where(windows[..., -1] <= 0, windows[..., -1], windows.mean(axis=-1))

    def measured(self, samples: Columns, random: Generator) -> Columns:
        """Whole tracks as they are read. An arrival has no error, and a last frame is not lost."""
        if not (self.depth or self.error or self.rounding or self.lost_frames):
            return samples
        # With a generator for each, more tracks leave the earlier ones as they are.
        of_depth, of_error, of_losses = random.spawn(3)
        value, track = samples["value"], samples["track"]
        is_away = value > 0
        if self.depth and np.any(value > 1):
            raise InputError(
                f"depth is for frequencies, from 0 to 1, and a path reaches {value.max():.3g}. "
                "End paths with an escape of 1, or remove depth."
            )
        if self.depth:
            value = of_depth.binomial(self.depth, value.clip(min=0)) / self.depth
        value = value + is_away * self.error * of_error.standard_normal(len(value))
        if self.rounding:
            value = self.rounding * np.rint(value / self.rounding)
        is_last = np.diff(track, append=-1) != 0
        kept = is_last | (of_losses.random(len(value)) >= self.lost_frames)
        return {name: column[kept] for name, column in (samples | {"value": value}).items()}
