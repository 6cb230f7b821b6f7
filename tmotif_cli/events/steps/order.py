"""Ordering events by start. Ties keep input order.

Switches write a call when it ends, so a log is out of order by at most its longest call. A buffer puts that right.
Only worse disorder is sorted on disk, in a second reading.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from tmotif_cli.events.batches import first_and_last, picked
from tmotif_cli.events.steps import Batches, Preparation
from tmotif_cli.kernels import ordering
from tmotif_cli.options.spans import TIME_LIMIT
from tmotif_cli.runtime.arrays import concatenate, gathered, numbers, rows_within, scratch
from tmotif_cli.runtime.restart import start_over

BUFFER_ROWS = 1 << 20
"""An event may come this many rows after one that starts later. At the paper's rate, that is five busy hours.

Rows that are wider than usual fill the whole buffer only once some were out of order."""


def put_in_order(batches: Batches, preparation: Preparation) -> Batches:
    return (_buffered if preparation.guesses.in_order else _sorted_on_disk)(batches, preparation)


def by_start(events: pa.RecordBatch) -> pa.RecordBatch:
    """The batch itself if it is in order."""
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


def between(events: pa.RecordBatch, since: int, until: int) -> pa.RecordBatch:
    """Of ordered events, those with since ≤ start < until."""
    first, stop = np.searchsorted(numbers(events["start"]), [since, until]).tolist()
    return events.slice(first, max(0, stop - first))


def interleaved(parts: Sequence[pa.RecordBatch]) -> pa.RecordBatch:
    """Ordered batches as one. The first is the large one, and only its end needs sorting again."""
    own, *late = parts
    earliest = min((first_and_last(part)[0] for part in late if len(part)), default=TIME_LIMIT)
    settled = int(np.searchsorted(numbers(own["start"]), earliest))
    return concatenate([own.slice(0, settled), by_start(concatenate([own.slice(settled), *late]))])


def _buffered(batches: Batches, preparation: Preparation) -> Batches:
    summary, waiting = preparation.context.summary, deque[pa.RecordBatch]()
    released = -TIME_LIMIT

    def release() -> Batches:
        """The oldest batch, with the events of later ones that belong among its own."""
        nonlocal released
        oldest = waiting.popleft()
        since, released = released, max(released, first_and_last(oldest)[1])
        late = [between(batch, since, released) for batch in waiting if first_and_last(batch)[0] < released]
        own = between(oldest, since, released + 1)
        return filter(len, [interleaved([own, *late]) if late else own])

    for batch in gathered(batches, BUFFER_ROWS // 16):
        waiting.append(by_start(batch))
        is_late = len(waiting) > 1 and first_and_last(waiting[-1])[0] < first_and_last(waiting[-2])[1]
        summary.sorted |= is_late or waiting[-1] is not batch
        room, width = BUFFER_ROWS, batch.nbytes / len(batch)
        if not summary.sorted:
            room = rows_within(rows_within(room, width), width)
        del batch
        if first_and_last(waiting[-1])[0] < released:
            preparation.guesses.in_order = False
            start_over()
        while sum(map(len, waiting)) - len(waiting[0]) >= room:
            yield from release()
    while waiting:
        yield from release()


def _sorted_on_disk(batches: Batches, preparation: Preparation) -> Batches:
    context = preparation.context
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
