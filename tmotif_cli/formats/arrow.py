"""Arrow IPC files and streams, and Arrow tables in memory."""

import io
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from tmotif_cli.errors import TmotifError
from tmotif_cli.formats.binary import bytes_as_text, field_at, field_paths, refuse_joined, sound_or_nulls
from tmotif_cli.formats.raw import SAMPLE_ROWS, Hints, Pending, RawBatch, RawTable
from tmotif_cli.formats.sources import Source
from tmotif_cli.runtime.arrays import whole
from tmotif_cli.runtime.temporary import Workspace

_FILE_MAGIC = b"ARROW1"


def open_table(source: Source, workspace: Workspace, hints: Hints) -> RawTable:
    if source.table is not None:
        return BatchTable(source, "table", source.table.schema, source.table.to_batches)
    # One batch may hold all the rows.
    mapped = source.mapped() if hints.bounded else None
    if source.head(len(_FILE_MAGIC)) == _FILE_MAGIC:
        file = mapped or source.seekable(workspace)
        if not hints.bounded:
            refuse_joined(source.name, file, _FILE_MAGIC, 0, file.size())
        reader = pa.ipc.open_file(file)
        numbers = range(reader.num_record_batches)
        return BatchTable(source, "Arrow IPC", reader.schema, lambda: map(reader.get_batch, numbers))
    with source.open() as (stream, _):
        schema = pa.ipc.open_stream(stream).schema
    if mapped:
        return BatchTable(source, "Arrow IPC", schema, partial(_mapped_batches, source, schema, mapped.read_buffer()))
    return BatchTable(source, "Arrow IPC", schema, partial(_stream_batches, source, schema))


def _mapped_batches(source: Source, schema: pa.Schema, data: pa.Buffer) -> Iterator[pa.RecordBatch]:
    stream = pa.BufferReader(data)
    while stream.tell() < data.size:
        yield from _next_stream(source, schema, stream)


def _next_stream(source: Source, schema: pa.Schema, stream: Any) -> Iterable[pa.RecordBatch]:
    reader = pa.ipc.open_stream(stream)
    if reader.schema != schema:
        raise TmotifError(f"{source.name} joins Arrow streams whose columns differ; give them separately")
    return reader


def _stream_batches(source: Source, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    """Those of each stream, where `cat` joined several."""
    with source.open() as (opened, _):
        stream = opened if isinstance(opened, io.BufferedReader) else io.BufferedReader(opened)  # type: ignore[type-var]
        try:
            while stream.peek(1):
                yield from _next_stream(source, schema, stream)
        except (MemoryError, OverflowError):
            # A damaged length is asked for in one read, before anything can check it.
            raise OSError("a batch claims to be larger than memory") from None


class BatchTable(RawTable):
    typed = True

    def __init__(
        self, source: Source, name: str, schema: pa.Schema, batches: Callable[[], Iterable[pa.RecordBatch]]
    ) -> None:
        super().__init__(source, schema.names, field_paths(schema))
        self.format, self._schema, self._batches = name, schema, batches
        self._first = _enough(batches(), SAMPLE_ROWS)
        self._head = pa.Table.from_batches(self._first, schema).slice(0, SAMPLE_ROWS)
        self._head.validate(full=True)

    def _place(self, column: int) -> int:
        """Where the column is in the schema, or the one that it is a field of."""
        return column if column < len(self.names) else self._schema.get_field_index(self._path(column)[0])

    def _values(self, outer: pa.Array, column: int) -> pa.Array:
        return bytes_as_text(field_at(outer, self._path(column)[1:]))

    def _sample(self, column: int) -> pa.Array:
        return self._values(whole(self._head.column(self._place(column))), column)

    def _excerpt(self, columns: list[int], rows: int) -> RawBatch:
        batches = self._first if sum(map(len, self._first)) >= rows else _enough(self._batches(), rows)
        table = pa.Table.from_batches(batches, self._schema).slice(0, rows)
        outer = {at: sound_or_nulls(table.column(at)) for at in set(map(self._place, columns))}
        arrays = [whole(outer[self._place(column)]) for column in columns]
        arrays = [array if array.type == pa.null() else self._values(array, at) for array, at in zip(arrays, columns)]
        return RawBatch(arrays, 1 + np.arange(len(table)))

    def _raw_batches(self, columns: list[int], rows: int) -> Iterator[Pending]:
        first = 1
        for batch in self._batches():
            batch = batch.select(list(map(self._place, columns)))
            # IPC buffers are used as they are stored, so damage would otherwise reach the kernels.
            batch.validate(full=self.source.table is None)
            for at in range(0, len(batch), rows):
                part = batch.slice(at, rows)
                yield Pending(partial(self._raw_batch, part, columns, first), 8 * len(part) * len(columns))
                first += len(part)

    def _raw_batch(self, batch: pa.RecordBatch, columns: list[int], first: int) -> RawBatch:
        return RawBatch(list(map(self._values, batch.columns, columns)), np.arange(first, first + len(batch)))


def _enough(batches: Iterable[pa.RecordBatch], rows: int) -> list[pa.RecordBatch]:
    """The first batches, which have so many rows if any do."""
    first = []
    for batch in batches:
        # Slicing trusts the lengths.
        batch.validate()
        first.append(batch)
        if (rows := rows - len(batch)) <= 0:
            break
    return first
