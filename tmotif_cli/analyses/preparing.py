"""`prepare`: the prepared events, kept on disk so that they can be read any number of times."""

from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa

from tmotif_cli.engine.prepared import kept_events
from tmotif_cli.events.reader import EventReader
from tmotif_cli.events.style import TimeStyle
from tmotif_cli.runtime.arrays import empty
from tmotif_cli.runtime.spill import Spool


@dataclass
class Prepared:
    spool: Spool
    style: TimeStyle
    size: int

    def for_users(self) -> Iterator[pa.RecordBatch]:
        return map(self.style.events, self.spool.batches())


def prepare(reader: EventReader) -> Prepared:
    def attempt() -> Prepared:
        spool, style, size = reader.context.spool(), TimeStyle(), 0
        for batch in kept_events(reader):
            spool.add(style.see(batch.drop_columns("row")))
            size += len(batch)
        spool.add(empty(reader.schema).drop_columns("row"))
        style.numeric = reader.numeric_seconds
        return Prepared(spool, style, size)

    return reader.run(attempt)
