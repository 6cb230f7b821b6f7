"""Parquet, Arrow IPC, and tables in memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tmotif_cli.errors import TmotifError
from tmotif_cli.formats.raw import SAMPLE_ROWS, Pending, Piece, RawTable
from tmotif_cli.formats.sources import Source
from tmotif_cli.runtime.arrays import whole

# With pre-buffering, pyarrow keeps all that it has read of the file in memory.
_PARQUET_SETTINGS = {"pre_buffer": False, "buffer_size": 1 << 20, "page_checksum_verification": True}
_FEW_LABELS = 32


def _piece(columns: list[pa.Array], first: int, rows: int) -> Piece:
    return Piece(columns, np.arange(first, first + rows))


class ParquetTable(RawTable):
    format, typed = "Parquet", True

    def __init__(self, source: Source, file: pa.NativeFile) -> None:
        self._open = partial(pq.ParquetFile, file, **_PARQUET_SETTINGS)
        self._file = self._open()
        super().__init__(source, self._file.schema_arrow.names)
        metadata = self._file.metadata
        self.group_rows = [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]
        self.groups: Sequence[int] = range(len(self.group_rows))
        """The row groups that `pieces` reads."""

    def _batches(self, columns: list[int], rows: int) -> Iterator[pa.RecordBatch]:
        names = [self.names[column] for column in columns]
        for name in names:
            if self.names.count(name) > 1:
                raise TmotifError(f"{self.source.name} has two columns named {name!r}; rename one")
        return self._file.iter_batches(rows, list(self.groups), names) if self.groups else iter(())

    def _sample(self, column: int) -> pa.Array:
        first = next(self._batches([column], SAMPLE_ROWS), None)
        return pa.nulls(0, self._file.schema_arrow.types[column]) if first is None else first.column(0)

    def _has_few_labels(self, column: int) -> bool:
        """Text such as an event type is much faster to read as the dictionary that it is stored as."""
        is_text = self._file.schema_arrow.types[column] in (pa.string(), pa.large_string())
        return is_text and len(self._sample(column).unique()) <= _FEW_LABELS

    def _pieces(self, columns: list[int], rows: int) -> Iterator[Pending]:
        first = 1 + sum(self.group_rows[: self.groups[0]] if self.groups else ())
        row_bytes = (self.source.size or 0) / max(1, sum(self.group_rows))
        if labels := [self.names[column] for column in columns if self._has_few_labels(column)]:
            self._file = self._open(metadata=self._file.metadata, read_dictionary=labels)
        for batch in self._batches(columns, rows):
            arrays = [batch.column(self.names[column]) for column in columns]
            yield Pending(partial(_piece, arrays, first, len(batch)), len(batch) * row_bytes)
            first += len(batch)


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
        return whole(self._head.column(column))

    def _pieces(self, columns: list[int], rows: int) -> Iterator[Pending]:
        first = 1
        for batch in self._batches():
            batch = batch.select(columns)
            # IPC buffers are used as they are stored, so damage would otherwise reach the kernels.
            batch.validate(full=self.source.table is None)
            for at in range(0, len(batch), rows):
                part = batch.slice(at, rows)
                yield Pending(partial(_piece, part.columns, first, len(part)), 8 * len(part) * len(columns))
                first += len(part)


def ipc_file(source: Source, file: pa.NativeFile) -> BatchTable:
    reader = pa.ipc.open_file(file)
    return BatchTable(
        source, "Arrow IPC", reader.schema, lambda: map(reader.get_batch, range(reader.num_record_batches))
    )


def ipc_stream(source: Source) -> BatchTable:
    def batches() -> Iterator[pa.RecordBatch]:
        with source.open() as (stream, _):
            try:
                yield from pa.ipc.open_stream(stream)
            except (MemoryError, OverflowError):
                # A damaged length is asked for in one read, before anything can check it.
                raise OSError("a batch claims to be larger than memory") from None

    with source.open() as (stream, _):
        schema = pa.ipc.open_stream(stream).schema
    return BatchTable(source, "Arrow IPC", schema, batches)
