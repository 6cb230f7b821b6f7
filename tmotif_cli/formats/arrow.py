"""Arrow IPC files and streams, and Arrow tables in memory."""

import io
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from tmotif_cli.errors import TmotifError
from tmotif_cli.formats.binary import bytes_as_text, refuse_joined
from tmotif_cli.formats.raw import SAMPLE_ROWS, Hints, Pending, Piece, RawTable
from tmotif_cli.formats.sources import Source
from tmotif_cli.runtime.arrays import whole
from tmotif_cli.runtime.temporary import Workspace

_FILE_MAGIC = b"ARROW1"


def open_table(source: Source, workspace: Workspace, hints: Hints) -> RawTable:
    if source.table is not None:
        return BatchTable(source, "table", source.table.schema, source.table.to_batches)
    if source.head(len(_FILE_MAGIC)) == _FILE_MAGIC:
        file = source.seekable(workspace)
        refuse_joined(source.name, file, _FILE_MAGIC, 0, file.size())
        reader = pa.ipc.open_file(file)
        numbers = range(reader.num_record_batches)
        return BatchTable(source, "Arrow IPC", reader.schema, lambda: map(reader.get_batch, numbers))
    with source.open() as (stream, _):
        schema = pa.ipc.open_stream(stream).schema
    return BatchTable(source, "Arrow IPC", schema, partial(_stream_batches, source, schema))


def _stream_batches(source: Source, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    """Those of each stream, where `cat` joined several."""
    with source.open() as (opened, _):
        stream = opened if isinstance(opened, io.BufferedReader) else io.BufferedReader(opened)  # type: ignore[type-var]
        try:
            while stream.peek(1):
                reader = pa.ipc.open_stream(stream)
                if reader.schema != schema:
                    raise TmotifError(f"{source.name} joins Arrow streams whose columns differ; give them separately")
                yield from reader
        except (MemoryError, OverflowError):
            # A damaged length is asked for in one read, before anything can check it.
            raise OSError("a batch claims to be larger than memory") from None


class BatchTable(RawTable):
    typed = True

    def __init__(
        self, source: Source, name: str, schema: pa.Schema, batches: Callable[[], Iterable[pa.RecordBatch]]
    ) -> None:
        super().__init__(source, schema.names)
        self.format, self._batches = name, batches
        head, rows = [], 0
        for batch in batches():
            head.append(batch.slice(0, SAMPLE_ROWS - rows))
            head[-1].validate(full=True)
            if (rows := rows + len(head[-1])) == SAMPLE_ROWS:
                break
        self._head = pa.Table.from_batches(head, schema)

    def _sample(self, column: int) -> pa.Array:
        return bytes_as_text(whole(self._head.column(column)))

    def _pieces(self, columns: list[int], rows: int) -> Iterator[Pending]:
        first = 1
        for batch in self._batches():
            batch = batch.select(columns)
            # IPC buffers are used as they are stored, so damage would otherwise reach the kernels.
            batch.validate(full=self.source.table is None)
            for at in range(0, len(batch), rows):
                part = batch.slice(at, rows)
                yield Pending(partial(_piece, part, first), 8 * len(part) * len(columns))
                first += len(part)


def _piece(batch: pa.RecordBatch, first: int) -> Piece:
    return Piece(list(map(bytes_as_text, batch.columns)), np.arange(first, first + len(batch)))
