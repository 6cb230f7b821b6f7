"""All the inputs as one stream of events in start order: steps 1 to 4 of preparation."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from tmotif_cli.errors import TmotifError
from tmotif_cli.events import dates, ids, rejects, values
from tmotif_cli.events.columns import find_columns, is_event_header
from tmotif_cli.events.decoder import OWN_HEADER, Decoded, Decoder, event_schema, time_column
from tmotif_cli.events.hubs import HubWatch
from tmotif_cli.events.nodes import ignored_nodes, read_node_types
from tmotif_cli.events.times import NumericTimes
from tmotif_cli.events.zones import check_zone
from tmotif_cli.formats.raw import Pending, RawTable, Reread
from tmotif_cli.formats.registry import open_table
from tmotif_cli.formats.sources import Source, find_sources
from tmotif_cli.options import TIME_LIMIT, Reading
from tmotif_cli.runtime.arrays import concatenate, empty, flags, numbers, pick
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.spill import Spool
from tmotif_cli.summary import Summary

Result = TypeVar("Result")

_FEWEST_ROWS = 1 << 16
_SORT = "SELECT * FROM spool ORDER BY start, row"
_SORT_AND_MARK_MUTUAL = """
    SELECT spool.*, back.source IS NOT NULL AS mutual
    FROM spool LEFT JOIN (SELECT DISTINCT source, target FROM spool) AS back
    ON spool.source = back.target AND spool.target = back.source
    ORDER BY start, row
"""


class EventReader:
    """Reads on the hope that the input is in order and its ids are integers, since that is fastest.

    When either proves false it notes so and raises `Reread`, and `run` starts over.
    """

    def __init__(self, inputs: Sequence[Any], reading: Reading, context: Context, list_rejects: bool = False):
        check_zone(reading.timezone)
        if reading.time_format not in (None, "excel", "%s"):
            dates.pattern_for(reading.time_format or "")
        self.reading, self.context = reading, context
        self.sources = find_sources(inputs, context.workspace)
        self.files = [source.name for source in self.sources]
        self.text_ids = False
        self._unused_types = False
        self.ignored = ignored_nodes(reading.ignore_node, context.workspace)
        self._must_sort = reading.mutual
        self._list_rejects = list_rejects
        self._lasting_warnings: list[str] = []
        self.rejects: Spool | None = None
        self._restart()

    def run(self, analysis: Callable[[], Result]) -> Result:
        """Run an analysis of `batches`, again for as long as it has to start over."""
        while True:
            try:
                return analysis()
            except Reread:
                self._restart()

    def _restart(self) -> None:
        self.summary = Summary(warnings=list(self._lasting_warnings))
        self.numeric_seconds = True
        """Whether all times were given as numbers of seconds."""
        if self._list_rejects:
            self.rejects = self.context.spool()
            self.rejects.add(empty(rejects.SCHEMA))

    def node_types(self, given: Any) -> pa.Table:
        """Read the file of node types that goes with these events."""
        table = read_node_types(given, self.context.workspace, self.context.pool, self._lasting_warnings.append)
        self.summary.warnings += self._lasting_warnings
        return table

    @property
    def schema(self) -> pa.Schema:
        return event_schema(self.text_ids, bool(self.reading.event_type))

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Batches of about the chunk size, none empty."""
        ordered = self._sorted() if self._must_sort else self._in_order()
        return rebatch(ordered, self.context.resources.chunk_size)

    def open(self) -> Iterator[tuple[RawTable, Decoder]]:
        """Each input that has content, with what was decided about it."""
        for number, source in enumerate(self.sources):
            if (table := self._table(source)) is None:
                continue
            with source.failures():
                decoder = Decoder(table, number, self.reading, self.ignored, lambda: self._day_order)
            self.summary.inputs.append(decoder.describe())
            self.numeric_seconds &= isinstance(decoder.times, NumericTimes) and decoder.times.unit == "s"
            self._unused_types |= table.names == [*OWN_HEADER, "type"] and not self.reading.event_type
            for warning in decoder.warnings:
                self.summary.warn(warning)
            if source.legacy:
                self.summary.warn(f"{source.name} is not UTF-8 and was read as Windows-1252; see --encoding")
            yield table, decoder

    def _table(self, source: Source) -> RawTable | None:
        # Spark and the like leave empty part files. An empty file on its own is more likely a failed export.
        if source.size == 0 and any(other.size != 0 for other in self.sources):
            self.summary.warn(f"{source.name} is empty")
            return None
        recognise = partial(is_event_header, self.reading)
        table = open_table(source, self.context.workspace, recognise, self.reading.delimiter, self.reading.encoding)
        return table if table.names else None

    @cached_property
    def _day_order(self) -> str | None:
        def time_columns() -> Iterator[pa.Array]:
            for table in filter(None, map(self._table, self.sources)):
                positions = find_columns(table, self.reading).positions
                for pending in table.pieces(list(positions.values()), _FEWEST_ROWS):
                    columns = dict(zip(positions, map(values.simple, pending.parse().columns)))
                    yield from (time_column(columns, role) for role in ("time", "end") if role in columns)

        return dates.day_order(time_columns())

    def _decoded(self) -> Iterator[pa.RecordBatch]:
        rows = max(self.context.resources.chunk_size, _FEWEST_ROWS)
        pieces = (
            (table.source, decoder, pending)
            for table, decoder in self.open()
            for pending in table.pieces(list(decoder.positions.values()), rows)
        )

        def decode(item: tuple[Source, Decoder, Pending]) -> tuple[Decoded, float]:
            source, decoder, pending = item
            with source.failures():
                return decoder.decode(pending.parse(), self.text_ids, self._list_rejects), pending.stored_bytes

        sizes = [source.size for source in self.sources]
        total = None if None in sizes else sum(filter(None, sizes))
        hubs, started = HubWatch(), False
        with self.context.progress.bar("reading", total, "B") as advance:
            for decoded, stored_bytes in self.context.pool.map(decode, pieces):
                advance(stored_bytes)
                self.summary.counts.update(decoded.counts)
                for batch in decoded.rejects:
                    self.reject(batch)
                if not len(events := decoded.events):
                    continue
                if events["source"].type == ids.TEXT and not self.text_ids:
                    self.text_ids = True
                    if started:
                        raise Reread
                started = True
                events = events if events.schema == self.schema else events.cast(self.schema)
                hubs.add(events)
                yield events
        self.finish(hubs)

    def finish(self, hubs: HubWatch) -> None:
        counts = self.summary.counts
        if counts["bad_rows"] and counts["bad_rows"] == counts["rows_read"]:
            raise TmotifError("no row could be read; run without --bad-rows skip to see why")
        for warning in hubs.warnings():
            self.summary.warn(warning)
        if len(self.ignored) and not counts["ignored"]:
            self.summary.warn("--ignore-node matched no event; ids must be written as in the data")
        if counts["repeated_hour"]:
            self.summary.warn(
                f"{counts['repeated_hour']:,} times fall in an hour that clocks repeated; "
                "each was taken as the first of the two"
            )

    def warn_of_lost_types(self) -> None:
        """For those who write the events out again."""
        if self._unused_types:
            self.summary.warn("the column 'type' was left out; --event-type type keeps it")

    def reject(self, batch: pa.RecordBatch) -> None:
        if self.rejects:
            self.rejects.add(batch)

    def _in_order(self) -> Iterator[pa.RecordBatch]:
        latest = -TIME_LIMIT
        for events in self._decoded():
            if not in_order(events, latest):
                self._must_sort = True
                raise Reread
            latest = int(numbers(events["start"])[-1])
            yield events

    def _sorted(self) -> Iterator[pa.RecordBatch]:
        spool = self.context.spool()
        try:
            count, latest = 0, -TIME_LIMIT
            for events in self._decoded():
                spool.add(events)
                self.summary.sorted |= not in_order(events, latest)
                count, latest = count + len(events), int(numbers(events["start"])[-1])
            if not count:
                return
            pa.default_memory_pool().release_unused()
            with self.context.progress.bar("sorting", count, " events") as advance:
                for events in spool.query(_SORT_AND_MARK_MUTUAL if self.reading.mutual else _SORT):
                    advance(len(events))
                    yield (self._mutual(events) if self.reading.mutual else events).cast(self.schema)
        finally:
            spool.discard()

    def _mutual(self, events: pa.RecordBatch) -> pa.RecordBatch:
        mutual = flags(events["mutual"])
        self.summary.counts["not_mutual"] += int(np.count_nonzero(~mutual))
        if self.rejects:
            self.reject(rejects.rejected_events(pick(events, ~mutual), "not_mutual"))
        return pick(events, mutual).drop_columns("mutual")


def in_order(events: pa.RecordBatch, after: int) -> bool:
    start = numbers(events["start"])
    return bool(start[0] >= after and (start[1:] >= start[:-1]).all())


def rebatch(batches: Iterable[pa.RecordBatch], size: int) -> Iterator[pa.RecordBatch]:
    """Batches of at most `size` rows and, but for a few, at least half as many. Copies only small ones."""
    waiting: list[pa.RecordBatch] = []
    rows = 0
    for batch in batches:
        for at in range(0, len(batch), size):
            part = batch.slice(at, size)
            if rows + len(part) > size:
                yield concatenate(waiting)
                waiting, rows = [], 0
            waiting.append(part)
            rows += len(part)
            if 4 * rows > 3 * size:
                yield concatenate(waiting)
                waiting, rows = [], 0
    if waiting:
        yield concatenate(waiting)
