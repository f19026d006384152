"""Parquet tables that carry their provenance, and that are refused if damaged."""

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
from targetstate.arrow_files import arrow_file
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
    if pa.types.is_string(column.type) and len(column) and not column.null_count:
        # A column of text has few different values, and making a Python string of each is slow.
        coded = column.combine_chunks().dictionary_encode()
        return np.array(coded.dictionary.to_pylist())[np.from_dlpack(coded.indices).astype(int)]
    return np.array(column.to_pylist())


def _to_table(columns: Columns) -> pa.Table:
    return pa.Table.from_arrays([_to_arrow(c) for c in columns.values()], names=list(columns))


def _to_columns(table: pa.Table) -> Columns:
    return {name: _to_numpy(table[name]) for name in table.column_names}


@contextmanager
def _create(path: PathName) -> Iterator[pa.NativeFile]:
    with atomic(path) as partial, arrow_file(partial, "wb") as file:
        yield file


def write_table(
    path: PathName,
    table: "Columns | pd.DataFrame",
    parameters: Mapping[str, Any],
    seed: int | None = None,
    never_arrived: int = 0,
) -> None:
    """Write a whole table. `parameters` is whatever settings produced it.

    A figure of measured tracks must be able to say how many `never_arrived`, and so are missing.
    """
    if isinstance(table, dict):
        arrow = _to_table(table)
    else:
        arrow = pa.Table.from_pandas(table, preserve_index=False)
    lacking = {"never_arrived": str(never_arrived)} if never_arrived else {}
    arrow = arrow.replace_schema_metadata(_metadata(parameters, seed) | lacking)
    with _create(path) as file:
        pq.write_table(arrow, file, write_page_checksum=True)


@contextmanager
def block_writer(
    path: PathName, parameters: Mapping[str, Any], seed: int | None
) -> Iterator[Callable[[Columns], None]]:
    """Yield a function that appends one block of simulated paths as one row group."""
    with _create(path) as file, ExitStack() as stack:
        writer = None

        def append(block: Columns) -> None:
            nonlocal writer
            table = _to_table(block).replace_schema_metadata(_metadata(parameters, seed))
            writer = writer or stack.enter_context(_open_for_blocks(file, table.schema))
            writer.write_table(table, row_group_size=max(1, len(table)))

        yield append


def _open_for_blocks(file: pa.NativeFile, schema: pa.Schema) -> pq.ParquetWriter:
    return pq.ParquetWriter(
        file,
        schema,
        use_dictionary=["status"],
        column_encoding={"track": "DELTA_BINARY_PACKED"},
        compression={name: "lz4" for name in schema.names if name not in _UNCOMPRESSED},
        write_statistics=["track"],
        write_page_checksum=True,
    )


@contextmanager
def _open(path: PathName) -> Iterator[pq.ParquetFile]:
    """Whatever shows the file to be damaged, now or in reading it, becomes one message."""
    try:
        with (
            arrow_file(path) as source,
            pq.ParquetFile(source, page_checksum_verification=True) as file,
        ):
            _check_version(path, file.schema_arrow.metadata or {})
            yield file
    except (InputError, MemoryError):
        raise
    except (OSError, ValueError, KeyError, pa.ArrowException) as error:
        # pyarrow's complaints about the content have no errno.
        if isinstance(error, OSError) and error.errno:
            raise
        raise InputError(
            f"{path} is damaged or incomplete. Delete it, and then ask snakemake for that file, or "
            "repeat the targetstate command that wrote it."
        ) from None


def _check_version(path: PathName, metadata: Mapping[bytes, bytes]) -> None:
    if (version := json.loads(metadata.get(b"format_version", b"null"))) != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this targetstate reads {FORMAT_VERSION}. "
            "Upgrade targetstate, or delete the file to have it rebuilt."
        )


def read_provenance(path: PathName) -> dict[str, Any]:
    """The table's `format_version`, package `version`, `seed` and `parameters`.

    That of measured tracks may have `never_arrived` too.
    """
    with _open(path) as file:
        metadata = file.schema_arrow.metadata
        keys = [*_PROVENANCE, *(["never_arrived"] if b"never_arrived" in metadata else [])]
        return {key: json.loads(metadata[key.encode()]) for key in keys}


def read_arrow(path: PathName, block: int | None = None) -> pa.Table:
    """The whole table, or one of its blocks. Every reader of rows comes through here."""
    with _open(path) as file:
        blocks = list(range(file.num_row_groups)) if block is None else [block]
        table = file.read_row_groups(blocks, use_threads=False)
        if len(table) != sum(file.metadata.row_group(index).num_rows for index in blocks):
            raise ValueError("Rows are missing.")
        table.validate(full=True)
        return table


def read_columns(path: PathName) -> Columns:
    return _to_columns(read_arrow(path))


def count_blocks(path: PathName) -> int:
    with _open(path) as file:
        return file.num_row_groups


def read_block(path: PathName, index: int) -> Columns:
    """One block of a file from `block_writer`. It holds whole tracks."""
    return _to_columns(read_arrow(path, index))


def map_blocks(work: Callable[[Columns], Result], path: PathName, threads: int) -> Iterator[Result]:
    """The work's result for each block of the file, in order. The log shows the progress."""
    count = count_blocks(path)
    results = ordered_map(lambda index: work(read_block(path, index)), range(count), threads)
    return with_progress(results, count)
