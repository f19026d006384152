"""What sorted samples must satisfy: one sample at a time, one group, values fit for a transform."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from targetstate.arrays import BoolArray, IntArray
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.clock import FLOAT_NOISE
from targetstate.tracks.reading.ids import if_no_track
from targetstate.tracks.reading.numbers import LOST_MARK
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.samples import Samples
from targetstate.tracks.reading.times import NUMBERS
from targetstate.tracks.transforms import TRANSFORMS
from targetstate.wording import counted, listed, quoted

# If a transform cannot take a larger share of the values, what remains is no fair sample.
_MOST_UNTRANSFORMED = 0.25
_JUDGED = 100_000


def _refuse(part: Samples, rows: BoolArray, fault: str) -> None:
    for row in np.flatnonzero(rows)[:1]:
        place = part.table.place(part.line[row])
        raise InputError(f"{place}: track {quoted(part.track[row])} {fault}")


def check_blocks(part: Samples, options: ReadOptions) -> None:
    """Refuse a wide table that has several rows of samples for each time."""
    if not options.track_per_column or not np.any(no_time := np.isnan(part.time)):
        return
    has_value = ~np.isnan(part.value)
    timed, untimed = (np.unique(part.line[has_value & rows]) for rows in (~no_time, no_time))
    if len(np.unique(np.searchsorted(timed, untimed))) >= max(3, 0.9 * len(timed)):
        raise InputError(
            f"{part.table.place(untimed[0])} has samples and no time, and such rows follow every "
            "time, as when each read has the shape of the plate. Export the table with one row for "
            "each time, and a column for each track."
        )


def check_decimal_marks(part: Samples) -> None:
    """Refuse values of which many have lost their decimal mark, so that 1.048 has become 1048."""
    goes_on = np.diff(part.track.codes[:_JUDGED]) == 0
    for value in part.coordinates.values() or [part.value]:
        size = np.abs(value[:_JUDGED])
        small, large = np.minimum(size[:-1], size[1:]), np.maximum(size[:-1], size[1:])
        rows = np.flatnonzero(goes_on & (small % 1 > 0) & (large % 1 == 0) & (large > 500 * small))
        power = np.log10(large[rows]) - np.log10(small[rows])
        fits = (np.abs(power - np.rint(power)) < 0.15) & (large[rows] >= 1000)
        if len(np.unique(large[rows[fits]])) >= 5 and fits.mean() > 0.7:
            row = rows[fits][0]
            raise InputError(
                f"{part.table.place(part.line[row + 1])}: {value[row + 1]:.16g} follows "
                f"{value[row]:.16g}, and many values leap so by a power of ten. {LOST_MARK}"
            )


def before_splits(
    part: Samples, options: ReadOptions, prefix: str, splits: dict[str, str], left_out: Counter[str]
) -> Samples:
    """Each track up to where it has two samples at one time. `splits` gets where that is.

    A track that splits was one before. If any is two from its start, its id is rather used twice.
    """
    # First, as a row without its condition may share its id and time with another.
    for role in ("group", "condition"):
        if (labels := getattr(part, role)) is not None:
            cure = f"Fill the cell, or use {option('fill_down', True)}."
            _refuse(part, labels.codes < 0, f"has no {role} there. {cure}")
    codes, table = part.track.codes, part.table
    goes_on = np.diff(codes, prepend=-1) == 0
    rows = np.flatnonzero(
        goes_on & (np.diff(part.time, prepend=0.0) <= FLOAT_NOISE * np.abs(part.time))
    )
    if not len(rows):
        return part
    rows = rows[np.diff(codes[rows], prepend=-1) > 0]
    rows = rows[np.argsort(part.line[rows], kind="stable")]

    def finding(row: int) -> str:
        when = f"time {part.time[row]:.10g}" if part.time_kind == NUMBERS else "one time"
        return (
            f"{table.place(part.line[row])}: track {quoted(part.track[row])} has two samples at "
            f"{when}; the other is on {table.row_word} {part.line[row - 1]}"
        )

    row = rows[0]
    if cure := _if_no_split(part, options, rows, row, were_one=goes_on[rows - 1].all()):
        raise InputError(f"{finding(row)}. {cure}")

    ends = np.full(len(part.track.categories), len(codes))
    ends[codes[rows]] = rows - 1
    is_before = np.arange(len(codes)) < ends[codes]
    splits |= {prefix + part.track[row]: finding(row) for row in rows}
    left_out["after_split"] += (count := int(np.sum(~is_before)))
    table.note(
        f"{table.name}: left out {counted(count, 'sample')} after {counted(len(rows), 'track')} "
        f"split ({listed(list(part.track[rows]), 5)}), the first on {table.row_word} "
        f"{part.line[row]}. If instead ids repeat between experiments, add a second "
        f"{option('track')} column."
    )
    return part.taken(is_before)


def _if_no_split(
    part: Samples, options: ReadOptions, rows: IntArray, row: int, were_one: bool
) -> str:
    """The cure, if something else explains the `rows` that share a time with the one before."""
    if options.track_per_column:
        return (
            f"Choose another {option('time')} column, or count the rows with "
            f"{option('frame_interval')}."
        )
    if part.table.is_one_track:
        return (
            "Without ids, the table is one track. If it holds several objects, link them into "
            f"tracks in the tracker, and name the column of their ids with {option('track')}."
        )
    if cure := if_no_track(part, part.track[row]):
        return cure
    if re.search(r"\dE\+\d\d", part.track[row]):
        return "A spreadsheet has cut the ids short. Use the file as the tracker wrote it."
    if np.all(part.value[rows] == part.value[rows - 1]):
        return "Their values are the same. If rows were copied twice, delete the copies."
    at_once = len(rows) > max(1, len(part.track.categories) / 2) and np.ptp(part.time[rows]) == 0
    if part.time_kind != NUMBERS and were_one and at_once:
        return (
            f"{counted(len(rows), 'track')} do so at once, as when the clock is put back in "
            "autumn. Write the times in UTC or with their offset, or count the rows with "
            f"{option('frame_interval')} in place of the times."
        )
    if were_one and not options.wide:
        return ""
    cure = f"If ids repeat between experiments, add a second {option('track')} column."
    if part.time_kind != NUMBERS:
        cure += " If a spreadsheet has cut the times short, use the file as it was first written."
    return cure


def check_sets_and_targets(part: Samples, options: ReadOptions) -> None:
    if part.target is not None:
        cure = f"Fill the cell, or use {option('target')}."
        _refuse(part, np.isnan(part.target), f"has no target there. {cure}")
        if name := options.transform:
            fault = f"has a target there that {option('transform', name)} cannot take. {cure}"
            _refuse(part, ~TRANSFORMS[name].takes(part.target), fault)
    goes_on = np.diff(part.track.codes, prepend=-1) == 0
    for role in ("group", "condition"):
        if (labels := getattr(part, role)) is not None:
            _refuse(
                part,
                goes_on & (np.diff(labels.codes, prepend=0) != 0),
                f"changes its {role}. If ids repeat between {role}s, or tracks are to be split "
                f"there, add that column to {option('track')} too.",
            )


def check_covariates(part: Samples) -> None:
    goes_on = np.diff(part.track.codes, prepend=-1) == 0
    for name, values in part.covariates.items():
        cure = f"Fill the cell, or use {option('fill_down', True)}."
        _refuse(part, np.isnan(values), f"has no {quoted(name)} there. {cure}")
        for row in np.flatnonzero(goes_on & (np.diff(values, prepend=0) != 0))[:1]:
            _refuse(
                part,
                np.arange(len(values)) == row,
                f"changes its {quoted(name)}, from {values[row - 1]:.10g} to {values[row]:.10g}. A "
                "covariate is one number for each track, such as the first. If ids repeat between "
                f"its values, add that column to {option('track')} too.",
            )


def about_transform(samples: pd.DataFrame, name: str, left_out: Counter[str]) -> list[str]:
    """Count the values that the transform cannot take. `align` judges whether they are arrivals."""
    function = TRANSFORMS[name]
    is_wrong = ~function.takes(samples["value"])
    if not is_wrong.any():
        return []
    wrong = samples[is_wrong]
    first = wrong.iloc[0]
    finding = (
        f"{option('transform', name)} takes only numbers {function.domain}, and "
        f"{counted(len(wrong), 'sample')} of {counted(wrong['track'].nunique(), 'track')} had "
        f"others. The first is {first['value']:.10g}, of track {quoted(first['track'])} on line "
        f"{first['line']}."
    )
    # A stretch of such values, as padding makes, is one fault.
    stretches = np.sum(is_wrong & ~is_wrong.shift(fill_value=False))
    if is_wrong.all() or stretches > max(2, _MOST_UNTRANSFORMED * np.sum(~is_wrong)):
        raise InputError(
            f"{finding} They are too many to leave out. Use {option('transform', 'cbrt')}, which "
            "takes any number, or leave the transform out."
        )
    left_out["untransformable"] = len(wrong)
    return [f"{finding} They were left out."]
