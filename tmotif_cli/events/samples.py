"""A bounded sample from all over the events. It does not depend on how the input was cut into batches."""

import numpy as np
import pyarrow as pa

from tmotif_cli.events.rejects import located
from tmotif_cli.runtime.arrays import column, concatenate, numbers, take

_WIDEST_STRIDE = 1 << 40
_Ranges = tuple[np.ndarray, np.ndarray]


class EventSample:
    """A systematic sample: every so many blocks of rows. The stride doubles whenever there are too many events."""

    def __init__(self, block: int = 16, most: int = 1 << 14) -> None:
        self._block, self._most = block, most
        self._stride = 1
        self._batches: list[pa.RecordBatch] = []
        self._size = 0
        self.schema: pa.Schema | None = None

    def events(self) -> pa.RecordBatch | None:
        """The sampled events, in input order."""
        if not self._batches:
            return None
        events = concatenate(self._batches)
        return events.take(column(np.argsort(numbers(events["row"]), kind="stable")))

    def add(self, events: pa.RecordBatch) -> None:
        """Sample a batch, which must be in the order of its `row`."""
        if len(events):
            self.schema = events.schema
            self._keep(take(events, self._few_enough(numbers(events["row"]))))

    def absorb(self, other: "EventSample", schema: pa.Schema) -> None:
        if other._stride > self._stride:
            self._thin(other._stride)
        if events := other.events():
            self.add(events.cast(schema))

    def _few_enough(self, keys: np.ndarray) -> np.ndarray:
        """The positions to sample in a batch. If those alone are too many, the stride grows before any is copied."""
        begins, ends = self._by_rows(keys)
        while (ends - begins).sum() > self._most and self._stride < _WIDEST_STRIDE:
            self._thin(2 * self._stride)
            begins, ends = self._by_rows(keys)
        return _positions(begins, ends)

    def _keep(self, events: pa.RecordBatch) -> None:
        self._batches += [events] if len(events) else []
        self._size += len(events)
        while self._size > self._most and self._stride < _WIDEST_STRIDE:
            self._thin(2 * self._stride)

    def _thin(self, stride: int) -> None:
        self._stride = stride
        if events := self.events():
            events = take(events, _positions(*self._by_rows(numbers(events["row"]))))
            self._batches, self._size = [events] if len(events) else [], len(events)

    def _by_rows(self, keys: np.ndarray) -> _Ranges:
        files, rows = located(keys[[0, -1]] if len(keys) else keys)
        if not len(keys) or keys[-1] - keys[0] != rows[-1] - rows[0]:
            files, rows = located(keys)
            at = np.flatnonzero((rows // self._block + files) & self._stride - 1 == 0)
            return at, at + 1
        # Keys count up as rows do, so the blocks are found without a look at every event.
        starts = self._block_starts(files[0], *rows) + (keys[0] - rows[0])
        return np.searchsorted(keys, starts), np.searchsorted(keys, starts + self._block)

    def _block_starts(self, file: int, first_row: int, last_row: int) -> np.ndarray:
        first = first_row // self._block
        first += -(first + file) % self._stride
        return self._block * np.arange(first, last_row // self._block + 1, self._stride)


def _positions(begins: np.ndarray, ends: np.ndarray) -> np.ndarray:
    lengths = ends - begins
    return np.arange(lengths.sum()) + np.repeat(ends - np.cumsum(lengths), lengths)
