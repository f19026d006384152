"""The options of aligning. Each is a keyword of `align`, a flag and a key of a dataset."""

from dataclasses import dataclass

from targetstate.errors import InputError
from targetstate.limits import LARGEST_VALUE
from targetstate.spelling import option
from targetstate.tracks.declaration import DeclaredOptions, declare


@dataclass(frozen=True, kw_only=True)
class AlignOptions(DeclaredOptions):
    target: float | None = declare("number", "The value at which tracks end. Default: 0.")
    approach: str | None = declare(
        ("above", "below"),
        "The side from which tracks come: above or below. Default: where most of them start.",
    )
    every_arrival: bool = declare(
        "switch", "Make a track of each approach in a series, named ID#1, ID#2 and so on."
    )
    end_at_last: bool = declare(
        "switch", "End each track at its last sample, whose value is then the default target."
    )
    tau_max: float | None = declare(
        "positive", "Leave out samples further than this before arrival."
    )
    tau_step: float | None = declare(
        "positive", "Bin tau to multiples of this. By default every tau that occurs is kept."
    )
    drop_jumps: bool = declare(
        "switch",
        "Leave out padding: a 0 or a code that a track reaches and leaves only by a jump.",
        is_rare=True,
    )
    drop_held: bool = declare(
        "switch", "Leave out each sample that repeats the value before it.", is_rare=True
    )
    drop_interpolated: bool = declare(
        "switch",
        "Leave out each sample on the straight line between its neighbours.",
        is_rare=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if abs(self.target or 0) > LARGEST_VALUE:
            raise InputError(
                f"{option('target')} must lie within ±{LARGEST_VALUE:g}, not {self.target}."
            )
        if self.every_arrival and self.end_at_last:
            raise InputError(
                f"{option('every_arrival')} and {option('end_at_last')} end tracks differently. "
                "Use one."
            )
