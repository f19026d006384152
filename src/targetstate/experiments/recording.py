"""The data of one experiment, with the flaws of its measurement.

The true path L(t) passes through these, in order:

1. Motion blur: a frame at t holds the mean of L over the exposure from t - e to t.
2. A moving average over `smoothing` frames.
3. Binomial sampling of `depth` copies, a normal localisation error, and rounding.
4. The loss of frames, of a record's beginning, or of the tracks that do not arrive.
5. The `troubles` of the camera.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from targetstate.arrays import Columns, FloatArray
from targetstate.experiments.design import Design
from targetstate.experiments.movies import draw, movie
from targetstate.experiments.troubles import troubled
from targetstate.model.ensemble import model_of
from targetstate.simulation.simulator import simulate

# A record of random length has at least so many steps.
_SHORTEST_RECORD = 5


class Recording(NamedTuple):
    """The `samples` in forward time, each track's `own` parameters, and its group's `strengths`.

    The rows of `strengths` are the factors on force and on noise.
    """

    samples: pd.DataFrame
    own: Columns
    strengths: FloatArray


def recordings(design: Design, seed: int) -> list[Recording]:
    """A recording of the design, and one of its second condition if it has that."""
    designs = [design, design.versus] if design.versus else [design]
    found = []
    for number, condition in enumerate(designs):
        # Groups that the conditions share draw the same factors.
        owner = 0 if design.shared_groups else number
        # Each group has a log-normal factor of mean 1 on its force, and another on its noise.
        random, sd = (
            np.random.default_rng([seed, owner, 1]),
            np.sqrt(np.log1p(condition.group_cv**2)),
        )
        factors = random.lognormal(-(sd**2) / 2, sd, (condition.groups or 1, 2))
        group = np.arange(condition.trajectories) % len(factors)
        strengths = factors[group].T
        samples, own = _filmed(condition, seed + number * 2**32, strengths)
        if condition.groups:
            samples["group"] = group[samples["track"]] + owner * design.groups
        found.append(Recording(samples, own, strengths))
    return found


def _filmed(design: Design, seed: int, strengths: FloatArray) -> tuple[pd.DataFrame, Columns]:
    random = np.random.default_rng(seed)
    if design.duration:
        own = {
            name: draw(parameter, design.trajectories, random)
            for name, parameter in design.drawn.items()
        }
        values = movie(design, own, strengths, random)
    else:
        values, own = _end_sections(design, seed, random)
    values = _smoothed(_exposed(values, design), design.smoothing)
    has_ended = values <= 0
    if design.ends_at is not None:
        beyond = values - draw(design.ends_at, design.trajectories, random)
        has_ended |= beyond * beyond[0] <= 0
    # The frame in which a track ends is its last.
    had_ended = has_ended.cumsum(axis=0) > has_ended
    track, frame = np.nonzero((np.isfinite(values) & ~had_ended).T)
    value = values[frame, track]
    time = (frame - np.isfinite(values).argmax(axis=0)[track]) * design.frame_interval
    samples = pd.DataFrame(
        {"track": track, "time": time, "value": _measured(value, design, random)}
    )
    samples = _with_losses(samples, design, random)
    return troubled(samples, design, random) if design.troubles and len(samples) else samples, own


def _end_sections(design: Design, seed: int, random: Generator) -> tuple[FloatArray, Columns]:
    """As `movie` gives them, but each track arrives in the last frame, and is NaN at first."""
    ticks = design.frames * design.ticks
    simulated = simulate(
        model_of(design.settings),
        start=design.start,
        trajectories=design.trajectories,
        tau_max=design.frames * design.frame_interval,
        tau_points=ticks,
        seed=seed,
        hit_between_frames=True,
    )
    samples = simulated.samples
    track, to_end = samples["track"].to_numpy(), samples.groupby("track").cumcount(ascending=False)
    # The arrival may fall on any tick of the last frame.
    early = random.integers(design.ticks, size=design.trajectories)
    values = np.full((ticks + design.ticks, design.trajectories), np.nan)
    values[len(values) - 1 - early[track] - to_end, track] = samples["value"]
    values[-1, track] = 0
    own = {name: simulated.paths[name].to_numpy() for name in design.drawn}
    return values[design.ticks - 1 :], own


def _exposed(values: FloatArray, design: Design) -> FloatArray:
    """The mean over the exposure before each frame. The start is an instant, and is no frame."""
    if design.ticks == 1:
        return values
    # The trapezoidal rule gives the weights, from the earliest tick of a frame to its last.
    open_ticks = design.exposure / design.frame_interval * design.ticks
    part = np.clip(open_ticks - np.arange(design.ticks)[::-1], 0, 1)
    weights = np.append(part**2 / 2, 0) + np.append(0, part - part**2 / 2)
    frames = sliding_window_view(values, design.ticks + 1, axis=0)[:: design.ticks]
    mean = frames[..., weights > 0] @ weights[weights > 0] / open_ticks
    return np.where(frames[..., -1] <= 0, frames[..., -1], mean)


def _smoothed(values: FloatArray, frames: int) -> FloatArray:
    windows = sliding_window_view(values, frames, axis=0)
    return np.where(windows[..., -1] <= 0, windows[..., -1], windows.mean(axis=-1))


def _measured(value: FloatArray, design: Design, random: Generator) -> FloatArray:
    """A track whose error takes it past the target ends early, as it would in an experiment."""
    if design.depth:
        value = random.binomial(design.depth, np.clip(value, 0, 1)) / design.depth
    value = np.where(value > 0, value + design.error * random.standard_normal(len(value)), value)
    return design.rounding * np.rint(value / design.rounding) if design.rounding else value


def _with_losses(samples: pd.DataFrame, design: Design, random: Generator) -> pd.DataFrame:
    tracks = samples.groupby("track")
    to_end, track = tracks.cumcount(ascending=False).to_numpy(), samples["track"].to_numpy()
    keep = (to_end == 0) | (random.random(len(samples)) >= design.lost_frames)
    if design.random_length:
        least = min(_SHORTEST_RECORD, design.frames)
        keep &= to_end <= random.integers(least, design.frames + 1, design.trajectories)[track]
    if design.only_arrivals:
        keep &= tracks["value"].transform("min").to_numpy() <= 0
    return samples[keep].reset_index(drop=True)
