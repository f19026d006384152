"""The cells of a covariate: numbers, or labels such as dose_0.3 that hold one."""

import re
from functools import partial
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from targetstate.arrays import Columns, FloatArray
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.covariates import column_of, split_pattern
from targetstate.tracks.reading.body import Body, Fields
from targetstate.tracks.reading.cells import BadCell, Locate, Place
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.table import TEXT
from targetstate.tracks.reading.wide_header import header_labels
from targetstate.wording import quoted

_NUMBER = re.compile(r"\d+([.,]\d+)?")


def covariate_fields(body: Body, options: ReadOptions) -> Fields:
    fields: Fields = {}
    for name, pattern in map(split_pattern, options.covariate):
        if "" not in (named := body.header.named("covariate", name)):
            raise InputError(f"{option('covariate')} takes one column, and no * in its name.")
        fields[column_of(name)] = ([named[""]], partial(_numbers, body, name, pattern))
    return fields


def of_rows(arrays: dict[str, NDArray[Any]], options: ReadOptions) -> Columns:
    """Each covariate in each row, by its name."""
    found = {name: arrays[column_of(name)][0] for name, _ in map(split_pattern, options.covariate)}
    if options.fill_down:
        return {name: pd.Series(values).ffill().to_numpy() for name, values in found.items()}
    return found


def of_columns(body: Body, options: ReadOptions, columns: list[int]) -> Columns:
    """Each covariate of each column of a wide table, from a row of its header."""
    found = {}
    for name, pattern in map(split_pattern, options.covariate):
        labels = pa.array(header_labels(body.header, columns, "covariate", name), TEXT)

        def locate(index: int, name: str = name) -> Place:
            where = (
                f"{body.header.table.name}, header row {quoted(name)}, column @{columns[index] + 1}"
            )
            return Place(where, 0, columns[index])

        found[name] = _numbers(body, name, pattern, labels, locate)
    return found


def _numbers(body: Body, name: str, pattern: str, cells: pa.Array, locate: Locate) -> FloatArray:
    if pattern != "*":
        before, after = map(re.escape, pattern.split("*"))
        cells = pc.replace_substring_regex(
            cells.cast(TEXT), rf"^\s*{before}(.*?){after}\s*$", r"\1"
        )
    try:
        return body.numbers(cells, locate)
    except BadCell as fault:
        cure = f"Write a number there, or compare kinds of tracks with {option('condition')}."
        if len(_NUMBER.findall(fault.text)) == 1 and pattern == "*":
            given = quoted(f"{name}={_NUMBER.sub('*', fault.text)}")
            cure = f"To take the number from such labels, use {option('covariate', given)}."
        raise InputError(
            f"{fault.place.text} is {quoted(fault.text)}, and a covariate must be a number. {cure}"
        ) from None
