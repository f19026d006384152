"""How much a track with coordinates moves sideways, which by itself carries it outwards."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from targetstate.arrays import FloatArray
from targetstate.tracks.scale import Scale
from targetstate.tracks.sorted_tracks import SortedTracks

# The motion has a preferred direction if it is this many standard errors from having none.
_PREFERRED = 3.0
# Steps count in full up to this quantile of their lengths, so that mislinked samples weigh little.
_LONGEST_STEP = 0.99
_MOST_STEPS, _STEPS_PER_RADIUS = 200_000, 200
# Axes differ if one has this multiple of another's noise. One with less than this share of the
# most is taken as still, as across a plane.
_UNEQUAL, _STILL = 1.5, 0.03


def with_geometry(scale: Scale, written: pd.DataFrame, centre: tuple[float, ...]) -> Scale:
    """With what the coordinates show of the noise in each direction.

    With steps s0, s1, ..., the mean of s0 (s0 + 2 s1 - 3 s3) is the variance that noise adds in a
    frame. A measurement error cancels between the first two terms, and a velocity among all three.
    A force that changes along the way does not, so s0 is taken less its mean at that radius.
    """
    position, partner = (
        written.filter(regex=f"^{role} ").to_numpy(float) for role in ("position", "partner")
    )
    dimensions = position.shape[1]
    place = position - (partner if partner.size else centre)
    track = SortedTracks.of_table(written).track
    rows = np.flatnonzero((track[:-4] == track[4:]) & place[:-4].any(axis=1))
    if len(np.unique(track[rows])) < 2:
        return replace(scale, sideways=dimensions - 1.0)
    rows = rows[:: math.ceil(len(rows) / _MOST_STEPS)]
    steps = np.array([place[rows + lag + 1] - place[rows + lag] for lag in (0, 1, 3)])
    length = np.linalg.norm(steps, axis=-1, keepdims=True)
    steps *= np.minimum(1, np.quantile(length, _LONGEST_STEP) / (length + 1e-300))
    first, combined = steps[0], steps[0] + 2 * steps[1] - 3 * steps[2]
    radius = np.linalg.norm(place[rows], axis=1)
    outwards = place[rows] / radius[:, None]
    first = first - outwards * _mean_at_radius(np.sum(first * outwards, axis=1), radius)[:, None]
    along = np.sum(first * outwards, axis=1) * np.sum(combined * outwards, axis=1)
    across = np.sum(first * combined, axis=1) - along

    def is_clear(excess: FloatArray) -> bool:
        by_track = np.bincount(np.unique(track[rows], return_inverse=True)[1], excess)
        return bool(abs(by_track.sum()) > _PREFERRED * by_track.std() * len(by_track) ** 0.5)

    sideways = dimensions - 1.0
    if along.sum() > 0 and is_clear(across - sideways * along):
        sideways = max(float(across.sum() / along.sum()), 0.0)
    noise, axes = np.linalg.eigh(first.T @ combined + combined.T @ first)
    least, most = (
        (first @ x) * (combined @ x)
        for x in axes.T[[int(np.argmax(noise > _STILL * noise[-1])), -1]]
    )
    excess = most - _UNEQUAL * least
    return replace(scale, sideways=sideways, is_anisotropic=excess.sum() > 0 and is_clear(excess))


def _mean_at_radius(values: FloatArray, radius: FloatArray) -> FloatArray:
    bins = (
        np.argsort(np.argsort(radius)) * math.ceil(len(radius) / _STEPS_PER_RADIUS) // len(radius)
    )
    return np.asarray((np.bincount(bins, values) / np.bincount(bins))[bins])
