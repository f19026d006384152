"""One table to samples, whether it has a row a sample, a column a track or a row a track."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading import wide
from targetstate.tracks.reading.body import Body, Fields, Labels
from targetstate.tracks.reading.header import Header, columns_named, is_data
from targetstate.tracks.reading.numbers import is_missing
from targetstate.tracks.reading.options import FILE, TRACK, ReadOptions
from targetstate.tracks.reading.table import Table
from targetstate.tracks.reading.times import NUMBERS
from targetstate.wording import counted, listed, quoted


@dataclass
class Samples:
    """One table's samples in the order of its rows. NaN and the code -1 stand for missing cells."""

    table: Table
    track: pd.Categorical
    time: FloatArray
    value: FloatArray
    line: IntArray
    group: pd.Categorical | None = None
    target: FloatArray | None = None
    time_kind: str = NUMBERS
    time_label: str = "time"
    value_label: str = "value"
    description: str = ""
    skipped: dict[str, int] = field(default_factory=dict)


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
    samples.skipped = {
        "header_rows": sum(row.line > 0 for row in (*header.above, header.names, *header.below))
        + body.repeated_headers,
        "empty_rows": len(body.empty_lines),
    }
    where = f"data from {table.row_word} {body.lines[0]}"
    samples.description = f"{table.name}: {samples.description}; {where}"
    if body.repeated_headers:
        table.note(f"{table.name}: skipped {counted(body.repeated_headers, 'repeated header')}.")
    return samples


def _read(body: Body, fields: Fields, joined: str = "") -> dict[str, NDArray[Any]]:
    arrays = body.read(fields, joined)
    if not arrays:
        raise InputError(f"{body.header.table.name} has a header and no rows below it.")
    return arrays


class _Ids:
    """The columns that say which track and which group a row belongs to."""

    def __init__(self, header: Header, options: ReadOptions) -> None:
        self._table, self._fill_down = header.table, options.fill_down
        self.track_columns = header.columns("track", options)
        self._track, self._group = Labels(options.missing), Labels(options.missing)
        self.fields: Fields = {
            "track": (self.track_columns, self._track),
            "group": (header.columns("group", options), self._group),
        }

    def tracks(self, arrays: dict[str, NDArray[Any]], rows: int) -> pd.Categorical:
        if "track" not in arrays:
            return pd.Categorical.from_codes(np.zeros(rows, np.int8), [self._table.label])
        codes, names = self._filled(arrays["track"]), self._track.names
        if odd := [name for name in names if is_missing(name)]:
            self._table.note(
                f"{self._table.name}: the id {quoted(odd[0])} was taken as a name like any other. "
                f"If it marks rows of no track, use {option('missing', quoted(odd[0]))}."
            )
        if len(codes) == 1:
            return pd.Categorical.from_codes(codes[0], names)
        return _combined(codes, names)

    def groups(self, arrays: dict[str, NDArray[Any]]) -> pd.Categorical | None:
        if "group" not in arrays:
            return None
        return pd.Categorical.from_codes(self._filled(arrays["group"])[0], self._group.names)

    def _filled(self, codes: NDArray[Any]) -> NDArray[Any]:
        if not self._fill_down:
            return codes
        above = np.maximum.accumulate(np.where(codes < 0, 0, np.arange(codes.shape[1])), axis=1)
        return np.take_along_axis(codes, above, axis=1)


def _combined(codes: NDArray[Any], names: list[str]) -> pd.Categorical:
    """One id of several, as "well/cell". A slash within a part is escaped, so no two are alike."""
    is_whole = (codes >= 0).all(axis=0)
    parts = codes[:, is_whole]
    key = np.zeros(parts.shape[1], np.int64)
    for part in parts:
        key, distinct = pd.factorize(key * len(names) + part)
    example = np.empty(len(distinct), np.int64)
    example[key] = np.arange(len(key))
    escaped = [name.replace("\\", "\\\\").replace("/", "\\/") for name in names]
    joined = ["/".join(escaped[code] for code in id_) for id_ in parts[:, example].T.tolist()]
    combined = np.full(codes.shape[1], -1, np.int32)
    combined[is_whole] = key
    return pd.Categorical.from_codes(combined, joined)


def _sample_per_row(body: Body, options: ReadOptions) -> Samples:
    header, ids = body.header, _Ids(body.header, options)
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
    arrays = _read(body, fields, joined="time")
    track = ids.tracks(arrays, len(body.lines))
    if time:
        times = arrays["time"][0]
    else:
        _unused_time_columns(header)
        times = pd.Series(track.codes).groupby(track.codes).cumcount().to_numpy(float)
    roles = {"track": ids.track_columns, "time": time, "value": value}
    return Samples(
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
    arrays = _read(body, fields, joined="" if has_own_times else "time")

    if time:
        times = arrays["time"][owners or 0]
    else:
        times = np.arange(len(body.lines), dtype=float)
        empty = body.empty_lines
        if len(within := empty[(empty > body.lines[0]) & (empty < body.lines[-1])]):
            table.note(
                f"{table.place(within[0])}: {counted(len(within), 'empty row')} did not count as "
                "frames. Write NA in a row that stands for a frame without samples."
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
    header, ids = body.header, _Ids(body.header, options)
    target = header.columns("target_column", options)
    columns = wide.sample_columns(
        header, options, [*ids.track_columns, *ids.fields["group"][0], *target]
    )
    if options.frame_interval is None:
        labels = [header.names.cell(column) for column in columns]
        if words := [label for label in labels if not (is_data(label) or options.time_format)]:
            raise InputError(
                f"{header.table.name}: the header should hold times, and has {listed(words, 5)}. "
                f"Pick the samples with {option('columns')}, or give their "
                f"{option('frame_interval')}."
            )
        times = body.times(pa.array(labels), lambda _: f"{header.table.name}, header")
    else:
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
    group = ids.groups(arrays)
    return Samples(
        header.table,
        ids.tracks(arrays, len(values)).take(row),
        np.broadcast_to(times, kept.shape)[kept],
        values[kept],
        body.lines[row],
        None if group is None else group.take(row),
        arrays["target"][0][row] if target else None,
        description=f"a track in each row, samples from {_named(header, columns)}",
    )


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
            f"{option('frame_interval')}, not from {quoted(header.name(columns[0]))}. Name it "
            f"with {option('time')} to use it as frames."
        )
    return columns


def _named(header: Header, columns: list[int]) -> str:
    return listed([header.name(column) for column in columns], 3)
