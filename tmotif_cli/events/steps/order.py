"""Ordering events by start. Ties keep input order.

Switches write a call when it ends, so a log is out of order by at most its longest call. A buffer puts that right. If
it overflows between two files, the input is read again with the files side by side. Worse disorder is sorted on disk.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import partial
from itertools import accumulate
from operator import call
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa

from tmotif_cli.events.batches import first_and_last, picked
from tmotif_cli.events.inputs import Guesses, RowOrder
from tmotif_cli.events.reader import Reader
from tmotif_cli.events.rejects import located
from tmotif_cli.events.steps import Batches
from tmotif_cli.kernels import ordering
from tmotif_cli.options.spans import TIME_LIMIT
from tmotif_cli.runtime.arrays import concatenate, gathered, numbers, rows_within, scratch
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.restart import start_over

BUFFER_ROWS = 1 << 20
"""An event may come this many rows after one that starts later. At the paper's rate, that is five busy hours.

Rows that are wider than usual fill the whole buffer only once some were out of order."""


_FEWEST_MEAN_BYTES = 1 << 16
"""Smaller files are decoded faster in groups, and then sorted, than side by side."""


def put_in_order(reader: Reader, guesses: Guesses, context: Context) -> Batches:
    if guesses.order is RowOrder.AS_GIVEN and reader.opens_with_overlapping_files():
        guesses.order = RowOrder.EACH_FILE
    if guesses.order is RowOrder.NONE:
        return _sorted_on_disk(reader.batches(), context)
    return _buffered(reader, guesses, context)


class Arrival(NamedTuple):
    """What the buffer knows of a batch that is in order in itself."""

    size: int
    first: int
    last: int
    rank: int
    """Of two events that start together, that of the batch with the lower rank goes first."""

    @classmethod
    def of(cls, events: pa.RecordBatch) -> Self:
        return cls(len(events), *first_and_last(events), int(numbers(events["row"])[0]))

    def bound(self, released: tuple[int, int]) -> int:
        """The start before which this batch's events are out, once all up to `released`, a (start, rank), are out."""
        return released[0] + (self.rank <= released[1])


class ReorderBuffer:
    """Merges batches that overlap in time. It touches them only through `run`, so they may be futures on Dask."""

    def __init__(self, run: Callable[..., Any]) -> None:
        self._run, self._rows = run, 0
        self._waiting: dict[Arrival, Any] = {}
        self._released = self._latest = (-TIME_LIMIT, -1)
        self.saw_disorder = False

    def add(self, events: Any, about: Arrival) -> bool:
        """Take a batch. Returns False if it comes too late: events that belong after its first are already out."""
        self.saw_disorder |= (about.first, about.rank) < self._latest
        self._latest = max(self._latest, (about.last, about.rank))
        self._waiting[about], self._rows = events, self._rows + about.size
        return (about.first, about.rank) > self._released

    @property
    def released_rank(self) -> int:
        """The rank of the batch whose end was given out last."""
        return self._released[1]

    def release(self, room: int, at_once: int = 0) -> Iterator[Any]:
        """Give out the earliest events, as long as `room` rows came after the oldest batch.

        Each time, the batches that end first are finished: one, or as many as have `at_once` rows.
        """
        while self._waiting and self._rows - next(iter(self._waiting)).size >= room:
            by_end = sorted(self._waiting, key=lambda about: (about.last, about.rank))
            yield self._finish(by_end[: 1 + bisect_left(list(accumulate(about.size for about in by_end)), at_once)])

    def _finish(self, due: list[Arrival]) -> Any:
        since, self._released = self._released, (due[-1].last, due[-1].rank)
        parts = [about for about in self._waiting if about.first < about.bound(self._released)]
        if len(parts) == 1 and due[0].first >= due[0].bound(since):
            events = self._waiting[due[0]]
        else:
            parts.sort(key=lambda about: about.rank)
            cuts = (partial(_between, about.bound(since), about.bound(self._released)) for about in parts)
            events = self._run(_interleaved, *(self._run(cut, self._waiting[about]) for cut, about in zip(cuts, parts)))
        for about in due:
            del self._waiting[about]
            self._rows -= about.size
        return events


def by_start(events: pa.RecordBatch) -> pa.RecordBatch:
    """Sort the events by start, with a stable bucket sort. Returns the same object if they are in order already."""
    start = numbers(events["start"])
    if ordering.is_ordered(start):
        return events
    least, rows = int(start.min()), scratch(len(start), np.int32)
    span = int(start.max()) - least
    shift = (span // len(start)).bit_length()
    ordering.deal(start, least, shift, scratch((span >> shift) + 2, np.int32), rows)
    if not ordering.finish_by_insertion(start, rows):
        rows = np.argsort(start, kind="stable").astype(np.int32)
    return picked(events, rows)


def _between(since: int, until: int, events: pa.RecordBatch) -> pa.RecordBatch:
    first, stop = np.searchsorted(numbers(events["start"]), [since, until]).tolist()
    return events.slice(first, max(0, stop - first))


def _interleaved(*parts: pa.RecordBatch) -> pa.RecordBatch:
    """Merge ordered batches. The first is often the large one, and only its end needs sorting again."""
    own, *late = filter(len, parts)
    earliest = min((first_and_last(part)[0] for part in late), default=TIME_LIMIT)
    settled = int(np.searchsorted(numbers(own["start"]), earliest))
    settled = settled if 2 * settled > len(own) else 0  # Joining the two again is a further copy.
    return concatenate([own.slice(0, settled), by_start(concatenate([own.slice(settled), *late]))])


def _buffered(reader: Reader, guesses: Guesses, context: Context) -> Batches:
    buffer = ReorderBuffer(call)
    buffer.saw_disorder = is_side_by_side = guesses.order is RowOrder.EACH_FILE
    # Merged batches that are a little shorter than a chunk need not be cut or joined again.
    at_once = min(context.resources.chunk_size, BUFFER_ROWS // 2) * 3 // 4 if is_side_by_side else 0
    # Batches that are read side by side must stay apart, since each has one rank.
    for batch in gathered(reader.batches(), 1 if is_side_by_side else BUFFER_ROWS // 16):
        events, width = by_start(batch), batch.nbytes / len(batch)
        buffer.saw_disorder |= events is not batch
        if not buffer.add(events, about := Arrival.of(events)):
            files = located(np.array([about.rank, buffer.released_rank]))[0]
            is_between_files = not is_side_by_side and files[0] != files[1]
            guesses.order = (
                RowOrder.EACH_FILE if is_between_files and reader.mean_bytes >= _FEWEST_MEAN_BYTES else RowOrder.NONE
            )
            start_over()
        del batch, events
        context.summary.sorted = buffer.saw_disorder
        room = BUFFER_ROWS if buffer.saw_disorder else rows_within(rows_within(BUFFER_ROWS, width), width)
        yield from buffer.release(room + reader.rows_ahead(), at_once)
    yield from buffer.release(0, at_once)


def _sorted_on_disk(batches: Batches, context: Context) -> Batches:
    spool, count = context.spool(), 0
    try:
        for events in batches:
            spool.add(events)
            count, schema = count + len(events), events.schema
        context.summary.sorted = True
        pa.default_memory_pool().release_unused()
        with context.progress.bar("sorting", count, " events") as advance:
            for events in filter(len, spool.query("SELECT * FROM spool ORDER BY start, row")):
                advance(len(events))
                yield events.cast(schema)
    finally:
        spool.discard()
