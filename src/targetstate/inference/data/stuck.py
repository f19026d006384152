"""Tracks that only jitter about one place, as debris does. They say nothing of those that move."""

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.tracks.sorted_tracks import SortedTracks

# A track is stuck if jitter describes it better than a walk by this much log-likelihood, and its
# variance is below this share of what the others gain in so many steps.
_EVIDENCE, _LARGEST_SHARE = 3.0, 0.1
_FEWEST_MOVING, _FEWEST_STEPS = 5, 12


def stuck_tracks(tracks: SortedTracks) -> BoolArray:
    """The mean squared step of jitter is twice its variance. That of a walk is far less."""

    def summed(values: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(tracks.track, values, tracks.count), float)

    count, step = np.maximum(tracks.lengths - 1, 1), np.nan_to_num(tracks.step)
    centred = tracks.value - (summed(tracks.value) / tracks.lengths)[tracks.track]
    variance, squares = summed(centred**2) / count, summed(step**2) / count
    # A count that seldom changes is no jitter.
    can_tell = (summed(1.0 * (step != 0)) > count / 2) & (tracks.value[tracks.last] > 0)
    can_tell &= count >= _FEWEST_STEPS
    evidence = count / 2 * np.log((squares + 1e-300) / (variance + 1e-300))
    is_moving = evidence < -_EVIDENCE
    if is_moving.sum() < _FEWEST_MOVING:
        return np.zeros(tracks.count, bool)
    per_step = np.median((variance / count)[is_moving])
    return can_tell & (evidence > _EVIDENCE) & (variance < _LARGEST_SHARE * per_step * count)
