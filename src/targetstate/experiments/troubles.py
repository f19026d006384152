"""What real experiments add to a law, and what could pass for a force or a spread.

A trouble of the motion changes each track's law from frame to frame. One of the camera changes the
samples. Their sizes are in units of a typical step, so they suit any law.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.random import Generator

from targetstate.arrays import Columns, FloatArray
from targetstate.experiments.design import FACTORS, Design
from targetstate.model import Law
from targetstate.model.distributions import to_plain
from targetstate.model.ensemble import model_of

# Over the whole movie, a trend changes the logarithm of the force or the noise by this.
_TRENDS = {
    "force_grows": ("force", 0.9),
    "force_fades": ("force", -0.7),
    "noise_fades": ("noise", -0.9),
}
# A track that switches is this share above or below the law, and stays so for this many frames.
_SWING, _DWELL = 0.6, 15
# The stage adds this share to the noise at the median start.
STAGE_SHARE = 0.15
_DIMENSIONS = {"plane": 2, "space": 3}
# The radius of the disc or the sphere that is the target in a plane or in space.
RADIUS = 1.0
# The parameters that change from frame to frame, with the values at which they do nothing.
_COURSE = {"_force": 1.0, "_noise": 1.0, "_velocity": 0.0}


def trend(design: Design, role: str, time: FloatArray) -> FloatArray:
    """The factor on the "force" or the "noise". It is 1 in the middle of the movie."""
    rate = sum(x for name, (of, x) in _TRENDS.items() if of == role and name in design.troubles)
    return np.exp(rate * (time / (design.frames * design.frame_interval) - 0.5))


def dimensions(design: Design) -> int:
    return max(_DIMENSIONS.get(name, 1) for name in (*design.troubles, ""))


def troubled_law(design: Design) -> Law:
    """The design's law, with the three parameters of `course` and the drift of geometry."""
    of_force, of_noise, velocity = _COURSE
    force, noise = (curve.text for curve in design.curves.values())
    force, noise = f"{of_force} * ({force}) + {velocity}", f"{of_noise} * ({noise})"
    if sideways := dimensions(design) - 1:
        # A radius r drifts by D / (2 r) for each direction across it.
        force += f" + {sideways / 2} * {noise} / (L + {RADIUS})"
    parameters = {name: to_plain(value) for name, value in design.parameters.items()}
    law = {"force": force, "noise": noise, "parameters": parameters | _COURSE}
    return model_of({**design.settings, **law})


def course(design: Design, strengths: FloatArray, random: Generator) -> Columns:
    """By track and frame: the factors on the force and on the noise, and an added velocity.

    `strengths` has each track's lasting factors.
    """
    shape = design.frames, design.trajectories
    middles = (np.arange(design.frames)[:, None] + 0.5) * design.frame_interval
    found = np.zeros((3, *shape))
    for row, role in enumerate(FACTORS):
        found[row] = trend(design, role, middles)
        if f"{role}_switches" in design.troubles:
            flips = random.integers(2, size=shape[1]) + np.cumsum(
                random.random(shape) < 1 / _DWELL, 0
            )
            found[row] *= 1 + _SWING * (-1.0) ** flips
    if "stage" in design.troubles:
        speed = np.sqrt(STAGE_SHARE * design.typical_noise / design.frame_interval)
        found[2] = speed * random.standard_normal((design.frames, 1))
    found[:2] *= strengths[:, None]
    return {name: values.T for name, values in zip(_COURSE, found, strict=True)}


def _with_error(samples: pd.DataFrame, error: FloatArray) -> pd.DataFrame:
    return samples.assign(value=samples["value"] + error * (samples["value"] > 0))


def _bleaching(samples: pd.DataFrame, step: float, random: Generator) -> pd.DataFrame:
    size = 0.2 * step * 5 ** (samples["time"] / samples["time"].max())
    return _with_error(samples, random.normal(0, size))


def _dim_spots(samples: pd.DataFrame, step: float, random: Generator) -> pd.DataFrame:
    size = step * random.uniform(0.1, 0.9, samples["track"].max() + 1)
    return _with_error(samples, random.normal(0, size[samples["track"]]))


def _wobble(samples: pd.DataFrame, step: float, random: Generator) -> pd.DataFrame:
    """An error that fades over four frames, as in an elastic medium."""
    kicks = pd.Series(random.normal(0, 4 * step, len(samples)))
    return _with_error(samples, kicks.ewm(com=4).mean().to_numpy())


def _swaps(samples: pd.DataFrame, step: float, random: Generator) -> pd.DataFrame:
    """A tenth of the tracks swap their ids in pairs, early in the movie."""
    end = samples.groupby("track")["time"].max()
    track = samples["track"].copy()
    for a, b in random.choice(end.index, (len(end) // 20, 2), replace=False):
        is_late = samples["time"] > random.uniform(0, min(end[a], end[b]) / 2)
        track[is_late] = track[is_late].replace({a: b, b: a})
    return samples.assign(track=track).sort_values(["track", "time"], ignore_index=True)


def _few_survivors(samples: pd.DataFrame, step: float, random: Generator) -> pd.DataFrame:
    is_kept = (random.random(samples["track"].max() + 1) < 0.1)[samples["track"]]
    return samples[is_kept | (samples.groupby("track")["value"].transform("min") <= 0)]


def _came_close(samples: pd.DataFrame, step: float, random: Generator) -> pd.DataFrame:
    return samples[samples.groupby("track")["value"].transform("min") <= 3 * step]


def _link_radius(samples: pd.DataFrame, step: float, random: Generator) -> pd.DataFrame:
    """The longest 3% of the steps end a track, and begin another."""
    length = samples.groupby("track")["value"].diff().abs()
    return samples.assign(track=(~(length <= length.quantile(0.97))).cumsum())


def _stuck(samples: pd.DataFrame, step: float, random: Generator) -> pd.DataFrame:
    """One more track for every four, which jitters about one place."""
    count, times = samples["track"].nunique() // 4, np.unique(samples["time"])
    track = np.repeat(np.arange(count), len(times))
    place = random.choice(samples["value"].to_numpy(), count) + 2 * step
    stuck = {"track": track + samples["track"].max() + 1, "time": np.tile(times, count)}
    value = random.normal(place[track], 0.3 * step)
    return pd.concat([samples, pd.DataFrame(stuck | {"value": value})], ignore_index=True)


# In the order in which they act.
_OF_CAMERA: dict[str, Callable[[pd.DataFrame, float, Generator], pd.DataFrame]] = {
    "bleaching": _bleaching,
    "dim_spots": _dim_spots,
    "wobble": _wobble,
    "swaps": _swaps,
    "few_survivors": _few_survivors,
    "came_close": _came_close,
    "link_radius": _link_radius,
    "stuck": _stuck,
}


def troubled(samples: pd.DataFrame, design: Design, random: Generator) -> pd.DataFrame:
    """The samples as the camera gives them. In a plane or in space they gain coordinates."""
    if dimensions(design) > 1:
        samples = samples.assign(**_directions(samples, design, random))
    step = float(np.sqrt(design.typical_noise * design.frame_interval))
    for name, camera in _OF_CAMERA.items():
        if name in design.troubles and len(samples):
            samples = camera(samples, step, random).reset_index(drop=True)
    axes = [axis for axis in "xyz" if axis in samples]
    radius = np.maximum(samples["value"] + RADIUS, 0)
    return samples.assign(**{axis: samples[axis].ffill() * radius for axis in axes})


def _directions(samples: pd.DataFrame, design: Design, random: Generator) -> dict[str, FloatArray]:
    """Unit vectors that turn by the angle sqrt(D dt / (r r')) in each direction and frame."""
    L, time = np.maximum(samples["value"].to_numpy(), 1e-9), samples["time"].to_numpy()
    noise = design.curves["noise"](L, {"t": time, **design.means}) * trend(design, "noise", time)
    turn = np.sqrt(
        noise * np.diff(time, prepend=0).clip(min=0) / (L + RADIUS) / np.roll(L + RADIUS, 1)
    )
    unit = random.standard_normal((len(samples), dimensions(design)))
    rank = samples.groupby("track").cumcount().to_numpy()
    for frame in range(rank.max() + 1):
        rows = np.flatnonzero(rank == frame)
        if frame:
            before = unit[rows - 1]
            sideways = unit[rows] - before * np.sum(unit[rows] * before, axis=1, keepdims=True)
            unit[rows] = before + turn[rows, None] * sideways
        unit[rows] /= np.linalg.norm(unit[rows], axis=1, keepdims=True)
    return dict(zip("xyz", unit.T, strict=False))
