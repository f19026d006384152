"""Tables as CSV, in which text stays text."""

import re

import pyarrow as pa
import pyarrow.csv

from targetstate.arrow_files import arrow_file
from targetstate.pipeline.files import PathName, atomic

_FORMULA = re.compile(r"[=+\-@\t\r](?!\d+(\.\d+)?\Z)|[=@]")


def write_csv(path: PathName, table: pa.Table) -> None:
    columns = [_inert(column.combine_chunks()) for column in table.columns]
    with atomic(path) as partial, arrow_file(partial, "wb") as file:
        pyarrow.csv.write_csv(pa.table(columns, table.column_names), file)


def _inert(column: pa.Array) -> pa.Array:
    """Put a quote before each text that begins like a formula, which a spreadsheet would run."""
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        column = column.dictionary_encode()
    if not pa.types.is_dictionary(column.type):
        return column
    texts = [f"'{text}" if _FORMULA.match(text) else text for text in column.dictionary.to_pylist()]
    return pa.DictionaryArray.from_arrays(column.indices, pa.array(texts, pa.string()))
