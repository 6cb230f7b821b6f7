"""Events that are in their final order, and wait because a later row could still move the end of one."""

import os
from collections import deque
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from tmotif_cli.runtime.arrays import column
from tmotif_cli.runtime.temporary import Workspace


class Queue:
    """Events get serial numbers as they come. Beyond `most`, they wait on disk if there is a workspace."""

    def __init__(self, most: int, workspace: Workspace | None) -> None:
        self._most, self._workspace = most, workspace
        self._waiting: deque[_Waiting] = deque()
        self._in_memory = 0
        self.count = 0
        """The next serial number."""

    def hold(self, events: pa.RecordBatch, ends: np.ndarray) -> None:
        """The events come without their `end`."""
        self._waiting.append(_Waiting(events, ends, self.count))
        self.count += len(events)
        if self._workspace and self._in_memory > self._most:
            self._waiting[-1].spill(self._workspace)
        else:
            self._in_memory += len(events)

    def extend(self, serials: np.ndarray, ends: np.ndarray) -> None:
        """Move the ends of some events to these, where they are later. The serials are in order, and may repeat."""
        if not len(serials):
            return
        bounds = np.searchsorted(serials, [*(waiting.first for waiting in self._waiting), self.count])
        for at in np.flatnonzero(np.diff(bounds)).tolist():
            own = slice(bounds[at], bounds[at + 1])
            self._waiting[at].extend(serials[own], ends[own])

    def release(self, stop: int) -> Iterator[pa.RecordBatch]:
        """The batches, as they were held, whose serials are all below `stop`."""
        while self._waiting and self._waiting[0].first + self._waiting[0].size <= stop:
            self._in_memory -= 0 if self._waiting[0].path else self._waiting[0].size
            yield self._waiting.popleft().release()


class _Waiting:
    """One batch. Its ends can be moved even once it is on disk."""

    def __init__(self, events: pa.RecordBatch, ends: np.ndarray, first: int) -> None:
        self.first, self.size = first, len(events)
        self._events, self._ends = events, ends
        self.path: str | None = None

    def extend(self, serials: np.ndarray, ends: np.ndarray) -> None:
        if self.path:
            own: np.ndarray = np.memmap(self.path, np.int64, "r+", shape=self.size)
        else:
            own = self._ends = self._ends if self._ends.flags.writeable else self._ends.copy()
        np.maximum.at(own, serials - self.first, ends)

    def spill(self, workspace: Workspace) -> None:
        """The file has the ends, and then the other columns."""
        self.path = workspace.path("waiting")
        try:
            with open(self.path, "wb") as file:
                file.write(self._ends.data)
                with pa.ipc.new_stream(file, self._events.schema) as writer:
                    writer.write_batch(self._events)
        except OSError as error:
            raise workspace.failure(error) from error
        del self._events, self._ends

    def release(self) -> pa.RecordBatch:
        if self.path:
            with pa.OSFile(os.fsencode(self.path)) as file:
                self._ends = np.frombuffer(file.read_buffer(8 * self.size), np.int64)
                self._events = pa.ipc.open_stream(file).read_next_batch()
            os.unlink(self.path)
        return self._events.add_column(1, "end", column(self._ends))
