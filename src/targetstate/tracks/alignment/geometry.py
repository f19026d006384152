"""How much a track with coordinates moves sideways, which by itself carries it outwards."""

import numpy as np
import pandas as pd

from targetstate.tracks.sorted_tracks import SortedTracks

# The motion has a preferred direction if it is this many standard errors from having none.
_PREFERRED = 3.0
# Steps count in full up to this quantile of their lengths, so that mislinked samples weigh little.
_LONGEST_STEP = 0.99


def sideways_share(written: pd.DataFrame, centre: tuple[float, ...]) -> float:
    """The noise across the radius over that along it, or 0 if the samples have no coordinates.

    With steps s0, s1, ..., the mean of s0 (s0 + 2 s1 - 3 s3) is the variance that noise adds in a
    frame. A measurement error cancels between the first two terms, and a velocity among all three.
    """
    position, partner = (
        written.filter(regex=f"^{role} ").to_numpy(float) for role in ("position", "partner")
    )
    dimensions = position.shape[1]
    if not dimensions:
        return 0.0
    place = position - (partner if partner.size else centre)
    track = SortedTracks.of_table(written).track
    rows = np.flatnonzero((track[:-4] == track[4:]) & place[:-4].any(axis=1))
    if len(np.unique(track[rows])) < 2:
        return dimensions - 1.0
    step = np.diff(place, axis=0)
    length = np.linalg.norm(step, axis=1, keepdims=True)
    step *= np.minimum(1, np.quantile(length[rows], _LONGEST_STEP) / (length + 1e-300))
    first, combined = step[rows], step[rows] + 2 * step[rows + 1] - 3 * step[rows + 3]
    outwards = place[rows] / np.linalg.norm(place[rows], axis=1, keepdims=True)
    along = np.sum(first * outwards, axis=1) * np.sum(combined * outwards, axis=1)
    across = np.sum(first * combined, axis=1) - along
    excess = np.bincount(track[rows], across - (dimensions - 1) * along)
    if along.sum() <= 0 or abs(excess.sum()) <= _PREFERRED * excess.std() * len(excess) ** 0.5:
        return dimensions - 1.0
    return max(float(across.sum() / along.sum()), 0.0)
