"""What `simulate`, `film`, `read_tracks` and `align` return."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from targetstate.arrays import FloatArray
from targetstate.tracks.calendars import Calendar
from targetstate.tracks.scale import Scale
from targetstate.tracks.sorted_tracks import SortedTracks

if TYPE_CHECKING:
    import pandas as pd

    from targetstate.model import Law
    from targetstate.model.distributions import Parameter
    from targetstate.tracks.alignment.options import AlignOptions


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` returns: the last part of each path of an ensemble.

    Attributes:
        samples: A DataFrame with the columns `track`, `time` and `value`. Each track closes with
            its hit. Its clock starts `tau_max` before that, or at its start if it lived less.
        paths: A DataFrame with a row for each path: `track`, the law's parameters, `start`,
            `lifetime` and `status`. Only the paths whose status is "arrived" have samples.
            Under a persistence, the parameters are those that a path drew last.
        tau: The times before the hit at which the paths were recorded.
        origin: For `plot`: the model, the start, and the keys of the camera that were given.
    """

    samples: "pd.DataFrame"
    paths: "pd.DataFrame"
    tau: FloatArray
    origin: "tuple[Law, Parameter, dict[str, Any]] | None" = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Tracks:
    """What `read_tracks` returns: measured tracks in forward time.

    Attributes:
        samples: A DataFrame with the columns `track`, `time` and `value`, and `group`, `condition`
            and `target` if they were read. A covariate is named as in `covariate dose`. It is
            sorted by track and time, and nothing in it is missing. Ids, groups and conditions are
            text.
        left_out: The number of rows and samples that are not in it, by reason.
        empty_tracks: The number of tracks that had no usable sample.
        warnings: Sentences on what was left out or assumed.
        sources: For each file or sheet, what was read from where.
        time_label: The name of the times, for an axis.
        value_label: The name of the values, for an axis.
        transform: What was applied to the values, if anything. `align` applies it to its target.
        empty_ids: The ids of the tracks that had no usable sample.
        written: For `align`: the samples before a transform, with their coordinates.
        splits: For `align`: the tracks that were cut where they split, and where that is.
        centre: For `align`: the point from which a distance was taken, if any.
        calendar: For `predict`: the unit and the origin of times that were read from dates.
    """

    samples: "pd.DataFrame"
    left_out: dict[str, int] = field(default_factory=dict)
    empty_tracks: int = 0
    warnings: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()
    time_label: str = "time"
    value_label: str = "value"
    transform: str | None = None
    empty_ids: tuple[str, ...] = field(default=(), repr=False)
    written: "pd.DataFrame | None" = field(default=None, repr=False)
    splits: dict[str, str] = field(default_factory=dict, repr=False)
    centre: tuple[float, ...] = field(default=(), repr=False)
    calendar: Calendar | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Movie(Tracks):
    """What `film` returns: `Tracks` whose truth is known. Their ids are numbers from 0.

    Attributes:
        paths: A DataFrame with a row for each track, as a `Simulation` has. Its `lifetime` is the
            true one, whatever the camera shows.
    """

    paths: "pd.DataFrame" = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class Alignment:
    """What `align` returns: tracks against tau, the time that remains until their end.

    Attributes:
        samples: A DataFrame with the columns `track`, `tau` and `distance`, and `group` and
            `condition` if the tracks have them. Each track runs forward in time and closes with
            tau = 0, where an overshoot is a negative distance.
        counts: The number of tracks: `total`, `aligned`, `never_arrived` and `started_at_target`.
            If simulated paths reached the law's `escape`, they are counted apart, as `escaped`.
        left_out: The number of samples that are not in `samples`, by reason.
        approach: The side from which the tracks come: "above" or "below".
        warnings: Sentences on what was assumed, and what may bias the result.
        forward: For `analyze`: all measured tracks as they were, those that never arrive included.
        outcomes: For `analyze`: a DataFrame with a row for each track, and what became of it.
        ending: For `analyze`: tracks end at their "first" or "every" arrival, or "last" sample.
        lacks_short: For `analyze`: whether `min_samples` removed any short tracks.
        checksum: For `analyze`: that of the samples, by which it notices if they were edited.
        filler: The rows of the measured tracks' `samples` that were left out as filler.
        scale: For `analyze`: the names of time and value, and how the distance follows from that.
        options: For `predict`: those that were used, with the target and the side of approach.
    """

    samples: "pd.DataFrame"
    counts: dict[str, int]
    left_out: dict[str, int]
    approach: str
    warnings: tuple[str, ...]
    forward: SortedTracks | None = field(default=None, repr=False)
    outcomes: "pd.DataFrame | None" = field(default=None, repr=False)
    ending: str = field(default="first", repr=False)
    lacks_short: bool = field(default=False, repr=False)
    checksum: tuple[float, ...] = field(default=(), repr=False)
    filler: "pd.DataFrame | None" = field(default=None, repr=False)
    scale: Scale = field(default_factory=Scale, repr=False)
    options: "AlignOptions | None" = field(default=None, repr=False)


def checksum(aligned: "pd.DataFrame") -> tuple[float, ...]:
    """A few sums that change if aligned samples are edited, removed or regrouped."""
    groups = aligned["group"].nunique() if "group" in aligned else 0
    return len(aligned), float(aligned["tau"].sum()), float(aligned["distance"].sum()), groups
