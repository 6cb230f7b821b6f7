"""Moving between Arrow and numpy without copies."""

from collections.abc import Iterable, Iterator, Sequence
from math import prod

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_SMALL_BYTES, _POOLED_BYTES = 1 << 19, 1 << 24
_ROW_BYTES = 64


def scratch(shape: int | tuple[int, ...], dtype: type = np.int64) -> np.ndarray:
    """An uninitialised array.

    Arrow's pool reuses memory where malloc would return it and fault it in again for every chunk. Large
    arrays bypass the pool, which would keep them for too long. So do small ones, since asking it gives up the GIL.
    """
    size = (shape if isinstance(shape, int) else prod(shape)) * np.dtype(dtype).itemsize
    if not _SMALL_BYTES < size <= _POOLED_BYTES:
        return np.empty(shape, dtype)
    return np.ndarray(shape, dtype, memoryview(pa.allocate_buffer(size)))


def counting_from(first: int, size: int) -> np.ndarray:
    values, done = scratch(size), min(size, 1 << 12)
    values[:done] = np.arange(first, first + done)
    while done < size:
        more = min(done, size - done)
        np.add(values[:more], done, out=values[done : done + more])
        done += more
    return values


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
    if len(filled) == 1:
        return filled[0]
    columns = zip(*(batch.columns for batch in filled))
    return pa.RecordBatch.from_arrays(list(map(joined, columns)), schema=filled[0].schema)


def joined(arrays: Sequence[pa.Array]) -> pa.Array:
    if len(arrays) == 1:
        return arrays[0]
    if any(array.type != pa.int64() or array.null_count for array in arrays):
        return pa.concat_arrays(arrays)
    return column(np.concatenate(list(map(numbers, arrays)), out=scratch(sum(map(len, arrays)))))


def joined_sparingly(batches: list[pa.RecordBatch]) -> pa.RecordBatch:
    """Empties the list. Joining a column at a time never holds two copies of all the rows."""
    schema, columns = batches[0].schema, [list(parts) for parts in zip(*(batch.columns for batch in batches))]
    batches.clear()
    return pa.RecordBatch.from_arrays([joined(columns.pop(0)) for _ in schema], schema=schema)


def take(batch: pa.RecordBatch, rows: np.ndarray) -> pa.RecordBatch:
    """The given rows, which are in order and distinct."""
    return batch if len(rows) == len(batch) else pc.take(batch, column(rows), boundscheck=False)


def pick(batch: pa.RecordBatch, mask: np.ndarray) -> pa.RecordBatch:
    # Arrow's filter is fast only on long runs, and a list of rows is large only for the largest batches.
    if len(batch) > _POOLED_BYTES // 8:
        return batch if mask.all() else batch.filter(column(mask))
    return take(batch, np.flatnonzero(mask))


def run_starts(*arrays: pa.Array) -> np.ndarray:
    """The mask of the rows that differ in some array from the row before, and of the first row."""
    starts = np.arange(len(arrays[0])) == 0
    for array in arrays if len(starts) > 1 else ():
        starts[1:] |= flags(pc.not_equal(array[1:], array[:-1]))
    return starts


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


def rows_within(most: int, row_bytes: float) -> int:
    """Up to `most` rows, which take no more memory than that many events with integer ids."""
    return most if row_bytes <= _ROW_BYTES else max(1, int(most * _ROW_BYTES / row_bytes))


def rebatch(batches: Iterable[pa.RecordBatch], most: int) -> Iterator[pa.RecordBatch]:
    """Batches of about `most` rows, and fewer if the rows are wide. Copies only those that are much too small."""
    waiting: list[pa.RecordBatch] = []
    rows = 0
    for batch in filter(len, batches):
        size = rows_within(most, batch.nbytes / len(batch))
        size = max(size, len(batch)) if 2 * len(batch) < 3 * size else size
        for at in range(0, len(batch), size):
            part = batch.slice(at, size)
            if rows and rows + len(part) > size:
                yield concatenate(waiting)
                waiting, rows = [], 0
            waiting.append(part)
            rows += len(part)
            if 3 * rows > 2 * size:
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
