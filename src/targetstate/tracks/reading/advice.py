"""Why a cell is no number or time, judged from its column and the rows around it, and the cure."""

import re
from itertools import groupby

from targetstate.errors import InputError
from targetstate.limits import LARGEST_VALUE
from targetstate.spelling import option
from targetstate.tracks.reading.cells import BadCell, is_data, is_summary, is_word, number_in
from targetstate.tracks.reading.edges import ROWS_AROUND, ends_before
from targetstate.tracks.reading.header import Header
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.table import Row
from targetstate.wording import quoted

# A tracker has a word or two for a lost object. A column with more is one of notes.
_MOST_CODE_WORDS = 3
_MOST_RANGES = 4
# An instrument may write one of these in all of a column's first rows.
_OUT_OF_RANGE = re.compile(
    r"(?i)ovrflw|(over|under)(flow)?|sat(urated)?|invalid|lost|n\.?d\.?|[?*#]+"
)


def explained(
    fault: BadCell, header: Header, options: ReadOptions, values: list[int], times: list[int]
) -> InputError:
    """`values` and `times` are the columns that should hold them."""
    line, column = fault.place.line, fault.place.column
    is_time = column in times
    if not is_time and _holds_text(header, column) and not fault.text[0].isdigit():
        return InputError(f"{fault.finding} {_text_column(header, options, values, column)}")

    numeric = [*times, *values]
    rows = header.table.rows(max(header.first_line, line - ROWS_AROUND), line + ROWS_AROUND)
    if line == header.body[0].line and len(header.body) > 1 and _is_like_header(header, numeric):
        return InputError(
            f"{fault.finding} If that {header.table.row_word} is part of the header, use "
            f"{option('first_line', str(header.body[1].line))}. Otherwise correct the cell."
        )
    if cure := _beyond_the_table(header, rows, line, numeric, is_time):
        return InputError(f"{fault.finding} {cure}")
    # A cell with digits says something that leaving it out would lose.
    is_huge = abs(float(number_in(fault.text) or 0)) > LARGEST_VALUE
    is_code = is_huge or not any(map(str.isdigit, fault.text))
    if is_code and not _holds_text(header, column):
        leave = option("missing", quoted(fault.text))
        cure = f"Correct the cell, or use {leave} to leave such cells out."
    elif fault.cure:
        cure = fault.cure
    elif is_data(fault.text) and column in header.columns("where", options):
        cure = (
            f"If the column holds times, write the limit in {option('where')} as they are written."
        )
    elif is_data(fault.text) and options.wide and _holds_no_number(header, column):
        cure = f"If the column holds times, name it with {option('time')}. Otherwise "
        cure += f"pick the samples with {_numeric_columns(header, values)}."
    else:
        cure = "Write it as a plain number, without a unit or a sign such as <."
        if options.wide:
            cure += f" {option('columns')} picks the columns that hold samples."
    return InputError(f"{fault.finding} {cure}")


def _holds_no_number(header: Header, column: int) -> bool:
    return all(number_in(row.cell(column)) is None for row in header.body)


def _holds_text(header: Header, column: int) -> bool:
    cells = [row.cell(column) for row in header.body]
    words, numbers = [*filter(is_word, cells)], sum(map(is_data, cells))
    if all(_OUT_OF_RANGE.fullmatch(word.strip()) for word in words):
        return False
    return len(words) > numbers and (not numbers or len(set(words)) > _MOST_CODE_WORDS)


def _text_column(header: Header, options: ReadOptions, values: list[int], column: int) -> str:
    if column not in values or not options.wide:
        keys = ("value", "position", "partner", "target_column", "where")
        key = next((key for key in keys if column in header.columns(key, options)), "value")
        cure = "Compare it with = or != in" if key == "where" else "Choose another"
        return f"That column holds text. {cure} {option(key)}."
    cure = f"That column holds text. Pick the samples with {_numeric_columns(header, values)}."
    if options.track_per_column and column == 0:
        cure += f" If each row is a track, name its id with {option('track', '@1')}."
    return cure


def _numeric_columns(header: Header, values: list[int]) -> str:
    """The option that picks all but the columns of text."""
    kept = [
        column
        for column in values
        if not _holds_text(header, column)
        and not (_holds_no_number(header, column) and is_data(header.body[0].cell(column)))
    ]
    runs = [[c for _, c in run] for _, run in groupby(enumerate(kept), lambda n: n[1] - n[0])]
    if not 0 < len(runs) <= _MOST_RANGES:
        return option("columns")
    ranges = [f"@{run[0] + 1}:@{run[-1] + 1}" if len(run) > 1 else f"@{run[0] + 1}" for run in runs]
    return option("columns", ranges)


def _is_like_header(header: Header, numeric: list[int]) -> bool:
    """Whether the first row has words where the next has none, beside more than a lost value."""
    first, second = header.body[:2]
    words = [c for c in numeric if is_word(first.cell(c))]
    return bool(words) and words[0] == numeric[0] and is_data(second.cell(words[0]))


def _beyond_the_table(
    header: Header, rows: list[Row], line: int, numeric: list[int], is_time: bool
) -> str | None:
    """The cure, if the line belongs to a footer or to the next table."""

    def has_samples(row: Row) -> bool:
        cells = [row.cell(column) for column in numeric]
        is_labelled = any(map(is_summary, row.cells[: numeric[0] + 1]))
        return any(map(is_data, cells)) and not any(map(is_word, cells)) and not is_labelled

    def is_header(row: Row) -> bool:
        words = {cell.strip() for cell in row.cells if is_word(cell)}
        names = {cell.strip() for cell in header.names.cells}
        return bool(words & names) or (len(words) > 1 and not any(map(is_data, row.cells)))

    last = max((row.line for row in rows if row.line < line and has_samples(row)), default=0)
    between = [row for row in rows if last < row.line <= line]
    later = [row for row in rows if row.line > line]
    if not last or not between:
        return None
    following = next((row.line for row in later if has_samples(row)), None)
    between += [row for row in later if row.line < (following or line)]
    is_set_apart = any(not any(map(is_data, row.cells)) for row in between if row.line < line)
    is_labelled = any(is_summary(cell) for row in between for cell in row.cells[: numeric[0] + 1])
    headers = [row.line for row in between if is_header(row)]
    is_bare = not any(is_data(cell) for row in between for cell in row.cells)
    if headers or is_labelled or (not following and (is_set_apart or is_time or is_bare)):
        return ends_before(header.table, last, headers[-1] if headers and following else None)
    return None
