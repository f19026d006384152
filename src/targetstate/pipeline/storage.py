"""Parquet tables that carry their provenance."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from targetstate import __version__
from targetstate.arrays import Columns
from targetstate.errors import InputError
from targetstate.parallel import ordered_map
from targetstate.pipeline.files import FORMAT_VERSION, PathName, atomic
from targetstate.progress import with_progress

if TYPE_CHECKING:
    import pandas as pd

Result = TypeVar("Result")

# Random numbers do not compress, and trying costs more than simulating them.
_UNCOMPRESSED = ("value", "distance", "lifetime", "status")
_PROVENANCE = ("format_version", "version", "seed", "parameters")


def _metadata(parameters: Mapping[str, Any], seed: int | None) -> dict[str, str]:
    values = (FORMAT_VERSION, __version__, seed, parameters)
    return {
        key: json.dumps(value, sort_keys=True)
        for key, value in zip(_PROVENANCE, values, strict=True)
    }


# pyarrow's own conversions from and to NumPy import pandas, which takes longer than a small job.
def _to_arrow(column: NDArray[Any]) -> pa.Array:
    if column.dtype.kind in "fiu":
        data = pa.py_buffer(np.ascontiguousarray(column))
        return pa.Array.from_buffers(pa.from_numpy_dtype(column.dtype), len(column), [None, data])
    if column.dtype.kind == "b":
        bits = pa.py_buffer(np.packbits(column, bitorder="little"))
        return pa.Array.from_buffers(pa.bool_(), len(column), [None, bits])
    if column.dtype.kind == "U":
        texts = [text.encode() for text in column.tolist()]
        offsets = np.cumsum([0, *map(len, texts)], dtype=np.int32)
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(texts))]
        return pa.Array.from_buffers(pa.string(), len(texts), buffers)
    return pa.array(column)


def _to_numpy(column: pa.ChunkedArray) -> NDArray[Any]:
    is_number = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
    if is_number and len(column) and not column.null_count:
        return np.from_dlpack(
            column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        )
    if is_number:
        is_whole = pa.types.is_integer(column.type) and not column.null_count
        return np.array(column.to_pylist(), dtype=np.int64 if is_whole else float)
    return np.array(column.to_pylist())


def _to_table(columns: Columns) -> pa.Table:
    return pa.Table.from_arrays([_to_arrow(c) for c in columns.values()], names=list(columns))


def _to_columns(table: pa.Table) -> Columns:
    return {name: _to_numpy(table[name]) for name in table.column_names}


def write_table(
    path: PathName,
    table: "Columns | pd.DataFrame",
    parameters: Mapping[str, Any],
    seed: int | None = None,
) -> None:
    """Write a whole table. `parameters` is whatever settings produced it."""
    if isinstance(table, dict):
        arrow = _to_table(table)
    else:
        arrow = pa.Table.from_pandas(table, preserve_index=False)
    with atomic(path) as partial:
        pq.write_table(arrow.replace_schema_metadata(_metadata(parameters, seed)), partial)


@contextmanager
def block_writer(
    path: PathName, parameters: Mapping[str, Any], seed: int | None
) -> Iterator[Callable[[Columns], None]]:
    """Yield a function that appends one block of simulated paths as one row group."""
    with atomic(path) as partial, ExitStack() as stack:
        writer = None

        def append(block: Columns) -> None:
            nonlocal writer
            table = _to_table(block).replace_schema_metadata(_metadata(parameters, seed))
            writer = writer or stack.enter_context(_open_for_blocks(partial, table.schema))
            writer.write_table(table, row_group_size=max(1, len(table)))

        yield append


def _open_for_blocks(path: PathName, schema: pa.Schema) -> pq.ParquetWriter:
    return pq.ParquetWriter(
        path,
        schema,
        use_dictionary=["status"],
        column_encoding={"track": "DELTA_BINARY_PACKED"},
        compression={name: "lz4" for name in schema.names if name not in _UNCOMPRESSED},
        write_statistics=["track"],
    )


def _open(path: PathName) -> pq.ParquetFile:
    file = pq.ParquetFile(path)
    version = json.loads((file.schema_arrow.metadata or {}).get(b"format_version", b"null"))
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this targetstate reads {FORMAT_VERSION}. "
            "Upgrade targetstate, or delete the file to have it rebuilt."
        )
    return file


def read_provenance(path: PathName) -> dict[str, Any]:
    """The table's `format_version`, package `version`, `seed` and `parameters`."""
    with _open(path) as file:
        return {key: json.loads(file.schema_arrow.metadata[key.encode()]) for key in _PROVENANCE}


def read_columns(path: PathName) -> Columns:
    with _open(path) as file:
        return _to_columns(file.read(use_threads=False))


def count_blocks(path: PathName) -> int:
    with _open(path) as file:
        return file.num_row_groups


def read_block(path: PathName, index: int) -> Columns:
    """One block of a file from `block_writer`. It holds whole tracks."""
    with _open(path) as file:
        return _to_columns(file.read_row_group(index, use_threads=False))


def map_blocks(work: Callable[[Columns], Result], path: PathName, threads: int) -> Iterator[Result]:
    """The work's result for each block of the file, in order. The log shows the progress."""
    count = count_blocks(path)
    results = ordered_map(lambda index: work(read_block(path, index)), range(count), threads)
    return with_progress(results, count)
