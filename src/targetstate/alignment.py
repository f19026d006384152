"""Programs and pickles may name this module. New code imports from `targetstate` itself."""

from targetstate.tracks.alignment import align
from targetstate.tracks.types import Alignment

__all__ = ["Alignment", "align"]
