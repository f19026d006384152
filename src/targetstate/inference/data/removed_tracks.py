"""Files from which the short tracks were removed, as tracking programs often do.

The tracks that are left could not arrive at first, so they seem to be pushed away. A diffusion has
no memory of that: the steps after the shortest length are those of any track.
"""

import numpy as np

from targetstate.tracks.sorted_tracks import SortedTracks

# Early arrivals are missing if chance would leave none this rarely. The second level holds where a
# filter is known to have removed short tracks.
_LEVEL, _KNOWN_LEVEL = 0.005, 0.5
# The ranges end at these quantiles of the distances from which tracks arrive.
_RANGES = 0.25, 0.5, 0.75, 0.95


def beyond_shortest(samples: SortedTracks, is_known: bool) -> tuple[SortedTracks, list[str]]:
    """Forward samples without those that a track had to outlast, if any, and a note on them."""
    index = samples.rank
    if not len(index) or (shortest := int(index[samples.is_last].min()) + 1) < 3:
        return samples, []
    origin, is_late = samples.value, index >= shortest - 2
    arrives = ~samples.is_last & np.roll(samples.is_last & (origin <= 0), -1)
    if not arrives.any():
        return samples, []
    # The later steps show the chance of arriving from each range of distances.
    edges = np.quantile(origin[arrives], _RANGES, method="lower")
    place = np.searchsorted(edges, origin)
    arrived, tried, spared = (
        np.bincount(place[chosen], minlength=len(edges) + 1)[:-1]
        for chosen in (arrives, is_late & ~samples.is_last, ~is_late)
    )
    if np.prod((1 - arrived / (tried + 1)) ** spared) > (_KNOWN_LEVEL if is_known else _LEVEL):
        return samples, []
    note = (
        f"No track has fewer than {shortest:,} samples, though many come close to the target "
        f"before that. Short tracks {'were' if is_known else 'seem to have been'} removed, which "
        "would pass for a force away from the target. So the fit "
        f"leaves out each track's first {shortest - 2:,}."
    )
    return samples.where(is_late), [note]
