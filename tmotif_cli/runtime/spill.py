"""Rows kept on disk, and sorts and joins of them in bounded memory."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import pyarrow as pa
import pyarrow.parquet as pq

from tmotif_cli.errors import TmotifError
from tmotif_cli.runtime.arrays import concatenate, empty, simple
from tmotif_cli.runtime.temporary import Workspace, reason

_BATCH_ROWS = 1 << 17
_MEMORY_LIMIT = "700MB"
_MOST_THREADS = 4
"""Each of DuckDB's threads needs its share of the memory limit."""


class Spool:
    """Batches of one schema, added from any thread, and read back once they are all there."""

    def __init__(self, workspace: Workspace, threads: int) -> None:
        self._workspace, self._threads = workspace, threads
        self._path = workspace.path("spool.parquet")
        self._lock = threading.Lock()
        self._writer: pq.ParquetWriter | None = None
        self._waiting: list[pa.RecordBatch] = []
        self._waiting_rows = 0

    def add(self, batch: pa.RecordBatch) -> None:
        """The first batch gives the schema, even if it is empty."""
        batch = pa.RecordBatch.from_arrays(list(map(simple, batch.columns)), batch.schema.names)
        with self._lock, self._failures():
            if self._writer is None:
                self._writer = pq.ParquetWriter(
                    self._path, batch.schema, compression="none", use_dictionary=False, write_statistics=False
                )
            if len(batch):
                self._waiting.append(batch)
                self._waiting_rows += len(batch)
            if self._waiting_rows >= _BATCH_ROWS:
                self._flush()

    def _flush(self) -> None:
        if self._writer and self._waiting:
            waiting, self._waiting, self._waiting_rows = self._waiting, [], 0
            self._writer.write_batch(concatenate(waiting), row_group_size=4 * _BATCH_ROWS)

    def _finish(self) -> None:
        with self._lock, self._failures():
            self._flush()
            if self._writer:
                self._writer.close()

    def batches(self, columns: list[str] | None = None) -> Iterator[pa.RecordBatch]:
        """The rows in the order in which they came. There is always a batch."""
        self._finish()
        with pq.ParquetFile(self._path, pre_buffer=False) as file:
            schema = file.schema_arrow
            yield empty(schema).select(columns or schema.names)
            if file.metadata.num_rows:
                yield from file.iter_batches(_BATCH_ROWS, columns=columns)

    def query(self, sql: str) -> Iterator[pa.RecordBatch]:
        """The result of SQL over the table `spool`. There is always a batch."""
        import duckdb

        self._finish()
        settings: dict = {
            "memory_limit": _MEMORY_LIMIT,
            "threads": min(self._threads, _MOST_THREADS),
            "temp_directory": self._workspace.path("sort"),
            "preserve_insertion_order": False,
            "arrow_large_buffer_size": True,
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
        }
        with self._failures(duckdb.Error), duckdb.connect(config=settings) as database:
            database.execute("SET enable_progress_bar = false")
            database.read_parquet(self._path, hive_partitioning=False).create_view("spool")
            reader = pa.RecordBatchReader.from_stream(database.sql(sql).arrow(_BATCH_ROWS))
            yield empty(reader.schema)
            yield from reader

    def discard(self) -> None:
        with self._lock, suppress(OSError):
            if self._writer:
                self._writer.close()
            os.unlink(self._path)

    @contextmanager
    def _failures(self, kind: type[Exception] = OSError) -> Iterator[None]:
        try:
            yield
        except (OSError, kind) as error:
            if "Out of Memory" in str(error) and "offload" not in str(error):
                raise TmotifError(f"sorting ran out of memory: {reason(error)}; try --jobs 1") from error
            raise self._workspace.failure(error) from error
