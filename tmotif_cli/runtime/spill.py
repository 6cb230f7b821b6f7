"""Rows kept on disk, and sorts of them in bounded memory."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.errors import TmotifError
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.arrays import column, concatenate, empty, simple
from tmotif_cli.runtime.temporary import Workspace, reason
from tmotif_cli.runtime.threads import Pool

Result = TypeVar("Result")

_BATCH_ROWS = 1 << 17
_MOST_SORT_BYTES, _LEAST_SORT_BYTES = 700_000_000, 100_000_000
_SORT_BYTES_A_THREAD = 175_000_000


class SpillFile:
    """Batches of one schema in a temporary file, as they lie in memory. Any thread may add or read one."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._path = workspace, workspace.path("spill")
        self._lock, self._size = threading.Lock(), 0

    def append(self, batches: list[pa.RecordBatch]) -> list[range]:
        """Where each lies."""
        places = []
        with self._lock, self._failures(), open(self._path, "ab") as file:
            for batch in batches:
                written = file.write(batch.serialize())
                places.append(range(self._size, self._size + written))
                self._size += written
        return places

    def read(self, places: list[range], schema: pa.Schema) -> Iterator[pa.RecordBatch]:
        if places:
            with self._failures(), pa.OSFile(os.fsencode(self._path)) as file:
                for place in places:
                    file.seek(place.start)
                    yield pa.ipc.read_record_batch(file.read_buffer(len(place)), schema)

    def discard(self) -> None:
        with suppress(OSError):
            os.unlink(self._path)

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._workspace.failure(error) from error


def plain(batch: pa.RecordBatch) -> pa.RecordBatch:
    """The batch without dictionaries, which a `SpillFile` cannot hold."""
    return pa.RecordBatch.from_arrays(list(map(simple, batch.columns)), batch.schema.names)


class Spool:
    """Batches of one schema, added from any thread, and read back once they are all there."""

    def __init__(self, workspace: Workspace, threads: int) -> None:
        self._workspace, self._threads, self._file = workspace, threads, SpillFile(workspace)
        self._lock = threading.Lock()
        self._schema: pa.Schema = None
        self._places: list[range] = []
        self._waiting: list[pa.RecordBatch] = []
        self._waiting_rows = 0

    def add(self, batch: pa.RecordBatch) -> None:
        """The first batch gives the schema, even if it is empty."""
        batch = plain(batch)
        with self._lock:
            self._schema = batch.schema if self._schema is None else self._schema
            if len(batch):
                self._waiting.append(batch if batch.schema == self._schema else batch.cast(self._schema))
                self._waiting_rows += len(batch)
            if self._waiting_rows >= _BATCH_ROWS:
                self._flush()

    def _flush(self) -> None:
        if self._waiting:
            waiting, self._waiting, self._waiting_rows = self._waiting, [], 0
            self._places += self._file.append([concatenate(waiting)])

    def batches(self, columns: list[str] | None = None) -> Iterator[pa.RecordBatch]:
        """The rows in the order in which they came. There is always a batch."""
        with self._lock:
            self._flush()
        names = columns or self._schema.names
        yield empty(self._schema).select(names)
        for batch in self._file.read(self._places, self._schema):
            yield batch.select(names)

    def query(self, sql: str) -> Iterator[pa.RecordBatch]:
        """The result of SQL that goes through the table `spool` once. There is always a batch."""
        import duckdb

        directory = self._workspace.path("sort")
        if directory != directory.encode(errors="replace").decode():
            raise TmotifError(
                f"cannot sort in {self._workspace.parent}, whose name is not UTF-8; give another --temp-dir"
            )
        room = memory.available()
        limit = _MOST_SORT_BYTES if room is None else max(_LEAST_SORT_BYTES, min(_MOST_SORT_BYTES, room // 2))
        settings: dict = {
            "memory_limit": f"{limit}B",
            "threads": max(1, min(self._threads, limit // _SORT_BYTES_A_THREAD)),
            "temp_directory": directory,
            "preserve_insertion_order": False,
            "arrow_large_buffer_size": True,
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
        }
        try:
            with duckdb.connect(config=settings) as database:
                database.execute("SET enable_progress_bar = false")
                rows = pa.RecordBatchReader.from_batches(self._schema, self.batches())
                database.from_arrow(rows.__arrow_c_stream__()).create_view("spool")
                reader = pa.RecordBatchReader.from_stream(database.sql(sql).arrow(_BATCH_ROWS))
                yield empty(reader.schema)
                yield from reader
        except (OSError, duckdb.Error) as error:
            if "Out of Memory" in str(error) and "offload" not in str(error):
                raise TmotifError(f"sorting ran out of memory: {reason(error)}; try --jobs 1") from error
            raise self._workspace.failure(error) from error

    def discard(self) -> None:
        self._file.discard()


class Partitions:
    """Rows dealt into numbered partitions on disk, from any thread, so that each can be worked on in memory."""

    def __init__(self, workspace: Workspace, partitions: int) -> None:
        self._file, self._partitions = SpillFile(workspace), partitions
        self._deals: list[np.ndarray] = []
        """For each deal, where each partition's share starts and stops in the file."""
        self._schema: pa.Schema = None

    def add(self, batch: pa.RecordBatch, partition: np.ndarray) -> None:
        batch = plain(batch)
        self._schema = batch.schema
        # numpy sorts 16-bit keys by counting.
        dealt = pc.take(batch, column(np.argsort(partition.astype(np.uint16), kind="stable")), boundscheck=False)
        sizes = np.bincount(partition, minlength=self._partitions)
        filled, firsts = np.flatnonzero(sizes).tolist(), np.cumsum(sizes) - sizes
        deal = np.zeros((self._partitions, 2), np.int64)
        for number, place in zip(filled, self._file.append([dealt.slice(firsts[at], sizes[at]) for at in filled])):
            deal[number] = place.start, place.stop
        self._deals.append(deal)

    def work_through(self, work: Callable[[pa.RecordBatch], Result], pool: Pool) -> Iterator[Result]:
        """The result for each partition that has rows, in order. The partitions are then gone."""

        def read_and_work(places: list[range]) -> Result:
            return work(concatenate(list(self._file.read(places, self._schema))))

        partitions = (
            [range(*deal[partition]) for deal in self._deals if deal[partition, 1]]
            for partition in range(self._partitions)
        )
        yield from pool.map(read_and_work, filter(None, partitions))
        self._file.discard()
