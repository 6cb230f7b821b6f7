"""Ordering events by start. Ties keep input order."""

import pyarrow as pa

from tmotif_cli.events.steps import Batches, Preparation
from tmotif_cli.options.spans import TIME_LIMIT
from tmotif_cli.runtime.arrays import numbers
from tmotif_cli.runtime.restart import start_over


def put_in_order(batches: Batches, preparation: Preparation) -> Batches:
    return (_checked if preparation.guesses.in_order else _sorted_on_disk)(batches, preparation)


def in_order(events: pa.RecordBatch, after: int) -> bool:
    start = numbers(events["start"])
    return bool(start[0] >= after and (start[1:] >= start[:-1]).all())


def _checked(batches: Batches, preparation: Preparation) -> Batches:
    latest = -TIME_LIMIT
    for events in batches:
        if not in_order(events, latest):
            preparation.guesses.in_order = False
            start_over()
        latest = int(numbers(events["start"])[-1])
        yield events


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
            for events in spool.query("SELECT * FROM spool ORDER BY start, row"):
                advance(len(events))
                yield events.cast(schema)
    finally:
        spool.discard()
