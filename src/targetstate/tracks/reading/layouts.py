"""One table to samples, whether it has a row a sample, a column a track or a row a track."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from targetstate.arrays import BoolArray, FloatArray
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading import clocks, edges, frames, strangers, wide
from targetstate.tracks.reading.body import Body, Fields
from targetstate.tracks.reading.cells import Place, is_data
from targetstate.tracks.reading.header import Header, columns_named
from targetstate.tracks.reading.ids import Ids
from targetstate.tracks.reading.options import FILE, TRACK, ReadOptions
from targetstate.tracks.reading.samples import Samples
from targetstate.tracks.reading.times import NUMBERS
from targetstate.wording import counted, listed, quoted

_FORMS = {"m:ss": "m:ss and h:mm:ss", "h:mm": "h:mm and h:mm:ss", "d:hh:mm": "h:mm and d:hh:mm"}


def read_samples(header: Header, options: ReadOptions, room: int) -> Samples:
    """`room` is the number of samples that the limit still allows."""
    body = Body(header, options, room)
    if options.track_per_column:
        samples = _track_per_column(body, options)
    elif options.track_per_row:
        samples = _track_per_row(body, options)
    else:
        samples = _sample_per_row(body, options)

    table = header.table
    samples.time_kind = body.times.kind or NUMBERS
    if options.frame_interval is not None:
        if samples.time_kind != NUMBERS:
            raise InputError(
                f"{table.name} has {samples.time_kind}. Leave out {option('frame_interval')}."
            )
        samples.time, samples.time_label = samples.time * options.frame_interval, "time"
    samples.cycle = body.times.cycle(samples.time)
    edges.check_one_table(samples, header, options, body.header_lines, body.empty_lines)
    edges.check_last_rows(samples, header, options)

    above = [row for row in table.head if 0 < row.line < header.first_line]
    unseen = max(0, table.head[0].line - 1) + max(0, header.first_line - 1 - table.head[-1].line)
    samples.skipped = {
        "header_rows": sum(row.extent > 0 for row in above) + unseen + len(body.header_lines),
        "empty_rows": len(body.empty_lines),
    }
    where = f"data from {table.row_word} {body.lines[0]}"
    if options.last_line:
        samples.skipped["later_rows"] = table.length - table.last_line
        where += f" to {body.lines[-1]}"
    samples.description = f"{table.name}: {samples.description}; {where}"
    if repeated := len(body.header_lines):
        table.note(f"{table.name}: skipped {counted(repeated, 'repeated header')}.")
    if body.times.form:
        table.note(
            f"{table.name}: the times change form, and were read as {_FORMS[body.times.form]}."
        )
    return samples


def _read(body: Body, fields: Fields, joined: str = "") -> dict[str, NDArray[Any]]:
    arrays = body.read(fields, joined)
    if not arrays:
        raise InputError(f"{body.header.table.name} has a header and no rows below it.")
    return arrays


def _unused(arrays: dict[str, NDArray[Any]]) -> dict[str, FloatArray]:
    return {name: arrays.pop(name)[0] for name in list(arrays) if name.startswith("@")}


def _sample_per_row(body: Body, options: ReadOptions) -> Samples:
    header, ids = body.header, Ids(body.header, options)
    time, value = header.columns("time", options), header.columns("value", options)
    if len({*ids.track_columns, *time, *value}) < len(ids.track_columns) + len(time) + 1:
        raise InputError(
            f"{option('track')}, {option('time')} and {option('value')} must name different "
            "columns."
        )
    fields: Fields = {
        **ids.fields,
        "time": (time, body.times),
        "value": (value, body.numbers),
        "target": (header.columns("target_column", options), body.numbers),
    }
    if not time:
        fields |= frames.frame_fields(header, options, [*ids.track_columns, *value])
    arrays = _read(body, fields, joined="time")
    edges.check_first_row(header, options, ids.track_columns, time, value)
    track = ids.tracks(arrays, len(body.lines))
    if time:
        times = arrays["time"][0]
    else:
        _unused_time_columns(header)
        frames.note_unused_frames(header, _unused(arrays), track.codes, body.lines)
        times = pd.Series(track.codes).groupby(track.codes).cumcount().to_numpy(float)
    roles = {"track": ids.track_columns, "time": time, "value": value}
    samples = Samples(
        header.table,
        track,
        times,
        arrays["value"][0],
        body.lines,
        ids.groups(arrays),
        arrays["target"][0] if "target" in arrays else None,
        time_label=header.name(time[0]) if time else "time",
        value_label=header.name(value[0]),
        description=", ".join(
            f"{role} from {_named(header, columns)}" for role, columns in roles.items() if columns
        ),
    )
    ids.note_doubts(samples)
    return samples


def _track_per_column(body: Body, options: ReadOptions) -> Samples:
    header, table = body.header, body.header.table
    wanted = options.wanted["time"]
    if len(wanted) == 1:
        time = columns_named(wanted[0], header.names.cells)
    else:
        time = header.columns("time", options)
    target = header.columns("target_column", options)
    columns = wide.sample_columns(header, options, (time or _unused_time_columns(header)) + target)
    has_own_times = len(time) > len(wanted)
    owners = wide.time_column_of_each(header, columns, time) if has_own_times else None
    fields: Fields = {
        "time": (time, body.times),
        "value": (columns, body.numbers),
        "target": (target, body.numbers),
    }
    if not time and not table.known_header_rows:
        # A row is a frame if it holds anything, even outside the columns that were picked.
        others = sorted(set(range(header.width)) - {*columns, *target})
        fields["others"] = (others, lambda cells, _: np.zeros(len(cells), bool))
    if not time:
        fields |= frames.frame_fields(header, options, columns)
    arrays = _read(body, fields, joined="" if has_own_times else "time")
    edges.check_first_row(header, options, [], time, columns)
    if not options.columns:
        strangers.note_odd_columns(header, columns, arrays["value"])
        frames.note_frames_among_tracks(header, columns, arrays["value"])

    if time:
        times = arrays["time"][owners or 0]
    else:
        times = np.arange(len(body.lines), dtype=float)
        frames.note_unused_frames(header, _unused(arrays), np.zeros(len(times), int), body.lines)
        empty = body.empty_lines
        if len(within := empty[(empty > body.lines[0]) & (empty < body.lines[-1])]):
            table.note(
                f"{table.place(within[0])}: {counted(len(within), 'empty row')} did not count as "
                "frames. Write NA in a row that stands for a frame without samples. If the table "
                f"ends there, use {option('last_line', str(within[0] - 1))}."
            )
    names, shared = wide.track_labels(header, columns)
    kept = _without_padding(arrays["value"])
    column = np.repeat(np.arange(len(columns)), kept.sum(axis=1))

    def spread(array: NDArray[Any]) -> NDArray[Any]:
        return np.broadcast_to(array, kept.shape)[kept]

    group = None
    if options.group and options.group[0] not in (FILE, TRACK):
        labels = wide.group_labels(header, columns, options.group[0])
        group = pd.Categorical([label or None for label in labels]).take(column)
    clock = f"time from {_named(header, time)}, " if time else ""
    return Samples(
        table,
        pd.Categorical.from_codes(column, names),
        spread(times),
        spread(arrays["value"]),
        spread(body.lines),
        group,
        spread(arrays["target"]) if target else None,
        time_label=header.name(time[0]) if time else "time",
        value_label=shared or "value",
        description=f"{clock}{counted(len(names), 'column')} of tracks ({listed(names, 3)})",
    )


def _track_per_row(body: Body, options: ReadOptions) -> Samples:
    header, ids = body.header, Ids(body.header, options)
    target = header.columns("target_column", options)
    columns = wide.sample_columns(
        header, options, [*ids.track_columns, *ids.fields["group"][0], *target]
    )
    if options.frame_interval is None:
        labels = [header.names.cell(column) for column in columns]
        words = [label for label in labels if not (is_data(label) or clocks.is_clock(label))]
        if words and not options.time_format:
            raise InputError(
                f"{header.table.name}: the header should hold times, and has {listed(words, 5)}. "
                f"Pick the samples with {option('columns')}, or give their "
                f"{option('frame_interval')}."
            )
        place = Place(f"{header.table.name}, header", header.names.line, 0)
        times = body.times(pa.array(labels), lambda _: place)
        if not body.times.settle():
            times = body.times(pa.array(labels), lambda _: place)
    else:
        frames.note_frames_in_header(header, columns)
        times = np.arange(len(columns), dtype=float)
    fields: Fields = {
        **ids.fields,
        "value": (columns, body.numbers),
        "target": (target, body.numbers),
    }
    arrays = _read(body, fields)
    values = arrays["value"].T
    kept = _without_padding(values)
    row = np.repeat(np.arange(len(values)), kept.sum(axis=1))
    track, group = ids.tracks(arrays, len(values)), ids.groups(arrays)
    if not options.columns:
        strangers.note_odd_columns(header, columns, None)
    strangers.note_odd_rows(header, list(track.dropna()), values[track.codes >= 0])
    samples = Samples(
        header.table,
        track.take(row),
        np.broadcast_to(times, kept.shape)[kept],
        values[kept],
        body.lines[row],
        None if group is None else group.take(row),
        arrays["target"][0][row] if target else None,
        description=f"a track in each row, samples from {_named(header, columns)}",
    )
    ids.note_doubts(samples)
    return samples


def _without_padding(values: FloatArray) -> BoolArray:
    """For tracks by times, the cells from each track's first value to its last."""
    present = ~np.isnan(values)
    begun = np.logical_or.accumulate(present, axis=1)
    return begun & np.logical_or.accumulate(present[:, ::-1], axis=1)[:, ::-1]


def _unused_time_columns(header: Header) -> list[int]:
    columns = columns_named("time", header.names.cells)
    if columns:
        header.table.note(
            f"{header.table.name}: times come from the order of the rows and "
            f"{option('frame_interval')}, not from {quoted(header.name(columns[0]))}. To use "
            f"it, name it with {option('time')}; {option('frame_interval')} then multiplies it."
        )
    return columns


def _named(header: Header, columns: list[int]) -> str:
    return listed([header.name(column) for column in columns], 3)
