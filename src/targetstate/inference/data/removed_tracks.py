"""Files from which the short tracks were removed, as tracking programs often do.

The tracks that are left could not arrive at first, so they seem to be pushed away. A diffusion has
no memory of that: the steps after the shortest length are those of any track.
"""

import numpy as np

from targetstate.tracks.sorted_tracks import SortedTracks

# Early arrivals are missing if chance would leave none this rarely. The second level holds where a
# filter is known to have removed short tracks.
_LEVEL, _KNOWN_LEVEL = 0.005, 0.5
# Lifetimes are too long if this share of the tracks is missing.
_MISSING_SHARE = 0.02
# The ranges end at these quantiles of the distances from which tracks arrive.
_RANGES = 0.25, 0.5, 0.75, 0.95


def _missing(samples: SortedTracks, is_known: bool) -> float:
    """How many arrivals there should be before the shortest track ends. It is 0 if chance would do.

    The tracks that are left keep away from the target, so this is too few.
    """
    if not samples.count or (shortest := samples.lengths.min()) < 3:
        return 0.0
    origin, is_late = samples.value, samples.rank >= shortest - 2
    # Where a movie slows down, its longer steps arrive more often.
    duration = np.diff(samples.time, append=0)
    is_step = ~samples.is_last & (duration < 1.5 * np.median(duration[~is_late]))
    arrives = is_step & np.roll(samples.is_last & (origin <= 0), -1)
    if not arrives.any():
        return 0.0
    # The later steps show the chance of arriving from each range of distances.
    edges = np.quantile(origin[arrives], _RANGES, method="lower")
    place = np.searchsorted(edges, origin)
    arrived, tried, spared = (
        np.bincount(place[chosen], minlength=len(edges) + 1)[:-1]
        for chosen in (arrives, is_late & is_step, ~is_late)
    )
    expected = float(arrived / (tried + 1) @ spared)
    return expected if np.exp(-expected) < (_KNOWN_LEVEL if is_known else _LEVEL) else 0.0


def beyond_shortest(samples: SortedTracks, is_known: bool) -> tuple[SortedTracks, list[str]]:
    """Forward samples without those that a track had to outlast, if any, and a note on them."""
    if not _missing(samples, is_known):
        return samples, []
    shortest = int(samples.lengths.min())
    note = (
        f"No track has fewer than {shortest:,} samples, though many come close to the target "
        f"before that. Short tracks {'were' if is_known else 'seem to have been'} removed, which "
        "would pass for a force away from the target. So the fit "
        f"leaves out each track's first {shortest - 2:,}."
    )
    return samples.where(samples.rank >= shortest - 2), [note]


def lacks_early_arrivals(samples: SortedTracks, is_known: bool) -> bool:
    return _missing(samples, is_known) > _MISSING_SHARE * samples.count
