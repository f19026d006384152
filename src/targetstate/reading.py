"""Programs and pickles may name this module. New code imports from `targetstate` itself."""

from targetstate.tracks.reading import read_tracks
from targetstate.tracks.types import Tracks

__all__ = ["Tracks", "read_tracks"]
