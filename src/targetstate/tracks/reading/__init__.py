"""Measured tables to tracks: open the file, find its header, parse its cells, sort its samples."""

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.rules import RowRule
from targetstate.tracks.types import Tracks

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["read_tracks"]

File = str | PathLike[str]


@ReadOptions.as_keywords
def read_tracks(source: "File | Sequence[File] | pd.DataFrame", **options: Any) -> Tracks:
    """Read measured tracks from CSV, text (also compressed), Excel or Parquet, or a DataFrame.

    A column is given by its name, or by its position as "@3". Several go in a list.

    Args:
        source: The path of a file or a folder, a list of such paths, or one DataFrame.
        **options

    Returns:
        The samples, sorted by track and time, with an account of what was left out.

    Raises:
        InputError: The input cannot be read or is ambiguous. The message names the line, and the
            option that settles it.

    Example:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"t": [0, 1], "cell 1": [2, 0], "cell 2": [3, 1]})
        >>> ts.read_tracks(table, wide=True, time="t").samples["track"].tolist()
        ['cell 1', 'cell 1', 'cell 2', 'cell 2']
    """
    # The reader needs pandas, which those who only check its options are spared.
    from targetstate.tracks.reading.assembly import assemble
    from targetstate.tracks.reading.filters import RuleTally, check_matches
    from targetstate.tracks.reading.layouts import read_samples
    from targetstate.tracks.reading.sources import open_tables

    checked = ReadOptions.from_keywords(options)
    parts, room, warnings = [], checked.max_samples, list[str]()
    tallies: dict[RowRule, RuleTally] = {}
    for header in open_tables(source, checked, warnings):
        parts.append(read_samples(header, checked, room, tallies))
        header.table.release()
        room -= len(parts[-1].value)
    warnings += check_matches(tallies, any(len(part.value) for part in parts))
    return assemble(parts, checked, warnings)
