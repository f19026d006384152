"""Aligning simulated tracks, which are whole, sorted, and recorded on a known grid of tau."""

import numpy as np

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.tracks.sorted_tracks import SortedTracks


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
    remaining = SortedTracks.of(track, time, value).time_to_end()
    return {"track": track, "tau": on_grid(remaining, tau), "distance": value}


def full_rows(track: IntArray, value: FloatArray, tau: FloatArray) -> FloatArray | None:
    """The distances with a row for each track and a column for each tau, unless a track is short.

    It takes a block before or after `align_on_grid`, which moves no sample.
    """
    length = len(tau) + 1
    # No track is longer than that, so a run that starts and ends in one track is all of it.
    if not len(track) or not np.array_equal(track[::length], track[length - 1 :: length]):
        return None
    return value.reshape(-1, length)[:, -2::-1]
