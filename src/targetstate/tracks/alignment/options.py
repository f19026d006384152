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
    averaging would lower the variance. By default every tau that occurs is kept, unless times are
    so uneven that few tracks share one. Then the bins are a usual step wide."""
    end_at_split: Annotated[bool, Flag(is_rare=True)] = False
    """Accept tracks that split before they arrive. Each ends at its last sample before the split,
    and so never arrives, unless `end_at_last` makes that its end."""
    keep_filler: bool = False
    """Keep a tracker's filler and wild samples, which are left out by default."""
    drop_jumps: Annotated[bool, Flag(is_rare=True)] = False
    """Leave out padding and wild samples even where they are in doubt, or under `keep_filler`. So
    too for values that a transform cannot take, even where they would be arrivals."""
    drop_held: Annotated[bool, Flag(is_rare=True)] = False
    """Leave out each sample that repeats the value before it, even at a true rest. Repeats that
    rounding or counting explains are kept."""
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
