"""One attempt at reading the inputs: their events in input order, and the account of them."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property, partial

import pyarrow as pa

from tmotif_cli.cells import dates, ids
from tmotif_cli.cells.times import NumericTimes
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.columns import find_columns, is_event_header
from tmotif_cli.events.decoder import OWN_HEADER, Decoded, Decoder, event_schema, time_column
from tmotif_cli.events.hubs import HubWatch
from tmotif_cli.events.inputs import Guesses, Inputs
from tmotif_cli.formats.raw import Hints, Pending, RawTable
from tmotif_cli.formats.registry import open_table
from tmotif_cli.formats.sources import Source
from tmotif_cli.runtime.arrays import simple
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.restart import start_over

_FEWEST_ROWS = 1 << 16


class Reader:
    def __init__(self, inputs: Inputs, guesses: Guesses, context: Context) -> None:
        self._inputs, self._reading, self._guesses, self._context = inputs, inputs.reading, guesses, context
        self._summary, self._hubs = context.summary, HubWatch()
        self.leaves_out_types = False

    @property
    def schema(self) -> pa.Schema:
        return event_schema(not self._guesses.integer_ids, bool(self._reading.event_type))

    def open(self) -> Iterator[tuple[RawTable, Decoder]]:
        """Each input that has content, with what was decided about it."""
        summary = self._summary
        for number, source in enumerate(self._inputs.sources):
            if (table := self._table(source)) is None:
                continue
            with source.failures():
                decoder = Decoder(table, number, self._reading, self._inputs.ignored, lambda: self._day_order)
            summary.inputs.append(decoder.describe())
            summary.numeric_seconds &= isinstance(decoder.times, NumericTimes) and decoder.times.unit == "s"
            self.leaves_out_types |= table.names == [*OWN_HEADER, "type"] and not self._reading.event_type
            for warning in decoder.warnings:
                summary.warn(warning)
            if source.legacy:
                summary.warn(f"{source.name} is not UTF-8 and was read as Windows-1252; see --encoding")
            yield table, decoder

    def _table(self, source: Source) -> RawTable | None:
        # Spark and the like leave empty part files. An empty file on its own is more likely a failed export.
        if source.size == 0 and any(other.size != 0 for other in self._inputs.sources):
            self._summary.warn(f"{source.name} is empty")
            return None
        reading = self._reading
        hints = Hints(partial(is_event_header, reading), reading.delimiter, reading.encoding, reading.sheet)
        table = open_table(source, self._context.workspace, hints)
        return table if table.names else None

    @cached_property
    def _day_order(self) -> str | None:
        def time_columns() -> Iterator[pa.Array]:
            for table in filter(None, map(self._table, self._inputs.sources)):
                positions = find_columns(table, self._reading).positions
                for pending in table.pieces(list(positions.values()), _FEWEST_ROWS):
                    columns = dict(zip(positions, map(simple, pending.parse().columns)))
                    yield from (time_column(columns, role) for role in ("time", "end") if role in columns)

        return dates.day_order(time_columns())

    def batches(self) -> Iterator[pa.RecordBatch]:
        """No batch is empty."""
        context = self._context
        rows = max(context.resources.chunk_size, _FEWEST_ROWS)
        pieces = (
            (table.source, decoder, pending)
            for table, decoder in self.open()
            for pending in table.pieces(list(decoder.positions.values()), rows)
        )

        def decode(item: tuple[Source, Decoder, Pending]) -> tuple[Decoded, float]:
            source, decoder, pending = item
            with source.failures():
                decoded = decoder.decode(pending.parse(), not self._guesses.integer_ids, bool(context.rejects))
            return decoded, pending.stored_bytes

        sizes = [source.size for source in self._inputs.sources]
        total = None if None in sizes else sum(filter(None, sizes))
        started = False
        with context.progress.bar("reading", total, "B") as advance:
            for decoded, stored_bytes in context.pool.map(decode, pieces):
                advance(stored_bytes)
                for batch in decoded.rejects:
                    context.reject(batch)
                events = self.receive(decoded.counts, decoded.events, may_change_ids=not started)
                if len(events):
                    started = True
                    yield events

    def receive(self, counts: Counter[str], events: pa.RecordBatch, may_change_ids: bool) -> pa.RecordBatch:
        """Account for some rows, given their events or an even sample of them. Returns those in the schema."""
        self._summary.counts.update(counts)
        if not len(events):
            return events
        if events["source"].type == ids.TEXT and self._guesses.integer_ids:
            self._guesses.integer_ids = False
            if not may_change_ids:
                start_over()
        events = events if events.schema == self.schema else events.cast(self.schema)
        self._hubs.add(events)
        return events

    def finish(self) -> None:
        """Judge the input as a whole."""
        summary, counts = self._summary, self._summary.counts
        if counts["bad_rows"] and counts["bad_rows"] == counts["rows_read"]:
            raise TmotifError("no row could be read; run without --bad-rows skip to see why")
        for warning in self._hubs.warnings():
            summary.warn(warning)
        if len(self._inputs.ignored) and not counts["ignored"]:
            summary.warn("--ignore-node matched no event; ids must be written as in the data")
        if counts["repeated_hour"]:
            summary.warn(
                f"{counts['repeated_hour']:,} times fall in an hour that clocks repeated; "
                "each was taken as the first of the two"
            )
