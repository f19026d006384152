"""Finding the header among titles, settings and units."""

import re
from statistics import median_low

from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading.cells import is_data, is_missing, is_word
from targetstate.tracks.reading.header import Header
from targetstate.tracks.reading.names import POSITION, columns_named, ending_in
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.table import Row, Table
from targetstate.wording import listed, quoted

_STAMP = re.compile(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d\d")
_THOUSANDS = r"\d{1,3}(,\d{3})+(\.\d*)?"
# More rows between a header and the samples are not its own, and give no labels.
_MOST_HEADER_ROWS = 20


def find_header(table: Table, options: ReadOptions) -> Header:
    header = _header(table, options)
    _check_names(header, options)
    if header.first_line > table.length:
        raise InputError(f"{table.name} has a header and no rows below it.")
    return header


def _header(table: Table, options: ReadOptions) -> Header:
    rows = [row for row in table.head if row.extent]
    if table.length and (options.header_line or 0) > table.length and not table.known_header_rows:
        raise InputError(
            f"{table.name} ends on {table.row_word} {table.length}, before the "
            f"{option('header_line', str(options.header_line))}."
        )
    if not rows:
        raise InputError(f"{table.name} is empty.")
    if all(row.extent == 1 for row in rows) and all(map(_is_a_row, rows[-2:])):
        raise InputError(
            f"{table.place(rows[-1].line)} has all its columns in one cell, as when a spreadsheet "
            "has opened a file with the wrong delimiter. Use the file as it was first written, or "
            f"split the cells with Text to Columns. {table.advice}".strip()
        )
    if options.header_line == 0 and not table.known_header_rows:
        start = next((n for n, row in enumerate(rows) if _holds_data(row)), 0)
        if options.first_line:
            start = min(sum(row.line < options.first_line for row in rows), len(rows) - 1)
        names = Row(0, [""] * max(len(row.cells) for row in rows[start:]))
        return Header(table, rows[:start], names, [], options.first_line or rows[start].line)

    index = _index_of_names(table, rows, options)
    names = rows[index]
    if options.first_line:
        below = [row for row in rows[index + 1 :] if row.line < options.first_line]
        below = below if len(below) <= _MOST_HEADER_ROWS else []
        return Header(table, rows[:index], names, below, options.first_line)
    end, numeric = index + 1, _numeric_columns(names, options)
    while end < len(rows) and (rows[end].line < 1 or _is_further_header(rows[end], numeric)):
        end += 1
    # If no numbers follow, these rows are the data, and the parser will say what is wrong.
    if end == len(rows):
        end = max(index + 1, table.known_header_rows)
    last = rows[end - 1].line
    first_line = next((row.line for row in table.head if row.line > last), table.length + 1)
    return Header(table, rows[:index], names, rows[index + 1 : end], first_line)


def _is_a_row(row: Row) -> bool:
    """Whether its first cell is a whole row of samples."""
    return len(re.findall("[,;\t]", row.cell(0))) > 1 and not re.fullmatch(_THOUSANDS, row.cell(0))


def _holds_data(row: Row) -> bool:
    is_comment = row.is_comment or row.cell(0).startswith(("#", "%", "@"))
    return not is_comment and any(map(is_data, row.cells))


def _numeric_columns(names: Row, options: ReadOptions) -> set[int]:
    def of(*given: str) -> set[int]:
        wanted = (name for key in given for name in options.wanted[key])
        return {column for name in wanted for column in ending_in(name, names.cells)}

    if options.wide:
        return set(range(len(names.cells))) - of("track", "group", "condition", "where")
    return of("time", "value", "position", "partner")


def _is_further_header(row: Row, numeric: set[int]) -> bool:
    """Whether the row has no number at all, and words where numbers belong."""
    return not any(map(is_data, row.cells)) and not all(is_missing(row.cell(c)) for c in numeric)


def _index_of_names(table: Table, rows: list[Row], options: ReadOptions) -> int:
    if options.header_line and not table.known_header_rows:
        lines = [row.line for row in rows]
        if options.header_line not in lines:
            raise InputError(
                f"{table.place(options.header_line)} is empty, so it cannot be the "
                f"{option('header_line')}."
            )
        return lines.index(options.header_line)

    wanted = [name for names in options.wanted.values() for name in names]
    wanted = [name for name in wanted if not POSITION.fullmatch(name)]
    # A column of times that is not needed still shows where the header is.
    is_optional = options.track_per_column and not options.wanted["time"] and not wanted
    extents = [row.extent for row in rows]
    has_data = [any(map(is_data, row.cells)) for row in rows]
    above_samples = sum(row.line < (options.first_line or row.line + 1) for row in rows)
    candidates = range(table.known_header_rows or above_samples)[: len(rows)]

    def spans_table(index: int) -> bool:
        return extents[index] >= median_low(extents[index + 1 :] or [0])

    def is_title(index: int) -> bool:
        """A title such as "Time, 12:30" may hold a name too."""
        is_stamped = any(is_data(cell) and _STAMP.search(cell) for cell in rows[index].cells)
        is_narrow = not spans_table(index) and (is_optional or has_data[index])
        return is_narrow or (is_stamped and not options.track_per_row)

    def gives_way(index: int, later: int) -> bool:
        """Whether an equally good row further down is rather the header."""
        if options.first_line and any(has_data[index + 1 : later]):
            return True
        # Titles have few rows of numbers between them, and a table has many.
        full = [n for n in range(index + 1, later) if _holds_samples(rows[n])]
        is_apart = any(has_data[index:later]) or rows[later].line - rows[index].line > later - index
        return not full and (is_apart or _words(rows[later]) > _words(rows[index]))

    best: tuple[int, bool] = (0, False)
    chosen = None
    names = ["time"] if is_optional else wanted
    for index in candidates if names else ():
        texts = [cell for cell in rows[index].cells if not is_data(cell)]
        score = sum(bool(ending_in(name, texts)) for name in names), spans_table(index)
        if score[0] and (table.known_header_rows or not is_title(index)):
            if score > best or (score == best and chosen is not None and gives_way(chosen, index)):
                best, chosen = score, index
        elif best == (len(names), True) and _holds_samples(rows[index]) and not options.first_line:
            break
    if chosen is not None:
        return chosen
    if table.known_header_rows:
        return candidates[-1]

    # Without a name to go by, it is the first row of text that is as wide as the numbers below.
    for index in candidates:
        if not spans_table(index) or not any(has_data[index + 1 :]):
            continue
        if not has_data[index]:
            return index
        if options.wide and not is_data(rows[index].cell(0)):
            break
        if all(is_data(cell) or is_missing(cell) for cell in rows[index].cells):
            break
    raise InputError(
        f"{table.name}: no row is clearly a header above numbers. It begins with "
        f"{listed(rows[0].cells, 8)}. Give the header's line with {option('header_line')}, or use "
        f"{option('header_line', '0')} if there is none, and call the columns @1, @2 and so on. "
        f"{table.advice}".strip()
    )


def _words(row: Row) -> int:
    return sum(map(is_word, row.cells))


def _holds_samples(row: Row) -> bool:
    """Whether it has more numbers than a setting has, such as "Wavelength, 600"."""
    numbers = sum(map(is_data, row.cells))
    return numbers > 1 or (numbers == 1 and not _words(row))


def _check_names(header: Header, options: ReadOptions) -> None:
    table, names, wanted = header.table, header.names, options.wanted
    absent = {key: name for key in wanted for name in wanted[key] if not header.find(name)}
    if options.has_pattern and not options.track:
        # The matches are the tracks, unless the table has ids too.
        absent.pop("track", None)
    if not absent:
        return
    columns = [column for column in range(header.width) if names.cell(column)]
    # Those that are shown get as many header rows as tell them apart.
    shown = [header.full_name(column) for column in columns[:60]]
    found = [header.name(column) for column in columns]
    if not any(map(POSITION.fullmatch, shown)):
        found[:60] = shown
    where = f" on {table.row_word} {names.line}" if names.line > 0 else ""
    have = listed(found, 60) if found else f"@1 to @{len(names.cells)}"
    advice = f"Choose with {' and '.join(map(option, absent))}, by name or by position, as in @1."
    if "time" in absent:
        advice += f" Without a column of times, use {option('frame_interval')}."
    if absent.keys() == {"value"} and all(columns_named(axis, names.cells) for axis in "xy"):
        advice += f" For a distance, use {option('position', ['x', 'y'])}."
    if "track" in absent and not options.wide:
        advice += (
            f" If each column is a track use {option('wide', True)}, and if each file is, "
            f"{option('track', '@file')}."
        )
    if len(found) < 3:
        advice += f" {table.advice}"
    raise InputError(
        f"{table.name} has no column {' or '.join(map(quoted, absent.values()))}. Its "
        f"columns{where} are {have}. {advice}".strip()
    )
