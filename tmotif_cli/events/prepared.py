"""The prepared events, kept on disk so that they can be read any number of times."""

from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa

from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.stream import EventStream, Needs, read_events
from tmotif_cli.events.style import TimeStyle
from tmotif_cli.runtime.arrays import empty
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.spill import Spool


@dataclass
class Prepared:
    spool: Spool
    style: TimeStyle
    size: int

    def for_users(self) -> Iterator[pa.RecordBatch]:
        return map(self.style.events, self.spool.batches())


def prepare(inputs: Inputs, context: Context, writing: bool = False) -> Prepared:
    """`writing` says that the events will be written out again."""

    def keep(events: EventStream) -> Prepared:
        spool, style, size = context.spool(), TimeStyle(), 0
        for batch in context.pool.ahead(events.batches):
            spool.add(style.see(batch.drop_columns("row")))
            size += len(batch)
        spool.add(empty(events.schema).drop_columns("row"))
        style.numeric = context.summary.numeric_seconds
        return Prepared(spool, style, size)

    return read_events(inputs, Needs(writing=writing), context, keep)
