"""Aligning simulated tracks, which are whole, sorted, and recorded on a known grid of tau."""

import numpy as np

from targetstate.arrays import Columns, FloatArray
from targetstate.tracks.approaches import time_to_end, track_spans


def on_grid(tau: FloatArray, grid: FloatArray) -> FloatArray:
    """Each tau as the nearest of 0 and the evenly spaced `grid`. Overwrites `tau`."""
    tau /= grid[0]
    tau += 0.5
    return np.append(0.0, grid).take(tau.astype(np.intp))


def align_on_grid(samples: Columns, tau: FloatArray) -> Columns:
    """`align` for a block of whole, sorted, simulated tracks, recorded on the grid `tau`.

    Each track closes with its hit, so each path that arrived has one row at tau = 0, even if it
    lived less than one frame.
    """
    track, time, value = samples["track"], samples["time"], samples["value"]
    rows, remaining = time_to_end(track_spans(track), time)
    return {"track": track[rows], "tau": on_grid(remaining, tau), "distance": value[rows]}
