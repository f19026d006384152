"""The samples of a wide table, which has a track in each column or in each row."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading import (
    clocks,
    covariate_cells,
    edges,
    frames,
    strangers,
    wide_header,
)
from targetstate.tracks.reading.body import Body, Fields
from targetstate.tracks.reading.cells import Place, is_data
from targetstate.tracks.reading.filters import RowFilter
from targetstate.tracks.reading.ids import Ids
from targetstate.tracks.reading.options import FILE, FOLDER, TRACK, ReadOptions
from targetstate.tracks.reading.samples import Samples, without_padding
from targetstate.tracks.reading.table import TEXT
from targetstate.wording import counted, listed


def track_per_column(body: Body, options: ReadOptions) -> tuple[Samples, RowFilter]:
    header, table = body.header, body.header.table
    wanted = options.wanted["time"]
    if len(wanted) == 1:
        time = [column for column, _ in header.find(wanted[0])]
    else:
        time = header.columns("time", options)
    target = header.columns("target_column", options)
    taken = [*(time or frames.unused_time_columns(header)), *target]
    columns = wide_header.sample_columns(header, options, taken)
    names, shared = wide_header.track_labels(header, columns)
    rows = RowFilter(body, options, {name: [c] for name, c in zip(names, columns, strict=True)})
    has_own_times = len(time) > len(wanted)
    owners = wide_header.time_column_of_each(header, columns, time) if has_own_times else None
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
    covariates = covariate_cells.of_columns(body, options, columns)
    arrays = rows.read(fields, joined="" if has_own_times else "time")
    edges.check_first_row(header, options, [], time, columns)
    if not options.columns:
        strangers.note_odd_columns(header, columns, arrays["value"])
        frames.note_frames_among_tracks(header, columns, arrays["value"])

    if time:
        times = arrays["time"][owners or 0]
    else:
        times = np.arange(len(body.lines), dtype=float)
        frames.note_unused_frames(header, arrays, np.zeros(len(times), int), body.lines)
        empty = body.empty_lines
        if len(within := empty[(empty > body.lines[0]) & (empty < body.lines[-1])]):
            table.note(
                f"{table.place(within[0])}: {counted(len(within), 'empty row')} did not count as "
                "frames. Write NA in a row that stands for a frame without samples. If the table "
                f"ends there, use {option('last_line', str(within[0] - 1))}."
            )
    kept = without_padding(arrays["value"])
    column = np.repeat(np.arange(len(columns)), kept.sum(axis=1))

    def spread(array: NDArray[Any]) -> NDArray[Any]:
        return np.broadcast_to(array, kept.shape)[kept]

    def sets(role: str) -> pd.Categorical | None:
        given = getattr(options, role)
        if not given or given[0] in (FILE, FOLDER, TRACK):
            return None
        labels = wide_header.header_labels(header, columns, role, given[0])
        return pd.Categorical([label or None for label in labels]).take(column)

    clock = f"time from {header.listed(time)}, " if time else ""
    samples = Samples(
        table,
        pd.Categorical.from_codes(column, names),
        spread(times),
        spread(arrays["value"]),
        spread(body.lines),
        sets("group"),
        spread(arrays["target"]) if target else None,
        sets("condition"),
        column,
        covariates={name: x[column] for name, x in covariates.items()},
        time_label=header.name(time[0]) if time else "time",
        value_label=shared or "value",
        description=f"{clock}{counted(len(names), 'column')} of tracks ({listed(names, 3)})",
    )
    return samples, rows


def _is_time(label: str) -> bool:
    return is_data(label) or clocks.is_clock(label)


def track_per_row(body: Body, options: ReadOptions) -> tuple[Samples, RowFilter]:
    header, ids = body.header, Ids(body.header, options)
    target = header.columns("target_column", options)
    taken = [*ids.columns, *target, *header.columns("covariate", options)]
    columns = wide_header.sample_columns(header, options, taken)
    rows = RowFilter(body, options, {})
    if options.frame_interval is None:
        times_row = next(
            (row for row in (header.names, *header.below) if _is_time(row.cell(columns[-1]))),
            header.names,
        )
        labels = [times_row.cell(column) for column in columns]
        words = [label for label in labels if not _is_time(label)]
        if words and not options.time_format:
            raise InputError(
                f"{header.table.name}: the header should hold times, and has {listed(words, 5)}. "
                f"Pick the samples with {option('columns')}, or give their "
                f"{option('frame_interval')}."
            )
        place = Place(f"{header.table.name}, header", times_row.line, 0)
        times = body.times(pa.array(labels, TEXT), lambda _: place)
    else:
        frames.note_frames_in_header(header, columns)
        times = np.arange(len(columns), dtype=float)
    fields: Fields = {
        **ids.fields,
        "value": (columns, body.numbers),
        "target": (target, body.numbers),
        **covariate_cells.covariate_fields(body, options),
    }
    arrays = rows.read(fields)
    values = arrays["value"].T
    kept = without_padding(values)
    # A row that a filter has emptied must still be counted among the tracks that it removed.
    if options.where:
        kept[~kept.any(axis=1), 0] = True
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
        covariates={name: x[row] for name, x in covariate_cells.of_rows(arrays, options).items()},
        description=f"a track in each row, samples from {header.listed(columns)}",
    )
    ids.note_doubts(samples)
    return samples, rows
