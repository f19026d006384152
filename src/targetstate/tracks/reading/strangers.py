"""Rows and columns that were taken as tracks, and may be times, temperatures or totals."""

import re

import numpy as np

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.spelling import option
from targetstate.tracks.reading.cells import is_summary
from targetstate.tracks.reading.header import Header
from targetstate.tracks.reading.names import folded
from targetstate.tracks.reading.samples import Samples
from targetstate.wording import listed, quoted

_NOT_A_TRACK = re.compile(
    r"(t|time|frames?|slice|index|date|year|month|week|day|hour|id|mean|average|avg|median|total"
    r"|tot|sum|sd|std|stdev|sem|err|temp|temperature|unnamed)(?![^\W_])(?![ _.-]*\d+$)|unnamed: "
)
# These are doubtful only as a whole name.
_BARE = re.compile(
    r"(n|all|zeit|elapsed|hours|minutes|seconds|cycle ?nr\.?|temperatur)( ?[(\[].*)?"
)
# Totals are looked for at the first times, and a block of several among the last tracks.
_LAST_TRACKS, _FIRST_TIMES, _MOST_CELLS = 6, 50, 500_000
# A total is that of at least so many tracks, at as many times, within this part of its scale.
_FEWEST, _CLOSE = 3, 0.02


def is_no_track(name: str) -> bool:
    plain = folded(name)
    return bool(_NOT_A_TRACK.match(plain) or _BARE.fullmatch(plain) or is_summary(name))


def note_odd_columns(header: Header, columns: list[int], values: FloatArray | None) -> None:
    """For columns that were not picked. If they are tracks, `values` has a row for each."""
    names = [header.name(column) for column in columns]
    odd = [name for name in names if _NOT_A_TRACK.match(folded(name))]
    if odd := list(dict.fromkeys(odd + ([] if values is None else _unlike_tracks(names, values)))):
        header.table.note(
            f"{header.table.name}: {listed(odd, 8)} counted among the samples. If they are not, "
            f"pick the right columns with {option('columns')}."
        )


def note_odd_rows(header: Header, ids: list[str], values: FloatArray) -> None:
    """For a track in each row of `values`."""
    if odd := _unlike_tracks(ids, values):
        header.table.note(
            f"{header.table.name}: {listed(odd, 8)} counted among the tracks. "
            f"{option('missing', odd[:8])} leaves such rows out, and {option('header_line')} takes "
            "the times from one."
        )


def note_summary_rows(samples: Samples) -> None:
    names = samples.track.categories
    single = names[np.bincount(samples.track.codes, minlength=len(names)) == 1]
    if found := [name for name in single if is_summary(name)]:
        samples.table.note(
            f"{samples.table.name}: {listed(found, 5)} counted among the tracks. To leave out a "
            f"row of totals, use {option('missing', quoted(found[0]))}."
        )


def _unlike_tracks(names: list[str], values: FloatArray) -> list[str]:
    odd = [name for name in names if is_no_track(name)]
    # Where most begin so, as "Day 1, cell 2" does, or all are letters, they are names.
    if 2 * len(odd) >= len(names) or all(len(name) == 1 for name in names):
        odd = []
    first = np.ma.masked_invalid(
        values[:, : min(_FIRST_TIMES, 10 + _MOST_CELLS // max(1, len(values)))]
    )
    totals = [*_single_totals(first), *_last_totals(first)]
    return list(dict.fromkeys([*odd, *(names[row] for row in totals)]))


def _single_totals(values: np.ma.MaskedArray) -> IntArray:
    """The rows, wherever they stand, that are the sum or the mean of all others."""
    if len(values) <= _FEWEST:
        return np.empty(0, int)
    is_sum = _agree(2 * values - values.sum(axis=0), abs(values), _FEWEST)
    # Among many tracks, one is near the mean at a few times by chance.
    times = _FEWEST + np.log(len(values)) / -np.log(_CLOSE)
    is_mean = _agree(values - values.mean(axis=0), values.std(axis=0), times)
    return np.flatnonzero(is_sum | is_mean)


def _last_totals(values: np.ma.MaskedArray) -> range:
    """The last rows, from the first that is the mean or the sum of those above it."""
    for row in range(max(_FEWEST, len(values) - _LAST_TRACKS), len(values)):
        above = values[:row]
        totals = np.ma.stack([above.mean(axis=0), above.sum(axis=0)])
        if _agree(values[row] - totals, above.std(axis=0), _FEWEST).any():
            return range(row, len(values))
    return range(0)


def _agree(difference: np.ma.MaskedArray, scale: np.ma.MaskedArray, times: float) -> BoolArray:
    """For each row, whether it is small wherever it is known, and known at so many `times`."""
    is_close = abs(difference) < _CLOSE * np.ma.masked_equal(scale, 0)
    return (is_close.count(axis=1) >= times) & is_close.filled(True).all(axis=1)
