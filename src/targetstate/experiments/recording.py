"""The data of one experiment, with the flaws of its measurement.

The simulator films the true paths, with the blur of an exposure or of smoothing. Then, in order:

1. A track ends at its own value of `ends_at`, if there is one.
2. The camera reads the values, with its errors and lost frames. A track whose error takes it past
   the target ends early, as it would in an experiment.
3. A record loses its beginning, or the tracks that do not arrive are left out.
4. The `troubles` of the camera act.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from targetstate.arrays import Columns, FloatArray
from targetstate.experiments.design import Design
from targetstate.experiments.troubles import course, troubled, troubled_law
from targetstate.model.distributions import distribution_of
from targetstate.model.ensemble import model_of
from targetstate.simulation.simulator import Simulator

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
    random = np.random.default_rng([seed, 0, 2])
    true, paths = _simulator(design, seed, strengths, random).in_memory(threads=1)
    track, value = true["track"], true["value"]
    first = np.searchsorted(track, track)
    true["time"] = (np.arange(len(track)) - first) * design.frame_interval
    if design.ends_at is not None:
        ends = distribution_of(design.ends_at).quantile(random.random(design.trajectories))
        beyond = value - ends[track]
        has_passed = pd.Series(beyond * beyond[first] <= 0)
        # The frame in which a track ends is its last.
        kept = (has_passed.groupby(track).cumsum() <= has_passed).to_numpy()
        true = {name: column[kept] for name, column in true.items()}
    samples = _with_losses(pd.DataFrame(design.camera.measured(true, random)), design, random)
    if design.troubles and len(samples):
        samples = troubled(samples, design, random)
    return samples, {name: paths[name] for name in design.drawn}


def _simulator(design: Design, seed: int, strengths: FloatArray, random: Generator) -> Simulator:
    """That of the paths before their values are read."""
    times = design.frame_interval * np.arange(1, design.frames + 1, dtype=np.float64)
    camera = replace(design.camera, depth=0, error=0.0, rounding=0.0, lost_frames=0.0)
    is_troubled = bool(design.troubles or design.group_cv)
    law = troubled_law(design) if is_troubled else model_of(design.settings)
    return Simulator(
        law.with_duration(float(times[-1])) if design.duration else law,
        design.start,
        design.trajectories,
        times,
        seed,
        camera,
        is_whole=bool(design.duration),
        course=course(design, strengths, random) if is_troubled else {},
    )


def _with_losses(samples: pd.DataFrame, design: Design, random: Generator) -> pd.DataFrame:
    tracks, keep = samples.groupby("track"), np.ones(len(samples), bool)
    if design.random_length:
        to_end = np.rint(
            (tracks["time"].transform("max") - samples["time"]) / design.frame_interval
        )
        least = min(_SHORTEST_RECORD, design.frames)
        lengths = random.integers(least, design.frames + 1, design.trajectories)
        keep &= to_end <= lengths[samples["track"]]
    if design.only_arrivals:
        keep &= tracks["value"].transform("min").to_numpy() <= 0
    return samples[keep].reset_index(drop=True)
