"""Where rows are taken as successive frames: does a column that is not used say otherwise?"""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from targetstate.arrays import FloatArray, IntArray
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading.body import Fields
from targetstate.tracks.reading.cells import Locate, is_data, number_in
from targetstate.tracks.reading.header import Header
from targetstate.tracks.reading.names import columns_named, folded
from targetstate.tracks.reading.numbers import Numbers
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.samples import successive
from targetstate.tracks.reading.times import Times
from targetstate.wording import counted, quoted

_FRAME_NAME = re.compile(r"frame|slice|time|(?<![a-z])(t|step)(?![a-z])")
_IMAGE = r"(?i)(?P<number>[0-9]{1,15})\.(?:tiff?|png|jpe?g|bmp)\s*$"
# A step is a whole number of frames if it is within this part of one, as a month's length is.
_WHOLE = 0.2
# A column counts frames if so many of its steps are one frame: in the rows' order, or sorted.
_SHARE_IN_ORDER, _SHARE_SORTED = 1 / 3, 0.8
_FEWEST_STEPS = 4
# In a table of very many columns, frames are looked for among so many at either end.
_OUTER_COLUMNS = 30


def frame_fields(header: Header, options: ReadOptions, taken: list[int]) -> Fields:
    """The unused columns of numbers, times or images. Their fields are named as in "@3"."""
    free = sorted(set(range(header.width)) - set(taken))
    rows = header.body[:_OUTER_COLUMNS]
    fields: Fields = {}
    for column in sorted({*free[:_OUTER_COLUMNS], *free[-_OUTER_COLUMNS:]}):
        if 2 * sum(is_data(row.cell(column)) for row in rows) > len(rows):
            fields[f"@{column + 1}"] = [column], _Lenient(header, options)
        elif _holds_images(header, column):
            fields[f"@{column + 1}"] = [column], _image_numbers
    return fields


def _holds_images(header: Header, column: int) -> bool:
    return any(re.search(_IMAGE, row.cell(column)) for row in header.body[:1])


def _image_numbers(cells: pa.Array, locate: Locate) -> FloatArray:
    numbers = pc.struct_field(pc.extract_regex(cells.cast(pa.string()), _IMAGE), "number")
    return numbers.cast(pa.float64()).to_numpy(zero_copy_only=False)


class _Lenient:
    """Parses a column that nobody asked for, so that a fault in it is no error."""

    def __init__(self, header: Header, options: ReadOptions) -> None:
        self._times = Times(Numbers(options, header.table.suggests_decimal_comma), options)

    def __call__(self, cells: pa.Array, locate: Locate) -> FloatArray:
        try:
            return self._times(cells, locate)
        except InputError:
            # A title or a word among the numbers must not hide them.
            texts = cells.cast(pa.string()).to_pylist()
            return np.array([number_in(text or "") for text in texts], float)


def unused_time_columns(header: Header) -> list[int]:
    columns = columns_named("time", header.names.cells)
    if columns:
        header.table.note(
            f"{header.table.name}: times come from the order of the rows and "
            f"{option('frame_interval')}, not from {quoted(header.name(columns[0]))}. To use "
            f"it, name it with {option('time')}; {option('frame_interval')} then multiplies it."
        )
    return columns


def note_unused_frames(
    header: Header, columns: dict[str, FloatArray], track: IntArray, lines: IntArray
) -> None:
    """Takes those of `frame_fields` out of the `columns`. Each has an entry for all `lines`."""
    table = header.table
    before, after = successive(track)
    for position in [name for name in columns if name.startswith("@")]:
        numbers = columns.pop(position)[0]
        name = header.name(int(position[1:]) - 1)
        with np.errstate(invalid="ignore", over="ignore"):
            steps, is_row_number = numbers[after] - numbers[before], np.all(np.diff(numbers) == 1)
            is_named = bool(_FRAME_NAME.search(folded(name)))
            frames = None if is_row_number else _in_frames(steps, is_named)
            if frames is None and not is_row_number and np.any(steps < 0):
                frames = _out_of_order(numbers, track, steps)
        if frames is None or not len(odd := np.flatnonzero((frames != 1) & ~np.isnan(frames))):
            continue
        fault = "skips frames" if np.all(frames[odd] > 1) else "repeats frames or goes back"
        unique = name if header.names.cells.count(name) == 1 else position
        cure = f"If it holds frames or times, use {option('time', quoted(unique))}"
        if np.any(np.abs(steps[frames == 1] - 1) > _WHOLE):
            cure += f" and leave out {option('frame_interval')}, which would multiply them"
        if _holds_images(header, int(position[1:]) - 1):
            cure = f"Put the images' numbers in a column, and name that with {option('time')}"
        table.note(
            f"{table.name}: the column {quoted(name)} is not used, and it {fault} in "
            f"{counted(len(odd), 'place')}, first on {table.row_word} {lines[after[odd]].min()}. "
            f"The rows were taken as successive frames. {cure}."
        )


def _in_frames(
    steps: FloatArray, is_named: bool, share: float = _SHARE_IN_ORDER
) -> FloatArray | None:
    """The steps as whole numbers of frames, if they are. A name vouches for much."""
    known = steps[np.isfinite(steps)]
    if len(known) < (1 if is_named else _FEWEST_STEPS) or not np.any(known > 0):
        return None
    forward = known[known > 0]
    with np.errstate(invalid="ignore", over="ignore"):
        frames = steps / np.median(forward[forward <= 1.5 * forward.min()])
        whole = np.rint(frames[np.isfinite(steps)])
        is_whole = np.all(np.abs(frames[np.isfinite(steps)] - whole) < _WHOLE)
    is_usual = np.mean(whole == 1) >= max(share, np.mean(whole == 2))
    if is_named:
        fits = np.mean(whole == 1) >= share or (is_whole and whole.min() > 0)
    else:
        fits = is_whole and is_usual and whole.min() > 0
    return np.rint(frames) if fits else None


def _out_of_order(numbers: FloatArray, track: IntArray, steps: FloatArray) -> FloatArray | None:
    """-1 for each step that goes back, if the column would count frames once it is sorted."""
    order = np.lexsort((numbers, track))
    in_order = np.diff(numbers[order])[np.diff(track[order]) == 0]
    if _in_frames(in_order, is_named=False, share=_SHARE_SORTED) is None:
        return None
    return np.where(steps < 0, -1.0, 1.0)


def note_frames_among_tracks(header: Header, columns: list[int], values: FloatArray) -> None:
    """For a wide table whose columns were not picked. `values` has a row for each of them."""
    for column, numbers in zip(columns[:3], values, strict=False):
        frames = _in_frames(np.diff(numbers), is_named=False, share=0.5)
        if frames is not None and not np.isnan(frames).any():
            skips = ", though it skips some" if np.any(frames > 1) else ""
            header.table.note(
                f"{header.table.name}: {quoted(header.name(column))} counted among the samples, "
                f"and it rises as frames do{skips}. If it holds frames or times, name it with "
                f"{option('time')}, or pick the tracks with {option('columns')}."
            )


def note_frames_in_header(header: Header, columns: list[int]) -> None:
    """For a track in each row, below labels such as t0, t1, t3."""
    found = [re.findall(r"\d+(?:[.,]\d+)?", header.names.cell(column)) for column in columns]
    if not all(len(numbers) == 1 for numbers in found):
        return
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(np.array([number_in(numbers[0]) for numbers in found], float))
        frames = _in_frames(steps, is_named=True)
    if frames is not None and np.any(frames != 1):
        label = header.name(columns[int(np.argmax(frames != 1)) + 1])
        header.table.note(
            f"{header.table.name}: the header skips frames or goes back, first at {quoted(label)}, "
            "and the columns were taken as successive frames. To use the header, write it as plain "
            f"numbers and leave out {option('frame_interval')}."
        )
