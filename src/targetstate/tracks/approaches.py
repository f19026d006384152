"""Only for plotting/overview.py. Delete this file once that uses `SortedTracks.of`."""

from typing import Any

from targetstate.tracks.sorted_tracks import SortedTracks


def track_spans(track: Any) -> SortedTracks:
    return SortedTracks.of(track, track, track)
