"""Events that are in their final order, and wait because a later row could still move the end of one."""

from collections import deque
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from tmotif_cli.runtime.arrays import column, numbers
from tmotif_cli.runtime.spill import SpillFile, plain
from tmotif_cli.runtime.temporary import Workspace

_CHANGES = pa.schema({"serial": pa.int64(), "end": pa.int64()})


class Queue:
    """The waiting events, numbered serially as they come. Beyond `most`, they wait on disk, except on a Dask worker."""

    def __init__(self, most: int, workspace: Workspace) -> None:
        self._most, self._workspace = most, workspace
        self._waiting: deque[_Waiting] = deque()
        self._in_memory = 0
        self.count = 0
        """The next serial number."""

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_workspace": None}

    def hold(self, events: pa.RecordBatch, ends: np.ndarray) -> None:
        """Add events at the back. They come without their `end` column, since `ends` may still change."""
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
        """Give out the batches, cut as they came, whose serials are all below `stop`."""
        while self._waiting and self._waiting[0].first + self._waiting[0].size <= stop:
            self._in_memory -= 0 if self._waiting[0].file else self._waiting[0].size
            yield self._waiting.popleft().release()


class _Waiting:
    """One batch. On disk, each change of its ends is appended to its file, and applied when it is released."""

    def __init__(self, events: pa.RecordBatch, ends: np.ndarray, first: int) -> None:
        self.first, self.size, self._schema = first, len(events), events.schema
        self._events, self._ends = events, np.require(ends, requirements="W")
        self.file: SpillFile | None = None

    def extend(self, serials: np.ndarray, ends: np.ndarray) -> None:
        if self.file:
            self._changes += self.file.append([pa.record_batch([column(serials), column(ends)], schema=_CHANGES)])
        else:
            np.maximum.at(self._ends, serials - self.first, ends)

    def spill(self, workspace: Workspace) -> None:
        self.file, events = SpillFile(workspace), plain(self._events.add_column(1, "end", column(self._ends)))
        self._stored, self._place = events.schema, self.file.append([events])
        self._changes: list[range] = []
        del self._events, self._ends

    def release(self) -> pa.RecordBatch:
        if file := self.file:
            (events,) = file.read(self._place, self._stored)
            self._events, self._ends = events.drop_columns("end").cast(self._schema), numbers(events["end"]).copy()
            self.file = None
            for change in file.read(self._changes, _CHANGES):
                self.extend(*map(numbers, change.columns))
            file.discard()
        return self._events.add_column(1, "end", column(self._ends))
