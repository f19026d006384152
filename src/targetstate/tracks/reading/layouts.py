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
from targetstate.tracks.reading.distances import note_codes, value_of
from targetstate.tracks.reading.filters import RowFilter, RuleTally
from targetstate.tracks.reading.header import Header, columns_named
from targetstate.tracks.reading.ids import Ids
from targetstate.tracks.reading.options import FILE, FOLDER, TRACK, ReadOptions
from targetstate.tracks.reading.rules import RowRule
from targetstate.tracks.reading.samples import Samples
from targetstate.tracks.reading.times import NUMBERS
from targetstate.wording import counted, listed, quoted

_FORMS = {"m:ss": "m:ss and h:mm:ss", "h:mm": "h:mm and h:mm:ss", "d:hh:mm": "h:mm and d:hh:mm"}


def read_samples(
    header: Header, options: ReadOptions, room: int, tallies: dict[RowRule, RuleTally]
) -> Samples:
    """`room` is the number of samples that the limit still allows. `tallies` are the filter's."""
    body = Body(header, options, room)
    rows = RowFilter(body, options)
    if options.track_per_column:
        samples = _track_per_column(body, rows, options)
    elif options.track_per_row:
        samples = _track_per_row(body, rows, options)
    else:
        samples = _sample_per_row(body, rows, options)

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
    return rows.apply(samples, tallies)


def _read(body: Body, rows: RowFilter, fields: Fields, joined: str = "") -> dict[str, NDArray[Any]]:
    arrays = body.read(rows.fields | fields, joined)
    if not arrays:
        raise InputError(f"{body.header.table.name} has a header and no rows below it.")
    rows.take(arrays)
    return arrays


def _unused(arrays: dict[str, NDArray[Any]]) -> dict[str, FloatArray]:
    return {name: arrays.pop(name)[0] for name in list(arrays) if name.startswith("@")}


def _sample_per_row(body: Body, rows: RowFilter, options: ReadOptions) -> Samples:
    header, ids = body.header, Ids(body.header, options)
    source = "position" if options.position else "value"
    time, value, partner = (header.columns(key, options) for key in ("time", source, "partner"))
    numbers = [*time, *value, *partner]
    if len({*ids.track_columns, *numbers}) < len(ids.track_columns) + len(numbers):
        named = ["track", "time", source, "partner"] if partner else ["track", "time", source]
        *keys, last = map(option, named)
        raise InputError(f"{', '.join(keys)} and {last} must name different columns.")
    fields: Fields = {
        **ids.fields,
        "time": (time, body.times),
        "value": (value, body.numbers),
        "partner": (partner, body.numbers),
        "target": (header.columns("target_column", options), body.numbers),
    }
    if not time:
        fields |= frames.frame_fields(header, options, [*ids.track_columns, *value, *partner])
    arrays = _read(body, rows, fields, joined="time")
    edges.check_first_row(header, options, ids.track_columns, time, value)
    track = ids.tracks(arrays, len(body.lines))
    if time:
        times = arrays["time"][0]
    else:
        _unused_time_columns(header)
        frames.note_unused_frames(header, _unused(arrays), track.codes, body.lines)
        times = pd.Series(track.codes).groupby(track.codes).cumcount().to_numpy(float)
    if options.position:
        note_codes(header.table, arrays, body.lines)
    roles = {"track": ids.track_columns, "time": time, source: value, "partner": partner}
    samples = Samples(
        header.table,
        track,
        times,
        value_of(arrays, options),
        body.lines,
        ids.sets(arrays, "group"),
        arrays["target"][0] if "target" in arrays else None,
        ids.sets(arrays, "condition"),
        track.codes,
        time_label=header.name(time[0]) if time else "time",
        value_label="distance" if options.position else header.name(value[0]),
        description=", ".join(
            f"{role} from {_named(header, columns)}" for role, columns in roles.items() if columns
        ),
    )
    ids.note_doubts(samples)
    return samples


def _track_per_column(body: Body, rows: RowFilter, options: ReadOptions) -> Samples:
    header, table = body.header, body.header.table
    wanted = options.wanted["time"]
    if len(wanted) == 1:
        time = columns_named(wanted[0], header.names.cells)
    else:
        time = header.columns("time", options)
    target = header.columns("target_column", options)
    taken = [*(time or _unused_time_columns(header)), *target, *rows.columns]
    columns = wide.sample_columns(header, options, taken)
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
    arrays = _read(body, rows, fields, joined="" if has_own_times else "time")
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

    def sets(role: str) -> pd.Categorical | None:
        given = getattr(options, role)
        if not given or given[0] in (FILE, FOLDER, TRACK):
            return None
        labels = wide.header_labels(header, columns, role, given[0])
        return pd.Categorical([label or None for label in labels]).take(column)

    clock = f"time from {_named(header, time)}, " if time else ""
    return Samples(
        table,
        pd.Categorical.from_codes(column, names),
        spread(times),
        spread(arrays["value"]),
        spread(body.lines),
        sets("group"),
        spread(arrays["target"]) if target else None,
        sets("condition"),
        time_label=header.name(time[0]) if time else "time",
        value_label=shared or "value",
        description=f"{clock}{counted(len(names), 'column')} of tracks ({listed(names, 3)})",
    )


def _track_per_row(body: Body, rows: RowFilter, options: ReadOptions) -> Samples:
    header, ids = body.header, Ids(body.header, options)
    target = header.columns("target_column", options)
    columns = wide.sample_columns(header, options, [*ids.columns, *target, *rows.columns])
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
    arrays = _read(body, rows, fields)
    values = arrays["value"].T
    kept = _without_padding(values)
    row = np.repeat(np.arange(len(values)), kept.sum(axis=1))
    track = ids.tracks(arrays, len(values))
    group, condition = (ids.sets(arrays, role) for role in ("group", "condition"))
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
        None if condition is None else condition.take(row),
        track.codes,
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
