"""How the tracks came to be in the file. That decides what their steps are conditioned on.

whole: every track is there, whether or not it arrived. It is read forward in time.
arrivals: only those that arrived before the movie ended. They are read forward, given that.
ends: the last part of each track, from a distant start. It is read backwards from the target.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from targetstate.arrays import BoolArray, IntArray
from targetstate.errors import InputError
from targetstate.estimation.sample_moments import numbered_samples
from targetstate.inference.data.stuck import stuck_tracks
from targetstate.spelling import option
from targetstate.tracks.alignment.outcomes import of_aligned
from targetstate.tracks.covariates import column_of, names_in, values_in
from targetstate.tracks.sorted_tracks import SortedTracks
from targetstate.tracks.types import Alignment, checksum
from targetstate.wording import counted

# The thresholds are judgements, which the calibration study tries.

# A file holds the tracks that did not arrive if more than this share of its tracks are such.
LOST_SHARE = 0.02
# A track that stops closer to the target than this share of the last samples before an arrival may
# well have arrived.
_NEAR_MISS = 0.9
# Tracks were cut to one length if, at this level, more have it than have one of the next three.
_CUT_LEVEL, _NEIGHBOURS = 1e-3, 3
# Tracks set out together if their variance is at first below this share of what it is halfway.
_TOGETHER = 0.25
# Ends that differ by less than this share of the distances are one target.
_SAME_END = 1e-6
# Tracks were not chosen for reaching their ends if more than this share of samples lies beyond.
_PAST_SHARE = 0.05
# Arrivals go on to the end if the last fifth of their time has this share of them.
_LATE_SHARE = 0.1
# Covariates follow from one another if the condition number of their correlations is above this.
_DEPENDENT = 1e4


class RecordsReason(Enum):
    """Why the tracks are taken as one kind of records. `explained` puts each into words."""

    NAMED_BY_USER = auto()
    EVERY_DEPARTURE = auto()
    OWN_ENDS = auto()
    SINGLE_SAMPLES = auto()
    SAME_LENGTH = auto()
    CUT_BY_ALIGNING = auto()
    BEGIN_ON_THE_WAY = auto()
    MANY_NEVER_ARRIVE = auto()
    OTHERS_HAVE_NO_SAMPLES = auto()
    ALL_ARRIVE = auto()
    ARRIVE_AS_EXPECTED = auto()
    MORE_ARRIVE_THAN_EXPECTED = auto()
    ONE_LAW_OF_THE_VALUE = auto()
    AS_OTHER_CONDITIONS = auto()


@dataclass(frozen=True, eq=False)
class Records:
    """The `aligned` samples, and all `tracks` in forward time. `missing` ones have no samples.

    `outcomes`, `ending` and `lacks_short` are as in an `Alignment`. The `stuck` tracks are
    counted, and are not among the `tracks`. It `has_clock` if the tracks have the movie's own
    times, which aligned samples alone lack. The tracks have the values of those `covariates` that
    can be told apart.
    """

    aligned: SortedTracks
    tracks: SortedTracks
    missing: int
    notes: list[str]
    outcomes: pd.DataFrame
    ending: str = "first"
    lacks_short: bool = False
    stuck: int = 0
    has_clock: bool = False
    covariates: tuple[str, ...] = ()

    @cached_property
    def forward(self) -> SortedTracks:
        """The `tracks`, each from a time of 0. If all are in one group, each is its own unit."""
        tracks = self.tracks
        group = tracks.group if tracks.group.any() else np.arange(tracks.count)
        start = tracks.time[tracks.first]
        time, late = tracks.time - start[tracks.track], start - start.min(initial=np.inf)
        return replace(tracks, time=time, group=group, start=late * self.has_clock)

    @property
    def arrived(self) -> BoolArray:
        return (self.forward.value[self.forward.is_last] <= 0) | (self.ending == "last")

    @property
    def arrivals(self) -> SortedTracks:
        return with_deadlines(self.forward).select(self.arrived)

    @property
    def ungrouped(self) -> "Records":
        aligned = replace(self.aligned, group=np.arange(self.aligned.count))
        tracks = replace(self.tracks, group=np.arange(self.tracks.count))
        return replace(self, aligned=aligned, tracks=tracks)

    @property
    def start_together(self) -> bool:
        """Whether the tracks' clocks begin at one time."""
        samples = self.forward
        return bool(np.ptp(self.tracks.time[samples.is_first]) < samples.frame / 2)

    @property
    def time_to_hurry(self) -> float:
        """If arrivals go on until the movie ends, how long a typical one had, or else inf."""
        arrival = (self.tracks.time[self.tracks.last] - self.tracks.time.min())[self.arrived]
        if self.start_together or not len(arrival) or np.ptp(arrival) < 2 * self.forward.frame:
            return math.inf
        is_late = arrival >= arrival.max() - np.ptp(arrival) / 5
        return float(np.median(arrival)) if is_late.mean() > _LATE_SHARE else math.inf

    @property
    def has_own_ends(self) -> bool:
        end = self.tracks.end
        return end is not None and bool(np.ptp(end) > _SAME_END * self.tracks.value.max())

    @property
    def is_cut(self) -> bool:
        """Whether aligning left out samples of the tracks that arrive."""
        kept = self.aligned.time[self.aligned.is_last].sum()
        samples = self.forward
        durations = samples.time[samples.is_last][self.arrived]
        return bool(durations.sum() - kept > len(durations) * samples.frame / 2)


def with_deadlines(samples: SortedTracks) -> SortedTracks:
    """Each track had until the movie ended, and no longer than the longest of them took."""
    assert samples.start is not None
    end = np.max(samples.start + samples.time[samples.last])
    return replace(samples, deadline=np.minimum(end - samples.start, samples.time.max()))


def records_of(aligned: object) -> Records:
    records = _without_covariates(aligned)
    outcomes, rows = records.outcomes, records.tracks.outcome_row
    names = [x for x in names_in(outcomes) if len(np.unique(values_in(outcomes, [x])[rows])) > 1]
    values = values_in(outcomes, names)
    if not names or np.linalg.cond(np.atleast_2d(np.corrcoef(values[rows].T))) > _DEPENDENT:
        return records
    backward, tracks = (
        replace(x, covariates=values[x.outcome_row]) for x in (records.aligned, records.tracks)
    )
    return replace(records, aligned=backward, tracks=tracks, covariates=tuple(names))


def _without_covariates(aligned: object) -> Records:
    table = getattr(aligned, "samples", aligned)
    if not {"track", "tau", "distance"} <= set(getattr(table, "columns", ())):
        raise InputError(
            "analyze needs aligned tracks, with the columns track, tau and distance. "
            "Pass the tracks through align first."
        )
    samples = numbered_samples(table)
    if not isinstance(aligned, Alignment):
        outcomes = of_aligned(table, None)
        backward, notes = _backward(table, samples, outcomes)
        return Records(backward, _turned(backward), 0, notes, outcomes)
    if aligned.forward and aligned.outcomes is not None and aligned.checksum == checksum(table):
        outcomes = aligned.outcomes
        backward, notes = _backward(table, samples, outcomes)
        is_stuck = stuck_tracks(aligned.forward) & (aligned.ending != "last")
        moving = aligned.forward.select(~is_stuck)
        backward, moving = (replace(tracks, scale=aligned.scale) for tracks in (backward, moving))
        # A clock that counts down to each arrival is not that of a movie.
        end, is_there = moving.time[moving.last], moving.value[moving.last] <= 0
        is_countdown = is_there.all() and np.all(end == end[:1])
        how = aligned.ending, aligned.lacks_short, int(is_stuck.sum())
        return Records(backward, moving, 0, notes, outcomes, *how, has_clock=not is_countdown)
    outcomes = of_aligned(table, None if aligned.forward else aligned.outcomes)
    backward, notes = _backward(table, samples, outcomes)
    if aligned.forward:
        notes.append("The aligned samples were changed, so the fit uses them and no other tracks.")
        if aligned.outcomes is not None and (names := names_in(aligned.outcomes)):
            known = aligned.outcomes.drop_duplicates("track").filter(
                ["track", *map(column_of, names)]
            )
            outcomes = outcomes.merge(known, how="left")
    missing = aligned.counts.get("never_arrived", 0) + aligned.counts.get("escaped", 0)
    return Records(backward, _turned(backward), missing, notes, outcomes)


def _backward(
    table: pd.DataFrame, samples: Sequence[Any], outcomes: pd.DataFrame
) -> tuple[SortedTracks, list[str]]:
    times, track, point, distance = samples
    group, notes = _groups(table, track)
    ids = np.asarray(table["track"][table["tau"] > 0].unique(), object)
    # A series that never left the target may have the name of another's approach.
    known = outcomes["track"].drop_duplicates()
    rows = known.index.to_numpy()[pd.Index(known).get_indexer(pd.Index(ids))]
    order = np.argsort(track * len(times) + point)
    tracks = SortedTracks.of(track[order], times[point[order]], distance[order])
    return replace(tracks, is_forward=False, group=group, outcome_row=rows), notes


def _turned(aligned: SortedTracks) -> SortedTracks:
    """Aligned tracks in forward time, each from a time of 0 and with its arrival."""
    tracks = np.arange(aligned.count)
    track, tau = np.append(aligned.track, tracks), np.append(aligned.time, 0.0 * tracks)
    order = np.lexsort((-tau, track))
    time = aligned.time[aligned.is_last][track] - tau
    distance = np.append(aligned.value, 0.0 * tracks)
    turned = SortedTracks.of(track[order], time[order], distance[order])
    return replace(turned, group=aligned.group, outcome_row=aligned.outcome_row)


def _groups(table: pd.DataFrame, track: IntArray) -> tuple[IntArray, list[str]]:
    """The independent unit of each track."""
    alone = np.arange(track.max(initial=-1) + 1)
    if "group" not in table or not len(track):
        return alone, []
    before = (table["tau"] > 0).to_numpy(bool)
    codes, names = pd.factorize(table["group"][before])
    group = np.empty_like(alone)
    group[track] = codes
    if len(wrong := np.flatnonzero((group[track] != codes) | (codes < 0))):
        raise InputError(
            f"Track {table['track'][before].iloc[wrong[0]]} does not have one group throughout. "
            "Give all its samples the same group, or drop the column."
        )
    if len(names) == 1:
        return alone, [
            "All tracks are in one group, so they are treated as independent. "
            "The result holds for that group alone."
        ]
    return group, []


def evident_kind(records: Records) -> tuple[str, RecordsReason] | None:
    """The kind of records with the reason, if it shows without a fit.

    "started" stands for tracks that begin where the process did, and that all arrived.
    """
    samples, arrived = records.forward, records.arrived
    if records.ending == "every":
        return "whole", RecordsReason.EVERY_DEPARTURE
    if records.has_own_ends and np.mean(samples.value < 0) > _PAST_SHARE:
        return "ends", RecordsReason.OWN_ENDS
    if samples.is_last.all():
        return "ends", RecordsReason.SINGLE_SAMPLES
    longest, nearly = _longest_arrivals(records), _longest_arrivals(records, within=_NEIGHBOURS)
    is_piled = bdtrc(longest.sum() - 1, nearly.sum(), 1 / (_NEIGHBOURS + 1)) < _CUT_LEVEL
    is_piled |= longest.all()
    if is_piled and not _set_out_together(samples, longest):
        return "ends", RecordsReason.SAME_LENGTH

    before = samples.value[np.roll(samples.is_last & (samples.value <= 0), -1)]
    near = np.quantile(before, _NEAR_MISS) if len(before) else -math.inf
    others = np.sum(~arrived & (samples.value[samples.is_last] > near)) + records.stuck
    if others > LOST_SHARE * len(arrived):
        return "whole", RecordsReason.MANY_NEVER_ARRIVE
    return ("started", RecordsReason.ALL_ARRIVE) if _set_out_together(samples, arrived) else None


def are_cut_to_one_length(records: Records, kind: str) -> bool:
    """Whether records of this `kind` are end sections that all last as long."""
    return kind == "ends" and evident_kind(records) == ("ends", RecordsReason.SAME_LENGTH)


def _longest_arrivals(records: Records, within: int = 0) -> BoolArray:
    """The tracks that arrive after the most frames, or `within` so many frames of that."""
    samples, arrived = records.forward, records.arrived
    # A movie may slow down, so only the times that were filmed count as frames.
    frames = np.unique(np.rint(samples.time / samples.frame), return_inverse=True)[1][samples.last]
    return arrived & (frames >= frames[arrived].max(initial=0) - within)


def _set_out_together(samples: SortedTracks, chosen: BoolArray) -> bool:
    first = samples.first[chosen]
    middle = first + np.median(samples.last[chosen] - first).astype(int) // 2
    middle = np.minimum(middle, samples.last[chosen])
    return bool(samples.value[first].var() <= _TOGETHER * samples.value[middle].var())


def explained(kind: str, reason: RecordsReason, records: Records) -> str:
    """A sentence on the kind of records, and why the tracks are taken as such."""
    meaning = {
        "whole": "whole records, with none left out for failing to arrive",
        "arrivals": "only those that arrived before the movie ended",
        "ends": "the last parts of longer approaches",
    }[kind]
    if reason is RecordsReason.NAMED_BY_USER:
        return f"As {option('records', kind)} says, the tracks are {meaning}."
    return (
        f"The tracks are taken as {meaning}, because {_in_words(reason, records)}. If that is "
        f"wrong, set {option('records')}."
    )


def _in_words(reason: RecordsReason, records: Records) -> str:
    if reason is RecordsReason.SAME_LENGTH:
        count = counted(int(_longest_arrivals(records).sum()), "track")
        return f"{count} cover the same time before their arrival, as if cut to it"
    if reason is RecordsReason.MANY_NEVER_ARRIVE:
        never, total = np.sum(~records.arrived), len(records.arrived)
        return f"{never + records.stuck:,} of the {total + records.stuck:,} tracks never arrive"
    return {
        RecordsReason.EVERY_DEPARTURE: "every departure from the target is a track",
        RecordsReason.OWN_ENDS: "each track ends at a value of its own",
        RecordsReason.SINGLE_SAMPLES: "no track has more than one sample",
        RecordsReason.CUT_BY_ALIGNING: "they were cut to a time before arrival",
        RecordsReason.BEGIN_ON_THE_WAY: (
            "they all arrive, and their records seem to begin on the way"
        ),
        RecordsReason.OTHERS_HAVE_NO_SAMPLES: "the others are counted, but have no samples",
        RecordsReason.ALL_ARRIVE: "they all arrive",
        RecordsReason.ARRIVE_AS_EXPECTED: (
            "all or nearly all arrive, as tracks with such steps would"
        ),
        RecordsReason.MORE_ARRIVE_THAN_EXPECTED: (
            "all or nearly all arrive, and by their steps many others may not have"
        ),
        RecordsReason.ONE_LAW_OF_THE_VALUE: "one law of the value describes them up to their ends",
        RecordsReason.AS_OTHER_CONDITIONS: "the conditions share one kind of records",
    }[reason]


def by_value(records: Records, samples: SortedTracks) -> SortedTracks:
    """Tracks with ends of their own, on one scale of values. Its zero lies beyond all ends."""
    end = records.tracks.end
    assert end is not None
    margin = np.median(np.abs(records.tracks.value)) - min(records.tracks.value.min(), 0)
    shift = end - end.min() + margin
    moved = samples.value + shift[samples.track]
    return replace(samples, value=moved, offset=float(np.median(shift)))
