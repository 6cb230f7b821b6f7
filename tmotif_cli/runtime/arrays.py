"""Moving between Arrow and numpy without copies."""

from collections.abc import Iterable, Iterator, Sequence
from math import prod

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_POOLED_BYTES = 1 << 25


def scratch(shape: int | tuple[int, ...], dtype: type = np.int64) -> np.ndarray:
    """An uninitialised array.

    Arrow's pool reuses memory where malloc would return it and fault it in again for every chunk. Large
    arrays bypass the pool, which would keep them for too long.
    """
    size = (shape if isinstance(shape, int) else prod(shape)) * np.dtype(dtype).itemsize
    if not 0 < size <= _POOLED_BYTES:
        return np.empty(shape, dtype)
    return np.ndarray(shape, dtype, memoryview(pa.allocate_buffer(size)))


def numbers(array: pa.Array) -> np.ndarray:
    """A read-only view of an integer array. What it holds at nulls is undefined."""
    dtype = np.dtype(f"i{array.type.byte_width}")
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)


def column(values: np.ndarray) -> pa.Array:
    """An Arrow view of an array of numbers. Unlike `pyarrow.array`, it does not import pandas."""
    values = np.ascontiguousarray(values)
    if values.dtype == bool:
        bits = pa.py_buffer(np.packbits(values, bitorder="little"))
        return pa.Array.from_buffers(pa.bool_(), len(values), [None, bits])
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def flags(mask: pa.Array) -> np.ndarray:
    """A boolean array as numpy, with null as false."""
    return numbers(mask.fill_null(False).cast(pa.int8())).view(bool)


def whole(array: pa.Array | pa.ChunkedArray) -> pa.Array:
    if isinstance(array, pa.ChunkedArray):
        return array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    return array


def empty(schema: pa.Schema) -> pa.RecordBatch:
    return pa.RecordBatch.from_arrays([pa.nulls(0, kind) for kind in schema.types], schema=schema)


def concatenate(batches: Sequence[pa.RecordBatch]) -> pa.RecordBatch:
    filled = [batch for batch in batches if len(batch)] or batches[:1]
    return filled[0] if len(filled) == 1 else pa.concat_batches(filled)


def joined_sparingly(batches: list[pa.RecordBatch]) -> pa.RecordBatch:
    """Empties the list. Joining a column at a time never holds two copies of all the rows."""
    schema, columns = batches[0].schema, [list(parts) for parts in zip(*(batch.columns for batch in batches))]
    batches.clear()
    return pa.RecordBatch.from_arrays([pa.concat_arrays(columns.pop(0)) for _ in schema], schema=schema)


def take(batch: pa.RecordBatch, rows: np.ndarray) -> pa.RecordBatch:
    """The given rows, which are in order and distinct."""
    return batch if len(rows) == len(batch) else pc.take(batch, column(rows), boundscheck=False)


def pick(batch: pa.RecordBatch, mask: np.ndarray) -> pa.RecordBatch:
    # Arrow's filter is fast only on long runs, and a list of rows is large only for the largest batches.
    if len(batch) > _POOLED_BYTES // 8:
        return batch if mask.all() else batch.filter(column(mask))
    return take(batch, np.flatnonzero(mask))


def gathered(batches: Iterable[pa.RecordBatch], rows: int) -> Iterator[pa.RecordBatch]:
    """Small batches joined, so that all but the last have at least `rows` rows."""
    waiting: list[pa.RecordBatch] = []
    size = 0
    for batch in batches:
        waiting.append(batch)
        size += len(batch)
        del batch
        if size >= rows:
            yield concatenate(waiting)
            waiting, size = [], 0
    if waiting:
        yield concatenate(waiting)


def rebatch(batches: Iterable[pa.RecordBatch], size: int) -> Iterator[pa.RecordBatch]:
    """Batches of at most `size` rows and, but for a few, at least half as many. Copies only small ones."""
    waiting: list[pa.RecordBatch] = []
    rows = 0
    for batch in batches:
        for at in range(0, len(batch), size):
            part = batch.slice(at, size)
            if rows + len(part) > size:
                yield concatenate(waiting)
                waiting, rows = [], 0
            waiting.append(part)
            rows += len(part)
            if 4 * rows > 3 * size:
                yield concatenate(waiting)
                waiting, rows = [], 0
    if waiting:
        yield concatenate(waiting)


def simple(array: pa.Array) -> pa.Array:
    """Undo Arrow's alternative layouts, so that text is a string and a number is a number."""
    if pa.types.is_dictionary(array.type):
        return simple(array.dictionary).take(array.indices)
    if isinstance(array.type, pa.BaseExtensionType):
        return simple(array.storage)
    if str(array.type) in ("string_view", "binary_view", "binary", "large_binary", "null"):
        return array.cast(pa.large_string())
    return array


def matches(text: pa.Array, pattern: str) -> np.ndarray:
    return flags(pc.match_substring_regex(text, pattern))
