"""Whether the rows below a header are one table: no further header, second table or footer."""

from itertools import groupby, pairwise

import numpy as np

from targetstate.arrays import BoolArray, IntArray
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading.cells import is_data, is_summary, is_word, number_in
from targetstate.tracks.reading.header import Header
from targetstate.tracks.reading.names import POSITION, spread
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.samples import Samples, successive
from targetstate.tracks.reading.table import Row, Table
from targetstate.wording import counted, listed, quoted

# So many rows on either side of a line tell what it is, or in a very wide table so many cells.
ROWS_AROUND, _CELLS_AROUND = 40, 500_000
# A first row is unlike the samples if it lies this many times their largest step from the next.
_ODD_STEP = 5
# A label stands in one of the first columns.
_MARGIN = 4
_COLUMNS_JUDGED = 200
_LONGEST_FOOTER = 8


def ends_before(table: Table, last: int, next_header: int | None = None) -> str:
    """The cure for a table that ends on the `last` line, with more below it."""
    cure = f"The table seems to end on {table.row_word} {last}. "
    cure += f"{option('last_line', str(last))} reads it alone"
    if next_header and not table.known_header_rows:
        cure += f", and {option('header_line', str(next_header))} reads on from the next"
    return cure + "."


def check_first_row(
    header: Header, options: ReadOptions, ids: list[int], times: list[int], values: list[int]
) -> None:
    """Refuse a first row of numbers that may be labels, such as the numbers of replicates."""
    if options.first_line or len(header.body) < 3 or not header.names.extent:
        return
    table, (first, second) = header.table, header.body[:2]
    if options.track_per_column:
        if not options.columns:
            # A label may span several columns, as a merged cell does.
            values = [
                c for c in range(values[0], max(first.extent, values[-1] + 1)) if c not in times
            ]
        is_label = _labels_columns(header, times, values[:_COLUMNS_JUDGED])
    else:
        is_label = _counts_up(first, range(header.names.extent)) and not _goes_on(
            header, ids, times
        )
    cure = (
        f"If it is part of the header, use {option('first_line', str(second.line))}, and if it "
        f"holds samples, {option('first_line', str(first.line))}."
    )
    shown = listed([cell for cell in first.cells if cell.strip()], 6)
    if is_label:
        raise InputError(f"{table.place(first.line)} may hold labels or samples: {shown}. {cure}")
    if options.track_per_column and not times and _is_far_off(header, values[:_COLUMNS_JUDGED]):
        table.note(f"{table.place(first.line)} is unlike the rows below it: {shown}. {cure}")


def _counts_up(row: Row, columns: range | list[int], fewest: int = 3) -> bool:
    numbers = [number_in(row.cell(column)) for column in columns[:_COLUMNS_JUDGED]]
    return len(numbers) >= fewest and any(
        numbers == list(range(start, start + len(numbers))) for start in (0, 1)
    )


def _goes_on(header: Header, ids: list[int], times: list[int]) -> bool:
    """Whether the first row of a long table is followed by its track, or by its frame."""
    first, *later = header.body
    same = [row for row in later if all(row.cell(c) == first.cell(c) for c in ids)]
    if not times or first.cell(times[0]) == later[0].cell(times[0]):
        return bool(same or times)
    start = number_in(first.cell(times[0])) or 0
    return bool(same) and (number_in(same[0].cell(times[0])) or 0) > start


def _labels_columns(header: Header, times: list[int], values: list[int]) -> bool:
    first, second = header.body[:2]
    if times:
        # A row without a time is left out, and the user is told.
        numbered = _counts_up(first, range(header.names.extent))
        return numbered and _is_far_off(header, values, factor=2)
    others = sorted(set(range(min(header.width, _MARGIN))) - set(values))
    if any(
        not is_data(first.cell(c)) and all(is_data(row.cell(c)) for row in header.body[1:3])
        for c in others
    ):
        return True
    if not _is_whole(first, values):
        return False
    names = spread(header.names, header.width)
    blocks = [list(block) for _, block in groupby(values, lambda column: names[column])]
    if len(blocks) < len(values) and all(_counts_up(first, block, 1) for block in blocks):
        return True
    pairs = {(names[column], first.cell(column)) for column in values}
    tells_apart = len(blocks) < len(values) == len(pairs)
    # Counts may well begin 1, 2, 3. But then they go on by small, whole steps.
    is_unlike = not _is_whole(second, values) or _is_far_off(header, values, factor=1)
    return is_unlike and (tells_apart or _counts_up(first, values))


def _is_whole(row: Row, columns: list[int]) -> bool:
    return all(float(number_in(row.cell(column)) or 0).is_integer() for column in columns)


def _is_far_off(header: Header, values: list[int], factor: float = _ODD_STEP) -> bool:
    """Whether the first row lies further from the second than the others do from each other."""
    numbers = [[number_in(row.cell(c)) for c in values] for row in header.body[:ROWS_AROUND]]
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.abs(np.diff(np.array(numbers, float), axis=0))
        first, later = steps[0][np.isfinite(steps[0])], steps[1:][np.isfinite(steps[1:])]
        return bool(len(first) and later.any() and np.median(first) > factor * later.max())


def check_row_lengths(header: Header, options: ReadOptions, lines: IntArray) -> None:
    """If no row reaches the last name, the name without a column may be any of them."""
    table = header.table
    if len(table.short_lines) < len(lines) or not np.isin(lines, table.short_lines).all():
        return
    given = [name for names in options.wanted.values() for name in names]
    given += [end for pattern in options.columns for end in pattern.split(":")]
    if all(map(POSITION.fullmatch, given)) and (options.columns or not options.wide):
        return
    raise InputError(
        f"{table.place(header.names.line)} names {counted(header.names.extent, 'column')}, and "
        f"every row below it is shorter, from {table.row_word} {lines[0]} on. So it is unclear "
        "which name has no column. Correct the header, or give all columns by position, as in "
        f"{option('columns', '@2:@5') if options.wide else option('value', '@3')}."
    )


def check_one_table(
    samples: Samples, header: Header, options: ReadOptions, headers: IntArray, empty: IntArray
) -> None:
    """Refuse tracks that run on into a second table. `headers` and `empty` are lines."""
    lines = samples.line
    empty = empty[(empty > lines.min(initial=0)) & (empty < lines.max(initial=0))]
    if options.track_per_row:
        _check_ids_differ_from_header(samples, header, options)
    if options.track_per_row or not len(headers) + len(empty):
        return
    part = samples.taken(~np.isnan(samples.time) & ~np.isnan(samples.value))
    before, after = successive(part.track.codes)
    start, end = part.line[before], part.line[after]

    def spans(breaks: IntArray) -> BoolArray:
        return np.searchsorted(breaks, start) < np.searchsorted(breaks, end)

    at_header, at_blank = spans(headers), spans(empty)
    # Rows that are all set apart, or frames that are, say nothing by it.
    at_blank &= at_blank.mean() < 0.5 if len(start) else False
    step = part.time[after] - part.time[before]
    passes_midnight = np.zeros(len(step), bool)
    if part.cycle and np.any(step > 0):
        wrapped = step + part.cycle.length
        passes_midnight = (step < 0) & (wrapped < 1.5 * np.median(step[step > 0])) & ~at_blank
    goes_back = (step <= 0) & ~passes_midnight
    is_second = goes_back & (at_header | at_blank)
    if np.sum(goes_back & ~is_second) > np.sum(is_second):
        is_second[:] = False
    if at_header.any():
        line = headers[np.searchsorted(headers, start[at_header].min())]
        has_no_times = not options.wanted["time"]
        is_page_break = not options.wide and at_header.sum() == 1 < len(part.track.categories)
        if (has_no_times and not is_page_break) or _differs(header, line):
            is_second |= at_header
    if not is_second.any():
        return
    pair = np.flatnonzero(is_second)[end[is_second].argmin()]
    between = headers[(headers > start[pair]) & (headers < end[pair])]
    breaks = between if len(between) else empty[empty < end[pair]]
    last = int(part.line[part.line < breaks[-1]].max())
    next_header = int(between[-1]) if len(between) else None
    cure = ends_before(header.table, last, next_header)
    if not next_header:
        cure += f" {option('first_line', str(end[pair]))} reads on from the next."
    if not options.wide:
        cure += f" If a column tells the tables apart, add it to {option('track')}."
    raise InputError(
        f"{header.table.place(next_header or end[pair])} begins a second table, in which track "
        f"{quoted(part.track[after[pair]])} starts again. {cure}"
    )


def _differs(header: Header, line: int) -> bool:
    """Whether the header on this line, alike in the columns that are read, differs in others."""
    return any(
        [*map(str.strip, row.cells[: row.extent])]
        != [*map(str.strip, header.names.cells[: header.names.extent])]
        for row in header.table.rows(line, line)
    )


def _check_ids_differ_from_header(samples: Samples, header: Header, options: ReadOptions) -> None:
    name = "/".join(header.names.cell(column) for column in header.columns("track", options))
    for line in samples.line[np.asarray(samples.track == name)][:1]:
        if len(above := samples.line[samples.line < line]):
            cure = ends_before(header.table, int(above.max()), int(line))
            raise InputError(f"{header.table.place(line)} begins a second table. {cure}")


def check_last_rows(samples: Samples, header: Header, options: ReadOptions) -> None:
    """Refuse a footer whose numbers would count as samples."""
    table, lines = header.table, samples.line
    if options.last_line:
        return _note_the_rest(table)
    first = max(
        header.first_line, table.last_line - min(ROWS_AROUND, 2 + _CELLS_AROUND // header.width)
    )
    near = np.flatnonzero(lines >= first)
    counted_lines = set(lines[near[samples.taken(near).is_whole]].tolist())
    rows = table.rows(first, table.last_line)
    margin = {*range(_MARGIN), *header.columns("track", options)}
    # A footer is the last rows. What stands above it shows what the columns usually hold.
    for start in (n for n, row in enumerate(rows) if n and _may_begin_footer(row, rows[n - 1])):
        above = [row for row in header.body if row.line < rows[start].line]
        below = [row for row in rows[start:] if row.line in counted_lines]
        # One label among many rows of tracks is a stranger, and the table goes on below it.
        if options.track_per_row and len(below) > _LONGEST_FOOTER and rows[start - 1].extent:
            continue
        if (
            len(above) > 1
            and below
            and _is_footer(rows[start - 1 : start + 1], above, below, margin)
        ):
            last = lines[lines < rows[start].line]
            if len(last):
                raise InputError(
                    f"{table.place(rows[start].line)} looks like a footer: "
                    f"{listed([cell for cell in rows[start].cells if cell.strip()], 4)}. "
                    f"{ends_before(table, int(last.max()))} If it does hold samples, use "
                    f"{option('last_line', str(table.last_line))}."
                )
    return None


def _may_begin_footer(row: Row, previous: Row) -> bool:
    return bool(row.extent) and (not previous.extent or any(map(is_word, row.cells[:_MARGIN])))


def _is_footer(edge: list[Row], above: list[Row], below: list[Row], margin: set[int]) -> bool:
    previous, first = edge
    if not any(map(is_data, first.cells)):
        # A title, such as Results, above more numbers.
        is_title = is_summary(" ".join(first.cells))
        return is_title and not any(row.cells == first.cells for row in above)
    is_set_apart = not previous.extent and all(b.line == a.line + 1 for a, b in pairwise(above))
    for column in margin:
        labels, usual = [row.cell(column) for row in below], {row.cell(column) for row in above}
        goes_on = len(set(labels)) < len(labels) or {*usual, previous.cell(column)} & set(labels)
        if goes_on or not all(map(is_word, labels)):
            continue
        is_new = is_set_apart and not any(map(is_word, usual))
        if is_new or (is_summary(first.cell(column)) and not any(map(is_summary, usual))):
            return True
    # Columns that had ended go on below a blank row.
    ended = [c for c in range(first.extent) if is_data(first.cell(c)) and not above[-1].cell(c)]
    has_all = above[-1].line == previous.line - 1
    return is_set_apart and has_all and any(is_data(above[0].cell(c)) for c in ended)


def _note_the_rest(table: Table) -> None:
    rows = table.rows(table.last_line, table.last_line + 1)
    shapes = {tuple(map(is_word, row.cells)) for row in rows}
    if len(rows) == 2 and len(shapes) == 1 and all(any(map(is_data, row.cells)) for row in rows):
        table.note(
            f"{table.name}: {option('last_line', str(table.last_line))} left out "
            f"{counted(table.length - table.last_line, table.row_word)}, and the first of them "
            "looks like the samples above it."
        )
