"""Samples that the track's own motion cannot explain, since a tracker wrote them.

They are too far for the `motion` (`jumps`) or too exact (`held`, `straight`), and the `evidence` is
weighed alike for all. What is left out becomes a skipped frame. All is judged on the numbers as
they were written, in each coordinate. An arrival must hold on the scale of a transform too.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from targetstate.arrays import BoolArray, IntArray
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.filler.search import FORCED_BY, FillerSearch
from targetstate.tracks.transforms import TRANSFORMS, as_read
from targetstate.tracks.types import Tracks
from targetstate.wording import counted, listed, quoted

_KINDS = {
    "jumps": "padding, where a track jumps to or from one exact value",
    "wild": "wild, where a track leaps away and back",
    "held": "held, where a track repeats its last value",
    "interpolated": "interpolated, where a track runs exactly straight",
}
_TRACKS_NAMED = 10


def without_filler(
    tracks: Tracks, options: AlignOptions
) -> tuple[Tracks, dict[str, int], BoolArray]:
    """The tracks without filler, how many samples of each kind that took, and which they are."""
    table = as_read(tracks)
    is_sample = np.ones(len(table), bool)
    if tracks.transform and len(table) > len(tracks.samples):
        is_sample = TRANSFORMS[tracks.transform].takes(table["value"].to_numpy())
    search = FillerSearch(table, options, tracks.transform)
    # Values of any size may occur, and a ratio that overflows is rightly infinite.
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        search.run(is_sample)

    def named(rows: IntArray) -> str:
        ids, first = list(table["track"].array[rows].unique()), table.iloc[rows[0]]
        written = ", ".join(f"{first[name]:.10g}" for name in search.axes)
        return (
            f"{counted(len(rows), 'sample')} of {counted(len(ids), 'track')} "
            f"({listed(ids, _TRACKS_NAMED)}; the first is {written} at time {first['time']:.10g})"
        )

    for kind, rows in search.doubts.items():
        raise InputError(
            f"{named(rows)} may be {_KINDS[kind]}. The data cannot tell a tracker's filler from "
            f"motion here, and it matters to the result. For filler, use "
            f"{option(FORCED_BY[kind], True)}. For motion, use {option('keep_filler', True)}."
        )
    if tracks.transform and np.any(is_wrong := search.is_arrival & ~is_sample):
        raise _untransformed_arrival(table[is_wrong], tracks.transform)

    counts, notes = {}, []
    for kind, rows in search.found.items():
        if len(rows := rows[is_sample[rows]]):
            notes.append(
                f"Left out {named(rows)} as {_KINDS[kind]}. {option('keep_filler', True)} keeps "
                "such samples."
            )
        if len(rows) or getattr(options, f"drop_{kind}", False):
            counts[kind] = len(rows)
    is_filler = ~search.is_kept[is_sample]
    is_kept, lost = ~is_filler, search.lost_for_good()
    if is_kept.all() and not len(lost):
        return tracks, counts, is_filler
    if len(lost):
        ids = table["track"].array[lost]
        is_kept &= ~tracks.samples["track"].isin(ids).to_numpy()
        notes.append(
            f"{counted(len(ids), 'track')} ended in filler ({listed(list(ids), _TRACKS_NAMED)}), "
            f"which most do not, and so were taken as lost. If it only follows their true end, use "
            f"{option('drop_jumps', True)} or {option('drop_held', True)}."
        )
    samples = tracks.samples[is_kept].reset_index(drop=True)
    touched = set(tracks.samples["track"][~is_kept].unique())
    if emptied := sorted(touched - set(samples["track"].unique())):
        notes.append(f"That took {counted(len(emptied), 'whole track')}, counted as never arrived.")
    remaining = replace(
        tracks,
        samples=samples,
        empty_ids=(*tracks.empty_ids, *emptied),
        empty_tracks=tracks.empty_tracks + len(emptied),
        warnings=(*tracks.warnings, *notes),
    )
    return remaining, counts, is_filler


def _untransformed_arrival(samples: pd.DataFrame, transform: str) -> InputError:
    first = samples.iloc[0]
    return InputError(
        f"Track {quoted(first['track'])} has the value {first['value']:.10g} on line "
        f"{first['line']}, and {option('transform', transform)} takes only numbers "
        f"{TRANSFORMS[transform].domain}. In {counted(len(samples), 'track')} such a value would "
        f"be the arrival. If it is, write a small value above 0 in its place, or use "
        f"{option('transform', 'cbrt')}. If it marks a lost object, use "
        f"{option('drop_jumps', True)}."
    )
