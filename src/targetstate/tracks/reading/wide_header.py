"""The header of a wide table: which columns hold samples, what they are called, and their times."""

import re
from bisect import bisect
from collections import Counter
from fnmatch import translate

from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading.cells import is_data
from targetstate.tracks.reading.header import Header
from targetstate.tracks.reading.names import columns_named, folded, spread
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.strangers import is_no_track
from targetstate.wording import listed, quoted


def sample_columns(header: Header, options: ReadOptions, taken: list[int]) -> list[int]:
    """The columns that the option picks, or else all that have a label, except those `taken`."""
    table, free = header.table, sorted(set(range(header.width)) - set(taken))
    if options.columns:
        picked = {column for pattern in options.columns for column in _picked(header, pattern)}
        columns = [column for column in free if column in picked]
    else:
        labels = [header.names, *header.below]
        columns = [column for column in free if any(row.cell(column) for row in labels)]
        rest = sorted(set(free) - set(columns))
        unlabelled = [c for c in rest if any(is_data(row.cell(c)) for row in header.body)]
        columns = _without_those_that_choose(header, options, columns)
        if not columns:
            columns = unlabelled if header.names.line else free
        elif unlabelled:
            table.note(
                f"{table.name}: columns without a label were left out: "
                f"{listed([header.name(c) for c in unlabelled], 8)}. {option('columns')} can pick "
                "them."
            )
    if not columns:
        raise InputError(f"{table.name} has no column of samples beside its times or ids.")
    return columns


def _without_those_that_choose(
    header: Header, options: ReadOptions, columns: list[int]
) -> list[int]:
    """A column that `where` names holds samples too if it is named like the others, as A1 is."""
    if not options.where:
        return columns
    shapes = {column: _shape(header.name(column)) for column in columns}
    for rule in options.rules:
        named = shapes.keys() & header.named("where", rule.column).values()
        others = {shape for column, shape in shapes.items() if column not in named}
        if not (apart := [column for column in sorted(named) if shapes[column] not in others]) or (
            len(named) > 1 and not others
        ):
            continue
        name = quoted(header.name(apart[0]))
        if rule.sign != "=" and len(others) > 1 and not is_no_track(header.name(apart[0])):
            raise InputError(
                f"{header.table.name}: {option('where')} names {name}, and it is unclear whether "
                f"that column holds samples too. Pick those that do with {option('columns')}."
            )
        header.table.note(
            f"{header.table.name}: {name} only serves {option('where')}, and did not count among "
            f"the samples. {option('columns')} can pick it."
        )
        shapes = {column: shape for column, shape in shapes.items() if column not in apart}
    return list(shapes)


def _shape(name: str) -> str:
    """The same for A1 and H12, and for cell 1 and cell 2."""
    return re.sub(r"(?<![^\W\d])[^\W\d](?![^\W\d])", "a", re.sub(r"[\d.:]+", "0", folded(name)))


def _picked(header: Header, pattern: str) -> list[int]:
    rows = [header.names, *header.below, *reversed(header.above)]
    like = re.compile(translate(folded(pattern).replace("[", "[[]")))
    for row in rows:
        cells = row.cells if row is header.names else spread(row, header.width)
        found = columns_named(pattern, cells)
        if found := found or [n for n, cell in enumerate(cells) if like.match(folded(cell))]:
            return found
    if found := [column for column, _ in header.find(pattern)]:
        return found
    for colon in re.finditer(":", pattern):
        ends = pattern[: colon.start()], pattern[colon.end() :]
        for row in rows:
            first, last = (columns_named(end, row.cells) for end in ends)
            if first and last and first[0] <= last[-1]:
                return list(range(first[0], last[-1] + 1))
    names = [header.name(column) for column in range(header.width)]
    raise InputError(
        f"{header.table.name}: no column fits {option('columns', quoted(pattern))}. Its columns "
        f"are {listed(names, 60)}."
    )


def track_labels(header: Header, columns: list[int]) -> tuple[list[str], str]:
    """A distinct name for each column, from the fewest header rows, and the label they share."""
    used: dict[int, list[str]] = {}
    shared = []
    names = [""] * len(columns)
    for row in (header.names, *header.below, *reversed(header.above)):
        if all(names) and len(set(names)) == len(names):
            break
        is_above = row.line < header.names.line
        cells = spread(row, header.width) if is_above else None
        labels = [cells[c] if cells else " ".join(row.cell(c).split()) for c in columns]
        if len(columns) > 1 and len(set(labels)) == 1:
            shared += [] if is_above else labels[:1]
            continue
        used[row.line] = labels
        levels = zip(*(used[line] for line in sorted(used)), strict=True)
        names = ["/".join(filter(None, level)) for level in levels]
    uses = Counter(names)
    distinct = [
        name if name and uses[name] == 1 else f"{name} @{column + 1}".strip()
        for name, column in zip(names, columns, strict=True)
    ]
    return distinct, " ".join(shared).strip()


def header_labels(header: Header, columns: list[int], role: str, name: str) -> list[str]:
    """The columns' labels in the header row that has this number, or that begins with this name."""
    rows = [*header.above, header.names, *header.below]
    for row in rows:
        if name == str(row.line) or columns_named(name, [row.cell(0)]):
            cells = spread(row, header.width)
            return [cells[column] for column in columns]
    others = {"group": ", or @file or @track", "condition": ", or @file or @folder"}
    raise InputError(
        f"{header.table.name}: {quoted(name)} is not a header row. Where each column is a track, "
        f"{option(role)} takes the number or the first cell of a header row{others.get(role, '')}."
    )


def time_column_of_each(header: Header, columns: list[int], times: list[int]) -> list[int]:
    """For tracks that each have a time column beside them: an index into `times` for each."""
    if times[0] < columns[0] and times[-1] < columns[-1]:
        return [bisect(times, column) - 1 for column in columns]
    if columns[0] < times[0] and columns[-1] < times[-1]:
        return [bisect(times, column) for column in columns]
    first = f"@{times[0] + 1}"
    raise InputError(
        f"{header.table.name} has {len(times)} columns of times, and it is unclear which tracks "
        f"each belongs to. Pick the tracks with {option('columns')}, or one time with "
        f"{option('time', first)}."
    )
