"""A number of each track, such as its dose. Tables keep it in a column named "covariate dose"."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from targetstate.arrays import FloatArray

if TYPE_CHECKING:
    import pandas as pd

_PREFIX = "covariate "


def column_of(name: str) -> str:
    """The prefix keeps a covariate called duration apart from a track's own."""
    return _PREFIX + name


def names_in(table: "pd.DataFrame") -> list[str]:
    names = (str(column) for column in table.columns)
    return [name.removeprefix(_PREFIX) for name in names if name.startswith(_PREFIX)]


def values_in(table: "pd.DataFrame", names: Sequence[str]) -> FloatArray:
    return np.asarray(table[[*map(column_of, names)]], float)


def split_pattern(text: str) -> tuple[str, str]:
    """The name and the pattern of `group=dose_*`. A plain name has the pattern `*`."""
    name, _, pattern = text.rpartition("=")
    return (name, pattern) if name and pattern.count("*") == 1 else (text, "*")
