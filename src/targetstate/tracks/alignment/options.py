"""The options of aligning. Each is a keyword of `align`, a flag and a key of a dataset."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from targetstate.errors import InputError
from targetstate.limits import LARGEST_VALUE
from targetstate.spelling import option
from targetstate.tracks.options import Flag, TrackOptions
from targetstate.validation import Number, Positive


class AlignOptions(TrackOptions):
    target: Number | None = None
    """The value at which tracks end. Default: 0."""
    approach: Literal["above", "below"] | None = None
    """The side from which tracks come: `above` or `below`. Default: the side where most of them
    start. A tie is refused."""
    every_arrival: bool = False
    """Make a track of each approach in a series, named ID#1, ID#2 and so on. The counts are then of
    approaches, and a series that never leaves the target counts as started there."""
    end_at_last: bool = False
    """End each track at its last sample, for data that are cut at an event such as division.
    Without a target, distances are from the track's own last value, and can be negative."""
    tau_max: Positive | None = None
    """Leave out samples further than this before arrival."""
    tau_step: Positive | None = None
    """Bin tau to multiples of this. A track keeps the sample nearest to a bin's centre, because
    averaging would lower the variance. By default every tau that occurs is kept."""
    drop_jumps: Annotated[bool, Flag(is_rare=True)] = False
    """Leave out padding: a 0 or a code that a track reaches and leaves only by a jump."""
    drop_held: Annotated[bool, Flag(is_rare=True)] = False
    """Leave out each sample that repeats the value before it. Where rounding or counting explains
    short repeats, only the stretches that are too long for chance are left out."""
    drop_interpolated: Annotated[bool, Flag(is_rare=True)] = False
    """Leave out each sample on the straight line between its neighbours. Use it on rounded values
    with care."""

    @model_validator(mode="after")
    def _check_aligning(self) -> Self:
        if abs(self.target or 0) > LARGEST_VALUE:
            raise InputError(
                f"{option('target')} must lie within ±{LARGEST_VALUE:g}, not {self.target}."
            )
        if self.every_arrival and self.end_at_last:
            raise InputError(
                f"{option('every_arrival')} and {option('end_at_last')} end tracks differently. "
                "Use one."
            )
        return self
