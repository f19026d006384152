"""Rows and columns that were taken as tracks, and may be times, temperatures or totals."""

import re

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.spelling import option
from targetstate.tracks.reading.cells import is_summary
from targetstate.tracks.reading.header import Header, folded
from targetstate.tracks.reading.samples import Samples
from targetstate.wording import listed, quoted

_NOT_A_TRACK = re.compile(
    r"(t|time|frames?|slice|index|date|year|month|week|day|hour|id|mean|average|avg|median|total"
    r"|tot|sum|sd|std|stdev|sem|err|temp|temperature|unnamed)(?![^\W_])(?![ _.-]*\d+$)|unnamed: "
)
# Totals are looked for among the last tracks, at their first times.
_LAST_TRACKS, _FIRST_TIMES = 6, 50
# A total is that of at least so many tracks, at as many times, within this part of their spread.
_FEWEST, _CLOSE = 3, 0.02


def note_odd_columns(header: Header, columns: list[int], values: FloatArray | None) -> None:
    """For columns that were not picked. If they are tracks, `values` has a row for each."""
    names = [header.name(column) for column in columns]
    odd = [name for name in names if _NOT_A_TRACK.match(folded(name))]
    if odd := odd or ([] if values is None else [names[n] for n in _totals(values)]):
        header.table.note(
            f"{header.table.name}: {listed(odd, 8)} counted among the samples. If they are not, "
            f"pick the right columns with {option('columns')}."
        )


def note_odd_rows(header: Header, ids: list[str], values: FloatArray) -> None:
    """For a track in each row of `values`."""
    odd = [name for name in ids if _NOT_A_TRACK.match(folded(name))]
    # Where most ids begin so, as "Day 1, cell 2" does, they are names.
    odd = odd if 2 * len(odd) < len(ids) else []
    if odd := list(dict.fromkeys([*odd, *(ids[n] for n in _totals(values))])):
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


def _totals(values: FloatArray) -> range:
    """The last rows, from the first that is the mean or the sum of those above it."""
    first = np.ma.masked_invalid(values[:, :_FIRST_TIMES])
    for row in range(max(_FEWEST, len(first) - _LAST_TRACKS), len(first)):
        above = first[:row]
        spread = np.ma.masked_equal(above.std(axis=0), 0)
        for total in (above.mean(axis=0), above.sum(axis=0)):
            is_close = (abs(first[row] - total) < _CLOSE * spread).compressed()
            if len(is_close) >= _FEWEST and is_close.all():
                return range(row, len(first))
    return range(0)
