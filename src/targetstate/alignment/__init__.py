"""Tracks, simulated or measured, from forward time to the time that remains until their end."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from targetstate.alignment import clock
from targetstate.alignment.approaches import time_to_end, to_first_arrival, track_spans
from targetstate.arrays import Columns, FloatArray

if TYPE_CHECKING:
    import pandas as pd

    from targetstate.reading import Tracks
    from targetstate.simulation import Simulation

__all__ = ["Alignment", "align", "align_on_grid"]


@dataclass(frozen=True, eq=False)
class Alignment:
    """Tracks in reverse time.

    `samples` has the columns track, tau and distance, and group if the tracks have one. Each
    track runs forward in time and closes with tau = 0, where an overshoot is a negative distance.
    `counts` has the number of tracks: total, aligned, never_arrived and started_at_target.
    `left_out` has the number of samples that are not in `samples`, by reason.
    `approach` is the side from which the tracks come.
    `warnings` says what was assumed, and what may bias the result.
    """

    samples: "pd.DataFrame"
    counts: dict[str, int]
    left_out: dict[str, int]
    approach: str
    warnings: tuple[str, ...]


def align(
    tracks: "Simulation | Tracks | pd.DataFrame",
    *,
    target: float | str | None = None,
    approach: Literal["above", "below"] | None = None,
    every_arrival: bool = False,
    end_at_last: bool = False,
    tau_max: float | None = None,
    tau_step: float | None = None,
) -> Alignment:
    """End each track at its first sample at or past the target, and count time back from there.

    `tracks` comes from `simulate` or `read_tracks`, or is a DataFrame with the columns track,
    time and value, and optionally group and target.

    target: A number, or the name of a column. By default the tracks' target column, or else 0.
    approach: The side from which tracks come. By default, the side where most of them start.
    every_arrival: Make a track of each approach in a series, named ID#1, ID#2 and so on.
    end_at_last: End each track at its last sample, whose value is then the default target.
    tau_max: Leave out the samples that lie further back.
    tau_step: Bin tau to multiples of this. By default every tau that occurs is kept.
    """
    from targetstate.alignment.tables import Options, align_table

    options = Options(target, approach, every_arrival, end_at_last, tau_max, tau_step)
    return align_table(tracks, options)


def align_on_grid(samples: Columns, tau: FloatArray) -> Columns:
    """`align` for a block of whole, sorted, simulated tracks, recorded on the grid `tau`."""
    track, time, value = samples["track"], samples["time"], samples["value"]
    spans = to_first_arrival(track_spans(track), value).spans
    rows, remaining = time_to_end(spans, time)
    return {"track": track[rows], "tau": clock.on_grid(remaining, tau), "distance": value[rows]}
