"""What a tracker writes where it has lost its object: padding, the last value, or a straight line.

Each kind is warned of where the data show it, and left out only on request.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from targetstate.arrays import BoolArray
from targetstate.spelling import option
from targetstate.tracks.alignment.filler import held, interpolated, jumps
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.sorted_tracks import SortedTracks
from targetstate.tracks.transforms import as_measured
from targetstate.tracks.types import Tracks
from targetstate.wording import counted, listed

_TRACKS_NAMED = 10


def without_filler(tracks: Tracks, options: AlignOptions) -> tuple[Tracks, dict[str, int]]:
    """The tracks without the kinds of filler that the options name, and how much each kind was."""
    target = (
        _target(as_measured(tracks.samples, tracks.transform), options)
        if options.drop_jumps
        else None
    )
    finders = {
        "jumps": lambda trace: jumps.padding(trace, target),
        "held": held.repeats,
        "interpolated": interpolated.on_a_line,
    }
    counts = {}
    for kind, find in finders.items():
        if not getattr(options, f"drop_{kind}"):
            continue
        samples = as_measured(tracks.samples, tracks.transform)
        trace = SortedTracks.of_table(samples)
        is_filler = find(trace)
        counts[kind] = int(is_filler.sum())
        is_emptied = trace.is_first & ~np.isin(trace.track, trace.track[~is_filler])
        emptied = int(is_emptied.sum())
        note = f"{option(f'drop_{kind}', True)} left out {counted(counts[kind], 'sample')}"
        if counts[kind]:
            note += f" of {_named(samples, is_filler)}"
        if emptied:
            note += f". That left {counted(emptied, 'track')} empty, counted as never arrived"
        tracks = replace(
            tracks,
            samples=tracks.samples[~is_filler].reset_index(drop=True),
            empty_ids=(*tracks.empty_ids, *samples["track"].array[is_emptied]),
            empty_tracks=tracks.empty_tracks + emptied,
            warnings=(*tracks.warnings, note + "."),
        )
    return tracks, counts


def about_filler(samples: pd.DataFrame, options: AlignOptions, used: SortedTracks) -> Iterator[str]:
    """Warnings on filler that bears on the result: in the `used` pieces, or at a track's start."""
    trace = SortedTracks.of_table(samples)
    matters = trace.within(used)
    if not options.drop_jumps:
        is_padding = jumps.padding(trace, _target(samples, options))
        shown = is_padding & (matters | trace.is_first)
        for code in np.unique(trace.value[shown]):
            yield _about_code(samples, trace, code, is_padding, shown)
        matters &= ~is_padding

    rows = np.flatnonzero(matters)
    trace = trace.where(matters)
    if not options.drop_held and len(found := rows[held.evident(trace)]):
        yield (
            f"In {_named(samples, found)}, the value repeats exactly in "
            f"{counted(len(found), 'sample')}, far more often than rounding explains. If a tracker "
            "held its last value while the object was lost, that distorts the noise. "
            f"{option('drop_held', True)} leaves the repeats out."
        )
    if not options.drop_interpolated and len(found := rows[interpolated.evident(trace)]):
        yield (
            f"In {_named(samples, found)}, the value lies exactly on the line between its "
            f"neighbours in {counted(len(found), 'sample')}. If a tracker filled gaps in this way, "
            f"that hides noise. {option('drop_interpolated', True)} leaves them out."
        )


def _target(samples: pd.DataFrame, options: AlignOptions) -> float | None:
    if options.target is not None:
        return options.target
    if "target" in samples:
        return 0 if (samples["target"] == 0).any() else None
    return None if options.end_at_last else 0


def _about_code(
    samples: pd.DataFrame, trace: SortedTracks, code: float, is_padding: BoolArray, shown: BoolArray
) -> str:
    has_code, written = trace.value == code, repr(float(code)).removesuffix(".0")
    cure = option("drop_jumps", True)
    # `missing` applies to every column, and 0 or 999 may well be a time or an id too.
    if code < -1 and is_padding[has_code].all() and not np.any(trace.time == code):
        cure = option("missing", repr(written))
    return (
        f"In {_named(samples, shown & has_code)}, the value jumps to or from exactly {written}, by "
        "far more than any usual step. It counts as measured, so it can pass for an arrival or a "
        f"start. If it stands for a lost object, use {cure}."
    )


def _named(samples: pd.DataFrame, rows: np.ndarray) -> str:
    names = list(samples["track"].array[rows].unique())
    return f"{counted(len(names), 'track')} ({listed(names, _TRACKS_NAMED)})"
