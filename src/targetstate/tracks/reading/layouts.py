"""One table to samples, whether it has a row a sample, a column a track or a row a track."""

from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading import edges, long, wide
from targetstate.tracks.reading.body import Body
from targetstate.tracks.reading.filters import RuleTally
from targetstate.tracks.reading.header import Header
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.rules import RowRule
from targetstate.tracks.reading.samples import Samples
from targetstate.tracks.reading.times import NUMBERS
from targetstate.wording import counted


def read_samples(
    header: Header, options: ReadOptions, room: int, tallies: dict[RowRule, RuleTally]
) -> Samples:
    """`room` is the number of samples that the limit still allows. `tallies` are the filter's."""
    body = Body(header, options, room)
    if options.track_per_column:
        samples, rows = wide.track_per_column(body, options)
    elif options.track_per_row:
        samples, rows = wide.track_per_row(body, options)
    else:
        samples, rows = long.sample_per_row(body, options)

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
            f"{table.name}: the times change form, and were read as {body.times.form} and h:mm:ss."
        )
    return rows.apply(samples, tallies)
