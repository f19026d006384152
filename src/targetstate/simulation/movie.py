"""`film`: whole tracks in forward time, for as long as a movie lasts, arrived or not."""

import math

import numpy as np

from targetstate.arguments import positive_number, whole_number
from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.limits import MAX_MOVIE_FRAMES
from targetstate.model import Law
from targetstate.model.distributions import Parameter
from targetstate.model.ensemble import checked_law, checked_start
from targetstate.simulation.camera import Camera
from targetstate.simulation.simulator import Simulator
from targetstate.tracks.types import Movie


def film(
    model: Law,
    *,
    start: Parameter,
    trajectories: int,
    duration: float | None = None,
    frame_interval: float,
    seed: int,
    threads: int = 1,
    inertia: float = 0.0,
    unseen_crossings: bool = False,
    exposure: float = 0.0,
    smoothing: int = 1,
    depth: int = 0,
    error: float = 0.0,
    rounding: float = 0.0,
    lost_frames: float = 0.0,
) -> Movie:
    """Follow paths from their start at fixed times, as a camera would, until the movie ends.

    Args:
        model: A `Model` or a `Diffusion`. To make one whose paths need not arrive, give it the
            `duration`.
        start: The distance at which paths start, above 0: a number or a distribution.
        trajectories: The number of tracks.
        duration: The length of the movie, which ends at its last frame. By default it is the law's.
        frame_interval: The time between frames.
        seed: A whole number from 0 up, which fixes the random numbers.
        threads: The number of cores to use. It changes no number.
        inertia: The time over which the noise is correlated.
        unseen_crossings: A path may cross the target and return between two frames. It arrives at
            the first frame that finds it beyond.
        exposure: The time before each frame over which it averages, up to that between frames.
        smoothing: Each value is the mean of so many frames.
        depth: Values are frequencies, and each is read from a sample of so many copies.
        error: The standard deviation of a normal error in each value.
        rounding: Values are rounded to multiples of this.
        lost_frames: The share of the samples that are lost at random. A path's last is kept.

    Returns:
        The tracks, and each path's parameters and fate. Pass it to `align`, and that to `analyze`.
        A track ends with the first frame after its arrival, or the last before its escape. Frames
        that would average over times before the start are missing.

    Raises:
        InputError: An argument is out of range, or the law does not hold where paths go.

    Example:
        >>> law = ts.Diffusion(force="-0.5 * t", noise=0.1)
        >>> movie = ts.film(law, start=50, trajectories=3, duration=2, frame_interval=0.5, seed=1)
        >>> movie.samples.shape, movie.paths["status"].tolist()
        ((15, 3), ['unfinished', 'unfinished', 'unfinished'])
    """
    import pandas as pd

    if (duration := checked_law(model).duration if duration is None else duration) is None:
        raise InputError("A movie needs a duration. Give it here, or to the law.")
    flaws = exposure, smoothing, depth, error, rounding, lost_frames
    camera = Camera(inertia, False, unseen_crossings, *flaws)
    times = frame_times(
        positive_number("duration", duration),
        positive_number("frame_interval", frame_interval),
        camera,
    )
    law = model.with_duration(float(times[-1]))
    simulator = Simulator(
        law,
        checked_start(start, law),
        whole_number("trajectories", trajectories, least=1),
        times,
        whole_number("seed", seed, least=0),
        camera,
        is_whole=True,
    )
    samples, paths = simulator.in_memory(whole_number("threads", threads, least=1))
    return Movie(pd.DataFrame(samples, copy=False), paths=pd.DataFrame(paths))


def frame_times(duration: float, interval: float, camera: Camera) -> FloatArray:
    """Those after the start."""
    frames, least = duration / interval * (1 + 1e-9), camera.smoothing + 1
    if frames > MAX_MOVIE_FRAMES:
        raise InputError(
            f"The movie would have over {MAX_MOVIE_FRAMES:,} frames. Lengthen frame_interval."
        )
    if frames < least:
        raise InputError(
            f"The movie lasts {math.floor(frames)} times frame_interval, and needs at least "
            f"{least}. Shorten frame_interval, or raise duration."
        )
    return interval * np.arange(1, math.floor(frames) + 1, dtype=np.float64)
